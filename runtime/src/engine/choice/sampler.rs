//! A weighted sampler over the instances of one activity: a sum tree, or a sparse set if all
//! weights are equal.

use super::InstanceVisitor;
use super::sum_tree::SumTree;
use crate::engine::random::Stream;
use crate::engine::{Snapshot, SparseSet};
use crate::interface::reuse::clone_in_place;

#[derive(Debug, Default)]
pub struct WeightedSampler {
    /// Every weight is 0 or 1, so a list of the ones does, in constant time.
    is_even: bool,
    ones: SparseSet,
    tree: SumTree,
}

clone_in_place!(WeightedSampler: is_even, ones, tree);

impl WeightedSampler {
    pub fn new(is_even: bool) -> WeightedSampler {
        WeightedSampler { is_even, ..WeightedSampler::default() }
    }

    pub fn grow(&mut self, len: i64) {
        if self.is_even { self.ones.grow(len) } else { self.tree.grow(len as usize) }
    }

    #[inline(always)]
    pub fn set(&mut self, instance: i64, weight: f64) {
        if self.is_even {
            self.ones.set(instance, weight > 0.0);
        } else {
            self.set_uneven(instance, weight);
        }
    }

    /// For a weighted sampler that is known not to be even.
    #[inline(always)]
    pub(super) fn set_uneven(&mut self, instance: i64, weight: f64) {
        self.tree.set(instance as usize, weight);
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        if self.is_even { f64::from(self.ones.present().len() as u32) } else { self.tree.total() }
    }

    /// The total must be positive.
    #[inline(always)]
    pub fn pick(&self, stream: &mut Stream) -> i64 {
        if self.is_even {
            let ones = self.ones.present();
            i64::from(ones[stream.below(ones.len())])
        } else {
            self.tree.pick(stream.unit()) as i64
        }
    }

    /// See [`Net::read_ahead`](crate::engine::Net::read_ahead).
    #[inline]
    pub(super) fn read_ahead(&self, instance: i64) -> u64 {
        self.ones.read_ahead(instance)
    }

    pub(super) fn weights(&self) -> Vec<f64> {
        self.ones.flags().map(f64::from).chain(self.tree.leaves()).collect()
    }

    pub fn each(&self, visit: InstanceVisitor) {
        self.each_weight(|instance, weight| visit(instance as u64, 0, instance, weight, 1.0));
    }

    pub fn at(&self, slot: u64) -> i64 {
        slot as i64
    }

    /// The weights that are not 0.
    pub(super) fn each_weight(&self, mut visit: impl FnMut(i64, f64)) {
        self.ones.present().iter().for_each(|&instance| visit(instance.into(), 1.0));
        let uneven = (0..).zip(self.tree.leaves()).filter(|&(_, weight)| weight > 0.0);
        uneven.for_each(|(instance, weight)| visit(instance, weight));
    }

    pub fn enabled(&self) -> u64 {
        let uneven = self.tree.leaves().filter(|&weight| weight > 0.0);
        (self.ones.present().len() + uneven.count()) as u64
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        snapshot.rows(name, None, self.weights().into_iter());
    }
}
