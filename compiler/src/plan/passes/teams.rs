//! Finds what the instances with the same values of some binders share: the machines of one site,
//! say, which wait for its fitters. A change to that then costs one check, however large the team.

use super::factor::split_weight;
use crate::model::{BinaryOp, Binder, Expr};
use crate::plan::space::depth;
use crate::plan::{Plan, PoolId, Rule, Space, Team, Test, Trigger, ir};

/// Smaller teams are as quickly checked one by one.
const LEAST_SIZE: i64 = 17;

pub fn form_teams(plan: &mut Plan) {
    // What reads a level is looked at as a whole.
    if ir::has_fluid(&plan.model) {
        return;
    }
    for id in plan.rules.indices() {
        if let Some(rule) = with_teams(plan, &plan.rules[id]) {
            plan.rules[id] = rule;
        }
    }
}

fn with_teams(plan: &Plan, rule: &Rule) -> Option<Rule> {
    if rule.binders.len() < 2 || Space::new(plan, &rule.binders).anchors.len() > 1 {
        return None;
    }
    let mut new = rule.clone();
    let Trigger::Chance(chance) = &mut new.trigger else { return None };
    if chance.shared.is_none() {
        split_weight(&plan.model, chance);
    }
    // What is an instance's own is then evaluated although the team's tests fail, so it must be safe.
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
    let binders = candidates.filter(|team| is_large(plan, rule, team)).min_by_key(Vec::len)?;
    let is_shared = |expr: &Expr| {
        expr.free_variables().iter().all(|&var| binders.iter().any(|binder| binder.var == var))
    };
    let (gate, own_tests): (Vec<_>, Vec<_>) = tests.into_iter().partition(is_shared);
    let (shared, own): (Vec<_>, Vec<_>) = factors.into_iter().partition(is_shared);
    new.tests.extend(own_tests.into_iter().map(Test::Holds));
    chance.weight = ir::join(BinaryOp::Multiply, own);
    chance.team = Some(Team { binders, gate, shared: ir::join(BinaryOp::Multiply, shared) });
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

fn is_large(plan: &Plan, rule: &Rule, team: &[Binder]) -> bool {
    let space = Space::new(plan, &rule.binders);
    // The instances of one slot lie in one row, which is quick to go over.
    if team.is_empty() || space.anchor().is_some_and(|anchor| team.contains(&anchor.binder)) {
        return false;
    }
    let counted = space.anchor().filter(|anchor| is_counted(plan, anchor.pool));
    let varies = |binder: &&Binder| {
        !team.contains(binder) && counted.is_none_or(|anchor| anchor.binder != **binder)
    };
    let sizes = rule.binders.iter().filter(varies).map(|&binder| plan.model.size_of(binder));
    sizes.map(|size| ir::as_int(size).unwrap_or(i64::MAX)).fold(1, i64::saturating_mul)
        >= LEAST_SIZE
}

/// Whether `auto` keeps the replicas of a large pool in a few slots.
fn is_counted(plan: &Plan, pool: PoolId) -> bool {
    let is_innermost = plan.pools.iter().all(|other| other.parent != Some(pool));
    is_innermost && plan.pools[pool].obstacle.is_none() && plan.clocked_rule_in(pool).is_none()
}
