//! The standard error of a mean, by batch means or by sectioning, and its t interval with a
//! Cornish-Fisher correction for skewness.
//!
//! An estimate comes with one deviation for each unit of observation: that unit's first-order
//! contribution to the estimate's error. The deviations of a formula are a weighted sum of those of
//! its terms, which is how derived measures allow for correlation.

use super::critical;

/// The batches that each long run is cut into.
pub const BATCHES: usize = 8;

/// From this many on, long runs give a good interval by their scatter alone.
pub const MANY_RUNS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub enum Units {
    /// Independent groups of runs, worth `effective` groups of equal size.
    Sections { effective: f64 },
    /// [`BATCHES`] consecutive units for each run.
    Batches,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StandardError {
    pub variance: f64,
    third_moment: f64,
    /// The variance of `variance`, over 2: what decides the degrees of freedom of a sum.
    doubt: f64,
    /// The fewest units behind any part, or 0 when there is no part.
    units: f64,
}

impl Units {
    pub fn error(self, deviations: &[f64]) -> StandardError {
        let (variance, degrees) = match self {
            Units::Sections { effective } => {
                (squares(deviations.iter().copied()) / (1.0 - 1.0 / effective), effective - 1.0)
            }
            Units::Batches => batch_variance(deviations),
        };
        StandardError {
            variance,
            third_moment: deviations.iter().map(|e| e * e * e).sum(),
            doubt: variance * variance / degrees,
            units: deviations.len() as f64,
        }
    }
}

fn squares(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum()
}

/// The variance of the mean and its degrees of freedom, by the most cautious of three views.
fn batch_variance(deviations: &[f64]) -> (f64, f64) {
    let runs = || deviations.chunks(BATCHES);
    let (count, batches) = (runs().len() as f64, BATCHES as f64);
    let total = squares(deviations.iter().copied());
    if total == 0.0 {
        return (0.0, count * batches - 1.0);
    }
    let of_runs = squares(runs().map(|run| run.iter().sum()));

    // Runs that err alike, as those of a periodic model do at their ends, do not average out.
    let in_step = squares((0..BATCHES).map(|batch| runs().map(|run| run[batch]).sum()));
    if in_step > total * (0.9 * count).min(4.0) && in_step > of_runs {
        return (in_step * batches / (batches - 1.0), batches - 1.0);
    }

    let between = of_runs * count / (count - 1.0);
    let within = (total - of_runs / batches).max(0.0) * batches / (batches - 1.0);
    let degrees = count * (batches - 1.0);
    if critical::ratio_score(between / within, count - 1.0, degrees) > 2.0 {
        return (between, count - 1.0);
    }
    let neighbours: f64 = runs().flat_map(|run| run.windows(2)).map(|e| e[0] * e[1]).sum();
    let pooled = (total + 2.0 * neighbours.max(0.0)) / (1.0 - 1.0 / (count * batches));
    // Few runs are a weak check on their batches, whose correlation may have gone unnoticed.
    (pooled.max(between), if count < MANY_RUNS as f64 { 2.0 * count } else { degrees })
}

impl StandardError {
    /// The noise of a sum of independent parts.
    pub fn plus(self, other: StandardError) -> StandardError {
        let units = if self.units == 0.0 { other.units } else { self.units.min(other.units) };
        StandardError {
            variance: self.variance + other.variance,
            third_moment: self.third_moment + other.third_moment,
            doubt: self.doubt + other.doubt,
            units,
        }
    }

    fn skewness(self) -> f64 {
        let skewness = self.third_moment / (self.variance * libm::sqrt(self.variance));
        if skewness.is_finite() { skewness } else { 0.0 }
    }

    /// The size of the estimate's skewness, or 0 if chance explains it.
    pub fn clear_skew(self) -> f64 {
        let by_chance = 3.0 * libm::sqrt(6.0) / self.units;
        Some(self.skewness().abs()).filter(|&skew| skew > by_chance).unwrap_or(0.0)
    }

    /// How far the interval reaches below and above the estimate. The side of the long tail is
    /// widened by twice the first Cornish-Fisher term, for a sample that lacks its share of large
    /// values understates its skewness too. The other side is not narrowed.
    pub fn reach(self, alpha: f64) -> (f64, f64) {
        if self.variance == 0.0 {
            return (0.0, 0.0);
        }
        if !self.variance.is_finite() {
            return (f64::INFINITY, f64::INFINITY);
        }
        let degrees = self.variance * self.variance / self.doubt;
        // The squares leave the range of a float long before the variance does.
        let t = critical::student(if degrees.is_normal() { degrees } else { 7.0 }, alpha);
        let z = critical::normal(alpha);
        let lean = self.skewness() * (2.0 * z * z + 1.0) / 3.0;
        let error = libm::sqrt(self.variance);
        ((t - lean.min(0.0)) * error, (t + lean.max(0.0)) * error)
    }
}
