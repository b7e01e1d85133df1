//! Fluid levels: how they move between events, and where they cross a threshold.
//!
//! The net is a black box that gives the slopes at any levels, and notes in its [`EventFunctions`]
//! how far each comparison is from changing. Within a segment the comparisons are held as they were
//! at its start, so all is smooth. Constant flows are followed exactly; the rest by Dormand and
//! Prince's method. Whatever is curved is also bounded over each step, as a [`Taylor`] model.

mod crossing;
mod enclose;
mod event_functions;
mod integrate;
mod taylor;

use crossing::{Boundary, TIE};
pub use event_functions::{Comparison, EventFunctions};
pub use taylor::Taylor;

use super::Outcome;
use super::random::Stream;
use crate::interface::fault::{Cause, Fault, Quantity};

/// Crossings in a row that take no time, beyond a few for each level.
const CHATTER_LIMIT: usize = 1000;

/// So many segments in a row must add this share to the time, or the run has stalled.
const STALL_LIMIT: u32 = 50_000;
const LEAST_PROGRESS: f64 = 1e-6;

/// What varies with the levels in a net, between crossings.
#[derive(Clone, Copy, Debug)]
pub struct Dynamics {
    pub flows_vary: bool,
    pub rates_vary: bool,
    /// Every threshold is on an expression that is linear in the levels.
    pub is_linear: bool,
    /// The rate of some reward is not linear in the levels.
    pub rewards_curve: bool,
    /// The rewards whose rates vary.
    pub rewards: &'static [u32],
}

pub trait Flowing {
    fn event_functions(&self) -> &EventFunctions;
    fn read_levels(&self, levels: &mut Vec<f64>, tops: &mut Vec<f64>) -> Outcome;
    /// Tells nothing of the change.
    fn write_levels(&mut self, levels: &[f64]);
    /// Adds to `slopes` the net flow of each level, then the exponential rates that vary, and then
    /// the rate of each reward that does. On the way it makes every comparison that reads a level.
    /// Last come the flows of each level that vary, added without their signs.
    fn slopes(&self, slopes: &mut [f64]) -> Outcome;
    /// The slopes all along a step, with the levels that the event functions give.
    fn enclose(&self, slopes: &mut [Taylor]) -> Outcome;
    /// Shows new levels to all but the clocks, which wait for a new marking.
    fn observe(&mut self) -> Outcome;
}

/// Why a segment ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Segment {
    pub reached_limit: bool,
    pub crossed_in_activity: bool,
    pub crossed_in_measure: bool,
    /// An exponential activity completes.
    pub completes: bool,
}

/// The levels, the hazard and the rewards, each as it stands some time into a segment.
#[derive(Clone, Debug, Default)]
struct Point {
    time: f64,
    values: Vec<f64>,
    slopes: Vec<f64>,
    boundaries: Vec<Boundary>,
    /// How far each level's path departs from the cubic through both its ends, if flows vary.
    bulges: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Motion {
    dynamics: Dynamics,
    tops: Vec<f64>,
    /// The scale of each error: the largest that a level has been, and all that a reward has earned.
    scales: Vec<f64>,
    /// What the rounding of the levels did to each slope in the last step.
    noise: Vec<f64>,
    /// If flows vary, whether each level is at a bound that its flow presses on.
    is_held: Vec<bool>,
    /// The exponential rates that do not vary.
    steady_rate: f64,
    /// The hazard that is left until the next exponential completion.
    pub hazard: Option<f64>,
    /// The step that the error allowed last.
    stride: Option<f64>,
    /// The time since a segment last ended quietly at its limit, or in a completion.
    pub since_event: f64,
    instant_crossings: usize,
    /// A time, and the segments since without an event, none of which has got far beyond it.
    progress: (f64, u32),
    /// The latest fault that has cut one of them short.
    obstacle: Option<Fault>,
    start: Point,
    end: Point,
    trial: Point,
    stages: [Vec<f64>; 5],
    clamped: Vec<f64>,
    /// The levels and the slopes, all along a step.
    paths: Vec<Taylor>,
    enclosures: Vec<Taylor>,
    /// While a crossing is sought: each boundary's distance at the latest time known to be before it.
    short_of: Vec<f64>,
    /// For looks at a reward, which must not disturb the course of the run.
    looks: Stream,
}

impl Motion {
    pub fn new(dynamics: Dynamics, looks: Stream) -> Motion {
        let (start, end, trial) = Default::default();
        Motion {
            dynamics,
            tops: Vec::new(),
            scales: Vec::new(),
            noise: Vec::new(),
            is_held: Vec::new(),
            steady_rate: 0.0,
            hazard: None,
            stride: None,
            since_event: 0.0,
            instant_crossings: 0,
            progress: (0.0, 0),
            obstacle: None,
            start,
            end,
            trial,
            stages: Default::default(),
            clamped: Vec::new(),
            paths: Vec::new(),
            enclosures: Vec::new(),
            short_of: Vec::new(),
            looks,
        }
    }

    /// Takes over all that another run carries from one segment to the next.
    pub fn follow(&mut self, other: &Motion) {
        self.scales.clone_from(&other.scales);
        self.noise.clone_from(&other.noise);
        self.obstacle.clone_from(&other.obstacle);
        (self.hazard, self.stride, self.since_event) =
            (other.hazard, other.stride, other.since_event);
        (self.instant_crossings, self.progress) = (other.instant_crossings, other.progress);
    }

    fn levels(&self) -> usize {
        self.tops.len()
    }

