//! The distribution that a clock was drawn from, as a hazard function.
//!
//! Splitting needs it twice: a copy of a run draws each clock again, given its age, and an unlikely
//! completion is made at its hazard rate.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, TAU};

use libm::{erfc, exp, expm1, lgamma, log, log1p, pow, sqrt};

use super::distribution::Distribution::{self, *};

/// Iterations end at this relative change, or after this many.
const TOLERANCE: f64 = 1e-13;
const MOST_ITERATIONS: usize = 100_000;

/// Beyond this many standard deviations `erfc` underflows, and its asymptotic series is exact.
const FAR_TAIL: f64 = 35.0;

#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub distribution: Distribution,
    /// In the order of the distribution's row, and then zeros.
    pub arguments: [f64; 3],
}

impl Law {
    /// Stands for any delay that must be kept as it was drawn.
    pub const UNKNOWN: Law = Law { distribution: Mixture, arguments: [0.0; 3] };

    pub fn exponential(rate: f64) -> Law {
        let law = Law { distribution: Weibull, arguments: [1.0, 1.0 / rate, 0.0] };
        if rate > 0.0 { law } else { Law::UNKNOWN }
    }

    /// The other methods need this.
    pub fn has_hazard(&self) -> bool {
        let [a, b, c] = self.arguments;
        match self.distribution {
            Uniform => a < b,
            Triangular => a < c,
            LogNormal | Normal => b > 0.0 && (a / b).is_finite(),
            Erlang | Gamma | Weibull | Pareto | HyperExponential => true,
            Deterministic | Beta | Geometric | Mixture | Empirical(()) => false,
        }
    }

    /// Minus the logarithm of the probability that the delay is longer than `x`.
    pub fn cumulative_hazard(&self, x: f64) -> f64 {
        let [a, b, c] = self.arguments;
        match self.distribution {
            Uniform => -log1p(-((x - a) / (b - a)).clamp(0.0, 1.0)),
            Triangular if x <= a => 0.0,
            Triangular if x <= b => -log1p(-(x - a) / (c - a) * (x - a) / (b - a)),
            Triangular => {
                -log((c - x).max(0.0) / (c - a) * (c - x) / (c - b).max(f64::MIN_POSITIVE))
            }
            Erlang => gamma_tail(a, x * b),
            Gamma => gamma_tail(a, x / b),
            Weibull => power(x / b, a),
            LogNormal => normal_tail((log(x) - a) / b),
            Normal => normal_tail((x - a) / b) - normal_tail(-a / b),
            Pareto => a * log(x / b).max(0.0),
            HyperExponential => {
                let (first, second) = (log(a) - b * x, log1p(-a) - c * x);
                (-first.max(second) - log1p(exp(-(first - second).abs()))).max(0.0)
            }
            Deterministic | Beta | Geometric | Mixture | Empirical(()) => 0.0,
        }
    }

    /// The rate at which a clock of age `x` runs out.
    pub fn hazard(&self, x: f64) -> f64 {
        let [a, b, c] = self.arguments;
        let gamma = |rate: f64| {
            let y = x * rate;
            rate * exp((a - 1.0) * log(y) - y - lgamma(a) + gamma_tail(a, y))
        };
        let rate = match self.distribution {
            Uniform if x >= a => 1.0 / (b - x),
            Triangular if x >= b => 2.0 / (c - x),
            Triangular if x >= a => 2.0 * (x - a) / ((c - a) * (b - a) - (x - a) * (x - a)),
            Erlang => gamma(b),
            Gamma => gamma(1.0 / b),
            Weibull => a / b * power(x / b, a - 1.0),
            LogNormal => normal_hazard((log(x) - a) / b) / (b * x),
            Normal => normal_hazard((x - a) / b) / b,
            Pareto if x >= b => a / x,
            HyperExponential => {
                let first = exp(log(a) - b * x + self.cumulative_hazard(x)).min(1.0);
                first * b + (1.0 - first) * c
            }
            Uniform | Triangular | Pareto => 0.0,
            Deterministic | Beta | Geometric | Mixture | Empirical(()) => 0.0,
        };
        // An end of the support is a single instant, which counts for nothing.
        if rate.is_finite() { rate.max(0.0) } else { 0.0 }
    }

    /// The age at which the cumulative hazard reaches `target`, which is above 0.
    pub fn age_at(&self, target: f64) -> f64 {
        let [a, b, c] = self.arguments;
        match self.distribution {
            Uniform => a - (b - a) * expm1(-target),
            Triangular => match (-expm1(-target) * (c - a), exp(-target) * (c - a)) {
                (before, _) if before < b - a => a + sqrt(before * (b - a)),
                (_, after) => c - sqrt(after * (c - b)),
            },
            Erlang => self.search(target, a / b),
            Gamma => self.search(target, a * b),
            Weibull => b * power(target, 1.0 / a),
            LogNormal => exp(a + b * normal_quantile(target)),
            Normal => a + b * normal_quantile(target + normal_tail(-a / b)),
            Pareto => b * exp(target / a),
            HyperExponential => self.search(target, target / b.max(c)),
            Deterministic | Beta | Geometric | Mixture | Empirical(()) => f64::INFINITY,
        }
    }

