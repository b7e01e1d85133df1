//! The event loop: which step comes next, and what it does.

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{
    Cause, Fault, Quantity, STEPS_PER_INSTANCE, ZERO_TIME_LIMIT,
};
use modelc_runtime::interface::program::{Action, Halt, Step};
use modelc_runtime::interface::spec::ActivityIndex;
use modelc_runtime::interface::time::Time;

use super::clocks::Clock;
use super::fluid::Drift;
use super::net::InstanceId;
use super::state::{Phase, Run};
use crate::model::{Activity, Occurrence};

/// Segments of motion without a step, after which `step` gives up when it has no time limit.
const SEGMENT_LIMIT: u64 = 10_000_000;

/// A step that was made.
type Made = (InstanceId, Action);

/// A running clock: its instance, and its position there.
type ClockId = (InstanceId, usize);

/// The contenders of the highest priority so far.
struct Contest<T> {
    priority: i64,
    entrants: Vec<T>,
    weights: Vec<f64>,
}

impl<T: Copy> Contest<T> {
    fn new() -> Self {
        Contest { priority: i64::MIN, entrants: Vec::new(), weights: Vec::new() }
    }

    fn enter(&mut self, entrant: T, (priority, weight): (i64, f64)) {
        if priority > self.priority {
            *self = Contest { priority, ..Contest::new() };
        }
        if priority == self.priority {
            self.entrants.push(entrant);
            self.weights.push(weight);
        }
    }

    fn winner(&self, run: &mut Run) -> Option<T> {
        (!self.entrants.is_empty()).then(|| self.entrants[run.state.dice.weighted(&self.weights)])
    }
}

impl<'a> Run<'a> {
    pub fn advance(
        &mut self,
        until: f64,
        events: u64,
        accumulator: &mut Accumulator,
    ) -> Result<Halt, Fault> {
        let last_event = self.state.effort.events.saturating_add(events);
        loop {
            if self.state.phase != Phase::Stable {
                while self.zero_time_step(accumulator)?.is_some() {}
                if self.settle(accumulator)? {
                    return Ok(Halt::Asked);
                }
            }
            if self.state.effort.events >= last_event {
                return Ok(Halt::Events);
            }
            self.inspect(until, accumulator)?;
            match self.drift(until, accumulator)? {
                Drift::Paused { accumulator_asks_to_stop: true } => return Ok(Halt::Asked),
                Drift::Paused { .. } => continue,
                Drift::Arrived => {}
            }
            if self.timed_step(until, accumulator)?.is_none() {
                return Ok(if until.is_finite() { Halt::Time } else { Halt::Dead });
            }
        }
    }

    pub fn step(
        &mut self,
        until: f64,
        accumulator: &mut Accumulator,
    ) -> Result<Option<Step>, Fault> {
        let last_event = self.state.effort.events.saturating_add(SEGMENT_LIMIT);
        let made = loop {
            if self.state.phase != Phase::Stable {
                if let Some(made) = self.zero_time_step(accumulator)? {
                    break Some(made);
                }
                self.settle(accumulator)?;
            }
            if !until.is_finite() && self.state.effort.events >= last_event {
                break None;
            }
            if let Drift::Arrived = self.drift(until, accumulator)? {
                break self.timed_step(until, accumulator)?;
            }
        };
        Ok(made.map(|(id, action)| {
            let instance = &self.net.instances[id];
            let binding = instance.binding.iter().copied().map(Some).collect();
            Step { activity: ActivityIndex(instance.activity.raw()), binding, action }
        }))
    }

    /// Shows a stable marking to the clocks, and then to the accumulator, which may ask to stop in
    /// it.
    fn settle(&mut self, accumulator: &mut Accumulator) -> Result<bool, Fault> {
        let mut clocks = 0;
        for &id in &self.net.timed {
            self.within(id, |run, activity| {
                run.update_clocks(id, activity, accumulator)?;
                clocks += run.state.clocks[id].running.len();
                run.net.check_size(clocks as f64, activity.span)
            })?;
        }
        self.state.phase = Phase::Stable;
        self.report(accumulator)
    }

    fn zero_time_step(&mut self, accumulator: &mut Accumulator) -> Result<Option<Made>, Fault> {
        if self.state.phase == Phase::Ending {
            if let Some(made) = self.end_firing(accumulator)? {
                return Ok(Some(made));
            }
            self.state.phase = Phase::Vanishing;
        }
        let net = self.net;
        if let Some(id) = self.choose(&net.taking, Self::bid_to_interrupt)? {
            return self.make(id, accumulator, |run, activity, accumulator| {
                run.interrupt(id, activity, accumulator)
            });
        }
        if let Some(id) = self.choose(&net.instantaneous, Self::bid_to_complete)? {
            return self.make(id, accumulator, |run, activity, accumulator| {
                run.complete(id, activity, None, accumulator)
            });
        }
        if let Some(id) = self.choose(&net.taking, Self::bid_to_start)? {
            return self.make(id, accumulator, |run, activity, accumulator| {
                run.start(id, activity, accumulator)
            });
        }
        Ok(None)
    }

