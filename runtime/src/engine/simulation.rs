//! The event loop.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{CellVisitor, ClockId, Net, Outcome};
use crate::fault::{Cause, Fault, Moment, Quantity, STEPS_PER_INSTANCE, ZERO_TIME_LIMIT};
use crate::log::Log;
use crate::program::{Cell, Effort, Halt, Step, Trajectory, Value};
use crate::spec::{ActivityIndex, PlaceIndex, RewardIndex};
use crate::time::Time;

/// The last steps before the limit are recorded, to name the activities in a zero-time loop.
const WATCHED_STEPS: u64 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// A firing has ended, and others may end at the same instant.
    Ending,
    /// Zero-time steps may be possible.
    Vanishing,
    Stable,
}

#[derive(Clone)]
pub struct Simulation<N> {
    net: N,
    initial: Arc<N>,
    is_used: bool,
    seed: u64,
    phase: Phase,
    /// The time of the next exponential completion, if it has been drawn for this marking.
    pending: Option<Time>,
    events: u64,
    steps_now: u64,
    step_limit: u64,
    looping: Vec<ActivityIndex>,
}

impl<N: Net> Simulation<N> {
    pub fn new(initial: Arc<N>, population: f64) -> Self {
        Simulation {
            net: N::clone(&initial),
            initial,
            is_used: false,
            seed: 0,
            phase: Phase::Vanishing,
            pending: None,
            events: 0,
            steps_now: 0,
            step_limit: ZERO_TIME_LIMIT
                .saturating_add((STEPS_PER_INSTANCE as f64 * population) as u64),
            looping: Vec::new(),
        }
    }

    pub fn net(&self) -> &N {
        &self.net
    }

    /// Nothing has been drawn for the next event yet.
    pub(super) fn is_between_events(&self) -> bool {
        self.pending.is_none()
    }

    /// For events that were made elsewhere. The caller puts their outcome into the net.
    pub(super) fn skip(&mut self, events: u64) -> &mut N {
        self.events += events;
        self.disturb()
    }

    pub(super) fn reseed(&mut self, seed: u64) {
        self.net.core_mut().seed(seed);
        self.pending = None;
    }

    /// Makes every step up to and at `until`, and gives the time of the last, if there is one.
    pub(super) fn run_through(&mut self, until: f64, log: &mut Log) -> Outcome<Option<Time>> {
        self.with_log(log, |this| {
            let mut last = None;
            while this.run(until, u64::MAX, true)?.is_none() {
                last = Some(this.now());
            }
            Ok(last)
        })
    }

    /// For a change from outside, which makes a new marking.
    pub(super) fn disturb(&mut self) -> &mut N {
        if self.phase == Phase::Stable {
            (self.phase, self.pending) = (Phase::Vanishing, None);
        }
        &mut self.net
    }

    /// When the next step comes, without making it.
    pub(super) fn next_time(&mut self, log: &mut Log) -> Outcome<Time> {
        self.with_log(log, |this| {
            if this.phase != Phase::Stable {
                this.net.refresh()?;
                if this.firing_ends_now() || this.net.has_zero_time_step()? {
                    return Ok(this.now());
                }
                this.stabilise()?;
            }
            if this.net.core().clocks.has_ties() {
                return Ok(this.now());
            }
            let (exponential, clock) =
                (this.next_exponential()?, this.net.core().clocks.next_due());
            this.pending = Some(exponential);
            Ok(if exponential < clock { exponential } else { clock })
        })
    }

    /// Lets time pass in a stable marking, up to an instant that no event comes before.
    pub(super) fn idle_until(&mut self, instant: Time) {
        self.net.core_mut().now = instant;
    }

    /// The one loop behind `advance` and `step`, so that the net's code is compiled once.
    #[inline(never)]
    fn run(&mut self, until: f64, last_event: u64, is_single: bool) -> Outcome<Option<Halt>> {
        loop {
            let mut has_stepped = false;
            if self.phase != Phase::Stable {
                self.net.refresh()?;
                if !self.firing_ends_now() {
                    has_stepped = self.net.has_zero_time_step()?;
                    if has_stepped {
                        self.net.make_zero_time_step()?;
                        self.count_step()?;
                    } else if self.stabilise()? && !is_single {
                        return Ok(Some(Halt::Asked));
                    }
                }
            }
            if !has_stepped {
                if self.events >= last_event && self.phase == Phase::Stable {
                    return Ok(Some(Halt::Events));
                }
                if !self.timed_step(until)? {
                    return Ok(Some(self.wait_until(until)));
                }
                self.events += 1;
            }
            if is_single {
                return Ok(None);
            }
        }
    }

