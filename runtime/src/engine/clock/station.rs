//! The clocks of one station, and which of them stop or resume when its servers change.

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
    pub fn running(&self, station: i64) -> i64 {
        self.stations[station as usize].len.into()
    }

    /// The oldest running clock of a station.
    #[inline]
    pub fn first_running(&self, station: i64) -> Option<ClockId> {
        Some(ClockId(self.stations[station as usize].head)).filter(|clock| clock.0 != NONE)
    }

    #[inline]
    pub fn next_running(&self, ClockId(id): ClockId) -> Option<ClockId> {
        Some(ClockId(self.clocks[id as usize].next)).filter(|clock| clock.0 != NONE)
    }

    /// One of the running clocks of a station that has some.
    pub fn choose_running(&self, station: i64, choice: Choice, stream: &mut Stream) -> ClockId {
        ClockId(self.stations[station as usize].choose(&self.clocks, choice, stream))
    }

    /// Stops the clocks beyond `servers`, and resumes paused ones up to it. The caller starts any
    /// that are still missing.
    #[inline(always)]
    pub fn fit(
        &mut self,
        station: i64,
        servers: i64,
        policy: Policy,
        now: Time,
        stream: &mut Stream,
    ) {
        while self.running(station) > servers {
            let clock = self.choose_running(station, policy.drop, stream);
            if policy.resume.is_some() { self.pause(clock, now) } else { self.stop(clock) }
        }
        if let Some(choice) = policy.resume {
            while self.running(station) < servers && self.paused(station as usize).len > 0 {
                self.resume(station as usize, choice, now, stream);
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
        let station = clock.station as usize;
        self.paused.resize(self.paused.len().max(station + 1), EMPTY);
        self.stations[station].remove(&mut self.clocks, id);
        self.paused[station].insert(&mut self.clocks, id);
    }

    #[inline]
    fn paused(&self, station: usize) -> &List {
        self.paused.get(station).unwrap_or(&EMPTY)
    }

    fn resume(&mut self, station: usize, choice: Choice, now: Time, stream: &mut Stream) {
        let id = self.paused[station].choose(&self.clocks, choice, stream);
        self.paused[station].remove(&mut self.clocks, id);
        self.stations[station].insert(&mut self.clocks, id);
        let clock = &mut self.clocks[id as usize];
        clock.began = now.rounded() - clock.began;
        let left = clock.due.rounded();
        self.schedule(id, now, left);
    }

    /// Every clock, in the order of the stations.
    pub(in crate::engine) fn readings(&self, now: Time) -> impl Iterator<Item = Reading> {
        self.stations.iter().enumerate().flat_map(move |(station, running)| {
            let running = running.iter(&self.clocks).map(|id| (id, true));
            running.chain(self.paused(station).iter(&self.clocks).map(|id| (id, false))).map(
                move |(id, is_running)| {
                    let clock = &self.clocks[id as usize];
                    let (elapsed, remaining) = match clock.due {
                        due if !is_running => (clock.began, due.rounded()),
                        Time::NEVER => (now.rounded() - clock.began, f64::INFINITY),
                        due => (now.rounded() - clock.began, due.since(now).max(0.0)),
                    };
                    Reading { clock: ClockId(id), elapsed, remaining, is_running }
                },
            )
        })
    }
}

pub(in crate::engine) struct Reading {
    pub clock: ClockId,
    pub elapsed: f64,
    pub remaining: f64,
    pub is_running: bool,
}
