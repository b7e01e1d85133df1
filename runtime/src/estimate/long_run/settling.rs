//! Tests whether long runs have forgotten their start, and whether they agree: t tests for initial
//! bias, the lag-one correlation of batches, and an analysis of variance between runs.

use std::f64::consts::SQRT_2;

use super::history::{History, Record};
use crate::estimate::critical;
use crate::estimate::standard_error::{BATCHES, MANY_RUNS};

/// With half of them discarded, fewer slices would leave a batch empty.
const LEAST_SLICES: usize = 16;

/// The chance that a test of drift fails in some observable though all have settled. A false
/// failure costs a round of work, and the tests are repeated after each.
const ALPHA: f64 = 0.01;
/// A drift below this share of the value is rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// The correlation that neighbouring slices may have, beside chance. A batch of four or more then
/// has about a quarter of it, which the standard error allows for.
const SLICE_CORRELATION: f64 = 0.2;

/// Batches that are correlated beyond this understate the variance by more than a third, so the
/// runs are too short.
const BATCH_CORRELATION: f64 = 0.3;

/// Runs are apart when they vary this many times more than their batches explain. The correlation
/// that is allowed above gives a ratio of about 2.
const APART_RATIO: f64 = 6.0;

/// The normal score that this ratio needs. Chance gives it once in 300,000 tests, and a false
/// finding costs a thousand runs.
const APART_SCORE: f64 = 4.5;

/// Runs with correlated batches may vary that much without being apart: a random walk gives about
/// 14. Beyond this ratio they count as apart all the same.
const PLAINLY_APART_RATIO: f64 = 40.0;

/// Batches count as correlated from this normal score.
const CORRELATED_SCORE: f64 = 2.0;

/// The chance that some interval is widened though no run has a long memory. It can be large, as
/// that costs only width.
const MEMORY_ALPHA: f64 = 0.05;

/// The widening grows from nothing to its full size as the score rises by this much, so that no
/// single round flips it.
const MEMORY_RAMP: f64 = 1.5;

/// The doublings of the runs over which a finding of memory fades: eight rounds, in any of
/// which it could show again.
const LEAST_FADING: f64 = 2.0;

/// A memory that has shown through this many doublings is not the trace of one time constant, whose
/// signs are gone by the time the runs are 64 times as long.
const EVERY_SCALE: f64 = 6.0;

/// Runs with a long memory must be this many times as long as the drift that shows in them, so that
/// four octaves of it are in view.
const SLOW_SPAN: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Settling {
    Drifting,
    /// Even the batches are correlated.
    Short,
    /// Nothing is clearly wrong, but the margins are thin.
    Likely,
    Settled,
}

#[derive(Clone, Debug)]
pub struct Diagnosis {
    /// The slices to discard.
    pub warm: usize,
    /// By observable.
    pub settling: Vec<Settling>,
    pub apart: bool,
    /// By observable.
    pub memory: Vec<Memory>,
}

/// The finding that the runs remember their start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// From 0 to 1: how sure it is.
    strength: f64,
    /// The doublings of the runs through which it has lasted.
    span: f64,
    /// The bias that is left if the drift fades as a power of time, in standard errors.
    bias: f64,
}

impl Memory {
    /// What still counts once the runs have doubled so often. It fades slowly, lest they stop just
    /// when it happens not to show. A memory that has shown at length after length is that of a
    /// model which changes on every scale of time, so it takes as long again to fade.
    fn faded(self, doublings: f64) -> Memory {
        let fading = if self.span < EVERY_SCALE { LEAST_FADING } else { self.span };
        match self.strength - doublings / fading {
            ..=0.0 => Memory::default(),
            strength => Memory { strength, span: self.span + doublings, ..self },
        }
    }
}

