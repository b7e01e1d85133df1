//! Clocks: how they start, stop, resume and restart in each new stable marking.

use modelc_runtime::Value;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Fault, Quantity};
use modelc_runtime::interface::time::Time;

use super::arcs::Tokens;
use super::net::InstanceId;
use super::sample;
use super::state::Run;
use crate::model::{Activity, ClockChoice, Memory, Occurrence, Timing};

/// Times that differ by this share of a delay are one instant.
const TIE_TOLERANCE: f64 = 1e-9;

/// The clocks of one activity instance.
#[derive(Default)]
pub struct Clocks {
    /// One for each busy server, or each firing in progress.
    pub running: Vec<Clock>,
    /// Kept by `memory age`.
    suspended: Vec<Clock>,
}

pub struct Clock {
    pub due: Time,
    /// The delay that was drawn.
    delay: f64,
    /// Of an exponential clock: the rate that its delay was drawn for.
    rate: f64,
    /// What was left of the delay when it last stopped, or was last compared.
    remaining: f64,
    serial: u64,
    remembered: Vec<Value>,
    /// The tokens that a firing holds.
    pub taken: Vec<Tokens>,
}

impl Clocks {
    /// What is left of each delay, running or suspended, shortest first.
    pub fn remaining(&self, now: Time) -> Vec<f64> {
        let running = self.running.iter().map(|clock| clock.left(now));
        let mut all: Vec<_> = running.chain(self.suspended.iter().map(|c| c.remaining)).collect();
        all.sort_by(f64::total_cmp);
        all
    }

    /// The delay and the age of each clock, running or suspended.
    pub fn ages(&self, now: Time) -> impl Iterator<Item = (f64, f64)> {
        let running = self.running.iter().map(move |clock| (clock.delay, clock.left(now)));
        let suspended = self.suspended.iter().map(|clock| (clock.delay, clock.remaining));
        running.chain(suspended).map(|(delay, left)| (delay, delay - left))
    }

    pub fn is_scheduled(&self) -> bool {
        self.running.iter().any(|clock| clock.due != Time::NEVER)
    }
}

impl Clock {
    fn left(&self, now: Time) -> f64 {
        if self.due == Time::NEVER { f64::INFINITY } else { self.due.since(now).max(0.0) }
    }

    fn set(&mut self, now: Time, wait: f64) {
        let is_finite = (now.rounded() + wait).is_finite();
        self.due = if is_finite { now.after(wait) } else { Time::NEVER };
    }

    pub fn ring(&mut self, now: Time) {
        (self.due, self.delay) = (now, 0.0);
    }

    /// `other` is due at some finite time.
    pub fn is_tied_with(&self, other: &Clock) -> bool {
        let (shorter, longer) = (self.delay.min(other.delay), self.delay.max(other.delay));
        let tolerance = (TIE_TOLERANCE * shorter).max(8.0 * f64::EPSILON * longer);
        self.due != Time::NEVER && self.due.since(other.due).abs() <= tolerance
    }

    pub fn is_due_by(&self, time: f64) -> bool {
        let tolerance = (TIE_TOLERANCE * self.delay).max(4.0 * f64::EPSILON * time);
        time == f64::INFINITY || self.due.since(Time::at(time)) <= tolerance
    }
}

