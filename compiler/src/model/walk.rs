//! The traversal of a model: the parts of an activity, of a statement and of an expression.
//!
//! Each pattern here names every field and variant, so that a new one does not compile until it is
//! said what it evaluates.

use super::*;

/// Visits the children of an expression, by `&` or by `&mut`.
macro_rules! visit_children {
    ($expr:ident, $visit:ident, $($borrow:tt)+) => {{
        use ExprKind::*;
        match $($borrow)+ $expr.kind {
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Old(_) => {}
            Table(_, list) | Call(_, list) | Active(_, list) => list.into_iter().for_each($visit),
            Cell(super::Cell { place: _, index }) => index.into_iter().for_each($visit),
            Unary(_, a) | Convert(a) | SubclassOf(_, a) | Shift(_, a, _) => $visit(a),
            Binary(_, a, b) => [a, b].into_iter().for_each(|child| $visit(child)),
            If(a, b, c) => [a, b, c].into_iter().for_each(|child| $visit(child)),
            Fold(fold) => $visit($($borrow)+ fold.body),
        }
    }};
}

impl Expr {
    /// The operands, indices or arguments. The body of a function that is called is none of them.
    pub fn each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        visit_children!(self, visit, &)
    }

    pub fn each_child_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        visit_children!(self, visit, &mut)
    }

    /// This expression and all below it, children first.
    pub fn each_node_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        self.each_child_mut(|child| child.each_node_mut(visit));
        visit(self);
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
        free.extend(build::as_var(self));
        if let ExprKind::Fold(fold) = &self.kind {
            free.retain(|&var| var != fold.binder.var);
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

/// What something evaluates, without the functions that it calls.
#[derive(Default)]
pub struct Uses<'a> {
    pub exprs: Vec<&'a Expr>,
    pub code: Vec<&'a Stmt>,
    /// Each reads its cell. Their other parts are in `exprs`.
    pub inputs: Vec<&'a Arc>,
}

impl Activity {
    /// What decides whether it is enabled, and what it then does.
    pub fn guards_and_effects(&self) -> Uses<'_> {
        let mut uses = Uses { inputs: self.inputs().collect(), ..Uses::default() };
        for guard in &self.guards {
            match guard {
                Guard::Input(arc) => uses.exprs.extend(arc.parts()),
                Guard::When(test) => uses.exprs.push(test),
            }
        }
        for effect in self.all_effects() {
            match effect {
                Effect::Output(arc) => uses.exprs.extend(arc.parts()),
                Effect::Code(body) => uses.code.extend(body),
                Effect::Flush(cell, _) => uses.exprs.extend(&cell.index),
            }
        }
        uses
    }

    /// Every expression and statement in it.
    pub fn uses(&self) -> Uses<'_> {
        #[rustfmt::skip]
        let Activity {
            timing, firing, cases, weight, priority, servers, restart, remembered, flows,
            guards: _, effects: _,
            name: _, doc: _, part: _, binders: _, memory: _, drop: _, resume: _, span: _,
        } = self;
        let mut uses = self.guards_and_effects();
        match timing {
            Timing::Instant | Timing::Never => {}
            Timing::Exponential(rate) => uses.exprs.push(rate),
            Timing::General(_, arguments) => uses.exprs.extend(arguments),
        }
        match servers {
            Servers::UpTo(limit) => uses.exprs.push(limit),
            Servers::One | Servers::Unlimited => {}
        }
        uses.exprs.extend(weight.iter().chain(priority).chain(restart).chain(remembered));
        uses.exprs.extend(firing.iter().flat_map(|Firing { interrupt }| interrupt));
        uses.exprs.extend(cases.iter().flat_map(|case| &case.probability));
        uses.exprs.extend(flows.iter().flat_map(|flow| flow.cell.index.iter().chain([&flow.rate])));
        uses
    }
}
