//! Common-factor groups: the instances that agree on some binders, and so share tests and a factor of
//! their weight. The machines of one site, say, all wait for its fitters. A change to what a group
//! shares then costs one check, however large the group.

use super::factor::split_weight;
use crate::model::{BinaryOp, Binder, Expr};
use crate::plan::space::depth;
use crate::plan::{FactorGroup, Plan, RepNodeId, Rule, Space, Test, Trigger, ir};

/// Smaller common-factor groups are as quickly checked one by one.
const LEAST_SIZE: i64 = 17;

pub fn form_factor_groups(plan: &mut Plan) {
    // The thresholds of a fluid net are found from whole rules.
    if ir::has_fluid(&plan.model) {
        return;
    }
    for id in plan.rules.indices() {
        if let Some(rule) = with_factor_groups(plan, &plan.rules[id]) {
            plan.rules[id] = rule;
        }
    }
}

fn with_factor_groups(plan: &Plan, rule: &Rule) -> Option<Rule> {
    if rule.binders.len() < 2 || Space::new(plan, &rule.binders).anchors.len() > 1 {
        return None;
    }
    let mut new = rule.clone();
    let Trigger::Chance(chance) = &mut new.trigger else { return None };
    if chance.shared.is_none() {
        split_weight(&plan.model, chance);
    }
    // An instance's own tests and weight will be evaluated even where the group's tests fail, so
    // they must be unable to fault.
    let is_safe = |expr: &Expr| plan.is_harmless(expr);
    let factors = chance.weight.take().map_or(Vec::new(), |x| ir::operands(BinaryOp::Multiply, x));
    let is_factor = |x: &Expr| is_safe(x) && is_magnitude(plan, x);
    if !factors.iter().all(is_factor) || !chance.copies.iter().all(is_safe) {
        return None;
    }
    let is_movable = |test: &&Test| matches!(test, Test::Holds(expr) if is_safe(expr));
    let fixed = rule.tests.len() - rule.tests.iter().rev().take_while(is_movable).count();
    let tests: Vec<_> = new.tests.drain(fixed..).map(|test| test.expr().clone()).collect();

    let changing = tests.iter().chain(&factors).filter(|x| ir::reads_state(&plan.model, x));
    let candidates = changing.map(|expr| binders_of(plan, rule, expr));
    let binders = candidates
        .filter(|factor_group| is_large(plan, rule, factor_group))
        .min_by_key(Vec::len)?;
    let is_shared = |expr: &Expr| {
        expr.free_variables().iter().all(|&var| binders.iter().any(|binder| binder.var == var))
    };
    let (shared_tests, own_tests): (Vec<_>, Vec<_>) = tests.into_iter().partition(is_shared);
    let (shared, own): (Vec<_>, Vec<_>) = factors.into_iter().partition(is_shared);
    new.tests.extend(own_tests.into_iter().map(Test::Holds));
    chance.weight = ir::join(BinaryOp::Multiply, own);
    chance.factor_group =
        Some(FactorGroup { binders, shared_tests, shared: ir::join(BinaryOp::Multiply, shared) });
    Some(new)
}

/// Finite and not negative, as a weight must be.
fn is_magnitude(plan: &Plan, expr: &Expr) -> bool {
    ir::bounds(&plan.model, expr).is_not_negative() && plan.is_modest(expr)
}

/// The binders of a rule that `expr` reads, and those of the replicas around them.
fn binders_of(plan: &Plan, rule: &Rule, expr: &Expr) -> Vec<Binder> {
    let read = expr.free_variables();
    let is_needed = |&(position, _): &(usize, &Binder)| {
        let mut inner = rule.binders[position..].iter().enumerate();
        inner.any(|(steps, &binder)| {
            read.contains(&binder.var) && steps <= depth(&plan.model, binder)
        })
    };
    rule.binders.iter().enumerate().filter(is_needed).map(|(_, &binder)| binder).collect()
}

fn is_large(plan: &Plan, rule: &Rule, factor_group: &[Binder]) -> bool {
    let space = Space::new(plan, &rule.binders);
    // The instances of one sub-state lie in one row, which is quick to go over.
    if factor_group.is_empty()
        || space.anchor().is_some_and(|anchor| factor_group.contains(&anchor.binder))
    {
        return false;
    }
    let counted = space.anchor().filter(|anchor| is_counted(plan, anchor.rep_node));
    let varies = |binder: &&Binder| {
        !factor_group.contains(binder) && counted.is_none_or(|anchor| anchor.binder != **binder)
    };
    let sizes = rule.binders.iter().filter(varies).map(|&binder| plan.model.size_of(binder));
    sizes.map(|size| ir::as_int(size).unwrap_or(i64::MAX)).fold(1, i64::saturating_mul)
        >= LEAST_SIZE
}

/// Whether `auto` keeps the replicas of a large replicate node in a few sub-states.
fn is_counted(plan: &Plan, rep_node: RepNodeId) -> bool {
    let is_innermost = plan.rep_nodes.iter().all(|other| other.parent != Some(rep_node));
    is_innermost
        && plan.rep_nodes[rep_node].obstacle.is_none()
        && plan.clocked_rule_in(rep_node).is_none()
}
