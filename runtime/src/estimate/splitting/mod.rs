//! Importance splitting for one rare or rarely moved measure, with a learnt importance function.
//!
//! [`learning`] goes from ordinary runs to an [`Importance`]: a [`scout`] finds the usual states,
//! [`selection`] chooses the cells, a [`pilot`] learns a chain over them, and [`scores`] solves it.
//! Then [`trees`] of trials give the estimate. An observation is a whole *section*: one long main
//! trial, or many short ones, with all their retrials.

mod branching;
mod cell;
mod chain;
mod features;
mod goal;
mod importance;
mod learning;
mod partition;
mod pilot;
mod regimes;
mod scores;
mod scout;
mod selection;
mod trees;

pub use self::learning::{Learner, Refusal};
pub use self::regimes::Finding;

use self::goal::Goal;
use self::importance::Importance;
use self::trees::{Standing, Tally, Walk};
use super::doubt::Doubt;
use super::estimator::{Average, Budget, Estimator, Pattern, ROUNDING, SampleSize};
use super::meter::{Stop, Work};
use super::monitor::Task;
use super::observables::Observables;
use super::observed::Earning;
use super::seeds::{Dice, Seeds};
use super::standard_error::Units;
use super::threads::Deal;
use super::workers::WorkerPool;
use crate::interface::fault::Fault;
use crate::interface::sample::Sketch;
use crate::interface::trial::Trial;
use crate::report::results::Caveat;

/// The most events in a round, since the clock may cut one off.
const LONGEST_ROUND: f64 = 8e6;

/// No interval is stopped on before this share of the sections has earned something.
const MOST_SECTIONS: f64 = 0.9;

/// The value is not trusted if this share of it came in ways that the pilot did not foresee.
/// Nor is it if it is this many times what the pilot's chain gave.
const UNFORESEEN: f64 = 0.25;
const SURPRISE: f64 = 16.0;

/// The halves of the long runs disagree by so many standard errors once in 15,000 tests.
const DISAGREEMENT: f64 = 4.0;

pub struct Splitter {
    observables: Observables,
    goal: Goal,
    importance: Importance,
    seeds: Seeds,
    budget: Budget,
    /// By section: its main trial, once the process that has the section has made it.
    mains: Vec<Option<(Box<dyn Trial>, Standing)>>,
    /// The rounds that count, and the sum of their tallies.
    rounds: Vec<Round>,
    tally: Tally,
    /// All rounds so far, which each have seeds of their own.
    started: u64,
    /// The size of the last round, and the events that one unit of it took in all sections together.
    units: u64,
    unit_cost: f64,
    /// A tree was given up, so the value lacks a part.
    is_unfinished: bool,
    work: Work,
    /// What learning took.
    overhead: Work,
}

struct Round {
    /// The runs of each section, or the events of its main trial.
    units: u64,
    /// By section: the numerator and the denominator of the value.
    sums: Vec<[f64; 2]>,
}

impl Splitter {
    /// Makes a round of `units`, in which a section is thinned after `allowance` events.
    fn round(
        &mut self,
        workers: &WorkerPool,
        units: u64,
        allowance: u64,
    ) -> Result<(Round, Tally), Stop> {
        let (goal, importance, seeds) =
            (&self.goal, &self.importance, self.seeds.branch(self.started));
        let cost = self.unit_cost * units as f64;
        let sections = self.mains.iter_mut().zip(0..).collect();
        let round = workers.round(sections, Deal::InOrder, cost, |(main, number), meter| {
            let mut dice = Dice::new(seeds.of_run(number));
            let mut work = || {
                if main.is_none() {
                    meter.work.runs += u64::from(goal.span.is_none());
                    let trial = match goal.span {
                        Some(_) => goal.trial(workers.prepared),
                        None => goal.warmed(&mut dice, meter)?,
                    };
                    *main = Some((trial, Standing::MAIN));
                }
                let (trial, standing) = main.as_mut().expect("it was just made");
                let mut walk = Walk::new(goal, importance, allowance, dice.branch(), meter);
                for _ in 0..units {
                    if goal.span.is_some() {
                        walk.replicate(&mut **trial)?;
                    } else {
                        *standing = walk.main_event(&mut **trial, *standing)?.ok_or(Stop::Long)?;
                    }
                }
                Ok(walk.tally)
            };
            work().map_or_else(|stop| (Tally::default(), Err(stop)), |tally| (tally, Ok(())))
        });
        self.started += 1;
        self.work += round.work;
        if let Some(stop) = round.stop {
            return Err(stop);
        }
        let sums = |tally: &Tally| match (goal.span, goal.quantities[0].earning) {
            (Some(_), _) => [tally.earned, units as f64],
            (None, Earning::Hit(_)) => [tally.time, tally.earned],
            (None, _) => [tally.earned, tally.time],
        };
        let mut all = Tally::default();
        round.outputs.iter().for_each(|tally| all.absorb(tally));
        (self.units, self.unit_cost) = (units, all.events as f64 / units as f64);
        Ok((Round { units, sums: round.outputs.iter().map(sums).collect() }, all))
    }

    fn done(&self) -> u64 {
        self.rounds.iter().map(|round| round.units).sum()
    }

    /// A pilot that is far off has missed much of the way, and the trials that it guides may have too.
    fn is_unforeseen(&self) -> bool {
        let runs = (self.done() * self.mains.len() as u64) as f64;
        let Tally { magnitude, unforeseen, time, .. } = self.tally;
        let found = magnitude / if self.goal.span.is_some() { runs } else { time };
        unforeseen > UNFORESEEN * magnitude || found > SURPRISE * self.importance.prediction
    }

