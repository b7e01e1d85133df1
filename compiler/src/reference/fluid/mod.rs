//! Fluid places. Time passes in short segments. After each one, every comparison in the model is
//! made afresh, and if any has changed, the segment is cut back to the instant at which it did. A
//! segment is so short that, by interval arithmetic, none can change twice in it.

mod interval;
mod motion;
mod segment;
mod series;
mod sides;
mod trace;

use modelc_runtime::Value;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};
use modelc_runtime::interface::spec::{ConditionIndex, RewardIndex};
use modelc_runtime::interface::time::Time;

use self::segment::{Ending, Segment};
use self::sides::Record;
use self::trace::Trace;
use super::net::UnfoldedNet;
use super::sample::Dice;
use super::state::{Phase, Run};
use crate::model::source::Span;
use crate::model::{PlaceId, PlaceKind};

/// A crossing that is late by this share of the time since the last event is still on time.
const LATENESS: f64 = 1e-9;

/// Crossings that may follow each other in next to no time, beside some for each level.
const HASTY_CROSSINGS: usize = 1000;

/// Segments that may follow each other without adding a millionth to the time.
const CRAWLING_SEGMENTS: u32 = 50_000;

/// The points of a segment at which a reward is shown to an accumulator that watches its
/// distribution.
const SAMPLES: u32 = 4;

/// One cell of a fluid place.
pub struct Tank {
    place: PlaceId,
    cell: usize,
    max: f64,
}

pub struct Fluid {
    /// Set by reading a level, and cleared by a comparison or rounding, whose result only jumps.
    pub varies: bool,
    pub trace: Trace,
    record: Option<Record>,
    /// For each part of a point, the largest that it has been, or all that it has earned.
    scales: Vec<f64>,
    segment: Option<Segment>,
    /// The integral of the rates that vary, less the amount at which one of them completes.
    hazard: f64,
    /// The longest segment that is worth trying.
    stride: f64,
    last_event: Time,
    hasty_crossings: usize,
    crawling_since: f64,
    crawling_segments: u32,
    /// Separate from the run's random numbers, so that watching a reward does not change the run.
    sampler: Dice,
}

pub enum Drift {
    /// The levels stand at the next completion or at the time limit, or do not move.
    Arrived,
    /// A segment has ended without a completion.
    Paused { accumulator_asks_to_stop: bool },
}

impl Fluid {
    pub fn new(seed: u64) -> Fluid {
        Fluid {
            varies: false,
            trace: Trace::default(),
            record: None,
            scales: Vec::new(),
            segment: None,
            hazard: 0.0,
            stride: f64::INFINITY,
            last_event: Time::ZERO,
            hasty_crossings: 0,
            crawling_since: 0.0,
            crawling_segments: 0,
            sampler: Dice::new(!seed),
        }
    }

    pub fn note_completion(&mut self, now: Time) {
        (self.last_event, self.hasty_crossings, self.crawling_segments) = (now, 0, 0);
    }
}

impl UnfoldedNet {
    pub fn tank(&self, cell: usize) -> Option<usize> {
        self.tanks.binary_search_by_key(&cell, |tank| tank.cell).ok()
    }

    fn wrong_level(&self, value: f64, span: Span) -> Fault {
        self.fault(Cause::Invalid { quantity: Quantity::Level, value }, span)
    }

    /// What a cell holds when it is set to `value`.
    pub fn confine(&self, cell: usize, value: Value, span: Span) -> Result<Value, Fault> {
        let (Some(tank), Value::Real(level)) = (self.tank(cell), value) else { return Ok(value) };
        match level.clamp(0.0, self.tanks[tank].max) {
            level if level.is_finite() => Ok(Value::Real(level)),
            level => Err(self.wrong_level(level, span)),
        }
    }
}

