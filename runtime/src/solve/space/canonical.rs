//! Symmetry reduction: one canonical marking stands for its whole orbit. It is found by colour
//! refinement and individualisation, without backtracking.
//!
//! Each member (a replica or a colour) gets a signature from the cells that it indexes, and the
//! members are sorted by it. Whatever the signatures are, the result is an image of the marking
//! under a symmetry. So a tie that is broken badly, or a collision of hashes, costs states and
//! never changes an answer.

use std::ops::Range;

use super::members::{Group, Members};
use super::store::mix;

#[derive(Default)]
pub struct Sorter {
    signatures: Vec<u64>,
    sums: Vec<u64>,
    /// The movables that are not zero, with their values.
    filled: Vec<(u32, i64)>,
    /// The members of each group, in their new order.
    order: Vec<u32>,
    new_index: Vec<u32>,
    scratch: Vec<u64>,
}

impl Sorter {
    pub fn canonicalise(&mut self, members: &Members, marking: &mut [i64]) {
        if members.groups.is_empty() {
            return;
        }
        self.start(members, marking);
        self.refine(members);
        for group in members.groups.iter().filter(|group| group.only_rotates) {
            let ring = group.members.clone();
            let turn = least_rotation(&self.signatures[ring.clone()]);
            self.order[ring.clone()].rotate_left(turn);
            if members.is_tangled {
                for (&member, at) in self.order[ring].iter().zip(0..) {
                    self.signatures[member as usize] = mix(group.label ^ at);
                }
                self.refine(members);
            }
        }
        self.sort(members);
        for round in 1..=if members.is_tangled { members.len() } else { 0 } {
            let Some((group, tie)) = self.first_tie(members, marking) else { break };
            let chosen = self.order[tie.start];
            for &member in &self.order[tie] {
                if are_alike(members, group, marking, [chosen, member]) {
                    let signature = &mut self.signatures[member as usize];
                    *signature = mix(*signature ^ round as u64);
                }
            }
            self.refine(members);
            self.sort(members);
        }
        self.permute(members, marking);
    }

    fn start(&mut self, members: &Members, marking: &[i64]) {
        let values = members.movables.iter().map(|movable| marking[movable.cell as usize]);
        self.filled.clear();
        self.filled.extend((0..).zip(values).filter(|entry| entry.1 != 0));
        self.signatures.clear();
        for group in &members.groups {
            self.signatures.resize(group.members.end, group.label);
        }
        self.order.clear();
        self.order.extend(0..members.len() as u32);
    }

    /// Spreads the signatures along the cells until they tell no more members apart.
    fn refine(&mut self, members: &Members) {
        if !members.is_tangled {
            return (0..members.depth).for_each(|_| self.spread(members));
        }
        let mut kinds = 0;
        loop {
            self.spread(members);
            self.scratch.clone_from(&self.signatures);
            self.scratch.sort_unstable();
            self.scratch.dedup();
            if self.scratch.len() <= kinds || self.scratch.len() == members.len() {
                return;
            }
            kinds = self.scratch.len();
        }
    }

    fn spread(&mut self, members: &Members) {
        self.sums.clear();
        self.sums.resize(members.len(), 0);
        for &(movable, value) in &self.filled {
            let movable = &members.movables[movable as usize];
            let links = members.links(movable);
            let signatures = links.iter().map(|link| self.signatures[link.member as usize]);
            let mut hash = signatures.fold(mix(movable.label ^ value as u64), |a, b| mix(a ^ b));
            for link in links {
                let sum = &mut self.sums[link.member as usize];
                *sum = sum.wrapping_add(hash);
                hash = mix(hash);
            }
        }
        for (signature, sum) in self.signatures.iter_mut().zip(&self.sums) {
            *signature = mix(*signature ^ sum);
        }
    }

    fn sort(&mut self, members: &Members) {
        for group in members.groups.iter().filter(|group| !group.only_rotates) {
            let order = &mut self.order[group.members.clone()];
            order.sort_by_key(|&member| self.signatures[member as usize]);
        }
    }

