//! The split and the merge, which move one replica of an outermost replicate node to another
//! sub-state.

use super::nested::{copy_substate, fingerprint, release, reweigh_within, same_state};
use super::rep_node::{Change, FEW, Mode, NONE, RepNode};
use crate::engine::random::Stream;

/// Empty sub-states are kept up to this many more than there are occupied ones.
const SPARE_SUBSTATES: usize = 256;

/// Splits off one of the replicas in `substate`, of the given subclass or of any.
#[inline(always)]
pub fn detach(
    rep_nodes: &mut [RepNode],
    rep_node: usize,
    substate: i64,
    subclass: Option<u32>,
    stream: &mut Stream,
) -> i64 {
    if rep_nodes[rep_node].is_merged() {
        split(rep_nodes, rep_node, substate, subclass, stream)
    } else {
        substate
    }
}

fn split(
    rep_nodes: &mut [RepNode],
    index: usize,
    substate: i64,
    subclass: Option<u32>,
    stream: &mut Stream,
) -> i64 {
    if let Some(members) = &rep_nodes[index].members {
        let members = members.in_substate(substate);
        let member = members[stream.below(members.len())];
        return detach_member(rep_nodes, index, i64::from(member));
    }
    let split_node = split_node_of(rep_nodes, index, substate);
    let rep_node = &mut rep_nodes[index];
    if let Some(shares) = &mut rep_node.shares {
        let kinds = rep_node.shape.subclasses.len();
        let shares = &mut shares[substate as usize * kinds..][..kinds];
        let subclass =
            subclass.map_or_else(|| draw_subclass(shares, stream), |known| known as usize);
        shares[subclass] -= 1;
        rep_node.substates[split_node as usize].subclass = subclass as u32;
    }
    i64::from(split_node)
}

#[inline]
fn draw_subclass(shares: &[i64], stream: &mut Stream) -> usize {
    let target = stream.below(shares.iter().sum::<i64>() as usize) as i64;
    let mut end = 0;
    let passed = shares.iter().map(|share| {
        end += share;
        usize::from(end <= target)
    });
    passed.sum()
}

/// Splits off one particular replica, whose clock ran out.
#[inline]
pub fn detach_member(rep_nodes: &mut [RepNode], rep_node: usize, member: i64) -> i64 {
    let substate = rep_nodes[rep_node].substate_of(member);
    let Some(members) = &mut rep_nodes[rep_node].members else { return substate };
    members.leave(member as u32);
    let split_node = split_node_of(rep_nodes, rep_node, substate);
    rep_nodes[rep_node].substates[split_node as usize].member = member as u32;
    i64::from(split_node)
}

#[inline(always)]
fn split_node_of(rep_nodes: &mut [RepNode], index: usize, substate: i64) -> u32 {
    let rep_node = &rep_nodes[index];
    if rep_node.free.is_empty() && 2 * rep_node.empties > rep_node.substates.len() + SPARE_SUBSTATES
    {
        sweep(rep_nodes, index);
    }
    let owner = rep_nodes[index].substates[substate as usize].owner;
    copy_substate(rep_nodes, index, substate as u32, owner)
}

/// Moves one replica from the sub-state `from` into the state of its split node.
#[inline(always)]
pub fn attach(rep_nodes: &mut [RepNode], rep_node: usize, from: i64, split_node: i64) {
    if rep_nodes[rep_node].is_merged() {
        merge(rep_nodes, rep_node, from as u32, split_node as u32);
    }
}

fn merge(rep_nodes: &mut [RepNode], index: usize, from: u32, split_node: u32) {
    let stays = rep_nodes[index].children.is_empty() && rep_nodes[index].same_row(from, split_node);
    let to = if stays { from } else { intern(rep_nodes, index, split_node) };
    let rep_node = &mut rep_nodes[index];
    let split_replica = &rep_node.substates[split_node as usize];
    let (subclass, member) = (split_replica.subclass, split_replica.member);
    rep_node.last_arrival = to;
    if let Some(members) = &mut rep_node.members {
        members.arrive(member, to);
    }
    let mut is_scarce = false;
    if let Some(shares) = &mut rep_node.shares {
        let at =
            |substate: u32| substate as usize * rep_node.shape.subclasses.len() + subclass as usize;
        shares[at(to)] += 1;
        is_scarce = shares[at(to)].min(shares[at(from)]) <= FEW;
    }
    if to != split_node {
        release(rep_nodes, index, split_node);
    }
    if to != from {
        recount(rep_nodes, index, to, 1, is_scarce);
        recount(rep_nodes, index, from, -1, is_scarce);
    }
}

