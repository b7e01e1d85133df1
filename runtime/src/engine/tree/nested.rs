//! Sub-states as subtrees: copying, comparing and freeing a replica with all the replicas within it.

use super::moves;
use super::rep_node::{Change, Mode, RepNode, Substate};
use crate::engine::random::Stream;

/// The owners that a sub-state has in one of its child replicate nodes.
fn owners_in(child: &RepNode, substate: u32) -> std::ops::Range<usize> {
    let fan = child.shape.fan as usize;
    substate as usize * fan..(substate as usize + 1) * fan
}

/// A sub-state that is in no list, with a count of 1 and a weight of 0.
#[inline(always)]
pub(super) fn allocate(rep_nodes: &mut [RepNode], index: usize, owner: u32) -> u32 {
    let substate = rep_nodes[index].free.pop().unwrap_or_else(|| extend(rep_nodes, index));
    let record = &mut rep_nodes[index].substates[substate as usize];
    (record.count, record.owner) = (1, owner);
    substate
}

#[cold]
fn extend(rep_nodes: &mut [RepNode], index: usize) -> u32 {
    let rep_node = &mut rep_nodes[index];
    rep_node.substates.push(Substate::default());
    rep_node.capacity += 1;
    let substates = rep_node.substates.len();
    rep_node.cells.resize(substates * rep_node.shape.width, 0);
    if let Some(shares) = &mut rep_node.shares {
        shares.resize(substates * rep_node.shape.subclasses.len(), 0);
    }
    for child in rep_node.children.clone() {
        let child = &mut rep_nodes[child];
        child.occupied.resize(substates * child.shape.fan as usize, Vec::new());
    }
    substates as u32 - 1
}

#[inline(always)]
pub(super) fn copy_substate(
    rep_nodes: &mut [RepNode],
    index: usize,
    substate: u32,
    owner: u32,
) -> u32 {
    let copy = allocate(rep_nodes, index, owner);
    let rep_node = &mut rep_nodes[index];
    let width = rep_node.shape.width;
    let cells = std::cell::Cell::from_mut(&mut rep_node.cells[..]).as_slice_of_cells();
    let (from, to) =
        (&cells[substate as usize * width..][..width], &cells[copy as usize * width..][..width]);
    from.iter().zip(to).for_each(|(from, to)| to.set(from.get()));
    rep_node.substates[copy as usize].subclass = rep_node.substates[substate as usize].subclass;
    if !rep_node.children.is_empty() {
        copy_within(rep_nodes, index, substate, copy);
    }
    copy
}

fn copy_within(rep_nodes: &mut [RepNode], index: usize, substate: u32, copy: u32) {
    for position in 0..rep_nodes[index].children.len() {
        let child = rep_nodes[index].children[position];
        for (from, to) in
            owners_in(&rep_nodes[child], substate).zip(owners_in(&rep_nodes[child], copy))
        {
            for position in 0..rep_nodes[child].occupied[from].len() {
                let inner = rep_nodes[child].occupied[from][position];
                let equal_node = copy_substate(rep_nodes, child, inner, to as u32);
                let rep_node = &mut rep_nodes[child];
                rep_node.substates[equal_node as usize].count =
                    rep_node.substates[inner as usize].count;
                rep_node.occupy(equal_node);
            }
        }
    }
}

/// Frees a sub-state that is in no list, and all within it.
#[inline(always)]
pub(super) fn release(rep_nodes: &mut [RepNode], index: usize, substate: u32) {
    let rep_node = &mut rep_nodes[index];
    rep_node.substates[substate as usize].count = 0;
    rep_node.free.push(substate);
    if !rep_node.children.is_empty() {
        release_within(rep_nodes, index, substate);
    }
}

fn release_within(rep_nodes: &mut [RepNode], index: usize, substate: u32) {
    for position in 0..rep_nodes[index].children.len() {
        let child = rep_nodes[index].children[position];
        for owner in owners_in(&rep_nodes[child], substate) {
            while let Some(inner) = rep_nodes[child].occupied[owner].pop() {
                release(rep_nodes, child, inner);
            }
        }
    }
}

