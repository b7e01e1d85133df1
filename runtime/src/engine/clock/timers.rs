//! The stations of one timed activity, and which of them must be looked at in a stable marking.

use super::Clocks;
use crate::engine::reuse::clone_in_place;
use crate::engine::{Dirty, Pool, Roster};

#[derive(Debug, Default)]
pub struct Timers {
    /// Instances by slot. One check serves all the replicas in a slot.
    pub dirty: Dirty,
    /// The instances that pass their own tests, if the rule notes them. No other can be enabled by
    /// a change to what all share.
    pub armed: Roster,
    /// Replicas that have changed slot.
    pub moved: Dirty,
    /// Instances whose clocks restart in the next stable marking unless something changes.
    restless: Vec<i64>,
    first: i64,
    len: i64,
    stride: i64,
}

clone_in_place!(Timers: dirty, armed, moved, restless, first, len, stride);

impl Timers {
    /// `stride` instances for each replica in `pool`, or in all if there is none.
    pub fn new(clocks: &mut Clocks, pool: Option<&Pool>, stride: i64) -> Timers {
        let replicas = pool.map_or(1, Pool::member_total);
        let first = clocks.add_stations(replicas * stride);
        Timers {
            moved: Dirty::new(if pool.is_some_and(Pool::is_merged) { replicas } else { 0 }),
            first,
            len: replicas * stride,
            stride,
            ..Timers::default()
        }
    }

    #[inline(always)]
    pub fn station(&self, replica: i64, instance: i64) -> i64 {
        self.first + replica * self.stride + instance
    }

    pub fn stations(&self) -> std::ops::Range<i64> {
        self.first..self.first + self.len
    }

    /// The inverse of [`Timers::station`], before the division by the stride.
    #[inline(always)]
    pub fn offset(&self, station: i64) -> i64 {
        station - self.first
    }

    pub fn mark_armed(&mut self) {
        self.armed.present().iter().for_each(|&instance| self.dirty.mark(instance.into()));
    }

    pub fn look_again(&mut self, instance: i64) {
        self.restless.push(instance);
    }

    /// Marks what [`Timers::look_again`] was given, and says whether there was anything.
    pub fn carry_over(&mut self) -> bool {
        let any = !self.restless.is_empty();
        self.restless.drain(..).for_each(|instance| self.dirty.mark(instance));
        any
    }

    /// The compound events: instances by slot that have a clock running.
    pub fn enabled(&self, clocks: &Clocks, pool: Option<&Pool>) -> u64 {
        let running = |replica| {
            (0..self.stride)
                .filter(move |&at| clocks.running(self.station(replica, at)) > 0)
                .count()
        };
        let Some(pool) = pool else { return running(0) as u64 };
        let occupied = (0..pool.capacity()).filter(|&slot| pool.member_count(slot) > 0);
        occupied.map(|slot| running(pool.member(slot, 0)) as u64).sum()
    }
}
