//! From a measure to a [`Splitter`] that is ready for it, or to the reason why there is none. Every
//! process of an estimation learns the same, from the same seeds.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::AtomicUsize;

use super::goal::{Goal, Quantity};
use super::importance::Importance;
use super::regimes::{Expected, Finding, Search, singles_out, unseen_share};
use super::scores::Scores;
use super::scout::scout;
use super::selection::Selector;
use super::{Splitter, ratio};
use crate::estimate::causes::Causes;
use crate::estimate::doubt::{Doubt, Subject};
use crate::estimate::estimator::{Budget, Estimator, Pattern, SampleSize};
use crate::estimate::long_run::LongRun;
use crate::estimate::meter::{Stop, Work, WorkMeter};
use crate::estimate::monitor::Task;
use crate::estimate::observables::{Observables, Source};
use crate::estimate::observed::Earning;
use crate::estimate::reading::Reading;
use crate::estimate::replications::{Horizon, Replications};
use crate::estimate::request::Aspect;
use crate::estimate::seeds::{Dice, Seeds};
use crate::estimate::workers::WorkerPool;
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;
use crate::interface::spec::Spec;
use crate::report::options::Options;
use crate::report::results::Caveat;

/// The sections, and those of a model whose main trials take more than so many events to get ready.
const SECTIONS: usize = 128;
const FEW_SECTIONS: usize = 32;
const COSTLY: f64 = 30_000.0;

/// The events that ordinary runs get to settle in, at least.
const PATIENCE: u64 = 1 << 23;

/// The events of the first round of calibration, and of the last.
const FIRST_CALIBRATION: f64 = 4e4;
const LAST_CALIBRATION: f64 = 2e7;

/// Calibration ends once so many events have earned something, and no density has doubled or halved.
const ENOUGH_EARNINGS: f64 = 100.0;

/// An event of splitting takes about as long as so many ordinary ones outside lanes.
const SLOWDOWN: f64 = 6.0;

/// Why a measure is not split.
pub enum Refusal {
    /// Ordinary runs have not settled, or have a doubt that splitting would not lift.
    Unsettled,
    TooLarge,
    NotFound,
    Endless,
    /// The pilot has missed most of what follows a rare step.
    Slighted,
    /// Ordinary runs will do sooner.
    Slower,
    /// The value that runs keep in a second regime.
    Regime(f64),
    Cut,
    Fault(Fault),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Refusal::Unsettled => "ordinary runs do not settle, and splitting starts from them",
            Refusal::TooLarge => "the marking is too large to copy for each trial",
            Refusal::NotFound => {
                "no pilot found a way there; if there is one, `--importance` may help"
            }
            Refusal::Endless => "some trials die, or never come back to the usual markings",
            Refusal::Slighted => "the pilot could not follow what a rare step leads to",
            Refusal::Slower => "ordinary runs are faster",
            Refusal::Regime(_) => "there are two regimes",
            Refusal::Cut | Refusal::Fault(_) => {
                "the time ran out while it was prepared; try a longer `--max-time`"
            }
        })
    }
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Refusal {
        match stop {
            Stop::Fault(fault) => Refusal::Fault(fault),
            Stop::Long => Refusal::Endless,
            Stop::Cut(_) => Refusal::Cut,
        }
    }
}

pub struct Learner<'a> {
    pub spec: &'static Spec,
    pub workers: &'a WorkerPool<'a>,
    pub options: &'a Options,
    pub seeds: Seeds,
    /// All that it has simulated, unless a splitter has taken that over.
    pub work: Work,
}