/// Moves one replica, of the given subclass or of any, to a sub-state that is known. Its replicate
/// node has neither members nor replicate nodes within it.
pub fn shift(
    rep_node: &mut RepNode,
    from: i64,
    to: i64,
    subclass: Option<u32>,
    stream: &mut Stream,
) {
    if from == to {
        return;
    }
    let mut is_scarce = false;
    if let Some(shares) = &mut rep_node.shares {
        let kinds = rep_node.shape.subclasses.len();
        let (from, to) = (from as usize * kinds, to as usize * kinds);
        let subclass = subclass.map_or_else(
            || draw_subclass(&shares[from..][..kinds], stream),
            |known| known as usize,
        );
        shares[from + subclass] -= 1;
        shares[to + subclass] += 1;
        is_scarce = shares[to + subclass].min(shares[from + subclass]) <= FEW;
    }
    match rep_node.substates.get_disjoint_mut([to as usize, from as usize]) {
        // Most often, neither sub-state is near to filling or emptying.
        Ok([gainer, loser]) if gainer.count > FEW && loser.count > FEW => {
            gainer.add(1);
            loser.add(-1);
            rep_node.changes.extend([to, from].map(|substate| Change {
                substate,
                is_new: false,
                is_scarce,
            }));
        }
        _ => shift_few(rep_node, from as u32, to as u32, is_scarce),
    }
}

fn shift_few(rep_node: &mut RepNode, from: u32, to: u32, is_scarce: bool) {
    let changes = [rep_node.count_in(to, 1, is_scarce), rep_node.count_in(from, -1, is_scarce)];
    rep_node.changes.extend(changes);
}

/// The sub-state with the state of a split node. If there is none, the split node becomes it, with
/// a count of 0.
#[inline(always)]
fn intern(rep_nodes: &mut [RepNode], index: usize, split_node: u32) -> u32 {
    let hash = fingerprint(rep_nodes, index, split_node);
    let rep_node = &rep_nodes[index];
    let mut substate = rep_node.buckets[rep_node.bucket(hash, split_node)];
    while substate != NONE {
        let (known, new) =
            (&rep_node.substates[substate as usize], &rep_node.substates[split_node as usize]);
        let may_mix = rep_node.shares.is_some() || known.subclass == new.subclass;
        if known.hash == hash
            && known.owner == new.owner
            && may_mix
            && same_state(rep_nodes, index, substate, split_node)
        {
            return substate;
        }
        substate = known.next;
    }
    rep_nodes[index].admit(split_node, hash);
    split_node
}

#[inline(always)]
fn recount(rep_nodes: &mut [RepNode], index: usize, substate: u32, by: i64, is_scarce: bool) {
    let rep_node = &mut rep_nodes[index];
    let change = rep_node.count_in(substate, by, is_scarce);
    rep_node.changes.push(change);
    if !rep_node.children.is_empty() {
        reweigh_within(rep_nodes, index, change);
    }
}

/// Frees the empty sub-states.
#[cold]
fn sweep(rep_nodes: &mut [RepNode], index: usize) {
    let (empty, occupied) =
        rep_nodes[index].drain_buckets().into_iter().partition::<Vec<_>, _>(|&substate| {
            rep_nodes[index].substates[substate as usize].count == 0
        });
    occupied.into_iter().for_each(|substate| rep_nodes[index].link(substate));
    empty.into_iter().for_each(|substate| release(rep_nodes, index, substate));
    (rep_nodes[index].empties, rep_nodes[index].shortcuts) = (0, Default::default());
}

