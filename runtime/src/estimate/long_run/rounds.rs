//! The work of one round in each [`Phase`]. Each gives the phase that it ends in.

use super::LongRun;
use super::fixed_length::FixedLength;
use super::history::MOST_SLICES;
use super::parallel_runs::ParallelRuns;
use super::phase::Phase;
use super::pilots::{Expected, Search};
use super::settling::{Diagnosis, Settling};
use super::sizes::Sizes;
use crate::estimate::doubt::Doubt;
use crate::estimate::estimator::{Budget, Estimator};
use crate::estimate::meter::{Stop, Work};
use crate::estimate::replications::Replications;
use crate::estimate::standard_error::Units;
use crate::estimate::workers::{GROUP, WorkerPool};
use crate::interface::fault::Fault;
use crate::report::results::Caveat;

/// The events of each run in the first round of a given warm-up. Later rounds double the work.
const FIRST_WARMING: u64 = 1024;

/// Runs that are too short for a slow change are dropped, so that the rest can grow 64-fold within
/// about a billion events: the default time allows a few times that.
const SLOW_EVENTS: u64 = 1 << 24;

/// With fewer slices, even a common step has not been counted often enough.
const COUNTED_SLICES: usize = 24;

impl LongRun {
    pub(super) fn warm(&mut self, workers: &WorkerPool, until: f64) -> Result<Phase, Fault> {
        let (runs, done) = (self.parallel.runs() as u64, self.work().events);
        let left = self.budget.events.map_or(u64::MAX, |events| events.saturating_sub(done));
        let events = (done / runs).max(FIRST_WARMING).min(left.div_ceil(runs));
        let has_arrived = self.parallel.warm(&self.reader, workers, until, events)?;
        Ok(if has_arrived { Phase::Lengthening } else { Phase::WarmingUp { until } })
    }

    pub(super) fn lengthen(
        &mut self,
        workers: &WorkerPool,
        shortfall: f64,
    ) -> Result<Phase, Fault> {
        // Only precision is looked at after less than a round: a test that is repeated more often
        // passes more often by chance.
        let lacks_only_precision = !self.budget.is_fixed()
            && self.measured().all(|observable| self.settling(observable) == Settling::Settled)
            && !self.is_draining
            && self.causes.open_doubts().next().is_none();
        self.drop_runs(workers);
        let growth = if lacks_only_precision { shortfall } else { f64::INFINITY };
        let before = self.parallel.length;
        // Even a round that was cut short may have joined slices.
        self.parallel.lengthen(&self.reader, &self.causes, workers, growth)?;
        if self.is_certain && self.parallel.recurrence.has_chosen() {
            return Ok(self.start_again());
        }
        let least_warm = libm::ceil(self.sizes.least_warm / self.parallel.slice)
            .min(MOST_SLICES as f64) as usize;
        let least_warm = self.warmup.is_none().then_some(least_warm);
        let earlier = self.diagnosis.faded_memory(self.parallel.length as f64 / before as f64);
        self.diagnosis = Diagnosis::of(
            &self.parallel.history,
            &self.reader.observables.divisors,
            least_warm,
            &earlier,
        );
        self.is_draining = self.parallel.trends.is_draining();
        self.find_doubts(workers);
        Ok(Phase::Lengthening)
    }

    /// Chance has come into it after all, so the full number of runs is needed.
    fn start_again(&mut self) -> Phase {
        let (Sizes { runs, first_slice, .. }, observables) = (self.sizes, &self.reader.observables);
        self.other_work = Work { runs: 0, ..self.work() };
        self.parallel = ParallelRuns::new(runs, observables.count(), first_slice, self.seeds);
        self.diagnosis = Diagnosis::of(&self.parallel.history, &observables.divisors, None, &[]);
        (self.is_certain, self.is_draining) = (false, false);
        Phase::first(self.warmup)
    }