    /// Newton's method, kept within a bracket.
    fn search(&self, target: f64, mut x: f64) -> f64 {
        let (mut low, mut high) = (0.0, f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let excess = self.cumulative_hazard(x) - target;
            *(if excess < 0.0 { &mut low } else { &mut high }) = x;
            let next = match x - excess / self.hazard(x) {
                next if next >= low && next <= high.min(16.0 * x) && next > 0.0 => next,
                _ => ((low + high) / 2.0).min(16.0 * x),
            };
            if (next - x).abs() <= 1e3 * TOLERANCE * x {
                return next;
            }
            x = next;
        }
        x
    }
}

/// `pow` is slow, and most shapes are 1 or 2.
fn power(x: f64, exponent: f64) -> f64 {
    match exponent {
        0.0 => 1.0,
        0.5 => sqrt(x),
        1.0 => x,
        2.0 => x * x,
        _ => pow(x, exponent),
    }
}

/// The cumulative hazard of the standard normal distribution.
fn normal_tail(z: f64) -> f64 {
    match z {
        ..0.0 => -log1p(-0.5 * erfc(-z * FRAC_1_SQRT_2)),
        ..FAR_TAIL => -log(0.5 * erfc(z * FRAC_1_SQRT_2)),
        _ => {
            let inverse = 1.0 / (z * z);
            let series = -inverse * (1.0 - 3.0 * inverse * (1.0 - 5.0 * inverse));
            0.5 * z * z + log(z * sqrt(TAU)) - log1p(series)
        }
    }
}

fn normal_hazard(z: f64) -> f64 {
    exp(normal_tail(z) - 0.5 * z * z) / sqrt(TAU)
}

/// The inverse of [`normal_tail`]. That is convex, so Newton's method falls to it from above.
fn normal_quantile(tail: f64) -> f64 {
    let (sign, tail) = if tail < LN_2 { (-1.0, -log(-expm1(-tail))) } else { (1.0, tail) };
    let mut z = sqrt(2.0 * tail);
    loop {
        let here = normal_tail(z);
        let step = (here - tail) * sqrt(TAU) * exp(0.5 * z * z - here);
        z -= step;
        if step.is_nan() || step <= 1e-7 * (1.0 + z) {
            return sign * z;
        }
    }
}

/// The cumulative hazard of the gamma distribution with scale 1: by its series before the mean, and
/// by Lentz's method on its continued fraction beyond.
fn gamma_tail(shape: f64, x: f64) -> f64 {
    if x <= 0.0 {
        return 0.0;
    }
    let log_factor = shape * log(x) - x - lgamma(shape);
    let counts = (1..MOST_ITERATIONS).map(|n| n as f64);
    if x < shape + 1.0 {
        let (mut term, mut sum) = (1.0 / shape, 1.0 / shape);
        for n in counts {
            term *= x / (shape + n);
            sum += term;
            if term < TOLERANCE * sum {
                break;
            }
        }
        return -log1p(-(sum * exp(log_factor)).min(1.0));
    }
    let mut denominator = x + 1.0 - shape;
    let (mut up, mut down, mut fraction) = (f64::MAX, 1.0 / denominator, 1.0 / denominator);
    for n in counts {
        let numerator = n * (shape - n);
        denominator += 2.0;
        (up, down) = (denominator + numerator / up, 1.0 / (denominator + numerator * down));
        fraction *= up * down;
        if (up * down - 1.0).abs() < TOLERANCE {
            break;
        }
    }
    -log_factor - log(fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each law, with an age and the probability of outliving it, worked out by hand or from tables.
    const KNOWN: [(Distribution, [f64; 3], f64, f64); 12] = [
        (Uniform, [1.0, 5.0, 0.0], 2.0, 0.75),
        (Triangular, [1.0, 2.0, 5.0], 1.5, 0.9375),
        (Triangular, [1.0, 2.0, 5.0], 4.0, 1.0 / 12.0),
        (Erlang, [3.0, 2.0, 0.0], 0.5, 0.919_698_602_928_605_8),
        (Erlang, [3.0, 2.0, 0.0], 20.0, 3.572_865_928_700_226e-15),
        (Gamma, [0.5, 2.0, 0.0], 9.0, 0.002_699_796_063_260_19),
        (Weibull, [3.0, 2.0, 0.0], 4.0, 3.354_626_279_025_118e-4),
        (LogNormal, [-3.0, 0.5, 0.0], 1.0, 9.865_876_450_376_98e-10),
        (LogNormal, [0.5, 0.5, 0.0], 1.0, 0.841_344_746_068_542_9),
        (Normal, [0.0, 2.0, 0.0], 2.0, 0.317_310_507_862_914_1),
        (Pareto, [5.0, 0.8, 0.0], 8.0, 1e-5),
        (HyperExponential, [0.25, 1.0, 3.0], 1.0, 0.129_310_161_568_758_54),
    ];

    #[test]
    fn tails_are_right_and_the_hazard_and_the_inverse_agree_with_them() {
        for (distribution, arguments, age, survival) in KNOWN {
            let law = Law { distribution, arguments };
            let is_near = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-7;
            let found = law.cumulative_hazard(age);
            assert!(is_near(exp(-found), survival), "{law:?}: {}", exp(-found));
            let slope =
                (law.cumulative_hazard(age + 1e-5) - law.cumulative_hazard(age - 1e-5)) / 2e-5;
            assert!(is_near(law.hazard(age), slope), "{law:?}: {} for {slope}", law.hazard(age));
            for target in [1e-6, found, 15.0] {
                assert!(is_near(law.cumulative_hazard(law.age_at(target)), target), "{law:?}");
            }
        }
    }
}