impl Run<'_> {
    pub fn tanks(&mut self) -> Result<Vec<Tank>, Fault> {
        let (net, mut tanks) = (self.net, Vec::new());
        for (id, place) in net.model.places.iter_enumerated() {
            let PlaceKind::Fluid { max } = &place.kind else { continue };
            for cell in net.cells[id].numbers() {
                self.bind(&place.axes, &net.cells[id].point(cell));
                let max = max.as_ref().map_or(Ok(f64::INFINITY), |max| self.real(max))?;
                if max.is_nan() || max < 0.0 {
                    return Err(net.wrong_level(max, place.span));
                }
                let level = self.real(&place.initial)?;
                if !(level.is_finite() && (0.0..=max).contains(&level)) {
                    return Err(net.wrong_level(level, place.span));
                }
                tanks.push(Tank { place: id, cell, max });
            }
        }
        Ok(tanks)
    }

    /// Moves the levels of a stable marking through one segment, or as far as `until`. A segment is
    /// planned without regard to `until`, so that a run does not depend on how it is cut.
    pub fn drift(&mut self, until: f64, accumulator: &mut Accumulator) -> Result<Drift, Fault> {
        if self.net.tanks.is_empty() {
            return Ok(Drift::Arrived);
        }
        let begun = self.state.fluid.segment.take();
        let Some(mut segment) = begun.map_or_else(|| self.plan(accumulator), |it| Ok(Some(it)))?
        else {
            return Ok(Drift::Arrived);
        };
        let lateness = LATENESS * segment.end.since(self.state.fluid.last_event);
        let is_in_reach = match segment.ending {
            Ending::Clock => self.next_instant(until).is_some(),
            _ => until == f64::INFINITY || segment.end.since(Time::at(until)) <= lateness,
        };
        if !is_in_reach {
            if Time::at(until) > self.state.now {
                let elapsed = Time::at(until).since(segment.start);
                let point = segment.motion.point_after(elapsed);
                self.pass(&mut segment, Time::at(until), point, accumulator)?;
            }
            self.state.fluid.segment = Some(segment);
            return Ok(Drift::Arrived);
        }
        let (end, point) = (segment.end, std::mem::take(&mut segment.last));
        self.pass(&mut segment, end, point, accumulator)?;
        self.conclude(&segment, accumulator)
    }

    fn conclude(
        &mut self,
        segment: &Segment,
        accumulator: &mut Accumulator,
    ) -> Result<Drift, Fault> {
        let fluid = &mut self.state.fluid;
        fluid.hasty_crossings = if segment.is_hasty { fluid.hasty_crossings + 1 } else { 0 };
        fluid.crawling_segments += 1;
        if segment.end.rounded() > 1.000_001 * fluid.crawling_since {
            (fluid.crawling_since, fluid.crawling_segments) = (segment.end.rounded(), 0);
        }
        if fluid.hasty_crossings > HASTY_CROSSINGS + 10 * self.net.tanks.len()
            || fluid.crawling_segments > CRAWLING_SEGMENTS
        {
            return Err(Fault::without_site(Cause::Chattering));
        }
        let accumulator_asks_to_stop = match segment.ending {
            Ending::Clock => return Ok(Drift::Arrived),
            Ending::Hazard if self.ring_varying_clock()? => return Ok(Drift::Arrived),
            Ending::Threshold => {
                self.state.fluid.last_event = self.state.now;
                self.state.phase = Phase::Vanishing;
                false
            }
            Ending::Hazard | Ending::Quiet => self.report_within_marking(accumulator)?,
        };
        self.state.effort.events += 1;
        Ok(Drift::Paused { accumulator_asks_to_stop })
    }

    /// Makes one clock due now, in proportion to the rates that vary, unless they are all 0.
    fn ring_varying_clock(&mut self) -> Result<bool, Fault> {
        let timed = &self.net.timed;
        let rates = timed.iter().map(|&id| self.within(id, |run, it| run.varying_rate(id, it)));
        let rates: Vec<_> = rates.map(|rate| rate.map(|it| it.value)).collect::<Result<_, _>>()?;
        if rates.iter().all(|&rate| rate == 0.0) {
            return Ok(false);
        }
        let state = &mut *self.state;
        let running = &mut state.clocks[timed[state.dice.weighted(&rates)]].running;
        let position = state.dice.below(running.len());
        running[position].ring(state.now);
        Ok(true)
    }

    /// Tells the accumulator of the new levels. Returns whether it asks to stop.
    fn report_within_marking(&mut self, accumulator: &mut Accumulator) -> Result<bool, Fault> {
        for reward in self.wanted_rewards(accumulator) {
            accumulator.rate(reward, self.reward_rate(reward)?, self.state.now);
        }
        accumulator.resample(self.state.now);
        let conditions = self.net.model.measures.conditions.iter();
        for (condition, index) in conditions.zip((0..).map(ConditionIndex)) {
            if accumulator.wants_condition(index)
                && self.holds(condition)? != accumulator.holds(index)
            {
                return self.report(accumulator);
            }
        }
        Ok(false)
    }

    fn wanted_rewards(&self, accumulator: &Accumulator) -> Vec<RewardIndex> {
        let all = self.net.model.measures.rewards.iter().zip((0..).map(RewardIndex));
        let wanted =
            all.filter(|(reward, index)| reward.rate.is_some() && accumulator.wants(*index));
        wanted.map(|(_, index)| index).collect()
    }

    /// Goes on to `point`, at the time `to`, and adds the reward that constant rates miss.
    fn pass(
        &mut self,
        segment: &mut Segment,
        to: Time,
        point: Vec<f64>,
        accumulator: &mut Accumulator,
    ) -> Result<(), Fault> {
        let (from, rewards) = (self.state.now, segment.motion.varying_rewards.clone());
        let is_sampled = accumulator.is_watching() && !rewards.is_empty();
        let parts = if is_sampled { SAMPLES } else { 1 };
        let width = to.since(from) / f64::from(parts);
        for part in 0..parts {
            if is_sampled {
                let begin = from.after(f64::from(part) * width);
                let elapsed = begin.since(segment.start) + self.state.fluid.sampler.unit() * width;
                let sample = segment.motion.point_after(elapsed);
                self.set_levels(&sample);
                for &reward in &rewards {
                    accumulator.rate(reward, self.reward_rate(reward)?, begin);
                }
                accumulator.resample(begin);
            }
            rewards
                .iter()
                .for_each(|&it| accumulator.impulse(it, -accumulator.present_rate(it) * width));
        }
        let hazard = self.net.tanks.len();
        for reward in rewards {
            let at = hazard + 1 + reward.index();
            let earned = point[at] - segment.reached[at];
            accumulator.impulse(reward, earned);
            self.state.fluid.scales[at] += earned.abs();
        }
        self.set_levels(&point);
        self.state.fluid.hazard = point[hazard];
        segment.reached = point;
        if to > from {
            self.state.now = to;
            self.forget_steps();
        }
        Ok(())
    }

    fn set_levels(&mut self, point: &[f64]) {
        for (tank, level) in self.net.tanks.iter().zip(point) {
            self.state.cells[tank.cell] = Value::Real(level.clamp(0.0, tank.max));
        }
    }
}
