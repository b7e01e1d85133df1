//! The stationary distribution by GTH elimination, whose
//! accuracy does not depend on the rates. The state with the fewest paths through it goes first, as
//! in Markowitz's ordering.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Accuracy, Matrix, Sum, Weights};
use crate::solve::progress::{Stage, Watch};

/// Entries that the reduced chain and the record of the removals may hold together.
const MOST_ENTRIES: usize = 40_000_000;
const ABSENT: u32 = u32::MAX;

/// The stationary distribution of an irreducible chain, unless it takes over `budget` operations
/// or the time runs out.
pub fn stationary(matrix: &Matrix, budget: u64, watch: &Watch) -> Option<Weights> {
    let len = matrix.len();
    if matrix.entries() > MOST_ENTRIES / 2 {
        return None;
    }
    let mut chain = Reduced::new(matrix);
    let mut queue: BinaryHeap<_> = (0..len).map(|at| Reverse((chain.cost(at), at))).collect();
    while chain.removals.len() + 1 < len {
        let Reverse((cost, state)) = queue.pop()?;
        if chain.removed[state] || cost != chain.cost(state) {
            continue;
        }
        for neighbour in chain.remove(state) {
            queue.push(Reverse((chain.cost(neighbour as usize), neighbour as usize)));
        }
        if chain.work > budget || chain.entries > MOST_ENTRIES {
            return None;
        }
        if queue.len() > 4 * len {
            let left = (0..len).filter(|&at| !chain.removed[at]);
            queue = left.map(|at| Reverse((chain.cost(at), at))).collect();
        }
        if chain.removals.len().is_multiple_of(64) {
            watch.tell(Stage::Eliminating { done: chain.removals.len(), of: len });
            if watch.is_stopped() {
                return None;
            }
        }
    }
    let relative = 4.0 * f64::EPSILON * len as f64;
    let accuracy = Accuracy { relative, ..Accuracy::default() };
    Some(Weights { values: chain.substitute(), accuracy })
}

struct Reduced {
    rows: Vec<Vec<(u32, f64)>>,
    /// The states with a transition to each state, removed ones among them.
    sources: Vec<Vec<u32>>,
    live_sources: Vec<u32>,
    removed: Vec<bool>,
    /// A removed state, its exit rate then, and where its part of `inflows` starts.
    removals: Vec<(usize, f64, usize)>,
    inflows: Vec<(u32, f64)>,
    /// Where each column stands in the row that is being updated.
    position: Vec<u32>,
    work: u64,
    entries: usize,
}

impl Reduced {
    fn new(matrix: &Matrix) -> Reduced {
        let len = matrix.len();
        let mut sources = vec![Vec::new(); len];
        for state in 0..len {
            matrix.columns(state).iter().for_each(|&to| sources[to as usize].push(state as u32));
        }
        Reduced {
            rows: (0..len).map(|state| matrix.row(state).collect()).collect(),
            live_sources: sources.iter().map(|from| from.len() as u32).collect(),
            sources,
            removed: vec![false; len],
            removals: Vec::new(),
            inflows: Vec::new(),
            position: vec![ABSENT; len],
            work: 0,
            entries: matrix.entries(),
        }
    }

    fn cost(&self, state: usize) -> u64 {
        self.rows[state].len() as u64 * u64::from(self.live_sources[state])
    }

    /// Leads every path through `state` around it, and returns the states whose cost changed.
    fn remove(&mut self, state: usize) -> Vec<u32> {
        let exit: f64 = self.rows[state].iter().map(|entry| entry.1).sum();
        if exit < 1e-290 {
            // Its exit rate has underflowed, so this state must be eliminated last.
            return Vec::new();
        }
        let mut onward = std::mem::take(&mut self.rows[state]);
        onward.iter_mut().for_each(|entry| entry.1 /= exit);
        let mut changed = std::mem::take(&mut self.sources[state]);
        changed.retain(|&source| !self.removed[source as usize]);
        self.removed[state] = true;
        self.removals.push((state, exit, self.inflows.len()));
        for &source in &changed {
            let row = &mut self.rows[source as usize];
            for (at, entry) in row.iter().enumerate() {
                self.position[entry.0 as usize] = at as u32;
            }
            let through = self.position[state] as usize;
            let rate = row[through].1;
            for &(target, share) in onward.iter().filter(|entry| entry.0 != source) {
                match self.position[target as usize] {
                    ABSENT => {
                        row.push((target, rate * share));
                        self.sources[target as usize].push(source);
                        self.live_sources[target as usize] += 1;
                        self.entries += 1;
                    }
                    at => row[at as usize].1 += rate * share,
                }
            }
            row.iter().for_each(|entry| self.position[entry.0 as usize] = ABSENT);
            row.swap_remove(through);
            self.inflows.push((source, rate));
            self.work += (row.len() + onward.len()) as u64;
        }
        for &(target, _) in &onward {
            self.live_sources[target as usize] -= 1;
            changed.push(target);
        }
        self.entries -= onward.len();
        changed
    }

    /// Back substitution. Each weight has an exponent of its own, since the ratio of
    /// two may be beyond the range of `f64`.
    fn substitute(&self) -> Vec<f64> {
        const NOTHING: i64 = i64::MIN / 4;
        let scaled = |value: f64, by: i64| libm::scalbn(value, by.clamp(-4000, 4000) as i32);
        let mut weights = vec![(1.0, 0_i64); self.rows.len()];
        let mut end = self.inflows.len();
        for &(state, exit, start) in self.removals.iter().rev() {
            let terms = self.inflows[start..end].iter().map(|&(source, rate)| {
                let (weight, exponent) = weights[source as usize];
                let (fraction, more) = libm::frexp(weight * rate);
                (fraction, if fraction > 0.0 { exponent + i64::from(more) } else { NOTHING })
            });
            let top = terms.clone().map(|term| term.1).max().unwrap_or(NOTHING);
            let inflow: f64 = terms.map(|(term, exponent)| scaled(term, exponent - top)).sum();
            let (fraction, more) = libm::frexp(inflow / exit);
            weights[state] = (fraction, top + i64::from(more));
            end = start;
        }
        let top = weights.iter().map(|weight| weight.1).max().unwrap_or(0);
        let values: Vec<f64> = weights.iter().map(|&(value, at)| scaled(value, at - top)).collect();
        let total = Sum::of(values.iter().copied());
        values.into_iter().map(|value| value / total).collect()
    }
}
