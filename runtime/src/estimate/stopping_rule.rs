//! The sequential stopping rule, by relative half-width: each result as it stands, and the
//! estimators that it still needs.

use std::collections::BTreeMap;

use super::derived::{Derived, Formula, Input};
use super::estimator::{Estimator, SampleSize};
use super::method::{SourceId, Verdict};
use super::reading::Reading;
use super::request::{Aspect, Term, Wanted, WantedRow};
use crate::interface::spec::Spec;
use crate::report::options::{Method, Options};
use crate::report::results::{Caveat, Estimate};
use crate::report::{Measured, Row, by_time};

/// Caveats that more work may lift, and beside which nothing counts as converged.
const OBJECTIONS: [Caveat; 6] = [
    Caveat::NotSettling,
    Caveat::ShortRuns,
    Caveat::Draining,
    Caveat::FewRuns,
    Caveat::Unfinished,
    Caveat::Unforeseen,
];

/// A mean is rare if one independent look at it takes so many events: the first if it lies this near to
/// one of two bounds, and otherwise the second.
const RARE_EVENTS: [f64; 2] = [1e4, 1e5];
const NEAR_BOUND: f64 = 0.01;

/// The skewness above which an estimate is not trusted. It is about Cochran's rule, that a mean
/// needs 25 times the square of the skewness in observations.
const SKEW_LIMIT: f64 = 0.25;

/// A stopping rule needs a stricter limit: it looks many times, and would stop just when the
/// largest values happen to be missing.
const STOPPING_SKEW_LIMIT: f64 = 0.08;
/// A tree of trials that earns anything earns about an exponential amount. At 10% that alone gives a
/// skewness of 0.11, and no great value is missing.
const SPLITTING_SKEW_LIMIT: f64 = 0.16;

/// A skewed estimate is accepted once it is this many times more precise than was asked.
const SKEW_MARGIN: f64 = 10.0;

pub struct StoppingRule<'a> {
    pub estimators: &'a [Box<dyn Estimator + 'a>],
    pub verdicts: &'a BTreeMap<SourceId, Verdict>,
    pub spec: &'a Spec,
    pub constants: &'a [f64],
    pub options: &'a Options,
    /// Why no more work will be done, whatever is needed.
    pub cut: Option<Caveat>,
}

#[derive(Default)]
pub struct Needs {
    /// For each estimator that must go on, a guess of the factor by which its work must grow.
    pub growth: Vec<Option<f64>>,
    /// Each mean, with the events that ordinary runs would need for it if it is rare, and otherwise 0.
    pub events: Vec<(SourceId, f64)>,
    /// The estimators behind the results that are converged.
    pub trusted: Vec<usize>,
}

