//! Clocks, as in a generalised semi-Markov process: the delays that are running, and the future
//! event list over them.
//!
//! An *activity instance* is one binding of an activity, in one replica. It owns a clock for each
//! busy server or firing in progress, and those that `memory age` keeps for it.

mod activity_instance;
mod laws;
mod queue;
mod ties;
mod timers;

use activity_instance::List;
pub use activity_instance::{Choice, Policy};
use queue::Queue;
pub use ties::Rivals;
pub use timers::Timers;

use super::random::Stream;
use super::{Outcome, check_size};
use crate::interface::law::Law;
use crate::interface::reuse::clone_in_place;
use crate::interface::time::Time;

const NONE: u32 = u32::MAX;

/// With more clocks than this, their activity instances no longer fit in the processor's nearer
/// caches.
const CACHED_CLOCKS: usize = 4096;

/// The cells that one clock takes, with its share of the event list.
const CLOCK_COST: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Queued,
    /// Due at this instant, at this position among the tied clocks of its rule.
    Tied(u32),
    /// Paused, or running with an infinite delay.
    Idle,
}

#[derive(Clone, Debug)]
#[repr(align(64))]
struct Clock {
    /// While it is paused, the time that is left.
    due: Time,
    /// As drawn; it sets how near another clock must be to tie.
    delay: f64,
    /// When it would have started, had it never paused. While it is paused, the time that it ran.
    began: f64,
    serial: u64,
    activity_instance: u32,
    rule: u32,
    previous: u32,
    next: u32,
    state: State,
}

#[derive(Debug, Default)]
pub struct Clocks {
    clocks: Vec<Clock>,
    /// The first vacant record, which links to the next.
    free: u32,
    /// For each activity instance, its running clocks.
    activity_instances: Vec<List>,
    /// For each activity instance up to the last that has ever kept one, its paused clocks.
    paused: Vec<List>,
    queue: Queue,
    /// For each rule, its clocks that are due at this instant.
    tied: Vec<Vec<u32>>,
    tied_count: usize,
    /// Clocks that may be tied, while they are sorted out.
    near: Vec<u32>,
    /// The delay of the clock that set this instant.
    instant_delay: f64,
    /// What each clock remembers of the marking in which it started, as `memo_width` words.
    memos: Vec<i64>,
    memo_width: usize,
    drawn: u64,
    /// Clocks up to this serial number started before the present stable marking.
    drawn_before: u64,
    keeps_laws: bool,
    laws: Vec<Law>,
}

clone_in_place!(
    Clocks: clocks, free, activity_instances, paused, queue, tied, tied_count, near, instant_delay, memos,
    memo_width, drawn, drawn_before, keeps_laws, laws; unless is_unused
);

impl Clocks {
    pub fn new(rules: usize, memo_width: usize) -> Clocks {
        Clocks { tied: vec![Vec::new(); rules], memo_width, free: NONE, ..Clocks::default() }
    }

    /// The net has no clocks, so this never changes.
    fn is_unused(&self) -> bool {
        self.activity_instances.is_empty()
    }

    /// Adds activity instances, and gives the number of the first.
    pub fn add_activity_instances(&mut self, len: i64) -> i64 {
        let first = self.activity_instances.len();
        self.activity_instances.resize(first + len as usize, activity_instance::EMPTY);
        first as i64
    }

    /// Starts a clock of the rule with this number.
    pub fn start(
        &mut self,
        rule: u32,
        activity_instance: i64,
        now: Time,
        delay: f64,
    ) -> Outcome<ClockId> {
        self.drawn += 1;
        let clock = Clock {
            due: Time::NEVER,
            delay,
            began: now.rounded(),
            serial: self.drawn,
            activity_instance: activity_instance as u32,
            rule,
            previous: NONE,
            next: NONE,
            state: State::Idle,
        };
        let id = match self.clocks.get_mut(self.free as usize) {
            Some(vacant) => {
                let next = std::mem::replace(vacant, clock).next;
                std::mem::replace(&mut self.free, next)
            }
            None => self.extend(clock)?,
        };
        self.activity_instances[activity_instance as usize].append(&mut self.clocks, id);
        self.schedule(id, now, delay);
        Ok(ClockId(id))
    }

    #[cold]
    fn extend(&mut self, clock: Clock) -> Outcome<u32> {
        self.check_room(self.clocks.len() as i64)?;
        self.clocks.push(clock);
        self.memos.resize(self.clocks.len() * self.memo_width, 0);
        self.queue.grow(self.clocks.len());
        Ok(self.clocks.len() as u32 - 1)
    }

