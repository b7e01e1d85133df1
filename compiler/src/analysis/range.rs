//! Value-range analysis: an interval that holds the value of an expression wherever it does not fault.

use super::interval::Interval;
use crate::model::build::{as_int, as_var};
use crate::model::*;

/// The range of `expr` in any marking, whatever the parameters.
pub fn range(model: &Model, expr: &Expr) -> Interval {
    range_given(model, expr, &|_| None)
}

/// The range of `expr`, where `known` may give that of any node.
pub fn range_given(
    model: &Model,
    expr: &Expr,
    known: &dyn Fn(&Expr) -> Option<Interval>,
) -> Interval {
    use ExprKind::*;
    let of = |expr: &Expr| range_given(model, expr, known);
    // Sizes can nest through folds, and following those would take exponential time.
    let count = |size: &Expr| match size.any_node(|node| matches!(node.kind, Fold(_))) {
        true => Interval::NOT_NEGATIVE,
        false => of(size).not_negative(),
    };
    let result = known(expr).unwrap_or_else(|| match &expr.kind {
        Bool(value) => Interval::point(f64::from(*value)),
        Int(value) => Interval::point(*value as f64),
        Real(value) => Interval::point(*value),
        Var(var) => match model.vars[*var].dim {
            Some(dim) => Interval::new(0.0, (count(&model.dims[dim].size).high - 1.0).max(0.0)),
            None => Interval::of_type(expr.ty),
        },
        Table(table, _) => {
            let values = model.tables[*table].values.iter();
            values.map(of).reduce(Interval::hull).unwrap_or(Interval::ZERO)
        }
        Cell(cell) => match model.places[cell.place].kind {
            PlaceKind::Variable(ty) => Interval::of_type(ty),
            PlaceKind::Tokens | PlaceKind::Fluid { .. } => Interval::NOT_NEGATIVE,
        },
        Unary(op, a) => of(a).unary(*op),
        Binary(op, a, b) => of(a).binary(*op, of(b), expr.ty),
        If(test, a, b) => match of(test) {
            Interval { high: 0.0, .. } => of(b),
            Interval { low: 1.0, .. } => of(a),
            _ => of(a).hull(of(b)),
        },
        Convert(a) if expr.ty == Type::Bool => of(a).truth(),
        Convert(a) => of(a),
        Fold(fold) => over(fold.op, count(model.size_of(fold.binder)), of(&fold.body), expr.ty),
        Active(activity, _) => match model.activities[*activity].servers {
            Servers::One => Interval::new(0.0, 1.0),
            Servers::UpTo(_) | Servers::Unlimited => Interval::NOT_NEGATIVE,
        },
        SubclassOf(..) | Shift(..) => Interval::NOT_NEGATIVE,
        Param(_) | Call(..) | Old(_) => Interval::of_type(expr.ty),
    });
    if expr.ty == Type::Int { result.integral() } else { result }
}

/// The range of a fold over `count` terms.
fn over(op: FoldOp, count: Interval, term: Interval, ty: Type) -> Interval {
    let times = |a: Interval, b| a.binary(BinaryOp::Multiply, b, ty);
    match op {
        FoldOp::Sum if ty == Type::Int => times(term, count),
        // Repeated addition rounds differently from one multiplication.
        FoldOp::Sum => times(times(term, count), Interval::new(1.0 - 1e-6, 1.0 + 1e-6)),
        FoldOp::Min | FoldOp::Max if count.low >= 1.0 => term,
        FoldOp::Min => Interval::new(term.low, f64::INFINITY),
        FoldOp::Max => Interval::new(f64::NEG_INFINITY, term.high),
    }
}

/// Whether `index` needs no check as an index into `dim`.
pub fn is_in_range(model: &Model, index: &Expr, dim: DimId) -> bool {
    let dim_of_index = match &index.kind {
        ExprKind::Shift(class, ..) => Some(*class),
        _ => as_var(index).and_then(|var| model.vars[var].dim),
    };
    let size = &model.dims[dim].size;
    let has_same_size = |other: DimId| match (&model.dims[other].size.kind, &size.kind) {
        (ExprKind::Param(a), ExprKind::Param(b)) => a == b,
        _ => other == dim,
    };
    dim_of_index.is_some_and(has_same_size)
        || as_int(size).is_some_and(|size| range(model, index).is_index_below(size))
}
