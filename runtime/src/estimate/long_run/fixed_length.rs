//! Replication and deletion: many runs of one length, each of which gives its own long-run values.
//! This serves where runs settle in different places, so that only more runs, not longer ones,
//! bring precision.

use super::reader::{Mark, SliceReader, take_sketches};
use crate::estimate::estimator::Average;
use crate::estimate::meter::{Run, Stop, WorkMeter};
use crate::estimate::observables::{Observables, Source};
use crate::estimate::replications::{Experiment, Tally};
use crate::interface::accumulator::Accumulator;

/// Runs are too short if their halves differ by this many standard errors of that difference, which
/// chance gives once in 2,000 tests.
const CLEAR_DRIFT: f64 = 3.5;

/// A drift below this share of the standard error of the value costs its interval less than a point
/// of coverage.
const HARMFUL_DRIFT: f64 = 0.25;

pub struct FixedLength {
    pub reader: SliceReader,
    pub warm_time: Option<f64>,
    pub warm_events: u64,
    /// The events in each half of what is measured.
    pub half: u64,
}

/// The sums of one run in each half, by observable.
pub struct Halves {
    sums: [Vec<f64>; 2],
    pub is_dead: bool,
    died_late: bool,
}

impl FixedLength {
    pub fn measure(&self, run: &mut Run, seed: u64, meter: &mut WorkMeter) -> Result<Halves, Stop> {
        let mut sums = [(); 2].map(|()| vec![0.0; self.reader.observables.count()]);
        let mut mark = Mark::default();
        meter.restart(run, seed)?;
        if let Some(until) = self.warm_time {
            meter.advance(run, until, u64::MAX)?;
        }
        self.reader.slice(run, &mut mark, self.warm_events, meter, &mut sums[0])?;
        drop(take_sketches(run));
        self.reader.slice(run, &mut mark, self.half, meter, &mut sums[0])?;
        let died_early = mark.is_dead;
        self.reader.slice(run, &mut mark, self.half, meter, &mut sums[1])?;
        if mark.is_dead {
            sums[0] = sums[1].clone();
        }
        Ok(Halves { sums, is_dead: mark.is_dead, died_late: mark.is_dead && !died_early })
    }

    /// The ratio of `observable` in each half.
    pub fn ratios(&self, halves: &Halves, observable: usize) -> [f64; 2] {
        let divisor = self.reader.observables.divisors[observable];
        halves.sums.each_ref().map(|sums| sums[observable] / sums[divisor])
    }

    /// The ratio over both halves, with the jackknife's correction: its bias would otherwise
    /// outlast any number of runs.
    fn value(&self, halves: &Halves, observable: usize) -> f64 {
        let sum = |observable: usize| halves.sums[0][observable] + halves.sums[1][observable];
        let whole = sum(observable) / sum(self.reader.observables.divisors[observable]);
        let [first, second] = self.ratios(halves, observable);
        let bias = (first + second) / 2.0 - whole;
        if bias.is_finite() { whole - bias } else { whole }
    }

    fn alive(&self) -> usize {
        self.reader.observables.count()
    }

    fn died_late(&self) -> usize {
        self.alive() + 1
    }

    fn drift(&self, source: usize) -> usize {
        self.alive() + 2 + source
    }
}

impl Experiment for FixedLength {
    fn observables(&self) -> &Observables {
        &self.reader.observables
    }

    fn accumulator(&self) -> Accumulator {
        self.reader.accumulator.clone()
    }

    fn observable_count(&self) -> usize {
        self.drift(self.reader.observables.sources.len())
    }

    fn perform(
        &self,
        run: &mut Run,
        seeds: &[u64],
        meter: &mut WorkMeter,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        for &seed in seeds {
            let halves = self.measure(run, seed, meter)?;
            (1..self.alive())
                .for_each(|observable| tally.add(observable, self.value(&halves, observable)));
            tally.add(self.alive(), f64::from(!halves.is_dead));
            tally.add(self.died_late(), f64::from(halves.died_late));
            for (position, source) in self.reader.observables.sources.iter().enumerate() {
                let [first, second] = self.ratios(&halves, source.mean);
                tally.add(self.drift(position), second - first);
            }
            for (all, own) in tally.sketches.iter_mut().zip(take_sketches(run)) {
                all.absorb(&own, 1.0 / own.weight());
            }
            tally.end_run(run.events());
        }
        Ok(())
    }

    fn is_too_short(&self, tally: &Tally) -> bool {
        let error =
            |average: &Average| libm::sqrt(tally.units().error(&average.deviations).variance);
        let drifts = |(position, source): (usize, &Source)| {
            let (drift, mean) = (tally.average(self.drift(position)), tally.average(source.mean));
            let size = drift.value.abs();
            size > CLEAR_DRIFT * error(&drift)
                && size > (HARMFUL_DRIFT * error(&mean)).max(1e-9 * mean.value.abs())
        };
        tally.hits(self.died_late()) > 0 && tally.hits(self.alive()) > 0
            || tally.runs() >= 32 && self.reader.observables.sources.iter().enumerate().any(drifts)
    }
}
