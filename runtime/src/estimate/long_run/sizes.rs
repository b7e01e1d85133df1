//! How many long runs to make, and how long they must be at least.

use super::history::MOST_SLICES;
use crate::estimate::estimator::Budget;
use crate::estimate::workers::GROUP;

/// The most runs for a population up to each size. A large model has a long warm-up, which every
/// run repeats, and a large marking.
const RUNS: [(f64, usize); 4] = [(200.0, 2 * GROUP), (2000.0, GROUP), (50_000.0, 8), (5e6, 4)];

/// With a fixed number of events, runs are dropped to leave each of the others this many, as a few
/// long runs have less bias than many short ones.
const FAIR_LENGTH: u64 = 62_500;

/// The events in a slice at first. With fewer, reading it would cost more than making it.
const FIRST_SLICE: f64 = 128.0;
/// Past this, a population is more likely a product of colour classes than a number of parts.
const LARGEST_POPULATION: f64 = 67_108_864.0;

/// The most pilot runs. They are likely to meet an outcome of probability 0.001, which can move a
/// bounded value by a tenth of the default precision.
const PILOTS: u64 = 4096;

/// Their events in all, at least: about as many as a small model needs for its estimate.
const PILOT_EVENTS: u64 = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub runs: usize,
    pub first_slice: f64,
    /// A shorter run has not given every part its turn.
    pub least_length: u64,
    /// The events that each run discards at least.
    pub least_warm: f64,
    population: u64,
}

impl Sizes {
    pub fn new(population: f64, observables: usize, budget: Budget) -> Sizes {
        let mut runs = RUNS.iter().find(|size| population <= size.0).map_or(2, |size| size.1);
        if let Some(events) = budget.events {
            runs = runs.min(1 << (events / FAIR_LENGTH).max(4).ilog2());
        }
        if let Some(asked) = budget.runs {
            let most = if budget.events.is_some() && population <= RUNS[1].0 { 1024 } else { runs };
            runs = asked.clamp(2, most as u64) as usize;
        }
        let population = population.min(LARGEST_POPULATION);
        // Reading a slice costs about as much as an event for each observable.
        let mut first_slice = FIRST_SLICE.max(4.0 * observables as f64);
        if let Some(events) = budget.events {
            let mut last = events as f64 / (runs * MOST_SLICES) as f64;
            while last >= 2.0 * first_slice {
                last /= 2.0;
            }
            first_slice = last.max(1.0);
        }
        let (least_length, least_warm) = (2 * population as u64, population / 2.0);
        Sizes { runs, first_slice, least_length, least_warm, population: population as u64 }
    }

    /// The number of pilot runs beside long runs of `length`, and the events that each discards and
    /// then measures.
    pub fn pilots(self, length: u64) -> (u64, u64) {
        let least = 24 + self.population / 2;
        let count = PILOTS.min(PILOT_EVENTS / (2 * least));
        (if count < 128 { 0 } else { count }, least.max(length / PILOTS))
    }
}
