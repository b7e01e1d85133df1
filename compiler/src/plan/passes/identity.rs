//! Comparisons between colours, and how to do without them.
//!
//! Colours in one sub-state have no identity, so `x == y` must be settled before the run.

use crate::model::{BinaryOp, DimKind, Expr, ExprKind, FoldOp, Model, Type, VarId};
use crate::plan::ir::{self, Walk};

/// The variables in `x == y` or `x != y`.
pub fn compared(expr: &Expr) -> Option<[VarId; 2]> {
    let ExprKind::Binary(BinaryOp::Equal | BinaryOp::NotEqual, left, right) = &expr.kind else {
        return None;
    };
    Some([ir::as_var(left)?, ir::as_var(right)?])
}

/// Settles the comparisons among `vars`, given that they all differ.
pub fn assume_distinct(within: &mut impl Walk, vars: &[VarId]) {
    ir::for_each_expr(within, |expr| {
        if compared(expr).is_some_and(|[a, b]| a != b && vars.contains(&a) && vars.contains(&b)) {
            let holds = matches!(expr.kind, ExprKind::Binary(BinaryOp::NotEqual, ..));
            *expr = ir::boolean(holds, expr.span);
        }
    });
}

/// Rewrites a sum over `y` that compares `y` with one other colour `x`. It becomes the sum as if
/// they never were equal, corrected by the one term in which they are.
pub fn separate(model: &Model, expr: &Expr) -> Option<Expr> {
    let ExprKind::Fold(fold) = &expr.kind else { return None };
    let (binder, span) = (fold.binder, expr.span);
    // With reals, the correction would cost precision.
    let is_count = fold.op == FoldOp::Sum && expr.ty == Type::Int;
    if !is_count || !matches!(model.dims[binder.dim].kind, DimKind::Colours { .. }) {
        return None;
    }
    let mut others = Vec::new();
    fold.body.any_node(|expr| {
        let pair = compared(expr).filter(|pair| pair.contains(&binder.var));
        others.extend(pair.into_iter().flatten().filter(|&var| var != binder.var));
        false
    });
    others.dedup();
    let &[other] = others.as_slice() else { return None };
    if !expr.free_variables().contains(&other) || ir::can_fault(model, &fold.body) {
        return None;
    }
    let mut apart = fold.body.clone();
    assume_distinct(&mut apart, &[binder.var, other]);
    let mut correction = ir::binary(BinaryOp::Subtract, fold.body.clone(), apart.clone());
    ir::substitute(&mut correction, &[(binder.var, ir::index(other, span))]);
    let correction = ir::only_if(ir::in_range_of(binder, ir::index(other, span)), correction);
    let mut sum = ir::binary(BinaryOp::Add, ir::fold(FoldOp::Sum, &[binder], apart), correction);
    ir::simplify(model, &mut sum);
    Some(sum)
}
