//! The differential equations of the levels, while no comparison changes.
//!
//! A *point* holds the levels, then the hazard, then what each reward has earned in the segment.

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Fault, Quantity};
use modelc_runtime::interface::spec::{ConditionIndex, RewardIndex};

use super::series::evaluate;
use super::sides::{Record, SLACK, Side};
use super::trace::{Trace, Traced};
use crate::model::{Activity, Direction, Timing};
use crate::reference::net::InstanceId;
use crate::reference::state::Run;

/// The motion at a point, with the outcomes that it depends on.
#[derive(Default)]
pub struct Motion {
    pub point: Vec<f64>,
    pub slopes: Vec<Traced>,
    pub sides: Vec<Side>,
    pub has_varying_flow: bool,
    pub varying_rewards: Vec<RewardIndex>,
    /// Empty unless the trace was on.
    pub trace: Trace,
    /// Once a segment is planned from here, each part of the point as a polynomial in the time.
    pub path: Vec<Vec<f64>>,
}

impl Motion {
    pub fn point_after(&self, elapsed: f64) -> Vec<f64> {
        self.path.iter().map(|terms| evaluate(terms, elapsed)).collect()
    }
}

impl Run<'_> {
    /// Evaluates all that may read a level, at a point on the way from `origin`.
    pub(super) fn survey(
        &mut self,
        origin: &[f64],
        point: Vec<f64>,
        accumulator: &Accumulator,
    ) -> Result<Motion, Fault> {
        self.state.fluid.record = Some(Record::default());
        let motion = self.motion_at(origin, point, accumulator);
        let motion = motion.and_then(|motion| self.test_predicates(accumulator).map(|()| motion));
        let sides = self.state.fluid.record.take().unwrap_or_default().sides;
        let trace = std::mem::take(&mut self.state.fluid.trace);
        Ok(Motion { sides, trace, ..motion? })
    }

    fn set_in_activity(&mut self, value: bool) {
        if let Some(record) = &mut self.state.fluid.record {
            record.in_activity = value;
        }
    }

    fn motion_at(
        &mut self,
        origin: &[f64],
        point: Vec<f64>,
        accumulator: &Accumulator,
    ) -> Result<Motion, Fault> {
        let (net, hazard) = (self.net, self.net.tanks.len());
        self.is_not_negative(point[hazard].into(), 0.0, false);
        for (n, (tank, &level)) in net.tanks.iter().zip(&point).enumerate() {
            if !level.is_finite() {
                return Err(net.wrong_level(level, net.model.places[tank.place].span));
            }
            let level = Traced { value: level, node: self.state.fluid.trace.level(n) };
            self.is_not_negative(level, 0.0, false);
            if tank.max.is_finite() {
                let room = self.state.fluid.trace.subtract(tank.max.into(), level);
                self.is_not_negative(room, 0.0, false);
            }
        }
        self.set_levels(&point);
        let mut motion =
            Motion { slopes: vec![0.0.into(); point.len()], point, ..Motion::default() };
        let mut flows = vec![Default::default(); hazard];
        self.set_in_activity(true);
        for &id in &net.timed {
            if !self.state.clocks[id].running.is_empty() {
                self.within(id, |run, it| run.add_activity(id, it, &mut flows, &mut motion))?;
            }
        }
        self.set_in_activity(false);
        for (n, (fill, drain)) in flows.into_iter().enumerate() {
            let is_held = (origin[n] == 0.0 && self.is_at_least(drain, fill, false))
                || (origin[n] == net.tanks[n].max && self.is_at_least(fill, drain, false));
            let net = self.state.fluid.trace.subtract(fill, drain);
            let is_balanced = net.value.abs() < SLACK * fill.value.max(drain.value);
            if !is_held {
                motion.slopes[n] =
                    Traced { value: if is_balanced { 0.0 } else { net.value }, ..net };
            }
        }
        for reward in self.wanted_rewards(accumulator) {
            if let (rate, true) = self.noting_levels(|run| run.reward_rate(reward))? {
                motion.slopes[hazard + 1 + reward.index()] = self.traced(rate);
                motion.varying_rewards.push(reward);
            }
        }
        Ok(motion)
    }

    /// `flows` holds what fills each level and what drains it.
    fn add_activity(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        flows: &mut [(Traced, Traced)],
        motion: &mut Motion,
    ) -> Result<(), Fault> {
        let busy = self.state.clocks[id].running.len() as f64;
        for flow in &activity.flows {
            let (rate, varies) = self.pace(&flow.rate, Quantity::Flow)?;
            let rate = self.traced(rate);
            let tank = self.net.tank(self.locate(&flow.cell)?).expect("a flow is of a fluid place");
            let sum = match flow.direction {
                Direction::Fill => &mut flows[tank].0,
                Direction::Drain => &mut flows[tank].1,
            };
            let trace = &mut self.state.fluid.trace;
            let rate = trace.scale(rate, busy);
            *sum = trace.add(*sum, rate);
            motion.has_varying_flow |= varies;
        }
        let (rate, hazard) = (self.varying_rate(id, activity)?, &mut motion.slopes[flows.len()]);
        *hazard = self.state.fluid.trace.add(*hazard, rate);
        Ok(())
    }

    /// The rate of all an instance's clocks together, if it varies with a level, and otherwise 0.
    pub(super) fn varying_rate(&mut self, id: InstanceId, it: &Activity) -> Result<Traced, Fault> {
        let busy = self.state.clocks[id].running.len();
        let (Timing::Exponential(rate), 1..) = (&it.timing, busy) else { return Ok(0.0.into()) };
        let (rate, varies) = self.pace(rate, Quantity::Rate)?;
        let rate = if varies { self.traced(rate) } else { 0.0.into() };
        Ok(self.state.fluid.trace.scale(rate, busy as f64))
    }

    fn test_predicates(&mut self, accumulator: &Accumulator) -> Result<(), Fault> {
        let conditions = self.net.model.measures.conditions.iter();
        for (condition, index) in conditions.zip((0..).map(ConditionIndex)) {
            if accumulator.wants_condition(index) {
                self.holds(condition)?;
            }
        }
        self.set_in_activity(true);
        let mut instances = self.net.instances.indices();
        instances.try_for_each(|id| self.within(id, |run, it| run.test_activity(id, it)))
    }

    fn test_activity(&mut self, id: InstanceId, activity: &Activity) -> Result<(), Fault> {
        let is_enabled = self.coverage(activity)? != Some(0);
        let busy = self.state.clocks[id].running.len();
        if is_enabled {
            self.servers(activity)?;
        }
        if let (true, Some(weight)) = (is_enabled, &activity.weight) {
            let (weight, varies) = self.pace(weight, Quantity::Weight)?;
            if varies && (activity.firing.is_some() || matches!(activity.timing, Timing::Instant)) {
                self.is_at_least(0.0.into(), self.traced(weight), true);
            }
        }
        if is_enabled || busy > 0 {
            self.is_interrupted(activity)?;
        }
        for position in 0..busy {
            self.must_restart(id, activity, position)?;
        }
        Ok(())
    }
}
