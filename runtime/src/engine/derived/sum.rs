//! Sums that are kept up to date term by term.

use super::{Faults, Scalar};
use crate::engine::{Dirty, Outcome, RepNode, Snapshot, Wide};
use crate::interface::fault::{Cause, Fault};
use crate::interface::reuse::clone_in_place;
use crate::interface::spec::Site;

/// A term of a sum, and the running total that suits it.
pub trait Term: Scalar {
    type Total: Copy + Default;
    type Value: Scalar;
    fn value(total: Self::Total) -> Self::Value;
    /// `None` on overflow.
    fn replace(total: Self::Total, old: Self, new: Self) -> Option<Self::Total>;
}

impl Term for i64 {
    type Total = i64;
    type Value = i64;

    #[inline(always)]
    fn value(total: i64) -> i64 {
        total
    }

    #[inline(always)]
    fn replace(total: i64, old: i64, new: i64) -> Option<i64> {
        total.checked_sub(old)?.checked_add(new)
    }
}

/// A sum of reals in twice their precision, so that it does not drift, and exactly 0 without terms.
#[derive(Clone, Copy, Debug, Default)]
pub struct RealTotal {
    sum: Wide,
    terms: i64,
}

impl Scalar for Wide {
    fn real(self) -> f64 {
        self.rounded()
    }
}

impl Term for Wide {
    type Total = RealTotal;
    type Value = f64;

    #[inline(always)]
    fn value(total: RealTotal) -> f64 {
        total.sum.rounded()
    }

    #[inline]
    fn replace(total: RealTotal, old: Wide, new: Wide) -> Option<RealTotal> {
        let counts = |term: Wide| i64::from(term.rounded() != 0.0);
        let terms = total.terms - counts(old) + counts(new);
        let rest = if terms == counts(new) { Wide::default() } else { total.sum.minus(old) };
        Some(RealTotal { sum: rest.plus(new), terms }).filter(|it| it.sum.rounded().is_finite())
    }
}

/// Sums whose terms are remembered, so that a change costs one term.
#[derive(Default)]
pub struct Sum<T: Term> {
    pub dirty: Dirty,
    terms: Vec<T>,
    totals: Vec<T::Total>,
    faults: Faults,
}

clone_in_place!([T: Term] Sum<T>: dirty, terms, totals, faults);

impl<T: Term> Sum<T> {
    pub fn grow_terms(&mut self, len: i64) {
        self.dirty.grow(len);
        self.terms.resize(len as usize, T::default());
    }

    pub fn grow(&mut self, len: i64) {
        self.totals.resize(len as usize, T::Total::default());
    }

    #[inline(always)]
    pub fn get(&self, total: i64) -> Outcome<T::Value> {
        self.faults.check(total)?;
        Ok(T::value(self.totals[total as usize]))
    }

    /// Whether the term of a sub-state with many replicas changes with one more or less: 0 does not.
    #[inline(always)]
    pub fn follows_count(&self, term: i64) -> bool {
        self.terms[term as usize] != T::default()
    }

    /// See [`Net::read_ahead`](crate::engine::Net::read_ahead).
    #[inline]
    pub fn read_ahead(&self, term: i64) -> u64 {
        self.terms.get(term as usize).map_or(0, |term| term.real().to_bits())
    }

    /// Whether the readers of the total must look again.
    #[inline(always)]
    pub fn set(&mut self, term: i64, total: i64, outcome: Outcome<T>, site: Site) -> Outcome<bool> {
        let (new, faulted) = self.faults.sift(term, total, outcome);
        let old = std::mem::replace(&mut self.terms[term as usize], new);
        let total = &mut self.totals[total as usize];
        match T::replace(*total, old, new) {
            Some(sum) => *total = sum,
            None => return Err(Fault::new(Cause::Overflow, site)),
        }
        Ok(old != new || faulted)
    }

    pub fn audit(&self, name: &'static str, rep_node: Option<&RepNode>, snapshot: &mut Snapshot) {
        snapshot.rows(name, rep_node, self.totals.iter().map(|&total| T::value(total).real()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::line;

    fn sum_of(terms: i64) -> Sum<Wide> {
        let mut sum = Sum::default();
        sum.grow_terms(terms);
        sum.grow(1);
        sum
    }

    #[test]
    fn a_real_sum_forgets_a_huge_term() {
        let mut sum = sum_of(3);
        for (term, value) in [(0, 0.125), (1, 0.25), (2, 1e18), (2, 0.0)] {
            sum.set(term, 0, Ok(Wide::of(value)), line(1)).unwrap();
        }
        assert_eq!(sum.get(0), Ok(0.375));
    }

    #[test]
    fn a_fault_is_raised_by_a_read_until_it_is_mended() {
        let mut sum = sum_of(2);
        let fault = Fault::new(Cause::DivisionByZero, line(4));
        assert_eq!(sum.set(1, 0, Err(fault.clone()), line(1)), Ok(true));
        assert_eq!(sum.get(0), Err(fault));
        assert_eq!(sum.set(1, 0, Ok(Wide::of(0.0)), line(1)), Ok(true));
        assert_eq!(sum.get(0), Ok(0.0));
    }
}
