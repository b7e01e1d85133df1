//! Constant folding and algebraic simplification, one node at a time.
//!
//! An operation that would fault is left for the run, which may never reach it.

use super::build::*;
use super::source::Span;
use super::{BinaryOp, DimKind, Expr, ExprKind, FoldOp, Model, Type, constant};

/// The node with these parts, or what it comes to where its operands are constant.
pub(super) fn folded(kind: ExprKind, ty: Type, span: Span) -> Expr {
    use BinaryOp::{And, Multiply, Or};
    use ExprKind::{Binary, Bool, Convert, If, Int, Real, Shift, Unary};
    let is_neutral = |op, operand: &Expr| {
        matches!(
            (op, &operand.kind),
            (And, Bool(true)) | (Or, Bool(false)) | (Multiply, Int(1) | Real(1.0))
        )
    };
    let value = match &kind {
        Convert(a) => value_of(a).map(|a| constant::convert(a, ty)),
        Unary(op, a) => value_of(a).and_then(|a| constant::unary(*op, a).ok()),
        Binary(op, a, b) => {
            value_of(a).zip(value_of(b)).and_then(|(a, b)| constant::binary(*op, a, b).ok())
        }
        _ => None,
    };
    match (value, kind) {
        (Some(value), _) => literal(value, span),
        (_, Binary(op, a, b)) if is_neutral(op, &a) => *b,
        (_, Binary(op, a, b)) if is_neutral(op, &b) || as_bool(&a).is_some() => *a,
        (_, If(test, yes, _)) if as_bool(&test) == Some(true) => *yes,
        (_, If(test, _, no)) if is_literal(&test) => *no,
        (_, Shift(dim, colour, by)) => match colour.kind {
            Shift(_, inner, earlier) => shift(dim, *inner, earlier + by),
            _ if by == 0 => *colour,
            _ => Expr { kind: Shift(dim, colour, by), ty, span },
        },
        (_, kind) => Expr { kind, ty, span },
    }
}

/// Folds a node again, after its operands have changed.
pub(super) fn refold(model: &Model, expr: &mut Expr) {
    *expr = folded(std::mem::replace(&mut expr.kind, ExprKind::Int(0)), expr.ty, expr.span);
    if let ExprKind::Table(table, index) = &expr.kind
        && let Some(entry) = table_entry(&model.tables[*table], index)
        && let Some(entry) = copied(entry, expr.span)
    {
        *expr = entry;
    }
}

/// Folds a node whose operands are simplified, and applies the identities of algebra. Only the
/// passes do the latter, so that the reference engine runs the model as it was written.
pub fn simplify_node(model: &Model, expr: &mut Expr) {
    refold(model, expr);
    if let Some(simpler) = identity(model, expr) {
        *expr = simpler;
    }
}

fn identity(model: &Model, expr: &Expr) -> Option<Expr> {
    use BinaryOp::*;
    use ExprKind::{Binary, Convert, Fold, Int, Param, SubclassOf, Var};
    let span = expr.span;
    Some(match &expr.kind {
        Binary(op, left, right) => match (*op, &left.kind, &right.kind) {
            (Equal | NotEqual, Var(a), Var(b)) if a == b && left.ty == Type::Int => {
                boolean(*op == Equal, span)
            }
            (Add | Subtract, _, Int(0)) | (Divide, _, Int(1)) => (**left).clone(),
            (Min, _, Int(i64::MAX)) | (Multiply, Int(0), Param(_)) => (**left).clone(),
            (Add, Int(0), _) | (Min, Int(i64::MAX), _) => (**right).clone(),
            (Equal, Convert(test), Int(0)) if test.ty == Type::Bool => not((**test).clone()),
            _ => return None,
        },
        SubclassOf(dim, _) => match &model.dims[*dim].kind {
            DimKind::Colours { subclasses, .. } if subclasses.len() == 1 => int(0, span),
            DimKind::Colours { .. } | DimKind::Index | DimKind::Replicas { .. } => return None,
        },
        Fold(fold) if fold.op == FoldOp::Sum && is_literal(&fold.body) => {
            let size = copied(model.size_of(fold.binder), span)?;
            let mut product = binary(Multiply, fold.body.clone(), size);
            product.each_node_mut(&mut |node| simplify_node(model, node));
            product
        }
        _ => return None,
    })
}

/// An entry of a table or a size, unless it holds a fold or a call: the passes rewrite those, and
/// do not look into tables and sizes.
fn copied(value: &Expr, span: Span) -> Option<Expr> {
    let is_rewritten = |node: &Expr| matches!(node.kind, ExprKind::Fold(_) | ExprKind::Call(..));
    (!value.any_node(is_rewritten)).then(|| Expr { span, ..value.clone() })
}
