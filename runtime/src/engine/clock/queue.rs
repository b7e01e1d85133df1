//! The future event list: a four-way heap of the nearest clocks and, when there are many, buckets
//! of the later ones.
//!
//! A bucket is sorted only when its turn comes, so a clock costs constant time however many there
//! are. Should due times crowd into one bucket, the heap takes them in logarithmic time.

const ARITY: usize = 4;

/// The heap alone is faster up to about this many clocks.
const SMALL: usize = 256;

/// The clocks that a bucket starts with, on average.
const BUCKET_SIZE: usize = 16;

/// Where a clock is, if not in a bucket.
const HEAP: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Entry {
    due: f64,
    clock: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Location {
    bucket: u32,
    position: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Queue {
    /// Empty only if the buckets are.
    heap: Vec<Entry>,
    locations: Vec<Location>,
    /// The last one takes all that lies beyond the others.
    buckets: Vec<Vec<Entry>>,
    /// The buckets before this one have been emptied into the heap. 0 if there are none in use.
    next: usize,
    last: usize,
    origin: f64,
    buckets_per_time: f64,
    /// The heap is shared out among buckets when it outgrows this.
    crowded: usize,
    is_refilled: bool,
}

impl Queue {
    pub fn grow(&mut self, clocks: usize) {
        self.locations.resize(clocks, Location::default());
    }

    /// The earliest clock and its due time.
    #[inline]
    pub fn first(&self) -> Option<(u32, f64)> {
        self.heap.first().map(|entry| (entry.clock, entry.due))
    }

    /// The nearest clocks, once each time that a bucket has taken the place of the heap.
    #[inline]
    pub fn newly_near(&mut self) -> Option<impl Iterator<Item = u32> + Clone> {
        std::mem::take(&mut self.is_refilled).then(|| self.heap.iter().map(|entry| entry.clock))
    }

    #[inline]
    pub fn push(&mut self, clock: u32, due: f64) {
        let entry = Entry { due, clock };
        if self.next > 0 && self.bucket_of(due) >= self.next {
            return self.file(entry);
        }
        self.push_near(entry);
        if self.heap.len() > SMALL + self.crowded {
            self.share_out();
        }
    }

    #[inline]
    pub fn remove(&mut self, clock: u32) {
        let Location { bucket, position } = self.locations[clock as usize];
        if bucket != HEAP {
            let bucket = &mut self.buckets[bucket as usize];
            bucket.swap_remove(position as usize);
            if let Some(moved) = bucket.get(position as usize) {
                self.locations[moved.clock as usize].position = position;
            }
            return;
        }
        let last = self.heap.pop().expect("the clock is queued");
        if (position as usize) < self.heap.len() {
            let hole = self.sink_hole(position as usize);
            self.rise(hole, last);
        } else if self.heap.is_empty() && self.next > 0 {
            self.refill();
        }
    }

    #[inline]
    fn bucket_of(&self, due: f64) -> usize {
        (((due - self.origin) * self.buckets_per_time) as usize).min(self.last)
    }

    #[inline]
    fn file(&mut self, entry: Entry) {
        let bucket = self.bucket_of(entry.due);
        let position = self.buckets[bucket].len() as u32;
        self.locations[entry.clock as usize] = Location { bucket: bucket as u32, position };
        self.buckets[bucket].push(entry);
    }

    fn refill(&mut self) {
        self.is_refilled = true;
        while self.heap.is_empty() && self.next < self.last {
            self.empty_next_bucket();
        }
        if self.heap.is_empty() {
            self.share_out();
        }
    }

    fn empty_next_bucket(&mut self) {
        let mut bucket = std::mem::take(&mut self.buckets[self.next]);
        bucket.drain(..).for_each(|entry| self.push_near(entry));
        // A bucket that once was crowded must not keep its memory for ever.
        bucket.shrink_to(8 * BUCKET_SIZE);
        self.buckets[self.next] = bucket;
        self.next += 1;
    }

    /// Lays out new buckets over the earlier half of all the clocks, which pays for the work.
    #[cold]
    fn share_out(&mut self) {
        let mut all = std::mem::take(&mut self.heap);
        self.buckets.iter_mut().skip(self.next).for_each(|bucket| all.append(bucket));
        self.buckets.iter_mut().for_each(|bucket| bucket.shrink_to(8 * BUCKET_SIZE));
        let (len, buckets) = (all.len(), all.len() / (2 * BUCKET_SIZE));
        (self.next, self.crowded) = (0, len);
        if len > SMALL {
            let middle = all.select_nth_unstable_by(len / 2, |a, b| a.due.total_cmp(&b.due)).1.due;
            self.origin = all[..len / 2].iter().map(|entry| entry.due).fold(middle, f64::min);
            self.buckets_per_time = buckets as f64 / (middle - self.origin);
        }
        if len <= SMALL || !self.buckets_per_time.is_finite() {
            return all.into_iter().for_each(|entry| self.push_near(entry));
        }
        self.last = buckets;
        self.buckets.resize(self.buckets.len().max(buckets + 1), Vec::new());
        all.into_iter().for_each(|entry| self.file(entry));
        self.empty_next_bucket();
    }

    #[inline]
    fn push_near(&mut self, entry: Entry) {
        self.heap.push(entry);
        self.rise(self.heap.len() - 1, entry);
    }

    #[inline(always)]
    fn put(&mut self, position: usize, entry: Entry) {
        self.heap[position] = entry;
        self.locations[entry.clock as usize] = Location { bucket: HEAP, position: position as u32 };
    }

    #[inline(always)]
    fn rise(&mut self, mut position: usize, entry: Entry) {
        while position > 0 {
            let parent = (position - 1) / ARITY;
            if self.heap[parent].due <= entry.due {
                break;
            }
            self.put(position, self.heap[parent]);
            position = parent;
        }
        self.put(position, entry);
    }

    /// Moves a hole down to a leaf, where the last entry most likely belongs.
    #[inline(always)]
    fn sink_hole(&mut self, mut hole: usize) -> usize {
        let last = self.heap.len() - 1;
        while ARITY * hole < last {
            // Times are not negative, so their bits compare as they do, and need no branch.
            let child = |offset: usize| {
                let position = (ARITY * hole + offset).min(last);
                (self.heap[position].due.to_bits(), position)
            };
            let earlier =
                |a: (u64, usize), b: (u64, usize)| std::hint::select_unpredictable(b.0 < a.0, b, a);
            let (_, least) = earlier(earlier(child(1), child(2)), earlier(child(3), child(4)));
            self.put(hole, self.heap[least]);
            hole = least;
        }
        hole
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::engine::random::streams;

    /// Holds, cancellations and bursts, with delays that are spread out, all equal, or heavy-tailed.
    #[test]
    fn clocks_come_out_in_the_order_of_a_sorted_set() {
        const CLOCKS: usize = 3000;
        let delays: [fn(f64) -> f64; 3] = [|u| u, |_| 1.0, |u| 1.0 / (u * u * u + 1e-9)];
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
