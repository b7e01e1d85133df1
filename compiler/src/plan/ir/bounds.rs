//! The range in which the value of an expression must lie.

use super::{as_int, as_var};
use crate::model::{BinaryOp, DimId, Expr, ExprKind, FoldOp, Model, PlaceKind, Type, UnaryOp};

/// Both ends are included, and may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

/// Integers up to this are exact as floats, so bounds below it are too.
const EXACT: f64 = (1_u64 << 52) as f64;

impl Bounds {
    const ANY: Bounds = Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY };
    const NOT_NEGATIVE: Bounds = Bounds { low: 0.0, high: f64::INFINITY };

    fn just(value: f64) -> Bounds {
        Bounds { low: value, high: value }
    }

    fn union(self, other: Bounds) -> Bounds {
        Bounds { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn times(self, other: Bounds) -> Bounds {
        let product = |a: f64, b: f64| Bounds::just(if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
        let by = |a| product(a, other.low).union(product(a, other.high));
        by(self.low).union(by(self.high))
    }

    pub fn is_not_negative(self) -> bool {
        self.low >= 0.0
    }

    pub fn excludes_zero(self) -> bool {
        self.low > 0.0 || self.high < 0.0
    }

    /// An integer operation with these bounds cannot overflow.
    pub fn is_small(self) -> bool {
        -EXACT < self.low && self.high < EXACT
    }
}

/// The bounds of `expr` wherever it does not fault.
pub fn bounds(model: &Model, expr: &Expr) -> Bounds {
    let of = |operand| bounds(model, operand);
    match &expr.kind {
        _ if expr.ty == Type::Bool => Bounds { low: 0.0, high: 1.0 },
        &ExprKind::Int(value) => Bounds::just(value as f64),
        &ExprKind::Real(value) => Bounds::just(value),
        ExprKind::Var(var) => {
            model.vars[*var].dim.map_or(Bounds::ANY, |dim| index_bounds(model, dim))
        }
        ExprKind::Shift(dim, ..) | ExprKind::SubclassOf(dim, _) => {
            Bounds { high: f64::INFINITY, ..index_bounds(model, *dim) }
        }
        ExprKind::Cell(cell) => match model.places[cell.place].kind {
            PlaceKind::Variable(_) => Bounds::ANY,
            _ => Bounds::NOT_NEGATIVE,
        },
        ExprKind::Table(table, _) => {
            model.tables[*table].values.iter().map(of).reduce(Bounds::union).unwrap_or(Bounds::ANY)
        }
        ExprKind::Convert(operand) => of(operand),
        ExprKind::If(_, yes, no) => of(yes).union(of(no)),
        ExprKind::Unary(UnaryOp::Abs | UnaryOp::Sqrt | UnaryOp::Exp, _) => Bounds::NOT_NEGATIVE,
        ExprKind::Binary(op, left, right) => combine(*op, of(left), of(right)),
        ExprKind::Fold(fold) if fold.op != FoldOp::Max && of(&fold.body).is_not_negative() => {
            Bounds::NOT_NEGATIVE
        }
        _ => Bounds::ANY,
    }
}

fn index_bounds(model: &Model, dim: DimId) -> Bounds {
    let high = as_int(&model.dims[dim].size).map_or(f64::INFINITY, |size| (size.max(1) - 1) as f64);
    Bounds { low: 0.0, high }
}

fn combine(op: BinaryOp, a: Bounds, b: Bounds) -> Bounds {
    let result = match op {
        BinaryOp::Add => Bounds { low: a.low + b.low, high: a.high + b.high },
        BinaryOp::Subtract => Bounds { low: a.low - b.high, high: a.high - b.low },
        BinaryOp::Multiply => a.times(b),
        BinaryOp::Min => Bounds { low: a.low.min(b.low), high: a.high.min(b.high) },
        BinaryOp::Max => Bounds { low: a.low.max(b.low), high: a.high.max(b.high) },
        BinaryOp::Divide if a.is_not_negative() && b.low >= 1.0 => Bounds { low: 0.0, ..a },
        BinaryOp::Divide if a.is_not_negative() && b.is_not_negative() => Bounds::NOT_NEGATIVE,
        BinaryOp::Pow if a.is_not_negative() => Bounds::NOT_NEGATIVE,
        BinaryOp::Remainder if a.is_not_negative() && b.low >= 1.0 => {
            Bounds { low: 0.0, high: a.high.min(b.high - 1.0) }
        }
        _ => Bounds::ANY,
    };
    if result.low.is_nan() || result.high.is_nan() { Bounds::ANY } else { result }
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
    let Bounds { low, high } = bounds(model, index);
    dim_of_index.is_some_and(has_same_size)
        || as_int(size).is_some_and(|size| low >= 0.0 && high < size as f64)
}
