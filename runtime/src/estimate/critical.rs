//! Critical values of the normal, t and F distributions.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

/// More degrees of freedom than this count as this many, which errs on the wide side.
const MOST_DEGREES: f64 = 500.0;

/// The size that a normal variate exceeds, on either side, with probability `alpha`.
pub fn normal(alpha: f64) -> f64 {
    remembered(0, alpha, || solve(40.0, |z| libm::erfc(z / SQRT_2) > alpha))
}

/// The size that a t variate exceeds, on either side, with probability `alpha`.
pub fn student(degrees: f64, alpha: f64) -> f64 {
    if degrees.is_nan() || degrees < 0.999 {
        return f64::INFINITY;
    }
    let degrees = (degrees + 0.001).min(MOST_DEGREES) as u32;
    remembered(degrees, alpha, || {
        let angle = solve(FRAC_PI_2, |angle| 1.0 - within(degrees, angle) > alpha);
        libm::sqrt(f64::from(degrees)) * libm::tan(angle)
    })
}

/// A ratio of two variance estimates as a normal score, by the cube-root approximation.
pub fn ratio_score(ratio: f64, upper_degrees: f64, lower_degrees: f64) -> f64 {
    let (a, b) = (2.0 / (9.0 * upper_degrees), 2.0 / (9.0 * lower_degrees));
    let root = libm::cbrt(ratio.min(1e30));
    ((1.0 - b) * root - (1.0 - a)) / libm::sqrt(a + b * root * root)
}

/// The probability that a t variate lies within `sqrt(degrees) * tan(angle)` of zero.
fn within(degrees: u32, angle: f64) -> f64 {
    let (sin, cos) = libm::sincos(angle);
    let odd = degrees % 2;
    let mut term = if odd == 1 { cos } else { 1.0 };
    let mut sum = 0.0;
    for power in (odd..degrees.saturating_sub(1)).step_by(2) {
        sum += term;
        term *= cos * cos * f64::from(power + 1) / f64::from(power + 2);
    }
    if odd == 1 { FRAC_2_PI * (angle + sin * sum) } else { sin * sum }
}

fn solve(mut high: f64, too_low: impl Fn(f64) -> bool) -> f64 {
    let mut low = 0.0;
    for _ in 0..48 {
        let middle = (low + high) / 2.0;
        *(if too_low(middle) { &mut low } else { &mut high }) = middle;
    }
    high
}

fn remembered(degrees: u32, alpha: f64, compute: impl FnOnce() -> f64) -> f64 {
    thread_local! {
        static KNOWN: RefCell<BTreeMap<(u32, u64), f64>> = const { RefCell::new(BTreeMap::new()) };
    }
    KNOWN.with_borrow_mut(|known| *known.entry((degrees, alpha.to_bits())).or_insert_with(compute))
}

/// The greatest probability of something that so many independent trials can all have missed.
pub fn unseen(trials: f64, alpha: f64) -> f64 {
    -libm::expm1(libm::log(alpha / 2.0) / trials)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_match_the_printed_tables() {
        let table = [(1, 0.05, 12.7062), (2, 0.05, 4.3027), (7, 0.01, 3.4995), (30, 0.001, 3.6460)];
        for (degrees, alpha, printed) in table {
            assert!((student(f64::from(degrees), alpha) - printed).abs() < 1e-4, "{degrees}");
        }
        assert!((normal(0.05) - 1.959_964).abs() < 1e-6);
        assert!((ratio_score(2.1646, 10.0, 30.0) - 1.645).abs() < 0.01);
    }
}
