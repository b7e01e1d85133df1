//! A cache of moves between sub-states. Where a step's effect on a replica depends only on its
//! sub-state and the binding, the sub-state that it leads to is remembered, and nothing need be
//! split off again.

use super::RepNode;
use super::rep_node::{Mode, NONE};
use crate::interface::reuse::clone_in_place;

/// Up to this many entries, the cache doubles as soon as two moves need one place.
const SMALL: usize = 1 << 13;

/// Beyond that, it doubles when this share of its entries has been displaced, up to `LARGE`.
const DISPLACED: usize = 8;
const LARGE: usize = 1 << 21;

/// A step from a sub-state.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub substate: i64,
    /// Different for each rule, case and binding, or else too large to be remembered.
    pub number: i64,
}

#[derive(Clone, Copy, Debug)]
struct Shortcut {
    number: u32,
    to: u32,
}

const VACANT: Shortcut = Shortcut { number: NONE, to: NONE };

/// A cache with one place for each move. Those of a sub-state lie together, and share cache lines.
#[derive(Debug, Default)]
pub(super) struct Shortcuts {
    known: Vec<Shortcut>,
    /// The places for each sub-state, less one: a mask.
    last_place: usize,
    displaced: usize,
}

clone_in_place!(Shortcuts: known, last_place, displaced);

impl Shortcuts {
    #[inline(always)]
    fn place(&self, step: Move) -> usize {
        step.substate as usize * (self.last_place + 1) + (step.number as usize & self.last_place)
    }

    #[cold]
    fn double(&mut self) {
        let (places, len) = (self.last_place + 1, self.known.len());
        let old = std::mem::replace(&mut self.known, vec![VACANT; 2 * len]);
        (self.last_place, self.displaced) = (2 * places - 1, 0);
        for (at, shortcut) in old.into_iter().enumerate().filter(|(_, known)| known.to != NONE) {
            let place =
                self.place(Move { substate: (at / places) as i64, number: shortcut.number.into() });
            self.known[place] = shortcut;
        }
    }
}

impl RepNode {
    /// The sub-state that a move leads to, if it is known.
    #[inline(always)]
    pub fn recall(&self, step: Move) -> Option<i64> {
        let found = self.shortcuts.known.get(self.shortcuts.place(step))?;
        (i64::from(found.number) == step.number && found.to != NONE).then_some(found.to.into())
    }

    /// Notes that a move led to where the last split node was attached.
    #[inline]
    pub fn note(&mut self, step: Move) {
        if self.mode == Mode::Counted && self.members.is_none() {
            self.note_counted(step);
        }
    }

    fn note_counted(&mut self, step: Move) {
        let Ok(number) = u32::try_from(step.number) else { return };
        let cache = &mut self.shortcuts;
        if self.substates.len() * (cache.last_place + 1) > 2 * LARGE.max(self.substates.len()) {
            // The places were chosen when there were far fewer sub-states.
            *cache = Shortcuts::default();
        }
        cache.known.resize(self.substates.len() * (cache.last_place + 1), VACANT);
        if cache.known[cache.place(step)].to != NONE {
            cache.displaced += 1;
            let len = cache.known.len();
            if len < SMALL || len < LARGE && DISPLACED * cache.displaced > len {
                cache.double();
            }
        }
        let place = cache.place(step);
        cache.known[place] = Shortcut { number, to: self.last_arrival };
    }
}