    /// Refuses a number of clocks that would not fit.
    #[inline]
    pub fn check_room(&self, clocks: i64) -> Outcome {
        check_size(clocks as f64 * (CLOCK_COST + self.memo_width) as f64)
    }

    #[inline(always)]
    fn schedule(&mut self, id: u32, now: Time, wait: f64) {
        let clock = &mut self.clocks[id as usize];
        if (now.rounded() + wait).is_finite() {
            (clock.due, clock.state) = (now.after(wait), State::Queued);
            self.queue.push(id, clock.due.rounded());
        } else {
            (clock.due, clock.state) = (Time::NEVER, State::Idle);
        }
    }

    #[inline]
    fn unschedule(&mut self, id: u32) {
        match std::mem::replace(&mut self.clocks[id as usize].state, State::Idle) {
            State::Queued => self.queue.remove(id),
            State::Tied(position) => self.untie(id, position),
            State::Idle => {}
        }
    }

    /// Whether many clocks are running, and some have come near since this was last asked.
    #[inline(always)]
    pub fn has_newly_near(&mut self) -> bool {
        self.queue.take_refilled() && self.clocks.len() > CACHED_CLOCKS
    }

    /// Reads the records of the clocks that come next, and lets `read_ahead` do so for their rules
    /// and activity instances. Each loop waits for its cache misses all at once.
    pub fn read_ahead(&self, read_ahead: impl Fn(u32, i64) -> u64) {
        let owners = || self.queue.near().map(|id| self.owner(ClockId(id)));
        std::hint::black_box(
            owners().fold(0, |all, (_, activity_instance)| all ^ activity_instance),
        );
        std::hint::black_box(owners().fold(0, |all, (rule, activity_instance)| {
            all ^ self.running(activity_instance) as u64 ^ read_ahead(rule, activity_instance)
        }));
    }

    /// Ends a running clock. Its memo can be read until the next one starts.
    pub fn stop(&mut self, ClockId(id): ClockId) {
        self.unschedule(id);
        self.retire(id);
    }

    /// Ends a clock that has left the event list, and gives its rule and its activity instance.
    #[inline(always)]
    fn retire(&mut self, id: u32) -> (u32, i64) {
        let Clock { rule, activity_instance, .. } = self.clocks[id as usize];
        self.activity_instances[activity_instance as usize].remove(&mut self.clocks, id);
        self.clocks[id as usize].next = std::mem::replace(&mut self.free, id);
        (rule, activity_instance.into())
    }

    /// Draws again the exponential clocks of an activity instance that were drawn for another rate,
    /// which the first word of each one's memo holds.
    pub fn follow_rate(
        &mut self,
        activity_instance: i64,
        rate: f64,
        now: Time,
        stream: &mut Stream,
    ) {
        let mut next = self.first_running(activity_instance);
        while let Some(clock) = next {
            next = self.next_running(clock);
            if self.memo(clock, 0) != rate.to_bits() as i64 {
                let delay = if rate > 0.0 { stream.exponential() / rate } else { f64::INFINITY };
                self.remember(clock, 0, rate.to_bits() as i64);
                self.unschedule(clock.0);
                self.clocks[clock.0 as usize].delay = delay;
                self.schedule(clock.0, now, delay);
            }
        }
    }

    #[inline]
    pub fn memo(&self, ClockId(id): ClockId, word: usize) -> i64 {
        self.memos[id as usize * self.memo_width + word]
    }

    #[inline]
    pub fn remember(&mut self, ClockId(id): ClockId, word: usize, value: i64) {
        self.memos[id as usize * self.memo_width + word] = value;
    }

    #[inline]
    pub fn begin_marking(&mut self) {
        self.drawn_before = self.drawn;
    }

    /// Whether the clock started in the present stable marking.
    #[inline]
    pub fn is_fresh(&self, ClockId(id): ClockId) -> bool {
        self.clocks[id as usize].serial > self.drawn_before
    }

    /// The rule and the activity instance of a clock.
    #[inline]
    pub fn owner(&self, ClockId(id): ClockId) -> (u32, i64) {
        let clock = &self.clocks[id as usize];
        (clock.rule, clock.activity_instance.into())
    }

    pub fn audit(&self, snapshot: &mut super::Snapshot) {
        let running = self
            .activity_instances
            .iter()
            .map(|activity_instance| f64::from(activity_instance.len));
        snapshot.rows("clocks", None, running);
        snapshot.value("clocks drawn", self.drawn as f64);
        let due = self.clocks.iter().map(|clock| clock.due.rounded());
        snapshot.rows("due times", None, due);
    }
}
