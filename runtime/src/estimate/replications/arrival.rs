//! Runs until a condition holds, for `time_to`.

use super::{Experiment, Tally};
use crate::estimate::estimator::Average;
use crate::estimate::meter::{Run, Stop, WorkMeter};
use crate::estimate::observables::{BASE, Observables};
use crate::estimate::simd_batch::UsualLength;
use crate::interface::accumulator::Accumulator;
use crate::interface::spec::ConditionIndex;
use crate::report::results::Caveat;

/// A run is given up after this many events, if that is also far beyond the runs that ended.
const HOPELESS_EVENTS: u64 = 100_000_000;
const FAR_BEYOND: u64 = 100;

pub struct Arrival {
    observables: Observables,
    accumulator: Accumulator,
    goal: ConditionIndex,
    population: u64,
    /// The events after which a run counts as not arriving.
    cut_off: u64,
    /// Others had arrived far sooner than the run that was first given up.
    seems_trapped: bool,
    usual_length: UsualLength,
}

impl Arrival {
    pub fn new(
        observables: Observables,
        mut accumulator: Accumulator,
        goal: ConditionIndex,
        population: f64,
    ) -> Arrival {
        accumulator.stop_at(goal);
        Arrival {
            observables,
            accumulator,
            goal,
            population: population as u64,
            cut_off: u64::MAX,
            seems_trapped: false,
            usual_length: UsualLength::default(),
        }
    }

    /// The observable of having died without arriving.
    fn died(&self) -> usize {
        self.observables.count()
    }

    fn finish(&self, run: &mut Run, meter: &mut WorkMeter) -> Result<(), Stop> {
        if run.accumulator.has_held(self.goal) {
            return Ok(());
        }
        meter.advance(run, f64::INFINITY, self.cut_off - run.events()).map(drop)
    }
}

impl Experiment for Arrival {
    fn observables(&self) -> &Observables {
        &self.observables
    }

    fn accumulator(&self) -> Accumulator {
        self.accumulator.clone()
    }

    fn observable_count(&self) -> usize {
        self.died() + 1
    }

    fn perform(
        &self,
        run: &mut Run,
        seeds: &[u64],
        meter: &mut WorkMeter,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let mut lengths = Vec::with_capacity(seeds.len());
        let mut record = |run: &Run| {
            if run.accumulator.has_held(self.goal) {
                tally.add(BASE, 1.0);
                tally.record(&self.observables.sources[0], run.trajectory.now().rounded());
            } else if run.events() < self.cut_off {
                tally.add(self.died(), 1.0);
            }
            tally.end_run(if run.events() < self.cut_off { run.events() } else { 0 });
            lengths.push(run.events());
        };
        // Lanes stand empty while the longest runs go on, which costs as much as some exits.
        let has_lanes = self.usual_length.pays_for(2) && meter.can_simd_batch(seeds.len());
        let in_lanes = |meter: &mut WorkMeter, runs: &mut [Run]| {
            meter.simd_batch_for(runs.iter_mut().collect(), self.cut_off)?;
            runs.iter_mut().try_for_each(|run| self.finish(run, meter))
        };
        if has_lanes && let Some(runs) = meter.side_by_side(seeds, &self.accumulator, in_lanes)? {
            runs.iter().for_each(record);
        } else {
            for &seed in seeds {
                meter.restart(run, seed)?;
                self.finish(run, meter)?;
                record(run);
            }
        }
        self.usual_length.note(&lengths);
        Ok(())
    }

    /// With one run given up there is no mean, and the share that arrives needs far less patience.
    fn overran(&mut self, events: u64, longest: u64) {
        let usual = longest.max(self.population);
        if events >= HOPELESS_EVENTS.max(usual.saturating_mul(FAR_BEYOND)) {
            self.cut_off = usual.saturating_mul(16).max(10_000);
            self.seems_trapped = longest > 0;
        }
    }

    fn qualify(&self, average: &mut Average, tally: &Tally, stuck: bool) {
        let (arrived, runs) = (tally.hits(BASE), tally.runs() + u64::from(stuck));
        if arrived < runs {
            let never = tally.hits(self.died()) > 0 || self.seems_trapped;
            *average = Average {
                caveats: vec![if never { Caveat::NotAllArrived } else { Caveat::TooLong }],
                arrived: Some(arrived as f64 / runs as f64),
                provisional: stuck,
                ..Average::empty()
            };
        }
    }
}
