//! The state some time into a segment.

use super::crossing::{Boundary, Kind};
use super::event_functions::{self, TINY};
use super::taylor::ROUNDING;
use super::{Flowing, Motion, Point};
use crate::engine::Outcome;

/// The error that one step may make, as a share of the value.
const TOLERANCE: f64 = 1e-9;

/// Dormand and Prince's pair of orders 5 and 4. The last row gives the solution.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

/// The weights of the term of degree 4 in the method's dense output.
const BULGE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// An error that never matters. Without it, the far tail of a peak would be followed to nine digits.
const NEGLIGIBLE: f64 = 1e-30;

impl Motion {
    /// Whether anything has to be integrated.
    pub(super) fn varies(&self) -> bool {
        self.dynamics.flows_vary || self.dynamics.rates_vary || !self.dynamics.rewards.is_empty()
    }

    /// Fills in the slopes and the boundaries of `trial`.
    pub(super) fn evaluate(&mut self, net: &mut dyn Flowing) -> Outcome {
        let (levels, trial) = (self.tops.len(), &mut self.trial);
        self.clamped.clear();
        self.clamped
            .extend(trial.values.iter().zip(&self.tops).map(|(level, &top)| level.clamp(0.0, top)));
        net.write_levels(&self.clamped);
        trial.slopes.clear();
        let (len, flows_vary) = (trial.values.len(), self.dynamics.flows_vary);
        trial.slopes.resize(if flows_vary { len + levels } else { len }, 0.0);
        net.event_functions().play(&mut trial.boundaries, || net.slopes(&mut trial.slopes))?;
        trial.slopes[levels] += self.steady_rate;
        for (at, &top) in self.tops.iter().enumerate() {
            let (first, level, flow) = (self.start.values[at], trial.values[at], trial.slopes[at]);
            if flows_vary && self.is_held.len() == at {
                let band = event_functions::TOLERANCE * trial.slopes[len + at];
                self.is_held.push(first == 0.0 && flow < -band || first == top && flow > band);
            }
            for (bound, inwards) in
                [(0.0, 1.0), (top, -1.0)].into_iter().filter(|side| side.0.is_finite())
            {
                let (mut distance, mut slack) = (inwards * (level - bound), 0.0);
                if first == bound && (!flows_vary || top == 0.0) {
                    if inwards * flow < 0.0 {
                        trial.slopes[at] = 0.0;
                    }
                    continue;
                } else if first == bound {
                    // It stays at the bound, or goes on leaving it, until its flow turns.
                    slack = event_functions::TOLERANCE * trial.slopes[len + at] + TINY;
                    distance = 2.0 * slack + inwards * if self.is_held[at] { -flow } else { flow };
                    if self.is_held[at] || flow.abs() <= slack {
                        trial.slopes[at] = 0.0;
                    }
                }
                let is_passed = distance <= slack;
                trial.boundaries.push(Boundary { distance, slack, is_passed, kind: Kind::Bound });
            }
        }
        let hazard = self.hazard.unwrap_or(f64::MAX);
        let (distance, slack) = (hazard - trial.values[levels], 1e-12 * hazard);
        trial.boundaries.push(Boundary {
            distance,
            slack,
            is_passed: distance <= slack,
            kind: Kind::Hazard,
        });
        Ok(())
    }

    /// Makes `trial` the state at `time`, and gives the error as a share of what is allowed.
    pub(super) fn advance(&mut self, net: &mut dyn Flowing, time: f64) -> Outcome<f64> {
        self.trial.time = time;
        if !self.varies() {
            let lines = self.start.values.iter().zip(&self.start.slopes);
            for (value, (first, slope)) in self.trial.values.iter_mut().zip(lines) {
                *value = first + time * slope;
            }
            self.snap_to_bounds();
            return self.evaluate(net).map(|()| 0.0);
        }
        for row in 0..STAGES.len() {
            for at in 0..self.start.values.len() {
                let first = self.start.slopes[at];
                // Written around the first slope, so that a constant one is followed exactly.
                let later = STAGES[row][1..].iter().zip(&self.stages);
                let bend: f64 = later.map(|(weight, stage)| weight * (stage[at] - first)).sum();
                self.trial.values[at] = self.start.values[at] + time * (NODES[row] * first + bend);
            }
            if self.dynamics.flows_vary && row == STAGES.len() - 1 {
                self.keep_direction(time);
            }
            self.snap_to_bounds();
            self.evaluate(net)?;
            if let Some(stage) = self.stages.get_mut(row) {
                std::mem::swap(stage, &mut self.trial.slopes);
            }
        }
        if self.dynamics.flows_vary {
            self.trial.bulges.resize(self.levels(), 0.0);
            for at in 0..self.levels() {
                self.trial.bulges[at] = time * self.weigh(&BULGE, at);
            }
        }
        Ok(self.error(time))
    }