    #[inline(always)]
    fn firing_ends_now(&mut self) -> bool {
        if N::CLOCKED.is_empty() || self.phase != Phase::Ending {
            return false;
        }
        if !self.net.core().clocks.has_tied_firing(N::CLOCKED) {
            self.phase = Phase::Vanishing;
        }
        self.phase == Phase::Ending
    }

    /// Whether the log asks to stop.
    #[inline(always)]
    fn stabilise(&mut self) -> Outcome<bool> {
        if !N::CLOCKED.is_empty() {
            self.net.core_mut().clocks.begin_marking();
        }
        self.net.stabilise()?;
        self.net.audit(true);
        self.phase = Phase::Stable;
        let core = self.net.core_mut();
        Ok(core.log.stable(core.now))
    }

    /// Makes the next timed completion, unless it comes after `until`.
    #[inline(always)]
    fn timed_step(&mut self, until: f64) -> Outcome<bool> {
        let has_clocks = !N::CLOCKED.is_empty();
        let clock = if has_clocks && self.net.core().clocks.has_ties() {
            let core = self.net.core_mut();
            core.clocks.extend_instant(core.now);
            None
        } else {
            let exponential = self.next_exponential()?;
            let core = self.net.core_mut();
            if !has_clocks || exponential <= core.clocks.next_due() && exponential != Time::NEVER {
                if exponential.rounded() > until || exponential == Time::NEVER {
                    self.pending = Some(exponential);
                    return Ok(false);
                }
                (core.now, self.phase, self.steps_now) = (exponential, Phase::Vanishing, 0);
                self.net.complete_exponential()?;
                return Ok(true);
            }
            let due = core.clocks.next_due();
            if due == Time::NEVER || due.rounded() > until && !core.clocks.is_due_by(until) {
                self.pending = Some(exponential);
                return Ok(false);
            }
            let (instant, clock) = core.clocks.open_instant();
            if instant > core.now {
                (core.now, self.steps_now) = (instant, 0);
            }
            clock
        };
        let clock = match clock {
            Some(clock) => clock,
            None => self.break_tie()?,
        };
        let clocks = &mut self.net.core_mut().clocks;
        let (rule, station) = clocks.owner(clock);
        clocks.stop(clock);
        self.phase =
            if N::CLOCKED[rule as usize].is_firing { Phase::Ending } else { Phase::Vanishing };
        self.net.complete_clock(rule, station)?;
        self.count_step()?;
        Ok(true)
    }

    #[inline(always)]
    fn next_exponential(&mut self) -> Outcome<Time> {
        if let Some(drawn) = self.pending {
            self.pending = None;
            return Ok(drawn);
        }
        let rate = self.net.total_rate();
        let core = self.net.core_mut();
        let is_expected = N::CLOCKED.is_empty() && core.log.means_only();
        let draw = match N::SPRINT {
            _ if is_expected => 1.0,
            Some(_) => super::random::exponential_of(core.delays.bits()),
            None => core.delays.exponential(),
        };
        let wait = draw / rate;
        if (core.now.rounded() + wait) + rate < f64::INFINITY {
            Ok(core.now.after(wait))
        } else if rate < f64::INFINITY {
            Ok(Time::NEVER)
        } else {
            Err(Fault::without_site(Cause::Invalid { quantity: Quantity::Rate, value: rate }))
        }
    }

    fn break_tie(&mut self) -> Outcome<ClockId> {
        let mut choices = self.net.core().choices.clone();
        let rank = |rule, station| self.net.rank(rule, station);
        let clock = self.net.core().clocks.break_tie(N::CLOCKED, &rank, &mut choices)?;
        self.net.core_mut().choices = choices;
        Ok(clock)
    }

    fn wait_until(&mut self, until: f64) -> Halt {
        if !until.is_finite() {
            return Halt::Dead;
        }
        let core = self.net.core_mut();
        if core.now < Time::at(until) {
            core.now = Time::at(until);
        }
        Halt::Time
    }

