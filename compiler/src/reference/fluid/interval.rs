//! Interval arithmetic. Rounding is to nearest, which the slack of a comparison covers.

use std::f64::consts::TAU;
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
    pub const WHOLE: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Nothing is known of one that has a NaN for a bound.
    pub fn new(low: f64, high: f64) -> Interval {
        if low <= high { Interval { low, high } } else { Interval::WHOLE }
    }

    pub fn point(value: f64) -> Interval {
        Interval::new(value, value)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn contains(self, other: Interval) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn within(self, other: Interval) -> Interval {
        let [low, high] = [self.low, self.high].map(|end| end.clamp(other.low, other.high));
        Interval { low, high }
    }

    pub fn exp(self) -> Interval {
        Interval::new(libm::exp(self.low), libm::exp(self.high))
    }

    /// Of the part that is not negative. The rest faults when a level gets there.
    pub fn log(self) -> Interval {
        Interval::new(libm::log(self.low.max(0.0)), libm::log(self.high.max(0.0)))
    }

    /// `wave` is the sine or the cosine, which has a crest at `crest`.
    pub fn wave(self, wave: fn(f64) -> f64, crest: f64) -> Interval {
        let passes = |at: f64| ((self.low - at) / TAU).floor() != ((self.high - at) / TAU).floor();
        let (first, last) = (wave(self.low), wave(self.high));
        Interval::new(
            if passes(crest + 0.5 * TAU) { -1.0 } else { first.min(last) },
            if passes(crest) { 1.0 } else { first.max(last) },
        )
    }

    pub fn square(self) -> Interval {
        let (least, most) = (self.low.max(-self.high).max(0.0), self.high.max(-self.low));
        Interval::new(least * least, most * most)
    }

    fn spanning(corners: [f64; 4]) -> Interval {
        let [a, b, c, d] = corners;
        if a.is_nan() || b.is_nan() || c.is_nan() || d.is_nan() {
            return Interval::WHOLE;
        }
        Interval { low: a.min(b).min(c.min(d)), high: a.max(b).max(c.max(d)) }
    }
}

impl Add for Interval {
    type Output = Interval;

    fn add(self, other: Interval) -> Interval {
        Interval::new(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Interval;

    fn sub(self, other: Interval) -> Interval {
        Interval::new(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Interval;

    fn mul(self, other: Interval) -> Interval {
        let (a, b) = (self, other);
        if a == Interval::ZERO || b == Interval::ZERO {
            return Interval::ZERO;
        }
        Interval::spanning([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high])
    }
}

impl Div for Interval {
    type Output = Interval;

    fn div(self, other: Interval) -> Interval {
        if other.low < 0.0 && other.high >= 0.0 {
            return Interval::WHOLE;
        }
        // Adding 0 turns -0 into 0.
        self * Interval::new(1.0 / (other.high + 0.0), 1.0 / (other.low + 0.0))
    }
}
