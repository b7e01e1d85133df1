//! Densities that are sums of fixed delays and of terms `x^k * exp(-r * x)` on intervals.

use crate::interface::fault::Cause;

/// `[weight, power, rate, from, to]` is `weight * x^power / power! * exp(-rate * x)` from `from` to
/// `to`. With the power [`FIXED`], it is the delay `from` with the probability `weight`.
pub type Term = [f64; 5];

pub const FIXED: f64 = -1.0;
/// The `to` of a term without an end.
pub const UNBOUNDED: f64 = f64::MAX;

/// Coefficients such as 1/3 are written rounded.
const TOLERANCE: f64 = 1e-6;
const HIGHEST_POWER: f64 = 1000.0;

/// Whether this is the area of a density.
pub fn is_whole(area: f64) -> bool {
    (area - 1.0).abs() <= TOLERANCE
}

pub fn area(term: &Term) -> f64 {
    area_up_to(term, UNBOUNDED)
}

fn area_up_to(&[weight, power, rate, from, to]: &Term, x: f64) -> f64 {
    let to = to.min(x);
    if power == FIXED {
        return if x >= from { weight } else { 0.0 };
    }
    if to <= from || weight == 0.0 {
        return 0.0;
    }
    let whole = || libm::pow(rate, -(power + 1.0));
    let head = |x: f64| match rate * x {
        far if far > power + 1.0 => whole() * (1.0 - tail(power, far)),
        _ => series(power, rate, x),
    };
    // Far out, a difference of heads would be all rounding.
    if rate * from > power + 1.0 {
        weight * whole() * (tail(power, rate * from) - tail(power, rate * to))
    } else {
        weight * (head(to) - head(from))
    }
}

/// The probability of at most `count` events of a Poisson law whose mean is above that.
fn tail(count: f64, mean: f64) -> f64 {
    if mean > 1e6 {
        return 0.0;
    }
    let last = libm::exp(count * libm::log(mean) - mean - libm::lgamma(count + 1.0));
    let earlier = (1..=count as u32).rev().scan(last, |term, events| {
        *term *= f64::from(events) / mean;
        Some(*term)
    });
    last + earlier.sum::<f64>()
}

/// The integral from 0 to `x` for the weight 1, as a sum of positive terms.
fn series(power: f64, rate: f64, x: f64) -> f64 {
    let z = rate * x;
    if z < -700.0 {
        return f64::INFINITY;
    }
    let (mut sum, mut term, mut n) = (0.0, 1.0, 0.0);
    while term > sum * f64::EPSILON {
        sum += term;
        n += 1.0;
        term *= if z >= 0.0 { z } else { -z * (power + n) / n } / (power + 1.0 + n);
    }
    sum * libm::exp((power + 1.0) * libm::log(x) - z.max(0.0) - libm::lgamma(power + 2.0))
}

fn wrong(name: &'static str, value: f64, must_be: &'static str) -> Cause {
    Cause::Argument { name, value, must_be }
}

/// A delay from terms laid end to end, and from `unit`, which is uniform between 0 and 1.
pub fn draw(arguments: &[f64], unit: f64) -> Result<f64, Cause> {
    let (terms, _) = arguments.as_chunks::<5>();
    for &[weight, power, _, from, _] in terms {
        if !(from >= 0.0 && from.is_finite()) {
            return Err(wrong("min", from, "finite and not negative"));
        }
        if power == FIXED && weight < 0.0 {
            return Err(wrong("weight", weight, "not negative for a fixed delay"));
        }
        if power.fract() != 0.0 || !(FIXED..HIGHEST_POWER).contains(&power) {
            return Err(wrong("stages", power + 1.0, "a whole number from 1 to 1000"));
        }
    }
    let total: f64 = terms.iter().map(area).sum();
    if !is_whole(total) {
        return Err(wrong("area", total, "1 for a mixture"));
    }
    let mut wanted = unit * total;
    if terms.iter().all(|term| term[0] >= 0.0) {
        for term in terms {
            match (area(term), *term) {
                (area, _) if wanted >= area => wanted -= area,
                (_, [_, FIXED, _, delay, _]) => return Ok(delay),
                (area, [_, 0.0, 0.0, from, to]) => return Ok(from + (to - from) * (wanted / area)),
                (area, [_, 0.0, rate, from, to]) => {
                    let share = wanted / area * libm::expm1(-rate * (to - from));
                    return Ok(to.min(from - libm::log1p(share) / rate));
                }
                (area, _) => return invert(std::slice::from_ref(term), wanted, area),
            }
        }
    }
    invert(terms, unit * total, total)
}

/// The least delay with more than `wanted` of the area at or below it. Halving a range of bit
/// patterns ends on it exactly, which a fixed delay needs.
fn invert(terms: &[Term], wanted: f64, total: f64) -> Result<f64, Cause> {
    let wanted = wanted.min(total.next_down());
    let (mut low, mut high) = ((0, 0.0), (UNBOUNDED.to_bits(), total));
    while low.0 < high.0 {
        let middle = low.0 + (high.0 - low.0) / 2;
        let x = f64::from_bits(middle);
        let below: f64 = terms.iter().map(|term| area_up_to(term, x)).sum();
        if !(low.1 - TOLERANCE..=high.1 + TOLERANCE).contains(&below) {
            return Err(wrong("density", (below - low.1).min(high.1 - below), "nowhere negative"));
        }
        if below > wanted { high = (middle, below) } else { low = (middle + 1, below) }
    }
    Ok(f64::from_bits(high.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(terms: &[Term]) -> f64 {
        const POINTS: u32 = 2000;
        let quantile = |at| draw(terms.as_flattened(), (f64::from(at) + 0.5) / f64::from(POINTS));
        (0..POINTS).map(|at| quantile(at).unwrap()).sum::<f64>() / f64::from(POINTS)
    }

    #[test]
    fn draws_have_the_mean_of_their_density() {
        let e = libm::exp;
        let cases: [(&[Term], f64); 6] = [
            (&[[0.3, FIXED, 0.0, 3.0, 3.0], [0.35, 0.0, 0.0, 4.0, 6.0]], 4.4),
            // Erlang with 3 stages of rate 2.
            (&[[8.0, 2.0, 2.0, 0.0, UNBOUNDED]], 1.5),
            // The sum of exponential delays of rates 1 and 2.
            (&[[2.0, 0.0, 1.0, 0.0, UNBOUNDED], [-2.0, 0.0, 2.0, 0.0, UNBOUNDED]], 1.5),
            // The lesser of an exponential delay and 1.
            (&[[1.0, 0.0, 1.0, 0.0, 1.0], [e(-1.0), FIXED, 0.0, 1.0, 1.0]], 1.0 - e(-1.0)),
            // An exponential delay after a wait of 50.
            (&[[e(50.0), 0.0, 1.0, 50.0, UNBOUNDED]], 51.0),
            // x * exp(x) has the area 1 up to 1.
            (&[[1.0, 1.0, -1.0, 0.0, 1.0]], e(1.0) - 2.0),
        ];
        for (terms, expected) in cases {
            assert!((mean(terms) - expected).abs() < 5e-4, "{terms:?}: {}", mean(terms));
        }
    }

    #[test]
    fn what_is_no_density_is_refused() {
        assert!(draw(&[0.9, FIXED, 0.0, 1.0, 1.0], 0.5).is_err());
        assert!(draw(&[1.0, 0.0, 0.0, 0.0, UNBOUNDED], 0.5).is_err());
        assert!(draw(&[2.0, 0.0, 0.0, 0.0, 1.0, -1.0, 0.0, 0.0, 1.0, 2.0], 0.5).is_err());
    }
}
