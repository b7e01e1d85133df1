//! Values that are worked out from the marking and kept up to date.
//!
//! They are computed whether or not anything reads them, so a fault is stored, and raised only by
//! a read.

mod extreme;
mod sum;

pub use extreme::Extreme;
pub use sum::Sum;

use super::{Dirty, Outcome, RepNode, Snapshot};
use crate::interface::fault::Fault;
use crate::interface::reuse::clone_in_place;

/// The faults of some entries: the entry that failed, the value that it spoils, and why.
#[derive(Clone, Debug, Default)]
struct Faults(Vec<(i64, i64, Fault)>);

impl Faults {
    /// The value to store, and whether the entry was or is at fault.
    #[inline(always)]
    fn sift<T: Default>(&mut self, entry: i64, spoils: i64, outcome: Outcome<T>) -> (T, bool) {
        match outcome {
            Ok(value) if self.0.is_empty() => (value, false),
            Ok(value) => (value, self.replace(entry, spoils, None)),
            Err(fault) => (T::default(), self.replace(entry, spoils, Some(fault))),
        }
    }

    #[cold]
    fn replace(&mut self, entry: i64, spoils: i64, fault: Option<Fault>) -> bool {
        match (self.0.binary_search_by_key(&entry, |known| known.0), fault) {
            (Ok(at), Some(fault)) => self.0[at] = (entry, spoils, fault),
            (Ok(at), None) => drop(self.0.remove(at)),
            (Err(at), Some(fault)) => self.0.insert(at, (entry, spoils, fault)),
            (Err(_), None) => return false,
        }
        true
    }

    #[inline(always)]
    fn check(&self, value: i64) -> Outcome {
        if self.0.is_empty() { Ok(()) } else { self.find(value) }
    }

    #[cold]
    fn find(&self, value: i64) -> Outcome {
        self.0.iter().find(|known| known.1 == value).map_or(Ok(()), |known| Err(known.2.clone()))
    }
}

/// A number or a truth value.
pub trait Scalar: Copy + Default + PartialEq {
    fn real(self) -> f64;
}

impl Scalar for bool {
    fn real(self) -> f64 {
        self.into()
    }
}

impl Scalar for i64 {
    fn real(self) -> f64 {
        self as f64
    }
}

impl Scalar for f64 {
    fn real(self) -> f64 {
        self
    }
}

/// The remembered values of an expression, one for each instance.
#[derive(Debug, Default)]
pub struct Memo<T> {
    pub dirty: Dirty,
    values: Vec<T>,
    faults: Faults,
}

clone_in_place!([T: Clone] Memo<T>: dirty, values, faults);

impl<T: Scalar> Memo<T> {
    pub fn grow(&mut self, len: i64) {
        self.dirty.grow(len);
        self.values.resize(len as usize, T::default());
    }

    #[inline(always)]
    pub fn get(&self, index: i64) -> Outcome<T> {
        self.faults.check(index)?;
        Ok(self.values[index as usize])
    }

    /// Whether its readers must look again.
    #[inline(always)]
    pub fn set(&mut self, index: i64, outcome: Outcome<T>) -> bool {
        let (value, faulted) = self.faults.sift(index, index, outcome);
        std::mem::replace(&mut self.values[index as usize], value) != value || faulted
    }

    pub fn audit(&self, name: &'static str, rep_node: Option<&RepNode>, snapshot: &mut Snapshot) {
        snapshot.rows(name, rep_node, self.values.iter().map(|value| value.real()));
    }
}