/// Ends the filling in of the initial marking: merges the sub-states that came out equal.
pub fn seal(rep_nodes: &mut [RepNode]) {
    for index in 0..rep_nodes.len() {
        if rep_nodes[index].mode != Mode::Counted {
            continue;
        }
        let split_nodes: Vec<u32> =
            rep_nodes[index].occupied.iter_mut().flat_map(std::mem::take).collect();
        for split_node in split_nodes {
            let split_replica = &rep_nodes[index].substates[split_node as usize];
            let (count, subclass) = (split_replica.count, split_replica.subclass as usize);
            let substate = intern(rep_nodes, index, split_node);
            let rep_node = &mut rep_nodes[index];
            if let Some(shares) = &mut rep_node.shares {
                let kinds = rep_node.shape.subclasses.len();
                shares[split_node as usize * kinds + subclass] = 0;
                shares[substate as usize * kinds + subclass] += count;
            }
            if let Some(members) = &mut rep_node.members {
                members.enrol(substate, count);
            }
            if substate != split_node {
                release(rep_nodes, index, split_node);
            }
            recount(rep_nodes, index, substate, count, true);
        }
    }
}

impl RepNode {
    #[inline(always)]
    fn count_in(&mut self, substate: u32, by: i64, is_scarce: bool) -> Change {
        let record = &mut self.substates[substate as usize];
        let before = record.count;
        record.add(by);
        let is_new = before == 0 && record.emptied != self.epoch;
        if before == 0 {
            self.empties -= 1;
            self.occupy(substate);
        } else if record.count == 0 {
            record.emptied = self.epoch;
            self.empties += 1;
            self.vacate(substate);
        }
        Change { substate: i64::from(substate), is_new, is_scarce: is_scarce || before <= FEW }
    }

    #[inline(always)]
    fn bucket(&self, hash: u64, substate: u32) -> usize {
        let owner = u64::from(self.substates[substate as usize].owner);
        let mixed = hash.wrapping_add(owner).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> 32) as usize & (self.buckets.len() - 1)
    }

    fn admit(&mut self, substate: u32, hash: u64) {
        let record = &mut self.substates[substate as usize];
        (record.hash, record.count, record.emptied) = (hash, 0, u64::MAX);
        self.empties += 1;
        if 2 * self.substates.len() > self.buckets.len() {
            let known = self.drain_buckets();
            self.buckets = vec![NONE; (4 * self.substates.len()).next_power_of_two()];
            known.into_iter().for_each(|substate| self.link(substate));
        }
        self.link(substate);
    }

    fn link(&mut self, substate: u32) {
        let bucket = self.bucket(self.substates[substate as usize].hash, substate);
        self.substates[substate as usize].next =
            std::mem::replace(&mut self.buckets[bucket], substate);
    }

    fn drain_buckets(&mut self) -> Vec<u32> {
        let mut known = Vec::new();
        for bucket in &mut self.buckets {
            let mut substate = std::mem::replace(bucket, NONE);
            while substate != NONE {
                known.push(substate);
                substate = self.substates[substate as usize].next;
            }
        }
        known
    }

    #[inline]
    pub(super) fn occupy(&mut self, substate: u32) {
        let record = &mut self.substates[substate as usize];
        let list = &mut self.occupied[record.owner as usize];
        record.position = list.len() as u32;
        list.push(substate);
    }

    #[inline]
    pub(super) fn vacate(&mut self, substate: u32) {
        let record = &self.substates[substate as usize];
        let (list, position) = (&mut self.occupied[record.owner as usize], record.position);
        list.swap_remove(position as usize);
        if let Some(&moved) = list.get(position as usize) {
            self.substates[moved as usize].position = position;
        }
    }

    #[inline(always)]
    pub(super) fn same_row(&self, a: u32, b: u32) -> bool {
        let pairs = self.row(a.into()).iter().zip(self.row(b.into()));
        pairs.fold(0, |difference, (a, b)| difference | (a ^ b)) == 0
    }
}
