//! Constructors for expressions.

use crate::model::source::Span;
use crate::model::{
    BinaryOp, Binder, Cell, Dim, DimId, DimKind, Expr, ExprKind, Fold, FoldOp, Model, PlaceId,
    Type, UnaryOp, Var, VarId,
};

pub fn boolean(value: bool, span: Span) -> Expr {
    Expr { kind: ExprKind::Bool(value), ty: Type::Bool, span }
}

pub fn int(value: i64, span: Span) -> Expr {
    Expr { kind: ExprKind::Int(value), ty: Type::Int, span }
}

pub fn real(value: f64, span: Span) -> Expr {
    Expr { kind: ExprKind::Real(value), ty: Type::Real, span }
}

pub fn zero(ty: Type, span: Span) -> Expr {
    match ty {
        Type::Bool => boolean(false, span),
        Type::Int => int(0, span),
        Type::Real => real(0.0, span),
    }
}

/// A binder, or any other integer variable.
pub fn index(var: VarId, span: Span) -> Expr {
    Expr { kind: ExprKind::Var(var), ty: Type::Int, span }
}

pub fn indices(binders: &[Binder], span: Span) -> Vec<Expr> {
    binders.iter().map(|binder| index(binder.var, span)).collect()
}

pub fn cell(model: &Model, place: PlaceId, index: Vec<Expr>, span: Span) -> Expr {
    Expr { kind: ExprKind::Cell(Cell { place, index }), ty: model.places[place].ty(), span }
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    let ty = if op.is_comparison() { Type::Bool } else { left.ty };
    Expr { span: left.span, kind: ExprKind::Binary(op, Box::new(left), Box::new(right)), ty }
}

pub fn not(operand: Expr) -> Expr {
    Expr {
        span: operand.span,
        kind: ExprKind::Unary(UnaryOp::Not, Box::new(operand)),
        ty: Type::Bool,
    }
}

pub fn choose(test: Expr, yes: Expr, no: Expr) -> Expr {
    let (ty, span) = (yes.ty, yes.span);
    Expr { kind: ExprKind::If(Box::new(test), Box::new(yes), Box::new(no)), ty, span }
}

/// `value` where `test` holds, and else 0.
pub fn only_if(test: Expr, value: Expr) -> Expr {
    let otherwise = zero(value.ty, value.span);
    choose(test, value, otherwise)
}

pub fn convert(operand: Expr, ty: Type) -> Expr {
    Expr { span: operand.span, kind: ExprKind::Convert(Box::new(operand)), ty }
}

/// The operands joined by `op`, in order and in a balanced tree, or `None` if there are none.
pub fn join(op: BinaryOp, operands: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    let mut operands: Vec<_> = operands.into_iter().collect();
    if operands.len() <= 3 {
        return operands.into_iter().reduce(|left, right| binary(op, left, right));
    }
    let right = operands.split_off(operands.len() / 2);
    Some(binary(op, join(op, operands)?, join(op, right)?))
}

pub fn all(tests: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    join(BinaryOp::And, tests).unwrap_or_else(|| boolean(true, span))
}

/// The operands of a chain of `op`, in order.
pub fn operands(op: BinaryOp, expr: Expr) -> Vec<Expr> {
    match expr.kind {
        ExprKind::Binary(found, left, right) if found == op => {
            let mut all = operands(op, *left);
            all.extend(operands(op, *right));
            all
        }
        _ => vec![expr],
    }
}

/// A fold over each of `binders`, the first outermost.
pub fn fold(op: FoldOp, binders: &[Binder], body: Expr) -> Expr {
    binders.iter().rev().fold(body, |body, &binder| {
        let (ty, span) = (body.ty, body.span);
        Expr { kind: ExprKind::Fold(Box::new(Fold { op, binder, body })), ty, span }
    })
}

/// The value of a fold over no values.
pub fn empty_fold(op: FoldOp, ty: Type, span: Span) -> Expr {
    match (op, ty) {
        (FoldOp::Min, Type::Real) => real(f64::INFINITY, span),
        (FoldOp::Max, Type::Real) => real(f64::NEG_INFINITY, span),
        (FoldOp::Min, _) => int(i64::MAX, span),
        (FoldOp::Max, _) => int(i64::MIN, span),
        (FoldOp::Sum, _) => zero(ty, span),
    }
}

/// Whether `colour` lies in the subclass that `binder` runs over.
pub fn in_range_of(binder: Binder, colour: Expr) -> Expr {
    let span = colour.span;
    let Some(subclass) = binder.subclass else { return boolean(true, span) };
    let of = Expr { kind: ExprKind::SubclassOf(binder.dim, Box::new(colour)), ty: Type::Int, span };
    binary(BinaryOp::Equal, of, int(subclass.into(), span))
}

pub fn new_var(model: &mut Model, name: &str, ty: Type) -> VarId {
    model.vars.push(Var { name: name.to_owned(), ty, dim: None })
}

pub fn new_binder(model: &mut Model, name: &str, dim: DimId) -> Binder {
    let var = model.vars.push(Var { name: name.to_owned(), ty: Type::Int, dim: Some(dim) });
    Binder { var, dim, subclass: None }
}

/// A binder like `binder`, with a variable of its own.
pub fn twin(model: &mut Model, binder: Binder) -> Binder {
    Binder { var: model.vars.push(model.vars[binder.var].clone()), ..binder }
}

/// A binder over `0..size`.
pub fn counter(model: &mut Model, name: &str, size: Expr) -> Binder {
    let dim =
        model.dims.push(Dim { name: name.to_owned(), span: size.span, size, kind: DimKind::Index });
    new_binder(model, name, dim)
}

pub fn as_int(expr: &Expr) -> Option<i64> {
    if let ExprKind::Int(value) = expr.kind { Some(value) } else { None }
}

pub fn as_bool(expr: &Expr) -> Option<bool> {
    if let ExprKind::Bool(value) = expr.kind { Some(value) } else { None }
}

pub fn as_var(expr: &Expr) -> Option<VarId> {
    if let ExprKind::Var(var) = expr.kind { Some(var) } else { None }
}

pub fn is_literal(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Real(_))
}
