//! The weights of one sub-state, as a binary tree of partial sums. The root is `row[1]`, the leaves
//! fill the second half, and each sum is recomputed from its parts.

use super::{last_reached, unsigned};

/// The length is a power of two, so a mask can stand in for the check of each index.
#[inline(always)]
pub fn set(row: &mut [f64], leaf: usize, weight: f64) {
    let (mut at, mut sum, mask) =
        (row.len() / 2 + leaf, unsigned(weight), row.len().saturating_sub(1));
    assert!(at < row.len());
    while at > 1 {
        row[at & mask] = sum;
        sum += row[(at ^ 1) & mask];
        at /= 2;
    }
    row[at & mask] = sum;
}

/// The leaf for `unit` in `[0, 1)`. Its weight is not 0 unless all are.
///
/// Which way it goes cannot be predicted, so it goes without branches, two levels at a time.
#[inline(always)]
pub fn pick(row: &[f64], unit: f64) -> usize {
    let leaves = row.len() / 2;
    let (mut at, mut target) = (1, unit * row[1]);
    while let Some(below) = row.as_chunks::<4>().0.get(at) {
        let half = below[0] + below[1];
        let starts = [0.0, below[0], half, half + below[2]];
        let part = last_reached(&starts, target);
        target -= starts[part];
        at = 4 * at + part;
    }
    if at < leaves {
        at = 2 * at + usize::from(target >= row[2 * at]);
    }
    if row[at] > 0.0 { at - leaves } else { last_before(&row[leaves..], at - leaves) }
}

/// Rounding has led past the last leaf with a weight.
#[cold]
fn last_before(leaves: &[f64], leaf: usize) -> usize {
    leaves[..leaf].iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
}
