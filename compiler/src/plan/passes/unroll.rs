//! Loop unrolling: writes out short folds, and unfolds every binding of a small net, so that each
//! index is a constant.

use std::collections::HashSet;

use super::{replace_rules, rewrite_exprs, rounding};
use crate::model::{Binder, DimKind, Expr, ExprKind, Model, VarId};
use crate::plan::{Plan, Rule, ir};

/// A fold is written out if that makes an expression of at most this size.
const FOLD_LIMIT: usize = 64;

/// A net is written out if that makes at most this many rules.
const RULE_LIMIT: i64 = 32;

pub fn unroll(plan: &mut Plan) {
    let instances = |rule: &Rule| {
        rule.binders
            .iter()
            .try_fold(1_i64, |n, &binder| n.checked_mul(fixed_extent(&plan.model, binder)?))
    };
    let total = plan.rules.iter().try_fold(0_i64, |sum, rule| sum.checked_add(instances(rule)?));
    if total.is_some_and(|total| total <= RULE_LIMIT) {
        replace_rules(plan, |plan, rule| {
            // The rules of a firing find their clocks by their binding.
            let is_firing = plan.model.activities[rule.origin.family].firing.is_some();
            if is_firing && rule.uses_clocks() {
                vec![rule]
            } else {
                bindings_of(&plan.model, rule)
            }
        });
    }
    let exact = rounding::exact_sums(plan);
    rewrite_exprs(plan, |model, expr| {
        if let Some(terms) = written_out(model, expr, &exact) {
            *expr = terms;
        }
    });
}

fn fixed_extent(model: &Model, binder: Binder) -> Option<i64> {
    let dim = &model.dims[binder.dim];
    ir::as_int(&dim.size).filter(|&size| size >= 0 && matches!(dim.kind, DimKind::Index))
}

fn bindings_of(model: &Model, mut rule: Rule) -> Vec<Rule> {
    if rule.binders.is_empty() {
        return vec![rule];
    }
    let binder = rule.binders.remove(0);
    let bound = (0..fixed_extent(model, binder).expect("all were counted")).map(|value| {
        let mut copy = Rule { name: format!("{}.{value}", rule.name), ..rule.clone() };
        ir::substitute(&mut copy, &[(binder.var, ir::int(value, rule.origin.span))]);
        copy
    });
    bound.flat_map(|copy| bindings_of(model, copy)).collect()
}

fn written_out(model: &Model, expr: &Expr, exact: &HashSet<VarId>) -> Option<Expr> {
    let ExprKind::Fold(fold) = &expr.kind else { return None };
    let extent = fixed_extent(model, fold.binder)?;
    // Two terms are rounded once, however they are added.
    if extent > 2 && exact.contains(&fold.binder.var) && !ir::varies(model, expr, false) {
        return None;
    }
    let has_fold = fold.body.any_node(|expr| matches!(expr.kind, ExprKind::Fold(_)));
    if has_fold || (extent as usize).saturating_mul(ir::size_of(&fold.body) + 1) > FOLD_LIMIT {
        return None;
    }
    let terms = (0..extent).map(|value| {
        let mut term = fold.body.clone();
        ir::substitute(&mut term, &[(fold.binder.var, ir::int(value, expr.span))]);
        ir::simplify(model, &mut term);
        term
    });
    Some(
        ir::join(fold.op.step(), terms)
            .unwrap_or_else(|| ir::empty_fold(fold.op, expr.ty, expr.span)),
    )
}
