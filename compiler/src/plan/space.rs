//! Index spaces: how the bindings of some binders are numbered.

use super::ir::{self, children};
use super::{Plan, RepNodeId};
use crate::model::{Binder, DimKind, Expr, ExprKind, Fold, Model, VarId};

/// A variable over a replicate node holds a sub-state, and a sub-state determines the replicas that
/// enclose it. So an instance is a sub-state for each anchor, and a value for each dense binder.
#[derive(Clone, Debug)]
pub struct Space {
    pub anchors: Vec<Anchor>,
    pub dense: Vec<Binder>,
}

/// The innermost binder of a chain of nested replicas.
#[derive(Clone, Debug)]
pub struct Anchor {
    pub rep_node: RepNodeId,
    pub binder: Binder,
    /// The binders of the enclosing `rep`s, outermost first.
    pub outer: Vec<Binder>,
}

impl Anchor {
    /// From the outermost binder to its own.
    pub fn chain(&self) -> Vec<Binder> {
        self.outer.iter().copied().chain([self.binder]).collect()
    }
}

impl Space {
    /// Each binder over replicas must follow those of its enclosing `rep`s.
    pub fn new(plan: &Plan, binders: &[Binder]) -> Space {
        let mut space = Space { anchors: Vec::new(), dense: Vec::new() };
        let mut rest = binders;
        while let Some((&binder, before)) = rest.split_last() {
            rest = before;
            let Some(rep_node) = plan.rep_node_of(binder.dim) else {
                space.dense.insert(0, binder);
                continue;
            };
            let outer;
            (rest, outer) = before.split_at(before.len() - depth(&plan.model, binder));
            space.anchors.insert(0, Anchor { rep_node, binder, outer: outer.to_vec() });
        }
        space
    }

    pub fn is_single(&self) -> bool {
        self.anchors.is_empty() && self.dense.is_empty()
    }

    /// The anchor of a space that has at most one.
    pub fn anchor(&self) -> Option<&Anchor> {
        self.anchors.first()
    }
}

/// How many `rep`s enclose the replicas that `binder` runs over.
pub(super) fn depth(model: &Model, binder: Binder) -> usize {
    match &model.dims[binder.dim].kind {
        DimKind::Replicas { outer } => outer.len(),
        _ => 0,
    }
}

/// The indices of the replicas that enclose those of a fold, unless its body uses none of them.
pub fn owner_of(model: &Model, fold: &Fold) -> Option<Vec<Expr>> {
    match depth(model, fold.binder) {
        0 => Some(Vec::new()),
        depth => find_owner(&fold.body, fold.binder.var, depth).map(<[Expr]>::to_vec),
    }
}

fn find_owner(expr: &Expr, var: VarId, depth: usize) -> Option<&[Expr]> {
    let indices = match &expr.kind {
        ExprKind::Cell(cell) => &cell.index[..],
        ExprKind::Call(_, arguments) => arguments,
        _ => &[],
    };
    match indices.get(depth) {
        Some(index) if ir::as_var(index) == Some(var) => Some(&indices[..depth]),
        _ => children(expr).into_iter().find_map(|child| find_owner(child, var, depth)),
    }
}
