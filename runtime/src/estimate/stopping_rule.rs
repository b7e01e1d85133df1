//! The sequential stopping rule, by relative half-width: each result as it stands, and the
//! estimators that it still needs.

use super::derived::{Derived, Formula, Input};
use super::estimator::{Estimator, SampleSize};
use super::reading::Reading;
use super::request::{Term, Wanted, WantedRow};
use crate::interface::spec::Spec;
use crate::report::options::Options;
use crate::report::results::{Caveat, Estimate};
use crate::report::{Measured, Row, by_time};

/// Caveats that more work may lift, and beside which nothing counts as converged.
const OBJECTIONS: [Caveat; 5] =
    [Caveat::NotSettling, Caveat::ShortRuns, Caveat::Draining, Caveat::FewRuns, Caveat::Unfinished];

/// The skewness above which an estimate is not trusted. It is about Cochran's rule, that a mean
/// needs 25 times the square of the skewness in observations.
const SKEW_LIMIT: f64 = 0.25;

/// A stopping rule needs a stricter limit: it looks many times, and would stop just when the
/// largest values happen to be missing.
const STOPPING_SKEW_LIMIT: f64 = 0.08;
/// A skewed estimate is accepted once it is this many times more precise than was asked.
const SKEW_MARGIN: f64 = 10.0;

pub struct StoppingRule<'a> {
    pub estimators: &'a [Box<dyn Estimator + 'a>],
    pub spec: &'a Spec,
    pub constants: &'a [f64],
    pub options: &'a Options,
    /// Why no more work will be done, whatever is needed.
    pub cut: Option<Caveat>,
}

/// For each estimator that must go on, a guess of the factor by which its work must grow.
pub struct Needs(pub Vec<Option<f64>>);