    fn choose(
        &mut self,
        instances: &[InstanceId],
        bid: impl Fn(&mut Self, InstanceId, &Activity) -> Result<Option<(i64, f64)>, Fault>,
    ) -> Result<Option<InstanceId>, Fault> {
        let mut contest = Contest::new();
        for &id in instances {
            if let Some(rank) = self.within(id, |run, activity| bid(run, id, activity))? {
                contest.enter(id, rank);
            }
        }
        self.note_rivals(contest.entrants.iter().copied(), &contest.weights);
        Ok(contest.winner(self))
    }

    /// An activity's priority and weight.
    fn rank(&mut self, activity: &Activity) -> Result<(i64, f64), Fault> {
        let priority = activity.priority.as_ref().map_or(Ok(0), |x| self.int(x))?;
        let weight = activity.weight.as_ref();
        Ok((priority, weight.map_or(Ok(1.0), |x| self.pace(x, Quantity::Weight).map(|it| it.0))?))
    }

    pub fn is_interrupted(&mut self, activity: &Activity) -> Result<bool, Fault> {
        let interrupt = activity.firing.as_ref().and_then(|firing| firing.interrupt.as_ref());
        interrupt.map_or(Ok(false), |predicate| self.holds(predicate))
    }

    fn bid_to_interrupt(
        &mut self,
        id: InstanceId,
        activity: &Activity,
    ) -> Result<Option<(i64, f64)>, Fault> {
        let acts = !self.state.clocks[id].running.is_empty() && self.is_interrupted(activity)?;
        acts.then(|| self.rank(activity)).transpose()
    }

    fn bid_to_complete(
        &mut self,
        _: InstanceId,
        activity: &Activity,
    ) -> Result<Option<(i64, f64)>, Fault> {
        if self.coverage(activity)? == Some(0) {
            return Ok(None);
        }
        Ok(Some(self.rank(activity)?).filter(|&(_, weight)| weight > 0.0))
    }

    fn bid_to_start(
        &mut self,
        id: InstanceId,
        activity: &Activity,
    ) -> Result<Option<(i64, f64)>, Fault> {
        let busy = self.state.clocks[id].running.len() as i64;
        if self.coverage(activity)? == Some(0)
            || self.servers(activity)?.is_some_and(|servers| busy >= servers)
            || self.is_interrupted(activity)?
        {
            return Ok(None);
        }
        Ok(Some(self.rank(activity)?).filter(|&(_, weight)| weight > 0.0))
    }

    /// Lets time pass until the next completion, and makes it, unless it comes after `until`.
    fn timed_step(
        &mut self,
        until: f64,
        accumulator: &mut Accumulator,
    ) -> Result<Option<Made>, Fault> {
        let Some((instant, tied)) = self.next_instant(until) else {
            if until.is_finite() && self.state.now < Time::at(until) {
                self.state.now = Time::at(until);
                self.forget_steps();
            }
            return Ok(None);
        };
        if instant > self.state.now {
            self.state.now = instant;
            self.forget_steps();
        }
        self.state.fluid.note_completion(self.state.now);
        // Those that lose the tie complete at this same instant, if they still can.
        for &(id, position) in &tied {
            self.state.clocks[id].running[position].due = self.state.now;
        }
        if let Some(made) = self.end_firing(accumulator)? {
            self.state.phase = Phase::Ending;
            return Ok(Some(made));
        }
        let mut contest = Contest::new();
        for &clock in &tied {
            contest.enter(clock, self.within(clock.0, Self::rank)?);
        }
        self.note_rivals(contest.entrants.iter().map(|clock| clock.0), &contest.weights);
        let (id, position) = contest.winner(self).expect("the earliest clock is tied with itself");
        self.state.phase = Phase::Vanishing;
        self.make(id, accumulator, |run, activity, accumulator| {
            run.complete(id, activity, Some(position), accumulator)
        })
    }

    /// The time of the next completion, and the clocks that are due then.
    pub fn next_instant(&self, until: f64) -> Option<(Time, Vec<ClockId>)> {
        let mut earliest: Option<&Clock> = None;
        for (_, clock) in self.running(&self.net.timed) {
            if clock.due < earliest.map_or(Time::NEVER, |earliest| earliest.due) {
                earliest = Some(clock);
            }
        }
        let earliest = earliest.filter(|c| c.due <= self.state.now || c.is_due_by(until))?;
        let tied = self.running(&self.net.timed).filter(|(_, clock)| clock.is_tied_with(earliest));
        Some((earliest.due, tied.map(|(id, _)| id).collect()))
    }