impl Diagnosis {
    /// `least_warm` is the warm-up that must go in any case, or `None` if it has gone already.
    /// `earlier` is what still counts of the memory that was found before.
    pub fn of(
        history: &History,
        divisors: &[usize],
        least_warm: Option<usize>,
        earlier: &[Memory],
    ) -> Diagnosis {
        let most_warm = 1 << history.slices.max(1).ilog2() >> 1;
        let deaths = history.records.iter().any(|record| record.death.is_some());
        if history.slices < LEAST_SLICES {
            let warm = least_warm.map_or(0, |_| most_warm);
            return Diagnosis {
                warm,
                settling: vec![Settling::Short; divisors.len()],
                apart: deaths,
                memory: vec![Memory::default(); divisors.len()],
            };
        }
        let alpha = ALPHA / (divisors.len() - 1) as f64;
        let table =
            |observable: usize, warm| Table::new(history, observable, divisors[observable], warm);
        let settled_after = |observable| match least_warm {
            None => Some(0).filter(|_| !table(observable, 0).halves_differ(alpha)),
            Some(_) => (0..=most_warm.ilog2())
                .map(|power| 1 << power)
                .find(|&warm| !table(observable, warm).drifts(alpha)),
        };
        let needs: Vec<Option<usize>> = (0..divisors.len()).map(settled_after).collect();
        // What a test no longer sees may still bias the mean, so twice as much is discarded.
        let wish = needs.iter().flatten().map(|need| 2 * need).chain(least_warm).max().unwrap_or(0);
        let mut warm = if wish == 0 { 0 } else { wish.next_power_of_two().min(most_warm) };
        // Many runs give an interval of their own, so they need only be long beside their warm-up.
        let block =
            if history.records.len() >= MANY_RUNS { history.slices / LEAST_SLICES } else { 1 };
        let remembers = |observable: usize| {
            needs[observable].is_some()
                && table(observable, warm).is_correlated(1, SLICE_CORRELATION, alpha)
        };
        if warm > 0 && block > 1 && (0..divisors.len()).any(remembers) {
            warm = warm.max((2 * block).next_power_of_two());
        }

        let least_score = critical::normal(2.0 * MEMORY_ALPHA / (divisors.len() - 1) as f64);
        let memory = |(observable, earlier): (usize, &Memory)| {
            let kept = table(observable, warm);
            let bias = match earlier.span < EVERY_SCALE {
                true => 0.0,
                false => table(observable, history.slices / 16).lasting_bias() / kept.error(),
            };
            let strength = kept.memory(least_score).max(earlier.strength);
            Memory { strength, span: earlier.span, bias: if bias.is_finite() { bias } else { 0.0 } }
        };
        let memory: Vec<_> = earlier.iter().enumerate().map(memory).collect();
        let mut apart = deaths;
        let mut settling = |(observable, need): (usize, &Option<usize>)| {
            let Some(need) = *need else { return Settling::Drifting };
            let table = table(observable, warm);
            if table.is_correlated(table.slices / BATCHES, BATCH_CORRELATION, alpha) {
                return Settling::Short;
            }
            // With a long memory a drift fades as a power of time, and shows only over a wide span.
            if SLOW_SPAN * need > history.slices
                && memory[observable].strength > 0.0
                && !table.runs_differ()
            {
                return Settling::Short;
            }
            if 2 * need > warm || table.is_correlated(block, SLICE_CORRELATION, alpha) {
                return Settling::Likely;
            }
            apart |= table.runs_differ();
            Settling::Settled
        };
        let settling = needs.iter().enumerate().map(&mut settling).collect();
        Diagnosis { warm, settling, apart, memory }
    }

    /// What still counts of the memory once the runs have grown by `factor`.
    pub fn faded_memory(&self, factor: f64) -> Vec<Memory> {
        self.memory.iter().map(|memory| memory.faded(libm::log2(factor))).collect()
    }

    /// The factor on the error of an observable. Where something changes as slowly as the runs are
    /// long, they all keep a trace of the same start. It can be as large as the scatter between
    /// them, and more runs do not average it out. So they then count as only two, and the interval,
    /// which is about two standard errors wide, also takes in the bias that may be left.
    pub fn widening(&self, observable: usize, runs: usize) -> f64 {
        let Memory { strength, bias, .. } = self.memory[observable];
        let most = if self.apart { 1.0 } else { libm::sqrt(runs as f64 / 2.0) + bias / 2.0 };
        1.0 + (most - 1.0) * strength
    }
}

/// One observable of the live runs: each slice's departure from its own run's mean.
struct Table {
    /// By run, then by slice.
    residuals: Vec<f64>,
    means: Vec<f64>,
    slices: usize,
    /// A residual below this is rounding.
    floor: f64,
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn variance(values: impl ExactSizeIterator<Item = f64> + Clone) -> f64 {
    let (centre, count) = (mean(values.clone()), values.len() as f64);
    values.map(|value| (value - centre) * (value - centre)).sum::<f64>() / (count - 1.0)
}

impl Table {
    fn new(history: &History, observable: usize, divisor: usize, warm: usize) -> Table {
        let kept = warm..history.slices;
        let mut table =
            Table { residuals: Vec::new(), means: Vec::new(), slices: kept.len(), floor: 0.0 };
        let is_usable =
            |record: &&Record| record.death.is_none() && record.sum(divisor, kept.clone()) > 0.0;
        for record in history.records.iter().filter(is_usable) {
            let (sums, lengths) =
                (record.series(observable, kept.clone()), record.series(divisor, kept.clone()));
            let length = mean(lengths.iter().copied());
            let own = mean(sums.iter().copied()) / length;
            table
                .residuals
                .extend(sums.iter().zip(lengths).map(|(sum, t)| (sum - own * t) / length));
            table.means.push(own);
            table.floor = table.floor.max(NEGLIGIBLE * own.abs());
        }
        table
    }

    fn runs(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.residuals.chunks(self.slices)
    }

    fn is_flat(&self) -> bool {
        self.residuals.iter().all(|residual| residual.abs() <= self.floor)
    }

