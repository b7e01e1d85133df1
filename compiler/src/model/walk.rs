//! Visits the parts of expressions and statements.

use super::{Expr, ExprKind, FunctionId, Stmt, StmtKind, VarId};

impl Expr {
    /// The operands, indices or arguments. The body of a function that is called is none of them.
    pub fn each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        use ExprKind::*;
        match &self.kind {
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Old(_) => {}
            Table(_, list) | Call(_, list) | Active(_, list) => list.iter().for_each(visit),
            Cell(cell) => cell.index.iter().for_each(visit),
            Unary(_, a) | Convert(a) | SubclassOf(_, a) | Shift(_, a, _) => visit(a),
            Binary(_, a, b) => [&**a, b].into_iter().for_each(visit),
            If(a, b, c) => [&**a, b, c].into_iter().for_each(visit),
            Fold(fold) => visit(&fold.body),
        }
    }

    /// This expression and all below it, parents first.
    pub fn each_node<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.each_child(|child| child.each_node(visit));
    }

    pub fn any_node(&self, mut test: impl FnMut(&Expr) -> bool) -> bool {
        let mut found = false;
        self.each_node(&mut |node| found = found || test(node));
        found
    }

    /// The variables that it reads and does not declare, in ascending order.
    pub fn free_variables(&self) -> Vec<VarId> {
        let mut free = Vec::new();
        self.each_child(|child| free.extend(child.free_variables()));
        match &self.kind {
            ExprKind::Var(var) => free.push(*var),
            ExprKind::Fold(fold) => free.retain(|&var| var != fold.binder.var),
            _ => {}
        }
        free.sort();
        free.dedup();
        free
    }

    pub fn is_variable(&self, var: VarId) -> bool {
        matches!(self.kind, ExprKind::Var(own) if own == var)
    }
}

impl Stmt {
    /// The expressions of this statement, without those of the statements inside it.
    pub fn each_own_expr<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        use StmtKind::*;
        match &self.kind {
            Let(_, value) | SetVar(_, value) | Assert(value) | Return(Some(value)) => visit(value),
            If(test, _, _) | Switch(test, _) | Loop { test, test_first: _, body: _, step: _ } => {
                visit(test)
            }
            SetCell(cell, value) => std::iter::once(value).chain(&cell.index).for_each(visit),
            Call(_, arguments) => arguments.iter().for_each(visit),
            Block(_) | Break | Continue | Return(None) => {}
        }
    }

    /// The calls that this statement makes, without those of the statements inside it.
    pub fn each_own_call<'a>(&'a self, mut visit: impl FnMut(FunctionId, &'a [Expr])) {
        if let StmtKind::Call(function, arguments) = &self.kind {
            visit(*function, arguments);
        }
        self.each_own_expr(|expr| {
            expr.each_node(&mut |node| {
                if let ExprKind::Call(function, arguments) = &node.kind {
                    visit(*function, arguments);
                }
            })
        });
    }

    /// The statements directly inside this one.
    pub fn each_child<'a>(&'a self, visit: impl FnMut(&'a Stmt)) {
        use StmtKind::*;
        match &self.kind {
            If(_, a, b) | Loop { test: _, test_first: _, body: a, step: b } => {
                a.iter().chain(b).for_each(visit)
            }
            Switch(_, arms) => arms.iter().flat_map(|arm| &arm.body).for_each(visit),
            Block(body) => body.iter().for_each(visit),
            Let(_, _) | SetVar(_, _) | SetCell(_, _) | Call(_, _) | Return(_) | Assert(_) => {}
            Break | Continue => {}
        }
    }

    /// This statement and all inside it, parents first.
    pub fn each_node<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        visit(self);
        self.each_child(|child| child.each_node(visit));
    }
}