    /// Reads where the levels are and where they are heading. The answer says whether any moves.
    pub fn begin(&mut self, net: &mut dyn Flowing, total_rate: f64) -> Outcome<bool> {
        self.start.values.clear();
        self.tops.clear();
        net.read_levels(&mut self.start.values, &mut self.tops)?;
        let len = self.levels() + 1 + self.dynamics.rewards.len();
        self.start.values.resize(len, 0.0);
        if self.scales.len() != len {
            (self.scales, self.noise) = (vec![0.0; len], vec![0.0; len]);
        }
        self.is_held.clear();
        (self.start.time, self.steady_rate) = (0.0, 0.0);
        net.event_functions().rewind(&self.start.values);
        self.trial.values.clone_from(&self.start.values);
        self.evaluate(net)?;
        std::mem::swap(&mut self.start.slopes, &mut self.trial.slopes);
        std::mem::swap(&mut self.start.boundaries, &mut self.trial.boundaries);
        let levels = self.levels();
        self.steady_rate = (total_rate - self.start.slopes[levels]).max(0.0);
        self.start.slopes[levels] += self.steady_rate;
        for (scale, level) in self.scales.iter_mut().zip(&self.start.values[..levels]) {
            *scale = scale.max(*level);
        }
        Ok(self.start.slopes[..levels].iter().any(|&flow| flow != 0.0))
    }

    /// Moves the levels for at most `limit`, up to the first crossing, and gives the time that took.
    pub fn glide(
        &mut self,
        net: &mut dyn Flowing,
        limit: f64,
        now: f64,
    ) -> Outcome<(f64, Segment)> {
        let outcome = self.find_end(net, limit, now);
        let is_held = limit <= TIE * self.since_event && self.keep_empty_levels();
        let reached = if outcome.is_ok() { &self.end } else { &self.start };
        self.clamped.clear();
        self.clamped.extend(
            reached.values.iter().zip(&self.tops).map(|(level, &top)| level.clamp(0.0, top)),
        );
        net.write_levels(&self.clamped);
        outcome?;
        let mut segment = Segment { reached_limit: self.end.time >= limit, ..Segment::default() };
        let (mut is_crossing, mut is_from_afar) = (false, false);
        for (before, boundary) in self
            .start
            .boundaries
            .iter()
            .zip(&self.end.boundaries)
            .filter(|(_, boundary)| boundary.is_passed)
        {
            boundary.kind.note(&mut segment);
            is_crossing = true;
            is_from_afar |= before.is_far();
        }
        self.hazard = self
            .hazard
            .map(|left| left - self.end.values[self.levels()])
            .filter(|_| !segment.completes);
        let is_over = is_held || segment.completes || segment.reached_limit && !is_crossing;
        self.since_event = if is_over { 0.0 } else { self.since_event + self.end.time };
        let has_moved = self
            .start
            .values
            .iter()
            .zip(&self.clamped)
            .any(|(from, to)| (to - from).abs() > 1e-9 * from);
        let is_instant =
            is_crossing && (!is_from_afar || !has_moved || self.end.time <= 1e-11 * now);
        self.instant_crossings =
            if is_instant && !segment.completes { self.instant_crossings + 1 } else { 0 };
        let has_stalled = self.has_stalled(now);
        if has_stalled && let Some(fault) = self.obstacle.take() {
            return Err(fault);
        }
        if has_stalled || self.instant_crossings > CHATTER_LIMIT + 8 * self.levels() {
            return Err(net.event_functions().blame(Cause::Chattering, &self.end.boundaries));
        }
        if let Some(&value) = self.clamped.iter().find(|level| !level.is_finite()) {
            return Err(Fault::without_site(Cause::Invalid { quantity: Quantity::Level, value }));
        }
        for at in self.levels() + 1..self.scales.len() {
            self.scales[at] += self.end.values[at].abs();
        }
        Ok((self.end.time.min(limit), segment))
    }

    fn has_stalled(&mut self, now: f64) -> bool {
        let (since, segments) = self.progress;
        self.progress.1 = segments + 1;
        if self.since_event == 0.0 || now > since * (1.0 + LEAST_PROGRESS) {
            (self.progress, self.obstacle) = ((now, 0), None);
        }
        self.progress.1 > STALL_LIMIT
    }

    /// The hair that settles a tie must put nothing into an empty place. Tells whether it had.
    fn keep_empty_levels(&mut self) -> bool {
        let levels = self.start.values.iter().zip(&mut self.end.values).take(self.tops.len());
        let mut was_filled = false;
        for (_, to) in levels.filter(|(from, to)| **from == 0.0 && **to > 0.0) {
            (*to, was_filled) = (0.0, true);
        }
        was_filled
    }

    /// What each reward that varies earned in the last segment, and over how long.
    pub fn earnings(&self) -> (&[f64], f64) {
        (&self.end.values[self.levels() + 1..], self.end.time)
    }

    /// The rates of the rewards that vary, at a random time in one of `parts` equal parts of the
    /// last segment.
    pub fn look(&mut self, net: &mut dyn Flowing, part: u32, parts: u32) -> Outcome<&[f64]> {
        let share = (f64::from(part) + self.looks.unit()) / f64::from(parts);
        let outcome = self.interpolate(net, share);
        self.clamped.clear();
        self.clamped.extend(
            self.end.values.iter().zip(&self.tops).map(|(level, &top)| level.clamp(0.0, top)),
        );
        net.write_levels(&self.clamped);
        outcome.map(|()| &self.trial.slopes[self.levels() + 1..])
    }
}
