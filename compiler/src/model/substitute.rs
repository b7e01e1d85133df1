//! Capture-avoiding substitution, and equality up to the names of bound variables.
//!
//! No variable is declared within the scope of another declaration of itself, so the passes can
//! tell variables apart by their number alone. [`instantiate`] keeps it so.

use super::build::{as_var, index, twin};
use super::simplify::refold;
use super::source::{FileId, Span};
use super::{Expr, ExprKind, Model, VarId};

/// A copy of `template` with values for its variables, folded. Its folds declare new variables,
/// since the values may hold other copies of it. Of two values for one variable, the last counts.
pub fn instantiate(model: &mut Model, template: &Expr, values: &[(VarId, Expr)]) -> Expr {
    fn fill(model: &mut Model, expr: &mut Expr, values: &[(VarId, Expr)]) {
        if let Some((_, value)) = values.iter().rfind(|(var, _)| expr.is_variable(*var)) {
            expr.kind = value.kind.clone();
        } else if let ExprKind::Fold(fold) = &mut expr.kind {
            let old = fold.binder.var;
            fold.binder = twin(model, fold.binder);
            let values = [values, &[(old, index(fold.binder.var, expr.span))]].concat();
            fill(model, &mut fold.body, &values);
        } else {
            expr.each_child_mut(|child| fill(model, child, values));
            refold(model, expr);
        }
    }
    let mut copy = template.clone();
    fill(model, &mut copy, values);
    copy
}

impl Expr {
    /// Replaces free variables, all at once, and changes nothing else.
    ///
    /// # Panics
    /// If a value would come under a fold whose variable it reads or declares. Where that can be,
    /// use [`instantiate`].
    pub fn substitute(&mut self, values: &[(VarId, Expr)]) {
        self.substitute_under(values, &[]);
    }

    /// `bound` holds the variables of the enclosing folds.
    fn substitute_under(&mut self, values: &[(VarId, Expr)], bound: &[VarId]) {
        let is_bound = |node: &Expr| {
            let declared =
                if let ExprKind::Fold(fold) = &node.kind { Some(fold.binder.var) } else { None };
            declared.or(as_var(node)).is_some_and(|var| bound.contains(&var))
        };
        if let ExprKind::Fold(fold) = &mut self.kind {
            fold.body.substitute_under(values, &[bound, &[fold.binder.var]].concat());
        } else if let Some((_, value)) = values.iter().find(|(var, _)| self.is_variable(*var))
            && !is_bound(self)
        {
            assert!(!value.any_node(is_bound), "a substitution captures a variable");
            self.kind = value.kind.clone();
        } else {
            self.each_child_mut(|child| child.substitute_under(values, bound));
        }
    }
}

/// A key that is equal for expressions that differ only in their spans and in the variables that
/// they declare (alpha-equivalence).
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Fingerprint(Expr);

pub fn fingerprint(expr: &Expr) -> Fingerprint {
    // The folds are numbered down from the top, where no variable of a model is.
    let (mut copy, mut next) = (expr.clone(), VarId::MAX_INDEX);
    copy.each_node_mut(&mut |node| {
        node.span = Span { file: FileId::new(0), start: 0, end: 0 };
        if let ExprKind::Fold(fold) = &mut node.kind {
            next -= 1;
            let old = std::mem::replace(&mut fold.binder.var, VarId::new(next));
            fold.body.substitute(&[(old, index(fold.binder.var, node.span))]);
        }
    });
    Fingerprint(copy)
}
