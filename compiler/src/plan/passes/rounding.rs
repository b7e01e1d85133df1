//! Which sums of reals must be rounded just once.
//!
//! A sum is the exact total of its terms, rounded, so it does not depend on how an engine groups
//! them. Where its last digit decides nothing, a pass may still turn it into plain additions.

use std::collections::{HashMap, HashSet};

use modelc_runtime::interface::spec::View;

use crate::model::{BinaryOp, Expr, ExprKind, FoldOp, Type, VarId};
use crate::plan::{Act, ObserverKind, Plan, ir};

/// The variables of the sums whose last digit may decide something.
pub fn exact_sums(plan: &mut Plan) -> HashSet<VarId> {
    let mut uses = HashMap::new();
    ir::for_each_expr(plan, |expr| {
        if let Some(var) = real_sum(expr) {
            *uses.entry(var).or_insert(0) += 1;
        }
    });
    for root in smooth_roots(plan) {
        discount(root, &mut uses);
    }
    uses.into_iter().filter(|&(_, uses)| uses > 0).map(|(var, _)| var).collect()
}

fn real_sum(expr: &Expr) -> Option<VarId> {
    let ExprKind::Fold(fold) = &expr.kind else { return None };
    (fold.op == FoldOp::Sum && expr.ty == Type::Real).then_some(fold.binder.var)
}

/// Exponential rates, and rewards unless some are sorted into bins.
fn smooth_roots(plan: &Plan) -> Vec<&Expr> {
    let timed = plan.rules.iter().filter_map(|rule| rule.chance().filter(|it| it.stage.is_none()));
    let mut roots: Vec<_> = timed.filter_map(|chance| chance.weight.as_ref()).collect();
    let statistics = &plan.model.measures.statistics;
    if !statistics.iter().any(|statistic| matches!(statistic.view, View::Histogram { .. })) {
        let rates =
            plan.observers.iter().filter(|observer| observer.kind != ObserverKind::Condition);
        roots.extend(rates.map(|observer| &observer.value));
        let acts = plan.rules.iter().flat_map(|rule| &rule.before);
        roots.extend(acts.filter_map(|act| match act {
            Act::Earn { amount, .. } => Some(amount),
            _ => None,
        }));
    }
    roots
}

/// Takes one use off each sum that `expr` depends on smoothly. Subtraction does not count as smooth,
/// since a difference may be 0 on one engine and negative on another.
fn discount(expr: &Expr, uses: &mut HashMap<VarId, usize>) {
    use BinaryOp::{Add, Divide, Max, Min, Multiply};
    match &expr.kind {
        ExprKind::Binary(Add | Multiply | Divide | Min | Max, a, b) | ExprKind::If(_, a, b) => {
            discount(a, uses);
            discount(b, uses);
        }
        ExprKind::Fold(fold) => {
            if let Some(uses) = real_sum(expr).and_then(|var| uses.get_mut(&var)) {
                *uses -= 1;
            }
            discount(&fold.body, uses);
        }
        _ => {}
    }
}
