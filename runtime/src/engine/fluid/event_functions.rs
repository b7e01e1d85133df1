//! Event functions: the comparisons that read a level, whose zeros end a segment of motion.
//!
//! Two reals count as equal within rounding, so that a level can stop *at* a threshold. While a
//! segment is explored, each comparison gives the answer that it gave at the start, and notes how
//! far it is from giving another. Over a whole step, it notes whether it may have given another and
//! changed back.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Taylor;
use super::crossing::{Boundary, Kind};
use crate::engine::{Outcome, checked};
use crate::interface::fault::{Cause, Fault, Quantity};
use crate::interface::reuse::clone_in_place;
use crate::interface::spec::Site;

/// Reals that differ by this share of the larger are equal.
pub(super) const TOLERANCE: f64 = 1e-12;

/// Just past a threshold of 0.
pub(super) const TINY: f64 = 1e-300;

/// A rate or flow that is below 0 by this share of the levels is 0: its level is at a threshold.
const FORGIVEN: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

impl Comparison {
    #[inline]
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterEqual => order.is_ge(),
        }
    }
}

#[derive(Debug, Default)]
struct Reel {
    /// The answers at the start of the segment.
    answers: Vec<i64>,
    is_replaying: bool,
    played: usize,
    is_in_measures: bool,
    boundaries: Vec<Boundary>,
    scale: f64,
    /// The levels all along a step.
    paths: Vec<Taylor>,
    may_hide_crossing: bool,
}

clone_in_place!(Reel: answers, is_replaying, played, is_in_measures, boundaries, scale, paths, may_hide_crossing);

impl Reel {
    fn hold(&mut self, answer: i64) -> i64 {
        if !self.is_replaying {
            self.answers.push(answer);
        }
        self.played += 1;
        self.answers.get(self.played - 1).copied().unwrap_or(answer)
    }

    fn boundary(&mut self, distance: f64, slack: f64, is_passed: bool, site: Site) {
        let kind = if self.is_in_measures { Kind::Measure(site) } else { Kind::Activity(site) };
        self.boundaries.push(Boundary { distance, slack, is_passed, kind });
    }
}

/// Behind a lock only because predicates take `&self`; each run has its own.
#[derive(Debug, Default)]
pub struct EventFunctions {
    is_running: AtomicBool,
    /// Until the reel is first locked, it is empty, and a copy need not lock it.
    is_used: AtomicBool,
    reel: Mutex<Reel>,
}

impl Clone for EventFunctions {
    fn clone(&self) -> EventFunctions {
        let mut copy = EventFunctions::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &EventFunctions) {
        *self.is_running.get_mut() = false;
        if *self.is_used.get_mut() || source.is_used.load(Relaxed) {
            self.reel().clone_from(&source.reel());
        }
    }
}

