//! The least or the greatest of many terms, by a tournament tree in which a change replays one
//! path.

use super::{Faults, Scalar};
use crate::engine::{Dirty, Outcome, RepNode, Snapshot};
use crate::interface::reuse::clone_in_place;
use crate::interface::spec::Site;

/// It has the methods of [`super::Sum`], and one total.
#[derive(Default)]
pub struct Extreme<T, const IS_MAX: bool> {
    pub dirty: Dirty,
    /// The winner is `rounds[1]`, and the terms fill the second half.
    rounds: Vec<T>,
    faults: Faults,
}

clone_in_place!([T: Clone, const IS_MAX: bool] Extreme<T, IS_MAX>: dirty, rounds, faults);

pub trait Ordered: Scalar + PartialOrd {
    const LEAST: Self;
    const GREATEST: Self;
}

impl Ordered for i64 {
    const LEAST: i64 = i64::MIN;
    const GREATEST: i64 = i64::MAX;
}

impl Ordered for f64 {
    const LEAST: f64 = f64::NEG_INFINITY;
    const GREATEST: f64 = f64::INFINITY;
}

impl<T: Ordered, const IS_MAX: bool> Extreme<T, IS_MAX> {
    const ABSENT: T = if IS_MAX { T::LEAST } else { T::GREATEST };

    #[inline(always)]
    fn winner(a: T, b: T) -> T {
        if (a < b) == IS_MAX { b } else { a }
    }

    pub fn grow_terms(&mut self, len: i64) {
        self.dirty.grow(len);
        let (old, new) = (self.rounds.len() / 2, (len as usize).next_power_of_two());
        if new > old {
            self.rounds.resize(2 * new, Self::ABSENT);
            self.rounds.copy_within(old..2 * old, new);
            for at in (1..new).rev() {
                self.rounds[at] = Self::winner(self.rounds[2 * at], self.rounds[2 * at + 1]);
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, total: i64) -> Outcome<T> {
        self.faults.check(total)?;
        Ok(self.rounds.get(1).copied().unwrap_or(Self::ABSENT))
    }

    /// Whether the readers of the total must look again.
    #[inline]
    pub fn set(&mut self, term: i64, total: i64, outcome: Outcome<T>, _: Site) -> Outcome<bool> {
        let (mut value, faulted) = self.faults.sift(term, total, outcome);
        let mut at = self.rounds.len() / 2 + term as usize;
        while std::mem::replace(&mut self.rounds[at], value) != value {
            if at == 1 {
                return Ok(true);
            }
            (at, value) = (at / 2, Self::winner(value, self.rounds[at ^ 1]));
        }
        Ok(faulted)
    }

    /// The term of a sub-state is the same for any number of replicas but 0.
    #[inline(always)]
    pub fn follows_count(&self, _: i64) -> bool {
        false
    }

    pub fn audit(&self, name: &'static str, _: Option<&RepNode>, snapshot: &mut Snapshot) {
        snapshot.value(name, self.rounds.get(1).copied().unwrap_or(Self::ABSENT).real());
    }
}
