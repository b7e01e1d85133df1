//! The few instances of a sub-state that have a weight, where its row has room for many. A person who
//! is in one zone can leave only that one.

use super::last_reached;

const LEN: usize = 4;

#[derive(Clone, Copy, Debug)]
pub enum Shortlist {
    /// The picks since the row last changed.
    Pending(u32),
    Ready {
        starts: [f64; LEN],
        total: f64,
        entrants: [(u32, u32); LEN],
    },
    TooMany,
}

impl Shortlist {
    pub const NONE: Shortlist = Shortlist::Pending(0);

    #[inline(always)]
    pub fn pick(&self, unit: f64) -> Option<(u32, u32)> {
        let Shortlist::Ready { starts, total, entrants } = self else { return None };
        Some(entrants[last_reached(starts, unit * total)])
    }

    /// Counts a pick that had to go through the row. Once those have cost as much as reading all of
    /// it, the list is made.
    #[inline]
    pub fn note_pick(&mut self, weights: &[f64], entrants: &[(u32, u32)]) {
        if let Shortlist::Pending(picks) = self {
            *picks += 1;
            if 8 * *picks as usize > entrants.len() + 16 {
                *self = Shortlist::of(weights, entrants).unwrap_or(Shortlist::TooMany);
            }
        }
    }

    #[cold]
    fn of(weights: &[f64], all: &[(u32, u32)]) -> Option<Shortlist> {
        let (mut starts, mut total, mut entrants) = ([f64::INFINITY; LEN], 0.0, [(0, 0); LEN]);
        let enabled = weights.iter().zip(all).filter(|&(&weight, _)| weight > 0.0);
        for (position, (weight, &entrant)) in enabled.enumerate() {
            (*starts.get_mut(position)?, entrants[position]) = (total, entrant);
            total += weight;
        }
        Some(Shortlist::Ready { starts, total, entrants })
    }
}
