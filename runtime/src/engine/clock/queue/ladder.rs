//! A ladder queue for the later clocks: buckets of time that are divided more finely as their turn
//! comes.
//!
//! Entries are only appended and read in order, so a million clocks cost few cache misses.

use super::Entry;
use crate::interface::reuse::clone_in_place;

/// The most buckets in a rung. The ends of all must stay in the processor's cache.
const MOST_BUCKETS: usize = 256;

/// The clocks in a bucket of the finest rung, on average.
const BUCKET_SIZE: usize = 16;

/// Each rung costs every entry that passes it a test.
const MOST_RUNGS: usize = 6;

const CHUNK: usize = 15;
const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
#[repr(align(64))]
struct Chunk {
    len: u32,
    /// The next in its bucket, or among the free ones.
    next: u32,
    entries: [Entry; CHUNK],
}

#[derive(Clone, Debug)]
struct Rung {
    origin: f64,
    buckets_per_time: f64,
    /// Its part of [`Ladder::buckets`]. The last one takes all that lies beyond the others.
    first: usize,
    last: usize,
    /// The buckets before this one have been handed down.
    next: usize,
}

impl Rung {
    #[inline(always)]
    fn bucket_of(&self, due: f64) -> usize {
        (self.first + ((due - self.origin) * self.buckets_per_time) as u32 as usize).min(self.last)
    }
}

#[derive(Debug)]
pub struct Ladder {
    /// From the coarsest to the finest, which holds the earliest.
    rungs: Vec<Rung>,
    /// The newest chunk of each.
    buckets: Vec<u32>,
    chunks: Vec<Chunk>,
    free: u32,
}

clone_in_place!(Ladder: rungs, buckets, chunks, free);

impl Default for Ladder {
    fn default() -> Ladder {
        Ladder { rungs: Vec::new(), buckets: Vec::new(), chunks: Vec::new(), free: NONE }
    }
}

impl Ladder {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.rungs.is_empty()
    }

    /// Whether it takes the entry. It does not if the entry's bucket has been handed down.
    #[inline]
    pub fn offer(&mut self, entry: Entry) -> bool {
        let mut buckets = self.rungs.iter().map(|rung| (rung.bucket_of(entry.due), rung.next));
        let Some((bucket, _)) = buckets.find(|(bucket, next)| bucket >= next) else { return false };
        self.append(bucket, entry);
        true
    }

    #[inline(always)]
    fn append(&mut self, bucket: usize, entry: Entry) {
        match self.chunks.get_mut(self.buckets[bucket] as usize) {
            Some(chunk) if (chunk.len as usize) < CHUNK => {
                chunk.entries[chunk.len as usize] = entry;
                chunk.len += 1;
            }
            _ => self.begin_chunk(bucket, entry),
        }
    }

    fn begin_chunk(&mut self, bucket: usize, entry: Entry) {
        if self.free == NONE {
            self.free = self.chunks.len() as u32;
            self.chunks.push(Chunk { len: 0, next: NONE, entries: [entry; CHUNK] });
        }
        let (id, chunk) = (self.free, &mut self.chunks[self.free as usize]);
        self.free = chunk.next;
        (chunk.len, chunk.entries[0]) = (1, entry);
        chunk.next = std::mem::replace(&mut self.buckets[bucket], id);
    }

    /// Moves the earliest bucket, which may be empty, into `entries`. There must be one.
    pub fn hand_down(&mut self, entries: &mut Vec<Entry>) {
        let rung = self.rungs.last_mut().expect("the ladder is not empty");
        let mut id = self.buckets[rung.next];
        rung.next += 1;
        if rung.next > rung.last {
            self.buckets.truncate(rung.first);
            self.rungs.pop();
        }
        while let Some(chunk) = self.chunks.get_mut(id as usize) {
            entries.extend_from_slice(&chunk.entries[..chunk.len as usize]);
            let next = std::mem::replace(&mut chunk.next, self.free);
            (self.free, id) = (id, next);
        }
    }

    /// Moves `entries`, which are earlier than all others, into a new rung, unless they are too
    /// close together for that. There must be some.
    pub fn spread(&mut self, entries: &mut Vec<Entry>) {
        const SAMPLE: usize = 16;
        let mut sample: [u64; SAMPLE] =
            std::array::from_fn(|at| entries[at * entries.len() / SAMPLE].due.to_bits());
        sample.sort_unstable();
        // The span is that of even times, and a long tail does not stretch it.
        let [low, high] = [sample[1], sample[SAMPLE - 3]].map(f64::from_bits);
        let (origin, span) = (low - (high - low) / 6.0, 1.5 * (high - low));
        let buckets = (entries.len() / BUCKET_SIZE).clamp(4, MOST_BUCKETS);
        let buckets_per_time = buckets as f64 / span;
        if self.rungs.len() == MOST_RUNGS || !buckets_per_time.is_normal() {
            return;
        }
        let first = self.buckets.len();
        let rung = Rung { origin, buckets_per_time, first, last: first + buckets, next: first };
        self.buckets.resize(rung.last + 1, NONE);
        entries.drain(..).for_each(|entry| self.append(rung.bucket_of(entry.due), entry));
        self.rungs.push(rung);
    }
}
