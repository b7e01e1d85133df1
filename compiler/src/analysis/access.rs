//! Effect analysis: the read set and the write set of some code, and whether it can fault.

use std::collections::BTreeSet;

use super::range::{is_in_range, range};
use crate::model::*;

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
        expr.each_child(|child| self.add_expr(model, child));
        if let ExprKind::Call(function, _) = expr.kind {
            self.add_function(model, function);
        }
    }

    pub fn add_stmt(&mut self, model: &'a Model, stmt: &'a Stmt) {
        self.stmts.push(stmt);
        stmt.each_own_expr(|expr| self.add_expr(model, expr));
        stmt.each_child(|stmt| self.add_stmt(model, stmt));
        if let StmtKind::Call(function, _) = stmt.kind {
            self.add_function(model, function);
        }
    }

    fn add_function(&mut self, model: &'a Model, function: FunctionId) {
        if self.functions.insert(function) {
            model.functions[function].body.iter().for_each(|stmt| self.add_stmt(model, stmt));
        }
    }

    pub fn cells_read(&self) -> impl Iterator<Item = &'a Cell> {
        let cell =
            |expr: &&'a Expr| if let ExprKind::Cell(cell) = &expr.kind { Some(cell) } else { None };
        self.exprs.iter().filter_map(cell)
    }

    pub fn cells_written(&self) -> impl Iterator<Item = &'a Cell> {
        let cell = |stmt: &&'a Stmt| {
            if let StmtKind::SetCell(cell, _) = &stmt.kind { Some(cell) } else { None }
        };
        self.stmts.iter().filter_map(cell)
    }

    pub fn reads(&self) -> impl Iterator<Item = PlaceId> {
        self.cells_read().map(|cell| cell.place)
    }

    pub fn writes(&self) -> impl Iterator<Item = PlaceId> {
        self.cells_written().map(|cell| cell.place)
    }

    pub fn loops(&self) -> bool {
        self.stmts.iter().any(|stmt| matches!(stmt.kind, StmtKind::Loop { .. }))
    }

    pub fn has(&self, found: impl Fn(&ExprKind) -> bool) -> bool {
        self.exprs.iter().any(|expr| found(&expr.kind))
    }
}

/// Whether it reads the marking or the clocks.
pub fn reads_state(model: &Model, expr: &Expr) -> bool {
    use ExprKind::*;
    Reach::of_expr(model, expr).has(|kind| match kind {
        Cell(_) | Old(_) | Active(..) => true,
        Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Call(..) | Fold(_) => false,
        Unary(..) | Binary(..) | If(..) | Convert(_) | SubclassOf(..) | Shift(..) => false,
    })
}

pub fn writes_state(model: &Model, expr: &Expr) -> bool {
    Reach::of_expr(model, expr).writes().next().is_some()
}

/// Whether it could fault if it were evaluated speculatively, where the model does not. Overflow
/// does not count: it takes numbers that no run reaches without a fault of its own.
pub fn can_fault(model: &Model, expr: &Expr) -> bool {
    use BinaryOp::*;
    use ExprKind::*;
    use UnaryOp::*;
    expr.any_node(|expr| match &expr.kind {
        Cell(cell) => {
            let axes = &model.places[cell.place].axes;
            !cell.index.iter().zip(axes).all(|(index, axis)| is_in_range(model, index, axis.dim))
        }
        Table(table, index) => {
            let mut indices = index.iter().zip(&model.tables[*table].shape);
            !indices.all(|(index, &len)| range(model, index).is_index_below(len.into()))
        }
        Unary(Floor | Ceil | Round | Sqrt | Log | Sin | Cos, _) | Call(..) => true,
        Unary(Negate | Not | BitNot | Abs | Exp, _) => false,
        Binary(Divide | Remainder, _, divisor) => !range(model, divisor).excludes_zero(),
        Binary(Pow | ShiftLeft | ShiftRight, ..) => true,
        Binary(Add | Subtract | Multiply | Min | Max | BitAnd | BitOr | BitXor | And | Or, ..)
        | Binary(Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual, ..) => false,
        Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Old(_) | Active(..) => false,
        If(..) | Convert(_) | Fold(_) | SubclassOf(..) | Shift(..) => false,
    })
}
