//! The weights of an activity's instances.

use super::sum_tree::SumTree;
use crate::engine::Snapshot;
use crate::engine::random::Stream;
use crate::engine::reuse::clone_in_place;

const ABSENT: u32 = u32::MAX;

#[derive(Debug, Default)]
pub struct Urn {
    /// Every weight is 0 or 1, so a list of the ones does, in constant time.
    is_even: bool,
    present: Vec<u32>,
    positions: Vec<u32>,
    tree: SumTree,
}

clone_in_place!(Urn: is_even, present, positions, tree);

impl Urn {
    pub fn new(is_even: bool) -> Urn {
        Urn { is_even, ..Urn::default() }
    }

    pub fn grow(&mut self, len: i64) {
        if self.is_even {
            self.positions.resize(len as usize, ABSENT);
        } else {
            self.tree.grow(len as usize);
        }
    }

    #[inline(always)]
    pub fn set(&mut self, instance: i64, weight: f64) {
        if !self.is_even {
            return self.tree.set(instance as usize, weight);
        }
        let position = self.positions[instance as usize];
        if weight > 0.0 && position == ABSENT {
            self.positions[instance as usize] = self.present.len() as u32;
            self.present.push(instance as u32);
        } else if weight == 0.0 && position != ABSENT {
            let last = self.present[self.present.len() - 1];
            self.present.swap_remove(position as usize);
            self.positions[last as usize] = position;
            self.positions[instance as usize] = ABSENT;
        }
    }

    /// For an urn that is known not to be even.
    #[inline(always)]
    pub(super) fn set_uneven(&mut self, instance: i64, weight: f64) {
        self.tree.set(instance as usize, weight);
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        if self.is_even { f64::from(self.present.len() as u32) } else { self.tree.total() }
    }

    /// The total must be positive.
    #[inline(always)]
    pub fn pick(&self, stream: &mut Stream) -> i64 {
        if self.is_even {
            i64::from(self.present[stream.below(self.present.len())])
        } else {
            self.tree.pick(stream.unit()) as i64
        }
    }

    /// See [`Net::read_ahead`](crate::engine::Net::read_ahead).
    #[inline]
    pub fn read_ahead(&self, instance: i64) -> u64 {
        self.positions.get(instance as usize).map_or(0, |&position| position.into())
    }

    pub(super) fn weights(&self) -> Vec<f64> {
        if self.is_even {
            self.positions.iter().map(|&position| f64::from(position != ABSENT)).collect()
        } else {
            self.tree.leaves().collect()
        }
    }

    pub fn enabled(&self) -> u64 {
        if self.is_even {
            return self.present.len() as u64;
        }
        self.tree.leaves().filter(|&weight| weight > 0.0).count() as u64
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        snapshot.rows(name, None, self.weights().into_iter());
    }
}
