//! Long-run values, for `steady` and `passage`.
//!
//! A [`ParallelRuns`] of runs grows longer until it has settled and is precise. If its runs settle in
//! different places, many runs of the length that it found take over, for as long as they show no
//! sign of being too short.

mod fixed_length;
mod history;
mod parallel_runs;
mod pilots;
mod reader;
mod recurrence;
mod settling;
mod sizes;
mod trends;

use std::ops::Range;

use self::fixed_length::FixedLength;
use self::history::distribution;
use self::parallel_runs::ParallelRuns;
use self::pilots::{Expected, Search};
use self::reader::SliceReader;
use self::settling::{Diagnosis, Settling};
use self::sizes::Sizes;
use super::doubt::{Causes, Doubt};
use super::estimator::{Average, Budget, Estimator, Pattern, SampleSize, THOROUGH_EVENTS};
use super::meter::{Stop, Work};
use super::observables::{BASE, Observables};
use super::replications::Replications;
use super::seeds::Seeds;
use super::standard_error::Units;
use super::workers::{GROUP, WorkerPool};
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;
use crate::interface::sample::Sketch;
use crate::report::results::Caveat;

/// The slices before anything is stopped on.
const GROWN_SLICES: usize = 32;
/// Fewer passages than this give no interval to stop on.
const LEAST_PASSAGES: f64 = 100.0;
/// With a fixed number of runs: the events that the parallel runs makes at least, and those after
/// which it stops waiting to settle.
const AMPLE: u64 = 1 << 19;
const PATIENCE: u64 = 1 << 27;
/// Pilot runs go out again when the runs have grown by this factor.
const PILOT_INTERVAL: u64 = 64;
/// The rounds of the parallel runs that count for the mean length of the event list.
const RECENT_ROUNDS: usize = 8;

/// Runs that are too short for a slow change are dropped, so that the rest can grow 64-fold within
/// about a billion events: the default time allows a few times that.
const SLOW_EVENTS: u64 = 1 << 24;

pub struct LongRun {
    reader: SliceReader,
    causes: Causes,
    seeds: Seeds,
    /// Nothing that has happened was a matter of chance, so two runs do in place of many.
    is_certain: bool,
    sizes: Sizes,
    population: f64,
    budget: Budget,
    warmup: Option<f64>,
    /// For the pilot runs and the many runs alike, so that a stray pilot run is among those.
    other_seeds: Seeds,
    parallel: ParallelRuns,
    diagnosis: Diagnosis,
    is_draining: bool,
    /// The length of the runs when pilot runs last went out.
    piloted_at: Option<u64>,
    /// The runs among which a pilot run settled somewhere else, or 0.
    stray_among: u64,
    many: Option<Replications>,
    /// The parallel runs must be this long before many runs are tried again.
    retry_at: u64,
    /// Of pilot runs, and of many runs that proved too short.
    other_work: Work,
}

impl LongRun {
    pub fn new(
        observables: Observables,
        accumulator: Accumulator,
        causes: Causes,
        population: f64,
        seeds: Seeds,
        budget: Budget,
        warmup: Option<f64>,
    ) -> LongRun {
        let sizes = Sizes::new(population, observables.count(), budget);
        let is_certain =
            causes.spec.has_fixed_delays() && budget.runs.is_none() && budget.events.is_none();
        let runs = if is_certain { 2 } else { sizes.runs };
        let parallel =
            ParallelRuns::new(runs, observables.count(), sizes.first_slice, seeds, warmup);
        LongRun {
            diagnosis: Diagnosis::of(&parallel.history, &observables.divisors, None, &[]),
            reader: SliceReader::new(observables, accumulator),
            causes,
            seeds,
            is_certain,
            sizes,
            population,
            budget,
            warmup,
            other_seeds: seeds.branch(0),
            parallel,
            is_draining: false,
            piloted_at: None,
            stray_among: 0,
            many: None,
            retry_at: 0,
            other_work: Work::default(),
        }
    }

