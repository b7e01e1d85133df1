//! Long-run values, for `steady` and `passage`, by batch means over a few parallel runs.
//!
//! The runs grow until they have settled and are precise. If they settle in different places, many
//! runs of that length take over. [`phase`] has the procedure, and [`settling`], [`recurrence`] and
//! [`trends`] have its tests.

mod fixed_length;
mod history;
mod parallel_runs;
mod phase;
mod pilots;
mod reader;
mod recurrence;
mod rounds;
mod settling;
mod sizes;
mod trends;

use std::ops::Range;

use self::history::distribution;
use self::parallel_runs::ParallelRuns;
use self::phase::Phase;
use self::reader::SliceReader;
use self::settling::{Diagnosis, Settling};
use self::sizes::Sizes;
use super::causes::Causes;
use super::doubt::Doubt;
use super::estimator::{Average, Budget, Estimator, Pattern, SampleSize};
use super::meter::Work;
use super::observables::{BASE, Observables};
use super::replications::Replications;
use super::seeds::Seeds;
use super::standard_error::Units;
use super::workers::WorkerPool;
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;
use crate::interface::sample::Sketch;
use crate::report::results::Caveat;

/// Fewer passages than this give no interval to stop on: most slices would have none.
const LEAST_PASSAGES: f64 = 100.0;

/// The mean length of the event list is taken over so many rounds, which leaves out the warm-up.
const RECENT_ROUNDS: usize = 8;

pub struct LongRun {
    phase: Phase,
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
        let is_certain = causes.spec.has_fixed_delays() && !budget.is_fixed();
        let runs = if is_certain { 2 } else { sizes.runs };
        let parallel = ParallelRuns::new(runs, observables.count(), sizes.first_slice, seeds);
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
            phase: Phase::first(warmup),
            retry_at: 0,
            other_work: Work::default(),
        }
    }

    /// The observables, without the one that holds the elapsed time.
    fn measured(&self) -> Range<usize> {
        BASE + 1..self.reader.observables.count()
    }

    fn deaths(&self) -> impl Iterator<Item = u64> {
        self.parallel.history.records.iter().filter_map(|record| record.death)
    }

    fn is_extinct(&self) -> bool {
        self.deaths().count() == self.parallel.runs()
    }

    fn is_apart(&self) -> bool {
        self.diagnosis.apart || self.stray_among > 0
    }

    fn many(&self) -> Option<&Replications> {
        if let Phase::Replicating(many) = &self.phase { Some(many) } else { None }
    }

    /// The replications, once there are more of them than long runs.
    fn successor(&self) -> Option<&Replications> {
        self.many().filter(|many| many.tally.runs() > self.parallel.runs() as u64)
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
        let last = std::mem::replace(&mut self.phase, Phase::Lengthening);
        self.phase = match self.transition(last) {
            Phase::WarmingUp { until } => self.warm(workers, until)?,
            Phase::Lengthening => self.lengthen(workers, shortfall)?,
            Phase::Piloting => self.pilot(workers)?,
            Phase::Replicating(many) => self.replicate(many, workers, shortfall)?,
        };
        Ok(())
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
        self.many().iter().for_each(|many| work += many.work());
        work
    }

    fn is_spent(&self) -> bool {
        self.has_spent_budget()
    }

    fn sample_size(&self) -> SampleSize {
        self.progress()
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
            Settling::Likely => average.provisional |= self.many().is_none(),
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

    fn causes(&self) -> Option<&Causes> {
        Some(&self.causes)
    }

    fn is_certain(&self) -> bool {
        self.is_certain
    }

    fn length(&self) -> u64 {
        self.parallel.length
    }

    fn distribution(&self, sketch: usize, level: f64, alpha: f64) -> (Sketch, f64) {
        if let Some(many) = self.successor() {
            return many.distribution(sketch, level, alpha);
        }
        let (blank, Diagnosis { warm, apart, .. }) =
            (&self.reader.observables.sketches[sketch], &self.diagnosis);
        let parts = self.parallel.history.sketches(sketch, *warm);
        let (all, error) = distribution(blank, &parts, *apart, level, alpha);
        let widening = |observable| self.diagnosis.widening(observable, self.parallel.runs());
        (all, error * self.measured().map(widening).fold(1.0, f64::max))
    }
}
