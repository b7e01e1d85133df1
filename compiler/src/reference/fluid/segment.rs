//! Step-size control and event location: how far the levels may move before anything changes.

use modelc_runtime::Value;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::Fault;
use modelc_runtime::interface::time::Time;

use super::LATENESS;
use super::motion::Motion;
use super::sides::Side;
use super::trace::Trace;
use crate::reference::state::Run;

/// A crossing is found to this share of the time that it takes, and no step is cut to less than
/// this share of the time.
const RESOLUTION: f64 = 1e-15;

/// Shares of the usual length of a segment: next to no time, and none at all.
const HASTE: f64 = 1e-8;
const INSTANT: f64 = 1e-30;

pub struct Segment {
    pub start: Time,
    pub end: Time,
    pub ending: Ending,
    /// It ends in a crossing after next to no time.
    pub is_hasty: bool,
    /// The motion at its start.
    pub motion: Motion,
    /// The point that the run has come to, and the one at the end.
    pub reached: Vec<f64>,
    pub last: Vec<f64>,
}

#[derive(Clone, Copy)]
pub enum Ending {
    /// A clock is due.
    Clock,
    /// An activity whose rate varies completes.
    Hazard,
    /// A comparison in an activity has changed.
    Threshold,
    /// The marking goes on.
    Quiet,
}

/// What is found some time into a segment.
struct Probe {
    elapsed: f64,
    point: Vec<f64>,
    /// Absent where the model cannot be evaluated.
    sides: Option<Vec<Side>>,
}

impl Probe {
    /// The first comparison that has changed since `start`.
    fn change(&self, start: &Motion) -> Option<usize> {
        self.sides.as_ref()?.iter().zip(&start.sides).position(|(a, b)| a.outcome != b.outcome)
    }

    fn has_changed(&self, start: &Motion) -> bool {
        self.sides.is_none() || self.change(start).is_some()
    }

    fn side(&self, number: usize) -> Option<Side> {
        self.sides.as_ref()?.get(number).copied()
    }

    fn ending(&self, start: &Motion, hazard: usize) -> Ending {
        let thresholds = |sides: &[Side]| -> Vec<i64> {
            sides.iter().filter(|side| side.is_threshold).map(|side| side.outcome).collect()
        };
        // A fault that outlasts the new marking is met again, and reported then.
        match &self.sides {
            Some(sides) if thresholds(sides) == thresholds(&start.sides) => {
                if self.point[hazard] >= 0.0 { Ending::Hazard } else { Ending::Quiet }
            }
            _ => Ending::Threshold,
        }
    }
}