    fn drifts(&self, alpha: f64) -> bool {
        let mut heads = (0..).map(|power| 1 << power).take_while(|head| 2 * head < self.slices);
        self.halves_differ(alpha) || heads.any(|head| self.head_differs(head, alpha))
    }

    fn halves_differ(&self, alpha: f64) -> bool {
        self.head_differs(self.slices / 2, alpha)
    }

    /// Whether the first `head` slices stand out in all runs together, beyond three kinds of noise.
    fn head_differs(&self, head: usize, alpha: f64) -> bool {
        let block = |number: usize| {
            self.runs().map(move |run| run[number * head..][..head].iter().sum::<f64>())
        };
        let (runs, blocks) = (self.means.len() as f64, self.slices / head);
        let excess = mean(block(0)).abs();
        if self.means.is_empty() || excess <= self.floor * head as f64 {
            return false;
        }
        let critical = critical::student(((runs - 1.0) * (blocks - 1) as f64).max(8.0), alpha);
        let exceeds = |noise: f64| noise.is_nan() || excess > critical * libm::sqrt(noise);
        // Runs of a periodic model agree exactly, and differ from slice to slice by their edges.
        let jitter = || {
            let steps = (self.slices / 2..self.slices)
                .map(|s| mean(self.runs().map(|run| run[s] - run[s - 1])));
            mean(steps.map(|step| step * step / 2.0))
                * head as f64
                * (1.0 - head as f64 / self.slices as f64)
        };
        exceeds(variance(block(0)) / runs)
            && exceeds(mean((0..blocks).map(|number| variance(block(number)))) / runs)
            && exceeds(jitter())
    }

    /// The correlation of neighbouring blocks of `size` slices, and its standard error by chance.
    fn correlation(&self, size: usize) -> (f64, f64) {
        let (mut products, mut squares) = (0.0, 0.0);
        for run in self.runs() {
            let mut previous = 0.0;
            for block in run.chunks_exact(size).map(|block| block.iter().sum::<f64>()) {
                products += block * previous;
                squares += block * block;
                previous = block;
            }
        }
        let blocks = (self.slices / size) as f64;
        (products / squares + 1.0 / blocks, 1.0 / libm::sqrt(blocks * self.means.len() as f64))
    }

    /// Whether neighbouring blocks of `size` slices are correlated by clearly more than `allowed`.
    fn is_correlated(&self, size: usize, allowed: f64, alpha: f64) -> bool {
        let (correlation, error) = self.correlation(size);
        !self.is_flat() && correlation > allowed + (critical::normal(alpha) * error).min(0.3)
    }

    /// The standard errors by which neighbouring batches are correlated.
    fn correlation_score(&self) -> f64 {
        let (correlation, error) = self.correlation(self.slices / BATCHES);
        correlation / error
    }

    /// How many times more the runs vary than their batches explain, and the score of that.
    fn excess(&self) -> (f64, f64) {
        let size = self.slices / BATCHES;
        let (runs, batches) = (self.means.len() as f64, (self.slices / size) as f64);
        let squares: f64 = self
            .runs()
            .flat_map(|run| run.chunks_exact(size))
            .map(|batch| mean(batch.iter().copied()))
            .map(|x| x * x)
            .sum();
        let ratio =
            variance(self.means.iter().copied()) * batches * runs * (batches - 1.0) / squares;
        (ratio, critical::ratio_score(ratio, runs - 1.0, runs * (batches - 1.0)))
    }

    fn runs_differ(&self) -> bool {
        let (ratio, score) = self.excess();
        variance(self.means.iter().copied()) > self.floor * self.floor
            && ratio > APART_RATIO
            && score > APART_SCORE
            && (ratio > PLAINLY_APART_RATIO || self.correlation_score() < CORRELATED_SCORE)
    }

    /// The standard error of the mean, by the scatter between runs or within them.
    fn error(&self) -> f64 {
        let between = variance(self.means.iter().copied());
        libm::sqrt(between.max(between / self.excess().0) / self.means.len() as f64)
    }

    /// For a table that starts a sixteenth into the runs: how far its first fifth stands out from the
    /// rest. A drift that fades as the square root of time, as diffusion does, leaves just that much
    /// in the rest.
    fn lasting_bias(&self) -> f64 {
        let head = self.slices / 5;
        let excess = mean(self.runs().map(|run| mean(run[..head].iter().copied())));
        excess.abs() * self.slices as f64 / (self.slices - head) as f64
    }

    /// From 0 to 1, by two signs of a long memory that do not depend on each other.
    fn memory(&self, least_score: f64) -> f64 {
        let score = (self.excess().1 + self.correlation_score()) / SQRT_2;
        if self.is_flat() || score.is_nan() {
            return 0.0;
        }
        ((score - least_score) / MEMORY_RAMP).clamp(0.0, 1.0)
    }
}
