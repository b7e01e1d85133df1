//! The state some time into a stretch.

use super::crossing::{Kind, Wall};
use super::{Flowing, Motion};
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

impl Motion {
    /// Whether anything has to be integrated.
    pub(super) fn varies(&self) -> bool {
        self.dynamics.flows_vary || self.dynamics.rates_vary || !self.dynamics.rewards.is_empty()
    }

    /// Fills in the slopes and the walls of `trial`.
    pub(super) fn evaluate(&mut self, net: &mut dyn Flowing) -> Outcome {
        let (levels, trial) = (self.tops.len(), &mut self.trial);
        self.clamped.clear();
        self.clamped
            .extend(trial.values.iter().zip(&self.tops).map(|(level, &top)| level.clamp(0.0, top)));
        net.write_levels(&self.clamped);
        trial.slopes.clear();
        trial.slopes.resize(trial.values.len(), 0.0);
        net.tape().play(&mut trial.walls, || net.slopes(&mut trial.slopes))?;
        trial.slopes[levels] += self.steady_rate;
        for (at, &top) in self.tops.iter().enumerate() {
            let (first, level, flow) =
                (self.start.values[at], trial.values[at], &mut trial.slopes[at]);
            for (bound, inwards) in
                [(0.0, 1.0), (top, -1.0)].into_iter().filter(|side| side.0.is_finite())
            {
                let distance = inwards * (level - bound);
                if first != bound {
                    trial.walls.push(Wall {
                        distance,
                        slack: 0.0,
                        is_passed: distance <= 0.0,
                        kind: Kind::Bound,
                    });
                } else if distance <= 0.0 && inwards * *flow < 0.0 {
                    *flow = 0.0;
                }
            }
        }
        let hazard = self.hazard.unwrap_or(f64::MAX);
        let (distance, slack) = (hazard - trial.values[levels], 1e-12 * hazard);
        trial.walls.push(Wall {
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
        let rows = if self.varies() { 0 } else { STAGES.len() - 1 };
        for row in rows..STAGES.len() {
            for at in 0..self.start.values.len() {
                let first = self.start.slopes[at];
                // Written around the first slope, so that a constant one is followed exactly.
                let later = STAGES[row][1..].iter().zip(&self.stages).filter(|_| self.varies());
                let bend: f64 = later.map(|(weight, stage)| weight * (stage[at] - first)).sum();
                self.trial.values[at] = self.start.values[at] + time * (NODES[row] * first + bend);
            }
            self.snap_to_bounds();
            self.evaluate(net)?;
            if let Some(stage) = self.stages.get_mut(row) {
                std::mem::swap(stage, &mut self.trial.slopes);
            }
        }
        Ok(if self.varies() { self.error(time) } else { 0.0 })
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

    fn error(&self, time: f64) -> f64 {
        // What has always been 0 has no size to measure an error by. A step over the bend at which
        // it first moves would be refused, however short.
        let stand_in = TOLERANCE * self.peaks[..self.levels()].iter().copied().fold(0.0, f64::max);
        let errors = (0..self.start.values.len()).map(|at| {
            let later = self.stages.iter().chain([&self.trial.slopes]).zip(&ERROR[1..]);
            let error: f64 =
                later.map(|(stage, weight)| weight * (stage[at] - self.start.slopes[at])).sum();
            let size = self.start.values[at].abs().max(self.trial.values[at].abs());
            let floor = match at.cmp(&self.levels()) {
                std::cmp::Ordering::Equal => 1.0,
                _ if self.peaks[at] == 0.0 => stand_in,
                std::cmp::Ordering::Less => 1e-3 * self.peaks[at],
                std::cmp::Ordering::Greater => 1e-3 * self.peaks[at] * time,
            };
            if error == 0.0 { 0.0 } else { (time * error).abs() / (TOLERANCE * size.max(floor)) }
        });
        errors.fold(0.0, |worst, error| if error <= worst { worst } else { error.min(f64::MAX) })
    }

    /// Makes `trial` the state at a share of the way to `end`, by the cubic through both.
    pub(super) fn interpolate(&mut self, net: &mut dyn Flowing, share: f64) -> Outcome {
        let (start, end, rest) = (&self.start, &self.end, 1.0 - share);
        self.trial.time = share * end.time;
        for (at, value) in self.trial.values.iter_mut().enumerate() {
            let rise = end.values[at] - start.values[at];
            let bend = rest * (end.time * start.slopes[at] - rise)
                - share * (end.time * end.slopes[at] - rise);
            *value = start.values[at] + share * (rise + rest * bend);
        }
        self.evaluate(net)
    }
}