impl StoppingRule<'_> {
    pub fn judge(&self, measures: &[Wanted]) -> (Vec<Measured>, Needs) {
        let mut needs = Needs(vec![None; self.estimators.len()]);
        let measured = measures.iter().map(|wanted| Measured {
            name: wanted.measure.name.to_owned(),
            doc: wanted.measure.doc.to_owned(),
            rows: self.rows(wanted, &mut needs),
        });
        (measured.collect(), needs)
    }

    fn rows(&self, wanted: &Wanted, needs: &mut Needs) -> Vec<Row> {
        let derive = |row: &WantedRow| {
            let mut inputs = self.inputs(row);
            let (ops, constants) = (wanted.measure.formula, self.constants);
            let derived =
                Formula { ops, constants, inputs: &inputs }.derive(self.estimators, self.alpha());
            inputs.iter_mut().for_each(|input| input.reading.deviations = Vec::new());
            (inputs, derived)
        };
        let results: Vec<_> = wanted.rows.iter().map(derive).collect();
        let mut rows: Vec<Row> = (wanted.rows.iter().zip(&results))
            .map(|(row, result)| Row {
                time: row.time,
                bin: row.bin,
                estimate: Estimate::exact(result.1.value),
            })
            .collect();
        let sizes: Vec<f64> = by_time(&rows).flat_map(sizes).collect();
        for ((row, (inputs, derived)), size) in rows.iter_mut().zip(&results).zip(sizes) {
            let target = match row.bin {
                // An empty bin is an ordinary part of a histogram, and no precision was asked.
                Some(_) if self.options.is_fixed_work() => f64::MAX,
                _ => (self.options.precision * size).max(self.options.absolute),
            };
            let mut wants = self.wants(inputs, derived, target);
            wants.retain(|&(estimator, _)| !self.estimators[estimator].is_spent());
            row.estimate = self.conclude(inputs, derived, target, !wants.is_empty());
            for (estimator, shortfall) in wants {
                needs.0[estimator] =
                    Some(needs.0[estimator].map_or(shortfall, |known| known.max(shortfall)));
            }
        }
        rows
    }

    fn alpha(&self) -> f64 {
        1.0 - self.options.confidence
    }

    fn is_skewed(&self, derived: &Derived) -> bool {
        derived.skew > if self.options.is_fixed_work() { SKEW_LIMIT } else { STOPPING_SKEW_LIMIT }
    }

    fn inputs(&self, row: &WantedRow) -> Vec<Input> {
        let input = |&(statistic, ref term): &(_, Term)| match *term {
            Term::Known(ref known) => {
                Input { statistic, estimator: None, reading: Reading::known(known) }
            }
            Term::Sampled { estimator, source, aspect } => {
                let (runs, alpha) = (&*self.estimators[estimator], self.alpha());
                let reading = Reading::of(runs, source, aspect, alpha, self.spec);
                Input { statistic, estimator: Some(estimator), reading }
            }
        };
        row.terms.iter().map(input).collect()
    }

    /// The estimators that this result needs more of, each with its shortfall.
    fn wants(&self, inputs: &[Input], derived: &Derived, target: f64) -> Vec<(usize, f64)> {
        let ratio = derived.sampled_half_width / target;
        let widest = derived.swings.iter().copied().fold(0.0, f64::max);
        let is_precise = (derived.high - derived.low) / 2.0 <= target;
        let want = |(input, &swing): (&Input, &f64)| {
            let estimator = input.estimator?;
            let sample_size = self.estimators[estimator].sample_size();
            let reading = &input.reading;
            let hopes = sample_size < SampleSize::Thorough;
            let must_go_on = self.options.is_fixed_work()
                || sample_size == SampleSize::TooSmall
                || reading.provisional
                || reading
                    .doubt
                    .is_some_and(|it| !it.is_hopeless && !reading.has(Caveat::NeverSeen))
                || OBJECTIONS.iter().any(|&caveat| reading.has(caveat))
                || hopes && !derived.value.is_finite()
                || hopes && reading.has(Caveat::NeverVaried)
                || hopes && reading.has(Caveat::NeverSeen) && !is_precise;
            let matters = derived.value.is_finite() && swing > 0.0 && swing >= widest / 4.0;
            let is_skewed = self.is_skewed(derived) && (hopes || ratio * SKEW_MARGIN > 1.0);
            match () {
                () if matters && ratio > 1.0 => Some((estimator, ratio * ratio)),
                () if must_go_on || matters && is_skewed => Some((estimator, 2.0)),
                () => None,
            }
        };
        inputs.iter().zip(&derived.swings).filter_map(want).collect()
    }

    fn conclude(
        &self,
        inputs: &[Input],
        derived: &Derived,
        target: f64,
        pending: bool,
    ) -> Estimate {
        let readings = || inputs.iter().map(|input| &input.reading);
        let mut caveats: Vec<Caveat> = readings().flat_map(|r| r.caveats.iter().copied()).collect();
        let exists = derived.value.is_finite();
        let unseen = caveats.contains(&Caveat::NeverSeen);
        // A product of things never seen has no width at first order, and is not known for that.
        let has_ends = exists && !(unseen && derived.low == 0.0 && derived.high == 0.0);
        let end = |end: f64| Some(end + 0.0).filter(|end| has_ends && end.is_finite());
        let doubts = || readings().filter_map(|reading| reading.doubt);
        // The scatter of what did happen says nothing of what did not. Fixed work asks for it anyway.
        let is_moot = doubts().next().is_some() && !unseen && !self.options.is_fixed_work();
        let [low, high] = [derived.low, derived.high].map(|it| end(it).filter(|_| !is_moot));
        caveats.extend(doubts().map(|doubt| doubt.caveat()));
        let is_last = !pending || self.cut.is_some();
        let mut details: Vec<_> =
            doubts().filter(|_| is_last).map(|doubt| doubt.describe(self.spec)).collect();
        details.sort();
        details.dedup();

        if !exists && readings().all(|reading| !reading.value.is_nan()) {
            caveats.push(Caveat::Undefined);
        }
        caveats.extend((exists && self.is_skewed(derived)).then_some(Caveat::Skewed));
        caveats.extend(self.cut.filter(|_| pending));
        caveats.sort();
        caveats.dedup();

        let half_width = low.zip(high).map_or(f64::INFINITY, |(low, high)| (high - low) / 2.0);
        let is_enough = match () {
            () if unseen => half_width <= target,
            () if self.options.is_fixed_work() => half_width.is_finite(),
            () => exists && derived.sampled_half_width <= target,
        };
        Estimate {
            value: if exists { derived.value + 0.0 } else { f64::NAN },
            low,
            high,
            converged: is_enough
                && !pending
                && doubts().next().is_none()
                && !OBJECTIONS.iter().any(|c| caveats.contains(c)),
            caveats,
            details,
            arrived: readings().filter_map(|reading| reading.arrived).reduce(f64::min),
        }
    }
}

/// What each row's precision is relative to: its own size, or the fullest cell of its histogram.
fn sizes(rows: &[Row]) -> impl Iterator<Item = f64> {
    let width =
        |row: &Row| row.bin.map(|(low, high)| high - low).filter(|w| w.is_finite()).unwrap_or(1.0);
    let fullest = rows.iter().map(|row| row.estimate.value.abs() * width(row)).fold(0.0, f64::max);
    rows.iter().map(move |row| fullest / width(row))
}
