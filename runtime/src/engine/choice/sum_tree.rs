//! A binary tree of partial sums. Each sum is recomputed from its parts, so none drifts.

use std::hint::select_unpredictable;

/// Sets a leaf in a tree whose root is `nodes[1]` and whose leaves fill the second half.
#[inline]
pub fn set(nodes: &mut [f64], leaf: usize, weight: f64) {
    let (mut at, mut sum) = (nodes.len() / 2 + leaf, weight);
    while at > 1 {
        nodes[at] = sum;
        sum += nodes[at ^ 1];
        at /= 2;
    }
    nodes[1] = sum;
}

/// The leaf for `unit` in `[0, 1)`. Its weight is not 0 unless all are.
#[inline]
pub fn pick(nodes: &[f64], unit: f64) -> usize {
    let leaves = nodes.len() / 2;
    let (mut at, mut target) = (1, unit * nodes[1]);
    while at < leaves {
        let pair = &nodes[2 * at..2 * at + 2];
        let goes_right = (target >= pair[0]) & (pair[1] > 0.0);
        target = select_unpredictable(goes_right, target - pair[0], target);
        at = 2 * at + usize::from(goes_right);
    }
    at - leaves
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

    #[inline]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        if self.leaves()[leaf] != weight {
            set(&mut self.nodes, leaf, weight);
        }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.nodes[1]
    }

    #[inline]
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