impl Run<'_> {
    /// Brings the clocks of one instance into line with a new stable marking.
    pub fn update_clocks(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        accumulator: &mut Accumulator,
    ) -> Result<(), Fault> {
        if activity.firing.is_none() {
            let degree = self.degree(activity)?;
            if degree == 0 && self.state.clocks[id].running.is_empty() {
                return Ok(());
            }
            self.net.check_size(degree as f64, activity.span)?;
            let degree = degree as usize;
            self.stop_clocks(id, activity, degree);
            self.resume_clocks(id, activity, degree);
            self.discard_restarted(id, activity)?;
            while self.state.clocks[id].running.len() < degree {
                self.start_clock(id, activity, Vec::new(), accumulator)?;
            }
        }
        self.follow_rate(id, activity)
    }

    fn stop_clocks(&mut self, id: InstanceId, activity: &Activity, degree: usize) {
        let kept = if activity.memory == Memory::Resample { 0 } else { degree };
        while self.state.clocks[id].running.len() > kept {
            let clock = self.drop_clock(id, activity);
            if activity.memory == Memory::Age {
                self.state.clocks[id].suspended.push(clock);
            }
        }
    }

    /// Stops the running clock that the activity's `drop` clause names.
    pub fn drop_clock(&mut self, id: InstanceId, activity: &Activity) -> Clock {
        let state = &mut *self.state;
        let running = &mut state.clocks[id].running;
        for clock in running.iter_mut() {
            clock.remaining = clock.left(state.now);
        }
        remove_chosen(running, activity.drop, activity, &mut state.dice)
    }

    fn resume_clocks(&mut self, id: InstanceId, activity: &Activity, degree: usize) {
        let state = &mut *self.state;
        let Clocks { running, suspended } = &mut state.clocks[id];
        while running.len() < degree && !suspended.is_empty() {
            let mut clock = remove_chosen(suspended, activity.resume, activity, &mut state.dice);
            clock.set(state.now, clock.remaining);
            running.push(clock);
        }
    }

    fn discard_restarted(&mut self, id: InstanceId, activity: &Activity) -> Result<(), Fault> {
        for position in (0..self.state.clocks[id].running.len()).rev() {
            if self.must_restart(id, activity, position)? {
                self.state.clocks[id].running.remove(position);
            }
        }
        Ok(())
    }

    pub fn must_restart(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        position: usize,
    ) -> Result<bool, Fault> {
        let Some(restart) = &activity.restart else { return Ok(false) };
        self.state.old.clone_from(&self.state.clocks[id].running[position].remembered);
        self.holds(restart)
    }

    /// An exponential clock gets its delay from [`Run::follow_rate`], in the stable marking.
    pub fn start_clock(
        &mut self,
        id: InstanceId,
        activity: &Activity,
        taken: Vec<Tokens>,
        accumulator: &mut Accumulator,
    ) -> Result<(), Fault> {
        self.earn(Occurrence::Started(self.net.instances[id].activity), accumulator)?;
        let delay = match &activity.timing {
            Timing::General(distribution, arguments) => self.sample(*distribution, arguments)?,
            _ => f64::INFINITY,
        };
        let remembered = activity.remembered.iter().map(|expr| self.value(expr));
        let remembered = remembered.collect::<Result<_, _>>()?;
        self.state.clocks_drawn += 1;
        let serial = self.state.clocks_drawn;
        let mut clock = Clock {
            due: Time::NEVER,
            delay,
            rate: 0.0,
            remaining: delay,
            serial,
            remembered,
            taken,
        };
        clock.set(self.state.now, delay);
        self.state.clocks[id].running.push(clock);
        Ok(())
    }

    fn follow_rate(&mut self, id: InstanceId, activity: &Activity) -> Result<(), Fault> {
        let Timing::Exponential(rate) = &activity.timing else { return Ok(()) };
        if self.state.clocks[id].running.is_empty() {
            return Ok(());
        }
        // A rate that varies with a level is integrated as the level moves, and sets no due time.
        let (rate, varies) = self.pace(rate, Quantity::Rate)?;
        let rate = if varies { 0.0 } else { rate };
        let state = &mut *self.state;
        for clock in state.clocks[id].running.iter_mut().filter(|clock| clock.rate != rate) {
            clock.rate = rate;
            clock.delay = if rate > 0.0 { state.dice.exponential() / rate } else { f64::INFINITY };
            clock.set(state.now, clock.delay);
        }
        Ok(())
    }
}

fn remove_chosen(
    clocks: &mut Vec<Clock>,
    choice: ClockChoice,
    activity: &Activity,
    dice: &mut sample::Dice,
) -> Clock {
    // An exponential clock has no due time to tell it by: looking at the one that was drawn here
    // would change the rate of those that are left.
    let is_memoryless = matches!(activity.timing, Timing::Exponential(_));
    let all = clocks.iter().enumerate();
    let by_due_time = |(_, a): &(usize, &Clock), (_, b): &(usize, &Clock)| {
        a.remaining.total_cmp(&b.remaining).then(a.serial.cmp(&b.serial))
    };
    let chosen = match choice {
        ClockChoice::Newest => all.max_by_key(|(_, clock)| clock.serial),
        ClockChoice::Oldest => all.min_by_key(|(_, clock)| clock.serial),
        ClockChoice::Earliest if !is_memoryless => all.min_by(by_due_time),
        ClockChoice::Latest if !is_memoryless => all.max_by(by_due_time),
        _ => all.clone().nth(dice.below(clocks.len())),
    };
    clocks.remove(chosen.expect("there is a clock to choose").0)
}