impl StoppingRule<'_> {
    pub fn judge(&self, measures: &[Wanted]) -> (Vec<Measured>, Needs) {
        let mut needs = Needs { growth: vec![None; self.estimators.len()], ..Needs::default() };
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
                let growth = &mut needs.growth[estimator];
                *growth = Some(growth.map_or(shortfall, |known| known.max(shortfall)));
            }
            for (input, &swing) in inputs.iter().zip(&derived.swings) {
                needs.trusted.extend(input.estimator.filter(|_| row.estimate.converged));
                if let Some(id) = input.estimator.zip(input.source) {
                    needs
                        .events
                        .push((id, self.rarity(id, &input.reading, swing, derived, target)));
                }
            }
        }
        rows
    }

    fn alpha(&self) -> f64 {
        1.0 - self.options.confidence
    }

    fn is_skewed(&self, inputs: &[Input], derived: &Derived) -> bool {
        let is_split =
            |input: &Input| input.reading.has(Caveat::Split) || input.estimator.is_none();
        derived.skew
            > match () {
                () if self.options.is_fixed_work() => SKEW_LIMIT,
                () if inputs.iter().all(is_split) => SPLITTING_SKEW_LIMIT,
                () => STOPPING_SKEW_LIMIT,
            }
    }

    fn inputs(&self, row: &WantedRow) -> Vec<Input> {
        let input = |&(statistic, ref term): &(_, Term)| match *term {
            Term::Known(ref known) => {
                let reading = Reading::known(known);
                Input { statistic, estimator: None, source: None, refusal: None, reading }
            }
            Term::Sampled { estimator, source, aspect } => {
                let (runs, alpha) = (&*self.estimators[estimator], self.alpha());
                let mut reading = Reading::of(runs, source, aspect, alpha, self.spec);
                let Verdict { doubt, refusal, .. } =
                    self.verdicts.get(&(estimator, source)).cloned().unwrap_or_default();
                reading.doubt = doubt.or(reading.doubt);
                let source = matches!(aspect, Aspect::Mean).then_some(source);
                Input { statistic, estimator: Some(estimator), source, refusal, reading }
            }
        };
        row.terms.iter().map(input).collect()
    }

    /// The events that ordinary runs would need, if rarity is what keeps a result from them; else 0.
    fn rarity(
        &self,
        id: SourceId,
        reading: &Reading,
        swing: f64,
        derived: &Derived,
        target: f64,
    ) -> f64 {
        let runs = &self.estimators[id.0];
        let (cost, (low, high)) =
            (runs.work().cost() as f64, runs.observables().sources[id.1].bounds);
        let is_unseen = reading.has(Caveat::NeverSeen) || reading.has(Caveat::NeverVaried);
        let is_precise = (derived.high - derived.low) / 2.0 <= target;
        let nearness = (reading.value - low).min(high - reading.value);
        let error = (reading.high - reading.low) / 4.0 / nearness.min(reading.value.abs());
        let rare =
            RARE_EVENTS[usize::from(nearness > NEAR_BOUND * (high - low) || high.is_infinite())];
        match reading.doubt {
            Some(doubt) if doubt.caveat() != Caveat::RareStep => 0.0,
            _ if reading.has(Caveat::TooLong) || is_unseen && !is_precise => f64::INFINITY,
            Some(doubt) => doubt.events.unwrap_or(f64::INFINITY),
            None if cost * error * error >= rare => cost * (swing / target) * (swing / target),
            None => 0.0,
        }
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
                    .is_some_and(|it| !it.is_hopeless() && !reading.has(Caveat::NeverSeen))
                || OBJECTIONS.iter().any(|&caveat| reading.has(caveat))
                || hopes && !derived.value.is_finite()
                || hopes && reading.has(Caveat::NeverVaried)
                || hopes && reading.has(Caveat::NeverSeen) && !is_precise;
            let matters = derived.value.is_finite() && swing > 0.0 && swing >= widest / 4.0;
            let is_skewed = self.is_skewed(inputs, derived) && (hopes || ratio * SKEW_MARGIN > 1.0);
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
        let is_moot = doubts().next().is_some() && !unseen && !self.options.is_fixed_work()
            || doubts().any(|doubt| doubt.caveat() == Caveat::TwoRegimes);
        let [low, high] = [derived.low, derived.high].map(|it| end(it).filter(|_| !is_moot));
        caveats.extend(doubts().map(|doubt| doubt.caveat()));
        let is_last = !pending || self.cut.is_some();
        let mut details: Vec<_> =
            doubts().filter(|_| is_last).map(|doubt| doubt.describe(self.spec)).collect();

        if !exists && readings().all(|reading| !reading.value.is_nan()) {
            caveats.push(Caveat::Undefined);
        }
        caveats.extend((exists && self.is_skewed(inputs, derived)).then_some(Caveat::Skewed));
        caveats.extend(self.cut.filter(|_| pending));
        caveats.sort();
        caveats.dedup();

        let half_width = low.zip(high).map_or(f64::INFINITY, |(low, high)| (high - low) / 2.0);
        let is_enough = match () {
            () if unseen => half_width <= target,
            () if self.options.is_fixed_work() => half_width.is_finite(),
            () => exists && derived.sampled_half_width <= target,
        };
        let converged = is_enough
            && !pending
            && doubts().next().is_none()
            && !OBJECTIONS.iter().any(|caveat| caveats.contains(caveat));
        let tells_refusals = is_last && (!converged || self.options.method == Method::Split);
        details
            .extend(inputs.iter().filter(|_| tells_refusals).filter_map(|it| it.refusal.clone()));
        details.sort();
        details.dedup();
        Estimate {
            value: if exists { derived.value + 0.0 } else { f64::NAN },
            low,
            high,
            converged,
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
