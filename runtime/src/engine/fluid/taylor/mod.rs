//! Taylor models: interval arithmetic that keeps track of how values move together.
//!
//! A real is known all along one step, as a polynomial in the time and a bound on the remainder. So
//! a narrow peak shows in the remainder whatever it stands on, and `x - y` is small if the two move
//! alike. A plain interval goes with it, which is the tighter of the two over a long step.

mod functions;
mod polynomial;

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use polynomial::{DEGREE, Polynomial};

/// A few roundings, as a share of the value.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor {
    polynomial: Polynomial,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// What the rounding of the levels does to it, where it does least. No shorter step could
    /// resolve as little as this.
    pub(super) noise: f64,
}

impl From<f64> for Taylor {
    #[inline]
    fn from(value: f64) -> Taylor {
        Taylor { polynomial: Polynomial::constant(value), low: value, high: value, noise: 0.0 }
    }
}

fn extremes<const N: usize>(values: [f64; N]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| {
        (if value < low { value } else { low }, if value > high { value } else { high })
    };
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

impl Taylor {
    /// A level, as a polynomial in a time that goes from -1 to 1.
    pub(super) fn level(terms: [f64; DEGREE + 1]) -> Taylor {
        let polynomial = Polynomial { terms, ..Polynomial::default() };
        let (low, high) = extremes(polynomial.bernstein());
        let level = Taylor { polynomial, low, high, noise: 0.0 };
        Taylor { noise: ROUNDING * level.least(), ..level }
    }

    /// A level that moves evenly from `low` to `high`.
    #[cfg(feature = "solve")]
    pub(crate) fn line(low: f64, high: f64) -> Taylor {
        Taylor {
            low,
            high,
            ..Taylor::level([low.midpoint(high), 0.5 * (high - low), 0.0, 0.0, 0.0])
        }
    }

    /// A real of which only the bounds are known.
    #[cfg(feature = "solve")]
    pub(crate) fn between(low: f64, high: f64) -> Taylor {
        Taylor::new(Polynomial::constant(f64::NAN), (low, high), 0.0)
    }

    /// Lets the polynomial and the interval each tighten the other. A NaN stands for no bound.
    fn new(mut polynomial: Polynomial, (low, high): (f64, f64), noise: f64) -> Taylor {
        if low == high {
            return Taylor {
                noise: if low.is_finite() { noise.max(0.0) } else { 0.0 },
                ..low.into()
            };
        }
        let (mut low, mut high) =
            if low < high { (low, high) } else { (f64::NEG_INFINITY, f64::INFINITY) };
        let margin = polynomial.remainder + ROUNDING * polynomial.size();
        if margin.is_finite() {
            let (least, most) = extremes(polynomial.bernstein());
            low = (least - margin).clamp(low, high);
            high = (most + margin).clamp(low, high);
        }
        let radius = 0.5 * (high - low);
        if !margin.is_finite() || polynomial.remainder > radius {
            polynomial = Polynomial {
                remainder: radius,
                slope_remainder: f64::INFINITY,
                ..Polynomial::constant(if radius.is_finite() { low + radius } else { 0.0 })
            };
        }
        Taylor { polynomial, low, high, noise: if noise.is_nan() { f64::INFINITY } else { noise } }
    }

    /// Its value, if it reads no level.
    #[inline]
    pub fn value(self) -> f64 {
        self.low
    }

    fn is_constant(&self) -> bool {
        self.low == self.high
    }

    /// The least that its absolute value may be.
    pub(super) fn least(&self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// The most by which it differs from a polynomial that the integrator follows without error.
    pub(crate) fn remainder(&self) -> f64 {
        self.polynomial.remainder
    }

    /// Whether it never turns, but for rounding. Its ends then show all that it crosses.
    pub(super) fn is_monotone(&self) -> bool {
        let [a, b, c, d, e] = self.polynomial.bernstein();
        let (least, most) = extremes([b - a, c - b, d - c, e - d]);
        let is_exact = self.remainder() <= self.noise;
        let doubt = if is_exact { 0.0 } else { 0.5 * self.polynomial.slope_remainder };
        let rounding = self.noise + ROUNDING * self.polynomial.size();
        self.high - self.low <= 2.0 * self.noise || least.max(-most) + rounding >= doubt
    }

    /// Whether it cannot go below `limit` and come back.
    pub(super) fn cannot_dip(&self, limit: f64) -> bool {
        self.low >= limit || self.is_monotone()
    }
}

impl Neg for Taylor {
    type Output = Taylor;

    #[inline]
    fn neg(self) -> Taylor {
        Taylor {
            polynomial: self.polynomial.scaled(-1.0),
            low: -self.high,
            high: -self.low,
            ..self
        }
    }
}

impl Add for Taylor {
    type Output = Taylor;

    fn add(self, other: Taylor) -> Taylor {
        let (low, high) = (self.low + other.low, self.high + other.high);
        let noise = self.noise + other.noise + f64::EPSILON * self.least().max(other.least());
        let polynomial = self.polynomial.plus(&other.polynomial);
        if (self.is_constant() || other.is_constant()) && low < high {
            return Taylor { polynomial, low, high, noise };
        }
        Taylor::new(polynomial, (low, high), noise)
    }
}

impl Sub for Taylor {
    type Output = Taylor;

    #[inline]
    fn sub(self, other: Taylor) -> Taylor {
        self + -other
    }
}

impl Mul for Taylor {
    type Output = Taylor;

    fn mul(self, other: Taylor) -> Taylor {
        let noise = self.noise * (other.least() + other.noise) + other.noise * self.least();
        if other.is_constant() {
            return Taylor { noise, ..self * other.low };
        } else if self.is_constant() {
            return Taylor { noise, ..other * self.low };
        }
        let (a, b) = (&self, &other);
        let range = extremes([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]);
        Taylor::new(a.polynomial.times(&b.polynomial), range, noise)
    }
}

impl Mul<f64> for Taylor {
    type Output = Taylor;

    #[inline]
    fn mul(self, by: f64) -> Taylor {
        self.scaled(by, self.low * by, self.high * by)
    }
}

impl Div for Taylor {
    type Output = Taylor;

    fn div(self, other: Taylor) -> Taylor {
        if other.is_constant() && other.low != 0.0 {
            return self.scaled(1.0 / other.low, self.low / other.low, self.high / other.low);
        }
        self * other.reciprocal()
    }
}

impl Taylor {
    /// `one` and `other` are what becomes of its bounds.
    #[inline]
    fn scaled(self, by: f64, one: f64, other: f64) -> Taylor {
        let (polynomial, noise) = (self.polynomial.scaled(by), self.noise * by.abs());
        let (low, high) = if by < 0.0 { (other, one) } else { (one, other) };
        match () {
            () if by == 0.0 => 0.0.into(),
            () if low < high && (high - low).is_finite() => Taylor { polynomial, low, high, noise },
            () => Taylor::new(polynomial, (low, high), noise),
        }
    }
}

impl AddAssign for Taylor {
    #[inline]
    fn add_assign(&mut self, other: Taylor) {
        *self = if self.low == 0.0 && self.high == 0.0 && self.noise == 0.0 {
            other
        } else {
            *self + other
        };
    }
}

impl SubAssign for Taylor {
    #[inline]
    fn sub_assign(&mut self, other: Taylor) {
        *self += -other;
    }
}
