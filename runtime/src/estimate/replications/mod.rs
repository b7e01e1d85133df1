//! The method of independent replications: each run starts from the initial marking and gives one
//! observation.

mod arrival;
mod horizon;
mod tally;

use std::ops::Range;
use std::sync::{Arc, Mutex};

pub use arrival::Arrival;
pub use horizon::Horizon;
pub use tally::Tally;

use super::causes::Causes;
use super::critical;
use super::doubt::{Doubt, Exposure, OFTEN_ENOUGH};
use super::estimator::{Average, Budget, Estimator, SampleSize, THOROUGH_EVENTS};
use super::meter::{Run, Stop, Work, WorkMeter};
use super::observables::Observables;
use super::seeds::Seeds;
use super::standard_error::Units;
use super::threads::{Deal, locked};
use super::workers::{GROUP, WorkerPool};
use crate::interface::accumulator::{Accumulator, Watchlist};
use crate::interface::fault::Fault;
use crate::interface::sample::Sketch;
use crate::report::results::Caveat;

/// With this many, the t factor is within half a percent of the normal one.
const SECTIONS: usize = 256;
/// Above this population, runs are handed out one by one.
const GROUPED_POPULATION: f64 = 2000.0;
/// A task is about this long, or one group.
const TASK_COST: f64 = 131_072.0;
const MOST_TASKS: usize = 1024;
/// The sums that the tasks of one round may hold between them.
const MOST_SUMS: usize = 1 << 24;
/// The events after which a first run gives way to the other estimators, to be tried again later.
const FIRST_PATIENCE: f64 = 2_097_152.0;

/// While a step is in doubt, the markings of about this many events are sampled in each round.
const SAMPLED_EVENTS: u64 = 1024;

/// The runs and the cost that are needed before any interval is stopped on: both of one pair. A
/// thousand runs show an outcome of a few in a thousand; costly runs are sums of many events, and
/// so nearly normal that fewer do.
const MINIMUM: [(u64, u64); 3] = [(1000, 250_000), (32, THOROUGH_EVENTS), (8, 100_000_000)];

/// The same for giving up on what has not shown.
const THOROUGH: [(u64, u64); 2] = [(10_000, THOROUGH_EVENTS), (8, 100_000_000)];

/// What to do with each run.
pub trait Experiment: Sync {
    fn observables(&self) -> &Observables;

    fn accumulator(&self) -> Accumulator;

    fn observable_count(&self) -> usize {
        self.observables().count()
    }

    /// Makes a run for each of at most [`GROUP`] seeds and tallies it, up to the first that stops.
    fn perform(
        &self,
        run: &mut Run,
        seeds: &[u64],
        meter: &mut WorkMeter,
        tally: &mut Tally,
    ) -> Result<(), Stop>;

    /// Hears that a run has not ended after `events`, where the others took at most `longest`.
    fn overran(&mut self, _events: u64, _longest: u64) {}

    /// Whether the runs so far show that they end before they have settled.
    fn is_too_short(&self, _tally: &Tally) -> bool {
        false
    }

    /// Adds what the experiment knows about an average. `stuck` tells of a run beyond the tally
    /// that may never end.
    fn qualify(&self, average: &mut Average, _tally: &Tally, stuck: bool) {
        average.caveats.extend(stuck.then_some(Caveat::Unfinished));
    }
}

pub struct Replications {
    experiment: Box<dyn Experiment>,
    pub tally: Tally,
    seeds: Seeds,
    budget: Budget,
    group: usize,
    /// The events that a run may take before it is put off.
    patience: u64,
    /// The events after which the run next in order was put off.
    unfinished: Option<u64>,
    work: Work,
    /// The events of runs that were put off, and so are in no tally.
    lost: u64,
    idle: Mutex<Vec<Run>>,
    /// Absent if others look for doubts.
    causes: Option<Causes>,
}

impl Replications {
    pub fn new(
        experiment: Box<dyn Experiment>,
        population: f64,
        seeds: Seeds,
        budget: Budget,
        causes: Option<Causes>,
    ) -> Replications {
        Replications {
            tally: Tally::new(
                SECTIONS,
                experiment.observable_count(),
                &experiment.observables().sketches,
            ),
            experiment,
            seeds,
            budget,
            group: if population <= GROUPED_POPULATION { GROUP } else { 1 },
            patience: budget.events.unwrap_or(FIRST_PATIENCE.max(64.0 * population) as u64),
            unfinished: None,
            work: Work::default(),
            lost: 0,
            idle: Mutex::default(),
            causes,
        }
    }

