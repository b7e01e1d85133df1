//! Moving one replica of an outermost merged pool from its slot to another: the split and the merge.

use super::nested::{copy_slot, fingerprint, release, reweigh_within, same_state};
use super::pool::{Change, FEW, Mode, NONE, Pool};
use crate::engine::random::Stream;

/// Empty slots are kept up to this many more than there are occupied ones.
const SPARE_SLOTS: usize = 256;

/// A draft of one of the replicas in `slot`, of the given subclass or of any.
#[inline(always)]
pub fn detach(
    pools: &mut [Pool],
    pool: usize,
    slot: i64,
    subclass: Option<u32>,
    stream: &mut Stream,
) -> i64 {
    if pools[pool].is_merged() { split(pools, pool, slot, subclass, stream) } else { slot }
}

fn split(
    pools: &mut [Pool],
    index: usize,
    slot: i64,
    subclass: Option<u32>,
    stream: &mut Stream,
) -> i64 {
    if let Some(members) = &pools[index].members {
        let members = members.in_slot(slot);
        let member = members[stream.below(members.len())];
        return detach_member(pools, index, i64::from(member));
    }
    let draft = draft_of(pools, index, slot);
    let pool = &mut pools[index];
    if let Some(shares) = &mut pool.shares {
        let kinds = pool.shape.subclasses.len();
        let shares = &mut shares[slot as usize * kinds..][..kinds];
        let subclass =
            subclass.map_or_else(|| draw_subclass(shares, stream), |known| known as usize);
        shares[subclass] -= 1;
        pool.slots[draft as usize].subclass = subclass as u32;
    }
    i64::from(draft)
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

/// A draft of one particular replica, whose clock ran out.
#[inline]
pub fn detach_member(pools: &mut [Pool], pool: usize, member: i64) -> i64 {
    let slot = pools[pool].slot_of(member);
    let Some(members) = &mut pools[pool].members else { return slot };
    members.leave(member as u32);
    let draft = draft_of(pools, pool, slot);
    pools[pool].slots[draft as usize].member = member as u32;
    i64::from(draft)
}

#[inline(always)]
fn draft_of(pools: &mut [Pool], index: usize, slot: i64) -> u32 {
    let pool = &pools[index];
    if pool.free.is_empty() && 2 * pool.empties > pool.slots.len() + SPARE_SLOTS {
        sweep(pools, index);
    }
    let owner = pools[index].slots[slot as usize].owner;
    copy_slot(pools, index, slot as u32, owner)
}

/// Moves one replica from the slot `from` into the state of its draft.
#[inline(always)]
pub fn attach(pools: &mut [Pool], pool: usize, from: i64, draft: i64) {
    if pools[pool].is_merged() {
        merge(pools, pool, from as u32, draft as u32);
    }
}

fn merge(pools: &mut [Pool], index: usize, from: u32, draft: u32) {
    let stays = pools[index].children.is_empty() && pools[index].same_row(from, draft);
    let to = if stays { from } else { intern(pools, index, draft) };
    let pool = &mut pools[index];
    let drafted = &pool.slots[draft as usize];
    let (subclass, member) = (drafted.subclass, drafted.member);
    pool.last_arrival = to;
    if let Some(members) = &mut pool.members {
        members.arrive(member, to);
    }
    let mut is_scarce = false;
    if let Some(shares) = &mut pool.shares {
        let at = |slot: u32| slot as usize * pool.shape.subclasses.len() + subclass as usize;
        shares[at(to)] += 1;
        is_scarce = shares[at(to)].min(shares[at(from)]) <= FEW;
    }
    if to != draft {
        release(pools, index, draft);
    }
    if to != from {
        recount(pools, index, to, 1, is_scarce);
        recount(pools, index, from, -1, is_scarce);
    }
}

/// Moves one replica, of the given subclass or of any, to a slot that is known. Its pool has neither
/// members nor pools within it.
pub fn shift(pool: &mut Pool, from: i64, to: i64, subclass: Option<u32>, stream: &mut Stream) {
    if from == to {
        return;
    }
    let mut is_scarce = false;
    if let Some(shares) = &mut pool.shares {
        let kinds = pool.shape.subclasses.len();
        let (from, to) = (from as usize * kinds, to as usize * kinds);
        let subclass = subclass.map_or_else(
            || draw_subclass(&shares[from..][..kinds], stream),
            |known| known as usize,
        );
        shares[from + subclass] -= 1;
        shares[to + subclass] += 1;
        is_scarce = shares[to + subclass].min(shares[from + subclass]) <= FEW;
    }
    match pool.slots.get_disjoint_mut([to as usize, from as usize]) {
        // Most often, neither slot is near to filling or emptying.
        Ok([gainer, loser]) if gainer.count > FEW && loser.count > FEW => {
            gainer.add(1);
            loser.add(-1);
            pool.changes.extend([to, from].map(|slot| Change { slot, is_new: false, is_scarce }));
        }
        _ => shift_few(pool, from as u32, to as u32, is_scarce),
    }
}

fn shift_few(pool: &mut Pool, from: u32, to: u32, is_scarce: bool) {
    let changes = [pool.count_in(to, 1, is_scarce), pool.count_in(from, -1, is_scarce)];
    pool.changes.extend(changes);
}

/// The slot with the state of a draft. If there is none, the draft becomes it, with a count of 0.
#[inline(always)]
fn intern(pools: &mut [Pool], index: usize, draft: u32) -> u32 {
    let hash = fingerprint(pools, index, draft);
    let pool = &pools[index];
    let mut slot = pool.buckets[pool.bucket(hash, draft)];
    while slot != NONE {
        let (known, new) = (&pool.slots[slot as usize], &pool.slots[draft as usize]);
        let may_mix = pool.shares.is_some() || known.subclass == new.subclass;
        if known.hash == hash
            && known.owner == new.owner
            && may_mix
            && same_state(pools, index, slot, draft)
        {
            return slot;
        }
        slot = known.next;
    }
    pools[index].admit(draft, hash);
    draft
}

#[inline(always)]
fn recount(pools: &mut [Pool], index: usize, slot: u32, by: i64, is_scarce: bool) {
    let pool = &mut pools[index];
    let change = pool.count_in(slot, by, is_scarce);
    pool.changes.push(change);
    if !pool.children.is_empty() {
        reweigh_within(pools, index, change);
    }
}

/// Frees the empty slots.
#[cold]
fn sweep(pools: &mut [Pool], index: usize) {
    let (empty, occupied) = pools[index]
        .drain_buckets()
        .into_iter()
        .partition::<Vec<_>, _>(|&slot| pools[index].slots[slot as usize].count == 0);
    occupied.into_iter().for_each(|slot| pools[index].link(slot));
    empty.into_iter().for_each(|slot| release(pools, index, slot));
    (pools[index].empties, pools[index].shortcuts) = (0, Default::default());
}

/// Ends the filling in of the initial marking: merges the slots that came out equal.
pub fn seal(pools: &mut [Pool]) {
    for index in 0..pools.len() {
        if pools[index].mode != Mode::Counted {
            continue;
        }
        let drafts: Vec<u32> = pools[index].occupied.iter_mut().flat_map(std::mem::take).collect();
        for draft in drafts {
            let drafted = &pools[index].slots[draft as usize];
            let (count, subclass) = (drafted.count, drafted.subclass as usize);
            let slot = intern(pools, index, draft);
            let pool = &mut pools[index];
            if let Some(shares) = &mut pool.shares {
                let kinds = pool.shape.subclasses.len();
                shares[draft as usize * kinds + subclass] = 0;
                shares[slot as usize * kinds + subclass] += count;
            }
            if let Some(members) = &mut pool.members {
                members.enrol(slot, count);
            }
            if slot != draft {
                release(pools, index, draft);
            }
            recount(pools, index, slot, count, true);
        }
    }
}

impl Pool {
    #[inline(always)]
    fn count_in(&mut self, slot: u32, by: i64, is_scarce: bool) -> Change {
        let record = &mut self.slots[slot as usize];
        let before = record.count;
        record.add(by);
        let is_new = before == 0 && record.emptied != self.epoch;
        if before == 0 {
            self.empties -= 1;
            self.occupy(slot);
        } else if record.count == 0 {
            record.emptied = self.epoch;
            self.empties += 1;
            self.vacate(slot);
        }
        Change { slot: i64::from(slot), is_new, is_scarce: is_scarce || before <= FEW }
    }

    #[inline(always)]
    fn bucket(&self, hash: u64, slot: u32) -> usize {
        let owner = u64::from(self.slots[slot as usize].owner);
        let mixed = hash.wrapping_add(owner).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> 32) as usize & (self.buckets.len() - 1)
    }

    fn admit(&mut self, slot: u32, hash: u64) {
        let record = &mut self.slots[slot as usize];
        (record.hash, record.count, record.emptied) = (hash, 0, u64::MAX);
        self.empties += 1;
        if 2 * self.slots.len() > self.buckets.len() {
            let known = self.drain_buckets();
            self.buckets = vec![NONE; (4 * self.slots.len()).next_power_of_two()];
            known.into_iter().for_each(|slot| self.link(slot));
        }
        self.link(slot);
    }

    fn link(&mut self, slot: u32) {
        let bucket = self.bucket(self.slots[slot as usize].hash, slot);
        self.slots[slot as usize].next = std::mem::replace(&mut self.buckets[bucket], slot);
    }

    fn drain_buckets(&mut self) -> Vec<u32> {
        let mut known = Vec::new();
        for bucket in &mut self.buckets {
            let mut slot = std::mem::replace(bucket, NONE);
            while slot != NONE {
                known.push(slot);
                slot = self.slots[slot as usize].next;
            }
        }
        known
    }

    #[inline]
    pub(super) fn occupy(&mut self, slot: u32) {
        let record = &mut self.slots[slot as usize];
        let list = &mut self.occupied[record.owner as usize];
        record.position = list.len() as u32;
        list.push(slot);
    }

    #[inline]
    pub(super) fn vacate(&mut self, slot: u32) {
        let record = &self.slots[slot as usize];
        let (list, position) = (&mut self.occupied[record.owner as usize], record.position);
        list.swap_remove(position as usize);
        if let Some(&moved) = list.get(position as usize) {
            self.slots[moved as usize].position = position;
        }
    }

    #[inline(always)]
    pub(super) fn same_row(&self, a: u32, b: u32) -> bool {
        let pairs = self.row(a.into()).iter().zip(self.row(b.into()));
        pairs.fold(0, |difference, (a, b)| difference | (a ^ b)) == 0
    }
}
