//! The interval of a formula, from those of its terms.
//!
//! The linear part of the formula gets the delta method, with the covariances that the terms'
//! deviations carry. What the formula does beyond that, between the ends of each term's own
//! interval, is added on top. That covers kinks, poles, and terms that are known only by bounds.

use super::estimator::Estimator;
use super::reading::{NARROWEST, Reading};
use super::standard_error::StandardError;
use crate::interface::spec::{Op, StatisticIndex};
use crate::report::measure::evaluate_watching;
use crate::report::results::Caveat;

/// Stands in for an end that does not exist, so that `x / (x + y)` still has its limit. A formula has
/// none if it still changes by [`UNSETTLED`] of itself from the square root of that to there.
const FAR: f64 = 1e150;
const UNSETTLED: f64 = 1e-6;

pub struct Input {
    pub statistic: StatisticIndex,
    pub estimator: Option<usize>,
    /// Its source, if it is a mean.
    pub source: Option<usize>,
    /// Why it is not split.
    pub refusal: Option<String>,
    pub reading: Reading,
}

pub struct Derived {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// The half-width that is left without the bounds of terms that never varied.
    pub sampled_half_width: f64,
    pub skew: f64,
    /// For each input, how much of that half-width it would cause alone.
    pub swings: Vec<f64>,
}

pub struct Formula<'a> {
    pub ops: &'a [Op],
    pub constants: &'a [f64],
    pub inputs: &'a [Input],
}

impl Input {
    pub fn never_varied(&self) -> bool {
        self.reading.has(Caveat::NeverSeen) || self.reading.has(Caveat::NeverVaried)
    }
}

impl Formula<'_> {
    pub fn derive(&self, estimators: &[Box<dyn Estimator + '_>], alpha: f64) -> Derived {
        if let ([Op::Statistic(_)], [input]) = (self.ops, self.inputs) {
            let Reading { value, low, high, skew, .. } = input.reading;
            let width = if input.never_varied() { 0.0 } else { (high - low) / 2.0 };
            return Derived {
                value,
                low,
                high,
                sampled_half_width: width,
                skew,
                swings: vec![width],
            };
        }
        let (value, signs) = self.with(None);
        let mut deviations = vec![Vec::new(); estimators.len()];
        let (mut below, mut above, mut sampled) = (0.0, 0.0, 0.0);
        let mut swings = Vec::new();
        for input in self.inputs {
            let slope = self.slope(input);
            if let Some(estimator) = input.estimator {
                let sum = &mut deviations[estimator];
                sum.resize(sum.len().max(input.reading.deviations.len()), 0.0);
                sum.iter_mut().zip(&input.reading.deviations).for_each(|(s, e)| *s += slope * e);
            }
            let (down, up, swing) = self.beyond_linear(input, value, &signs, slope);
            (below, above) = (below + down, above + up);
            sampled += if input.never_varied() { 0.0 } else { (down + up) / 2.0 };
            swings.push(if input.never_varied() { 0.0 } else { swing });
        }
        let noise = (estimators.iter().zip(&deviations))
            .filter(|(_, deviations)| !deviations.is_empty())
            .map(|(estimator, deviations)| estimator.units().error(deviations))
            .fold(StandardError::default(), StandardError::plus);
        let (down, up) = noise.reach(alpha);
        let least =
            if swings.iter().any(|&swing| swing > 0.0) { NARROWEST * value.abs() } else { 0.0 };
        Derived {
            value,
            low: value - (below + down).max(least),
            high: value + (above + up).max(least),
            sampled_half_width: sampled + (down + up) / 2.0,
            skew: noise.clear_skew(),
            swings,
        }
    }

    /// The value with one input moved, and whether each divisor is negative.
    fn with(&self, moved: Option<(&Input, f64)>) -> (f64, Vec<bool>) {
        let value = |statistic| match moved {
            Some((input, value)) if input.statistic == statistic => value,
            _ => {
                let input = self.inputs.iter().find(|input| input.statistic == statistic);
                input.map_or(f64::NAN, |input| input.reading.value)
            }
        };
        let mut signs = Vec::new();
        let result = evaluate_watching(self.ops, self.constants, value, |d| signs.push(d < 0.0));
        (result, signs)
    }

    /// The derivative, or 0 for an input whose deviations cannot be used.
    fn slope(&self, input: &Input) -> f64 {
        let Reading { value, low, high, .. } = input.reading;
        if input.reading.deviations.is_empty() {
            return 0.0;
        }
        let step = (1e-4 * (high - low)).max(1e-7 * value.abs());
        let at = |x| self.with(Some((input, x))).0;
        let slope = (at(value + step) - at(value - step)) / (2.0 * step);
        if slope.is_finite() { slope } else { 0.0 }
    }

    /// How far the formula falls below and rises above its tangent, and half of its whole change.
    fn beyond_linear(
        &self,
        input: &Input,
        value: f64,
        signs: &[bool],
        slope: f64,
    ) -> (f64, f64, f64) {
        let (mut down, mut up, mut swing) = (0.0_f64, 0.0_f64, 0.0);
        for end in [input.reading.low, input.reading.high] {
            let end = end.clamp(-FAR, FAR);
            let (moved, moved_signs) = self.with(Some((input, end)));
            if moved.is_nan() || moved_signs != signs {
                return (f64::INFINITY, f64::INFINITY, f64::INFINITY);
            }
            let growth = || moved - self.with(Some((input, end / libm::sqrt(FAR)))).0;
            let is_endless = end.abs() == FAR
                && (moved.is_infinite() || growth().abs() > UNSETTLED * (moved - value).abs());
            let change = if is_endless { (moved - value) * f64::INFINITY } else { moved - value };
            let excess = change - slope * (end - input.reading.value);
            (down, up) = (down.max(-excess), up.max(excess));
            swing += change.abs() / 2.0;
        }
        (down, up, swing)
    }
}
