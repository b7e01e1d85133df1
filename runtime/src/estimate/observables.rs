//! The list of what one estimator of runs must observe.

use std::collections::BTreeMap;

use crate::interface::sample::{Sketch, Views};
use crate::interface::spec::{ConditionIndex, RewardIndex};
use crate::report::measure::Grid;

/// The observable of the simulated time in a long run, and of having arrived in a `time_to` run.
pub const BASE: usize = 0;

/// A time that is not negative, in a form that can be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct When(u64);

impl When {
    pub fn new(time: f64) -> When {
        When(time.to_bits())
    }

    pub fn time(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// A random variable with its times fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Observed {
    Steady(RewardIndex),
    Passage(ConditionIndex, ConditionIndex),
    At(When, RewardIndex),
    Earned { after: Option<When>, up_to: When, reward: RewardIndex, averaged: bool },
    Reach(When, ConditionIndex),
    TimeTo(ConditionIndex),
}

impl Observed {
    /// The latest time that it is about.
    pub fn horizon(self) -> f64 {
        match self {
            Observed::At(time, _)
            | Observed::Earned { up_to: time, .. }
            | Observed::Reach(time, _) => time.time(),
            Observed::Steady(_) | Observed::Passage(..) | Observed::TimeTo(_) => f64::INFINITY,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    pub observed: Observed,
    /// The observable of the values themselves.
    pub mean: usize,
    pub views: Views,
    /// What the model's structure proves of the values.
    pub bounds: (f64, f64),
    /// No chance is involved, as far as a probe can tell.
    pub certain: bool,
}

#[derive(Clone, Debug)]
pub struct Observables {
    pub sources: Vec<Source>,
    /// For each observable, the observable that a long run divides it by.
    pub divisors: Vec<usize>,
    pub sketches: Vec<Sketch>,
    positions: BTreeMap<Observed, usize>,
}

impl Observables {
    pub fn new() -> Observables {
        let (sources, sketches, positions) = Default::default();
        Observables { sources, divisors: vec![BASE], sketches, positions }
    }

    pub fn count(&self) -> usize {
        self.divisors.len()
    }

    /// The position of the source for `observed`, which is added if it is new.
    pub fn source(&mut self, observed: Observed, bounds: (f64, f64)) -> usize {
        if let Some(&position) = self.positions.get(&observed) {
            return position;
        }
        let is_passage = matches!(observed, Observed::Passage(..));
        let divisor = if is_passage { self.open(1, BASE) } else { BASE };
        let mean = self.open(1, divisor);
        self.positions.insert(observed, self.sources.len());
        self.sources.push(Source {
            observed,
            mean,
            views: Views::default(),
            bounds,
            certain: false,
        });
        self.sources.len() - 1
    }

    /// The first of the two observables of a source's moments about `centre`.
    pub fn moments(&mut self, source: usize, centre: f64) -> usize {
        self.sources[source].views.moments.unwrap_or_else(|| {
            let observable = self.open_beside(source, 2);
            let views = &mut self.sources[source].views;
            (views.moments, views.centre) = (Some(observable), centre);
            observable
        })
    }

    /// The observable of a grid's first cell.
    pub fn grid(&mut self, source: usize, grid: Grid) -> usize {
        let known = self.sources[source].views.grids.iter().find(|known| known.0 == grid);
        known.map(|known| known.1).unwrap_or_else(|| {
            let first = self.open_beside(source, grid.cells());
            self.sources[source].views.grids.push((grid, first));
            first
        })
    }

    pub fn sketch(&mut self, source: usize, precision: f64) -> usize {
        *self.sources[source].views.sketch.get_or_insert_with(|| {
            self.sketches.push(Sketch::with_precision(precision));
            self.sketches.len() - 1
        })
    }

    fn open_beside(&mut self, source: usize, count: usize) -> usize {
        self.open(count, self.divisors[self.sources[source].mean])
    }

    fn open(&mut self, count: usize, divisor: usize) -> usize {
        self.divisors.extend(std::iter::repeat_n(divisor, count));
        self.divisors.len() - count
    }
}