    /// Whether the two halves of the long runs agree: in their means, and in that no section keeps to
    /// one side of them.
    fn has_settled(&self) -> bool {
        let (mut sum, half) = (0, self.done() / 2);
        let middle = self.rounds.iter().take_while(|round| {
            sum += round.units;
            sum <= half
        });
        let (first, second) = self.rounds.split_at(middle.count().clamp(1, self.rounds.len() - 1));
        let [(a, of_a), (b, of_b)] = [first, second].map(ratio);
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x / a * y / a).sum::<f64>();
        let (variance_a, variance_b) = (dot(&of_a, &of_a), dot(&of_b, &of_b));
        let correlation = dot(&of_a, &of_b) / libm::sqrt(variance_a * variance_b);
        let drift = (b / a - 1.0).abs() / libm::sqrt(variance_a + variance_b + ROUNDING * ROUNDING);
        !(drift > DISAGREEMENT || correlation * libm::sqrt(of_a.len() as f64) > DISAGREEMENT)
    }
}

/// The ratio over some rounds, and what each section adds to its error.
fn ratio(rounds: &[Round]) -> (f64, Vec<f64>) {
    let mut sums = vec![[0.0; 2]; rounds.first().map_or(0, |round| round.sums.len())];
    for round in rounds {
        for (sum, [above, below]) in sums.iter_mut().zip(&round.sums) {
            *sum = [sum[0] + above, sum[1] + below];
        }
    }
    let [above, below] = [0, 1].map(|part| sums.iter().map(|sum| sum[part]).sum::<f64>());
    let value = above / below;
    (value, sums.iter().map(|sum| (sum[0] - value * sum[1]) / below).collect())
}

impl Estimator for Splitter {
    fn observables(&self) -> &Observables {
        &self.observables
    }

    fn advance(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault> {
        workers.monitor.set_task(Task::Splitting);
        let done = self.done();
        let wish = if done == 0 {
            self.units as f64
        } else {
            done as f64 * (shortfall - 1.0).clamp(0.2, 1.0)
        };
        let events_left = self.budget.events.map(|it| it.saturating_sub(self.work.events) as f64);
        let affordable = events_left.unwrap_or(f64::INFINITY).min(LONGEST_ROUND) / self.unit_cost;
        let runs = self.budget.runs.filter(|_| self.goal.span.is_some());
        let runs_left = runs.map_or(u64::MAX, |it| it.div_ceil(self.mains.len() as u64) - done);
        match self.round(workers, (wish.min(affordable) as u64).min(runs_left).max(1), u64::MAX) {
            Ok((round, tally)) => {
                self.rounds.push(round);
                self.tally.absorb(&tally);
            }
            Err(Stop::Fault(fault)) => return Err(fault),
            Err(Stop::Long) => self.is_unfinished = true,
            Err(Stop::Cut(_)) => {}
        }
        Ok(())
    }

    fn work(&self) -> Work {
        let mut work = self.work;
        work += self.overhead;
        work
    }

    fn is_spent(&self) -> bool {
        // As for ordinary long runs, a number of runs says nothing of their length.
        let has_runs = |runs| match self.goal.span {
            Some(_) => self.done() * self.mains.len() as u64 >= runs,
            None => self.rounds.len() >= 4,
        };
        self.is_unfinished
            || self.budget.runs.is_some_and(has_runs)
            || self.budget.events.is_some_and(|events| self.work.events >= events - events / 16)
    }

    fn sample_size(&self) -> SampleSize {
        match self.rounds.len() {
            ..2 => SampleSize::TooSmall,
            2..8 => SampleSize::Minimum,
            8.. => SampleSize::Thorough,
        }
    }

    fn units(&self) -> Units {
        Units::Sections { effective: self.mains.len() as f64 }
    }

    fn average(&self, _: usize) -> Average {
        let source = &self.observables.sources[0];
        let (scale, baseline) = source.observed.scaling(self.goal.quantities[0].baseline);
        let (value, mut deviations) = ratio(&self.rounds);
        let is_constant = deviations.iter().all(|it| it.abs() <= ROUNDING * value.abs());
        deviations.iter_mut().for_each(|deviation| *deviation *= scale);
        let has_earned =
            |&section: &usize| self.rounds.iter().any(|it| !it.sums[section].contains(&0.0));
        let is_sparse = ((0..self.mains.len()).filter(has_earned).count() as f64)
            < MOST_SECTIONS * self.mains.len() as f64;
        let is_long = self.goal.span.is_none() && self.rounds.len() > 1;
        let caveats = [
            (true, Caveat::Split),
            (is_sparse, Caveat::FewRuns),
            (self.is_unfinished, Caveat::Unfinished),
            (self.is_unforeseen(), Caveat::Unforeseen),
            (is_long && !is_sparse && !self.has_settled(), Caveat::ShortRuns),
        ];
        Average {
            value: baseline + scale * value,
            deviations,
            pattern: if is_constant { Pattern::Constant } else { Pattern::Varied },
            trials: (self.done() * self.mains.len() as u64) as f64,
            caveats: caveats.iter().filter(|it| it.0).map(|it| it.1).collect(),
            baseline,
            ..Average::empty()
        }
    }

    fn doubt(&self, _: usize, _: f64) -> Option<Doubt> {
        None
    }

    fn distribution(&self, _: usize, _: f64, _: f64) -> (Sketch, f64) {
        unreachable!("only means are split")
    }
}
