//! The passes' tools under one name: those of `model` and `analysis`, and the walk over a plan.

mod shape;
mod walk;

pub use shape::shape_of;
pub use walk::{Visitor, Walk, children, for_each_expr, for_each_root, statement_parts};

pub use crate::analysis::access::*;
pub use crate::analysis::interval::Interval as Bounds;
pub use crate::analysis::levels::*;
pub use crate::analysis::range::{is_in_range, range as bounds};
pub use crate::model::build::*;
pub use crate::model::instantiate;
use crate::model::{Expr, Model, VarId, simplify_node};

pub fn simplify(model: &Model, within: &mut impl Walk) {
    for_each_expr(within, |expr| simplify_node(model, expr));
}

/// [`Expr::substitute`] in each expression of `within`.
pub fn substitute(within: &mut impl Walk, values: &[(VarId, Expr)]) {
    for_each_root(within, |root| root.substitute(values));
}

pub fn mentions(expr: &Expr, var: VarId) -> bool {
    expr.any_node(|expr| expr.is_variable(var))
}

/// The number of nodes in an expression.
pub fn size_of(expr: &Expr) -> usize {
    1 + children(expr).into_iter().map(size_of).sum::<usize>()
}