    fn find_doubts(&mut self, workers: &WorkerPool) {
        let ParallelRuns { recurrence, trends, length, .. } = &self.parallel;
        let mut doubts = recurrence.untried_starts(&self.causes);
        if !self.is_extinct() && self.parallel.history.slices >= COUNTED_SLICES {
            doubts.extend(recurrence.doubts(&self.causes, *length));
            doubts.extend(trends.doubts(&self.causes, workers.prepared.parameters()));
        }
        self.causes.blame(&self.reader.observables, doubts);
    }

    /// A slow change needs long runs, and not many. A group in lanes costs little more than one run.
    fn drop_runs(&mut self, workers: &WorkerPool) {
        let (runs, least) =
            (self.parallel.runs(), if workers.prepared.has_lanes() { GROUP } else { 2 });
        let is_slow = |doubt: &Doubt| doubt.caveat() == Caveat::SlowChange;
        if self.causes.open_doubts().any(is_slow)
            && self.parallel.length.saturating_mul(runs as u64) >= SLOW_EVENTS
            && runs / 2 >= least
            && self.budget.runs.is_none()
            && !self.is_apart()
        {
            self.parallel.shrink(runs / 2);
        }
    }

    fn experiment(&self, warm_events: u64, measured: u64) -> FixedLength {
        FixedLength {
            reader: self.reader.clone(),
            warm_time: self.warmup,
            warm_events,
            half: measured / 2,
        }
    }

    fn full_experiment(&self) -> FixedLength {
        let length = self.parallel.length;
        let warm = (self.diagnosis.warm as f64 * self.parallel.slice) as u64;
        self.experiment(
            if self.is_extinct() { length.saturating_mul(4) } else { warm.max(length / 8) },
            length,
        )
    }

    pub(super) fn pilot(&mut self, workers: &WorkerPool) -> Result<Phase, Fault> {
        let settled = self
            .reader
            .observables
            .sources
            .iter()
            .filter(|s| self.settling(s.mean) == Settling::Settled);
        let expected = settled.map(|source| {
            let average = self.parallel_average(source.mean);
            let variance =
                Units::Batches.error(&average.deviations).variance * self.parallel.runs() as f64;
            Expected {
                observable: source.mean,
                value: average.value,
                scatter: libm::sqrt(variance),
            }
        });
        let expected: Vec<Expected> = expected.collect();
        let (count, half) = self.sizes.pilots(self.parallel.length);
        let short = FixedLength { warm_time: None, ..self.experiment(half, half) };
        let mut search = Search { workers, expected: &expected, work: Work::default() };
        let found = search.finds_stray(self.other_seeds, count, &short, &self.full_experiment());
        self.other_work += Work { runs: 0, ..search.work };
        match found {
            Err(Stop::Fault(fault)) => return Err(fault),
            Err(_) => return Ok(Phase::Piloting),
            Ok(found) => self.stray_among = if found { count } else { 0 },
        }
        self.piloted_at = Some(self.parallel.length);
        Ok(Phase::Piloting)
    }

    pub(super) fn replications(&self) -> Replications {
        let left = |events: u64| events.saturating_sub(self.work().events).max(1);
        let budget = Budget { events: self.budget.events.map(left), ..self.budget };
        let experiment = Box::new(self.full_experiment());
        Replications::new(experiment, self.population, self.other_seeds, budget, None)
    }

    pub(super) fn replicate(
        &mut self,
        mut many: Box<Replications>,
        workers: &WorkerPool,
        shortfall: f64,
    ) -> Result<Phase, Fault> {
        many.advance(workers, shortfall)?;
        if !(many.is_too_short() || self.needs_longer_runs(many.work().events)) {
            return Ok(Phase::Replicating(many));
        }
        self.other_work += many.work();
        // Twice the length, less what the irregular ends of slices may leave out.
        self.retry_at = self.parallel.length.saturating_mul(2) - self.parallel.length / 16;
        Ok(Phase::Lengthening)
    }
}
