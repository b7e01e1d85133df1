//! Tests whether every step that is still possible has recurred often enough in the long runs.
//!
//! Only the later part of the runs counts, so that a step of the start-up phase draws no doubt once
//! it lies far enough back, and one that has become rare since then does.

use std::collections::VecDeque;

use crate::estimate::causes::Causes;
use crate::estimate::doubt::{Doubt, Exposure, OFTEN_ENOUGH, Odds, Subject};
use crate::interface::accumulator::{Evidence, Watchlist};
use crate::interface::spec::StepIndex;

/// The evidence is that from after this fraction of the runs.
const JUDGED_FROM: u64 = 8;

/// A step is watched again before its evidence is too old.
const WATCHED_FROM: u64 = 4;

/// Runs whose counts of a step vary less than this share of what chance gives are in step with
/// each other. Fewer than [`DISPERSION_RUNS`] cannot show that they are not.
const LEAST_DISPERSION: f64 = 0.75;
const DISPERSION_RUNS: usize = 8;

/// A step that came in nearly all of this many slices or more comes round about as fast as a slice,
/// and need not be counted further.
const ROW: f64 = 8.0;
const NEARLY_ALL: f64 = 0.9;

/// The runs must be this many times as long as the mean age of an activity's clocks. A fixed delay
/// has then come round four times, and the count of its cycles takes over.
const AGES: f64 = 8.0;

/// The ages of a clock that is always stopped in time level off. Those of one that is on its way
/// double with the length of the runs.
const AGEING: f64 = 1.5;

/// Pilot runs find the outcome of a choice at the start that is likelier than this.
const PILOTED_CHANCE: f64 = 1e-3;

struct Round {
    /// The length of the runs when it began, and its slices.
    start: u64,
    slices: u64,
    watched: Watchlist,
    evidence: Evidence,
    /// By run and step: the slices in which it happened.
    counts: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Recurrence {
    rounds: VecDeque<Round>,
    /// Of the rounds that are too old for the window.
    earlier: Evidence,
    /// The latest round in which clocks were inspected. Its time is that of one run.
    clocks: Evidence,
    /// The time that all runs have lasted together.
    time: f64,
}

/// How often a step happened in some rounds.
enum Frequency {
    Often,
    Seldom,
    /// In only so many slices of each run, at like times in all.
    FewCycles(f64),
}

impl Recurrence {
    /// Takes a round of `slices`, with the evidence of each run.
    pub fn push(&mut self, start: u64, slices: u64, watched: Watchlist, runs: &[Evidence]) {
        let mut evidence = Evidence::default();
        runs.iter().for_each(|run| evidence.absorb(run));
        self.time = evidence.time;
        if evidence.inspections > 0 {
            self.clocks = Evidence { time: evidence.time / runs.len() as f64, ..evidence.clone() };
        }
        let counts = runs.iter().map(|run| run.steps.iter().map(|it| it.trials as u8).collect());
        self.rounds.push_back(Round { start, slices, watched, evidence, counts: counts.collect() });
        while self.rounds.front().is_some_and(|first| first.start < start / JUDGED_FROM) {
            self.rounds.pop_front().into_iter().for_each(|old| self.earlier.absorb(&old.evidence));
        }
    }

    pub fn has_chosen(&self) -> bool {
        self.rounds.back().is_some_and(|round| round.evidence.has_chosen)
    }

    /// The time that each of so many runs has lasted.
    pub fn time_of_each(&self) -> f64 {
        self.time / self.runs() as f64
    }

    fn runs(&self) -> usize {
        self.rounds.back().map_or(1, |round| round.counts.len())
    }

    fn since(&self, start: u64) -> impl Iterator<Item = &Round> + Clone {
        self.rounds.iter().filter(move |round| round.start >= start)
    }

    fn evidence_of<'a>(rounds: impl Iterator<Item = &'a Round>) -> Evidence {
        let mut evidence = Evidence::default();
        rounds.for_each(|round| evidence.absorb(&round.evidence));
        evidence
    }

