//! Runs until a condition holds, for `time_to`.

use super::{Experiment, Tally};
use crate::estimate::family::Average;
use crate::estimate::ledger::{BASE, Ledger};
use crate::estimate::pacer::{Pacer, Run, Stop};
use crate::estimate::sprint::UsualLength;
use crate::interface::log::Log;
use crate::interface::spec::ConditionIndex;
use crate::report::results::Caveat;

/// A run is given up after this many events, if that is also far beyond the runs that ended.
const HOPELESS_EVENTS: u64 = 100_000_000;
const FAR_BEYOND: u64 = 100;

pub struct Arrival {
    ledger: Ledger,
    log: Log,
    goal: ConditionIndex,
    population: u64,
    /// The events after which a run counts as not arriving.
    cut_off: u64,
    usual_length: UsualLength,
}

impl Arrival {
    pub fn new(ledger: Ledger, mut log: Log, goal: ConditionIndex, population: f64) -> Arrival {
        log.stop_at(goal);
        Arrival {
            ledger,
            log,
            goal,
            population: population as u64,
            cut_off: u64::MAX,
            usual_length: UsualLength::default(),
        }
    }

    fn finish(&self, run: &mut Run, pacer: &mut Pacer) -> Result<(), Stop> {
        if run.log.has_held(self.goal) {
            return Ok(());
        }
        pacer.advance(run, f64::INFINITY, self.cut_off - run.events()).map(drop)
    }
}

impl Experiment for Arrival {
    fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    fn log(&self) -> Log {
        self.log.clone()
    }

    fn perform(
        &self,
        run: &mut Run,
        seeds: &[u64],
        pacer: &mut Pacer,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let mut lengths = Vec::with_capacity(seeds.len());
        let mut record = |run: &Run| {
            if run.log.has_held(self.goal) {
                tally.add(BASE, 1.0);
                tally.record(&self.ledger.sources[0], run.trajectory.now().rounded());
            }
            tally.end_run(if run.events() < self.cut_off { run.events() } else { 0 });
            lengths.push(run.events());
        };
        // Lanes stand empty while the longest runs go on, which costs as much as some exits.
        let has_lanes = self.usual_length.pays_for(2) && pacer.can_sprint(seeds.len());
        let in_lanes = |pacer: &mut Pacer, runs: &mut [Run]| {
            pacer.sprint_for(runs.iter_mut().collect(), self.cut_off)?;
            runs.iter_mut().try_for_each(|run| self.finish(run, pacer))
        };
        if has_lanes && let Some(runs) = pacer.side_by_side(seeds, &self.log, in_lanes)? {
            runs.iter().for_each(record);
        } else {
            for &seed in seeds {
                pacer.restart(run, seed)?;
                self.finish(run, pacer)?;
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
        }
    }

    fn qualify(&self, average: &mut Average, tally: &Tally, stuck: bool) {
        let (arrived, runs) = (tally.hits(BASE), tally.runs() + u64::from(stuck));
        if arrived < runs {
            *average = Average {
                caveats: vec![Caveat::NotAllArrived],
                arrived: Some(arrived as f64 / runs as f64),
                provisional: stuck,
                ..Average::empty()
            };
        }
    }
}
