//! Folding the constants that substitution brings together. What could fault is left alone.

use super::{Walk, as_bool, as_int, binary, boolean, for_each_expr, int, real};
use super::{convert, is_literal, not};
use crate::model::source::Span;
use crate::model::{BinaryOp, DimKind, Expr, ExprKind, FoldOp, Model, Type, UnaryOp};

pub fn simplify(model: &Model, within: &mut impl Walk) {
    for_each_expr(within, |expr| {
        if let Some(simpler) = simpler(model, expr) {
            *expr = simpler;
        }
    });
}

fn simpler(model: &Model, expr: &Expr) -> Option<Expr> {
    let span = expr.span;
    match &expr.kind {
        ExprKind::If(test, yes, no) => {
            Some(if as_bool(test)? { (**yes).clone() } else { (**no).clone() })
        }
        ExprKind::Unary(UnaryOp::Not, operand) => Some(boolean(!as_bool(operand)?, span)),
        ExprKind::Convert(operand) => match (&operand.kind, expr.ty) {
            (&ExprKind::Bool(value), Type::Int) => Some(int(value.into(), span)),
            (&ExprKind::Bool(value), Type::Real) => Some(real(value.into(), span)),
            (&ExprKind::Int(value), Type::Real) => Some(real(value as f64, span)),
            (&ExprKind::Int(value), Type::Bool) => Some(boolean(value != 0, span)),
            _ => None,
        },
        ExprKind::Binary(op, left, right) => simpler_binary(*op, left, right),
        ExprKind::Table(table, index) => {
            let table = &model.tables[*table];
            let mut position = 0;
            for (index, &len) in index.iter().zip(&table.shape) {
                let index = as_int(index).filter(|index| (0..len.into()).contains(index))?;
                position = position * len as usize + index as usize;
            }
            copied(&table.values[position], span)
        }
        ExprKind::SubclassOf(dim, _) => match &model.dims[*dim].kind {
            DimKind::Colours { subclasses, .. } if subclasses.len() == 1 => Some(int(0, span)),
            _ => None,
        },
        ExprKind::Fold(fold) if fold.op == FoldOp::Sum && is_literal(&fold.body) => {
            let size = copied(model.size_of(fold.binder), span)?;
            let size = if expr.ty == Type::Real { convert(size, Type::Real) } else { size };
            let mut product = binary(BinaryOp::Multiply, fold.body.clone(), size);
            simplify(model, &mut product);
            Some(product)
        }
        _ => None,
    }
}

/// A value of a table or a size, unless it holds something that the passes should have seen.
fn copied(value: &Expr, span: Span) -> Option<Expr> {
    let is_involved = |node: &Expr| matches!(node.kind, ExprKind::Fold(_) | ExprKind::Call(..));
    (!value.any_node(is_involved)).then(|| Expr { span, ..value.clone() })
}

fn simpler_binary(op: BinaryOp, left: &Expr, right: &Expr) -> Option<Expr> {
    use BinaryOp::*;
    use ExprKind::{Bool, Int, Real, Var};
    let span = left.span;
    Some(match (op, &left.kind, &right.kind) {
        (And, Bool(false), _) | (Or, Bool(true), _) => left.clone(),
        (And | Or, Bool(_), _) => right.clone(),
        (And, _, Bool(true)) | (Or, _, Bool(false)) => left.clone(),
        (Equal | NotEqual, Var(a), Var(b)) if a == b && left.ty == Type::Int => {
            boolean(op == Equal, span)
        }
        (_, &Int(a), &Int(b)) if op.is_comparison() => boolean(compare(op, a, b), span),
        (_, &Real(a), &Real(b)) if op.is_comparison() => boolean(compare(op, a, b), span),
        (_, &Int(a), &Int(b)) => int(on_integers(op, a, b)?, span),
        (_, &Real(a), &Real(b)) => real(on_reals(op, a, b).filter(|x| x.is_finite())?, span),
        (Add | Subtract, _, Int(0)) | (Multiply | Divide, _, Int(1)) => left.clone(),
        (Add, Int(0), _) | (Multiply, Int(1), _) | (Min, Int(i64::MAX), _) => right.clone(),
        (Min, _, Int(i64::MAX)) => left.clone(),
        (Multiply, Int(0), ExprKind::Param(_)) => left.clone(),
        (Equal, ExprKind::Convert(test), Int(0)) if test.ty == Type::Bool => not((**test).clone()),
        _ => return None,
    })
}

fn compare<T: PartialOrd>(op: BinaryOp, a: T, b: T) -> bool {
    match op {
        BinaryOp::Equal => a == b,
        BinaryOp::NotEqual => a != b,
        BinaryOp::Less => a < b,
        BinaryOp::LessEqual => a <= b,
        BinaryOp::Greater => a > b,
        _ => a >= b,
    }
}

fn on_integers(op: BinaryOp, a: i64, b: i64) -> Option<i64> {
    match op {
        BinaryOp::Add => a.checked_add(b),
        BinaryOp::Subtract => a.checked_sub(b),
        BinaryOp::Multiply => a.checked_mul(b),
        BinaryOp::Divide => a.checked_div(b),
        BinaryOp::Remainder => a.checked_rem(b),
        BinaryOp::Min => Some(a.min(b)),
        BinaryOp::Max => Some(a.max(b)),
        _ => None,
    }
}

fn on_reals(op: BinaryOp, a: f64, b: f64) -> Option<f64> {
    match op {
        BinaryOp::Add => Some(a + b),
        BinaryOp::Subtract => Some(a - b),
        BinaryOp::Multiply => Some(a * b),
        BinaryOp::Divide => Some(a / b),
        _ => None,
    }
}
