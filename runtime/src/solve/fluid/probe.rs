//! Records how generated code reads fluid levels, so that the solver can find the thresholds.
//!
//! A level that is only compared with thresholds matters only through the interval that it lies in.
//! Any other read makes a result vary with it. Code that bounds such a result finds the ranges of
//! the levels here.

use std::cell::RefCell;
use std::cmp::Ordering;

use crate::engine::{Comparison, Outcome, Taylor};

/// The most ways through the code that one bound follows.
const MOST_BRANCHES: usize = 256;

thread_local! {
    static THRESHOLDS: RefCell<Vec<(usize, f64)>> = const { RefCell::new(Vec::new()) };
    static READS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    static WALK: RefCell<Walk> = RefCell::default();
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

/// As [`compared`], over the level's range.
pub fn compared_over(cell: usize, threshold: Taylor) -> Taylor {
    if threshold.low != threshold.high {
        return read_over(cell);
    }
    THRESHOLDS.with_borrow_mut(|recorded| note(recorded, (cell, threshold.low)));
    WALK.with_borrow(|walk| walk.level(cell))
}

/// As [`read`], over the level's range.
pub fn read_over(cell: usize) -> Taylor {
    READS.with_borrow_mut(|recorded| note(recorded, cell));
    WALK.with_borrow(|walk| walk.level(cell))
}

fn note<T: PartialEq>(recorded: &mut Vec<T>, news: T) {
    if !recorded.contains(&news) {
        recorded.push(news);
    }
}

pub(super) fn take_thresholds() -> Vec<(usize, f64)> {
    THRESHOLDS.take()
}

/// The thresholds that `evaluate` compares with. They stay recorded.
pub(super) fn thresholds_of(evaluate: impl FnOnce()) -> Vec<(usize, f64)> {
    let earlier = THRESHOLDS.take();
    evaluate();
    let own = THRESHOLDS.replace(earlier);
    THRESHOLDS.with_borrow_mut(|recorded| own.iter().for_each(|&news| note(recorded, news)));
    own
}

/// The cells that were read since the last call.
pub(super) fn take_reads() -> Vec<usize> {
    READS.take()
}

/// A depth-first walk over the answers that comparisons and roundings can give within the ranges.
#[derive(Default)]
struct Walk {
    /// Each cell with its range, in the order of the cells.
    levels: Vec<(usize, Taylor)>,
    /// For each open question on this way, the answer that is being tried and the last one to try.
    answers: Vec<(i64, i64)>,
    asked: usize,
}

impl Walk {
    fn level(&self, cell: usize) -> Taylor {
        self.levels[self.levels.partition_point(|level| level.0 < cell)].1
    }

    fn choose(&mut self, first: i64, last: i64) -> i64 {
        if first >= last {
            return first;
        }
        self.asked += 1;
        if self.asked > MOST_BRANCHES {
            // There will be no bound. Answers without a period get out of a loop.
            return if self.asked.count_ones().is_multiple_of(2) { first } else { last };
        }
        if self.asked > self.answers.len() {
            self.answers.push((first, last));
        }
        self.answers[self.asked - 1].0
    }

    /// Turns to the next way, and tells whether there is one.
    fn advance(&mut self) -> bool {
        self.asked = 0;
        while self.answers.pop_if(|(answer, last)| answer == last).is_some() {}
        self.answers.last_mut().map(|open| open.0 += 1).is_some()
    }
}

/// Bounds what `evaluate` gives over these ranges of the levels, on every way through its code.
/// A way that faults may well be impossible, so a fault is for the evaluation at a point to raise.
pub(super) fn enclose(
    levels: impl Iterator<Item = (usize, Taylor)>,
    evaluate: impl Fn() -> Outcome<Taylor>,
) -> Taylor {
    WALK.set(Walk { levels: levels.collect(), ..Walk::default() });
    let mut all: Option<Taylor> = None;
    for _ in 0..MOST_BRANCHES {
        if let Ok(one) = evaluate() {
            let hull = |all: Taylor| Taylor::between(all.low.min(one.low), all.high.max(one.high));
            all = Some(all.map_or(one, hull));
        }
        if WALK.with_borrow(|walk| walk.asked > MOST_BRANCHES) {
            break;
        }
        if !WALK.with_borrow_mut(Walk::advance) {
            return all.unwrap_or_default();
        }
    }
    Taylor::between(f64::NEG_INFINITY, f64::INFINITY)
}

/// Answers the comparisons and roundings of the way that is being followed.
#[doc(hidden)]
pub struct Branches;

impl Branches {
    pub fn compare_over(self, comparison: Comparison, a: Taylor, b: Taylor) -> bool {
        let Taylor { low, high, .. } = a - b;
        let orders = [
            (Ordering::Less, low < 0.0),
            (Ordering::Equal, low <= 0.0 && high >= 0.0),
            (Ordering::Greater, high > 0.0),
        ];
        let may_be = |answer| orders.iter().any(|&(it, may)| may && comparison.holds(it) == answer);
        WALK.with_borrow_mut(|walk| walk.choose((!may_be(false)).into(), may_be(true).into())) == 1
    }

    pub fn floor_over(self, value: Taylor) -> i64 {
        let (first, last) = (value.low.floor() as i64, value.high.floor() as i64);
        // So many answers end in no bound anyway, and the code may trust that none is absurd.
        let (first, last) = match last.abs_diff(first) > MOST_BRANCHES as u64 {
            true => (first.max(0).min(last), i64::MAX),
            false => (first, last),
        };
        WALK.with_borrow_mut(|walk| walk.choose(first, last)).min(value.high as i64)
    }

    pub fn ceil_over(self, value: Taylor) -> i64 {
        self.floor_over(-value).wrapping_neg()
    }

    pub fn round_over(self, value: Taylor) -> i64 {
        if Branches.compare_over(Comparison::Less, value, 0.0.into()) {
            self.ceil_over(value - 0.5.into())
        } else {
            self.floor_over(value + 0.5.into())
        }
    }
}
