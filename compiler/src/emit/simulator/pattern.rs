//! How an index of a read depends on the reader, so that the reader can be found from the cell.

use crate::model::{BinaryOp, DimId, DimKind, Expr, ExprKind, Model, VarId};
use crate::plan::ir;

/// No array is longer, and sums of such offsets cannot overflow.
const LARGEST_OFFSET: u64 = 1 << 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pattern {
    Any,
    Constant(i64),
    /// A binder plus a number, which may be 0.
    Offset(VarId, i64),
    /// The same, round a ring that is as long as the axis.
    Rotation(VarId, i64),
    /// Anything else that the binders decide.
    Table,
}

impl Pattern {
    pub fn of(model: &Model, index: Option<&Expr>, axis: DimId) -> Pattern {
        index.map_or(Pattern::Any, |index| known(model, index, axis).unwrap_or(Pattern::Table))
    }
}

fn known(model: &Model, index: &Expr, axis: DimId) -> Option<Pattern> {
    let is_index = |var: VarId| {
        model.vars[var].dim.filter(|&dim| matches!(model.dims[dim].kind, DimKind::Index))
    };
    match &index.kind {
        ExprKind::Int(value) => Some(Pattern::Constant(*value)),
        ExprKind::Var(var) => Some(Pattern::Offset(*var, 0)),
        ExprKind::Shift(_, colour, by) => match known(model, colour, axis)? {
            Pattern::Offset(var, 0) => Some(Pattern::Rotation(var, *by)),
            Pattern::Rotation(var, more) => Some(Pattern::Rotation(var, by + more)),
            _ => None,
        },
        ExprKind::Binary(BinaryOp::Remainder, sum, modulus) => {
            let ((var, by), len) = (offset(sum)?, ir::as_int(modulus).filter(|&len| len > 0)?);
            let is_as_long = |dim: DimId| ir::as_int(&model.dims[dim].size) == Some(len);
            // The shorter way round seldom passes the end, which takes a division.
            let by = by.rem_euclid(len);
            let by = if by > len / 2 { by - len } else { by };
            (is_as_long(axis) && is_as_long(is_index(var)?)).then_some(Pattern::Rotation(var, by))
        }
        _ => {
            let (var, by) = offset(index)?;
            is_index(var).map(|_| Pattern::Offset(var, by))
        }
    }
}

/// `expr` as a variable plus a number.
fn offset(expr: &Expr) -> Option<(VarId, i64)> {
    let constant = |term| ir::as_int(term).filter(|by| by.unsigned_abs() <= LARGEST_OFFSET);
    let (rest, by) = match &expr.kind {
        ExprKind::Var(var) => return Some((*var, 0)),
        ExprKind::Binary(BinaryOp::Add, left, right) => match constant(left) {
            Some(by) => (right, by),
            None => (left, constant(right)?),
        },
        ExprKind::Binary(BinaryOp::Subtract, left, right) => (left, -constant(right)?),
        _ => return None,
    };
    offset(rest).map(|(var, more)| (var, by + more))
}
