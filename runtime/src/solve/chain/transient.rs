//! The transient distribution by uniformisation, with steady-state detection. The
//! Poisson weights are computed from the mode outwards, as Fox and Glynn do.

use super::{Accuracy, LongRun, Matrix, Sum, Weights, add_scaled, flushed, squaring};
use crate::solve::progress::{Stage, Watch};

/// The Poisson probability that one segment of time may leave out.
pub(super) const TAIL: f64 = 1e-42;
/// The mean number of steps in one segment. After each, the chain may be found to have settled.
const SEGMENT: f64 = 4000.0;
/// Entries that uniformisation may visit on the way to one time.
const MOST_VISITS: f64 = 3e11;

/// Uniformisation would need this many steps, which would take too long.
#[derive(Debug)]
pub struct TooStiff(pub f64);

pub struct Transient<'a> {
    matrix: &'a Matrix,
    initial: &'a [(u32, f64)],
    incoming: Matrix,
    /// A little above the fastest exit rate, so that no probability of staying is near 0.
    rate: f64,
    staying: Vec<f64>,
    /// The rounding error of one step, as a share of a probability.
    rounding: f64,
    time: f64,
    limit: Option<Weights>,
    has_settled: bool,
    /// The probability of each state now.
    pub now: Weights,
    /// The mean time in each state during the last advance.
    pub spent: Weights,
}

impl<'a> Transient<'a> {
    pub fn new(matrix: &'a Matrix, initial: &'a [(u32, f64)]) -> Transient<'a> {
        let exits = matrix.row_sums();
        let rate = 1.02 * exits.iter().copied().fold(0.0, f64::max);
        let nothing = Weights { values: vec![0.0; matrix.len()], ..Weights::default() };
        let mut now = nothing.clone();
        initial.iter().for_each(|&(state, share)| now.values[state as usize] += share);
        Transient {
            matrix,
            initial,
            incoming: matrix.transposed(),
            rate,
            staying: exits.iter().map(|exit| 1.0 - exit / rate).collect(),
            rounding: f64::EPSILON * (3 + matrix.entries() / matrix.len()) as f64,
            time: 0.0,
            limit: None,
            has_settled: rate == 0.0,
            now,
            spent: nothing,
        }
    }

    /// Moves on to `time`, which is no earlier than the last.
    pub fn advance(&mut self, time: f64, watch: &Watch) -> Result<(), TooStiff> {
        let mut left = time - self.time;
        self.time = time;
        self.spent.values.fill(0.0);
        let span = left;
        let per_step = (self.matrix.entries() + 3 * self.matrix.len()) as f64;
        let is_hopeless = self.rate * span * per_step > MOST_VISITS;
        while left > 0.0 && !self.has_settled {
            let steps = self.rate * left;
            if steps > SEGMENT && squaring::cost(self.matrix.len(), steps) < steps * per_step {
                squaring::advance(self, left, watch).ok_or(TooStiff(self.rate * span))?;
                left = 0.0;
                break;
            }
            let spent = self.rate * (span - left) * per_step;
            if watch.is_stopped() || (is_hopeless && spent > MOST_VISITS / 100.0) {
                return Err(TooStiff(self.rate * span));
            }
            let segment = left.min(SEGMENT / self.rate);
            let (from, to) = (time - left, time);
            self.uniformise(segment, &|share| {
                watch.tell(Stage::Advancing { time: from + share * segment, until: to })
            });
            left -= segment;
            if self.rate * left > 2.0 * SEGMENT {
                self.check_settled(watch);
            }
        }
        add_scaled(&mut self.spent.values, left, &self.now.values);
        let accuracy = self.now.accuracy;
        self.spent.accuracy = Accuracy { absolute: accuracy.absolute * span, ..accuracy };
        Ok(())
    }

    fn uniformise(&mut self, span: f64, tell: &dyn Fn(f64)) {
        let mut spent = std::mem::take(&mut self.spent.values);
        let start = std::mem::take(&mut self.now.values);
        let steps;
        (self.now.values, steps) = self.series(start, span, &mut spent, tell);
        self.spent.values = spent;
        self.now.accuracy.relative += self.rounding * steps as f64;
        self.now.accuracy.absolute += TAIL;
    }

    /// The distribution `span` after `vector`, and the number of steps made. Adds the time in each
    /// state to `spent`.
    pub(super) fn series(
        &self,
        mut vector: Vec<f64>,
        span: f64,
        spent: &mut [f64],
        tell: &dyn Fn(f64),
    ) -> (Vec<f64>, usize) {
        let weights = poisson(self.rate * span);
        let mut beyond = vec![0.0; weights.len()];
        for steps in (1..weights.len()).rev() {
            beyond[steps - 1] = beyond[steps] + weights[steps];
        }
        let (mut result, mut next) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
        let between_reports = (1 << 20) / (self.matrix.entries() + 1) + 1;
        for (steps, (&weight, beyond)) in weights.iter().zip(beyond).enumerate() {
            if weight > 0.0 {
                add_scaled(&mut result, weight, &vector);
            }
            add_scaled(spent, beyond / self.rate, &vector);
            for (state, next) in next.iter_mut().enumerate() {
                let row = self.incoming.row(state);
                let inflow: f64 = row.map(|(source, rate)| rate * vector[source as usize]).sum();
                *next = flushed(self.staying[state] * vector[state] + inflow / self.rate);
            }
            std::mem::swap(&mut vector, &mut next);
            if steps.is_multiple_of(between_reports) {
                tell(steps as f64 / weights.len() as f64);
            }
        }
        let total = Sum::of(result.iter().copied());
        result.iter_mut().for_each(|probability| *probability /= total);
        (result, weights.len())
    }

    pub(super) fn rate(&self) -> f64 {
        self.rate
    }

    /// Once every probability is close to its limit, it stays at least as close.
    fn check_settled(&mut self, watch: &Watch) {
        const CLOSE: f64 = 1e-10;
        let limit =
            self.limit.get_or_insert_with(|| LongRun::of(self.matrix, self.initial, watch).shares);
        let pairs = self.now.values.iter().zip(&limit.values);
        let beyond: f64 =
            pairs.map(|(now, limit)| ((now - limit).abs() - CLOSE * limit).max(0.0)).sum();
        if beyond <= 1e-24 && limit.accuracy.relative <= 10.0 * CLOSE {
            self.has_settled = true;
            self.now.accuracy.relative += 2.0 * (CLOSE + limit.accuracy.relative);
            self.now.accuracy.absolute += 2.0 * (beyond + limit.accuracy.absolute);
        }
    }
}

/// The Poisson probabilities from 0 on, computed outwards from the mode so that none overflows.
fn poisson(mean: f64) -> Vec<f64> {
    let mode = mean as usize;
    let mut weights = vec![0.0; mode + 1];
    weights[mode] = 1.0;
    for count in (0..mode).rev() {
        weights[count] = weights[count + 1] * (count + 1) as f64 / mean;
        if weights[count] < TAIL / 100.0 {
            break;
        }
    }
    let mut weight = 1.0;
    while weight >= TAIL / 100.0 * mean.min(1.0) && weight > 0.0 {
        weight *= mean / weights.len() as f64;
        weights.push(weight);
    }
    let total = Sum::of(weights.iter().copied());
    weights.iter().map(|weight| weight / total).collect()
}
