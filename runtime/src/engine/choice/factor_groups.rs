//! Common-factor groups: instances of an activity that share a test or a factor of their weight,
//! which is then applied once for the group, as in partial-propensity methods.
//!
//! The machines of one site wait for that site's fitters. When the last fitter is taken, one weight
//! changes, however many machines there are.

use super::InstanceVisitor;
use super::sum_tree::SumTree;
use crate::engine::random::Stream;
use crate::engine::{Dirty, Snapshot};
use crate::interface::reuse::clone_in_place;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Instance {
    /// For one replica.
    weight: f64,
    factor_group: u32,
    /// Only an instance with a weight has one.
    seat: u32,
}

#[derive(Debug, Default)]
struct FactorGroup {
    /// The instance in each seat.
    seats: Vec<u32>,
    vacant: Vec<u32>,
    weights: SumTree,
}

clone_in_place!(FactorGroup: seats, vacant, weights);

#[derive(Debug, Default)]
pub struct FactorGroups {
    /// The common-factor groups whose weight must be set again.
    pub stale: Dirty,
    instances: Vec<Instance>,
    factor_groups: Vec<FactorGroup>,
    weights: SumTree,
}

clone_in_place!(FactorGroups: stale, instances, factor_groups, weights);

impl FactorGroups {
    pub fn grow(&mut self, instances: i64) {
        self.instances
            .resize(instances as usize, Instance { weight: 0.0, factor_group: 0, seat: NONE });
    }

    pub fn grow_factor_groups(&mut self, factor_groups: i64) {
        self.stale.grow(factor_groups);
        self.factor_groups.resize(factor_groups as usize, FactorGroup::default());
        self.weights.grow(factor_groups as usize);
    }

    /// Sets the weight of an instance that stands for `copies` replicas.
    #[inline]
    pub fn set(&mut self, instance: i64, factor_group: i64, weight: f64, copies: f64) {
        // A sub-state that has been freed may come back with another owner.
        if i64::from(self.instances[instance as usize].factor_group) != factor_group {
            self.weigh(instance, 0.0);
        }
        let record = &mut self.instances[instance as usize];
        (record.weight, record.factor_group) = (weight, factor_group as u32);
        self.weigh(instance, weight * copies);
    }

    /// Follows a change in the count of a sub-state, which has `stride` instances.
    pub fn recount(&mut self, substate: i64, stride: i64, copies: f64) {
        for instance in substate * stride..(substate + 1) * stride {
            self.weigh(instance, self.instances[instance as usize].weight * copies);
        }
    }

    fn weigh(&mut self, instance: i64, weight: f64) {
        let record = &mut self.instances[instance as usize];
        if record.seat == NONE && weight == 0.0 {
            return;
        }
        let factor_group = &mut self.factor_groups[record.factor_group as usize];
        if record.seat == NONE {
            record.seat = factor_group.vacant.pop().unwrap_or_else(|| {
                factor_group.seats.push(NONE);
                factor_group.weights.grow(factor_group.seats.len());
                factor_group.seats.len() as u32 - 1
            });
            factor_group.seats[record.seat as usize] = instance as u32;
        }
        factor_group.weights.set(record.seat as usize, weight);
        if weight == 0.0 {
            factor_group.vacant.push(std::mem::replace(&mut record.seat, NONE));
        }
        self.stale.mark(record.factor_group.into());
    }

    /// The sum of the weights in a common-factor group, without what they share.
    #[inline]
    pub fn own_weight(&self, factor_group: i64) -> f64 {
        self.factor_groups[factor_group as usize].weights.total()
    }

    #[inline]
    pub fn set_factor_group(&mut self, factor_group: i64, weight: f64) {
        self.weights.set(factor_group as usize, weight);
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.weights.total()
    }

    /// The total must be positive.
    pub fn pick(&self, stream: &mut Stream) -> i64 {
        let factor_group = &self.factor_groups[self.weights.pick(stream.unit())];
        factor_group.seats[factor_group.weights.pick(stream.unit())].into()
    }

    pub fn each(&self, visit: InstanceVisitor) {
        for (instance, record) in (0..).zip(&self.instances).filter(|(_, it)| it.seat != NONE) {
            let own = &self.factor_groups[record.factor_group as usize].weights;
            let (weight, shared) =
                (own.get(record.seat as usize), self.weights.get(record.factor_group as usize));
            visit(
                instance as u64,
                0,
                instance,
                weight / own.total() * shared,
                weight / record.weight,
            );
        }
    }

    pub fn at(&self, slot: u64) -> i64 {
        slot as i64
    }

    pub fn enabled(&self) -> u64 {
        let open = self
            .factor_groups
            .iter()
            .zip(self.weights.leaves())
            .filter(|&(_, weight)| weight > 0.0);
        open.map(|(factor_group, _)| (factor_group.seats.len() - factor_group.vacant.len()) as u64)
            .sum()
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        let weights = self.instances.iter().map(|instance| match instance.seat {
            NONE => 0.0,
            seat => self.factor_groups[instance.factor_group as usize].weights.get(seat as usize),
        });
        snapshot.rows(name, None, weights);
        snapshot.rows(name, None, self.weights.leaves());
    }
}
