//! Weights under a tree of partial sums, with eight parts to a sum.
//!
//! A change is added to the sums above it, which is fastest but would let them drift. So they sum
//! the weights rounded to a grid, on which adding is exact, and the total gets back what rounding
//! took. If the weights span too wide a range for a grid, each sum is recomputed from its parts.

use super::{last_reached, unsigned};
use crate::interface::reuse::clone_in_place;

const PARTS: usize = 8;

/// The share of a weight that rounding may move in a choice. It takes 1e15 events to show.
const ROUNDING: f64 = 1.0 / (1 << 26) as f64;

/// A new grid has room for the total to grow by at least this factor.
const HEADROOM: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Block([f64; PARTS]);

impl Block {
    #[inline(always)]
    fn sum(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + b) + (c + d)) + ((e + f) + (g + h))
    }

    /// The part that `target` falls in, and how far into it. That cannot be predicted, so there are
    /// no branches.
    #[inline(always)]
    fn locate(&self, target: f64) -> (usize, f64) {
        let [a, b, c, d, e, f, g, _] = self.0;
        let (two, four, six) = (a + b, (a + b) + (c + d), ((a + b) + (c + d)) + (e + f));
        let starts = [0.0, a, two, two + c, four, four + e, six, six + g];
        let part = last_reached(&starts, target);
        (part, target - starts[part])
    }
}

#[derive(Debug)]
pub struct SumTree {
    /// The parts of node `n` are block `n`. The nodes of a level start at a power of two.
    blocks: Vec<Block>,
    first_leaf: usize,
    /// The block without a node above it.
    top: usize,
    sum: f64,
    /// What the weights add up to beyond `sum`.
    remainder: f64,
    /// A power of two above `sum`, whose last bit is the grid. 0 once no grid will do.
    ceiling: f64,
}

clone_in_place!(SumTree: blocks, first_leaf, top, sum, remainder, ceiling);

impl Default for SumTree {
    fn default() -> SumTree {
        SumTree {
            blocks: Vec::new(),
            first_leaf: PARTS,
            top: 1,
            sum: 0.0,
            remainder: 0.0,
            ceiling: f64::MIN_POSITIVE,
        }
    }
}

impl SumTree {
    pub fn grow(&mut self, len: usize) {
        if len > self.first_leaf {
            let leaves = self.blocks.split_off(self.blocks.len().min(self.first_leaf / PARTS));
            self.first_leaf = len.next_power_of_two();
            self.top = usize::from(self.first_leaf.ilog2().is_multiple_of(PARTS.ilog2()));
            self.blocks = Vec::with_capacity((self.first_leaf + len).div_ceil(PARTS));
            self.blocks.resize(self.first_leaf / PARTS, Block::default());
            self.blocks.extend(leaves);
            self.add_up();
        }
        let blocks = self.blocks.len().max((self.first_leaf + len).div_ceil(PARTS));
        self.blocks.resize(blocks, Block::default());
    }

    #[inline(always)]
    fn node(&mut self, node: usize) -> &mut f64 {
        &mut self.blocks[node / PARTS].0[node % PARTS]
    }

    #[inline]
    pub fn get(&self, leaf: usize) -> f64 {
        self.blocks[(self.first_leaf + leaf) / PARTS].0[leaf % PARTS]
    }

    pub fn leaves(&self) -> impl ExactSizeIterator<Item = f64> {
        (0..(self.blocks.len() * PARTS).saturating_sub(self.first_leaf)).map(|leaf| self.get(leaf))
    }

    #[inline(always)]
    fn rounded(&self, weight: f64) -> f64 {
        (weight + self.ceiling) - self.ceiling
    }

    #[inline(always)]
    pub fn set(&mut self, leaf: usize, weight: f64) {
        let (mut node, weight) = (self.first_leaf + leaf, unsigned(weight));
        let old = std::mem::replace(self.node(node), weight);
        if old.to_bits() == weight.to_bits() {
            return;
        }
        let (before, after) = (self.rounded(old), self.rounded(weight));
        let (change, lost) = (after - before, weight - after);
        let sum = self.sum + change;
        if !(sum < self.ceiling && lost.abs() <= ROUNDING * weight) {
            return self.set_off_grid(node);
        }
        (self.sum, self.remainder) = (sum, self.remainder + (lost - (old - before)));
        while node >= 2 * PARTS {
            node /= PARTS;
            *self.node(node) += change;
        }
    }

    #[inline(never)]
    fn set_off_grid(&mut self, mut node: usize) {
        if self.ceiling > 0.0 {
            return self.choose_grid();
        }
        while node >= 2 * PARTS {
            node /= PARTS;
            *self.node(node) = self.blocks[node].sum();
        }
        self.sum = self.blocks[self.top].sum();
    }

