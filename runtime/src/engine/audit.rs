//! The checking mode: what is kept up to date is compared with the same worked out afresh, and
//! each reward and condition with what the compiler has proved of it.

use std::cell::Cell;

use super::RepNode;
use crate::interface::spec::Spec;

thread_local! {
    /// A checked run is many times slower, so a test may clear this for the bulk of its runs.
    pub static AUDITS: Cell<bool> = const { Cell::new(true) };
}

/// # Panics
/// If the rate lies outside its proved bounds.
pub fn audit_rate(spec: &Spec, reward: usize, rate: f64) {
    // Nothing is proved of a feature.
    let Some(proved) = spec.rewards.get(reward) else { return };
    let (low, high) = if proved.always_zero { (0.0, 0.0) } else { proved.rate_bounds };
    assert!(
        (low..=high).contains(&rate),
        "audit: the rate of reward {reward} is {rate}, but was proved to lie in {low}..={high}"
    );
}

/// # Panics
/// If the reward was proved to earn nothing, and does.
pub fn audit_impulse(spec: &Spec, reward: usize, amount: f64) {
    assert!(
        amount == 0.0 || !spec.rewards[reward].always_zero,
        "audit: an impulse of reward {reward} is {amount}, but was proved to be 0"
    );
}

/// # Panics
/// If the condition was proved never to hold, and does.
pub fn audit_condition(spec: &Spec, condition: usize, holds: bool) {
    assert!(
        !(holds && spec.conditions[condition].never_holds),
        "audit: condition {condition} holds, but was proved never to"
    );
}

/// Every stored value of a net, with the name of its store and its position there.
#[derive(Debug, Default)]
pub struct Snapshot(Vec<(&'static str, usize, f64)>);

impl Snapshot {
    pub fn value(&mut self, name: &'static str, value: f64) {
        self.0.push((name, 0, value));
    }

    /// Values in equal rows, one for each sub-state of `rep_node`. Those of empty sub-states may be
    /// stale.
    pub fn rows(
        &mut self,
        name: &'static str,
        rep_node: Option<&RepNode>,
        values: impl ExactSizeIterator<Item = f64>,
    ) {
        let stride =
            rep_node.map_or(1, |rep_node| values.len() / (rep_node.capacity() as usize).max(1));
        let is_live =
            |at: usize| rep_node.is_none_or(|rep_node| rep_node.weight((at / stride) as i64) > 0.0);
        let live = values.enumerate().filter(|&(at, _)| is_live(at));
        self.0.extend(live.map(|(at, value)| (name, at, value)));
    }

    /// # Panics
    /// If the two differ by more than rounding.
    pub fn assert_matches(&self, fresh: &Snapshot) {
        for (&(name, at, kept), &(_, _, afresh)) in self.0.iter().zip(&fresh.0) {
            let agree = kept == afresh || (kept - afresh).abs() <= 1e-9 * afresh.abs().max(1e-6);
            assert!(agree, "audit: {name}[{at}] is kept as {kept}, but is {afresh}");
        }
        assert_eq!(self.0.len(), fresh.0.len(), "audit: the stores differ in size");
    }
}
