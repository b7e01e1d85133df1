//! Merges the bindings of a rule that differ only in what nothing has to tell apart beforehand.
//!
//! Equal competitors win as one with the sum of their weights, and each is then as likely as the
//! next to be the winner. So a binder can be counted, and drawn only when the rule fires, if the
//! marking has no say in which values it may take; and never drawn at all, if no effect uses it.

use super::{contains, identity, replace_rules};
use crate::model::{BinaryOp, Binder, DimKind, Expr, ExprKind, FoldOp, Type};
use crate::plan::{Act, Plan, Rule, Space, Test, Trigger, ir};

pub fn draw_late(plan: &mut Plan) {
    replace_rules(plan, |plan, mut rule| {
        if rule.chance().is_some() {
            count_witnesses(plan, &mut rule);
            count_free_choices(plan, &mut rule);
        }
        vec![rule]
    });
}

/// Where a rule binds several counted colours, counts those that only its tests use.
fn count_witnesses(plan: &mut Plan, rule: &mut Rule) {
    for anchor in Space::new(plan, &rule.binders).anchors.into_iter().rev() {
        let binder = anchor.binder;
        let uses = |expr: &Expr| ir::as_var(expr) == Some(binder.var);
        let others: Vec<_> =
            Space::new(plan, &rule.binders).anchors.iter().flat_map(|a| a.chain()).collect();
        if others.len() < 2
            || !matches!(plan.model.dims[binder.dim].kind, DimKind::Colours { .. })
            || contains(&mut rule.before, uses)
            || contains(&mut rule.after, uses)
        {
            continue;
        }
        let Some((_, count)) = counted(plan, rule, &[binder]) else { continue };
        // A count for each of the other colours would cost more than the pairs that it saves.
        let is_joint = |expr: &Expr| {
            let free = expr.free_variables();
            matches!(&expr.kind, ExprKind::Fold(fold) if fold.binder.var == binder.var)
                && others.iter().any(|other| free.contains(&other.var))
        };
        if !count.any_node(is_joint) {
            remove(plan, rule, &[binder], count);
            let shown = rule.origin.binding.iter_mut();
            shown.filter(|shown| shown.as_ref().is_some_and(uses)).for_each(|shown| *shown = None);
        }
    }
}

/// Counts the values of dense binders that only static tests restrict, and draws them late.
fn count_free_choices(plan: &mut Plan, rule: &mut Rule) {
    let watched = rule.watched();
    let is_free = |binder: &Binder| {
        let is_bound_by =
            |expr: &&Expr| ir::mentions(expr, binder.var) && ir::reads_state(&plan.model, expr);
        !watched.iter().any(is_bound_by) && !weighs(rule, &[*binder])
    };
    let free: Vec<_> = Space::new(plan, &rule.binders).dense.into_iter().filter(is_free).collect();
    if !free.is_empty()
        && let Some((test, count)) = counted(plan, rule, &free)
    {
        remove(plan, rule, &free, count);
        rule.before.insert(0, Act::Draw(free, test));
    }
}

fn mentions_any(expr: &Expr, binders: &[Binder]) -> bool {
    binders.iter().any(|binder| ir::mentions(expr, binder.var))
}

fn weighs(rule: &Rule, binders: &[Binder]) -> bool {
    let chance = rule.chance().expect("only rules without clocks are merged");
    chance.weight.iter().chain(&chance.copies).any(|factor| mentions_any(factor, binders))
}

/// The tests on `binders`, and how many of their values pass, if those tests can be made last.
fn counted(plan: &Plan, rule: &Rule, binders: &[Binder]) -> Option<(Expr, Expr)> {
    let model = &plan.model;
    let first = rule.tests.iter().position(|test| mentions_any(test.expr(), binders));
    let moved = &rule.tests[first.unwrap_or(rule.tests.len())..];
    let is_safe = |test: &Test| matches!(test, Test::Holds(expr) if !ir::can_fault(model, expr));
    if weighs(rule, binders) || !moved.iter().all(is_safe) {
        return None;
    }
    let own = moved.iter().map(Test::expr).filter(|expr| mentions_any(expr, binders));
    let test = ir::all(own.cloned(), rule.origin.span);
    let mut count = ir::fold(FoldOp::Sum, binders, ir::convert(test.clone(), Type::Int));
    ir::for_each_expr(&mut count, |expr| {
        if let Some(separated) = identity::separate(model, expr) {
            *expr = separated;
        }
    });
    ir::simplify(model, &mut count);
    Some((test, count))
}

fn remove(plan: &mut Plan, rule: &mut Rule, binders: &[Binder], count: Expr) {
    rule.binders.retain(|binder| !binders.contains(binder));
    rule.tests.retain(|test| !mentions_any(test.expr(), binders));
    rule.tests.push(Test::Holds(ir::binary(
        BinaryOp::Greater,
        count.clone(),
        ir::int(0, count.span),
    )));
    if let Trigger::Chance(chance) = &mut rule.trigger {
        chance.copies.push(count);
    }
    plan.draws_late = true;
}
