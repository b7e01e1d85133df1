//! A sparse set: small integers that can be listed, and drawn from, in constant time for each.

use crate::interface::reuse::clone_in_place;

const ABSENT: u32 = u32::MAX;

#[derive(Debug, Default)]
pub struct SparseSet {
    present: Vec<u32>,
    positions: Vec<u32>,
}

clone_in_place!(SparseSet: present, positions);

impl SparseSet {
    pub fn grow(&mut self, len: i64) {
        self.positions.resize(len as usize, ABSENT);
    }

    #[inline(always)]
    pub fn set(&mut self, index: i64, is_present: bool) {
        let position = self.positions[index as usize];
        if is_present && position == ABSENT {
            self.positions[index as usize] = self.present.len() as u32;
            self.present.push(index as u32);
        } else if !is_present && position != ABSENT {
            let last = self.present[self.present.len() - 1];
            self.present.swap_remove(position as usize);
            self.positions[last as usize] = position;
            self.positions[index as usize] = ABSENT;
        }
    }

    #[inline(always)]
    pub fn present(&self) -> &[u32] {
        &self.present
    }

    /// For each integer that it has room for, whether it is present.
    pub fn flags(&self) -> impl Iterator<Item = bool> {
        self.positions.iter().map(|&position| position != ABSENT)
    }

    /// See [`Net::read_ahead`](super::Net::read_ahead).
    #[inline]
    pub fn read_ahead(&self, index: i64) -> u64 {
        self.positions.get(index as usize).map_or(0, |&position| position.into())
    }
}
