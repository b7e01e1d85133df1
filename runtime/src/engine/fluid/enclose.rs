//! Making sure that a step has passed over nothing: no crossing that its end does not show, and no
//! peak between the points at which the integrator looked.

use super::event_functions::{TINY, TOLERANCE};
use super::{Flowing, Motion, Taylor};

/// The remainder is a bound and the integrator's error an estimate, so it is allowed this much more.
const LEEWAY: f64 = 16.0;

impl Motion {
    /// Whether anything but a straight line is compared or integrated.
    pub(super) fn is_curved(&self) -> bool {
        !self.is_straight() || self.dynamics.rewards_curve
    }

    /// What the step to `end` may hide from the integrator, as a share of what is allowed. There is
    /// no answer if it may hide a crossing.
    pub(super) fn enclose(&mut self, net: &mut dyn Flowing) -> Option<f64> {
        let (start, end, levels) = (&self.start, &self.end, self.levels());
        self.paths.clear();
        for at in 0..levels {
            self.paths.push(Taylor::level(self.path(at)));
        }
        self.enclosures.clear();
        self.enclosures.resize(start.values.len(), Taylor::default());
        if !net.event_functions().play_over(&self.paths, || net.enclose(&mut self.enclosures)) {
            return None;
        }
        if self.dynamics.flows_vary && !(0..levels).all(|at| self.bounds_are_resolved(at)) {
            return None;
        }
        let mut worst: f64 = 0.0;
        for (at, slope) in self.enclosures.iter().enumerate() {
            self.noise[at] = if slope.noise.is_finite() { slope.noise } else { 0.0 };
            if slope.remainder() > slope.noise && self.is_held.get(at) != Some(&true) {
                let allowed = LEEWAY * self.allowance(at, end) + end.time * slope.noise;
                worst = worst.max(end.time * slope.remainder() / allowed);
            }
        }
        Some(worst)
    }

    fn bounds_are_resolved(&self, at: usize) -> bool {
        let gross = self.start.values.len() + at;
        let band = TOLERANCE * self.start.slopes[gross].min(self.end.slopes[gross]) + TINY;
        let sides = [(0.0, 1.0), (self.tops[at], -1.0)];
        let mut sides = sides.into_iter().filter(|side| side.0.is_finite() && self.tops[at] > 0.0);
        sides.all(|(bound, inwards)| match (self.start.values[at] == bound, self.is_held[at]) {
            (false, _) => (self.paths[at] * inwards).cannot_dip(inwards * bound + TINY),
            (true, false) => (self.enclosures[at] * inwards).cannot_dip(-band),
            (true, true) => (self.enclosures[at] * -inwards).cannot_dip(-band),
        })
    }
}
