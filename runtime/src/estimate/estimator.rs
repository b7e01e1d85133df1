//! An estimator: one set of runs, with the means and errors that come from it.

use super::causes::Causes;
use super::doubt::Doubt;
use super::meter::Work;
use super::observables::Observables;
use super::standard_error::Units;
use super::workers::WorkerPool;
use crate::interface::fault::Fault;
use crate::interface::sample::Sketch;
use crate::report::results::Caveat;

/// The timed completions after which what was never seen, or never varied, is left at that. They
/// take a fraction of a second, which nobody minds waiting.
pub const THOROUGH_EVENTS: u64 = 4_000_000;

/// Values that differ by less than this share differ only by rounding.
pub const ROUNDING: f64 = 1e-11;

pub trait Estimator {
    fn observables(&self) -> &Observables;

    /// Does one round of work, whose size depends on the results so far and never on the clock.
    /// `shortfall` guesses the factor by which the work must still grow.
    fn advance(&mut self, workers: &WorkerPool, shortfall: f64) -> Result<(), Fault>;

    fn work(&self) -> Work;

    /// The fixed work is done.
    fn is_spent(&self) -> bool;

    fn sample_size(&self) -> SampleSize;

    fn units(&self) -> Units;

    fn average(&self, observable: usize) -> Average;

    /// What the runs may have missed that can affect a source.
    fn doubt(&self, source: usize, alpha: f64) -> Option<Doubt>;

    /// What can affect its sources, if it looks for doubts.
    fn causes(&self) -> Option<&Causes> {
        None
    }

    /// Whether nothing that has happened was a matter of chance, so that every run is the same.
    fn is_certain(&self) -> bool {
        false
    }

    /// The events of each of its long runs.
    fn length(&self) -> u64 {
        0
    }

    /// A sketch over all runs, and how far off its probabilities may be near `level`.
    fn distribution(&self, sketch: usize, level: f64, alpha: f64) -> (Sketch, f64);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SampleSize {
    /// Too little was done to stop on any interval.
    TooSmall,
    Minimum,
    /// Enough was done to give up on what has not shown.
    Thorough,
}

/// An estimator's share of a fixed amount of work; neither is set when a precision decides.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub runs: Option<u64>,
    pub events: Option<u64>,
}

impl Budget {
    pub fn is_fixed(self) -> bool {
        self.runs.is_some() || self.events.is_some()
    }
}

/// The estimated mean of one observable.
#[derive(Clone, Debug)]
pub struct Average {
    pub value: f64,
    /// One for each unit; empty when there are too few for an interval.
    pub deviations: Vec<f64>,
    pub pattern: Pattern,
    /// The number of independent looks.
    pub trials: f64,
    pub caveats: Vec<Caveat>,
    /// The interval may do for fixed work, but is not yet to be stopped on.
    pub provisional: bool,
    /// No chance was involved.
    pub is_certain: bool,
    pub arrived: Option<f64>,
    /// The part of the value that was not summed, and so has no errors of rounding.
    pub baseline: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Varied,
    Constant,
    /// Every run gave 0 or this.
    TwoValued(f64),
}

impl Average {
    /// One without a value or an interval yet.
    pub fn empty() -> Average {
        Average {
            value: f64::NAN,
            deviations: Vec::new(),
            pattern: Pattern::Varied,
            trials: 0.0,
            caveats: Vec::new(),
            provisional: false,
            is_certain: false,
            arrived: None,
            baseline: 0.0,
        }
    }
}
