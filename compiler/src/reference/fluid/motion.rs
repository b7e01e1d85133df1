//! How the levels move while no comparison changes.
//!
//! A *point* holds the levels, then the hazard, then what each reward has earned in the stretch.

use modelc_runtime::fault::{Fault, Quantity};
use modelc_runtime::log::Log;
use modelc_runtime::spec::{ConditionIndex, RewardIndex};

use super::sides::{Mode, SLACK, Side};
use crate::model::{Activity, Direction, Timing};
use crate::reference::net::InstanceId;
use crate::reference::state::Run;

/// The error allowed in one stretch: a share of each value, and an amount.
const RELATIVE_ERROR: f64 = 1e-11;
const ABSOLUTE_ERROR: f64 = 1e-14;

/// The most midpoint rules, of 2, 4, 6, … steps, that are extrapolated.
const RULES: usize = 6;

/// The motion at a point, with the outcomes that it depends on.
#[derive(Default)]
pub struct Motion {
    pub point: Vec<f64>,
    pub slopes: Vec<f64>,
    pub sides: Vec<Side>,
    pub has_varying_flow: bool,
    has_varying_rate: bool,
    pub varying_rewards: Vec<RewardIndex>,
}

impl Run<'_> {
    /// Evaluates all that may read a level, at a point on the way from `origin`.
    pub(super) fn survey(
        &mut self,
        origin: &[f64],
        point: Vec<f64>,
        log: &Log,
    ) -> Result<Motion, Fault> {
        self.state.fluid.mode = Mode::Record { sides: Vec::new(), in_activity: false };
        let motion = self.motion_at(origin, point, log);
        let motion = motion.and_then(|motion| self.test_predicates(log).map(|()| motion));
        match std::mem::replace(&mut self.state.fluid.mode, Mode::Plain) {
            Mode::Record { sides, .. } => Ok(Motion { sides, ..motion? }),
            _ => unreachable!("the mode was set above"),
        }
    }

    fn set_in_activity(&mut self, value: bool) {
        if let Mode::Record { in_activity, .. } = &mut self.state.fluid.mode {
            *in_activity = value;
        }
    }

    fn motion_at(&mut self, origin: &[f64], point: Vec<f64>, log: &Log) -> Result<Motion, Fault> {
        let (net, hazard) = (self.net, self.net.tanks.len());
        self.is_not_negative(point[hazard], 0.0, false);
        for (tank, &level) in net.tanks.iter().zip(&point) {
            if !level.is_finite() {
                return Err(net.wrong_level(level, net.model.places[tank.place].span));
            }
            self.is_not_negative(level, 0.0, false);
            if tank.max.is_finite() {
                self.is_not_negative(tank.max - level, 0.0, false);
            }
        }
        self.set_levels(&point);
        let mut motion = Motion { slopes: vec![0.0; point.len()], point, ..Motion::default() };
        let mut flows = vec![(0.0, 0.0); hazard];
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
            let is_balanced = (fill - drain).abs() < SLACK * fill.max(drain);
            motion.slopes[n] = if is_held || is_balanced { 0.0 } else { fill - drain };
        }
        for reward in self.wanted_rewards(log) {
            if let (rate, true) = self.noting_levels(|run| run.reward_rate(reward))? {
                motion.slopes[hazard + 1 + reward.index()] = rate;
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
        flows: &mut [(f64, f64)],
        motion: &mut Motion,
    ) -> Result<(), Fault> {
        let busy = self.state.clocks[id].running.len() as f64;
        for flow in &activity.flows {
            let (rate, varies) = self.pace(&flow.rate, Quantity::Flow)?;
            let tank = self.net.tank(self.locate(&flow.cell)?).expect("a flow is of a fluid place");
            match flow.direction {
                Direction::Fill => flows[tank].0 += busy * rate,
                Direction::Drain => flows[tank].1 += busy * rate,
            }
            motion.has_varying_flow |= varies;
        }
        let (rate, varies) = self.noting_levels(|run| run.varying_rate(id, activity))?;
        motion.slopes[flows.len()] += rate;
        motion.has_varying_rate |= varies;
        Ok(())
    }

    /// The rate of all an instance's clocks together, if it varies with a level, and otherwise 0.
    pub(super) fn varying_rate(&mut self, id: InstanceId, it: &Activity) -> Result<f64, Fault> {
        let busy = self.state.clocks[id].running.len();
        let (Timing::Exponential(rate), 1..) = (&it.timing, busy) else { return Ok(0.0) };
        let (rate, varies) = self.pace(rate, Quantity::Rate)?;
        self.state.fluid.varies |= varies;
        Ok(if varies { busy as f64 * rate } else { 0.0 })
    }

    fn test_predicates(&mut self, log: &Log) -> Result<(), Fault> {
        let conditions = self.net.model.measures.conditions.iter();
        for (condition, index) in conditions.zip((0..).map(ConditionIndex)) {
            if log.wants_condition(index) {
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
                self.is_at_least(0.0, weight, true);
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

    /// The point `elapsed` after that of `motion`, within a stretch that has been planned.
    pub(super) fn point_after(
        &mut self,
        motion: &Motion,
        elapsed: f64,
        log: &Log,
    ) -> Result<Vec<f64>, Fault> {
        self.travel(motion, elapsed, log).map(|(point, _)| point)
    }

    /// The point `elapsed` later, and whether it is accurate, by Gragg's extrapolation.
    pub(super) fn travel(
        &mut self,
        motion: &Motion,
        elapsed: f64,
        log: &Log,
    ) -> Result<(Vec<f64>, bool), Fault> {
        let is_straight = motion.varying_rewards.is_empty()
            && !(motion.has_varying_flow || motion.has_varying_rate);
        if is_straight {
            return Ok((along(&motion.point, elapsed, &motion.slopes), true));
        }
        let mut row: Vec<Vec<f64>> = Vec::new();
        for rule in 1..=RULES {
            let mut best = self.midpoint_rule(motion, elapsed, 2 * rule, log)?;
            for (column, earlier) in row.iter_mut().enumerate() {
                let gain = (rule as f64 / (rule - column - 1) as f64).powi(2) - 1.0;
                let better = along(&best, 1.0 / gain, &along(&best, -1.0, earlier));
                *earlier = std::mem::replace(&mut best, better);
            }
            let agrees = |other: &Vec<f64>| {
                best.iter().zip(other).zip(&motion.point).all(|((x, y), start)| {
                    (x - y).abs() <= RELATIVE_ERROR * x.abs().max(start.abs()) + ABSOLUTE_ERROR
                })
            };
            let is_accurate = row.last().is_some_and(agrees);
            if is_accurate || rule == RULES {
                return Ok((along(&motion.point, 1.0, &best), is_accurate));
            }
            row.push(best);
        }
        unreachable!("the last rule returns")
    }

    /// How far the point moves.
    fn midpoint_rule(
        &mut self,
        motion: &Motion,
        elapsed: f64,
        steps: usize,
        log: &Log,
    ) -> Result<Vec<f64>, Fault> {
        let width = elapsed / steps as f64;
        let mut behind = vec![0.0; motion.point.len()];
        let mut moved = along(&behind, width, &motion.slopes);
        for step in 1..=steps {
            self.state.fluid.mode = Mode::Replay(motion.sides.clone().into_iter());
            let here = self.motion_at(&motion.point, along(&motion.point, 1.0, &moved), log);
            self.state.fluid.mode = Mode::Plain;
            let slopes = here?.slopes;
            // The last step averages the odd steps with the even ones, which may have drifted apart.
            let ahead = match step == steps {
                true => {
                    along(&along(&moved, 0.5, &along(&behind, -1.0, &moved)), 0.5 * width, &slopes)
                }
                false => along(&behind, 2.0 * width, &slopes),
            };
            behind = std::mem::replace(&mut moved, ahead);
        }
        Ok(moved)
    }
}

fn along(point: &[f64], distance: f64, direction: &[f64]) -> Vec<f64> {
    point.iter().zip(direction).map(|(x, slope)| x + distance * slope).collect()
}
