//! The nearest clocks, in a four-way heap.

use super::{Entry, Location};
use crate::interface::reuse::clone_in_place;

const ARITY: usize = 4;

#[derive(Debug, Default)]
pub struct Heap {
    pub entries: Vec<Entry>,
}

clone_in_place!(Heap: entries);

impl Heap {
    #[inline(always)]
    pub fn push(&mut self, entry: Entry, locations: &mut [Location]) {
        self.entries.push(entry);
        let last = self.entries.len() - 1;
        rise(&mut self.entries, locations, last, entry);
    }

    #[inline(always)]
    pub fn remove(&mut self, position: usize, locations: &mut [Location]) {
        let last = self.entries.pop().expect("the clock is in the heap");
        if position < self.entries.len() {
            let hole = sink_hole(&mut self.entries, locations, position);
            rise(&mut self.entries, locations, hole, last);
        }
    }
}

#[inline(always)]
fn put(heap: &mut [Entry], locations: &mut [Location], position: usize, entry: Entry) {
    heap[position] = entry;
    locations[entry.clock as usize].position = position as u32;
}

#[inline(always)]
fn rise(heap: &mut [Entry], locations: &mut [Location], mut position: usize, entry: Entry) {
    while position > 0 {
        let parent = (position - 1) / ARITY;
        if heap[parent].due <= entry.due {
            break;
        }
        put(heap, locations, position, heap[parent]);
        position = parent;
    }
    put(heap, locations, position, entry);
}

/// Moves a hole down to a leaf, where the last entry most likely belongs.
#[inline(always)]
fn sink_hole(heap: &mut [Entry], locations: &mut [Location], mut hole: usize) -> usize {
    let last = heap.len() - 1;
    while ARITY * hole < last {
        // Times are not negative, so their bits compare as they do, and need no branch.
        let child = |offset: usize| {
            let position = (ARITY * hole + offset).min(last);
            (heap[position].due.to_bits(), position)
        };
        let earlier =
            |a: (u64, usize), b: (u64, usize)| std::hint::select_unpredictable(b.0 < a.0, b, a);
        let (_, least) = earlier(earlier(child(1), child(2)), earlier(child(3), child(4)));
        put(heap, locations, hole, heap[least]);
        hole = least;
    }
    hole
}