impl Run<'_> {
    /// The segment that begins now, unless nothing moves or a clock is due.
    pub(super) fn plan(&mut self, accumulator: &Accumulator) -> Result<Option<Segment>, Fault> {
        let due = self.next_instant(f64::INFINITY).map(|(due, _)| due);
        if due.is_some_and(|due| due <= self.state.now) {
            return Ok(None);
        }
        if self.state.fluid.hazard >= 0.0 {
            self.state.fluid.hazard = -self.state.dice.exponential();
        }
        let level = |cell| match self.state.cells[cell] {
            Value::Real(level) => level,
            other => unreachable!("a level is {other:?}"),
        };
        let mut point: Vec<_> = self.net.tanks.iter().map(|tank| level(tank.cell)).collect();
        point.push(self.state.fluid.hazard);
        point.resize(point.len() + self.net.model.measures.rewards.len(), 0.0);
        let scales = &mut self.state.fluid.scales;
        scales.resize(point.len(), 0.0);
        scales.iter_mut().zip(&point).for_each(|(scale, x)| *scale = scale.max(x.abs()));
        self.state.fluid.trace = Trace::started();
        let motion = self.survey(&point, point.clone(), accumulator)?;
        let segment =
            self.usual_length(&motion).map(|usual| self.measure(motion, usual, due, accumulator));
        self.set_levels(&point);
        Ok(segment)
    }

    /// The time in which some level, or the hazard, would change by its own size.
    fn usual_length(&self, motion: &Motion) -> Option<f64> {
        // Under a constant flow, segments that kept doubling would soon overflow a level.
        let greatest = if motion.has_varying_flow { f64::INFINITY } else { 1e15 };
        let tanks = self.net.tanks.iter().zip(&motion.point);
        let sizes = tanks.map(|(tank, level)| tank.max.min(level.clamp(1.0, greatest)));
        let moving = sizes.chain([4.0]).zip(&motion.slopes).filter(|(_, slope)| slope.value != 0.0);
        let length = moving.map(|(size, slope)| size / slope.value.abs()).reduce(f64::min)?;
        Some(length.min(self.state.fluid.stride).min(1e100))
    }

    fn just_past_a_bound(&self, motion: &Motion) -> f64 {
        let share = if motion.has_varying_flow { 1.5 } else { 1.0 + 1e-13 };
        let tanks = self.net.tanks.iter().zip(&motion.point).zip(&motion.slopes);
        let times = tanks.map(|((tank, &level), slope)| {
            let room = if slope.value < 0.0 { level } else { tank.max - level };
            (share * room + 1e-14) / slope.value.abs()
        });
        times.fold(f64::INFINITY, f64::min)
    }

    fn measure(
        &mut self,
        mut motion: Motion,
        usual: f64,
        due: Option<Time>,
        accumulator: &Accumulator,
    ) -> Segment {
        let start = self.state.now;
        let wait = due.map_or(f64::INFINITY, |due| due.since(start));
        let grace = due.map_or(0.0, |due| LATENESS * due.since(self.state.fluid.last_event));
        let longest = usual.min(self.just_past_a_bound(&motion));
        let length =
            self.find_path(&mut motion, if longest < wait { longest } else { wait + grace });
        let far = self.probe(&motion, length, accumulator);
        let last = if far.has_changed(&motion) {
            self.bracket(&motion, far, usual, accumulator)
        } else {
            far
        };
        let (elapsed, has_crossed) = (last.elapsed, last.has_changed(&motion));
        let end = due.filter(|_| elapsed >= wait).unwrap_or_else(|| start.after(elapsed));
        let (ending, last) = match has_crossed || elapsed < wait {
            true => (last.ending(&motion, self.net.tanks.len()), last.point),
            false => (Ending::Clock, motion.point_after(wait)),
        };
        let is_hasty = has_crossed && elapsed < HASTE * usual;
        Segment { start, end, ending, is_hasty, reached: motion.point.clone(), motion, last }
    }

    /// Finds the path of `motion` for as much of `longest` as can be followed in one step.
    fn find_path(&mut self, motion: &mut Motion, longest: f64) -> f64 {
        let shortest = (RESOLUTION * self.state.now.rounded()).max(f64::MIN_POSITIVE);
        let (mut length, fluid) = (longest, &mut self.state.fluid);
        motion.path = loop {
            match motion.follow(length, &fluid.scales) {
                Some(path) => break path,
                None if length > shortest => length /= 2.0,
                None => {
                    let parts = motion.point.iter().zip(&motion.slopes);
                    break parts.map(|(&x, slope)| vec![x, slope.value]).collect();
                }
            }
        };
        fluid.stride = if length < longest { length } else { fluid.stride.max(1.5 * length) };
        length
    }

    fn probe(&mut self, start: &Motion, elapsed: f64, accumulator: &Accumulator) -> Probe {
        let point = start.point_after(elapsed);
        let sides = self.survey(&start.point, point.clone(), accumulator).ok().map(|it| it.sides);
        Probe { elapsed, point, sides }
    }

    /// An instant just after the first change, by bisection.
    fn bracket(
        &mut self,
        start: &Motion,
        mut after: Probe,
        usual: f64,
        accumulator: &Accumulator,
    ) -> Probe {
        let sides = Some(start.sides.clone());
        let mut before = Probe { elapsed: 0.0, point: start.point.clone(), sides };
        loop {
            let (from, width) = (before.elapsed, after.elapsed - before.elapsed);
            if width <= RESOLUTION * after.elapsed || after.elapsed <= INSTANT * usual {
                break;
            }
            // Looking first on both sides of where a straight line would cross saves most steps.
            let guess = after.change(start).and_then(|n| Some((before.side(n)?, after.side(n)?)));
            let guess = guess.map_or(f64::NAN, |(a, b)| {
                let edge = if b.outcome > a.outcome { a.outcome + 1 } else { a.outcome };
                from + width * (edge as f64 - a.position) / (b.position - a.position)
            });
            let margin = (1e-5 * width).max(0.4 * RESOLUTION * guess);
            for elapsed in [guess - margin, guess + margin, from + 0.5 * width] {
                if before.elapsed < elapsed && elapsed < after.elapsed {
                    let probe = self.probe(start, elapsed, accumulator);
                    let end = if probe.has_changed(start) { &mut after } else { &mut before };
                    *end = probe;
                }
            }
        }
        self.beyond_slack(start, &before, &after, usual, accumulator).unwrap_or(after)
    }

    /// A comparison changes at the edge of its slack. A level that stopped there would fail to meet
    /// the same threshold written another way, so it goes on to the middle.
    fn beyond_slack(
        &mut self,
        start: &Motion,
        before: &Probe,
        after: &Probe,
        usual: f64,
        accumulator: &Accumulator,
    ) -> Option<Probe> {
        let number = after.change(start)?;
        let side = before.side(number).filter(|side| side.slack > 0.0)?;
        let earlier = self.probe(start, 0.99 * before.elapsed, accumulator).side(number)?;
        let more = side.slack * 0.01 * before.elapsed / (side.position - earlier.position).abs();
        let more = Some(more).filter(|&more| more < 0.1 * LATENESS * usual)?;
        let probe = self.probe(start, after.elapsed + more, accumulator);
        probe.change(start).map(|_| probe)
    }
}
