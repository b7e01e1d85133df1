//! Replacing variables.
//!
//! No variable is declared within the scope of another declaration of itself, so the passes can
//! tell variables apart by their number alone. [`instantiate`] keeps it so.

use super::{Visitor, Walk, as_var, for_each_expr, index, twin};
use crate::model::{Expr, ExprKind, Model, VarId};

/// A copy of `template` with values for its variables. Its folds declare new variables, since the
/// values may hold other copies of it.
pub fn instantiate(model: &mut Model, template: &Expr, values: &[(VarId, Expr)]) -> Expr {
    let mut copy = template.clone();
    for_each_expr(&mut copy, |expr| {
        if let ExprKind::Fold(fold) = &mut expr.kind {
            let binder = twin(model, fold.binder);
            substitute(&mut fold.body, &[(fold.binder.var, index(binder.var, expr.span))]);
            fold.binder = binder;
        }
    });
    substitute(&mut copy, values);
    copy
}

/// Replaces free variables, all at once.
///
/// # Panics
/// If a value would come under a fold whose variable it reads or declares. Where that can be, use
/// [`instantiate`].
pub fn substitute(within: &mut impl Walk, values: &[(VarId, Expr)]) {
    within.walk(&mut Substitution { values, bound: Vec::new() });
}

struct Substitution<'a> {
    values: &'a [(VarId, Expr)],
    /// The variables of the enclosing folds.
    bound: Vec<VarId>,
}

impl Visitor for Substitution<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Fold(fold) => {
                self.bound.push(fold.binder.var);
                fold.body.walk(self);
                self.bound.pop();
            }
            ExprKind::Var(var) if !self.bound.contains(var) => {
                let Some((_, value)) = self.values.iter().find(|(own, _)| own == var) else {
                    return;
                };
                let clashes = |node: &Expr| match &node.kind {
                    ExprKind::Fold(fold) => self.bound.contains(&fold.binder.var),
                    _ => as_var(node).is_some_and(|var| self.bound.contains(&var)),
                };
                assert!(!value.any_node(clashes), "a substitution captures a variable");
                expr.kind = value.kind.clone();
            }
            _ => expr.walk_parts(self),
        }
    }
}
