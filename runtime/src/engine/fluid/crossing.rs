//! Event location: how far a step may go, and where in it the first boundary lies.

use super::{Flowing, Motion, Segment};
use crate::engine::Outcome;
use crate::interface::spec::Site;

/// A crossing counts as before the limit if it comes after it by this share of the time since the
/// last event.
pub(super) const TIE: f64 = 1e-9;

/// A step is cut down at most this often. What is then left is taken as it is.
const MOST_CUTS: u32 = 100;
const MOST_ITERATIONS: u32 = 200;

/// A crossing within this share of a step is at its start.
const INSTANT: f64 = 1e-16;

/// Something that ends a segment when it is passed.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    /// To the best place to stop; positive on the way there.
    pub distance: f64,
    /// How far beyond that will do.
    pub slack: f64,
    pub is_passed: bool,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Activity(Site),
    Measure(Site),
    Bound,
    Hazard,
}

impl Boundary {
    pub fn is_far(&self) -> bool {
        self.distance > 1000.0 * self.slack + 1e-290
    }
}

impl Kind {
    pub fn site(self) -> Option<Site> {
        if let Kind::Activity(site) | Kind::Measure(site) = self { Some(site) } else { None }
    }

    pub fn note(self, segment: &mut Segment) {
        match self {
            Kind::Activity(_) => segment.crossed_in_activity = true,
            Kind::Measure(_) => segment.crossed_in_measure = true,
            Kind::Hazard => segment.completes = true,
            Kind::Bound => {}
        }
    }
}

/// The factor for a step that has made `error`, as a share of what is allowed.
fn change_of_step(error: f64) -> f64 {
    if error < 1e-4 { 5.0 } else { (0.9 * libm::pow(error, -0.2)).max(0.1) }
}

impl Motion {
    pub(super) fn is_straight(&self) -> bool {
        self.dynamics.is_linear && !self.dynamics.flows_vary
    }

    /// Makes `end` the state at which the segment ends.
    pub(super) fn find_end(&mut self, net: &mut dyn Flowing, limit: f64, now: f64) -> Outcome {
        let mut time = self.first_guess(net, limit, now);
        for cuts in 0.. {
            let is_last = cuts == MOST_CUTS;
            let error = match self.try_step(net, time, limit, is_last) {
                Err(fault) if is_last => return Err(fault),
                // Beyond a threshold, the model need not make sense.
                Err(fault) => {
                    (time, self.obstacle) = (0.25 * time, Some(fault));
                    continue;
                }
                Ok(error) if error > 1.0 && !is_last => {
                    time *= change_of_step(error);
                    continue;
                }
                Ok(error) => error,
            };
            let is_instant = self.end.time <= INSTANT * time;
            let hidden =
                if self.is_curved() && !is_instant { self.enclose(net) } else { Some(0.0) };
            if is_last || hidden.is_some_and(|hidden| hidden <= 1.0) {
                let most = if self.is_straight() { 5.0 } else { 2.0 };
                let next = time * change_of_step(error.max(hidden.unwrap_or(0.0))).min(most);
                let kept = self.stride.filter(|_| cuts == 0).map_or(next, |old| old.max(next));
                self.stride = Some(kept).filter(|&stride| stride > 0.0);
                break;
            }
            time = time.min(self.end.time) * hidden.map_or(0.5, change_of_step);
        }
        Ok(())
    }

    /// Gives the error of a step. If that will do, `end` becomes the step's end, or the first
    /// crossing that this shows or is tied with.
    fn try_step(
        &mut self,
        net: &mut dyn Flowing,
        time: f64,
        limit: f64,
        is_last: bool,
    ) -> Outcome<f64> {
        let error = self.advance(net, time)?;
        if error > 1.0 && !is_last {
            return Ok(error);
        }
        self.keep_trial();
        let window = TIE * (time + self.since_event);
        if time >= limit
            && !self.has_crossed()
            && (time == 0.0 || self.time_to_boundary() <= time + window)
        {
            self.advance(net, time + 2.0 * window)?;
            if self.trial.boundaries.iter().any(|boundary| boundary.is_passed) {
                self.keep_trial();
            }
        }
        if self.has_crossed() {
            self.close_in(net)?;
        }
        Ok(error)
    }

