//! The instances that must be looked at again.

/// A set of small integers that is emptied one by one.
#[derive(Clone, Debug, Default)]
pub struct Dirty {
    marked: Vec<bool>,
    list: Vec<u32>,
}

impl Dirty {
    pub fn new(len: usize) -> Dirty {
        Dirty { marked: vec![false; len], list: Vec::new() }
    }

    pub fn grow(&mut self, len: usize) {
        if len > self.marked.len() {
            self.marked.resize(len, false);
        }
    }

    #[inline(always)]
    pub fn mark(&mut self, index: i64) {
        let marked = &mut self.marked[index as usize];
        if !*marked {
            *marked = true;
            self.list.push(index as u32);
        }
    }

    /// Marks the `stride` instances of one slot.
    pub fn mark_row(&mut self, slot: i64, stride: i64) {
        (slot * stride..(slot + 1) * stride).for_each(|index| self.mark(index));
    }

    #[inline(always)]
    pub fn take(&mut self) -> Option<i64> {
        let index = self.list.pop()?;
        self.marked[index as usize] = false;
        Some(i64::from(index))
    }
}
