//! The next-state generator: the interface through which the solvers see a generated model.
//!
//! A marking is one `i64` for each cell of the [`Layout`]. A binding is one index for each of an
//! activity's binders.

use super::layout::Layout;
use super::space::Search;
use crate::engine::Taylor;
use crate::interface::fault::{Cause, Fault, Quantity};
use crate::interface::program::Value;
use crate::interface::spec::{ActivityIndex, ConditionIndex, RewardIndex, Site, Spec};

/// A model whose parameters are still open.
pub trait Solvable: Sync {
    fn spec(&self) -> &'static Spec;

    /// `given` follows [`Spec::params`]; `None` takes the default.
    fn net(&self, given: &[Option<Value>]) -> Result<Box<dyn NextStateGenerator>, Fault>;
}

/// One kind of step of one activity. A `take` activity has two or three.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    pub activity: ActivityIndex,
    pub kind: Kind,
    pub site: Site,
}

/// The zero-time kinds come first, in their order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Interrupt,
    Instant,
    Start,
    Timed,
}

/// The marking that a step changes, and what each reward earns by it.
pub struct Change<'a> {
    pub marking: &'a mut [i64],
    pub earned: &'a mut [f64],
}

/// A model with its parameters fixed. A rule is named by its position in [`NextStateGenerator::rules`].
pub trait NextStateGenerator {
    fn parameters(&self) -> &[Value];
    fn constants(&self) -> &[f64];
    fn layout(&self) -> &Layout;
    fn rules(&self) -> &'static [Rule];

    /// Fills a marking of zeros.
    fn initial(&self, marking: &mut [i64]) -> Result<(), Fault>;

    /// Offers each binding for which the rule is enabled.
    fn search(&self, rule: usize, marking: &[i64], search: &mut Search) -> Result<(), Fault>;

    fn priority(&self, rule: usize, binding: &[i64], marking: &[i64]) -> Result<i64, Fault>;

    /// The rate of one server of a timed rule, or the weight of a zero-time one.
    fn intensity(&self, rule: usize, binding: &[i64], marking: &[i64]) -> Result<f64, Fault>;

    /// Bounds the rate of one server over the ranges of the levels that the probe holds.
    fn rate_over(&self, rule: usize, binding: &[i64], marking: &[i64]) -> Result<Taylor, Fault>;

    /// The same for a reward.
    fn reward_over(&self, reward: RewardIndex, marking: &[i64]) -> Result<Taylor, Fault>;

    /// Pushes the probability of each case, if there are cases.
    fn cases(
        &self,
        rule: usize,
        binding: &[i64],
        marking: &[i64],
        chances: &mut Vec<f64>,
    ) -> Result<(), Fault>;

    fn apply(&self, rule: usize, binding: &[i64], case: usize, change: Change)
    -> Result<(), Fault>;

    /// Whether the marking counts clocks, so that [`NextStateGenerator::settle`] has work to do.
    fn counts_clocks(&self) -> bool;

    /// Starts and stops the counted clocks in a stable marking.
    fn settle(&self, change: Change) -> Result<(), Fault>;

    fn reward(&self, reward: RewardIndex, marking: &[i64]) -> Result<f64, Fault>;
    fn condition(&self, condition: ConditionIndex, marking: &[i64]) -> Result<bool, Fault>;

    /// Pushes the cell and the signed rate of each flow of one server.
    fn flows(
        &self,
        rule: usize,
        binding: &[i64],
        marking: &[i64],
        flows: &mut Vec<(usize, f64)>,
    ) -> Result<(), Fault>;

    /// Sets each fluid cell of a marking to its upper bound.
    fn fill_up(&self, marking: &mut [i64]) -> Result<(), Fault>;
}

/// One more index of a cell, in row-major order.
#[inline(always)]
pub fn row(outer: i64, size: i64, index: i64) -> i64 {
    outer * size + index
}

#[inline(always)]
pub fn offset(index: i64) -> usize {
    index as usize
}

/// Pushes the probabilities of cases, of which one may be absent and take the rest. A rest that
/// rounding alone could have left is none, since it would open markings that cannot be reached.
pub fn list_cases(given: &[Option<f64>], site: Site, chances: &mut Vec<f64>) -> Result<(), Fault> {
    let sum: f64 = given.iter().flatten().sum();
    let rounding = f64::EPSILON * given.iter().flatten().skip(1).count() as f64;
    let rest = if given.contains(&None) && 1.0 - sum > rounding { 1.0 - sum } else { 0.0 };
    if (sum + rest - 1.0).abs() > 1e-9 {
        return Err(Fault::new(Cause::CaseSum(sum), site));
    }
    chances.extend(given.iter().map(|chance| chance.unwrap_or(rest) / (sum + rest)));
    Ok(())
}

pub fn initial_level(value: f64, bound: f64, site: Site) -> Result<f64, Fault> {
    if (0.0..=bound).contains(&value) {
        return Ok(value);
    }
    Err(Fault::new(Cause::Invalid { quantity: Quantity::Level, value }, site))
}
