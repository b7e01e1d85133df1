//! What an expression reads, and whether it can fault.

use std::collections::BTreeSet;

use super::{as_var, bounds, children, is_in_range, statement_parts};
use crate::model::{
    BinaryOp, Expr, ExprKind, FunctionId, Model, PlaceId, Stmt, StmtKind, UnaryOp, VarId,
};

pub fn mentions(expr: &Expr, var: VarId) -> bool {
    expr.any_node(|expr| as_var(expr) == Some(var))
}

/// Every statement and expression of some code, and of the functions that it calls, once each.
#[derive(Default)]
pub struct Reach<'a> {
    pub exprs: Vec<&'a Expr>,
    pub stmts: Vec<&'a Stmt>,
    pub functions: BTreeSet<FunctionId>,
}

impl<'a> Reach<'a> {
    pub fn of_expr(model: &'a Model, expr: &'a Expr) -> Reach<'a> {
        let mut reach = Reach::default();
        reach.add_expr(model, expr);
        reach
    }

    pub fn of_body(model: &'a Model, body: &'a [Stmt]) -> Reach<'a> {
        let mut reach = Reach::default();
        body.iter().for_each(|stmt| reach.add_stmt(model, stmt));
        reach
    }

    pub fn add_expr(&mut self, model: &'a Model, expr: &'a Expr) {
        self.exprs.push(expr);
        children(expr).into_iter().for_each(|child| self.add_expr(model, child));
        if let ExprKind::Call(function, _) = expr.kind {
            self.add_function(model, function);
        }
    }

    pub fn add_stmt(&mut self, model: &'a Model, stmt: &'a Stmt) {
        self.stmts.push(stmt);
        let (exprs, stmts) = statement_parts(stmt);
        exprs.into_iter().for_each(|expr| self.add_expr(model, expr));
        stmts.into_iter().for_each(|stmt| self.add_stmt(model, stmt));
        if let StmtKind::Call(function, _) = stmt.kind {
            self.add_function(model, function);
        }
    }

    fn add_function(&mut self, model: &'a Model, function: FunctionId) {
        if self.functions.insert(function) {
            model.functions[function].body.iter().for_each(|stmt| self.add_stmt(model, stmt));
        }
    }

    pub fn reads(&self) -> impl Iterator<Item = PlaceId> {
        self.exprs.iter().filter_map(|expr| match &expr.kind {
            ExprKind::Cell(cell) => Some(cell.place),
            _ => None,
        })
    }

    pub fn writes(&self) -> impl Iterator<Item = PlaceId> {
        self.stmts.iter().filter_map(|stmt| match &stmt.kind {
            StmtKind::SetCell(cell, _) => Some(cell.place),
            _ => None,
        })
    }

    pub fn loops(&self) -> bool {
        self.stmts.iter().any(|stmt| matches!(stmt.kind, StmtKind::Loop { .. }))
    }

    pub fn has(&self, found: impl Fn(&ExprKind) -> bool) -> bool {
        self.exprs.iter().any(|expr| found(&expr.kind))
    }
}

pub fn reads_state(model: &Model, expr: &Expr) -> bool {
    Reach::of_expr(model, expr).has(|kind| matches!(kind, ExprKind::Cell(_) | ExprKind::Old(_)))
}

pub fn writes_state(model: &Model, expr: &Expr) -> bool {
    Reach::of_expr(model, expr).writes().next().is_some()
}

/// Whether evaluating it where the model would not could raise a fault. Overflow does not count:
/// it takes numbers that no run reaches without a fault of its own.
pub fn can_fault(model: &Model, expr: &Expr) -> bool {
    expr.any_node(|expr| match &expr.kind {
        ExprKind::Cell(cell) => {
            let axes = &model.places[cell.place].axes;
            !cell.index.iter().zip(axes).all(|(index, axis)| is_in_range(model, index, axis.dim))
        }
        ExprKind::Table(table, index) => {
            !index.iter().zip(&model.tables[*table].shape).all(|(index, &len)| {
                let range = bounds(model, index);
                range.is_not_negative() && range.high < len.into()
            })
        }
        ExprKind::Unary(op, _) => !matches!(
            op,
            UnaryOp::Negate | UnaryOp::Not | UnaryOp::BitNot | UnaryOp::Abs | UnaryOp::Exp
        ),
        ExprKind::Binary(BinaryOp::Divide | BinaryOp::Remainder, _, divisor) => {
            !bounds(model, divisor).excludes_zero()
        }
        ExprKind::Binary(op, ..) => {
            matches!(op, BinaryOp::Pow | BinaryOp::ShiftLeft | BinaryOp::ShiftRight)
        }
        ExprKind::Call(..) => true,
        _ => false,
    })
}

/// The number of nodes in an expression.
pub fn size_of(expr: &Expr) -> usize {
    1 + children(expr).into_iter().map(size_of).sum::<usize>()
}