    /// One weight of the method is negative. Where a flow stops abruptly, as `sqrt(x)` does, that
    /// could carry a level back against all its slopes, and keep it short of its goal for ever.
    fn keep_direction(&mut self, time: f64) {
        for at in 0..self.levels() {
            let (first, slope) = (self.start.values[at], self.start.slopes[at]);
            let (least, sign) = (time * STAGES[5][0] * slope, slope.signum());
            if slope != 0.0
                && sign * (self.trial.values[at] - first) < least.abs()
                && self.stages.iter().all(|stage| sign * stage[at] >= 0.0)
            {
                self.trial.values[at] = first + least;
            }
        }
    }

    fn snap_to_bounds(&mut self) {
        for ((level, &first), &top) in
            self.trial.values.iter_mut().zip(&self.start.values).zip(&self.tops)
        {
            let near = 1e-13 * (*level - first).abs();
            *level = [0.0, top]
                .into_iter()
                .find(|bound| (*level - bound).abs() <= near)
                .unwrap_or(*level);
        }
    }

    /// A sum over the slopes of the stages, with weights that add up to 0.
    fn weigh(&self, weights: &[f64; 7], at: usize) -> f64 {
        let ([_, _, c, d, e, f, g], [_, third, fourth, fifth, sixth]) = (weights, &self.stages);
        let change = |stage: &[f64]| stage[at] - self.start.slopes[at];
        c * change(third)
            + d * change(fourth)
            + e * change(fifth)
            + f * change(sixth)
            + g * change(&self.trial.slopes)
    }

    /// The error that one value may have after the step to `end`.
    pub(super) fn allowance(&self, at: usize, end: &Point) -> f64 {
        let floor = match at.cmp(&self.levels()) {
            std::cmp::Ordering::Equal => 1.0,
            // What has always been 0 has no size to measure an error by. A step over the bend at
            // which it first moves would be refused, however short.
            _ if self.scales[at] == 0.0 => {
                let levels = self.scales[..self.levels()].iter();
                TOLERANCE * levels.copied().fold(0.0, f64::max).min(1.0)
            }
            std::cmp::Ordering::Less => 1e-3 * self.scales[at],
            std::cmp::Ordering::Greater => 1e-5 * self.scales[at],
        };
        TOLERANCE * self.start.values[at].abs().max(end.values[at].abs()).max(floor) + NEGLIGIBLE
    }

    /// A level that only tends to its bound must not be put there by an error, so its distance
    /// keeps three digits. One that is about to arrive is let go.
    fn allowance_near_bound(&self, at: usize) -> f64 {
        let (Some(top), level) = (self.tops.get(at), self.start.values[at]) else {
            return f64::INFINITY;
        };
        let slope = self.start.slopes[at];
        let room = if slope < 0.0 { level } else { top - level };
        let arrives = room <= slope.abs() * TOLERANCE * self.since_event;
        if arrives || slope == 0.0 { f64::INFINITY } else { 1e-3 * room + ROUNDING * level + TINY }
    }

    fn error(&self, time: f64) -> f64 {
        let errors = (0..self.start.values.len()).map(|at| {
            let error = time * self.weigh(&ERROR, at).abs();
            if error == 0.0 {
                return 0.0;
            }
            let allowed = self.allowance(at, &self.trial).min(self.allowance_near_bound(at));
            error / (allowed + time * self.noise[at])
        });
        errors.fold(0.0, |worst, error| if error <= worst { worst } else { error.min(f64::MAX) })
    }

    /// A level on the way to `end`, as a polynomial in a time that goes from -1 to 1.
    pub(super) fn path(&self, at: usize) -> [f64; 5] {
        let (start, end) = (&self.start, &self.end);
        let (first, rise) = (start.values[at], end.values[at] - start.values[at]);
        let line = [first + 0.5 * rise, 0.5 * rise, 0.0, 0.0, 0.0];
        let Some(&bulge) = end.bulges.get(at) else { return line };
        let (early, late) = (end.time * start.slopes[at] - rise, end.time * end.slopes[at] - rise);
        let (even, odd, bulge) = ((early - late) / 8.0, (early + late) / 8.0, bulge / 16.0);
        // A bend that is far below the error means nothing, and must not pass for a turn.
        if even.abs() + odd.abs() + bulge.abs() <= 1e-4 * self.allowance(at, end) {
            return line;
        }
        [first + (0.5 * rise + even + bulge), 0.5 * rise - odd, -even - 2.0 * bulge, odd, bulge]
    }

    /// Puts into `trial` the levels and the slopes at a share of the way to `end`.
    pub(super) fn interpolate(&mut self, net: &mut dyn Flowing, share: f64) -> Outcome {
        for at in 0..self.levels() {
            let terms = self.path(at).into_iter().rev();
            self.trial.values[at] = terms.fold(0.0, |sum, term| sum * (2.0 * share - 1.0) + term);
        }
        self.evaluate(net)
    }
}
