//! The value and interval of one statistic, from what its estimator has observed.

use super::critical;
use super::doubt::Doubt;
use super::estimator::{Average, Estimator, Pattern, ROUNDING};
use super::observables::Source;
use super::request::Aspect;
use crate::interface::number::significant;
use crate::interface::spec::Spec;
use crate::report::results::{Caveat, Estimate};

/// No interval of a sampled value is narrower than this share of it, for sums are rounded.
pub const NARROWEST: f64 = 1e-10;

/// The same where fluid levels are integrated, with an error of 1e-9 in each of many steps.
const NARROWEST_FLUID: f64 = 1e-6;

/// What is missed does not matter if it can move the value by only this share of the half-width,
/// which costs a 95% interval about one point of coverage.
const HARMLESS_BIAS: f64 = 0.15;

#[derive(Clone, Debug)]
pub struct Reading {
    pub value: f64,
    /// An end that does not exist is infinite.
    pub low: f64,
    pub high: f64,
    /// Empty when the interval does not come from the scatter of units.
    pub deviations: Vec<f64>,
    pub skew: f64,
    pub caveats: Vec<Caveat>,
    pub provisional: bool,
    pub doubt: Option<Doubt>,
    pub arrived: Option<f64>,
}

impl Reading {
    pub fn known(estimate: &Estimate) -> Reading {
        Reading {
            value: estimate.value,
            low: estimate.low.unwrap_or(f64::NEG_INFINITY),
            high: estimate.high.unwrap_or(f64::INFINITY),
            deviations: Vec::new(),
            skew: 0.0,
            caveats: estimate.caveats.clone(),
            provisional: false,
            doubt: None,
            arrived: estimate.arrived,
        }
    }

    pub fn of(
        estimator: &dyn Estimator,
        source: usize,
        aspect: Aspect,
        alpha: f64,
        spec: &Spec,
    ) -> Reading {
        let doubt = estimator.doubt(source, alpha);
        let source = &estimator.observables().sources[source];
        let mean = || estimator.average(source.mean);
        let narrowest = if spec.has_fluid { NARROWEST_FLUID } else { NARROWEST };
        let reader = Reader { estimator, source, alpha, doubt, narrowest };
        match aspect {
            Aspect::Mean => reader.average(mean(), source.bounds),
            Aspect::Variance { moments } => {
                let range = source.bounds.1 - source.bounds.0;
                let variance =
                    reader.variance(estimator.average(moments), estimator.average(moments + 1));
                let mut reading = reader.average(variance, (0.0, range * range));
                // A variance of 0 is what a value that never varied has.
                if reading.has(Caveat::NeverSeen) && mean().value != 0.0 {
                    reading.caveats.retain(|&caveat| caveat != Caveat::NeverSeen);
                    reading.caveats.push(Caveat::NeverVaried);
                }
                reading
            }
            Aspect::Quantile { sketch, level } => reader.quantile(mean(), sketch, level),
            Aspect::Cell { observable, scale } => {
                let mut reading = reader.average(estimator.average(observable), (0.0, 1.0));
                for number in [&mut reading.value, &mut reading.low, &mut reading.high] {
                    *number *= scale;
                }
                // Sparse bins are always skewed, and are judged beside the tallest.
                Reading { skew: 0.0, ..reading }
            }
        }
    }

    pub fn has(&self, caveat: Caveat) -> bool {
        self.caveats.contains(&caveat)
    }

    fn unbounded(average: &Average) -> Reading {
        Reading {
            value: average.value,
            low: f64::NEG_INFINITY,
            high: f64::INFINITY,
            deviations: Vec::new(),
            skew: 0.0,
            caveats: average.caveats.clone(),
            provisional: average.provisional,
            doubt: None,
            arrived: average.arrived,
        }
    }
}

struct Reader<'a> {
    estimator: &'a dyn Estimator,
    source: &'a Source,
    alpha: f64,
    doubt: Option<Doubt>,
    narrowest: f64,
}

fn allows_interval(average: &Average) -> bool {
    average.value.is_finite()
        && !average.deviations.is_empty()
        && !average.caveats.contains(&Caveat::NotSettling)
}