    pub fn is_too_short(&self) -> bool {
        self.experiment.is_too_short(&self.tally)
    }

    /// The steps that are still to be counted, if there is anything to learn.
    fn watchlist(&self) -> Option<Arc<Watchlist>> {
        let (causes, evidence) = (self.causes.as_ref()?, &self.tally.evidence);
        let is_open = |step| causes.has(step) && evidence.of(step).trials < OFTEN_ENOUGH;
        let runs = self.tally.runs();
        let is_rare = |step| is_open(step) && 2 * evidence.of(step).trials <= runs;
        let list =
            Watchlist::new(causes.spec, causes.is_uneven() || causes.steps().any(is_rare), is_open);
        (!list.is_empty() || list.inspects || self.is_certain()).then(|| Arc::new(list))
    }

    fn find_doubts(&mut self) {
        let is_certain = self.is_certain();
        let Some(causes) = &mut self.causes else { return };
        let evidence = &self.tally.evidence;
        let exposure = Exposure { time: evidence.time, events: self.work.cost() as f64 };
        let doubts = causes.steps().filter(|_| !is_certain);
        let doubts =
            doubts.filter_map(|step| Doubt::of_step(causes.spec, step, evidence, exposure));
        causes.blame(self.experiment.observables(), doubts.collect());
    }

    fn tallied_cost(&self) -> u64 {
        self.work.cost().saturating_sub(self.lost)
    }

    fn mean_cost(&self) -> Option<f64> {
        let runs = self.tally.runs();
        (runs > 0).then(|| self.tallied_cost() as f64 / runs as f64)
    }

    /// The further runs that the budget allows. Those without events count as one.
    fn affordable(&self) -> u64 {
        let runs = self.tally.runs();
        let by_events = self.budget.events.map(|events| {
            let used = self.work.events.max(runs);
            let left = events.saturating_sub(used) as f64;
            if runs == 0 {
                u64::from(used == 0)
            } else {
                libm::round(left * runs as f64 / used as f64) as u64
            }
        });
        let by_runs = self.budget.runs.map(|most| most.saturating_sub(runs));
        by_events.unwrap_or(u64::MAX).min(by_runs.unwrap_or(u64::MAX))
    }

    /// The run numbers of each task of the next round.
    fn tasks(&self, shortfall: f64) -> Vec<Range<u64>> {
        let (done, group) = (self.tally.runs(), self.group as u64);
        let wish = match self.budget {
            Budget { events: Some(_), .. } => 7 * done.max(1),
            Budget { runs: Some(_), .. } => (7 * done).max(1024),
            _ if done == 0 && self.is_certain() => return vec![Range { start: 0, end: 1 }],
            _ => ((done as f64 * (shortfall - 1.0).clamp(0.1, 1.0)) as u64).max(2 * group).max(8),
        };
        let groups = wish.div_ceil(group);
        let long_enough = self.mean_cost().map_or(1.0, |cost| TASK_COST / (cost * group as f64));
        let size = group * (groups / 64).min(long_enough as u64).max(1);
        let most =
            (MOST_SUMS / (self.group * self.experiment.observable_count())).clamp(2, MOST_TASKS);
        let end = done + (groups * group).min(size * most as u64).min(self.affordable());
        (done..end).step_by(size as usize).map(|first| first..end.min(first + size)).collect()
    }

    /// With `samples`, the first runs have their markings sampled, and so are made one by one.
    fn perform(
        &self,
        samples: bool,
        runs: Range<u64>,
        meter: &mut WorkMeter,
    ) -> (Tally, Result<(), Stop>) {
        let (experiment, prepared) = (&self.experiment, meter.workers.prepared);
        let spare = locked(&self.idle).pop();
        let mut run =
            spare.unwrap_or_else(|| Run::new(prepared.trajectory(), experiment.accumulator()));
        let mut tally = Tally::new(
            self.group,
            experiment.observable_count(),
            &experiment.observables().sketches,
        );
        meter.limit = self.patience;
        let result = runs.clone().step_by(self.group).try_for_each(|first| {
            let seeds: [u64; GROUP] = std::array::from_fn(|i| self.seeds.of_run(first + i as u64));
            let count = self.group.min((runs.end - first) as usize);
            let mut rest = &seeds[..count];
            while samples && meter.work.cost() < SAMPLED_EVENTS && !rest.is_empty() {
                meter.is_sampling = true;
                experiment.perform(&mut run, &rest[..1], meter, &mut tally)?;
                (rest, meter.is_sampling) = (&rest[1..], false);
            }
            if rest.is_empty() {
                Ok(())
            } else {
                experiment.perform(&mut run, rest, meter, &mut tally)
            }
        });
        run.testify(&mut meter.evidence);
        tally.evidence = std::mem::take(&mut meter.evidence);
        tally.sketches.iter_mut().for_each(Sketch::compact);
        locked(&self.idle).push(run);
        (tally, result)
    }

