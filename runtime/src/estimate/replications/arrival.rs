//! Runs until a condition holds, for `time_to`.

use super::{Experiment, Tally};
use crate::estimate::family::Average;
use crate::estimate::ledger::{BASE, Ledger};
use crate::estimate::pacer::{Pacer, Run, Stop};
use crate::log::Log;
use crate::results::Caveat;
use crate::spec::ConditionIndex;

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
}

impl Arrival {
    pub fn new(ledger: Ledger, mut log: Log, goal: ConditionIndex, population: f64) -> Arrival {
        log.stop_at(goal);
        Arrival { ledger, log, goal, population: population as u64, cut_off: u64::MAX }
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
        for &seed in seeds {
            pacer.restart(run, seed)?;
            pacer.advance(run, f64::INFINITY, self.cut_off)?;
            let arrived = run.log.has_held(self.goal);
            if arrived {
                tally.add(BASE, 1.0);
                tally.record(&self.ledger.sources[0], run.trajectory.now().rounded());
            }
            tally.end_run(if run.events() < self.cut_off { run.events() } else { 0 });
        }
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
