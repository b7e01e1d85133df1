//! Moves that have been made before. Where a step's effect on a replica depends on nothing but its
//! slot and the binding, the slot that it leads to is remembered, and no draft is needed again.

use super::Pool;
use super::pool::{Mode, NONE};

/// Entries for each slot; a slot has a few ways out.
const ENTRIES_PER_SLOT: usize = 16;

/// A step from a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move([u64; 2]);

impl Move {
    /// `kind` numbers the rule and its case, below 2^16. `drawn` is the value of a late binder.
    #[inline(always)]
    pub fn new(slot: i64, kind: i64, instance: i64, drawn: i64) -> Move {
        Move([slot as u64 | (instance as u64) << 32, kind as u64 | (drawn as u64) << 16])
    }

    #[inline(always)]
    fn hash(self) -> usize {
        let mixed = self.0[0].wrapping_mul(0x9e37_79b9_7f4a_7c15)
            ^ self.0[1].wrapping_mul(0xd1b5_4a32_d192_ed03);
        (mixed.wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40) as usize
    }
}

/// A cache with one place for each move.
#[derive(Clone, Debug, Default)]
pub(super) struct Shortcuts(Vec<(Move, u32)>);

impl Pool {
    /// The slot that a move leads to, if it is known.
    #[inline(always)]
    pub fn recall(&self, step: Move) -> Option<i64> {
        let known = &self.shortcuts.0;
        let &(found, slot) = known.get(step.hash() & known.len().wrapping_sub(1))?;
        (found == step).then_some(slot.into())
    }

    /// Notes that a move led to where the last draft was attached.
    #[inline]
    pub fn note(&mut self, step: Move) {
        if self.mode != Mode::Counted || self.members.is_some() {
            return;
        }
        let (known, wanted) =
            (&mut self.shortcuts.0, (ENTRIES_PER_SLOT * self.slots.len()).min(1 << 20));
        if known.len() < wanted {
            *known = vec![(Move([u64::MAX; 2]), NONE); wanted.next_power_of_two()];
        }
        let position = step.hash() & (known.len() - 1);
        known[position] = (step, self.last_arrival);
    }
}