    /// Whether the run that was put off is so unlike the others that leaving it out would mislead.
    fn is_stuck(&self) -> bool {
        let usual = if self.tally.runs() == 0 { 0 } else { (20 * self.tally.longest).max(1000) };
        self.unfinished.is_some_and(|events| events > usual)
    }
}

impl Estimator for Replications {
    fn observables(&self) -> &Observables {
        self.experiment.observables()
    }

    fn advance(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault> {
        let (tasks, before) = (self.tasks(shortfall), self.tally.runs());
        let runs = tasks.last().map_or(0, |last| last.end - before);
        let cost = self.mean_cost().unwrap_or(f64::INFINITY) * runs as f64;
        let watchlist = self.watchlist();
        let inspects = watchlist.as_ref().is_some_and(|list| list.inspects);
        let round = workers.round(tasks, Deal::InOrder, cost, |runs, meter| {
            meter.watchlist = watchlist.clone();
            self.perform(inspects && runs.start == before, runs, meter)
        });
        // Trajectories may be large, and the next round may be another estimator's.
        self.idle = Mutex::default();
        self.work += round.work;
        round.outputs.iter().for_each(|part| self.tally.absorb(part));
        self.find_doubts();
        self.unfinished = self.unfinished.filter(|_| self.tally.runs() == before);
        match round.stop {
            None => {}
            Some(Stop::Fault(fault)) => return Err(fault),
            Some(Stop::Cut(events)) => self.unfinished = self.unfinished.max(Some(events)),
            Some(Stop::Long) => {
                self.unfinished = Some(self.patience);
                self.lost += self.patience;
                self.experiment.overran(self.patience, self.tally.longest);
                self.patience = self.patience.saturating_mul(8);
            }
        }
        self.patience = match self.budget.events {
            Some(events) => events.saturating_sub(self.work.events).max(4 * self.tally.longest + 1),
            None => self.patience.max(16 * self.tally.longest),
        };
        Ok(())
    }

    fn work(&self) -> Work {
        self.work
    }

    fn is_spent(&self) -> bool {
        self.affordable() == 0
            || !self.budget.is_fixed() && self.tally.runs() > 0 && self.is_certain()
    }

    fn sample_size(&self) -> SampleSize {
        let done =
            |&(runs, cost): &(u64, u64)| self.tally.runs() >= runs && self.tallied_cost() >= cost;
        match () {
            () if THOROUGH.iter().any(done) => SampleSize::Thorough,
            () if MINIMUM.iter().any(done) => SampleSize::Minimum,
            () => SampleSize::TooSmall,
        }
    }

    fn units(&self) -> Units {
        self.tally.units()
    }

    fn average(&self, observable: usize) -> Average {
        let mut average = self.tally.average(observable);
        average.is_certain = self.tally.runs() > 0 && self.is_certain();
        let is_short = average.trials < 2.0 && !average.is_certain;
        average.caveats.extend(is_short.then_some(Caveat::FewRuns));
        self.experiment.qualify(&mut average, &self.tally, self.is_stuck());
        average
    }

    fn doubt(&self, source: usize, alpha: f64) -> Option<Doubt> {
        let share = Some(critical::unseen(self.tally.runs() as f64, alpha));
        Some(Doubt { share, ..self.causes.as_ref()?.doubt(source)? })
    }

    fn is_certain(&self) -> bool {
        self.causes.as_ref().is_some_and(|causes| causes.spec.has_fixed_delays())
            && !self.tally.evidence.has_chosen
    }

    fn causes(&self) -> Option<&Causes> {
        self.causes.as_ref()
    }

    fn distribution(&self, sketch: usize, level: f64, alpha: f64) -> (Sketch, f64) {
        let mut sketch = self.tally.sketches[sketch].clone();
        sketch.compact();
        // The ranks that enclose a binomial count, with room for its steps and its skew.
        let runs = self.tally.runs() as f64;
        (sketch, critical::normal(alpha) * libm::sqrt(level * (1.0 - level) / runs) + 1.0 / runs)
    }
}
