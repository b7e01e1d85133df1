//! The identities of merged replicas, kept only where replicas own clocks.
//!
//! A replica in a replicate node that is not merged is its own sub-state.

use super::RepNode;
use crate::interface::reuse::clone_in_place;

#[derive(Debug, Default)]
pub(super) struct Members {
    by_substate: Vec<Vec<u32>>,
    /// For each replica, its sub-state and its position in that sub-state's list.
    places: Vec<(u32, u32)>,
    /// Replicas that took part in an event, whose clocks must be brought into line.
    moved: Vec<u32>,
}

clone_in_place!(Members: by_substate, places, moved);

impl Members {
    pub fn enrol(&mut self, substate: u32, replicas: i64) {
        for _ in 0..replicas {
            self.places.push((0, 0));
            self.insert(self.places.len() as u32 - 1, substate);
        }
    }

    fn insert(&mut self, member: u32, substate: u32) {
        if self.by_substate.len() <= substate as usize {
            self.by_substate.resize(substate as usize + 1, Vec::new());
        }
        let list = &mut self.by_substate[substate as usize];
        self.places[member as usize] = (substate, list.len() as u32);
        list.push(member);
    }

    pub fn arrive(&mut self, member: u32, substate: u32) {
        self.insert(member, substate);
        self.moved.push(member);
    }

    pub fn leave(&mut self, member: u32) {
        let (substate, position) = self.places[member as usize];
        let list = &mut self.by_substate[substate as usize];
        list.swap_remove(position as usize);
        if let Some(&other) = list.get(position as usize) {
            self.places[other as usize].1 = position;
        }
    }

    pub fn in_substate(&self, substate: i64) -> &[u32] {
        self.by_substate.get(substate as usize).map_or(&[], Vec::as_slice)
    }
}

impl RepNode {
    /// The number of replicas that have an identity.
    pub fn member_total(&self) -> i64 {
        self.members.as_ref().map_or(self.capacity, |members| members.places.len() as i64)
    }

    #[inline(always)]
    pub fn member_count(&self, substate: i64) -> usize {
        self.members.as_ref().map_or(1, |members| members.in_substate(substate).len())
    }

    #[inline(always)]
    pub fn member(&self, substate: i64, position: usize) -> i64 {
        self.members
            .as_ref()
            .map_or(substate, |members| i64::from(members.in_substate(substate)[position]))
    }

    #[inline(always)]
    pub fn substate_of(&self, member: i64) -> i64 {
        self.members.as_ref().map_or(member, |members| i64::from(members.places[member as usize].0))
    }

    /// Which replica was split off into this node.
    #[inline(always)]
    pub fn split_replica(&self, split_node: i64) -> i64 {
        if self.is_merged() {
            i64::from(self.substates[split_node as usize].member)
        } else {
            split_node
        }
    }

    #[inline(always)]
    pub fn take_moved(&mut self) -> Option<i64> {
        self.members.as_mut()?.moved.pop().map(i64::from)
    }
}
