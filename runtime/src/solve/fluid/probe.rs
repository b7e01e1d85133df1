//! How generated code reads fluid levels, as the solver overhears it.
//!
//! A level that is only compared with thresholds matters only through the interval that it lies
//! in. Any other read makes a result vary with it.

use std::cell::RefCell;

thread_local! {
    static THRESHOLDS: RefCell<Vec<(usize, f64)>> = const { RefCell::new(Vec::new()) };
    static READS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// The level in `cell`, which is about to be compared with `threshold`.
pub fn compared(marking: &[i64], cell: usize, threshold: f64) -> f64 {
    THRESHOLDS.with_borrow_mut(|heard| note(heard, (cell, threshold)));
    f64::from_bits(marking[cell] as u64)
}

/// The level in `cell`, for any other use.
pub fn read(marking: &[i64], cell: usize) -> f64 {
    READS.with_borrow_mut(|heard| note(heard, cell));
    f64::from_bits(marking[cell] as u64)
}

fn note<T: PartialEq>(heard: &mut Vec<T>, news: T) {
    if !heard.contains(&news) {
        heard.push(news);
    }
}

pub(super) fn take_thresholds() -> Vec<(usize, f64)> {
    THRESHOLDS.take()
}

/// The cells that were read since the last call.
pub(super) fn take_reads() -> Vec<usize> {
    READS.take()
}
