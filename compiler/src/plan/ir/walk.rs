//! Walks over expressions, statements and rules.

use crate::model::{Binder, Cell, Expr, ExprKind, Stmt, StmtKind, VarId};
use crate::plan::{
    Act, Chance, Clocked, Delay, Motion, Probe, Rule, Sink, StepKind, Test, Trigger,
};
use crate::source::Span;

/// The operands of an expression, in the order in which they are evaluated.
pub fn children(expr: &Expr) -> Vec<&Expr> {
    let mut children = Vec::new();
    expr.each_child(|child| children.push(child));
    children
}

/// The expressions and the statements directly in a statement.
pub fn statement_parts(stmt: &Stmt) -> (Vec<&Expr>, Vec<&Stmt>) {
    let (mut exprs, mut stmts) = (Vec::new(), Vec::new());
    stmt.each_own_expr(|expr| exprs.push(expr));
    stmt.each_child(|stmt| stmts.push(stmt));
    (exprs, stmts)
}

/// Sees the parts of something, and may change them. An override goes on by calling `walk_parts`.
pub trait Visitor: Sized {
    fn expr(&mut self, expr: &mut Expr) {
        expr.walk_parts(self);
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        stmt.walk_parts(self);
    }

    fn act(&mut self, act: &mut Act) {
        act.walk_parts(self);
    }

    fn cell(&mut self, cell: &mut Cell) {
        cell.index.walk(self);
    }

    /// A use or a declaration.
    fn var(&mut self, _: &mut VarId) {}

    fn span(&mut self, _: &mut Span) {}
}

pub trait Walk {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        self.walk_parts(visitor);
    }

    fn walk_parts(&mut self, visitor: &mut impl Visitor);
}

/// Calls `visit` for every expression, after its operands.
pub fn for_each_expr(within: &mut impl Walk, visit: impl FnMut(&mut Expr)) {
    struct Each<F>(F);
    impl<F: FnMut(&mut Expr)> Visitor for Each<F> {
        fn expr(&mut self, expr: &mut Expr) {
            expr.walk_parts(self);
            self.0(expr);
        }
    }
    within.walk(&mut Each(visit));
}

macro_rules! walk {
    ($visitor:ident: $($part:expr),*) => {{ $($part.walk($visitor);)* }};
}

impl<T: Walk> Walk for Vec<T> {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        self.iter_mut().for_each(|item| item.walk(visitor));
    }
}

impl<T: Walk> Walk for Option<T> {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        self.iter_mut().for_each(|item| item.walk(visitor));
    }
}

impl Walk for VarId {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        visitor.var(self);
    }
}

impl Walk for Span {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        visitor.span(self);
    }
}

impl Walk for Binder {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        visitor.var(&mut self.var);
    }
}

impl Walk for Cell {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        visitor.cell(self);
    }
}

impl Walk for Expr {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.expr(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        use ExprKind::*;
        self.span.walk(v);
        match &mut self.kind {
            Bool(_) | Int(_) | Real(_) | Param(_) | Old(_) => {}
            Var(var) => var.walk(v),
            Table(_, list) | Call(_, list) | Active(_, list) => list.walk(v),
            Cell(cell) => cell.walk(v),
            Unary(_, x) | Convert(x) | SubclassOf(_, x) | Shift(_, x, _) => x.walk(v),
            Binary(_, left, right) => walk!(v: left, right),
            If(test, yes, no) => walk!(v: test, yes, no),
            Fold(fold) => walk!(v: fold.binder, fold.body),
        }
    }
}

impl Walk for Stmt {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.stmt(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        use StmtKind::*;
        self.span.walk(v);
        match &mut self.kind {
            Let(var, value) | SetVar(var, value) => walk!(v: value, var),
            SetCell(cell, value) => walk!(v: value, cell),
            Call(_, arguments) => arguments.walk(v),
            If(test, yes, no) => walk!(v: test, yes, no),
            Switch(subject, arms) => {
                subject.walk(v);
                arms.iter_mut().for_each(|arm| arm.body.walk(v));
            }
            Loop { test, body, step, .. } => walk!(v: test, body, step),
            Block(body) => body.walk(v),
            Return(value) => value.walk(v),
            Assert(test) => test.walk(v),
            Break | Continue => {}
        }
    }
}

impl Walk for Act {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.act(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        match self {
            Act::Let(var, value) => walk!(v: value, var),
            Act::NotNegative(value, _) => value.walk(v),
            Act::PickCase(var, chances, span) => walk!(v: chances, var, span),
            Act::Draw(binders, test) => walk!(v: binders, test),
            Act::Earn { reward, amount } => walk!(v: reward, amount),
            Act::When(test, acts) => walk!(v: test, acts),
            Act::Each(binder, acts) => walk!(v: binder, acts),
            Act::Set(cell, value, span) => walk!(v: value, cell, span),
            Act::Code(body) => body.walk(v),
            Act::StartFiring { binding, arguments, held } => walk!(v: binding, arguments, held),
            Act::StopFiring { binding, held } => walk!(v: binding, held),
        }
    }
}

impl Walk for Test {
    fn walk_parts(&mut self, visitor: &mut impl Visitor) {
        let (Test::Holds(expr) | Test::NotNegative(expr, _)) = self;
        expr.walk(visitor);
    }
}

impl Walk for Trigger {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        match self {
            Trigger::Chance(Chance { stage: _, weight, copies, priority, gate, shared, team }) => {
                walk!(v: weight, copies, priority, gate, shared);
                team.iter_mut().for_each(|team| walk!(v: team.binders, team.gate, team.shared));
            }
            Trigger::Clock(clocked) => {
                let Clocked {
                    delay, servers, restart, remembered, weight, priority, on_start, ..
                } = &mut **clocked;
                match delay {
                    Delay::Law(_, arguments) => arguments.walk(v),
                    Delay::Exponential(rate) => rate.walk(v),
                }
                walk!(v: servers, restart, remembered, weight, priority, on_start);
            }
        }
    }
}

impl Walk for Rule {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Rule { name: _, origin, binders, tests, trigger, step, before, after } = self;
        walk!(v: origin.span, binders, tests, trigger, before, after);
        walk!(v: origin.activity, origin.binding);
        origin.lines.iter_mut().for_each(|(_, line)| line.walk(v));
        if let StepKind::Completion(case) = step {
            case.walk(v);
        }
    }
}

impl Walk for Probe {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        walk!(v: self.binders, self.index, self.value);
    }
}

impl Walk for Motion {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        walk!(v: self.binders, self.copies, self.value);
        if let Sink::Flow { cell, .. } = &mut self.sink {
            cell.walk(v);
        }
    }
}