impl Reader<'_> {
    fn average(&self, average: Average, bounds: (f64, f64)) -> Reading {
        let pattern = average.pattern;
        let mut reading = self.interval(average, bounds);
        let reach = (bounds.1 - reading.value).max(reading.value - bounds.0);
        let half_width = (reading.high - reading.low) / 2.0;
        // These intervals already allow for a small share of runs that end anywhere in the bounds.
        let allows_for_it = match pattern {
            Pattern::Constant => reach.is_finite(),
            Pattern::TwoValued(level) => bounds == (0.0, level),
            Pattern::Varied => false,
        };
        let is_harmless = |share: f64| {
            allows_for_it || reach.is_finite() && share * reach <= HARMLESS_BIAS * half_width
        };
        let is_moot = self.source.certain && pattern == Pattern::Constant || reading.value.is_nan();
        reading.doubt = self.doubt.filter(|it| !(is_moot || it.share.is_some_and(is_harmless)));
        reading
    }

    /// A value that involves no chance, with room for the errors of arithmetic.
    fn certain(&self, value: f64, bounds: (f64, f64)) -> Reading {
        let (value, slack) = self.rounded(value);
        let mut reading = Reading::known(&Estimate::exact(value));
        (reading.low, reading.high) =
            ((value - slack).max(bounds.0), (value + slack).min(bounds.1));
        reading
    }

    /// The round number that a constant value stands for, or else itself with its possible error.
    fn rounded(&self, value: f64) -> (f64, f64) {
        let round = significant(value, 10);
        let is_exact = self.narrowest == NARROWEST || round == significant(value, 4);
        let is_round = is_exact && (round - value).abs() <= 0.1 * ROUNDING * round.abs();
        if is_round { (round, 0.0) } else { (value, self.narrowest * value.abs()) }
    }

    fn interval(&self, average: Average, bounds: (f64, f64)) -> Reading {
        let mut reading = Reading::unbounded(&average);
        if average.is_certain && average.value.is_finite() && average.caveats.is_empty() {
            return self.certain(average.value, bounds);
        }
        if self.source.certain && average.pattern == Pattern::Constant {
            return Reading::known(&Estimate::exact(average.value));
        }
        if !allows_interval(&average) {
            return reading;
        }
        let value = average.value;
        (reading.low, reading.high) = match average.pattern {
            Pattern::Constant => return self.constant(reading, average.trials, bounds),
            Pattern::TwoValued(level) => {
                let (low, high) = proportion(value / level, average.trials, self.alpha);
                ((low * level).min(high * level), (low * level).max(high * level))
            }
            Pattern::Varied => {
                let noise = self.estimator.units().error(&average.deviations);
                let (below, above) = noise.reach(self.alpha);
                let summed = (value - average.baseline).abs();
                let least = (self.narrowest * summed).max(f64::EPSILON * value.abs());
                reading.skew = noise.clear_skew();
                (value - below.max(least), value + above.max(least))
            }
        };
        reading.deviations = average.deviations;
        for number in [&mut reading.value, &mut reading.low, &mut reading.high] {
            *number = number.max(bounds.0).min(bounds.1);
        }
        reading
    }

    /// What did not show in so many trials has a small probability, and at worst an extreme value.
    fn constant(&self, mut reading: Reading, trials: f64, bounds: (f64, f64)) -> Reading {
        let unseen = critical::unseen(trials, self.alpha);
        let (value, least) = self.rounded(reading.value);
        let reach = |bound: f64| match (bound - value).abs() {
            f64::INFINITY if value != 0.0 => least,
            distance => (unseen * distance).max(least),
        };
        (reading.value, reading.low) = (value, value - reach(bounds.0));
        reading.high = value + reach(bounds.1);
        reading.caveats.push(if value == 0.0 { Caveat::NeverSeen } else { Caveat::NeverVaried });
        reading
    }

    /// From the first two moments about any centre.
    fn variance(&self, mean: Average, mut square: Average) -> Average {
        let offset = mean.value;
        let spread = square.value - offset * offset;
        let is_nil = spread.abs() <= ROUNDING * square.value;
        square.pattern = if is_nil { Pattern::Constant } else { Pattern::Varied };
        // The square of the estimated mean is too large by that estimate's own variance.
        let bias = self.estimator.units().error(&mean.deviations).variance;
        square.value =
            if is_nil { 0.0 } else { spread + if bias.is_finite() { bias } else { 0.0 } };
        for (own, of_mean) in square.deviations.iter_mut().zip(&mean.deviations) {
            *own -= 2.0 * offset * of_mean;
        }
        square.provisional |= mean.provisional;
        square.caveats.extend(mean.caveats);
        square
    }

    /// The interval for the probability at the quantile, mapped back through the distribution.
    fn quantile(&self, mean: Average, sketch: usize, level: f64) -> Reading {
        let mut reading = Reading::unbounded(&mean);
        if mean.value.is_nan() {
            return reading;
        }
        let (sketch, error) = self.estimator.distribution(sketch, level, self.alpha);
        reading.value = sketch.quantile(level).map_or(f64::NAN, |(_, value)| value);
        if mean.is_certain && mean.caveats.is_empty() {
            return self.certain(mean.value, self.source.bounds);
        }
        // Ranks allow for a small share of runs that end anywhere.
        reading.doubt = self.doubt.filter(|doubt| doubt.share.is_none());
        if self.source.certain && mean.pattern == Pattern::Constant {
            return Reading::known(&Estimate::exact(reading.value));
        }
        if !allows_interval(&mean) {
            return reading;
        }
        let bucket = |level: f64| sketch.quantile(level).filter(|_| level > 0.0 && level < 1.0);
        reading.low = bucket(level - error).map_or(self.source.bounds.0, |(b, _)| b.least);
        reading.high = bucket(level + error).map_or(self.source.bounds.1, |(b, _)| b.greatest);
        let least = |level| sketch.quantile(level).map(|(bucket, _)| bucket.least);
        if least(0.0) == least(1.0) {
            reading.caveats.push(Caveat::NeverVaried);
        }
        reading
    }
}

/// Wilson's interval with a continuity correction, for a share that is neither 0 nor 1.
fn proportion(share: f64, trials: f64, alpha: f64) -> (f64, f64) {
    let z = critical::normal(alpha);
    let end = |side: f64| {
        let p = share + side * 0.5 / trials;
        let spread = z * libm::sqrt(p * (1.0 - p) / trials + z * z / (4.0 * trials * trials));
        (p + z * z / (2.0 * trials) + side * spread) / (1.0 + z * z / trials)
    };
    (end(-1.0), end(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_proportion_is_close_to_the_exact_interval() {
        // Five in a thousand: the binomial tails give 0.00163 to 0.01163.
        let (low, high) = proportion(0.005, 1000.0, 0.05);
        assert!((low - 0.00163).abs() < 3e-4 && (0.01163..0.0125).contains(&high), "{low} {high}");
    }
}
