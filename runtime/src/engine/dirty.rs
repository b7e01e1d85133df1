//! The instances that must be looked at again.

use crate::interface::reuse::clone_in_place;

/// A set of small integers that is emptied one by one.
#[derive(Debug, Default)]
pub struct Dirty {
    marked: Vec<bool>,
    /// With room for all and one more, so that marking needs no branch.
    list: Vec<u32>,
    len: usize,
}

clone_in_place!(Dirty: marked, list, len);

impl Dirty {
    pub fn new(len: i64) -> Dirty {
        let mut dirty = Dirty::default();
        dirty.grow(len);
        dirty
    }

    pub fn grow(&mut self, len: i64) {
        self.marked.resize(len as usize, false);
        self.list.resize(len as usize + 1, 0);
    }

    #[inline(always)]
    pub fn mark(&mut self, index: i64) {
        let len = self.len;
        self.list[len] = index as u32;
        self.len = len + usize::from(!std::mem::replace(&mut self.marked[index as usize], true));
    }

    /// See [`Net::read_ahead`](super::Net::read_ahead).
    #[inline]
    pub fn read_ahead(&self, index: i64) -> u64 {
        u64::from(self.marked.get(index as usize) == Some(&true))
    }

    /// Marks the `stride` instances of one sub-state.
    pub fn mark_row(&mut self, substate: i64, stride: i64) {
        (substate * stride..(substate + 1) * stride).for_each(|index| self.mark(index));
    }

    #[inline(always)]
    pub fn take(&mut self) -> Option<i64> {
        self.len = self.len.checked_sub(1)?;
        let index = self.list[self.len];
        self.marked[index as usize] = false;
        Some(i64::from(index))
    }
}

/// One bit for each node of a net. The nodes are constants, so each operation is one instruction.
#[derive(Clone, Debug)]
pub struct Flags<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Flags<WORDS> {
    /// With the first `nodes` flags set.
    pub fn all(nodes: usize) -> Self {
        let mut flags = Flags([0; WORDS]);
        (0..nodes).for_each(|node| flags.set(node));
        flags
    }

    #[inline(always)]
    pub fn set(&mut self, node: usize) {
        self.0[node / 64] |= 1 << (node % 64);
    }

    #[inline(always)]
    pub fn take(&mut self, node: usize) -> bool {
        let was_set = self.any(node, node);
        if was_set {
            self.0[node / 64] &= !(1 << (node % 64));
        }
        was_set
    }

    /// `first` and `last` must lie in one word.
    #[inline(always)]
    pub fn any(&self, first: usize, last: usize) -> bool {
        self.0[first / 64] & (u64::MAX >> (63 - (last - first))) << (first % 64) != 0
    }
}
