//! The one walk over every expression of a plan: a visitor that may change what it sees.
//!
//! Each pattern here names every field and variant, so that a new one does not compile until it is
//! said whether the passes must see it.

use crate::model::source::Span;
use crate::model::{
    Arc, Binder, Cell, Expr, ExprKind, Function, Impulse, Measures, Model, Occurrence, Place,
    PlaceKind, Reward, Stmt, StmtKind, SwitchArm, VarId,
};
use crate::plan::{
    Act, Chance, Clocked, Delay, Derived, FactorGroup, Motion, Observer, Origin, Plan, Rule, Sink,
    StepKind, Storage, Test, Trigger,
};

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

    fn rule(&mut self, rule: &mut Rule) {
        rule.walk_parts(self);
    }

    /// The declaration of a function, which the walk of a call does not lead to.
    fn function(&mut self, function: &mut Function) {
        function.walk_parts(self);
    }

    fn cell(&mut self, cell: &mut Cell) {
        let Cell { place: _, index } = cell;
        index.walk(self);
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

/// Calls `visit` for every expression that lies in no other, and in no function.
pub fn for_each_root(within: &mut impl Walk, visit: impl FnMut(&mut Expr)) {
    struct Roots<F>(F);
    impl<F: FnMut(&mut Expr)> Visitor for Roots<F> {
        fn expr(&mut self, expr: &mut Expr) {
            self.0(expr);
        }

        fn function(&mut self, _: &mut Function) {}
    }
    within.walk(&mut Roots(visit));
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
        let Binder { var, dim: _, subclass: _ } = self;
        visitor.var(var);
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
            Var(var) => var.walk(v),
            Cell(cell) => cell.walk(v),
            Fold(fold) => walk!(v: fold.binder, fold.body),
            Bool(_) | Int(_) | Real(_) | Param(_) | Old(_) => {}
            Table(..) | Unary(..) | Binary(..) | If(..) | Convert(_) | Call(..)
            | SubclassOf(..) | Shift(..) | Active(..) => self.each_child_mut(|child| child.walk(v)),
        }
    }
}

impl Walk for Stmt {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.stmt(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        use StmtKind::*;
        let Stmt { kind, span } = self;
        span.walk(v);
        match kind {
            Let(var, value) | SetVar(var, value) => walk!(v: value, var),
            SetCell(cell, value) => walk!(v: value, cell),
            Call(_, arguments) => arguments.walk(v),
            If(test, yes, no) => walk!(v: test, yes, no),
            Switch(subject, arms) => {
                subject.walk(v);
                for SwitchArm { labels: _, is_default: _, body } in arms {
                    body.walk(v);
                }
            }
            Loop { test, test_first: _, body, step } => walk!(v: test, body, step),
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
            Trigger::Chance(Chance {
                stage: _,
                weight,
                copies,
                priority,
                shared_tests,
                shared,
                factor_group,
            }) => {
                walk!(v: weight, copies, priority, shared_tests, shared);
                if let Some(FactorGroup { binders, shared_tests, shared }) = factor_group {
                    walk!(v: binders, shared_tests, shared);
                }
            }
            Trigger::Clock(clocked) => {
                let Clocked {
                    delay,
                    servers,
                    drop: _,
                    resume: _,
                    restart,
                    remembered,
                    weight,
                    priority,
                    on_start,
                } = &mut **clocked;
                match delay {
                    Delay::Distribution(_, arguments) => arguments.walk(v),
                    Delay::Exponential(rate) => rate.walk(v),
                }
                walk!(v: servers, restart, remembered, weight, priority, on_start);
            }
        }
    }
}

impl Walk for Rule {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.rule(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Rule { name: _, origin, binders, tests, trigger, step, before, after } = self;
        let Origin { family: _, activity, binding, span, lines } = origin;
        walk!(v: span, binders, tests, trigger, before, after, activity, binding);
        lines.iter_mut().for_each(|(_, line)| line.walk(v));
        match step {
            StepKind::Completion(case) => case.walk(v),
            StepKind::Start | StepKind::Interrupt => {}
        }
    }
}

impl Walk for Observer {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Observer { kind: _, binders, index, value } = self;
        walk!(v: binders, index, value);
    }
}

impl Walk for Motion {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Motion { activity: _, binders, copies, value, sink } = self;
        walk!(v: binders, copies, value);
        match sink {
            Sink::Flow { cell, fills: _ } => cell.walk(v),
            Sink::Nothing
            | Sink::Hazard
            | Sink::Observer { kind: _, index: _, is_integrated: _ } => {}
        }
    }
}

impl Walk for Storage {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        use Storage::{Counts, Firings, Marking, Packed, Within};
        match self {
            Storage::Derived(Derived::Memo(value) | Derived::Pointer(value)) => value.walk(v),
            Storage::Derived(Derived::Fold { op: _, binder, terms, body }) => {
                walk!(v: binder, terms, body);
            }
            Marking | Firings | Packed(_) | Within(_, _) | Counts(_) => {}
        }
    }
}

impl Walk for Place {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Place { name: _, doc: _, part: _, kind, axes, initial, span } = self;
        walk!(v: span, axes, initial);
        match kind {
            PlaceKind::Fluid { max } => max.walk(v),
            PlaceKind::Tokens | PlaceKind::Variable(_) => {}
        }
    }
}

impl Walk for Arc {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Arc { over, filter, cell, weight, span } = self;
        walk!(v: span, over, filter, cell, weight);
    }
}

impl Walk for Function {
    fn walk(&mut self, visitor: &mut impl Visitor) {
        visitor.function(self);
    }

    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Function { name: _, params, result: _, body, span } = self;
        walk!(v: span, params, body);
    }
}

impl Walk for Reward {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        use Occurrence::*;
        // The rate has become an observer.
        let Reward { rate: _, impulses } = self;
        for Impulse { source, amount } in impulses {
            match source {
                Entered(_) => amount.walk(v),
                // These have become acts.
                Fired(_, _) | Started(_) | Interrupted(_) => {}
            }
        }
    }
}

/// Every expression that is evaluated beside the state, at start-up or in a run.
impl Walk for Plan {
    fn walk_parts(&mut self, v: &mut impl Visitor) {
        let Plan {
            model,
            storage,
            rules,
            observers,
            motions,
            rep_nodes: _,
            unreplicated: _,
            draws_late: _,
        } = self;
        let Model {
            places,
            init,
            functions,
            // The conditions have become observers, and the activities rules and motions.
            measures:
                Measures { rewards, conditions: _, constants: _, statistics: _, list: _, features: _ },
            activities: _,
            // These, and the constants of the measures, are worked out before there is a state,
            // with every colour and replica apart. No pass bears on that, and `simplify` copies no
            // fold or call out of them.
            params: _,
            tables: _,
            dims: _,
            // These hold no expression.
            name: _,
            sources: _,
            data: _,
            vars: _,
            parts: _,
        } = model;
        walk!(v: rules.raw, observers.raw, motions, storage.raw);
        walk!(v: places.raw, init, rewards, functions.raw);
    }
}