    fn running(&self, instances: &[InstanceId]) -> impl Iterator<Item = (ClockId, &Clock)> {
        instances.iter().flat_map(|&id| {
            let clocks = self.state.clocks[id].running.iter().enumerate();
            clocks.map(move |(position, clock)| ((id, position), clock))
        })
    }

    /// Completes any one of the firings that end now.
    fn end_firing(&mut self, accumulator: &mut Accumulator) -> Result<Option<Made>, Fault> {
        let mut contest = Contest::new();
        for (firing, _) in self.running(&self.net.taking).filter(|(_, c)| c.due == self.state.now) {
            contest.enter(firing, (0, 1.0));
        }
        let Some((id, position)) = contest.winner(self) else { return Ok(None) };
        self.make(id, accumulator, |run, activity, accumulator| {
            run.complete(id, activity, Some(position), accumulator)
        })
    }

    fn make(
        &mut self,
        id: InstanceId,
        accumulator: &mut Accumulator,
        step: impl FnOnce(&mut Self, &'a Activity, &mut Accumulator) -> Result<Action, Fault>,
    ) -> Result<Option<Made>, Fault> {
        self.within(id, |run, activity| {
            run.count_step(id, activity)?;
            let action = step(run, activity, accumulator)?;
            run.earn_entries(accumulator)?;
            let rivals = std::mem::take(&mut run.state.rivals);
            if accumulator.recorder.is_following() {
                accumulator.recorder.rivals(rivals);
            }
            Ok(Some((id, action)))
        })
    }

    /// `clock` is the position of the one that ran out, unless the activity is instantaneous.
    fn complete(
        &mut self,
        id: InstanceId,
        activity: &'a Activity,
        clock: Option<usize>,
        accumulator: &mut Accumulator,
    ) -> Result<Action, Fault> {
        let inputs = if activity.firing.is_some() { Vec::new() } else { self.inputs(activity)? };
        let chances = self.chances(activity)?;
        let case = (!chances.is_empty()).then(|| self.state.dice.weighted(&chances) as u32);
        let changes = self.plan_changes(activity, case.map(|n| &activity.cases[n as usize]))?;
        let source = self.net.instances[id].activity;
        let index = ActivityIndex(source.raw());
        if accumulator.recorder.completed(index, case, self.state.effort.events) {
            let otherwise = activity.cases.iter().position(|case| case.probability.is_none());
            accumulator.recorder.cases(index, &chances, otherwise);
        }
        self.earn(Occurrence::Fired(source, None), accumulator)?;
        if case.is_some() {
            self.earn(Occurrence::Fired(source, case), accumulator)?;
        }
        if let Some(position) = clock {
            self.state.clocks[id].running.remove(position);
            self.state.effort.events += 1;
        }
        self.withdraw(&inputs)?;
        self.apply(&changes)?;
        Ok(Action::Completed(case))
    }

    fn start(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        accumulator: &mut Accumulator,
    ) -> Result<Action, Fault> {
        let busy = self.state.clocks[id].running.len();
        self.net.check_size(busy as f64 + 1.0, activity.span)?;
        let taken = self.inputs(activity)?;
        self.start_clock(id, activity, taken.clone(), accumulator)?;
        self.withdraw(&taken)?;
        Ok(Action::Started)
    }

    fn interrupt(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        accumulator: &mut Accumulator,
    ) -> Result<Action, Fault> {
        self.earn(Occurrence::Interrupted(self.net.instances[id].activity), accumulator)?;
        let firing = self.drop_clock(id, activity);
        self.deposit(&firing.taken)?;
        Ok(Action::Interrupted)
    }

    pub fn forget_steps(&mut self) {
        self.state.steps_now = 0;
        self.state.last_step.raw.fill(0);
    }

    fn count_step(&mut self, id: InstanceId, activity: &Activity) -> Result<(), Fault> {
        let limit = ZERO_TIME_LIMIT + STEPS_PER_INSTANCE * self.net.instances.len() as u64;
        self.state.steps_now += 1;
        self.state.last_step[self.net.instances[id].activity] = self.state.steps_now;
        if self.state.steps_now <= limit {
            return Ok(());
        }
        let steps = self.state.last_step.iter_enumerated();
        let looping = steps.filter(|&(_, &step)| step > limit / 2);
        let looping = looping.map(|(activity, _)| ActivityIndex(activity.raw())).collect();
        Err(self.net.fault(Cause::ZeroTimeLoop(looping), activity.span))
    }
}
