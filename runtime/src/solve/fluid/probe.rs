//! Records how generated code reads fluid levels, so that the solver can find the thresholds.
//!
//! A level that is only compared with thresholds matters only through the interval that it lies in.
//! Any other read makes a result vary with it.

use std::cell::RefCell;

thread_local! {
    static THRESHOLDS: RefCell<Vec<(usize, f64)>> = const { RefCell::new(Vec::new()) };
    static READS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// The level in `cell`, which is about to be compared with `threshold`.
pub fn compared(marking: &[i64], cell: usize, threshold: f64) -> f64 {
    THRESHOLDS.with_borrow_mut(|recorded| note(recorded, (cell, threshold)));
    f64::from_bits(marking[cell] as u64)
}

/// The level in `cell`, for any other use.
pub fn read(marking: &[i64], cell: usize) -> f64 {
    READS.with_borrow_mut(|recorded| note(recorded, cell));
    f64::from_bits(marking[cell] as u64)
}

fn note<T: PartialEq>(recorded: &mut Vec<T>, news: T) {
    if !recorded.contains(&news) {
        recorded.push(news);
    }
}

pub(super) fn take_thresholds() -> Vec<(usize, f64)> {
    THRESHOLDS.take()
}

/// The cells that were read since the last call.
pub(super) fn take_reads() -> Vec<usize> {
    READS.take()
}
