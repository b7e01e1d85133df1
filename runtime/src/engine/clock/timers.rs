//! The instances of one activity with clocks, and which of them must be looked at in a stable
//! marking.

use super::Clocks;
use crate::engine::{Dirty, RepNode, SparseSet};
use crate::interface::reuse::clone_in_place;

#[derive(Debug, Default)]
pub struct Timers {
    /// Instances by sub-state. One check serves all the replicas in a sub-state.
    pub dirty: Dirty,
    /// The instances that pass their own tests, if the rule notes them. No other can be enabled by
    /// a change to what all share.
    pub armed: SparseSet,
    /// Replicas that have changed sub-state.
    pub moved: Dirty,
    /// Instances whose clocks restart in the next stable marking unless something changes.
    restless: Vec<i64>,
    first: i64,
    len: i64,
    stride: i64,
}

clone_in_place!(Timers: dirty, armed, moved, restless, first, len, stride);

impl Timers {
    /// `stride` instances for each replica in `rep_node`, or in all if there is none.
    pub fn new(clocks: &mut Clocks, rep_node: Option<&RepNode>, stride: i64) -> Timers {
        let replicas = rep_node.map_or(1, RepNode::member_total);
        let first = clocks.add_activity_instances(replicas * stride);
        Timers {
            moved: Dirty::new(if rep_node.is_some_and(RepNode::is_merged) { replicas } else { 0 }),
            first,
            len: replicas * stride,
            stride,
            ..Timers::default()
        }
    }

    #[inline(always)]
    pub fn activity_instance(&self, replica: i64, instance: i64) -> i64 {
        self.first + replica * self.stride + instance
    }

    pub fn activity_instances(&self) -> std::ops::Range<i64> {
        self.first..self.first + self.len
    }

    /// The inverse of [`Timers::activity_instance`], before the division by the stride.
    #[inline(always)]
    pub fn offset(&self, activity_instance: i64) -> i64 {
        activity_instance - self.first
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

    /// The compound events: instances by sub-state that have a clock running.
    pub fn enabled(&self, clocks: &Clocks, rep_node: Option<&RepNode>) -> u64 {
        let running = |replica| {
            (0..self.stride)
                .filter(move |&at| clocks.running(self.activity_instance(replica, at)) > 0)
                .count()
        };
        let Some(rep_node) = rep_node else { return running(0) as u64 };
        let occupied =
            (0..rep_node.capacity()).filter(|&substate| rep_node.member_count(substate) > 0);
        occupied.map(|substate| running(rep_node.member(substate, 0)) as u64).sum()
    }
}
