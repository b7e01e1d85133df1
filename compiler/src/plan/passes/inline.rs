//! Inlines functions that are one expression, so that later passes see what they read.

use super::{replace_rules, rewrite_exprs};
use crate::model::{Expr, ExprKind, FunctionId, Model, Stmt, StmtKind};
use crate::plan::{Plan, ir};

/// The largest expression that inlining may make. Functions that call each other twice would
/// otherwise grow without bound.
const SIZE_LIMIT: usize = 120;

pub fn inline(plan: &mut Plan) {
    rewrite_exprs(plan, |model, expr| {
        if let ExprKind::Call(function, arguments) = &expr.kind
            && let Some(body) = inlined(model, *function, arguments)
        {
            *expr = body;
        }
    });
    replace_rules(plan, |_, rule| vec![rule]);
}

fn inlined(model: &mut Model, function: FunctionId, arguments: &[Expr]) -> Option<Expr> {
    let function = &model.functions[function];
    let [Stmt { kind: StmtKind::Return(Some(result)), .. }] = function.body.as_slice() else {
        return None;
    };
    // An argument is now evaluated where it is used, so it must not matter when, or whether, that is.
    let is_inert = |argument: &Expr| !ir::can_fault(model, argument);
    if !arguments.iter().all(is_inert) || ir::writes_state(model, result) {
        return None;
    }
    let values: Vec<_> = function.params.iter().copied().zip(arguments.iter().cloned()).collect();
    let result = result.clone();
    let mut body = ir::instantiate(model, &result, &values);
    ir::simplify(model, &mut body);
    (ir::size_of(&body) <= SIZE_LIMIT).then_some(body)
}
