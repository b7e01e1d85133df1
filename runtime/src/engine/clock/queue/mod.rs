//! The future event list: a heap of the nearest clocks and, when there are many, a ladder of
//! buckets for the later ones.
//!
//! A bucket is sorted only when its turn comes, so a clock costs constant time however many there
//! are. Should due times crowd together, the heap takes them in logarithmic time.

mod heap;
mod ladder;

use crate::interface::reuse::clone_in_place;
use heap::Heap;
use ladder::Ladder;

/// The heap alone is faster up to about this many clocks.
const SMALL: usize = 256;

/// A bucket of more clocks than this is divided before it goes to the heap.
const NEAR: usize = 64;

/// The position of a clock that is in the ladder.
const LATER: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Entry {
    due: f64,
    clock: u32,
    version: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Location {
    position: u32,
    /// A clock leaves the ladder by taking a new version. Its entry stays behind, void.
    version: u32,
}

#[derive(Debug, Default)]
pub struct Queue {
    /// Empty only if the ladder is.
    heap: Heap,
    ladder: Ladder,
    locations: Vec<Location>,
    /// The void entries in the ladder.
    voids: usize,
    /// What the heap held when it was last filled. It must double before it is spread over a rung,
    /// which pays for the attempts that fail.
    crowded: usize,
    is_refilled: bool,
    /// Entries on their way down. Empty between calls.
    passing: Vec<Entry>,
}

clone_in_place!(Queue: heap, ladder, locations, voids, crowded, is_refilled, passing);

impl Queue {
    pub fn grow(&mut self, clocks: usize) {
        self.locations.resize(clocks, Location::default());
    }

    /// The earliest clock and its due time.
    #[inline]
    pub fn first(&self) -> Option<(u32, f64)> {
        self.heap.entries.first().map(|entry| (entry.clock, entry.due))
    }

    /// Whether a bucket has taken the place of the heap since this was last asked.
    #[inline(always)]
    pub fn take_refilled(&mut self) -> bool {
        self.is_refilled && std::mem::take(&mut self.is_refilled)
    }

    /// The clocks that come next.
    pub fn near(&self) -> impl Iterator<Item = u32> {
        self.heap.entries.iter().take(NEAR).map(|entry| entry.clock)
    }

    #[inline(always)]
    pub fn push(&mut self, clock: u32, due: f64) {
        let location = &mut self.locations[clock as usize];
        let entry = Entry { due, clock, version: location.version };
        if !self.ladder.is_empty() && self.ladder.offer(entry) {
            location.position = LATER;
            return;
        }
        self.heap.push(entry, &mut self.locations);
        if self.heap.entries.len() > SMALL + 2 * self.crowded {
            self.share_out();
        }
    }

    /// The earliest clock leaves.
    #[inline(always)]
    pub fn pop(&mut self) {
        self.remove_near(0);
    }

    #[inline]
    pub fn remove(&mut self, clock: u32) {
        let location = &mut self.locations[clock as usize];
        if location.position != LATER {
            let position = location.position as usize;
            return self.remove_near(position);
        }
        location.version = location.version.wrapping_add(1);
        self.voids += 1;
        if self.voids > 2 * self.locations.len() {
            self.drop_voids();
        }
    }

    #[inline(always)]
    fn remove_near(&mut self, position: usize) {
        self.heap.remove(position, &mut self.locations);
        if self.heap.entries.is_empty() && !self.ladder.is_empty() {
            self.refill();
        }
    }

    /// Hands entries down until some reach the heap, which must be empty.
    #[inline(never)]
    fn refill(&mut self) {
        while self.heap.entries.is_empty() && !(self.ladder.is_empty() && self.passing.is_empty()) {
            if self.passing.is_empty() {
                self.ladder.hand_down(&mut self.passing);
            }
            if self.passing.len() > NEAR {
                self.ladder.spread(&mut self.passing);
            }
            self.sift_passing();
            self.passing.drain(..).for_each(|entry| self.heap.push(entry, &mut self.locations));
        }
        (self.is_refilled, self.crowded) = (true, self.heap.entries.len());
    }

    fn sift_passing(&mut self) {
        if self.voids > 0 {
            let before = self.passing.len();
            self.passing
                .retain(|entry| entry.version == self.locations[entry.clock as usize].version);
            self.voids -= before - self.passing.len();
        }
    }

    #[cold]
    fn share_out(&mut self) {
        for entry in self.heap.entries.drain(..) {
            self.locations[entry.clock as usize].position = LATER;
            self.passing.push(entry);
        }
        self.refill();
    }

    #[cold]
    fn drop_voids(&mut self) {
        while !self.ladder.is_empty() {
            self.ladder.hand_down(&mut self.passing);
        }
        self.sift_passing();
        self.share_out();
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::engine::random::streams;

    /// Holds, cancellations and bursts, with delays that are even, equal, heavy-tailed or of all sizes.
    #[test]
    fn clocks_come_out_in_the_order_of_a_sorted_set() {
        const CLOCKS: usize = 3000;
        let delays: [fn(f64) -> f64; 5] = [
            |u| u,
            |_| 1.0,
            |u| 1.0 / (u * u * u + 1e-9),
            |u| if u < 0.9 { 1.0 } else { 1e9 * u },
            |u| libm::exp(600.0 * (u - 0.5)),
        ];
        for (seed, delay) in delays.into_iter().enumerate() {
            let [mut stream, _] = streams(seed as u64);
            let (mut queue, mut sorted) = (Queue::default(), BTreeSet::new());
            let (mut dues, mut now) = (vec![None; CLOCKS], 0.0);
            queue.grow(CLOCKS);
            for step in 0..200_000 {
                let is_draining = step / 20_000 % 2 == 1;
                let clock = match queue.first() {
                    Some((first, due)) if stream.below(if is_draining { 1 } else { 4 }) == 0 => {
                        now = due;
                        first as usize
                    }
                    _ => stream.below(CLOCKS),
                };
                if let Some(due) = dues[clock].take() {
                    queue.remove(clock as u32);
                    sorted.remove(&(due, clock));
                } else {
                    let due = now + delay(stream.unit());
                    queue.push(clock as u32, due);
                    sorted.insert((*dues[clock].insert(due.to_bits()), clock));
                }
                assert_eq!(
                    queue.first().map(|first| first.1.to_bits()),
                    sorted.first().map(|first| first.0)
                );
            }
        }
    }
}
