//! The clocks of one activity instance, and which of them stop or resume when its servers change.

use super::{Clock, ClockId, Clocks, NONE};
use crate::engine::random::Stream;
use crate::interface::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Newest,
    Oldest,
    Earliest,
    Latest,
    Random,
}

#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub drop: Choice,
    /// Present when a stopped clock is kept.
    pub resume: Option<Choice>,
}

/// Clocks from the oldest to the newest, linked through themselves.
#[derive(Clone, Debug)]
pub(super) struct List {
    head: u32,
    tail: u32,
    pub len: u32,
}

pub(super) const EMPTY: List = List { head: NONE, tail: NONE, len: 0 };

impl List {
    /// For a new clock, which has no links yet.
    #[inline(always)]
    pub fn append(&mut self, clocks: &mut [Clock], id: u32) {
        match std::mem::replace(&mut self.tail, id) {
            NONE => self.head = id,
            last => (clocks[last as usize].next, clocks[id as usize].previous) = (id, last),
        }
        self.len += 1;
    }

    fn insert(&mut self, clocks: &mut [Clock], id: u32) {
        let is_newer = |other: u32| {
            other != NONE && clocks[other as usize].serial > clocks[id as usize].serial
        };
        let mut previous = if is_newer(self.head) { NONE } else { self.tail };
        while is_newer(previous) {
            previous = clocks[previous as usize].previous;
        }
        let next = match previous {
            NONE => std::mem::replace(&mut self.head, id),
            _ => std::mem::replace(&mut clocks[previous as usize].next, id),
        };
        match next {
            NONE => self.tail = id,
            _ => clocks[next as usize].previous = id,
        }
        (clocks[id as usize].previous, clocks[id as usize].next) = (previous, next);
        self.len += 1;
    }

    #[inline]
    pub fn remove(&mut self, clocks: &mut [Clock], id: u32) {
        let Clock { previous, next, .. } = clocks[id as usize];
        match previous {
            NONE => self.head = next,
            _ => clocks[previous as usize].next = next,
        }
        match next {
            NONE => self.tail = previous,
            _ => clocks[next as usize].previous = previous,
        }
        self.len -= 1;
    }

    fn iter(&self, clocks: &[Clock]) -> impl Iterator<Item = u32> {
        let link = |id: u32| (id != NONE).then_some(id);
        std::iter::successors(link(self.head), move |&id| link(clocks[id as usize].next))
    }

    /// The list must not be empty.
    #[inline]
    fn choose(&self, clocks: &[Clock], choice: Choice, stream: &mut Stream) -> u32 {
        let by_due = |a: &u32, b: &u32| {
            clocks[*a as usize]
                .due
                .partial_cmp(&clocks[*b as usize].due)
                .expect("times are numbers")
        };
        let chosen = match choice {
            Choice::Newest => Some(self.tail),
            Choice::Oldest => Some(self.head),
            Choice::Earliest => self.iter(clocks).min_by(by_due),
            Choice::Latest => self.iter(clocks).max_by(by_due),
            Choice::Random => self.iter(clocks).nth(stream.below(self.len as usize)),
        };
        chosen.expect("there is a clock to choose")
    }
}

impl Clocks {
    #[inline(always)]
    pub fn running(&self, activity_instance: i64) -> i64 {
        self.activity_instances[activity_instance as usize].len.into()
    }

    /// The oldest running clock of an activity instance.
    #[inline]
    pub fn first_running(&self, activity_instance: i64) -> Option<ClockId> {
        Some(ClockId(self.activity_instances[activity_instance as usize].head))
            .filter(|clock| clock.0 != NONE)
    }

    #[inline]
    pub fn next_running(&self, ClockId(id): ClockId) -> Option<ClockId> {
        Some(ClockId(self.clocks[id as usize].next)).filter(|clock| clock.0 != NONE)
    }

    /// One of the running clocks of an activity instance that has some.
    pub fn choose_running(
        &self,
        activity_instance: i64,
        choice: Choice,
        stream: &mut Stream,
    ) -> ClockId {
        ClockId(self.activity_instances[activity_instance as usize].choose(
            &self.clocks,
            choice,
            stream,
        ))
    }

    /// Stops the clocks beyond `servers`, and resumes paused ones up to it. The caller starts any
    /// that are still missing.
    #[inline(always)]
    pub fn fit(
        &mut self,
        activity_instance: i64,
        servers: i64,
        policy: Policy,
        now: Time,
        stream: &mut Stream,
    ) {
        while self.running(activity_instance) > servers {
            let clock = self.choose_running(activity_instance, policy.drop, stream);
            if policy.resume.is_some() { self.pause(clock, now) } else { self.stop(clock) }
        }
        if let Some(choice) = policy.resume {
            while self.running(activity_instance) < servers
                && self.paused(activity_instance as usize).len > 0
            {
                self.resume(activity_instance as usize, choice, now, stream);
            }
        }
    }

    fn pause(&mut self, ClockId(id): ClockId, now: Time) {
        self.unschedule(id);
        let clock = &mut self.clocks[id as usize];
        clock.began = now.rounded() - clock.began;
        if clock.due != Time::NEVER {
            clock.due = Time::at(clock.due.since(now).max(0.0));
        }
        let activity_instance = clock.activity_instance as usize;
        self.paused.resize(self.paused.len().max(activity_instance + 1), EMPTY);
        self.activity_instances[activity_instance].remove(&mut self.clocks, id);
        self.paused[activity_instance].insert(&mut self.clocks, id);
    }

    #[inline]
    fn paused(&self, activity_instance: usize) -> &List {
        self.paused.get(activity_instance).unwrap_or(&EMPTY)
    }

    fn resume(&mut self, activity_instance: usize, choice: Choice, now: Time, stream: &mut Stream) {
        let id = self.paused[activity_instance].choose(&self.clocks, choice, stream);
        self.paused[activity_instance].remove(&mut self.clocks, id);
        self.activity_instances[activity_instance].insert(&mut self.clocks, id);
        let clock = &mut self.clocks[id as usize];
        clock.began = now.rounded() - clock.began;
        let left = clock.due.rounded();
        self.schedule(id, now, left);
    }

    /// Every clock, in the order of the activity instances.
    pub(in crate::engine) fn readings(&self, now: Time) -> impl Iterator<Item = Reading> {
        self.activity_instances.iter().enumerate().flat_map(move |(activity_instance, running)| {
            let running = running.iter(&self.clocks).map(|id| (id, true));
            running
                .chain(self.paused(activity_instance).iter(&self.clocks).map(|id| (id, false)))
                .map(move |(id, is_running)| {
                    let clock = &self.clocks[id as usize];
                    let (elapsed, remaining) = match clock.due {
                        due if !is_running => (clock.began, due.rounded()),
                        Time::NEVER => (now.rounded() - clock.began, f64::INFINITY),
                        due => (now.rounded() - clock.began, due.since(now).max(0.0)),
                    };
                    Reading { clock: ClockId(id), elapsed, remaining, is_running }
                })
        })
    }
}

pub(in crate::engine) struct Reading {
    pub clock: ClockId,
    pub elapsed: f64,
    pub remaining: f64,
    pub is_running: bool,
}
