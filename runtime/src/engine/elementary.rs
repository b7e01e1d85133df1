//! The exponential and the logarithm for drawing delays. They have no tables and no branches that
//! depend on chance, so they are quicker than `libm`, and vector units can follow them.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

const SHIFTED: f64 = (1_u64 << 52) as f64;

/// Minus the logarithm of a positive, normal number.
#[inline(always)]
pub fn minus_log(x: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    let root_half = FRAC_1_SQRT_2.to_bits();
    // The number is m * 2^e, with m within a factor of the root of 2 from 1.
    let number = x.to_bits() + (1.0_f64.to_bits() - root_half);
    let minus_e = (SHIFTED + 1023.0) - f64::from_bits(SHIFTED.to_bits() | number >> 52);
    let m = f64::from_bits((number & MANTISSA) + root_half);
    // log(m) = 2 atanh(s), whose series is summed in two halves that do not wait for each other.
    let s = (m - 1.0) / (m + 1.0);
    let (s2, s4) = (s * s, (s * s) * (s * s));
    let even = 2.0 + s4 * (2.0 / 5.0 + s4 * (2.0 / 9.0 + s4 * (2.0 / 13.0 + s4 * (2.0 / 17.0))));
    let odd = 2.0 / 3.0 + s4 * (2.0 / 7.0 + s4 * (2.0 / 11.0 + s4 * (2.0 / 15.0)));
    minus_e * LN_2 - s * (even + s2 * odd)
}

#[inline]
pub fn exp(x: f64) -> f64 {
    /// The first part has so few bits that its multiples are exact.
    const LN_2_PARTS: [f64; 2] = [0.693_145_751_953_125, 1.428_606_820_309_417_3e-6];
    if x.is_nan() || x.abs() > 700.0 {
        return libm::exp(x);
    }
    // x = k log(2) + r. Adding rounds k to an integer, and leaves it in the last bits.
    let shifted = x * LOG2_E + (1.5 * SHIFTED + 1023.0);
    let k = shifted - (1.5 * SHIFTED + 1023.0);
    let r = (x - k * LN_2_PARTS[0]) - k * LN_2_PARTS[1];
    let (r2, r4) = (r * r, (r * r) * (r * r));
    // Four terms of the series, from the power `n` on, whose factorial is given.
    let four = |n: f64, factorial: f64| {
        let [a, b, c, d] = [1.0, n + 1.0, (n + 1.0) * (n + 2.0), (n + 1.0) * (n + 2.0) * (n + 3.0)]
            .map(|more| 1.0 / (factorial * more));
        (a + b * r) + r2 * (c + d * r)
    };
    let series = 1.0 + r * (four(1.0, 1.0) + r4 * (four(5.0, 120.0) + r4 * four(9.0, 362_880.0)));
    series * f64::from_bits(shifted.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::random::streams;

    #[test]
    fn both_agree_with_the_library_to_rounding() {
        let [mut stream, _] = streams(6);
        let mut next = || (stream.unit() - 0.5) * 1500.0 / (1_u64 << stream.below(60)) as f64;
        for x in (0..200_000).map(|_| next()).chain([0.0, 700.0, -700.0]) {
            let power = libm::exp(x);
            assert!(exp(x) == power || (exp(x) - power).abs() <= 7e-16 * power, "exp({x})");
            let exact = -libm::log(power);
            let error = (minus_log(power) - exact).abs();
            assert!(!power.is_normal() || error <= 2e-15 * exact.abs(), "log({power})");
        }
    }
}
