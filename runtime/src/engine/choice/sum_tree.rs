//! A binary tree of partial sums. Each sum is recomputed from its parts, so none drifts.

/// Sets a leaf in a tree whose root is `nodes[1]` and whose leaves fill the second half. The length
/// is a power of two, so a mask can stand in for the check of each index.
#[inline(always)]
pub fn set(nodes: &mut [f64], leaf: usize, weight: f64) {
    let (mut at, mut sum, mask) = (nodes.len() / 2 + leaf, weight, nodes.len().saturating_sub(1));
    assert!(at < nodes.len());
    while at > 1 {
        nodes[at & mask] = sum;
        sum += nodes[(at ^ 1) & mask];
        at /= 2;
    }
    nodes[at & mask] = sum;
}

/// The leaf for `unit` in `[0, 1)`. Its weight is not 0 unless all are.
///
/// Which way it goes cannot be predicted, so it goes without branches, two levels at a time.
#[inline(always)]
pub fn pick(nodes: &[f64], unit: f64) -> usize {
    let leaves = nodes.len() / 2;
    let (mut at, mut target) = (1, unit * nodes[1]);
    while 4 * at < nodes.len() {
        let below = &nodes[4 * at..4 * at + 4];
        let half = below[0] + below[1];
        let starts = [0.0, below[0], half, half + below[2]];
        let passed = usize::from(target >= starts[1])
            + usize::from(target >= half)
            + usize::from(target >= starts[3]);
        target -= starts[passed];
        at = 4 * at + passed;
    }
    if at < leaves {
        at = 2 * at + usize::from(target >= nodes[2 * at]);
    }
    if nodes[at] > 0.0 { at - leaves } else { last_before(&nodes[leaves..], at - leaves) }
}

/// Rounding has led past the last leaf with a weight.
#[cold]
fn last_before(leaves: &[f64], leaf: usize) -> usize {
    leaves[..leaf].iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
}

#[derive(Clone, Debug)]
pub struct SumTree {
    nodes: Vec<f64>,
}

impl Default for SumTree {
    fn default() -> SumTree {
        SumTree { nodes: vec![0.0; 2] }
    }
}

impl SumTree {
    pub fn grow(&mut self, len: usize) {
        if len <= self.leaves().len() {
            return;
        }
        let leaves = len.next_power_of_two();
        let mut nodes = vec![0.0; 2 * leaves];
        nodes[leaves..leaves + self.leaves().len()].copy_from_slice(self.leaves());
        for at in (1..leaves).rev() {
            nodes[at] = nodes[2 * at] + nodes[2 * at + 1];
        }
        self.nodes = nodes;
    }

    #[inline]
    pub fn leaves(&self) -> &[f64] {
        &self.nodes[self.nodes.len() / 2..]
    }

    #[inline(always)]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        if self.leaves()[leaf] != weight {
            set(&mut self.nodes, leaf, weight);
        }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.nodes[1]
    }

    #[inline(always)]
    pub fn pick(&self, unit: f64) -> usize {
        pick(&self.nodes, unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_share_the_unit_interval_by_weight_after_growing() {
        let mut tree = SumTree::default();
        tree.set(0, 1.0);
        tree.grow(40);
        tree.set(17, 3.0);
        tree.set(39, 4.0);
        let picks = [0.0, 0.12, 0.13, 0.49, 0.5, 0.99].map(|unit| tree.pick(unit));
        assert_eq!(picks, [0, 0, 17, 17, 39, 39]);
    }

    #[test]
    fn rounding_never_picks_an_empty_leaf() {
        let mut tree = SumTree::default();
        tree.grow(8);
        tree.set(2, 0.1);
        assert_eq!([tree.pick(0.0), tree.pick(1.0)], [2, 2]);
    }
}
