//! How expressions depend on the levels of fluid places: smoothly, linearly, or through a threshold.

use super::access::Reach;
use crate::model::{BinaryOp, Expr, ExprKind, FoldOp, Model, PlaceId, PlaceKind, Type, UnaryOp};

pub fn is_level(model: &Model, place: PlaceId) -> bool {
    matches!(model.places[place].kind, PlaceKind::Fluid { .. })
}

pub fn has_fluid(model: &Model) -> bool {
    model.places.indices().any(|place| is_level(model, place))
}

/// Whether its value can change as levels move, smoothly or in jumps.
pub fn reads_level(model: &Model, expr: &Expr) -> bool {
    Reach::of_expr(model, expr).reads().any(|place| is_level(model, place))
}

/// Whether it can change smoothly. With `locals`, any real variable may hold a level.
pub fn varies(model: &Model, expr: &Expr, locals: bool) -> bool {
    use ExprKind::*;
    let of = |operand| varies(model, operand, locals);
    expr.ty == Type::Real
        && match &expr.kind {
            Cell(cell) => is_level(model, cell.place),
            Var(_) => locals,
            Call(_, arguments) => reads_level(model, expr) || arguments.iter().any(of),
            Unary(_, a) => of(a),
            Binary(_, a, b) | If(_, a, b) => of(a) || of(b),
            Fold(fold) => of(&fold.body),
            Bool(_) | Int(_) | Real(_) | Param(_) | Table(..) | Convert(_) => false,
            SubclassOf(..) | Shift(..) | Old(_) | Active(..) => false,
        }
}

/// The operands, if `expr` is a comparison or a rounding that a moving level can change.
pub fn threshold<'a>(model: &Model, expr: &'a Expr) -> Option<Vec<&'a Expr>> {
    use ExprKind::*;
    let operands: Vec<&Expr> = match &expr.kind {
        Binary(_, a, b) if expr.ty != Type::Real => vec![a, b],
        Unary(_, a) | Convert(a) if expr.ty != Type::Real => vec![a],
        Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Cell(_) | Unary(..)
        | Binary(..) | If(..) | Convert(_) | Call(..) | Fold(_) | SubclassOf(..) | Shift(..)
        | Old(_) | Active(..) => return None,
    };
    operands.iter().any(|operand| varies(model, operand, true)).then_some(operands)
}

/// Whether every threshold in `expr` is on something that is linear in the levels.
pub fn has_linear_thresholds(model: &Model, expr: &Expr) -> bool {
    let is_on_line = |part: &&Expr| {
        threshold(model, part).is_none_or(|operands| operands.iter().all(|x| is_linear(model, x)))
    };
    Reach::of_expr(model, expr).exprs.iter().all(is_on_line)
}

/// Whether it is affine in the levels.
pub fn is_linear(model: &Model, expr: &Expr) -> bool {
    use ExprKind::*;
    let (linear, fixed) = (|part| is_linear(model, part), |part| !varies(model, part, true));
    fixed(expr)
        || match &expr.kind {
            Cell(_) => true,
            Unary(UnaryOp::Negate, a) => linear(a),
            Binary(BinaryOp::Add | BinaryOp::Subtract, a, b) | If(_, a, b) => {
                linear(a) && linear(b)
            }
            Binary(BinaryOp::Multiply, a, b) => fixed(a) && linear(b) || linear(a) && fixed(b),
            Binary(BinaryOp::Divide, a, b) => linear(a) && fixed(b),
            Fold(fold) => fold.op == FoldOp::Sum && linear(&fold.body),
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Call(..) | Old(_) => false,
            Unary(..) | Binary(..) | Convert(_) | SubclassOf(..) | Shift(..) | Active(..) => false,
        }
}

/// Whether it reads what a clock remembers.
pub fn remembers(expr: &Expr) -> bool {
    expr.any_node(|expr| matches!(expr.kind, ExprKind::Old(_)))
}