    fn keep_trial(&mut self) {
        self.end.values.resize(self.trial.values.len(), 0.0);
        std::mem::swap(&mut self.end, &mut self.trial);
    }

    fn has_crossed(&self) -> bool {
        self.end.boundaries.iter().any(|boundary| boundary.is_passed)
    }

    /// When the first boundary is met, if each goes on coming nearer as it has up to `end`.
    fn time_to_boundary(&self) -> f64 {
        let nearing = self
            .start
            .boundaries
            .iter()
            .zip(&self.end.boundaries)
            .filter(|(from, to)| to.distance < from.distance);
        let times =
            nearing.map(|(from, to)| self.end.time * from.distance / (from.distance - to.distance));
        times.fold(f64::INFINITY, f64::min)
    }

    fn first_guess(&mut self, net: &mut dyn Flowing, limit: f64, now: f64) -> f64 {
        let (levels, start) = (self.levels(), &self.start);
        let (mut time, mut pace) = (limit, f64::INFINITY);
        for (at, &top) in self.tops.iter().enumerate().filter(|&(at, _)| start.slopes[at] != 0.0) {
            let (level, flow) = (start.values[at], start.slopes[at]);
            if !self.dynamics.flows_vary {
                time = time.min(if flow > 0.0 { top - level } else { -level } / flow);
            }
            let scale = [top, self.scales[at], 1.0].into_iter().find(|scale| scale.is_normal());
            pace = pace.min(scale.unwrap_or(1.0) / flow.abs());
        }
        // Where the rate varies, a little more saves a second step.
        let margin = if self.dynamics.rates_vary { 1.5 } else { 1.0 };
        time = time.min(margin * self.hazard.unwrap_or(0.0) / start.slopes[levels]);
        if self.varies() || !self.is_straight() {
            time = time.min(self.stride.unwrap_or(pace / 64.0));
        }
        // With nothing in sight a level grows for ever, in steps that keep the time from overflowing.
        let idle = now.sqrt().max(1.0);
        if time <= idle || limit.is_finite() || start.slopes[levels] > 0.0 && time.is_finite() {
            return time;
        }
        if !self.is_straight() || self.advance(net, idle).is_err() {
            return time.min(idle.max(pace));
        }
        self.keep_trial();
        let ahead = self.time_to_boundary() * (1.0 + 1e-6);
        time.min(if ahead.is_finite() { ahead.max(idle) } else { idle })
    }

    /// Brings `end` back to the first crossing, by secants that are kept safe by halving.
    fn close_in(&mut self, net: &mut dyn Flowing) -> Outcome {
        let (mut low, span) = (0.0, self.end.time);
        self.short_of.clear();
        self.short_of.extend(self.start.boundaries.iter().map(|boundary| boundary.distance));
        for iteration in 0..MOST_ITERATIONS {
            let high = self.end.time;
            let boundaries =
                self.start.boundaries.iter().zip(&self.end.boundaries).zip(&self.short_of);
            let overshot = boundaries.filter(|((first, boundary), _)| {
                boundary.is_passed
                    && -boundary.distance > boundary.slack.max(1e-13 * first.distance)
            });
            let shares =
                overshot.map(|((_, boundary), &before)| before / (before - boundary.distance));
            let Some(share) = shares.reduce(f64::min) else { break };
            if high - low <= 4.0 * f64::EPSILON * high || high <= INSTANT * span && iteration > 8 {
                break;
            }
            // The secant aims a hair beyond the boundary, where rounding cannot leave it short.
            let secant = (low + share * (high - low)) * (1.0 + 16.0 * f64::EPSILON);
            let is_safe = iteration % 3 != 2 && low < secant && secant < high;
            let time = if is_safe { secant } else { low.midpoint(high) };
            self.advance(net, time)?;
            if self.trial.boundaries.iter().any(|boundary| boundary.is_passed) {
                self.keep_trial();
            } else {
                low = time;
                self.short_of
                    .iter_mut()
                    .zip(&self.trial.boundaries)
                    .for_each(|(before, boundary)| *before = boundary.distance);
            }
        }
        Ok(())
    }
}