impl Learner<'_> {
    /// `spent` is the events of ordinary runs so far, and `rival` the events that they would need.
    pub fn learn(
        &mut self,
        source: &Source,
        budget: Budget,
        spent: u64,
        rival: f64,
    ) -> Result<Splitter, Refusal> {
        let (earning, span) = source.observed.earning().expect("it can be split");
        let mut observables = Observables::new();
        observables.source(source.observed, source.bounds);
        let witness = self.witness(&observables, span.is_none(), spent.max(PATIENCE))?;
        self.workers.monitor.set_task(Task::Learning);
        let quantities =
            vec![Quantity { earning, baseline: baseline(self.spec, source, &*witness) }];
        let goal = self.goal(quantities, &*witness, source);
        let learnt = self.alone(false, |this, meter| this.importance(&goal, &*witness, meter));
        if self.workers.agreed_cut().is_some() {
            return Err(Refusal::Cut);
        }
        let cost = match span {
            Some(_) => witness.work().events as f64 / witness.work().runs as f64,
            None => goal.warm_events as f64,
        };
        let sections = if cost > COSTLY { FEW_SECTIONS } else { SECTIONS };
        let mut splitter = Splitter {
            observables,
            goal,
            importance: learnt?,
            seeds: self.seeds.branch(2),
            budget,
            mains: (0..sections).map(|_| None).collect(),
            rounds: Vec::new(),
            tally: Default::default(),
            started: 0,
            units: 0,
            unit_cost: f64::INFINITY,
            is_unfinished: false,
            work: Work::default(),
            overhead: Work::default(),
        };
        let variance = self.calibrate(&mut splitter);
        self.work += std::mem::take(&mut splitter.work);
        let needed = variance? * 4.0 / (self.options.precision * self.options.precision);
        let slowdown = SLOWDOWN * if self.workers.prepared.has_lanes() { 4.0 } else { 1.0 };
        if rival.is_finite() && needed * slowdown > rival {
            return Err(Refusal::Slower);
        }
        splitter.overhead = std::mem::take(&mut self.work);
        Ok(splitter)
    }

    /// Looks for what the long runs of `estimator` have missed, with a pilot of about `events`. The
    /// answer is by source.
    pub fn search(&mut self, estimator: &dyn Estimator, events: u64) -> Vec<Option<Finding>> {
        self.workers.monitor.set_task(Task::Searching);
        let sources = &estimator.observables().sources;
        let known = |(number, source): (usize, &Source)| {
            let (earning, _) = source.observed.earning()?;
            let expected = self.expected(estimator, number, 0.0);
            expected
                .value
                .is_finite()
                .then_some((number, (Quantity { earning, baseline: 0.0 }, expected)))
        };
        let (numbers, (quantities, expected)): (Vec<_>, (Vec<_>, Vec<_>)) =
            sources.iter().enumerate().filter_map(known).unzip();
        let Some(&first) = numbers.first() else { return vec![None; sources.len()] };
        let goal = self.goal(quantities, estimator, &sources[first]);
        let found = self.alone(true, |this, meter| {
            let (mut dice, causes) = (Dice::new(this.seeds.of_run(0)), estimator.causes()?);
            let scout = scout(&goal, causes, &mut dice, meter).ok()??;
            let search = Search { scout: &scout, expected: &expected, length: estimator.length() };
            search.run(&goal, events, &mut dice, meter).ok()
        });
        let found = found.unwrap_or_default();
        // A passage has no value in a cell, and is taken to change with the regime.
        let regime = found.iter().any(|it| matches!(it, Some(Finding::Regime(_))));
        let mut findings = vec![regime.then_some(Finding::Regime(f64::NAN)); sources.len()];
        numbers.into_iter().zip(found).for_each(|(number, finding)| findings[number] = finding);
        findings
    }

    /// The same for runs up to a time. A marking that they have missed can weigh only through a reward
    /// that singles it out, so the others cost nothing.
    pub fn search_spans(&mut self, runs: &dyn Estimator, events: u64) -> Vec<Option<Finding>> {
        self.workers.monitor.set_task(Task::Searching);
        let sources = &runs.observables().sources;
        let mut latest = BTreeMap::new();
        for (number, source) in sources.iter().enumerate() {
            let Some((reward, _)) = source.observed.reward() else { continue };
            let Expected { value, half_width, .. } = self.expected(runs, number, 0.0);
            let reach = (source.bounds.1 - value).max(value - source.bounds.0);
            if value != 0.0
                && reach > half_width * runs.work().runs as f64
                && singles_out(self.spec, reward)
            {
                let known = latest.entry(reward).or_insert(number);
                if source.observed.horizon() > sources[*known].observed.horizon() {
                    *known = number;
                }
            }
        }
        let mut findings = vec![None; sources.len()];
        for (&reward, &number) in &latest {
            let Some((earning, _)) = sources[number].observed.earning() else { continue };
            let goal = self.goal(vec![Quantity { earning, baseline: 0.0 }], runs, &sources[number]);
            let share = self.alone(true, |this, meter| {
                let mut dice = Dice::new(this.seeds.of_run(reward.0.into()));
                let scout = scout(&goal, runs.causes()?, &mut dice, meter).ok()??;
                let events = events / latest.len() as u64;
                unseen_share(&goal, &scout, runs.work().runs, events, dice, meter).ok()
            });
            let has_reward = |&(_, source): &(usize, &Source)| {
                source.observed.reward().is_some_and(|it| it.0 == reward)
            };
            for (number, _) in sources.iter().enumerate().filter(has_reward) {
                let Expected { value, half_width, .. } = self.expected(runs, number, 0.0);
                let shift = share.map(|share| share * value).filter(|it| it.abs() > half_width);
                findings[number] = shift.map(|_| Finding::Excursions);
            }
        }
        findings
    }

    /// Does work that is not shared with other threads or processes.
    fn alone<T>(
        &mut self,
        ignores_clock: bool,
        work: impl FnOnce(&Self, &mut WorkMeter) -> T,
    ) -> T {
        let never = AtomicUsize::new(usize::MAX);
        let mut meter = WorkMeter::new(self.workers, 0, &never);
        meter.ignores_clock = ignores_clock;
        let result = work(self, &mut meter);
        self.work += meter.work;
        result
    }

    fn goal(&self, quantities: Vec<Quantity>, runs: &dyn Estimator, source: &Source) -> Goal {
        let (earning, span) = source.observed.earning().expect("it can be split");
        let warm_time = self.options.warmup.filter(|_| !matches!(earning, Earning::Hit(_)));
        Goal { spec: self.spec, quantities, span, warm_time, warm_events: runs.length() / 4 }
    }

    fn expected(&self, runs: &dyn Estimator, source: usize, baseline: f64) -> Expected {
        let Reading { value, low, high, .. } =
            Reading::of(runs, source, Aspect::Mean, 0.05, self.spec);
        let half_width = Some((high - low) / 2.0).filter(|it| it.is_finite()).unwrap_or(0.0);
        let half_width = half_width.max(1e-9 * value.abs());
        let Work { events, runs: count, .. } = runs.work();
        let expected =
            Expected { value: value - baseline, half_width, events: events as f64, time: None };
        match runs.observables().sources[source].observed.earning() {
            // What is earned is hits, at one over the mean time.
            Some((Earning::Hit(_), None)) => Expected {
                value: 1.0 / value,
                half_width: half_width / value / value,
                time: Some(value * count as f64),
                ..expected
            },
            _ => expected,
        }
    }

    /// Ordinary runs for one source, made until only rare steps are left in doubt. They show the
    /// warm-up, and whatever is too slow for splitting to help.
    fn witness(
        &mut self,
        observables: &Observables,
        is_long: bool,
        patience: u64,
    ) -> Result<Box<dyn Estimator>, Refusal> {
        let (spec, population) = (self.spec, self.workers.prepared.population());
        let blank = Accumulator::new(spec.rewards.len(), spec.conditions.len());
        let (own, causes) = (observables.clone(), Causes::new(spec, observables));
        let (seeds, budget, warmup) =
            (self.seeds.branch(0), Budget::default(), self.options.warmup);
        let mut runs: Box<dyn Estimator> = if is_long {
            Box::new(LongRun::new(own, blank, causes, population, seeds, budget, warmup))
        } else {
            let horizon = Box::new(Horizon::new(own, blank));
            Box::new(Replications::new(horizon, population, seeds, budget, Some(causes)))
        };
        let outcome = loop {
            if runs.advance(self.workers, 2.0).is_err() || runs.is_spent() {
                break Err(Refusal::Unsettled);
            }
            let average = runs.average(observables.sources[0].mean);
            let is_rare = |doubt: &Doubt| doubt.caveat() == Caveat::RareStep;
            match () {
                () if self.workers.agreed_cut().is_some() => break Err(Refusal::Cut),
                () if runs.sample_size() > SampleSize::TooSmall
                    && average.caveats.is_empty()
                    && !average.provisional
                    && runs.causes().is_some_and(|it| it.all_doubts().iter().all(is_rare)) =>
                {
                    break Ok(());
                }
                () if runs.work().cost() > patience => break Err(Refusal::Unsettled),
                () => {}
            }
        };
        self.work += runs.work();
        outcome.map(|()| runs)
    }

    fn importance(
        &self,
        goal: &Goal,
        witness: &dyn Estimator,
        meter: &mut WorkMeter,
    ) -> Result<Importance, Refusal> {
        let (causes, mut dice) =
            (witness.causes().expect("it has"), Dice::new(self.seeds.of_run(1)));
        let scout = scout(goal, causes, &mut dice, meter)?.ok_or(Refusal::TooLarge)?;
        let mut selector = Selector { goal, scout: &scout, dice: &mut dice, meter };
        let (pilot, solution) = selector.select()?.ok_or(Refusal::NotFound)?;
        let step_of = |doubt: &Doubt| match doubt.subject {
            Subject::Rare { step, .. } | Subject::RareInPart { step, .. } => {
                pilot.after[step.index()].is_some().then_some(step)
            }
            _ => None,
        };
        let steps: Option<Vec<_>> = causes.all_doubts().iter().map(step_of).collect();
        let steps = steps.ok_or(Refusal::Unsettled)?;
        if let (None, Earning::Reward(_)) = (goal.span, goal.quantities[0].earning) {
            let expected = &[self.expected(witness, 0, goal.quantities[0].baseline)];
            let (search, mut found) =
                (Search { scout: &scout, expected, length: witness.length() }, [None]);
            search.examine(&pilot, &solution, &mut found, meter)?;
            if let [Some(Finding::Regime(value))] = found {
                return Err(Refusal::Regime(value));
            }
            // Where ordinary runs earn something, a step that was lost would not show in the interval.
            for step in steps.into_iter().filter(|_| expected[0].value != 0.0) {
                if search.slights(&pilot, &solution, step, meter)? {
                    return Err(Refusal::Slighted);
                }
            }
        }
        let tolerance = self.options.precision.clamp(1e-4, 0.04) / 4.0;
        let scores = Scores::of(&pilot, &solution, tolerance).ok_or(Refusal::NotFound)?;
        Ok(Importance::new(&pilot, &scores, scout.size))
    }

    /// Makes rounds that enter no estimate until the densities stand. It gives the relative variance
    /// of the last, times its events.
    fn calibrate(&self, splitter: &mut Splitter) -> Result<f64, Refusal> {
        let sections = splitter.mains.len() as f64;
        let (mut events, mut units) = (FIRST_CALIBRATION, 1);
        loop {
            let (round, tally) =
                splitter.round(self.workers, units, (16.0 * events / sections) as u64)?;
            if self.workers.agreed_cut().is_some() {
                return Err(Refusal::Cut);
            }
            // The first rounds only show what a unit costs.
            if tally.events as f64 >= events / 2.0 {
                let change = splitter.importance.calibrate(&tally);
                if change <= 1.0 && tally.earnings >= ENOUGH_EARNINGS || events >= LAST_CALIBRATION
                {
                    let (value, deviations) = ratio(&[round]);
                    let variance: f64 =
                        deviations.iter().map(|it| (it / value) * (it / value)).sum();
                    let has_earned = tally.earnings > 0.0;
                    return has_earned
                        .then_some(variance * tally.events as f64)
                        .ok_or(Refusal::NotFound);
                }
                events *= 2.0;
            }
            units = (libm::ceil(events / splitter.unit_cost) as u64).min(8 * units);
        }
    }
}

/// The rate that a reward usually has, if it seldom has another.
fn baseline(spec: &Spec, source: &Source, runs: &dyn Estimator) -> f64 {
    let Some((reward, factor)) = source.observed.reward() else { return 0.0 };
    let (reward, average) =
        (spec.rewards[reward.index()], runs.average(runs.observables().sources[0].mean));
    let (usual, (low, high)) = (average.value / factor, reward.rate_bounds);
    let nearest = if usual - low < high - usual { low } else { high };
    match () {
        () if reward.has_impulses || !usual.is_finite() => 0.0,
        () if (usual - nearest).abs() < 0.1 * usual.abs() => nearest,
        () if average.pattern == Pattern::Constant => {
            crate::interface::number::significant(usual, 10)
        }
        () => 0.0,
    }
}
