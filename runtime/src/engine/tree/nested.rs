//! Slots as subtrees: copying, comparing and freeing a replica with all the replicas within it.

use super::moves;
use super::pool::{Change, Mode, Pool, Slot};
use crate::engine::random::Stream;

/// The owners that a slot has in one of its child pools.
fn owners_in(child: &Pool, slot: u32) -> std::ops::Range<usize> {
    let fan = child.shape.fan as usize;
    slot as usize * fan..(slot as usize + 1) * fan
}

/// A slot that is in no list, with a count of 1 and a weight of 0.
#[inline(always)]
pub(super) fn allocate(pools: &mut [Pool], index: usize, owner: u32) -> u32 {
    let slot = pools[index].free.pop().unwrap_or_else(|| extend(pools, index));
    let record = &mut pools[index].slots[slot as usize];
    (record.count, record.owner) = (1, owner);
    slot
}

#[cold]
fn extend(pools: &mut [Pool], index: usize) -> u32 {
    let pool = &mut pools[index];
    pool.slots.push(Slot::default());
    pool.capacity += 1;
    let slots = pool.slots.len();
    pool.cells.resize(slots * pool.shape.width, 0);
    if let Some(shares) = &mut pool.shares {
        shares.resize(slots * pool.shape.subclasses.len(), 0);
    }
    for child in pool.children.clone() {
        let child = &mut pools[child];
        child.occupied.resize(slots * child.shape.fan as usize, Vec::new());
    }
    slots as u32 - 1
}

#[inline(always)]
pub(super) fn copy_slot(pools: &mut [Pool], index: usize, slot: u32, owner: u32) -> u32 {
    let copy = allocate(pools, index, owner);
    let pool = &mut pools[index];
    let width = pool.shape.width;
    let cells = std::cell::Cell::from_mut(&mut pool.cells[..]).as_slice_of_cells();
    let (from, to) =
        (&cells[slot as usize * width..][..width], &cells[copy as usize * width..][..width]);
    from.iter().zip(to).for_each(|(from, to)| to.set(from.get()));
    pool.slots[copy as usize].subclass = pool.slots[slot as usize].subclass;
    if !pool.children.is_empty() {
        copy_within(pools, index, slot, copy);
    }
    copy
}

fn copy_within(pools: &mut [Pool], index: usize, slot: u32, copy: u32) {
    for position in 0..pools[index].children.len() {
        let child = pools[index].children[position];
        for (from, to) in owners_in(&pools[child], slot).zip(owners_in(&pools[child], copy)) {
            for position in 0..pools[child].occupied[from].len() {
                let inner = pools[child].occupied[from][position];
                let twin = copy_slot(pools, child, inner, to as u32);
                let pool = &mut pools[child];
                pool.slots[twin as usize].count = pool.slots[inner as usize].count;
                pool.occupy(twin);
            }
        }
    }
}

/// Frees a slot that is in no list, and all within it.
#[inline(always)]
pub(super) fn release(pools: &mut [Pool], index: usize, slot: u32) {
    let pool = &mut pools[index];
    pool.slots[slot as usize].count = 0;
    pool.free.push(slot);
    if !pool.children.is_empty() {
        release_within(pools, index, slot);
    }
}

fn release_within(pools: &mut [Pool], index: usize, slot: u32) {
    for position in 0..pools[index].children.len() {
        let child = pools[index].children[position];
        for owner in owners_in(&pools[child], slot) {
            while let Some(inner) = pools[child].occupied[owner].pop() {
                release(pools, child, inner);
            }
        }
    }
}

