//! Choosing the next step by weight, as in Gillespie's direct method: first among activities, and
//! then among the instances of one.

mod factor_groups;
mod joint;
mod race;
mod rate_table;
mod row;
mod sampler;
mod shortlist;
mod sum_tree;

pub use factor_groups::FactorGroups;
pub use joint::Joint;
pub use race::Race;
pub use rate_table::{ConflictSet, Rank, RateTable, RateTree, Stage};
pub use sampler::WeightedSampler;

use super::Outcome;
use super::random::Stream;
use crate::interface::fault::{Cause, Fault};
use crate::interface::spec::Site;

/// Takes the slot by which a store's `at` finds an instance again, the position of its rule in its
/// entry, its number, the weight of all its copies together, and the number of those.
pub type InstanceVisitor<'a> = &'a mut dyn FnMut(u64, u32, i64, f64, f64);

/// How far the probabilities of an activity's cases may miss 1.
pub const CASE_TOLERANCE: f64 = 1e-9;

/// Draws a case. The one at `otherwise` takes what the others leave, and comes in as 0.
#[inline]
pub fn pick_case<const CASES: usize>(
    stream: &mut Stream,
    mut chances: [f64; CASES],
    otherwise: Option<usize>,
    site: Site,
) -> Outcome<i64> {
    let mut sum: f64 = chances.iter().sum();
    match otherwise {
        Some(case) if sum <= 1.0 => (chances[case], sum) = (1.0 - sum, 1.0),
        _ if (sum - 1.0).abs() <= CASE_TOLERANCE => {}
        _ => return Err(Fault::new(Cause::CaseSum(sum), site)),
    }
    Ok(locate(&chances, stream.unit() * sum) as i64)
}

/// The position at which the running sum of `weights` passes `target`. Rounding cannot lead it to
/// a weight of 0, unless all are.
#[inline]
pub(super) fn locate(weights: &[f64], mut target: f64) -> usize {
    for (position, weight) in weights.iter().enumerate() {
        target -= weight;
        if target < 0.0 {
            return position;
        }
    }
    weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
}

/// Turns -0 into 0.
#[inline(always)]
fn unsigned(weight: f64) -> f64 {
    weight + 0.0
}

/// The last of the ascending `starts` that `target` has reached; the first is 0. None has a sign, so
/// they compare as their bits do, which takes two instructions and no branch.
#[inline(always)]
fn last_reached<const N: usize>(starts: &[f64; N], target: f64) -> usize {
    let ahead = starts[1..].iter().map(|start| usize::from(target.to_bits() < start.to_bits()));
    N - 1 - ahead.sum::<usize>()
}
