//! The shape of each measure once the parameters are known: its times, bins and formula.
//!
//! Simulation and the solvers both start from here, so that they accept and print the same.

mod formula;

pub use crate::interface::sample::Grid;
pub use formula::evaluate;
pub(crate) use formula::{apply, evaluate_watching};

use crate::interface::number::{Exact, tidy};
use crate::interface::spec::{
    ConstantIndex, Measure, Op, Spec, StatisticIndex, Times, Variable, View,
};
use crate::report::error::Error;

/// The most times on a curve, and the most bins in all of a measure's histograms.
pub const ROW_LIMIT: usize = 100_000;

/// The measures with these names in the model's order, or all if there is no name.
pub fn select<'a>(spec: &'a Spec, names: &[String]) -> Result<Vec<&'a Measure>, Error> {
    let known = || spec.measures.iter().map(|measure| measure.name);
    if let Some(name) = names.iter().find(|name| known().all(|known| known != *name)) {
        return Err(unknown_name("measure", name, known()));
    }
    let asked = |measure: &&Measure| names.is_empty() || names.iter().any(|n| n == measure.name);
    Ok(spec.measures.iter().filter(asked).collect())
}

pub(crate) fn unknown_name<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Error {
    let mut known: Vec<&str> = known.take(21).collect();
    if let Some(last) = known.get_mut(20) {
        *last = "...";
    }
    let choice = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    Error::usage(format!("the model has no {kind} `{name}`; it has {choice}"))
}

/// A statistic with its numbers evaluated and checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Resolved {
    pub index: StatisticIndex,
    pub variable: Variable,
    /// The start of a `total` or `average` that has one.
    pub after: Option<f64>,
    /// Empty for a variable without a time.
    pub times: Vec<f64>,
    pub is_curve: bool,
    pub view: ResolvedView,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResolvedView {
    Mean,
    Variance,
    Quantile(f64),
    Histogram(Grid),
}

impl Resolved {
    /// The time that this statistic contributes to the measure's point number `point`.
    pub fn time(&self, point: usize) -> Option<f64> {
        self.times.get(if self.is_curve { point } else { 0 }).copied()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    /// Those in the formula, each once.
    pub statistics: Vec<Resolved>,
    /// The times of a curve, or one `None`.
    pub points: Vec<Option<f64>>,
}

impl Shape {
    pub fn of(spec: &Spec, constants: &[f64], measure: &Measure) -> Result<Shape, Error> {
        let complain = |site, problem: String| {
            Error::at(spec, site, format_args!("measure `{}`: {problem}", measure.name))
        };
        let mut statistics: Vec<Resolved> = Vec::new();
        for op in measure.formula {
            if let Op::Statistic(index) = *op
                && statistics.iter().all(|known| known.index != index)
            {
                let site = spec.statistics[index.index()].site;
                statistics.push(resolve(spec, constants, index).map_err(|p| complain(site, p))?);
            }
        }
        let mut curves = statistics.iter().filter(|statistic| statistic.is_curve);
        let points = match curves.next() {
            None => vec![None],
            Some(first) if curves.all(|other| same_times(&other.times, &first.times)) => {
                first.times.iter().copied().map(Some).collect()
            }
            Some(_) => {
                let problem = "its curves have different times, so they cannot be combined";
                return Err(complain(measure.site, problem.to_owned()));
            }
        };
        Ok(Shape { statistics, points })
    }

    /// The bins, if the measure is a histogram.
    pub fn grid(&self) -> Option<Grid> {
        match self.statistics.first()?.view {
            ResolvedView::Histogram(grid) => Some(grid),
            _ => None,
        }
    }
}

fn same_times(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * a)
}

fn resolve(spec: &Spec, constants: &[f64], index: StatisticIndex) -> Result<Resolved, String> {
    let mut statistic = spec.statistics[index.index()];
    let number = |constant: ConstantIndex| constants[constant.index()];
    let (up_to, after) = (statistic.variable.times(), statistic.variable.operands().after.copied());
    let after = after.map(|after| checked_time(number(after))).transpose()?;
    let times = up_to.map_or(Ok(Vec::new()), |times| list(times, constants))?;
    let is_curve = statistic.variable.is_curve();
    let start = after.unwrap_or(0.0);
    if let Some(&end) = times.iter().find(|&&end| end < start) {
        return Err(format!("it ends at {}, before its start at {}", Exact(end), Exact(start)));
    }
    // A curve of averages may begin with an empty span; that one point has no value.
    if matches!(statistic.variable, Variable::Average(..)) && !is_curve && times == [start] {
        return Err(format!("it averages over no time, from {0} to {0}", Exact(start)));
    }
    let view = match statistic.view {
        View::Mean => ResolvedView::Mean,
        View::Variance => ResolvedView::Variance,
        View::Quantile(level) => match number(level) {
            level if level > 0.0 && level < 1.0 => ResolvedView::Quantile(level),
            level => {
                let level = Exact(level);
                return Err(format!("a quantile's level must lie between 0 and 1, not {level}"));
            }
        },
        View::Histogram { low, high, bins } => {
            let most = ROW_LIMIT / times.len().max(1);
            ResolvedView::Histogram(Grid::new(number(low), number(high), number(bins), most)?)
        }
    };
    Ok(Resolved { index, variable: statistic.variable, after, times, is_curve, view })
}

fn checked_time(time: f64) -> Result<f64, String> {
    if time.is_finite() && time >= 0.0 {
        return Ok(time.abs());
    }
    Err(format!("a time must be finite and not negative, not {}", Exact(time)))
}

fn list(times: Times, constants: &[f64]) -> Result<Vec<f64>, String> {
    let time = |constant: ConstantIndex| checked_time(constants[constant.index()]);
    match times {
        Times::One(one) => Ok(vec![time(one)?]),
        Times::List { first, len } => (0..len).map(|i| time(ConstantIndex(first.0 + i))).collect(),
        Times::Range { from, to, step } => {
            let (from, to, step) = (time(from)?, time(to)?, constants[step.index()]);
            if to < from {
                let (from, to) = (Exact(from), Exact(to));
                return Err(format!("the range ends at {to}, before its start at {from}"));
            }
            let mut times = steps(from, to, step)?;
            if times.last().is_some_and(|&last| to - last > 1e-9 * step) {
                times.push(to);
            }
            Ok(times)
        }
    }
}

/// `from`, `from + step` and so on as far as `to`, free of the noise of binary fractions.
pub(crate) fn steps(from: f64, to: f64, step: f64) -> Result<Vec<f64>, String> {
    let count = libm::floor((to - from) / step + 1e-9);
    if step == 0.0 || !step.is_finite() || count.is_nan() || count < 0.0 {
        let (from, to, step) = (Exact(from), Exact(to), Exact(step));
        return Err(format!("steps of {step} do not lead from {from} to {to}"));
    }
    if count > ROW_LIMIT as f64 {
        let count = Exact(count);
        return Err(format!("the range has {count} steps, and the limit is {ROW_LIMIT}"));
    }
    Ok((0..=count as usize).map(|i| tidy(from, i as f64 * step)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_the_decimals_that_were_meant() {
        assert_eq!(steps(0.1, 0.5, 0.1).unwrap(), [0.1, 0.2, 0.3, 0.4, 0.5]);
        assert_eq!(steps(0.3, -0.1, -0.1).unwrap(), [0.3, 0.2, 0.1, 0.0, -0.1]);
    }

    #[test]
    fn steps_that_never_arrive_are_refused() {
        for step in [0.0, -1.0, f64::NAN, 1e-9] {
            assert!(steps(0.0, 1.0, step).is_err(), "{step}");
        }
    }
}