fn scramble(value: u64) -> u64 {
    (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
}

/// A hash of the state of a sub-state that ignores the order of the sub-states within it.
#[inline(always)]
pub(super) fn fingerprint(rep_nodes: &[RepNode], index: usize, substate: u32) -> u64 {
    let rep_node = &rep_nodes[index];
    // The products do not wait for each other, as they would in a chain of mixing steps.
    let (mut hash, mut factor) = (0_u64, 0x2545_f491_4f6c_dd1d_u64);
    for &cell in rep_node.row(substate.into()) {
        hash = hash.wrapping_add((cell as u64 ^ cell as u64 >> 32).wrapping_mul(factor));
        factor = factor.rotate_left(23).wrapping_add(0x9e37_79b9_7f4a_7c15);
    }
    if rep_node.children.is_empty() {
        hash
    } else {
        fingerprint_within(rep_nodes, index, substate, hash)
    }
}

fn fingerprint_within(rep_nodes: &[RepNode], index: usize, substate: u32, mut hash: u64) -> u64 {
    for &child in &rep_nodes[index].children {
        for bag in &rep_nodes[child].occupied[owners_in(&rep_nodes[child], substate)] {
            let counted = bag.iter().map(|&inner| {
                let count = rep_nodes[child].substates[inner as usize].count as u64;
                scramble(fingerprint(rep_nodes, child, inner).wrapping_add(1)).wrapping_mul(count)
            });
            hash = counted.fold(scramble(hash), u64::wrapping_add);
        }
    }
    hash
}

#[inline(always)]
pub(super) fn same_state(rep_nodes: &[RepNode], index: usize, a: u32, b: u32) -> bool {
    let rep_node = &rep_nodes[index];
    rep_node.same_row(a, b) && (rep_node.children.is_empty() || same_within(rep_nodes, index, a, b))
}

fn same_within(rep_nodes: &[RepNode], index: usize, a: u32, b: u32) -> bool {
    rep_nodes[index].children.iter().all(|&child| {
        let rep_node = &rep_nodes[child];
        let count = |substate: u32| rep_node.substates[substate as usize].count;
        let same_bag = |(a, b): (&Vec<u32>, &Vec<u32>)| {
            let has_equal_node = |&x: &u32| {
                b.iter().any(|&y| count(x) == count(y) && same_state(rep_nodes, child, x, y))
            };
            a.len() == b.len() && a.iter().all(has_equal_node)
        };
        let bags = |substate| rep_node.occupied[owners_in(rep_node, substate)].iter();
        bags(a).zip(bags(b)).all(same_bag)
    })
}

/// Passes a change in the weight of a sub-state down to the sub-states within it.
pub(super) fn reweigh_within(rep_nodes: &mut [RepNode], index: usize, change: Change) {
    let weight = rep_nodes[index].weight(change.substate);
    for position in 0..rep_nodes[index].children.len() {
        let child = rep_nodes[index].children[position];
        for owner in owners_in(&rep_nodes[child], change.substate as u32) {
            for position in 0..rep_nodes[child].occupied[owner].len() {
                let rep_node = &mut rep_nodes[child];
                let substate = rep_node.occupied[owner][position];
                let record = &mut rep_node.substates[substate as usize];
                record.weight = weight * record.count as f64;
                let change = Change { substate: substate.into(), ..change };
                rep_node.changes.push(change);
                reweigh_within(rep_nodes, child, change);
            }
        }
    }
}

/// Like [`moves::detach`], for a replicate node inside another. `owner` is in the split node of the
/// enclosing replica, and `substate` in the sub-state that this split node was copied from.
#[inline(always)]
pub fn detach_inner(
    rep_nodes: &mut [RepNode],
    rep_node: usize,
    substate: i64,
    owner: i64,
    stream: &mut Stream,
) -> i64 {
    match rep_nodes[rep_node].mode {
        Mode::Nested => split_copy(rep_nodes, rep_node, substate as u32, owner as u32).into(),
        _ => moves::detach(rep_nodes, rep_node, substate, None, stream),
    }
}

fn split_copy(rep_nodes: &mut [RepNode], index: usize, substate: u32, owner: u32) -> u32 {
    let rep_node = &mut rep_nodes[index];
    let copy =
        rep_node.occupied[owner as usize][rep_node.substates[substate as usize].position as usize];
    if rep_node.substates[copy as usize].count == 1 {
        return copy;
    }
    rep_node.substates[copy as usize].count -= 1;
    let split_node = copy_substate(rep_nodes, index, copy, owner);
    rep_nodes[index].occupy(split_node);
    split_node
}

/// Like [`moves::attach`], for a replicate node inside another. It comes before that of the
/// enclosing replica.
#[inline(always)]
pub fn attach_inner(rep_nodes: &mut [RepNode], rep_node: usize, from: i64, split_node: i64) {
    match rep_nodes[rep_node].mode {
        Mode::Nested => merge_copy(rep_nodes, rep_node, split_node as u32),
        _ => moves::attach(rep_nodes, rep_node, from, split_node),
    }
}

fn merge_copy(rep_nodes: &mut [RepNode], index: usize, split_node: u32) {
    let rep_node = &rep_nodes[index];
    let siblings = &rep_node.occupied[rep_node.substates[split_node as usize].owner as usize];
    let is_equal_node = |&&substate: &&u32| {
        substate != split_node && same_state(rep_nodes, index, substate, split_node)
    };
    if let Some(&equal_node) = siblings.iter().find(is_equal_node) {
        rep_nodes[index].substates[equal_node as usize].count += 1;
        rep_nodes[index].vacate(split_node);
        release(rep_nodes, index, split_node);
    }
}