    /// The grid only ever gets coarser, so this is seldom needed.
    #[cold]
    fn choose_grid(&mut self) {
        const EXPONENT: u64 = f64::INFINITY.to_bits();
        let room = 2.0 * HEADROOM * self.leaves().sum::<f64>();
        self.ceiling = self.ceiling.max(f64::from_bits(room.to_bits() & EXPONENT));
        let fits = |weight: f64| (weight - self.rounded(weight)).abs() <= ROUNDING * weight;
        if !self.leaves().all(fits) {
            self.ceiling = 0.0;
        }
        self.add_up();
    }

    fn add_up(&mut self) {
        (self.sum, self.remainder) = (0.0, 0.0);
        self.blocks[..self.first_leaf / PARTS].fill(Block::default());
        for block in self.first_leaf / PARTS..self.blocks.len() {
            let weights = self.blocks[block].0;
            let sum = Block(weights.map(|weight| self.rounded(weight))).sum();
            if self.ceiling > 0.0 {
                self.remainder += Block(weights.map(|weight| weight - self.rounded(weight))).sum();
            }
            self.sum += sum;
            let mut node = block * PARTS;
            while node >= 2 * PARTS {
                node /= PARTS;
                *self.node(node) += sum;
            }
        }
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        crate::engine::checked::or_zero(self.sum != 0.0, self.sum + self.remainder)
    }

    /// The leaf for `unit` in `[0, 1)`. Its weight is not 0 unless all are.
    #[inline(always)]
    pub fn pick(&self, unit: f64) -> usize {
        let (mut node, mut target) = (self.top, unit * self.sum);
        while let Some(block) = self.blocks.get(node) {
            let part;
            (part, target) = block.locate(target);
            node = node * PARTS + part;
            if node >= self.first_leaf {
                if block.0[part] > 0.0 {
                    return node - self.first_leaf;
                }
                break;
            }
        }
        self.last_before(node)
    }

    /// Rounding has led past the last part with a weight.
    #[cold]
    fn last_before(&self, node: usize) -> usize {
        let end = if node < self.first_leaf { usize::MAX } else { node - self.first_leaf };
        (0..self.leaves().len().min(end)).rfind(|&leaf| self.get(leaf) > 0.0).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::random::streams;

    fn with_leaves(len: usize) -> SumTree {
        let mut tree = SumTree::default();
        tree.grow(len);
        tree
    }

    #[test]
    fn leaves_share_the_unit_interval_by_weight_after_growing() {
        for len in [40, 100, 200, 5000] {
            let mut tree = with_leaves(1);
            tree.set(0, 1.0);
            tree.grow(len);
            tree.set(17, 3.0);
            tree.set(len - 1, 4.0);
            let picks = [0.0, 0.12, 0.13, 0.49, 0.5, 0.99].map(|unit| tree.pick(unit));
            assert_eq!(picks, [0, 0, 17, 17, len - 1, len - 1]);
        }
    }

    #[test]
    fn rounding_never_picks_an_empty_leaf() {
        for len in [8, 9, 100, 1000] {
            let mut tree = with_leaves(len);
            tree.set(2, 0.1);
            assert_eq!([tree.pick(0.0), tree.pick(1.0)], [2, 2]);
        }
    }

    /// With weights that a grid can hold, and with weights over thirty orders of magnitude.
    #[test]
    fn nothing_drifts_as_weights_come_and_go() {
        const LEAVES: usize = 700;
        for (orders, has_grid) in [(2.0, true), (30.0, false)] {
            let [mut stream, _] = streams(3);
            let mut tree = with_leaves(LEAVES);
            for _ in 0..200_000 {
                let weight = libm::pow(10.0, orders * (stream.unit() - 0.5));
                tree.set(stream.below(LEAVES), weight);
            }
            assert_eq!(tree.ceiling > 0.0, has_grid);
            for leaf in 0..LEAVES {
                let (exact, unit) = (tree.leaves().sum::<f64>(), stream.unit());
                assert!((tree.total() - exact).abs() <= 1e-14 * exact);
                let picked = tree.pick(unit);
                let start = tree.leaves().take(picked).sum::<f64>() / exact;
                let end = start + tree.get(picked) / exact;
                assert!(start - ROUNDING <= unit && unit <= end + ROUNDING && picked >= leaf);
                tree.set(leaf, 0.0);
            }
            assert_eq!(tree.total(), 0.0);
        }
    }

    #[test]
    fn a_weight_of_minus_zero_is_passed_over() {
        let mut tree = with_leaves(3);
        [-0.0, 1.0, 1.0].into_iter().enumerate().for_each(|(leaf, weight)| tree.set(leaf, weight));
        assert_eq!([tree.pick(0.25), tree.pick(0.75)], [1, 2]);
    }

    #[test]
    fn a_total_that_overflows_is_infinite() {
        let mut tree = with_leaves(2);
        (0..2).for_each(|leaf| tree.set(leaf, f64::MAX));
        assert_eq!(tree.total(), f64::INFINITY);
        tree.set(0, 0.0);
        assert_eq!(tree.total(), f64::MAX);
    }
}