    fn lengthen(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault> {
        if let Some(until) = self.parallel.warming {
            let runs = self.parallel.runs() as u64;
            let done = self.work().events;
            let left = self.budget.events.map_or(u64::MAX, |events| events.saturating_sub(done));
            return self.parallel.warm(
                &self.reader,
                workers,
                until,
                (done / runs).max(1024).min(left.div_ceil(runs)),
            );
        }
        // Only precision is looked at after less than a round: a test that is repeated more often
        // passes more often by chance.
        let lacks_only_precision = matches!(self.budget, Budget { runs: None, events: None })
            && self.observables().all(|observable| self.settling(observable) == Settling::Settled)
            && !self.is_draining
            && self.causes.open_doubts().next().is_none();
        self.drop_runs(workers);
        let growth = if lacks_only_precision { shortfall } else { f64::INFINITY };
        let before = self.parallel.length;
        // Even a round that was cut short may have joined slices.
        self.parallel.lengthen(&self.reader, &self.causes, workers, growth)?;
        if self.is_certain && self.parallel.recurrence.has_chosen() {
            self.start_again();
            return Ok(());
        }
        let least_warm = libm::ceil(self.sizes.least_warm / self.parallel.slice).min(64.0) as usize;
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
        Ok(())
    }

    /// Chance has come into it after all, so the full number of runs is needed.
    fn start_again(&mut self) {
        let (Sizes { runs, first_slice, .. }, observables) = (self.sizes, &self.reader.observables);
        self.other_work = Work { runs: 0, ..self.work() };
        self.parallel =
            ParallelRuns::new(runs, observables.count(), first_slice, self.seeds, self.warmup);
        self.diagnosis = Diagnosis::of(&self.parallel.history, &observables.divisors, None, &[]);
        (self.is_certain, self.is_draining) = (false, false);
    }

    fn find_doubts(&mut self, workers: &WorkerPool) {
        let ParallelRuns { recurrence, trends, length, .. } = &self.parallel;
        let mut doubts = recurrence.untried_starts(&self.causes);
        if !self.is_extinct() {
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

    /// All but that of the time.
    fn observables(&self) -> Range<usize> {
        BASE + 1..self.reader.observables.count()
    }

    fn deaths(&self) -> impl Iterator<Item = u64> {
        self.parallel.history.records.iter().filter_map(|record| record.death)
    }

    fn is_extinct(&self) -> bool {
        self.deaths().count() == self.parallel.runs()
    }

    /// The state of an observable, with what is known of the runs as a whole.
    fn settling(&self, observable: usize) -> Settling {
        let own = self.diagnosis.settling[observable];
        match () {
            () if self.is_extinct() => own.max(Settling::Likely),
            // More of the runs may be about to die.
            () if self.deaths().any(|death| death > self.parallel.length / 4) => Settling::Drifting,
            () if self.parallel.length < self.retry_at => own.min(Settling::Short),
            () if self.warmup.is_none() && self.parallel.length < self.sizes.least_length => {
                own.min(Settling::Short)
            }
            () if self.parallel.history.slices < GROWN_SLICES => own.min(Settling::Likely),
            () => own,
        }
    }

    /// Whether the parallel runs has shown how long a run must be. An observable that will not
    /// settle must not hold up the others for ever.
    fn is_ripe(&self) -> bool {
        let mut settled = self.observables().map(|c| self.settling(c) == Settling::Settled);
        let is_late = self.work().cost() >= THOROUGH_EVENTS;
        !self.is_draining
            && self.parallel.length >= self.retry_at
            && if is_late { settled.any(|is| is) } else { settled.all(|is| is) }
    }

    fn is_apart(&self) -> bool {
        self.diagnosis.apart || self.stray_among > 0
    }

    fn needs_many(&self) -> bool {
        match self.budget {
            Budget { runs: Some(runs), events } => {
                events.is_none() && runs > self.parallel.runs() as u64
            }
            Budget { runs: None, .. } => self.is_apart(),
        }
    }

    fn needs_pilots(&self) -> bool {
        let (count, half) = self.sizes.pilots(self.parallel.length);
        let is_due = match self.budget {
            Budget { runs: Some(_), .. } => false,
            Budget { events: Some(events), .. } => {
                self.piloted_at.is_none() && events / 40 >= count * half
            }
            _ => {
                self.piloted_at.is_none_or(|length| self.parallel.length / PILOT_INTERVAL >= length)
            }
        };
        is_due && count > 0 && !self.is_apart() && self.parallel.runs() == self.sizes.runs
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

    fn pilot(&mut self, workers: &WorkerPool) -> Result<(), Fault> {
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
            Err(_) => return Ok(()),
            Ok(found) => self.stray_among = if found { count } else { 0 },
        }
        self.piloted_at = Some(self.parallel.length);
        Ok(())
    }

    fn multiply(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault> {
        let mut many = self.many.take().unwrap_or_else(|| {
            let events =
                self.budget.events.map(|events| events.saturating_sub(self.work().events).max(1));
            let budget = Budget { events, ..self.budget };
            Replications::new(
                Box::new(self.full_experiment()),
                self.population,
                self.other_seeds,
                budget,
                None,
            )
        });
        many.advance(workers, shortfall)?;
        // Only longer runs help an observable that has not settled, so they get their turn.
        let is_owed = many.work().events / 16 > self.parallel.length * self.parallel.runs() as u64
            && self.budget.runs.is_none()
            && (self.observables().any(|c| self.settling(c) < Settling::Likely)
                || self.causes.open_doubts().next().is_some());
        if is_owed || many.is_too_short() {
            self.other_work += many.work();
            self.retry_at = self.parallel.length.saturating_mul(2) - self.parallel.length / 16;
        } else {
            self.many = Some(many);
        }
        Ok(())
    }

    /// The many runs, once they know more than the parallel runs.
    fn successor(&self) -> Option<&Replications> {
        self.many.as_ref().filter(|many| many.tally.runs() > self.parallel.runs() as u64)
    }

    fn parallel_average(&self, observable: usize) -> Average {
        let (history, warm) = (&self.parallel.history, self.diagnosis.warm);
        let divisor = self.reader.observables.divisors[observable];
        let mut average = history.average(observable, divisor, warm, self.diagnosis.apart);
        let widening = self.diagnosis.widening(observable, self.parallel.runs());
        average.deviations.iter_mut().for_each(|deviation| *deviation *= widening);
        if divisor != BASE {
            let passages: f64 =
                history.records.iter().map(|r| r.sum(divisor, warm..history.slices)).sum();
            average.provisional = passages > 0.0 && passages < LEAST_PASSAGES;
            average.trials = average.trials.min(passages);
            if average.provisional && average.pattern == Pattern::Constant {
                average.deviations.clear();
            }
        }
        average
    }
}

impl Estimator for LongRun {
    fn observables(&self) -> &Observables {
        &self.reader.observables
    }

    fn advance(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault> {
        match () {
            () if self.many.is_some() || self.is_ripe() && self.needs_many() => {
                self.multiply(workers, shortfall)
            }
            () if self.is_ripe() && self.needs_pilots() => self.pilot(workers),
            () => self.lengthen(workers, shortfall),
        }
    }

    fn work(&self) -> Work {
        let mut work = Work { scheduled: 0.0, looked_at: 0, ..self.other_work };
        for (age, &round) in self.parallel.rounds.iter().rev().enumerate() {
            work += if age < RECENT_ROUNDS {
                round
            } else {
                Work { scheduled: 0.0, looked_at: 0, ..round }
            };
        }
        self.many.iter().for_each(|many| work += many.work());
        work
    }

    fn is_spent(&self) -> bool {
        let events = self.work().events;
        match (&self.many, self.budget) {
            (Some(many), _) => many.is_spent(),
            (None, Budget { events: Some(most), .. }) => {
                // The next round would overshoot by more than is missing now.
                events >= most - most / 16
            }
            (None, Budget { runs: Some(_), .. }) => {
                let is_long = events >= AMPLE || self.is_extinct();
                is_long && self.is_ripe() && !self.needs_many()
                    || events >= PATIENCE && self.parallel.length / 4 >= self.sizes.least_length
            }
            _ => false,
        }
    }

    fn sample_size(&self) -> SampleSize {
        match self.successor() {
            Some(many) if many.tally.runs() >= self.stray_among => many.sample_size(),
            _ if self.is_apart() || self.needs_pilots() => SampleSize::Young,
            _ if self.work().cost() >= THOROUGH_EVENTS => SampleSize::Thorough,
            _ => SampleSize::Grown,
        }
    }

    fn units(&self) -> Units {
        self.successor().map_or(Units::Batches, Estimator::units)
    }

    fn average(&self, observable: usize) -> Average {
        let mut average = self
            .successor()
            .map_or_else(|| self.parallel_average(observable), |many| many.average(observable));
        match self.settling(observable) {
            Settling::Drifting => average.caveats.push(Caveat::NotSettling),
            Settling::Short => average.caveats.push(Caveat::ShortRuns),
            Settling::Likely => average.provisional |= self.many.is_none(),
            Settling::Settled => {}
        }
        let is_passage = self.reader.observables.divisors[observable] != BASE;
        let found = [
            (self.is_draining, Caveat::Draining),
            (
                self.is_apart() && !self.is_extinct()
                    || self.is_extinct() && average.pattern != Pattern::Constant,
                Caveat::RunsDiffer,
            ),
            (
                self.stray_among > self.successor().map_or(0, |many| many.tally.runs()),
                Caveat::FewRuns,
            ),
            (is_passage && average.value.is_nan() && self.parallel.length > 0, Caveat::NeverSeen),
        ];
        average.caveats.extend(found.iter().filter(|found| found.0).map(|found| found.1));
        average
    }

    fn doubt(&self, source: usize, _: f64) -> Option<Doubt> {
        // Many runs try the start anew.
        self.causes.doubt(source).filter(|doubt| doubt.share.is_none() || self.stray_among == 0)
    }

    fn distribution(&self, sketch: usize, level: f64, alpha: f64) -> (Sketch, f64) {
        if let Some(many) = self.successor() {
            return many.distribution(sketch, level, alpha);
        }
        let (blank, Diagnosis { warm, apart, .. }) =
            (&self.reader.observables.sketches[sketch], &self.diagnosis);
        let parts = self.parallel.history.sketches(sketch, *warm);
        let (all, error) = distribution(blank, &parts, *apart, level, alpha);
        (
            all,
            error
                * self
                    .observables()
                    .map(|observable| self.diagnosis.widening(observable, self.parallel.runs()))
                    .fold(1.0, f64::max),
        )
    }
}
