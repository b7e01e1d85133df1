//! A partition of the states into *cells*, by the values of a few features.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

use super::features::{Feature, Reading, Source};
use crate::estimate::seeds::mix;
use crate::interface::trial::Trial;

/// A hash of a cell's coordinates. Two cells that share one are merely one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(u64);

impl Key {
    pub fn of(coordinates: impl Iterator<Item = i32>) -> Key {
        let digit = |key: u64, value: i32| key.wrapping_mul(BASE).wrapping_add(value as u64);
        Key(mix(coordinates.fold(0, digit)))
    }
}

/// Odd, and without a pattern in its bits.
const BASE: u64 = 0x2545_f491_4f6c_dd1d;

/// So many cells are read faster than a distance is worked out.
const FEW_CELLS: usize = 8;

pub type Map<T> = HashMap<Key, T, BuildHasherDefault<Unhashed>>;

#[derive(Default)]
pub struct Unhashed(u64);

impl Hasher for Unhashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("a key is one word");
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = word;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[derive(Clone)]
pub enum Coordinate {
    Feature(usize),
    /// The bins by which all features together lie outside their usual ones.
    Excess,
    /// A sum of what single features add to the logarithm of the importance.
    Sum(Arc<[Effect]>),
}

/// A term of an additive model, by the cells of a small partition.
pub struct Effect {
    pub partition: Partition,
    pub values: Map<f64>,
}

#[derive(Clone)]
pub struct Partition {
    features: Arc<[Feature]>,
    /// Each with the number of times that its bins were joined in pairs.
    pub axes: Vec<(Coordinate, u32)>,
    /// The features that the axes need.
    needed: Vec<usize>,
}

impl Partition {
    pub fn new(features: &Arc<[Feature]>, coordinates: Vec<Coordinate>) -> Partition {
        let mut needed = Vec::new();
        for coordinate in &coordinates {
            match coordinate {
                Coordinate::Feature(feature) => needed.push(*feature),
                Coordinate::Excess => needed.extend(0..features.len()),
                Coordinate::Sum(effects) => {
                    needed.extend(effects.iter().flat_map(|effect| &effect.partition.needed));
                }
            }
        }
        needed.sort_unstable();
        needed.dedup();
        let axes = coordinates.into_iter().map(|coordinate| (coordinate, 0)).collect();
        Partition { features: Arc::clone(features), axes, needed }
    }

    pub fn locate(&self, trial: &dyn Trial, reading: &mut Reading) -> Key {
        reading.read(&self.features, &self.needed, trial);
        self.key(&reading.bins)
    }

    fn key(&self, bins: &[i32]) -> Key {
        Key::of(self.coordinates(bins))
    }

    /// Leaves out each axis that tells none of `cells` apart, so that less is read in each event. It
    /// gives the axes that are left.
    pub fn reduce(&mut self, cells: &[&[i32]], size: usize) -> Vec<usize> {
        let mut kept = Vec::from_iter(0..self.axes.len());
        let cost = |&axis: &usize| match self.axes[axis].0 {
            Coordinate::Feature(feature) => match self.features[feature].source {
                Source::Total(_) | Source::Greatest(_) | Source::Cell(..) if size <= FEW_CELLS => 0,
                Source::Computed(_) => 1,
                _ => 2,
            },
            Coordinate::Excess | Coordinate::Sum(_) => 3,
        };
        let mut costliest_last = kept.clone();
        costliest_last.sort_by_key(cost);
        for axis in costliest_last.into_iter().rev() {
            let others: Vec<_> = kept.iter().copied().filter(|&other| other != axis).collect();
            let keys = cells.iter().map(|cell| (Key::of(others.iter().map(|&at| cell[at])), ()));
            if Map::from_iter(keys).len() == cells.len() {
                kept = others;
            }
        }
        let axes: Vec<_> = kept.iter().map(|&axis| self.axes[axis].clone()).collect();
        let coordinates = axes.iter().map(|axis| axis.0.clone()).collect();
        *self = Partition { axes, ..Partition::new(&self.features, coordinates) };
        kept
    }

    pub fn coordinates(&self, bins: &[i32]) -> impl Iterator<Item = i32> {
        self.axes.iter().map(|(coordinate, joins)| self.value(coordinate, bins) >> joins)
    }

    #[inline]
    fn value(&self, coordinate: &Coordinate, bins: &[i32]) -> i32 {
        match coordinate {
            Coordinate::Feature(feature) => bins[*feature],
            Coordinate::Excess => {
                let excess = |(feature, &bin): (&Feature, &i32)| {
                    // A logarithm of 0 is far from all others, and counts as one bin.
                    let by = bin.abs_diff(bin.clamp(feature.usual.0, feature.usual.1));
                    if by > 1 << 16 { 1 } else { by as i32 }
                };
                self.features.iter().zip(bins).map(excess).fold(0, i32::saturating_add)
            }
            Coordinate::Sum(effects) => {
                let terms = effects.iter().filter_map(|it| it.values.get(&it.partition.key(bins)));
                libm::round(terms.sum()) as i32
            }
        }
    }
}
