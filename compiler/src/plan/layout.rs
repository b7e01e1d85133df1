//! Where a simulator keeps each place of the marking.

use index_vec::{IndexVec, index_vec};

use super::{Act, Delay, Plan, RepNodeId, Space, Storage, ir};
use crate::model::{Binder, PlaceId};

/// Arrays of up to this many cells lie in the machine itself.
const INLINE_CELLS: i64 = 64;

/// The first word of a clock's memo is kept for the rate of an exponential one.
pub const FIRST_FREE_WORD: u32 = 1;

pub struct Layout {
    /// The places outside the state tree.
    pub outside: Vec<(PlaceId, Home)>,
    /// The places that each sub-state of a replicate node holds, as a row of words.
    pub rows: IndexVec<RepNodeId, Vec<PlaceId>>,
}

#[derive(Clone, Copy)]
pub enum Home {
    Field,
    Array(i64),
    Heap,
}

impl Plan {
    pub fn layout(&self) -> Layout {
        let mut layout =
            Layout { outside: Vec::new(), rows: index_vec![Vec::new(); self.rep_nodes.len()] };
        let mut places: Vec<_> = self.stored().map(|id| (id, self.space_of(id))).collect();
        // Those of fixed size come first, so that their offsets in a row are constants.
        places.sort_by_key(|(_, space)| self.fixed_len(&space.dense).is_none());
        for (id, space) in places {
            match (space.anchor(), self.fixed_len(&space.dense)) {
                (Some(anchor), _) => layout.rows[anchor.rep_node].push(id),
                _ if space.is_single() => layout.outside.push((id, Home::Field)),
                (None, Some(len @ 0..=INLINE_CELLS)) => layout.outside.push((id, Home::Array(len))),
                (None, _) => layout.outside.push((id, Home::Heap)),
            }
        }
        layout
    }

    /// The places that hold state.
    pub fn stored(&self) -> impl Iterator<Item = PlaceId> {
        self.storage.indices().filter(|&id| match self.storage[id] {
            Storage::Marking | Storage::Firings | Storage::Packed(_) => true,
            Storage::Within(..) | Storage::Derived(_) | Storage::Counts(_) => false,
        })
    }

    pub fn space_of(&self, place: PlaceId) -> Space {
        Space::new(self, &self.model.places[place].axes)
    }

    /// The product of the sizes, if the model's text decides it.
    pub fn fixed_len(&self, binders: &[Binder]) -> Option<i64> {
        let mut sizes = binders.iter().map(|binder| ir::as_int(&self.model.dims[binder.dim].size));
        sizes.try_fold(1_i64, |len, size| len.checked_mul(size?))
    }

    /// The words that a clock's memo needs.
    pub fn memo_width(&self) -> usize {
        let held = self.rules.iter().flat_map(|rule| &rule.after).filter_map(|act| match act {
            Act::StartFiring { held, .. } => Some(held.len()),
            _ => None,
        });
        let remembered = self.clocked_rules().map(|(_, clocked)| clocked.remembered.len());
        let has_rates =
            self.clocked_rules().any(|(_, clocked)| matches!(clocked.delay, Delay::Exponential(_)));
        match held.chain(remembered).max() {
            Some(words @ 1..) => FIRST_FREE_WORD as usize + words,
            _ => usize::from(has_rates),
        }
    }
}
