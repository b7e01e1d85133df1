//! Causal connections by array cell, expanded at start-up.

use std::sync::Arc;

/// For each cell of a place, the instances that read it.
#[derive(Clone, Debug, Default)]
pub struct Links {
    starts: Arc<[u32]>,
    readers: Arc<[u32]>,
}

impl Links {
    /// `pairs` holds a cell and one of its readers, in any order and perhaps twice.
    pub fn new(cells: i64, mut pairs: Vec<(u32, u32)>) -> Links {
        pairs.sort_unstable();
        pairs.dedup();
        let mut starts = vec![0; cells as usize + 1];
        for &(cell, _) in &pairs {
            starts[cell as usize + 1] += 1;
        }
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        Links { starts: starts.into(), readers: pairs.iter().map(|&(_, reader)| reader).collect() }
    }

    /// The positions, for [`Links::reader`], of the readers of a cell.
    #[inline(always)]
    pub fn of(&self, cell: i64) -> std::ops::Range<usize> {
        let bounds = &self.starts[cell as usize..cell as usize + 2];
        bounds[0] as usize..bounds[1] as usize
    }

    #[inline(always)]
    pub fn reader(&self, position: usize) -> i64 {
        i64::from(self.readers[position])
    }
}