    /// The members with the least signature among those whose order is open and matters.
    fn first_tie<'a>(
        &self,
        members: &'a Members,
        marking: &[i64],
    ) -> Option<(&'a Group, Range<usize>)> {
        let signature = |member: &u32| self.signatures[*member as usize];
        let (mut first, mut least) = (None, None);
        for group in members.groups.iter().filter(|group| group.is_tangled && !group.only_rotates) {
            let mut start = group.members.start;
            let order = &self.order[group.members.clone()];
            for tie in order.chunk_by(|a, b| signature(a) == signature(b)) {
                let differs = |&other: &u32| !are_alike(members, group, marking, [tie[0], other]);
                if least.is_none_or(|least| signature(&tie[0]) < least) && tie.iter().any(differs) {
                    (first, least) =
                        (Some((group, start..start + tie.len())), Some(signature(&tie[0])));
                }
                start += tie.len();
            }
        }
        first
    }

    fn permute(&mut self, members: &Members, marking: &mut [i64]) {
        self.new_index.resize(members.len(), 0);
        for group in &members.groups {
            for (&member, at) in self.order[group.members.clone()].iter().zip(group.first_index..) {
                self.new_index[member as usize] = at as u32;
            }
        }
        for &(movable, _) in &self.filled {
            marking[members.movables[movable as usize].cell as usize] = 0;
        }
        for &(movable, value) in &self.filled {
            let movable = &members.movables[movable as usize];
            let links = members.links(movable).iter();
            let offset: u32 = links.map(|l| self.new_index[l.member as usize] * l.stride).sum();
            marking[(movable.anchor + offset) as usize] = value;
        }
    }
}

/// Whether the order of two members cannot matter. For parents the test would depend on the order
/// of their own replicas, and so tell equal markings apart.
fn are_alike(members: &Members, group: &Group, marking: &[i64], [a, b]: [u32; 2]) -> bool {
    a == b || !group.is_parent && members.are_equal(marking, a as usize, b as usize)
}

/// Where the lexicographically least rotation starts. Of two candidates that agree for a while,
/// the greater is out, and so is every start within the segment that agreed.
fn least_rotation(ring: &[u64]) -> usize {
    let (mut best, mut rival, mut agreed) = (0, 1, 0);
    while rival < ring.len() && agreed < ring.len() {
        let at = |start: usize| ring[(start + agreed) % ring.len()];
        match at(best).cmp(&at(rival)) {
            std::cmp::Ordering::Equal => agreed += 1,
            std::cmp::Ordering::Less => (rival, agreed) = (rival + agreed + 1, 0),
            std::cmp::Ordering::Greater => {
                best = rival.max(best + agreed + 1);
                (rival, agreed) = (best + 1, 0);
            }
        }
    }
    best % ring.len()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::interface::spec::Site;
    use crate::solve::layout::{Content, Dim, Freedom, Layout, Place};

    /// The number of canonical forms among all markings of one place with 0 or 1 in each cell.
    fn forms(dims: &[(i64, Freedom)], axes: &'static [usize]) -> usize {
        let site = Site { file: 0, line: 1 };
        let places = vec![Place { name: "p", site, content: Content::Integer, axes }].leak();
        let dims = dims.iter().cloned().map(|(size, freedom)| Dim { size, freedom }).collect();
        let layout = Layout::new(dims, places).unwrap();
        let (members, mut sorter) = (Members::of(&layout), Sorter::default());
        let form = |bits: i64| {
            let mut marking: Vec<i64> = (0..layout.len()).map(|cell| bits >> cell & 1).collect();
            sorter.canonicalise(&members, &mut marking);
            marking
        };
        (0..1 << layout.len()).map(form).collect::<BTreeSet<_>>().len()
    }

    #[test]
    fn the_forms_are_as_many_as_the_orbits() {
        let colours = |size: i64| (size, Freedom::Colours(vec![size]));
        // Necklaces, binary relations, bipartite graphs, and bags of bags.
        assert_eq!(forms(&[(10, Freedom::Rotations)], &[0]), 108);
        assert_eq!(forms(&[colours(4)], &[0, 0]), 3044);
        assert_eq!(forms(&[colours(3), colours(4)], &[0, 1]), 87);
        let nested = [(3, Freedom::Replicas(&[])), (4, Freedom::Replicas(&[0]))];
        assert_eq!(forms(&nested, &[0, 1]), 35);
        // Two bags of two subsets of two colours: 55 in all, of which 13 survive a swap of colours.
        let both = [(2, Freedom::Replicas(&[])), (2, Freedom::Replicas(&[0])), colours(2)];
        assert_eq!(forms(&both, &[0, 1, 2]), (55 + 13) / 2);
        assert_eq!(forms(&[(5, Freedom::Colours(vec![2, 0, 3]))], &[0]), 12);
    }
}
