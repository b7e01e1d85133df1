//! The search for enabled bindings. Generated code nests one loop for each binder.
//!
//! Where replicas or colours are interchangeable in the marking, a loop visits one of them, and the
//! binding stands for as many copies.

use std::ops::Range;

use super::members::Members;
use crate::interface::fault::Fault;
use crate::solve::layout::Layout;
use crate::solve::net::NextStateGenerator;

/// An enabled binding of a rule.
#[derive(Clone, Debug)]
pub struct Offer {
    pub rule: usize,
    binding: Range<usize>,
    /// The number of symmetric bindings that it stands for.
    pub copies: f64,
    /// The busy servers of each.
    pub servers: i64,
}

/// The state of one loop.
pub struct Cursor {
    indices: Range<i64>,
    first_member: Option<usize>,
    /// The members that the enclosing loops have bound.
    depth: usize,
}

pub struct Search {
    layout: Layout,
    pub(super) members: Members,
    /// For each member, the end of the run of equal members that it lies in.
    equals_end: Vec<usize>,
    /// The members that are bound, each with the copies of the binding so far.
    bound: Vec<(usize, f64)>,
    rule: usize,
    bindings: Vec<i64>,
    pub(in crate::solve) offers: Vec<Offer>,
}

impl Search {
    pub(super) fn new(layout: &Layout, lump: bool) -> Search {
        let members = if lump { Members::of(layout) } else { Members::default() };
        Search {
            layout: layout.clone(),
            equals_end: (1..=members.len()).collect(),
            members,
            bound: Vec::new(),
            rule: 0,
            bindings: Vec::new(),
            offers: Vec::new(),
        }
    }

    /// Forgets the offers, and finds the equal members in the next marking to be searched.
    pub(super) fn reset(&mut self, marking: &[i64]) {
        self.offers.clear();
        self.bindings.clear();
        for group in self.members.groups.iter().filter(|group| !group.only_rotates) {
            for member in group.members.clone().rev().skip(1) {
                let next = member + 1;
                let is_equal = self.members.are_equal(marking, member, next);
                self.equals_end[member] = if is_equal { self.equals_end[next] } else { next };
            }
        }
    }

    /// Adds the offers of a rule.
    pub(super) fn run(
        &mut self,
        net: &dyn NextStateGenerator,
        rule: usize,
        marking: &[i64],
    ) -> Result<(), Fault> {
        self.rule = rule;
        self.bound.clear();
        net.search(rule, marking, self)
            .map_err(|fault| fault.in_activity(net.rules()[rule].activity))
    }

    pub(in crate::solve) fn binding(&self, offer: &Offer) -> &[i64] {
        &self.bindings[offer.binding.clone()]
    }

    /// A loop over whole subclasses of `dim`. For replicas, `outer` says whose they are.
    #[inline]
    pub fn over(&self, dim: usize, indices: Range<i64>, outer: &[i64]) -> Cursor {
        let first_member = self.members.first(&self.layout, dim, |at| outer[at] as usize);
        Cursor { indices, first_member, depth: self.bound.len() }
    }

    /// Equal members are bound from the first on, so those that are still free end their run.
    #[inline]
    pub fn next(&mut self, cursor: &mut Cursor) -> Option<i64> {
        self.bound.truncate(cursor.depth);
        let index = cursor.indices.next()?;
        let member = cursor.first_member.map(|first| first + index as usize);
        if let Some(member) = member.filter(|&new| self.bound.iter().all(|old| old.0 != new)) {
            let free = self.equals_end[member] - member;
            cursor.indices.start = index + free as i64;
            self.bound.push((member, self.copies() * free as f64));
        }
        Some(index)
    }

    #[inline]
    pub fn offer(&mut self, binding: &[i64], servers: i64) {
        if servers > 0 {
            let start = self.bindings.len();
            self.bindings.extend_from_slice(binding);
            let (binding, copies) = (start..self.bindings.len(), self.copies());
            self.offers.push(Offer { rule: self.rule, binding, copies, servers });
        }
    }

    #[inline]
    fn copies(&self) -> f64 {
        self.bound.last().map_or(1.0, |last| last.1)
    }
}
