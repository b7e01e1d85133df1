//! From the values of statistics to the rows of measures, with their errors propagated through each
//! formula.

use std::collections::BTreeMap;

use super::chain::{Sum, Weights};
use crate::interface::spec::{Measure, Spec, StatisticIndex};
use crate::report::error::Error;
use crate::report::measure::{self, Resolved, ResolvedView, Shape};
use crate::report::results::{Caveat, Estimate};
use crate::report::{Measured, Row};

/// One number with its error, or why there is none.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub value: f64,
    pub error: f64,
    pub converged: bool,
    pub caveat: Option<Caveat>,
    /// For a `time_to` without a mean, the probability of ever arriving.
    pub arrived: Option<f64>,
}

impl Answer {
    pub fn new((value, error): (f64, f64)) -> Answer {
        Answer { value, error, converged: true, caveat: None, arrived: None }
    }

    pub fn missing(why: Caveat) -> Answer {
        Answer { caveat: Some(why), ..Answer::new((f64::NAN, 0.0)) }
    }

    /// A view of the variable that has `values[i]` with probability `weights.values[i]`: one
    /// answer, or one for each cell of a histogram.
    pub fn view(view: ResolvedView, weights: &Weights, values: &[f64]) -> Vec<Answer> {
        let mean = || weights.sum(|state| values[state]);
        match view {
            ResolvedView::Mean => vec![Answer::new(mean())],
            ResolvedView::Variance => {
                let (mean, shift) = mean();
                let (value, error) = weights.sum(|at| (values[at] - mean) * (values[at] - mean));
                vec![Answer::new((value, error + shift * shift))]
            }
            ResolvedView::Quantile(level) => vec![Answer::new(quantile(level, weights, values))],
            ResolvedView::Histogram(grid) => {
                let mut masses = vec![Sum::default(); grid.cells()];
                for (&value, &weight) in values.iter().zip(&weights.values) {
                    masses[grid.cell_of(value)].add(weight);
                }
                let answer = |(cell, mass): (usize, Sum)| {
                    let error =
                        weights.accuracy.relative * mass.value() + weights.accuracy.absolute;
                    Answer::new((mass.value() * grid.scale(cell), error * grid.scale(cell)))
                };
                masses.into_iter().enumerate().map(answer).collect()
            }
        }
    }
}

/// The least value at which the distribution function reaches `level`. Where it does so only to
/// within its own error, the error reaches to the next value.
fn quantile(level: f64, weights: &Weights, values: &[f64]) -> (f64, f64) {
    let pairs = values.iter().copied().zip(weights.values.iter().copied());
    let mut pairs: Vec<(f64, f64)> = pairs.filter(|pair| pair.1 > 0.0).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let reaching = |level: f64| {
        let mut below = Sum::default();
        let found = pairs.iter().find(|pair| {
            below.add(pair.1);
            below.value() >= level
        });
        found.or(pairs.last()).map_or(f64::NAN, |pair| pair.0)
    };
    let margin = level * (weights.accuracy.relative + 1e-15) + weights.accuracy.absolute;
    let value = reaching(level - margin);
    (value, reaching(level + margin) - value)
}

/// For each statistic and each of its times, or once if it has none, the answers of its view.
pub type Answers = BTreeMap<(StatisticIndex, usize), Vec<Answer>>;

/// The measures that were asked for.
pub struct Queries<'a> {
    measures: Vec<(&'a Measure, Shape)>,
    constants: &'a [f64],
    /// Each once.
    pub statistics: Vec<Resolved>,
}

impl<'a> Queries<'a> {
    pub fn new(
        spec: &Spec,
        constants: &'a [f64],
        measures: Vec<&'a Measure>,
    ) -> Result<Queries<'a>, Error> {
        let shaped = |measure| Ok((measure, Shape::of(spec, constants, measure)?));
        let measures = measures.into_iter().map(shaped).collect::<Result<Vec<_>, Error>>()?;
        let mut statistics: Vec<Resolved> =
            measures.iter().flat_map(|(_, shape)| shape.statistics.clone()).collect();
        statistics.sort_by_key(|statistic| statistic.index);
        statistics.dedup_by_key(|statistic| statistic.index);
        Ok(Queries { measures, constants, statistics })
    }

    pub fn measured(&self, answers: &Answers) -> Vec<Measured> {
        let measured = |(measure, shape): &(&Measure, Shape)| {
            let mut rows = Vec::new();
            for (point, &time) in shape.points.iter().enumerate() {
                let of = |statistic: &Resolved| {
                    &answers[&(statistic.index, if statistic.is_curve { point } else { 0 })]
                };
                if let Some(grid) = shape.grid() {
                    rows.extend(of(&shape.statistics[0]).iter().enumerate().map(
                        |(cell, answer)| {
                            let estimate = estimate(answer.value, answer.error, &[*answer]);
                            Row { time, bin: Some(grid.ends(cell)), estimate }
                        },
                    ));
                } else {
                    let inputs: Vec<Answer> = shape.statistics.iter().map(|s| of(s)[0]).collect();
                    let estimate = self.derive(measure, shape, &inputs);
                    rows.push(Row { time, bin: None, estimate });
                }
            }
            Measured { name: measure.name.to_owned(), doc: measure.doc.to_owned(), rows }
        };
        self.measures.iter().map(measured).collect()
    }

    /// The error is the sum of the changes as each statistic moves to the ends of its own.
    fn derive(&self, measure: &Measure, shape: &Shape, inputs: &[Answer]) -> Estimate {
        let with = |moved: usize, direction: f64| {
            measure::evaluate(measure.formula, self.constants, |index| {
                let at = shape.statistics.iter().position(|statistic| statistic.index == index);
                let at = at.expect("a shape lists the statistics of its formula");
                inputs[at].value + if at == moved { direction * inputs[at].error } else { 0.0 }
            })
        };
        let value = with(usize::MAX, 0.0);
        let change = |at| (with(at, 1.0) - value).abs().max((with(at, -1.0) - value).abs());
        estimate(value, (0..inputs.len()).map(change).sum(), inputs)
    }
}

fn estimate(value: f64, error: f64, inputs: &[Answer]) -> Estimate {
    let mut caveats: Vec<Caveat> = inputs.iter().filter_map(|input| input.caveat).collect();
    caveats.sort();
    caveats.dedup();
    let mut estimate = Estimate::exact(value + 0.0);
    if value.is_finite() {
        let end = |end: f64| Some(end).filter(|end| end.is_finite());
        (estimate.low, estimate.high) = (end(value - error), end(value + error));
    }
    if !caveats.is_empty() {
        estimate.caveats = caveats;
    }
    estimate.converged &= inputs.iter().all(|input| input.converged);
    estimate.arrived = inputs.iter().find_map(|input| input.arrived);
    estimate
}
