//! The compound events of the activities of one replicate node.
//!
//! A sub-state has a row with the weight of each instance for one replica in that state. A row
//! changes only when something it reads does; when a replica moves, just two counts change.

use super::shortlist::Shortlist;
use super::{InstanceVisitor, WeightedSampler, row};
use crate::engine::random::Stream;
use crate::engine::{RepNode, Snapshot};
use crate::interface::reuse::clone_in_place;

/// A row with up to this shift takes one step to pick from.
const SHORT_ROW: u32 = 3;

#[derive(Debug, Default)]
pub struct Race {
    /// For each position in a row, the activity it belongs to and its instance there.
    entrants: Vec<(u32, u32)>,
    starts: Vec<usize>,
    /// The length of a row, as a power of two. 0 for one entrant, which needs no rows.
    shift: u32,
    rows: Vec<f64>,
    /// The sum of each row, if replicas are counted.
    sums: Vec<f64>,
    is_counted: bool,
    /// One for each sub-state, if replicas are counted and a row takes several steps to pick from.
    shortlists: Vec<Shortlist>,
    substates: WeightedSampler,
}

clone_in_place!(Race: entrants, starts, shift, rows, sums, is_counted, shortlists, substates);

impl Race {
    /// `instances` has the number for each activity; `is_even` says that every weight is 0 or 1.
    pub fn new(instances: &[i64], is_even: bool, rep_node: &RepNode) -> Race {
        let (mut entrants, mut starts) = (Vec::new(), Vec::new());
        for (activity, &len) in instances.iter().enumerate() {
            starts.push(entrants.len());
            entrants.extend((0..len as u32).map(|instance| (activity as u32, instance)));
        }
        let (has_rows, is_counted) = (entrants.len() != 1, rep_node.is_merged());
        let shift = if has_rows { entrants.len().next_power_of_two().ilog2() + 1 } else { 0 };
        Race {
            entrants,
            starts,
            shift,
            substates: WeightedSampler::new(is_even && !has_rows && !is_counted),
            is_counted,
            ..Race::default()
        }
    }

    pub fn grow(&mut self, substates: i64) {
        if self.shift > 0 {
            self.rows.resize((substates as usize) << self.shift, 0.0);
        }
        if self.is_counted {
            self.sums.resize(substates as usize, 0.0);
        }
        if self.is_counted && self.shift > SHORT_ROW {
            self.shortlists.resize(substates as usize, Shortlist::NONE);
        }
        self.substates.grow(substates);
    }

    #[inline(always)]
    fn row(&self, substate: i64) -> std::ops::Range<usize> {
        (substate as usize) << self.shift..(substate as usize + 1) << self.shift
    }

    /// Sets the weight of one instance in a sub-state that stands for `copies` replicas.
    #[inline]
    pub fn set(
        &mut self,
        substate: i64,
        activity: usize,
        instance: i64,
        mut weight: f64,
        copies: f64,
    ) {
        if self.shift > 0 {
            let (row, leaf) = (self.row(substate), self.starts[activity] + instance as usize);
            let row = &mut self.rows[row];
            if row[row.len() / 2 + leaf] == weight {
                return;
            }
            row::set(row, leaf, weight);
            weight = row[1];
            if let Some(shortlist) = self.shortlists.get_mut(substate as usize) {
                *shortlist = Shortlist::NONE;
            }
        }
        if let Some(sum) = self.sums.get_mut(substate as usize) {
            *sum = weight;
        }
        self.substates.set(substate, weight * copies);
    }

    /// Follows a change in the count of a sub-state, and says whether that matters.
    #[inline(always)]
    pub fn recount(&mut self, substate: i64, copies: impl FnOnce() -> f64) -> bool {
        match self.sums.get(substate as usize) {
            Some(&weight) if weight.to_bits() != 0 => {
                self.substates.set_uneven(substate, weight * copies())
            }
            _ => return false,
        }
        true
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.substates.total()
    }

    /// A sub-state, an activity and its instance. The total must be positive.
    #[inline(always)]
    pub fn pick(&mut self, stream: &mut Stream) -> (i64, u32, i64) {
        let substate = self.substates.pick(stream);
        if self.shift == 0 {
            return (substate, self.entrants[0].0, 0);
        }
        let (unit, row) = (stream.unit(), self.row(substate));
        let shortlist = self.shortlists.get_mut(substate as usize);
        let (activity, instance) = match shortlist.as_ref().and_then(|list| list.pick(unit)) {
            Some(entrant) => entrant,
            None => {
                let row = &self.rows[row];
                if let Some(shortlist) = shortlist {
                    shortlist.note_pick(&row[row.len() / 2..], &self.entrants);
                }
                self.entrants[row::pick(row, unit)]
            }
        };
        (substate, activity, i64::from(instance))
    }

    /// See [`Net::read_ahead`](crate::engine::Net::read_ahead).
    #[inline]
    pub fn read_ahead(&self, substate: i64) -> u64 {
        let row = self.rows.get(self.row(substate).start).map_or(0, |weight| weight.to_bits());
        row ^ self.substates.read_ahead(substate)
    }

    /// The weights for one replica, in the sub-states that take part.
    fn live_weights(&self) -> Vec<f64> {
        let substates = (0..).zip(self.substates.weights()).filter(|&(_, weight)| weight > 0.0);
        if self.shift == 0 {
            let for_one =
                |(substate, weight)| self.sums.get(substate as usize).copied().unwrap_or(weight);
            return substates.map(for_one).collect();
        }
        let rows = substates.map(|(substate, _)| &self.rows[self.row(substate)]);
        rows.flat_map(|row| &row[row.len() / 2..]).copied().collect()
    }

    pub fn each(&self, visit: InstanceVisitor) {
        self.substates.each_weight(|substate, total| {
            let copies = self.sums.get(substate as usize).map_or(1.0, |for_one| total / for_one);
            if self.shift == 0 {
                return visit(substate as u64, self.entrants[0].0, 0, total, copies);
            }
            let row = &self.rows[self.row(substate)];
            let slots = ((substate as u64) << self.shift..).zip(&self.entrants);
            for ((slot, &(rule, instance)), weight) in slots.zip(&row[row.len() / 2..]) {
                visit(slot, rule, instance.into(), weight * copies, copies);
            }
        });
    }

    #[cold]
    pub fn at(&self, slot: u64) -> (i64, u32, i64) {
        let (rule, instance) = self.entrants[(slot & ((1 << self.shift) - 1)) as usize];
        ((slot >> self.shift) as i64, rule, instance.into())
    }

    pub fn enabled(&self) -> u64 {
        self.live_weights().into_iter().filter(|&weight| weight > 0.0).count() as u64
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        self.substates.audit(name, snapshot);
        snapshot.rows(name, None, self.live_weights().into_iter());
    }
}
