//! The enabled bindings of an activity that binds `K` replicas or colours at once.
//!
//! Only enabled bindings are stored. When a sub-state changes, those that hold it are dropped, and
//! generated code finds them again from the sub-states that are occupied.

use super::InstanceVisitor;
use super::sum_tree::SumTree;
use crate::engine::random::Stream;
use crate::engine::{Dirty, Snapshot};
use crate::interface::reuse::clone_in_place;

#[derive(Clone, Debug)]
struct Binding<const K: usize> {
    substates: [i64; K],
    instance: i64,
    /// For one choice of replicas from the sub-states.
    weight: f64,
    /// Where each variable's list holds it.
    positions: [u32; K],
}

#[derive(Debug)]
pub struct Joint<const K: usize> {
    /// For each variable, the sub-states whose bindings must be found again.
    pub stale: [Dirty; K],
    bindings: Vec<Binding<K>>,
    free: Vec<u32>,
    /// For each variable and sub-state, the bindings that hold it.
    holders: [Vec<Vec<u32>>; K],
    tree: SumTree,
}

clone_in_place!([const K: usize] Joint<K>: stale, bindings, free, holders, tree);

impl<const K: usize> Default for Joint<K> {
    fn default() -> Self {
        Joint {
            stale: std::array::from_fn(|_| Dirty::default()),
            bindings: Vec::new(),
            free: Vec::new(),
            holders: std::array::from_fn(|_| Vec::new()),
            tree: SumTree::default(),
        }
    }
}

impl<const K: usize> Joint<K> {
    pub fn grow(&mut self, variable: usize, substates: i64) {
        self.stale[variable].grow(substates);
        self.holders[variable].resize(substates as usize, Vec::new());
    }

    /// Drops the bindings of a stale sub-state, which the caller then finds again.
    pub fn next_stale(&mut self, variable: usize) -> Option<i64> {
        let substate = self.stale[variable].take()?;
        while let Some(&id) = self.holders[variable][substate as usize].last() {
            self.remove(id);
        }
        Some(substate)
    }

    fn remove(&mut self, id: u32) {
        for variable in 0..K {
            let binding = &self.bindings[id as usize];
            let position = binding.positions[variable];
            let holders = &mut self.holders[variable][binding.substates[variable] as usize];
            holders.swap_remove(position as usize);
            if let Some(&moved) = holders.get(position as usize) {
                self.bindings[moved as usize].positions[variable] = position;
            }
        }
        self.tree.set(id as usize, 0.0);
        self.free.push(id);
    }

    pub fn insert(
        &mut self,
        substates: [i64; K],
        instance: i64,
        weight: f64,
        copies: f64,
    ) -> crate::engine::Outcome {
        let id = self.free.pop().unwrap_or(self.bindings.len() as u32);
        let positions = std::array::from_fn(|variable| {
            let holders = &mut self.holders[variable][substates[variable] as usize];
            holders.push(id);
            holders.len() as u32 - 1
        });
        let binding = Binding { substates, instance, weight, positions };
        match self.bindings.get_mut(id as usize) {
            Some(vacant) => *vacant = binding,
            None => {
                crate::engine::check_size((self.bindings.len() * (2 * K + 6)) as f64)?;
                self.bindings.push(binding);
                self.tree.grow(self.bindings.len());
            }
        }
        self.tree.set(id as usize, weight * copies);
        Ok(())
    }

    /// Follows a change in the count of a sub-state.
    pub fn recount(&mut self, variable: usize, substate: i64, copies: impl Fn([i64; K]) -> f64) {
        for &id in &self.holders[variable][substate as usize] {
            let binding = &self.bindings[id as usize];
            self.tree.set(id as usize, binding.weight * copies(binding.substates));
        }
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.tree.total()
    }

    /// The total must be positive.
    #[inline]
    pub fn pick(&self, stream: &mut Stream) -> ([i64; K], i64) {
        self.at(self.tree.pick(stream.unit()) as u64)
    }

    #[inline]
    pub fn at(&self, slot: u64) -> ([i64; K], i64) {
        let binding = &self.bindings[slot as usize];
        (binding.substates, binding.instance)
    }

    pub fn each(&self, visit: InstanceVisitor) {
        for ((slot, binding), weight) in (0..).zip(&self.bindings).zip(self.tree.leaves()) {
            visit(slot, 0, binding.instance, weight, weight / binding.weight);
        }
    }

    pub fn enabled(&self) -> u64 {
        (self.bindings.len() - self.free.len()) as u64
    }

    pub fn audit(&self, name: &'static str, snapshot: &mut Snapshot) {
        snapshot.value(name, self.enabled() as f64);
        snapshot.value(name, self.total());
    }
}
