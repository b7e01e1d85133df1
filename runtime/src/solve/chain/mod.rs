//! Numerical methods for continuous-time Markov chains.
//!
//! None of them subtracts one probability from another, so small ones keep their relative accuracy.

mod classes;
mod eliminate;
mod iterate;
mod long_run;
mod matrix;
mod squaring;
#[cfg(test)]
mod tests;
mod transient;

pub use classes::Classes;
pub use long_run::{LongRun, sojourn};
pub use matrix::Matrix;
pub use transient::{TooStiff, Transient};

/// A weight for each state, and how far the weights may be from the true ones.
#[derive(Clone, Debug, Default)]
pub struct Weights {
    pub values: Vec<f64>,
    pub accuracy: Accuracy,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// Each weight may be off by this share of itself.
    pub relative: f64,
    /// Beyond that, all together may be off by this much.
    pub absolute: f64,
    /// For a solution of balance equations, the share of the flow that is out of balance.
    pub residual: f64,
}

impl Accuracy {
    fn worst(self, other: Accuracy) -> Accuracy {
        Accuracy {
            relative: self.relative.max(other.relative),
            absolute: self.absolute.max(other.absolute),
            residual: self.residual.max(other.residual),
        }
    }
}

impl Weights {
    /// The weighted sum of a function of the state, and a bound on its error.
    pub fn sum(&self, of: impl Fn(usize) -> f64) -> (f64, f64) {
        let (mut sum, mut size, mut largest) = (Sum::default(), 0.0, 0.0_f64);
        for (state, &weight) in self.values.iter().enumerate() {
            let value = of(state);
            sum.add(weight * value);
            size += weight * value.abs();
            largest = largest.max(value.abs());
        }
        let relative = self.accuracy.relative + 4.0 * f64::EPSILON;
        (sum.value(), relative * size + self.accuracy.absolute * largest)
    }
}

/// Compensated summation: a sum whose rounding error does not grow with the number of terms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Sum::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        let high = self.high + term;
        let part = high - self.high;
        self.low += (self.high - (high - part)) + (term - part);
        self.high = high;
    }

    pub fn value(self) -> f64 {
        self.high + self.low
    }
}

/// Adds `factor` times `source` to `target`.
#[inline]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// Zero for a probability so small that further products would be subnormal, and very slow.
#[inline]
pub fn flushed(probability: f64) -> f64 {
    if probability < 1e-250 { 0.0 } else { probability }
}
