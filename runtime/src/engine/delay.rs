//! Draws from the distributions of delays, with their arguments checked.
//!
//! A delay too long for a float is infinite, and never ends.

use rand_distr::{Beta, Gamma};

use super::Outcome;
use super::checked::magnitude;
use super::elementary::{exp, minus_log};
use super::random::Stream;
use crate::interface::distribution::{Distribution, DomainError};
use crate::interface::fault::{Cause, Fault, Quantity};
use crate::interface::spec::Site;

#[inline(always)]
fn check(distribution: Distribution, arguments: &[f64], site: Site) -> Outcome {
    let error = distribution.domain_error(|position| Some(arguments[position]));
    let Some(DomainError { name, value, must_be, .. }) = error else { return Ok(()) };
    Err(Fault::new(Cause::Argument { name, value, must_be }, site))
}

#[inline]
pub fn det(_: &mut Stream, delay: f64, site: Site) -> Outcome<f64> {
    magnitude(delay, Quantity::Delay, site)
}

#[inline]
pub fn uniform(stream: &mut Stream, min: f64, max: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Uniform, &[min, max], site)?;
    Ok(min + (max - min) * stream.unit())
}

pub fn triangular(stream: &mut Stream, min: f64, mode: f64, max: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Triangular, &[min, mode, max], site)?;
    // A mixture of the lesser and the greater of two uniform numbers is triangular.
    let (a, b) = (stream.unit(), stream.unit());
    Ok(min + (max - mode) * a.min(b) + (mode - min) * a.max(b))
}

#[inline]
pub fn erlang(stream: &mut Stream, stages: f64, rate: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Erlang, &[stages, rate], site)?;
    let sum = match stages as u32 {
        // Each factor is at least 2^-52, so the product of a few is a normal number.
        few @ ..=8 => minus_log((0..few).fold(1.0, |product, _| product * (1.0 - stream.unit()))),
        _ => unit_gamma(stream, stages),
    };
    Ok(sum / rate)
}

pub fn gamma(stream: &mut Stream, shape: f64, scale: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Gamma, &[shape, scale], site)?;
    Ok(scale * unit_gamma(stream, shape))
}

fn unit_gamma(stream: &mut Stream, shape: f64) -> f64 {
    if shape < 1.0 {
        // Spelled out, since the library's power may come from the platform.
        return unit_gamma(stream, shape + 1.0) * exp(-stream.exponential() / shape);
    }
    stream.sample(Gamma::new(shape, 1.0).expect("the shape is positive"))
}

#[inline]
pub fn weibull(stream: &mut Stream, shape: f64, scale: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Weibull, &[shape, scale], site)?;
    let draw = stream.exponential();
    Ok(scale * if shape == 2.0 { draw.sqrt() } else { exp(-minus_log(draw) / shape) })
}

#[inline]
pub fn lognormal(stream: &mut Stream, mu: f64, sigma: f64, site: Site) -> Outcome<f64> {
    check(Distribution::LogNormal, &[mu, sigma], site)?;
    Ok(exp(mu + sigma * stream.normal()))
}

/// The normal distribution, given that it is not negative.
pub fn normal(stream: &mut Stream, mean: f64, sd: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Normal, &[mean, sd], site)?;
    let floor = -mean / sd;
    if !floor.is_finite() {
        return Ok(mean);
    }
    loop {
        if floor < 1.0 {
            let delay = mean + sd * stream.normal();
            if delay >= 0.0 {
                return Ok(delay);
            }
        } else {
            // Far out, drawing again would never end; an exponential envelope fits the tail.
            let excess = stream.exponential() / floor;
            if excess * excess < 2.0 * stream.exponential() {
                return Ok(sd * excess);
            }
        }
    }
}

pub fn pareto(stream: &mut Stream, shape: f64, scale: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Pareto, &[shape, scale], site)?;
    Ok(scale * exp(stream.exponential() / shape))
}

pub fn beta(stream: &mut Stream, a: f64, b: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Beta, &[a, b], site)?;
    Ok(stream.sample(Beta::new(a, b).expect("both shapes are positive")))
}

pub fn hyperexp(stream: &mut Stream, p: f64, rate1: f64, rate2: f64, site: Site) -> Outcome<f64> {
    check(Distribution::HyperExponential, &[p, rate1, rate2], site)?;
    let rate = if stream.unit() < p { rate1 } else { rate2 };
    Ok(stream.exponential() / rate)
}

pub fn geometric(stream: &mut Stream, p: f64, site: Site) -> Outcome<f64> {
    check(Distribution::Geometric, &[p], site)?;
    Ok(1.0 + (stream.exponential() / -libm::log1p(-p)).floor())
}

pub fn mixture(stream: &mut Stream, terms: &[f64], site: Site) -> Outcome<f64> {
    crate::interface::mixture::draw(terms, stream.unit()).map_err(|cause| Fault::new(cause, site))
}

/// The values of an `empirical` file, which generated code holds as bytes.
pub fn samples(bytes: &[u8]) -> std::sync::Arc<[f64]> {
    bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect()
}

#[inline]
pub fn empirical(stream: &mut Stream, values: &[f64], _: Site) -> Outcome<f64> {
    Ok(values[stream.below(values.len())])
}