fn scramble(value: u64) -> u64 {
    (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
}

/// A hash of the state of a slot that ignores the order of the slots within it.
#[inline(always)]
pub(super) fn fingerprint(pools: &[Pool], index: usize, slot: u32) -> u64 {
    let pool = &pools[index];
    // The products do not wait for each other, as they would in a chain of mixing steps.
    let (mut hash, mut factor) = (0_u64, 0x2545_f491_4f6c_dd1d_u64);
    for &cell in pool.row(slot.into()) {
        hash = hash.wrapping_add((cell as u64 ^ cell as u64 >> 32).wrapping_mul(factor));
        factor = factor.rotate_left(23).wrapping_add(0x9e37_79b9_7f4a_7c15);
    }
    if pool.children.is_empty() { hash } else { fingerprint_within(pools, index, slot, hash) }
}

fn fingerprint_within(pools: &[Pool], index: usize, slot: u32, mut hash: u64) -> u64 {
    for &child in &pools[index].children {
        for bag in &pools[child].occupied[owners_in(&pools[child], slot)] {
            let counted = bag.iter().map(|&inner| {
                let count = pools[child].slots[inner as usize].count as u64;
                scramble(fingerprint(pools, child, inner).wrapping_add(1)).wrapping_mul(count)
            });
            hash = counted.fold(scramble(hash), u64::wrapping_add);
        }
    }
    hash
}

#[inline(always)]
pub(super) fn same_state(pools: &[Pool], index: usize, a: u32, b: u32) -> bool {
    let pool = &pools[index];
    pool.same_row(a, b) && (pool.children.is_empty() || same_within(pools, index, a, b))
}

fn same_within(pools: &[Pool], index: usize, a: u32, b: u32) -> bool {
    pools[index].children.iter().all(|&child| {
        let pool = &pools[child];
        let count = |slot: u32| pool.slots[slot as usize].count;
        let same_bag = |(a, b): (&Vec<u32>, &Vec<u32>)| {
            let has_twin = |&x: &u32| {
                b.iter().any(|&y| count(x) == count(y) && same_state(pools, child, x, y))
            };
            a.len() == b.len() && a.iter().all(has_twin)
        };
        let bags = |slot| pool.occupied[owners_in(pool, slot)].iter();
        bags(a).zip(bags(b)).all(same_bag)
    })
}

/// Passes a change in the weight of a slot down to the slots within it.
pub(super) fn reweigh_within(pools: &mut [Pool], index: usize, change: Change) {
    let weight = pools[index].weight(change.slot);
    for position in 0..pools[index].children.len() {
        let child = pools[index].children[position];
        for owner in owners_in(&pools[child], change.slot as u32) {
            for position in 0..pools[child].occupied[owner].len() {
                let pool = &mut pools[child];
                let slot = pool.occupied[owner][position];
                let record = &mut pool.slots[slot as usize];
                record.weight = weight * record.count as f64;
                let change = Change { slot: slot.into(), ..change };
                pool.changes.push(change);
                reweigh_within(pools, child, change);
            }
        }
    }
}

/// Like [`moves::detach`], for a pool inside another. `owner` is in the draft of the enclosing
/// replica, and `slot` in the slot that this draft was copied from.
#[inline(always)]
pub fn detach_inner(
    pools: &mut [Pool],
    pool: usize,
    slot: i64,
    owner: i64,
    stream: &mut Stream,
) -> i64 {
    match pools[pool].mode {
        Mode::Nested => split_copy(pools, pool, slot as u32, owner as u32).into(),
        _ => moves::detach(pools, pool, slot, None, stream),
    }
}

fn split_copy(pools: &mut [Pool], index: usize, slot: u32, owner: u32) -> u32 {
    let pool = &mut pools[index];
    let copy = pool.occupied[owner as usize][pool.slots[slot as usize].position as usize];
    if pool.slots[copy as usize].count == 1 {
        return copy;
    }
    pool.slots[copy as usize].count -= 1;
    let draft = copy_slot(pools, index, copy, owner);
    pools[index].occupy(draft);
    draft
}

/// Like [`moves::attach`], for a pool inside another. It comes before that of the enclosing replica.
#[inline(always)]
pub fn attach_inner(pools: &mut [Pool], pool: usize, from: i64, draft: i64) {
    match pools[pool].mode {
        Mode::Nested => merge_copy(pools, pool, draft as u32),
        _ => moves::attach(pools, pool, from, draft),
    }
}

fn merge_copy(pools: &mut [Pool], index: usize, draft: u32) {
    let pool = &pools[index];
    let siblings = &pool.occupied[pool.slots[draft as usize].owner as usize];
    let is_twin = |&&slot: &&u32| slot != draft && same_state(pools, index, slot, draft);
    if let Some(&twin) = siblings.iter().find(is_twin) {
        pools[index].slots[twin as usize].count += 1;
        pools[index].vacate(draft);
        release(pools, index, draft);
    }
}
