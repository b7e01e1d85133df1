//! The hash set of visited markings. Each is packed into a few words, and numbered in the order of
//! arrival.

/// A marking as the Elias gamma codes of each non-zero cell's distance from the last, and of its
/// value. So its size follows the tokens, and no bound on a place need be known.
#[derive(Clone, Debug, Default)]
pub struct Key {
    words: Vec<u64>,
}

impl Key {
    pub fn pack(&mut self, marking: &[i64]) -> &[u64] {
        self.words.clear();
        let (mut pending, mut used) = (0_u128, 0);
        let mut put = |bits: u64, count: u32| {
            pending |= u128::from(bits) << used;
            used += count;
            if used >= 64 {
                self.words.push(pending as u64);
                (pending, used) = (pending >> 64, used - 64);
            }
        };
        let mut code = |number: u64| {
            let width = number.ilog2();
            let tail = (number ^ 1 << width) << 1 | 1;
            if width < 32 {
                put(tail << width, 2 * width + 1);
            } else {
                put(0, width);
                put(tail, width + 1);
            }
        };
        let mut distance = 0;
        for &value in marking {
            distance += 1;
            if value != 0 {
                code(std::mem::take(&mut distance));
                code(value as u64);
            }
        }
        if pending != 0 {
            self.words.push(pending as u64);
        }
        &self.words
    }
}

fn unpack(words: &[u64], marking: &mut [i64]) {
    let word = |at: usize| u128::from(words.get(at).copied().unwrap_or(0));
    let peek = |bit: usize| ((word(bit / 64) | word(bit / 64 + 1) << 64) >> (bit % 64)) as u64;
    let mut bit = 0;
    let mut next = || {
        let width = Some(peek(bit).trailing_zeros() as usize).filter(|&width| width < 64)?;
        let low = peek(bit + width + 1) & ((1 << width) - 1);
        bit += 2 * width + 1;
        Some(low | 1 << width)
    };
    marking.fill(0);
    let mut end = 0;
    while let (Some(distance), Some(value)) = (next(), next()) {
        end += distance as usize;
        marking[end - 1] = value as i64;
    }
}

#[inline]
pub fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

#[derive(Clone, Debug)]
pub struct Store {
    words: Vec<u64>,
    starts: Vec<usize>,
    /// Open addressing. A slot holds 32 bits of the hash above the marking's number plus one.
    slots: Vec<u64>,
}

const FEWEST_SLOTS: usize = 32;

impl Default for Store {
    fn default() -> Store {
        Store { words: Vec::new(), starts: vec![0], slots: vec![0; FEWEST_SLOTS] }
    }
}

impl Store {
    /// The numbers are 32 bits wide, and the table is at most three quarters full.
    pub const CAPACITY: u64 = 2_000_000_000;

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.starts.truncate(1);
        self.slots.truncate(FEWEST_SLOTS);
        self.slots.fill(0);
    }

    pub fn key(&self, number: usize) -> &[u64] {
        &self.words[self.starts[number]..self.starts[number + 1]]
    }

    pub fn read(&self, number: usize, marking: &mut [i64]) {
        unpack(self.key(number), marking);
    }

    pub fn find(&self, key: &[u64]) -> Option<u32> {
        self.probe(key, tag(key)).ok()
    }

    /// The number of the marking, which is the former `len` if it is new.
    pub fn insert(&mut self, key: &[u64]) -> u32 {
        let tag = tag(key);
        self.probe(key, tag).unwrap_or_else(|free| {
            self.words.extend_from_slice(key);
            self.starts.push(self.words.len());
            self.slots[free] = tag << 32 | self.len() as u64;
            if 4 * self.len() > 3 * self.slots.len() {
                self.grow();
            }
            self.len() as u32 - 1
        })
    }

    /// The number of the marking, or else the slot for it.
    fn probe(&self, key: &[u64], tag: u64) -> Result<u32, usize> {
        let mask = self.slots.len() - 1;
        let mut at = tag as usize & mask;
        loop {
            match self.slots[at] {
                0 => return Err(at),
                slot if slot >> 32 == tag && self.key(slot as u32 as usize - 1).iter().eq(key) => {
                    return Ok(slot as u32 - 1);
                }
                _ => at = (at + 1) & mask,
            }
        }
    }

    fn grow(&mut self) {
        let mut slots = vec![0; 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = (slot >> 32) as usize & mask;
            while slots[at] != 0 {
                at = (at + 1) & mask;
            }
            slots[at] = slot;
        }
        self.slots = slots;
    }
}

fn tag(key: &[u64]) -> u64 {
    mix(key.iter().fold(0, |hash, &word| mix(hash ^ word))) >> 32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marking_comes_back_under_its_number() {
        let values = [0, 1, 2, 7, 1 << 31, 1 << 32, i64::MAX, -1, i64::MIN];
        let marking = |number: usize| [1, 9, 81, 729].map(|place| values[number / place % 9]);
        let (mut store, mut key, mut read) = (Store::default(), Key::default(), [0; 4]);
        for number in (0..6561).chain(0..6561) {
            assert_eq!(store.insert(key.pack(&marking(number))), number as u32);
            store.read(number, &mut read);
            assert_eq!(read, marking(number));
        }
        assert_eq!(store.find(key.pack(&[3, 0, 0, 0])), None);
    }
}
