//! The event loop: next-event simulation, in which the exponential activities race the earliest
//! clock as one event, by Gillespie's direct method.

mod drift;
mod inspect;
mod marking;
mod outside;
mod trial;

use std::sync::Arc;

use self::drift::Drift;
pub use self::trial::Splittable;
use super::clock::Rivals;
use super::fluid::Motion;
use super::{Net, Outcome, RepNode, random};
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::{
    Cause, Fault, Moment, Quantity, STEPS_PER_INSTANCE, ZERO_TIME_LIMIT,
};
use crate::interface::program::{Cell, Effort, Halt, Step, Trajectory, Value};
use crate::interface::spec::{ActivityIndex, PlaceIndex, RewardIndex};
use crate::interface::time::Time;

/// With no end in time, a single step is given up after this many segments of fluid motion.
const MOST_SEGMENTS: u64 = 10_000_000;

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

/// How far one call of the loop goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    NoStep,
    OneStep,
    Limits,
}

/// The next exponential completion, and the total rate that it was drawn for.
#[derive(Clone, Copy, Debug)]
struct Pending {
    due: Time,
    rate: f64,
}

impl Pending {
    const NONE: Pending = Pending { due: Time::NEVER, rate: f64::NAN };
}

#[derive(Clone)]
pub struct Simulation<N> {
    net: N,
    /// Absent only while it is made.
    initial: Option<Arc<N>>,
    is_used: bool,
    seed: u64,
    phase: Phase,
    pending: Pending,
    steps_now: u64,
    step_limit: u64,
    looping: Vec<ActivityIndex>,
    rivals: Rivals,
    motion: Option<Motion>,
    /// What each reward that varies had earned when the last segment of motion began.
    earned: Vec<f64>,
}

impl<N: Net> Simulation<N> {
    pub fn new(initial: Arc<N>, population: f64) -> Self {
        Simulation::of(N::clone(&initial), Some(initial), population)
    }

    /// The state that runs start from, with the work done that they all would do first.
    pub fn origin(net: N) -> Outcome<Arc<N>> {
        let mut simulation = Simulation::of(net, None, 0.0);
        simulation.catch_up()?;
        Ok(Arc::new(simulation.net))
    }

    #[inline(never)]
    fn of(net: N, initial: Option<Arc<N>>, population: f64) -> Self {
        Simulation {
            net,
            initial,
            is_used: false,
            seed: 0,
            phase: Phase::Vanishing,
            pending: Pending::NONE,
            steps_now: 0,
            step_limit: ZERO_TIME_LIMIT
                .saturating_add((STEPS_PER_INSTANCE as f64 * population) as u64),
            looping: Vec::new(),
            rivals: Rivals::default(),
            motion: None,
            earned: Vec::new(),
        }
    }

    #[inline(always)]
    fn events(&self) -> u64 {
        self.net.core().events
    }

    /// Brings the derived values up to date.
    fn catch_up(&mut self) -> Outcome {
        if self.phase == Phase::Stable { Ok(()) } else { self.run(0.0, 0, Reach::NoStep).map(drop) }
    }