    fn frequency(&self, step: StepIndex, start: u64) -> Frequency {
        let rounds = || self.since(start).filter(|round| round.watched.has(step));
        let count = |run: usize| {
            let counts = rounds().filter_map(|round| round.counts[run].get(step.index()));
            counts.map(|&count| f64::from(count)).sum::<f64>()
        };
        let counts: Vec<f64> = (0..self.runs()).map(count).collect();
        let (total, runs) = (counts.iter().sum::<f64>(), counts.len() as f64);
        let (mean, slices) = (total / runs, rounds().map(|round| round.slices).sum::<u64>() as f64);
        let variance = counts.iter().map(|n| (n - mean) * (n - mean)).sum::<f64>() / (runs - 1.0);
        let is_in_step = counts.len() < DISPERSION_RUNS
            || variance <= LEAST_DISPERSION * mean * (1.0 - mean / slices);
        match () {
            () if total < OFTEN_ENOUGH as f64 => Frequency::Seldom,
            () if slices >= ROW && mean >= NEARLY_ALL * slices => Frequency::Often,
            () if is_in_step && mean < OFTEN_ENOUGH as f64 => Frequency::FewCycles(mean),
            () => Frequency::Often,
        }
    }

    /// The steps to count in the next round of runs of this length.
    pub fn watchlist(&self, causes: &Causes, length: u64) -> Watchlist {
        let is_open = |step, from| !matches!(self.frequency(step, length / from), Frequency::Often);
        let is_rare =
            |step| matches!(self.frequency(step, length / JUDGED_FROM), Frequency::Seldom);
        Watchlist::new(causes.spec, causes.is_uneven() || causes.steps().any(is_rare), |step| {
            causes.has(step) && (is_open(step, WATCHED_FROM) || is_open(step, JUDGED_FROM))
        })
    }

    pub fn doubts(&self, causes: &Causes, length: u64) -> Vec<Doubt> {
        let start = length / JUDGED_FROM;
        let window = Recurrence::evidence_of(self.since(start));
        let older = Recurrence::evidence_of(self.since(start).filter(|it| it.start < length / 2));
        let exposure = Exposure { time: self.time, events: length as f64 * self.runs() as f64 };
        let in_each_run = |subject, time| Doubt { subject, time, share: None, events: None };
        let doubt = |step| {
            let (seen, clocks) = (window.of(step), self.clocks.of(step));
            let rare = Doubt::of_step(causes.spec, step, &window, exposure);
            let is_old = AGES * clocks.age > self.clocks.time * clocks.clocks;
            let is_ageing = seen.trials == 0 && seen.oldest > AGEING * older.of(step).oldest;
            match self.frequency(step, start) {
                Frequency::FewCycles(cycles) => {
                    Some(in_each_run(Subject::Cycle { step, cycles }, self.time_of_each()))
                }
                _ if is_old || is_ageing => {
                    let seen = if is_old { clocks } else { seen };
                    let delay = seen.delay / seen.clocks;
                    Some(in_each_run(Subject::Clock { step, delay }, self.time_of_each()))
                }
                _ => rare,
            }
        };
        causes.steps().filter_map(doubt).collect()
    }

    /// The choices that are made only at the start, and never went a way that is too unlikely for
    /// pilot runs to find. Longer runs do not help with those.
    pub fn untried_starts(&self, causes: &Causes) -> Vec<Doubt> {
        let later = Recurrence::evidence_of(self.rounds.iter());
        let doubt = |step| {
            let (seen, later) = (self.earlier.of(step), later.of(step));
            let chance = seen.chance / seen.choices;
            let is_untried = seen.trials + later.trials == 0 && later.choices == 0.0;
            let odds = Odds::Probability(chance);
            (is_untried && chance < PILOTED_CHANCE).then_some(Doubt {
                subject: Subject::Rare { step, trials: 0, odds, needed: None },
                time: self.time,
                share: Some(chance),
                events: Some(f64::INFINITY),
            })
        };
        causes.steps().filter_map(doubt).collect()
    }
}
