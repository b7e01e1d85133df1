//! Random draws, by textbook methods that the compiled engines do not share.

use std::f64::consts::TAU;

use libm::{cos, exp, log, log1p, pow, sqrt};
use modelc_runtime::interface::distribution::DomainError;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};
use rand_xoshiro::Xoshiro256StarStar;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::state::Run;
use crate::model::{Distribution, Expr};

pub struct Dice {
    generator: Xoshiro256StarStar,
    /// Some choice has had more than one possible outcome.
    pub has_chosen: bool,
}

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice { generator: Xoshiro256StarStar::seed_from_u64(seed), has_chosen: false }
    }

    /// Strictly between 0 and 1.
    pub fn unit(&mut self) -> f64 {
        ((self.generator.next_u64() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.has_chosen |= bound > 1;
        ((u128::from(self.generator.next_u64()) * bound as u128) >> 64) as usize
    }

    /// A position in proportion to its weight, or any if every weight is 0.
    pub fn weighted(&mut self, weights: &[f64]) -> usize {
        let Some(last) = weights.iter().rposition(|&weight| weight > 0.0) else {
            return self.below(weights.len());
        };
        self.has_chosen |= weights[..last].iter().any(|&weight| weight > 0.0);
        // Scaled, so that the sum cannot overflow.
        let greatest = weights.iter().copied().fold(0.0, f64::max);
        let mut rest = self.unit() * weights.iter().map(|weight| weight / greatest).sum::<f64>();
        let passes = |weight: &f64| {
            rest -= weight / greatest;
            rest < 0.0
        };
        weights.iter().position(passes).unwrap_or(last)
    }

    pub fn exponential(&mut self) -> f64 {
        -log(self.unit())
    }

    /// By Box and Muller's transform.
    fn normal(&mut self) -> f64 {
        sqrt(2.0 * self.exponential()) * cos(TAU * self.unit())
    }

    /// How far a standard normal variate lies above `floor`, given that it does. Far out, plain
    /// rejection would never end, and Marsaglia's tail method takes over.
    fn normal_excess(&mut self, floor: f64) -> f64 {
        loop {
            if floor < 1.0 {
                let excess = self.normal() - floor;
                if excess >= 0.0 {
                    return excess;
                }
            } else {
                let excess = self.exponential() / floor;
                if 2.0 * self.exponential() > excess * excess {
                    return excess;
                }
            }
        }
    }

    /// The logarithm of a gamma variate, which for a small shape would itself underflow. By
    /// Marsaglia and Tsang's method.
    fn log_gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.log_gamma(shape + 1.0) - self.exponential() / shape;
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let z = self.normal();
            let v = pow(1.0 + z / sqrt(9.0 * d), 3.0);
            if v > 0.0 && -self.exponential() < 0.5 * z * z + d * (1.0 - v + log(v)) {
                return log(d) + log(v);
            }
        }
    }

    fn triangular(&mut self, min: f64, mode: f64, max: f64) -> f64 {
        let (u, width) = (self.unit(), max - min);
        if u * width < mode - min {
            min + sqrt(u * width * (mode - min))
        } else {
            max - sqrt((1.0 - u) * width * (max - mode))
        }
    }
}

impl Run<'_> {
    /// A delay. One too long for a float is infinite, and never ends.
    pub fn sample(&mut self, distribution: Distribution, arguments: &[Expr]) -> Result<f64, Fault> {
        if distribution == Distribution::Deterministic {
            return self.magnitude(&arguments[0], Quantity::Delay);
        }
        let values: Vec<f64> = arguments.iter().map(|x| self.real(x)).collect::<Result<_, _>>()?;
        let (net, dice) = (self.net, &mut self.state.dice);
        if let Some(DomainError { position, name, value, must_be }) =
            distribution.domain_error(|at| Some(values[at]))
        {
            let cause = Cause::Argument { name, value, must_be };
            return Err(net.fault(cause, arguments[position].span));
        }
        Ok(match (distribution, &values[..]) {
            (Distribution::Uniform, &[min, max]) => min + (max - min) * dice.unit(),
            (Distribution::Triangular, &[min, mode, max]) => dice.triangular(min, mode, max),
            (Distribution::Erlang, &[stages, rate]) => exp(dice.log_gamma(stages)) / rate,
            (Distribution::Gamma, &[shape, scale]) => scale * exp(dice.log_gamma(shape)),
            (Distribution::Weibull, &[shape, scale]) => {
                scale * pow(dice.exponential(), 1.0 / shape)
            }
            (Distribution::LogNormal, &[mu, sigma]) => exp(mu + sigma * dice.normal()),
            (Distribution::Normal, &[mean, sd]) if !(mean / sd).is_finite() => mean,
            (Distribution::Normal, &[mean, sd]) => sd * dice.normal_excess(-mean / sd),
            (Distribution::Pareto, &[shape, scale]) => scale * exp(dice.exponential() / shape),
            (Distribution::Beta, &[a, b]) => {
                1.0 / (1.0 + exp(dice.log_gamma(b) - dice.log_gamma(a)))
            }
            (Distribution::HyperExponential, &[p, rate1, rate2]) => {
                dice.exponential() / if dice.unit() < p { rate1 } else { rate2 }
            }
            (Distribution::Geometric, &[p]) => (dice.exponential() / -log1p(-p)).floor() + 1.0,
            (Distribution::Mixture, terms) => {
                modelc_runtime::interface::mixture::draw(terms, dice.unit())
                    .map_err(|cause| net.fault(cause, arguments[0].span))?
            }
            (Distribution::Empirical(data), _) => {
                let values = &net.model.data[data].values;
                values[dice.below(values.len())]
            }
            _ => unreachable!("the checker let {distribution:?} take {values:?}"),
        })
    }
}