impl EventFunctions {
    fn reel(&self) -> MutexGuard<'_, Reel> {
        self.is_used.store(true, Relaxed);
        self.reel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn running(&self) -> Option<MutexGuard<'_, Reel>> {
        self.is_running.load(Relaxed).then(|| self.reel())
    }

    /// The next pass records new answers.
    pub(super) fn rewind(&self, levels: &[f64]) {
        let mut reel = self.reel();
        reel.answers.clear();
        reel.is_replaying = false;
        reel.scale = levels.iter().copied().fold(reel.scale, f64::max);
    }

    /// Runs `pass`, and puts the boundaries that it meets into `boundaries`.
    pub(super) fn play(
        &self,
        boundaries: &mut Vec<Boundary>,
        pass: impl FnOnce() -> Outcome,
    ) -> Outcome {
        self.is_running.store(true, Relaxed);
        let outcome = pass();
        self.is_running.store(false, Relaxed);
        let mut reel = self.reel();
        boundaries.clear();
        std::mem::swap(boundaries, &mut reel.boundaries);
        (reel.is_replaying, reel.played, reel.is_in_measures) = (true, 0, false);
        outcome
    }

    /// Runs `pass` over a step, and tells whether the step's end shows every crossing in it.
    pub(super) fn play_over(&self, paths: &[Taylor], pass: impl FnOnce() -> Outcome) -> bool {
        paths.clone_into(&mut self.reel().paths);
        let outcome = pass();
        let mut reel = self.reel();
        reel.played = 0;
        !std::mem::take(&mut reel.may_hide_crossing) && outcome.is_ok()
    }

    pub(super) fn blame(&self, cause: Cause, boundaries: &[Boundary]) -> Fault {
        let mut sites =
            boundaries.iter().filter_map(|boundary| Some((boundary.kind.site()?, boundary)));
        let site = sites
            .clone()
            .find(|(_, boundary)| boundary.is_passed)
            .or_else(|| sites.find(|(_, boundary)| !boundary.is_far()));
        site.map_or(Fault::without_site(cause.clone()), |(site, _)| Fault::new(cause, site))
    }

    /// What follows is read by measures alone.
    pub fn enter_measures(&self) {
        self.reel().is_in_measures = true;
    }

    #[inline]
    pub fn compare(&self, comparison: Comparison, a: f64, b: f64, site: Site) -> bool {
        let (gap, band) = (a - b, (TOLERANCE * a.abs().max(b.abs())).min(f64::MAX));
        let order = if a == b || gap.abs() <= band { Ordering::Equal } else { gap.total_cmp(&0.0) };
        let Some(mut reel) = self.running() else { return comparison.holds(order) };
        let held = reel.hold(order as i64).cmp(&0);
        let answer = comparison.holds(held);
        for (side, sign) in [(Ordering::Greater, 1.0), (Ordering::Less, -1.0)] {
            let stops_at_equal =
                held == side.reverse() && comparison.holds(Ordering::Equal) != answer;
            if stops_at_equal {
                reel.boundary(-sign * gap, band / 2.0, order != held, site);
            } else if held != side && comparison.holds(side) != answer {
                reel.boundary(2.0 * band + TINY - sign * gap, band + TINY, order == side, site);
            }
        }
        answer
    }

    pub fn floor(&self, value: f64, site: Site) -> Outcome<i64> {
        let band = TOLERANCE * value.abs();
        let whole = checked::floor(value + band, site)?;
        let Some(mut reel) = self.running() else { return Ok(whole) };
        let held = reel.hold(whole);
        reel.boundary(held as f64 + 1.0 - value, band / 2.0, whole > held, site);
        reel.boundary(value - held as f64 + 2.0 * band + TINY, band + TINY, whole < held, site);
        Ok(held)
    }

    pub fn ceil(&self, value: f64, site: Site) -> Outcome<i64> {
        checked::neg(self.floor(-value, site)?, site)
    }

    pub fn round(&self, value: f64, site: Site) -> Outcome<i64> {
        if self.compare(Comparison::Less, value, 0.0, site) {
            self.ceil(value - 0.5, site)
        } else {
            self.floor(value + 0.5, site)
        }
    }

    /// Checks a rate, flow or weight that varies. Turning negative within a segment is a crossing,
    /// after which the fault is raised if it still applies.
    pub fn magnitude(&self, value: f64, quantity: Quantity, site: Site) -> Outcome<f64> {
        if value > 0.0 && !self.is_running.load(Relaxed) {
            return checked::magnitude(value, quantity, site);
        }
        let mut reel = self.reel();
        let slack = FORGIVEN * reel.scale.max(1.0);
        if self.is_running.load(Relaxed) {
            reel.boundary(value + 2.0 * slack, slack, value < -slack, site);
            if reel.is_replaying && value.is_finite() {
                return Ok(value);
            }
        }
        checked::magnitude(if (-slack..0.0).contains(&value) { 0.0 } else { value }, quantity, site)
    }
}

/// The same operations all along a step. Each gives the answer that it gave at the start.
#[doc(hidden)]
impl EventFunctions {
    pub fn path(&self, level: usize) -> Taylor {
        self.reel().paths[level]
    }

    pub fn compare_over(&self, comparison: Comparison, a: Taylor, b: Taylor) -> bool {
        let mut reel = self.reel();
        let held = reel.hold(0).cmp(&0);
        let answer = comparison.holds(held);
        let (gap, band) = (a - b, (TOLERANCE * a.least().max(b.least())).min(f64::MAX));
        for (side, distance) in [(Ordering::Greater, -gap), (Ordering::Less, gap)] {
            if held == side.reverse() && comparison.holds(Ordering::Equal) != answer {
                reel.may_hide_crossing |= !distance.cannot_dip(band.next_up());
            } else if held != side && comparison.holds(side) != answer {
                reel.may_hide_crossing |= !distance.cannot_dip(-band);
            }
        }
        answer
    }

    pub fn floor_over(&self, value: Taylor) -> i64 {
        let mut reel = self.reel();
        let held = reel.hold(0);
        let stays = |end: f64| (end + TOLERANCE * end.abs()).floor() == held as f64;
        reel.may_hide_crossing |= !(stays(value.low) && stays(value.high) || value.is_monotone());
        held
    }

    pub fn ceil_over(&self, value: Taylor) -> i64 {
        self.floor_over(-value).wrapping_neg()
    }

    pub fn round_over(&self, value: Taylor) -> i64 {
        if self.compare_over(Comparison::Less, value, 0.0.into()) {
            self.ceil_over(value - 0.5.into())
        } else {
            self.floor_over(value + 0.5.into())
        }
    }

    pub fn magnitude_over(&self, value: Taylor) -> Taylor {
        if value.low < 0.0 {
            let mut reel = self.reel();
            reel.may_hide_crossing |= !value.cannot_dip(-FORGIVEN * reel.scale.max(1.0));
        }
        value
    }
}