    #[inline(always)]
    fn count_step(&mut self) -> Outcome {
        self.steps_now += 1;
        if self.steps_now + WATCHED_STEPS >= self.step_limit { self.watch_loop() } else { Ok(()) }
    }

    #[cold]
    fn watch_loop(&mut self) -> Outcome {
        let core = self.net.core_mut();
        core.is_traced = true;
        if self.steps_now + WATCHED_STEPS == self.step_limit {
            self.looping.clear();
        } else if let Some(step) = &core.last_step
            && let Err(position) = self.looping.binary_search(&step.activity)
        {
            self.looping.insert(position, step.activity);
        }
        if self.steps_now < self.step_limit {
            return Ok(());
        }
        let fault = Fault::without_site(Cause::ZeroTimeLoop(self.looping.clone()));
        Err(self.looping.first().into_iter().fold(fault, |fault, &first| fault.in_activity(first)))
    }

    pub(super) fn with_log<T>(
        &mut self,
        log: &mut Log,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        std::mem::swap(&mut self.net.core_mut().log, log);
        let outcome = work(self);
        std::mem::swap(&mut self.net.core_mut().log, log);
        outcome.map_err(|fault| self.locate(fault))
    }

    #[cold]
    fn locate(&self, fault: Fault) -> Fault {
        fault.at(Moment { seed: self.seed, time: self.now().rounded(), marking: self.marking() })
    }
}

impl<N: Net> Trajectory for Simulation<N> {
    fn restart(&mut self, seed: u64) -> Outcome {
        if std::mem::replace(&mut self.is_used, true) {
            self.net.clone_from(&self.initial);
        }
        self.net.core_mut().seed(seed);
        (self.seed, self.phase, self.pending) = (seed, Phase::Vanishing, None);
        (self.events, self.steps_now) = (0, 0);
        Ok(())
    }

    fn advance(&mut self, until: f64, events: u64, log: &mut Log) -> Outcome<Halt> {
        let last_event = self.events.saturating_add(events);
        let halt = self.with_log(log, |this| this.run(until, last_event, false))?;
        Ok(halt.expect("only a single step ends without a halt"))
    }

    fn step(&mut self, until: f64, log: &mut Log) -> Outcome<Option<Step>> {
        self.net.core_mut().is_traced = true;
        let halt = self.with_log(log, |this| this.run(until, u64::MAX, true))?;
        let core = self.net.core_mut();
        core.is_traced = false;
        Ok(core.last_step.take().filter(|_| halt.is_none()))
    }

    fn now(&self) -> Time {
        self.net.core().now
    }

    fn rate_of(&mut self, reward: RewardIndex) -> Outcome<f64> {
        let rate = self.net.refresh().and_then(|()| self.net.rate_of(reward));
        rate.map_err(|fault| self.locate(fault))
    }

    fn marking(&self) -> Vec<Cell> {
        totals(&|visit| self.net.cells(visit))
    }

    fn effort(&self) -> Effort {
        Effort { events: self.events, checks: self.net.core().checks }
    }

    fn scheduled(&self) -> u64 {
        self.net.scheduled()
    }
}

/// The cells that are not zero, in order, with those of counted replicas added up.
fn totals(cells: &dyn Fn(CellVisitor)) -> Vec<Cell> {
    let mut totals = BTreeMap::new();
    cells(&mut |place, index, value, copies| {
        let value = match value {
            Value::Bool(false) | Value::Int(0) | Value::Real(0.0) => return,
            Value::Bool(true) if index.contains(&None) => Value::Int(copies as i64),
            Value::Bool(true) => value,
            Value::Int(tokens) => Value::Int(tokens.saturating_mul(copies as i64)),
            Value::Real(level) => Value::Real(level * copies),
        };
        let add = |total: &mut Value| match (total, value) {
            (Value::Int(total), Value::Int(more)) => *total = total.saturating_add(more),
            (Value::Real(total), Value::Real(more)) => *total += more,
            _ => {}
        };
        totals.entry((PlaceIndex(place), index.to_vec())).and_modify(add).or_insert(value);
    });
    totals.into_iter().map(|((place, index), value)| Cell { place, index, value }).collect()
}
