//! The *observables* of one estimator: the numbers that each run or slice adds up, by position. A
//! *source* is one random variable, with the observables for its mean, moments and histogram.

use std::collections::BTreeMap;

use super::observed::{Averaged, Observed};
use crate::interface::sample::{Sketch, Views};
use crate::report::measure::Grid;

/// The observable of the simulated time in a long run, and of having arrived in a `time_to` run.
pub const BASE: usize = 0;

#[derive(Clone, Debug)]
pub struct Source {
    pub observed: Observed,
    /// The observable of the values themselves.
    pub mean: usize,
    pub views: Views,
    /// What the model's structure proves of the values.
    pub bounds: (f64, f64),
    /// No chance is involved, as far as a trial run can tell.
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
        let is_passage = matches!(observed.averaged(), Some(Averaged::Passage(..)));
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
