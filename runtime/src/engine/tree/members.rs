//! The identities of merged replicas, kept only where replicas own clocks.
//!
//! A replica in a pool that is not merged is its own slot.

use super::Pool;
use crate::engine::reuse::clone_in_place;

#[derive(Debug, Default)]
pub(super) struct Members {
    by_slot: Vec<Vec<u32>>,
    /// For each replica, its slot and its position in that slot's list.
    places: Vec<(u32, u32)>,
    /// Replicas that took part in an event, whose clocks must be brought into line.
    moved: Vec<u32>,
}

clone_in_place!(Members: by_slot, places, moved);

impl Members {
    pub fn enrol(&mut self, slot: u32, replicas: i64) {
        for _ in 0..replicas {
            self.places.push((0, 0));
            self.insert(self.places.len() as u32 - 1, slot);
        }
    }

    fn insert(&mut self, member: u32, slot: u32) {
        if self.by_slot.len() <= slot as usize {
            self.by_slot.resize(slot as usize + 1, Vec::new());
        }
        let list = &mut self.by_slot[slot as usize];
        self.places[member as usize] = (slot, list.len() as u32);
        list.push(member);
    }

    pub fn arrive(&mut self, member: u32, slot: u32) {
        self.insert(member, slot);
        self.moved.push(member);
    }

    pub fn leave(&mut self, member: u32) {
        let (slot, position) = self.places[member as usize];
        let list = &mut self.by_slot[slot as usize];
        list.swap_remove(position as usize);
        if let Some(&other) = list.get(position as usize) {
            self.places[other as usize].1 = position;
        }
    }

    pub fn in_slot(&self, slot: i64) -> &[u32] {
        self.by_slot.get(slot as usize).map_or(&[], Vec::as_slice)
    }
}

impl Pool {
    /// The number of replicas that have an identity.
    pub fn member_total(&self) -> i64 {
        self.members.as_ref().map_or(self.capacity, |members| members.places.len() as i64)
    }

    #[inline(always)]
    pub fn member_count(&self, slot: i64) -> usize {
        self.members.as_ref().map_or(1, |members| members.in_slot(slot).len())
    }

    #[inline(always)]
    pub fn member(&self, slot: i64, position: usize) -> i64 {
        self.members.as_ref().map_or(slot, |members| i64::from(members.in_slot(slot)[position]))
    }

    #[inline(always)]
    pub fn slot_of(&self, member: i64) -> i64 {
        self.members.as_ref().map_or(member, |members| i64::from(members.places[member as usize].0))
    }

    /// The replica that a draft is.
    #[inline(always)]
    pub fn drafted(&self, draft: i64) -> i64 {
        if self.is_merged() { i64::from(self.slots[draft as usize].member) } else { draft }
    }

    #[inline(always)]
    pub fn take_moved(&mut self) -> Option<i64> {
        self.members.as_mut()?.moved.pop().map(i64::from)
    }
}
