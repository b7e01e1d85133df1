//! The compound events of the activities of one pool.
//!
//! A slot has a row with the weight of each instance for one replica in that state. A row changes
//! only when something it reads does; when a replica moves, just two counts change.

use super::{Urn, sum_tree};
use crate::engine::random::Stream;
use crate::engine::{Pool, Snapshot};

#[derive(Clone, Debug, Default)]
pub struct Race {
    /// For each position in a row, the activity it belongs to and its instance there.
    entrants: Vec<(u32, u32)>,
    starts: Vec<usize>,
    /// The length of a row's sum tree, as a power of two.
    shift: u32,
    rows: Vec<f64>,
    slots: Urn,
}

impl Race {
    /// `instances` has the number for each activity; `is_even` says that every weight is 0 or 1.
    pub fn new(instances: &[i64], is_even: bool, pool: &Pool) -> Race {
        let (mut entrants, mut starts) = (Vec::new(), Vec::new());
        for (activity, &len) in instances.iter().enumerate() {
            starts.push(entrants.len());
            entrants.extend((0..len as u32).map(|instance| (activity as u32, instance)));
        }
        let shift = entrants.len().next_power_of_two().ilog2() + 1;
        let slots = Urn::new(is_even && entrants.len() == 1 && !pool.is_merged());
        Race { entrants, starts, shift, rows: Vec::new(), slots }
    }

    pub fn grow(&mut self, slots: i64) {
        self.rows.resize((slots as usize) << self.shift, 0.0);
        self.slots.grow(slots);
    }

    #[inline(always)]
    fn row(&self, slot: i64) -> std::ops::Range<usize> {
        (slot as usize) << self.shift..(slot as usize + 1) << self.shift
    }

    /// Sets the weight of one instance in a slot that stands for `copies` replicas.
    #[inline]
    pub fn set(&mut self, slot: i64, activity: usize, instance: i64, weight: f64, copies: f64) {
        let (row, leaf) = (self.row(slot), self.starts[activity] + instance as usize);
        let row = &mut self.rows[row];
        if row[row.len() / 2 + leaf] != weight {
            sum_tree::set(row, leaf, weight);
            self.slots.set(slot, row[1] * copies);
        }
    }

    #[inline(always)]
    pub fn recount(&mut self, slot: i64, copies: f64) {
        self.slots.set(slot, self.rows[((slot as usize) << self.shift) + 1] * copies);
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.slots.total()
    }

    /// A slot, an activity and its instance. The total must be positive.
    #[inline(always)]
    pub fn pick(&self, stream: &mut Stream) -> (i64, u32, i64) {
        let slot = self.slots.pick(stream);
        if self.shift == 1 {
            return (slot, self.entrants[0].0, 0);
        }
        let leaf = sum_tree::pick(&self.rows[self.row(slot)], stream.unit());
        let (activity, instance) = self.entrants[leaf];
        (slot, activity, i64::from(instance))
    }

    /// The weights for one replica, in the slots that take part.
    fn live_weights(&self) -> impl Iterator<Item = f64> {
        let slots =
            self.slots.weights().into_iter().enumerate().filter(|&(_, weight)| weight > 0.0);
        slots.flat_map(|(slot, _)| {
            let row = &self.rows[self.row(slot as i64)];
            row[row.len() / 2..].iter().copied()
        })
    }

    pub fn enabled(&self) -> u64 {
        self.live_weights().filter(|&weight| weight > 0.0).count() as u64
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        self.slots.audit(name, snapshot);
        snapshot.rows(name, None, self.live_weights().collect::<Vec<_>>().into_iter());
    }
}
