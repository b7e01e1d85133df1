//! The slots of one pool, and what generated code reads of them.

use super::Shape;
use super::members::Members;
use super::shortcuts::Shortcuts;
use crate::engine::reuse::clone_in_place;

pub(super) const NONE: u32 = u32::MAX;

/// Below this count, a slot may lack the replicas for a binding of several variables.
pub(super) const FEW: i64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// One slot for each replica, in order.
    Apart,
    /// Equal replicas of one owner share a slot. Its owner is not merged.
    Counted,
    /// Inside a merged replica. Its slots change only as part of a draft.
    Nested,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Slot {
    /// Replicas in this state, in one copy of the owner.
    pub count: i64,
    /// Replicas in this state, over all copies of the owner.
    pub weight: f64,
    pub hash: u64,
    /// The pool's epoch when the count fell to 0.
    pub emptied: u64,
    pub owner: u32,
    /// In the owner's list of occupied slots.
    pub position: u32,
    /// The next slot in the same bucket.
    pub next: u32,
    pub subclass: u32,
    /// Of a draft: the replica that it is.
    pub member: u32,
}

impl Slot {
    /// For a slot whose owner is not merged.
    #[inline(always)]
    pub fn add(&mut self, replicas: i64) {
        self.count += replicas;
        self.weight = self.count as f64;
    }
}

/// The count of a slot changed.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub slot: i64,
    /// Nothing that is stored for the slot can be trusted.
    pub is_new: bool,
    /// The count was or is so low that some bindings may have come or gone.
    pub is_scarce: bool,
}

#[derive(Debug)]
pub struct Pool {
    /// The local markings, one row of `shape.width` for each slot.
    pub cells: Vec<i64>,
    pub(super) shape: Shape,
    pub(super) mode: Mode,
    pub(super) children: Vec<usize>,
    pub(super) capacity: i64,
    /// 2^63 over `shape.size`, rounded up: a product divides a slot by the size more quickly.
    pub(super) per_size: u64,
    pub(super) slots: Vec<Slot>,
    /// For each owner, its occupied slots.
    pub(super) occupied: Vec<Vec<u32>>,
    pub(super) free: Vec<u32>,
    pub(super) buckets: Vec<u32>,
    /// Slots with a count of 0 that stay in the buckets, with all that is stored for them, in case
    /// a replica comes back.
    pub(super) empties: usize,
    /// Goes up when something that empty slots read has changed.
    pub(super) epoch: u64,
    /// Where colours of different subclasses share slots: how many of each, for each slot.
    pub(super) shares: Option<Vec<i64>>,
    pub(super) members: Option<Members>,
    pub(super) shortcuts: Shortcuts,
    /// The slot that the last draft went to.
    pub(super) last_arrival: u32,
    pub(super) changes: Vec<Change>,
    /// The capacity that the stores were last told of.
    pub(super) announced: i64,
}

clone_in_place!(
    Pool: cells, shape, mode, children, capacity, per_size, slots, occupied, free, buckets, empties,
    epoch, shares, members, shortcuts, last_arrival, changes, announced
);

impl Pool {
    #[inline(always)]
    pub fn is_merged(&self) -> bool {
        self.mode != Mode::Apart
    }

    /// All slots are below this.
    pub fn capacity(&self) -> i64 {
        self.capacity
    }

    #[inline(always)]
    pub fn has_grown(&self) -> bool {
        self.announced < self.capacity
    }

    /// The capacity, if the stores must grow to it.
    pub fn take_growth(&mut self) -> Option<i64> {
        self.has_grown().then(|| {
            self.announced = self.capacity;
            self.capacity
        })
    }

    /// The cells that the pool and its stores hold.
    pub fn footprint(&self) -> f64 {
        self.capacity as f64 * self.shape.slot_cost
    }

    #[inline(always)]
    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }

    #[inline(always)]
    pub fn take_change(&mut self) -> Option<Change> {
        self.changes.pop()
    }

    /// Reports every occupied slot as new.
    pub fn announce(&mut self) {
        self.announced = -1;
        let occupied = (0..self.capacity).filter(|&slot| self.weight(slot) > 0.0);
        self.changes =
            occupied.map(|slot| Change { slot, is_new: true, is_scarce: true }).collect();
    }

    /// Notes that a change was passed to the occupied slots only.
    #[inline(always)]
    pub fn forget_empties(&mut self) {
        self.epoch += 1;
    }

    /// The number of occupied slots of an owner.
    #[inline(always)]
    pub fn len(&self, owner: i64) -> usize {
        match self.mode {
            Mode::Apart => self.shape.size as usize,
            _ => self.occupied[owner as usize].len(),
        }
    }

    /// One of the occupied slots of an owner.
    #[inline(always)]
    pub fn slot(&self, owner: i64, position: usize) -> i64 {
        match self.mode {
            Mode::Apart => owner * self.shape.size + position as i64,
            _ => i64::from(self.occupied[owner as usize][position]),
        }
    }

    /// The enclosing slot times `shape.fan`, plus the enclosing indices.
    #[inline(always)]
    pub fn owner(&self, slot: i64) -> i64 {
        match self.mode {
            Mode::Apart => ((u128::from(self.per_size) * (2 * slot as u64) as u128) >> 64) as i64,
            _ => i64::from(self.slots[slot as usize].owner),
        }
    }

    /// The replicas in a slot, in one copy of its owner.
    #[inline(always)]
    pub fn count(&self, slot: i64) -> i64 {
        if self.is_merged() { self.slots[slot as usize].count } else { 1 }
    }

    /// Like [`Pool::count`], but 0 inside an owner that no replica is in.
    #[inline(always)]
    pub fn live_count(&self, slot: i64) -> i64 {
        if self.mode == Mode::Nested && self.weight(slot) == 0.0 { 0 } else { self.count(slot) }
    }

    /// The replicas in a slot, over the whole model.
    #[inline(always)]
    pub fn weight(&self, slot: i64) -> f64 {
        if self.is_merged() { self.slots[slot as usize].weight } else { 1.0 }
    }

    /// The colours of one subclass in a slot.
    #[inline(always)]
    pub fn share(&self, slot: i64, subclass: u32) -> i64 {
        match &self.shares {
            Some(shares) => shares[slot as usize * self.shape.subclasses.len() + subclass as usize],
            None if self.subclass(slot) == i64::from(subclass) => self.count(slot),
            None => 0,
        }
    }

    /// The subclass of a draft, or of a slot that holds only one.
    #[inline]
    pub fn subclass(&self, slot: i64) -> i64 {
        if self.is_merged() {
            return i64::from(self.slots[slot as usize].subclass);
        }
        let mut end = 0;
        let passed = self.shape.subclasses.iter().take_while(|&&size| {
            end += size;
            end <= slot
        });
        passed.count() as i64
    }

    /// The index of a replica within its owner, unless replicas are only counted.
    pub fn index(&self, slot: i64) -> Option<i64> {
        (!self.is_merged()).then(|| slot % self.shape.size)
    }

    /// The count and the marking of each occupied slot.
    pub fn leaves(&self) -> impl Iterator<Item = (i64, Vec<i64>)> {
        let occupied = (0..self.capacity).filter(|&slot| self.weight(slot) > 0.0);
        occupied.map(|slot| (self.count(slot), self.row(slot).to_vec()))
    }

    pub(super) fn row(&self, slot: i64) -> &[i64] {
        &self.cells[slot as usize * self.shape.width..][..self.shape.width]
    }
}