    /// The one loop behind every call, so that the net's code is compiled once.
    #[inline(never)]
    fn run(&mut self, until: f64, last_event: u64, reach: Reach) -> Outcome<Option<Halt>> {
        let (first_event, is_single) = (self.events(), reach == Reach::OneStep);
        loop {
            let mut has_stepped = false;
            if self.phase != Phase::Stable {
                self.net.refresh()?;
                if reach == Reach::NoStep {
                    return Ok(None);
                }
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
                if self.events() >= last_event && self.phase == Phase::Stable {
                    return Ok(Some(Halt::Events));
                }
                if self.events() >= self.net.core().accumulator.recorder.next_call() {
                    self.inspect(until);
                }
                if N::FLUID.is_some()
                    && !self.net.core().clocks.has_ties()
                    && let Drift::Paused(is_asked) = self.drift(until)?
                {
                    self.net.core_mut().events += 1;
                    match is_single {
                        false if is_asked => return Ok(Some(Halt::Asked)),
                        true if until.is_infinite()
                            && self.events() - first_event > MOST_SEGMENTS =>
                        {
                            return Ok(Some(Halt::Dead));
                        }
                        _ => continue,
                    }
                }
                if !self.timed_step(until)? {
                    return Ok(Some(self.wait_until(until)));
                }
                self.net.core_mut().events += 1;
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

    /// Whether the accumulator asks to stop.
    #[inline(always)]
    fn stabilise(&mut self) -> Outcome<bool> {
        if !N::CLOCKED.is_empty() {
            self.net.core_mut().clocks.begin_marking();
        }
        self.net.stabilise()?;
        self.net.audit(true);
        self.phase = Phase::Stable;
        let core = self.net.core_mut();
        Ok(core.accumulator.stable(core.now))
    }

    /// Makes the next timed completion, unless it comes after `until`.
    #[inline(always)]
    fn timed_step(&mut self, until: f64) -> Outcome<bool> {
        let has_clocks = !N::CLOCKED.is_empty();
        let ended = if has_clocks && self.net.core().clocks.has_ties() {
            let core = self.net.core_mut();
            core.clocks.extend_instant(core.now);
            None
        } else {
            let exponential = self.next_exponential()?;
            let core = self.net.core_mut();
            if !(has_clocks && core.clocks.has_one_before(exponential.due)) {
                if exponential.due.rounded() > until.min(f64::MAX) {
                    self.pending = exponential;
                    return Ok(false);
                }
                (core.now, self.phase, self.steps_now) = (exponential.due, Phase::Vanishing, 0);
                self.pending.rate = Pending::NONE.rate;
                self.net.complete_exponential()?;
                return Ok(true);
            }
            self.pending = exponential;
            if core.clocks.is_due_after(until) {
                return Ok(false);
            }
            let (instant, ended) = core.clocks.open_instant();
            if instant > core.now {
                (core.now, self.steps_now) = (instant, 0);
            }
            if core.clocks.has_newly_near() {
                self.read_ahead();
            }
            ended
        };
        let (rule, activity_instance) = match ended {
            Some(ended) => ended,
            None => self.break_tie()?,
        };
        self.phase =
            if N::CLOCKED[rule as usize].is_firing { Phase::Ending } else { Phase::Vanishing };
        self.net.complete_clock(rule, activity_instance)?;
        self.count_step()?;
        Ok(true)
    }

    #[inline(never)]
    fn read_ahead(&self) {
        self.net
            .core()
            .clocks
            .read_ahead(|rule, activity_instance| self.net.read_ahead(rule, activity_instance));
    }

    /// A delay without memory need not be drawn again while the total rate stays the same.
    #[inline(always)]
    fn next_exponential(&mut self) -> Outcome<Pending> {
        if N::FLUID.is_some() {
            return Ok(self.pending);
        }
        let rate = self.net.total_rate();
        if rate == self.pending.rate {
            return Ok(self.pending);
        }
        let core = self.net.core_mut();
        let is_expected = N::CLOCKED.is_empty() && core.accumulator.means_only();
        let draw = match N::SIMD_BATCH {
            _ if is_expected => 1.0,
            Some(_) => random::exponential_of(core.delays.bits()),
            None => core.delays.exponential(),
        };
        let wait = draw / rate;
        if (core.now.rounded() + wait) + rate < f64::INFINITY {
            Ok(Pending { due: core.now.after(wait), rate })
        } else if rate < f64::INFINITY {
            Ok(Pending { due: Time::NEVER, rate })
        } else {
            Err(Fault::without_site(Cause::Invalid { quantity: Quantity::Rate, value: rate }))
        }
    }

    /// Ends one of the tied clocks, and gives its rule and its activity instance.
    fn break_tie(&mut self) -> Outcome<(u32, i64)> {
        let mut choices = self.net.core().choices.clone();
        let rank = |rule, activity_instance| self.net.rank(rule, activity_instance);
        let clock =
            self.net.core().clocks.break_tie(N::CLOCKED, &rank, &mut choices, &mut self.rivals)?;
        if self.net.core().accumulator.recorder.is_following() {
            self.inspect_tie();
        }
        let core = self.net.core_mut();
        core.choices = choices;
        core.clocks.stop(clock);
        Ok(core.clocks.owner(clock))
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
        core.traced = u64::MAX;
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

    pub(in crate::engine) fn with_accumulator<T>(
        &mut self,
        accumulator: &mut Accumulator,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        std::mem::swap(&mut self.net.core_mut().accumulator, accumulator);
        let outcome = work(self);
        std::mem::swap(&mut self.net.core_mut().accumulator, accumulator);
        outcome.map_err(|fault| self.locate(fault))
    }

    #[cold]
    fn locate(&self, fault: Fault) -> Fault {
        fault.at(Moment {
            seed: Some(self.seed),
            time: self.now().rounded(),
            marking: self.marking(),
        })
    }
}

impl<N: Net> Trajectory for Simulation<N> {
    fn restart(&mut self, seed: u64) -> Outcome {
        if std::mem::replace(&mut self.is_used, true)
            && let Some(initial) = &self.initial
        {
            self.net.go_back_to(initial);
        }
        self.net.core_mut().seed(seed);
        (self.seed, self.phase, self.pending) = (seed, Phase::Vanishing, Pending::NONE);
        (self.net.core_mut().events, self.steps_now) = (0, 0);
        let [looks, _] = random::streams(!seed);
        self.motion = N::FLUID.map(|dynamics| Motion::new(dynamics, looks));
        Ok(())
    }

    fn advance(&mut self, until: f64, events: u64, accumulator: &mut Accumulator) -> Outcome<Halt> {
        let last_event = self.events().saturating_add(events);
        let halt =
            self.with_accumulator(accumulator, |this| this.run(until, last_event, Reach::Limits))?;
        Ok(halt.expect("only a single step ends without a halt"))
    }

    fn step(&mut self, until: f64, accumulator: &mut Accumulator) -> Outcome<Option<Step>> {
        self.net.core_mut().traced = u64::MAX;
        let halt =
            self.with_accumulator(accumulator, |this| this.run(until, u64::MAX, Reach::OneStep))?;
        let core = self.net.core_mut();
        core.traced = 0;
        Ok(core.last_step.take().filter(|_| halt.is_none()))
    }

    fn now(&self) -> Time {
        self.net.core().now
    }

    fn rate_of(&mut self, reward: RewardIndex) -> Outcome<f64> {
        let rate = self.catch_up().and_then(|()| self.net.rate_of(reward));
        rate.map_err(|fault| self.locate(fault))
    }

    fn marking(&self) -> Vec<Cell> {
        marking::totals(&|visit| self.net.cells(visit))
    }

    fn each_cell(&self, visit: &mut dyn FnMut(PlaceIndex, Value, f64)) {
        self.net.cells(&mut |place, _, value, copies| visit(PlaceIndex(place), value, copies));
    }

    fn has_chosen(&self) -> bool {
        self.net.core().choices.state() != random::streams(self.seed)[0].state()
    }

    fn effort(&self) -> Effort {
        Effort { events: self.events(), checks: self.net.core().checks }
    }

    fn scheduled(&self) -> u64 {
        self.net.scheduled()
    }

    fn leaves(&self) -> Vec<(i64, Vec<i64>)> {
        self.net.rep_nodes().iter().flat_map(RepNode::leaves).collect()
    }
}
