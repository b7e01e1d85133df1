//! The future event list: a four-way heap of clocks by due time.

const ARITY: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Entry {
    due: f64,
    clock: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Queue {
    heap: Vec<Entry>,
    positions: Vec<u32>,
}

impl Queue {
    pub fn grow(&mut self, clocks: usize) {
        self.positions.resize(clocks, 0);
    }

    /// The earliest clock and its due time.
    #[inline]
    pub fn first(&self) -> Option<(u32, f64)> {
        self.heap.first().map(|entry| (entry.clock, entry.due))
    }

    #[inline]
    pub fn push(&mut self, clock: u32, due: f64) {
        let entry = Entry { due, clock };
        self.heap.push(entry);
        self.rise(self.heap.len() - 1, entry);
    }

    #[inline]
    pub fn remove(&mut self, clock: u32) {
        let position = self.positions[clock as usize] as usize;
        let last = self.heap.pop().expect("the clock is queued");
        if position < self.heap.len() {
            let hole = self.sink_hole(position);
            self.rise(hole, last);
        }
    }

    #[inline]
    fn put(&mut self, position: usize, entry: Entry) {
        self.heap[position] = entry;
        self.positions[entry.clock as usize] = position as u32;
    }

    #[inline]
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
    #[inline]
    fn sink_hole(&mut self, mut hole: usize) -> usize {
        loop {
            let first = ARITY * hole + 1;
            let Some(children) = self.heap.get(first..).filter(|rest| !rest.is_empty()) else {
                return hole;
            };
            let mut least = (0, children[0].due);
            for (offset, child) in children.iter().enumerate().take(ARITY).skip(1) {
                least = std::hint::select_unpredictable(
                    child.due < least.1,
                    (offset, child.due),
                    least,
                );
            }
            self.put(hole, children[least.0]);
            hole = first + least.0;
        }
    }
}
