//! The passes that make and improve a plan. [`Plan::new`] has their order.

mod arcs;
mod draw_late;
mod factor;
mod factor_groups;
mod hoist;
mod identity;
mod inline;
mod lower;
mod motion;
mod observers;
mod obstacles;
mod rep_nodes;
mod reroll;
mod rounding;
mod symmetry;
mod unroll;

pub use draw_late::draw_late;
pub use factor::factor;
pub use factor_groups::form_factor_groups;
pub use hoist::hoist;
pub use inline::inline;
pub use lower::lower;
pub use obstacles::find_obstacles;
pub use rep_nodes::choose_rep_nodes;
pub use reroll::reroll;
pub use symmetry::split_by_symmetry;
pub use unroll::unroll;

use super::ir::{self, Walk};
use super::{Act, Plan, Rule, Test};
use crate::model::{BinaryOp, Expr, Model};

/// Simplifies a rule after a substitution, and says whether it can still be enabled.
fn tidy(model: &Model, rule: &mut Rule) -> bool {
    ir::simplify(model, rule);
    let mut tests = Vec::new();
    for test in std::mem::take(&mut rule.tests) {
        match test {
            Test::Holds(expr) => {
                let parts = ir::operands(BinaryOp::And, expr).into_iter();
                tests.extend(parts.filter(|part| ir::as_bool(part) != Some(true)).map(Test::Holds));
            }
            Test::NotNegative(expr, _) if is_plainly_not_negative(model, &expr) => {}
            test => tests.push(test),
        }
    }
    let dead_end = tests.iter().position(|test| ir::as_bool(test.expr()) == Some(false));
    tests.truncate(dead_end.map_or(tests.len(), |position| position + 1));
    let can_fault =
        |test: &Test| matches!(test, Test::NotNegative(..)) || ir::can_fault(model, test.expr());
    let is_alive = dead_end.is_none() || tests.iter().any(can_fault) || rule.uses_clocks();
    rule.tests = tests;
    rule.before = tidy_acts(model, std::mem::take(&mut rule.before));
    rule.after = tidy_acts(model, std::mem::take(&mut rule.after));
    is_alive
}

fn is_plainly_not_negative(model: &Model, expr: &Expr) -> bool {
    ir::bounds(model, expr).is_not_negative() && !ir::can_fault(model, expr)
}

fn tidy_acts(model: &Model, acts: Vec<Act>) -> Vec<Act> {
    let mut tidied = Vec::new();
    for act in acts {
        match act {
            Act::When(test, acts) => match (ir::as_bool(&test), tidy_acts(model, acts)) {
                (Some(true), acts) => tidied.extend(acts),
                (None, acts) if !acts.is_empty() => tidied.push(Act::When(test, acts)),
                _ => {}
            },
            Act::NotNegative(expr, _) if is_plainly_not_negative(model, &expr) => {}
            Act::Earn { amount, .. }
                if ir::bounds(model, &amount) == ir::Bounds::ZERO
                    && !ir::can_fault(model, &amount) => {}
            act => tidied.push(act),
        }
    }
    tidied
}

/// Replaces each rule by those that `replace` makes of it, tidied.
fn replace_rules(plan: &mut Plan, mut replace: impl FnMut(&mut Plan, Rule) -> Vec<Rule>) {
    for rule in std::mem::take(&mut plan.rules) {
        for mut rule in replace(plan, rule) {
            if tidy(&plan.model, &mut rule) {
                plan.rules.push(rule);
            }
        }
    }
}

/// Lets `rewrite` change every expression of the plan, after its operands. It works on copies, so
/// that `rewrite` sees a whole model, in which the earlier functions have been rewritten.
fn rewrite_exprs(plan: &mut Plan, mut rewrite: impl FnMut(&mut Model, &mut Expr)) {
    for id in plan.model.functions.indices() {
        let mut function = plan.model.functions[id].clone();
        ir::for_each_expr(&mut function, |expr| rewrite(&mut plan.model, expr));
        plan.model.functions[id] = function;
    }
    let mut roots = Vec::new();
    ir::for_each_root(plan, |root| roots.push(root.clone()));
    ir::for_each_expr(&mut roots, |expr| rewrite(&mut plan.model, expr));
    let mut roots = roots.into_iter();
    ir::for_each_root(plan, |root| *root = roots.next().expect("the plan has kept its shape"));
}

/// Whether `found` holds for some expression in `piece`.
fn contains(piece: &mut impl Walk, mut found: impl FnMut(&Expr) -> bool) -> bool {
    let mut any = false;
    ir::for_each_expr(piece, |expr| any |= found(expr));
    any
}
