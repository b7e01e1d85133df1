//! The sub-states of one replicate node, and what generated code reads of them.

use super::Shape;
use super::members::Members;
use super::shortcuts::Shortcuts;
use crate::interface::reuse::clone_in_place;

pub(super) const NONE: u32 = u32::MAX;

/// Below this count, a sub-state may lack the replicas for a binding of several variables.
pub(super) const FEW: i64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// One sub-state for each replica, in order.
    Apart,
    /// Equal replicas of one owner share a sub-state. Its owner is not merged.
    Counted,
    /// Inside a merged replica. Its sub-states change only as part of a split node.
    Nested,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Substate {
    /// Replicas in this state, in one copy of the owner.
    pub count: i64,
    /// Replicas in this state, over all copies of the owner.
    pub weight: f64,
    pub hash: u64,
    /// The replicate node's epoch when the count fell to 0.
    pub emptied: u64,
    pub owner: u32,
    /// In the owner's list of occupied sub-states.
    pub position: u32,
    /// The next sub-state in the same bucket.
    pub next: u32,
    pub subclass: u32,
    /// In a split node: which replica was split off.
    pub member: u32,
}

impl Substate {
    /// For a sub-state whose owner is not merged.
    #[inline(always)]
    pub fn add(&mut self, replicas: i64) {
        self.count += replicas;
        self.weight = self.count as f64;
    }
}

/// The count of a sub-state changed.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub substate: i64,
    /// Nothing that is stored for the sub-state can be trusted.
    pub is_new: bool,
    /// The count was or is so low that some bindings may have come or gone.
    pub is_scarce: bool,
}

#[derive(Debug)]
pub struct RepNode {
    /// The local markings, one row of `shape.width` for each sub-state.
    pub cells: Vec<i64>,
    pub(super) shape: Shape,
    pub(super) mode: Mode,
    pub(super) children: Vec<usize>,
    pub(super) capacity: i64,
    /// 2^63 over `shape.size`, rounded up: a product divides a sub-state by the size more quickly.
    pub(super) per_size: u64,
    pub(super) substates: Vec<Substate>,
    /// For each owner, its occupied sub-states.
    pub(super) occupied: Vec<Vec<u32>>,
    pub(super) free: Vec<u32>,
    pub(super) buckets: Vec<u32>,
    /// Sub-states with a count of 0 that stay in the buckets, with all that is stored for them, in
    /// case a replica comes back.
    pub(super) empties: usize,
    /// Goes up when something that empty sub-states read has changed.
    pub(super) epoch: u64,
    /// Where colours of different subclasses share sub-states: how many of each, for each sub-state.
    pub(super) shares: Option<Vec<i64>>,
    pub(super) members: Option<Members>,
    pub(super) shortcuts: Shortcuts,
    /// The sub-state that the last split node went to.
    pub(super) last_arrival: u32,
    pub(super) changes: Vec<Change>,
    /// The capacity that the stores were last told of.
    pub(super) announced: i64,
}

clone_in_place!(
    RepNode: cells, shape, mode, children, capacity, per_size, substates, occupied, free, buckets, empties,
    epoch, shares, members, shortcuts, last_arrival, changes, announced
);

impl RepNode {
    #[inline(always)]
    pub fn is_merged(&self) -> bool {
        self.mode != Mode::Apart
    }

    /// All sub-states are below this.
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

    /// The cells that the replicate node and its stores hold.
    pub fn footprint(&self) -> f64 {
        self.capacity as f64 * self.shape.substate_cost
    }

    #[inline(always)]
    pub fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }

    #[inline(always)]
    pub fn take_change(&mut self) -> Option<Change> {
        self.changes.pop()
    }

    /// Reports every occupied sub-state as new.
    pub fn announce(&mut self) {
        self.announced = -1;
        let occupied = (0..self.capacity).filter(|&substate| self.weight(substate) > 0.0);
        self.changes =
            occupied.map(|substate| Change { substate, is_new: true, is_scarce: true }).collect();
    }

    /// Notes that a change was passed to the occupied sub-states only.
    #[inline(always)]
    pub fn forget_empties(&mut self) {
        self.epoch += 1;
    }

    /// The number of occupied sub-states of an owner.
    #[inline(always)]
    pub fn len(&self, owner: i64) -> usize {
        match self.mode {
            Mode::Apart => self.shape.size as usize,
            _ => self.occupied[owner as usize].len(),
        }
    }

    /// One of the occupied sub-states of an owner.
    #[inline(always)]
    pub fn substate(&self, owner: i64, position: usize) -> i64 {
        match self.mode {
            Mode::Apart => owner * self.shape.size + position as i64,
            _ => i64::from(self.occupied[owner as usize][position]),
        }
    }

    /// The enclosing sub-state times `shape.fan`, plus the enclosing indices.
    #[inline(always)]
    pub fn owner(&self, substate: i64) -> i64 {
        match self.mode {
            Mode::Apart => {
                ((u128::from(self.per_size) * (2 * substate as u64) as u128) >> 64) as i64
            }
            _ => i64::from(self.substates[substate as usize].owner),
        }
    }

    /// The replicas in a sub-state, in one copy of its owner.
    #[inline(always)]
    pub fn count(&self, substate: i64) -> i64 {
        if self.is_merged() { self.substates[substate as usize].count } else { 1 }
    }

    /// Like [`RepNode::count`], but 0 inside an owner that no replica is in.
    #[inline(always)]
    pub fn live_count(&self, substate: i64) -> i64 {
        if self.mode == Mode::Nested && self.weight(substate) == 0.0 {
            0
        } else {
            self.count(substate)
        }
    }

    /// The replicas in a sub-state, over the whole model.
    #[inline(always)]
    pub fn weight(&self, substate: i64) -> f64 {
        if self.is_merged() { self.substates[substate as usize].weight } else { 1.0 }
    }

    /// The colours of one subclass in a sub-state.
    #[inline(always)]
    pub fn share(&self, substate: i64, subclass: u32) -> i64 {
        match &self.shares {
            Some(shares) => {
                shares[substate as usize * self.shape.subclasses.len() + subclass as usize]
            }
            None if self.subclass(substate) == i64::from(subclass) => self.count(substate),
            None => 0,
        }
    }

    /// The subclass of a split node, or of a sub-state that holds only one.
    #[inline]
    pub fn subclass(&self, substate: i64) -> i64 {
        if self.is_merged() {
            return i64::from(self.substates[substate as usize].subclass);
        }
        let mut end = 0;
        let passed = self.shape.subclasses.iter().take_while(|&&size| {
            end += size;
            end <= substate
        });
        passed.count() as i64
    }

    /// The index of a replica within its owner, unless replicas are only counted.
    pub fn index(&self, substate: i64) -> Option<i64> {
        (!self.is_merged()).then(|| substate % self.shape.size)
    }

    /// The count and the marking of each occupied sub-state.
    pub fn leaves(&self) -> impl Iterator<Item = (i64, Vec<i64>)> {
        let occupied = (0..self.capacity).filter(|&substate| self.weight(substate) > 0.0);
        occupied.map(|substate| (self.count(substate), self.row(substate).to_vec()))
    }

    pub(super) fn row(&self, substate: i64) -> &[i64] {
        &self.cells[substate as usize * self.shape.width..][..self.shape.width]
    }
}
