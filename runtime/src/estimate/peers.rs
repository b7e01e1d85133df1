//! Processes that make one estimation together, and the words in which they exchange results.
//!
//! Every process runs the same driver. Each does its share of a round's tasks and then learns all
//! their outputs, so all take the same decisions, and they are those of a single process.

use super::pacer::{Stop, Work};
use crate::fault::{Cause, Fault};

pub trait Peers: Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Gives `words` to all, and gets everyone's by rank. Only the driver's thread calls it.
    fn exchange(&self, words: &[u64]) -> Vec<Vec<u64>>;
}

pub type Words<'a> = std::slice::Iter<'a, u64>;

/// A value that travels between copies of one program, so what is read is what was written.
pub trait Wire: Sized {
    fn write(&self, words: &mut Vec<u64>);
    fn read(words: &mut Words) -> Self;
}

/// Everyone's value, by rank.
pub fn share<T: Wire>(peers: &dyn Peers, value: &T) -> Vec<T> {
    let mut words = Vec::new();
    value.write(&mut words);
    peers.exchange(&words).iter().map(|words| T::read(&mut words.iter())).collect()
}

/// Implements [`Wire`] for a struct with these fields.
macro_rules! wire {
    ($name:ident $(<$parameter:ident>)? { $($field:ident),* }) => {
        impl$(<$parameter: $crate::estimate::Wire>)? $crate::estimate::Wire for $name$(<$parameter>)? {
            fn write(&self, words: &mut Vec<u64>) {
                $($crate::estimate::Wire::write(&self.$field, words);)*
            }

            fn read(words: &mut std::slice::Iter<u64>) -> Self {
                $name { $($field: $crate::estimate::Wire::read(words)),* }
            }
        }
    };
}
pub(crate) use wire;

macro_rules! single_words {
    ($($ty:ty: $to:expr, $from:expr;)*) => {$(
        impl Wire for $ty {
            fn write(&self, words: &mut Vec<u64>) {
                words.push($to(*self));
            }

            fn read(words: &mut Words) -> $ty {
                $from(words.next().copied().unwrap_or(0))
            }
        }
    )*};
}

single_words! {
    u64: u64::from, u64::from;
    f64: f64::to_bits, f64::from_bits;
    bool: u64::from, |word| word != 0;
    u32: u64::from, |word| word as u32;
    usize: |number| number as u64, |word| word as usize;
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, words: &mut Vec<u64>) {
        self.len().write(words);
        self.iter().for_each(|item| item.write(words));
    }

    fn read(words: &mut Words) -> Vec<T> {
        (0..usize::read(words)).map(|_| T::read(words)).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn write(&self, words: &mut Vec<u64>) {
        self.is_some().write(words);
        self.iter().for_each(|item| item.write(words));
    }

    fn read(words: &mut Words) -> Option<T> {
        bool::read(words).then(|| T::read(words))
    }
}

impl Wire for String {
    fn write(&self, words: &mut Vec<u64>) {
        self.chars().map(u32::from).collect::<Vec<_>>().write(words);
    }

    fn read(words: &mut Words) -> String {
        Vec::read(words).into_iter().filter_map(char::from_u32).collect()
    }
}

wire!(Work { events, runs, checks, scheduled, looked_at });

/// A fault travels as a mere sign. Its message follows from the process that met it.
impl Wire for Stop {
    fn write(&self, words: &mut Vec<u64>) {
        words.extend(match *self {
            Stop::Fault(_) => [0, 0],
            Stop::Long => [1, 0],
            Stop::Cut(events) => [2, events],
        });
    }

    fn read(words: &mut Words) -> Stop {
        match [u64::read(words), u64::read(words)] {
            [0, _] => Stop::Fault(Fault::without_site(Cause::AssertFailed)),
            [1, _] => Stop::Long,
            [_, events] => Stop::Cut(events),
        }
    }
}
