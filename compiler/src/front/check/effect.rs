//! Expressions that change something. Their effects become statements ahead of the one that holds
//! them, so that every expression of the model is pure.

use super::call::exactly;
use super::expr::Operand;
use super::function::Call;
use super::item::{Item, Selection, Target, total};
use super::{Checker, Context, Outcome, build, fail, refuse};
use crate::front::diagnostic::Diagnostic;
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

/// What an assignment sets.
#[derive(Clone)]
enum Destination {
    Local(VarId),
    Cell(Cell),
}

impl<'a> Checker<'a> {
    pub(super) fn in_code(&self) -> bool {
        matches!(self.frame.context, Context::Code(_))
    }

    pub(super) fn emit(&mut self, kind: StmtKind, span: Span) {
        self.code_state().output.push(Stmt { kind, span });
    }

    pub(super) fn side_effect_count(&self) -> usize {
        if let Context::Code(code) = &self.frame.context { code.output.len() } else { 0 }
    }

    /// Takes back the statements that were emitted since there were `count`.
    pub(super) fn side_effects_since(&mut self, count: usize) -> Vec<Stmt> {
        if self.in_code() { self.code_state().output.split_off(count) } else { Vec::new() }
    }

    /// The result of `check`, apart from the statements that it emits.
    pub(super) fn capture<T>(
        &mut self,
        check: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<(Vec<Stmt>, T)> {
        let before = self.side_effect_count();
        let result = check(self);
        Ok((self.side_effects_since(before), result?))
    }

    pub(super) fn local(&mut self, name: &str, ty: Type) -> VarId {
        self.model.vars.push(Var { name: name.to_owned(), ty, dim: None })
    }

    /// Evaluates `value` now, into a new local.
    pub(super) fn hold_in(&mut self, value: Expr) -> (VarId, Expr) {
        let Expr { ty, span, .. } = value;
        let var = self.local("held", ty);
        self.emit(StmtKind::Let(var, value), span);
        (var, Expr { kind: ExprKind::Var(var), ty, span })
    }

    pub(super) fn hold(&mut self, value: Expr) -> Expr {
        self.hold_in(value).1
    }

    /// An expression that stands as a statement.
    pub(super) fn effect(&mut self, expr: &'a ast::Expr) -> Outcome<()> {
        let span = expr.span;
        match &expr.kind {
            ast::ExprKind::Assign(..) | ast::ExprKind::Step { .. } => {
                let (destination, _, new) = self.assignment(expr)?;
                self.set(destination, new, span);
            }
            ast::ExprKind::Call(callee, arguments) if self.built_in(callee) == Some("assert") => {
                let [test] = exactly("assert", arguments, span)?;
                let test = self.typed(test, Type::Bool)?;
                self.emit(StmtKind::Assert(test), span);
            }
            ast::ExprKind::Call(callee, arguments) if self.built_in(callee).is_none() => {
                let Call { function, arguments, over, .. } =
                    self.user_call(callee, arguments, span)?;
                match self.model.functions[function].result {
                    _ if over.is_empty() => self.emit(StmtKind::Call(function, arguments), span),
                    Some(ty) => drop(self.hold(total(
                        &over,
                        Expr { kind: ExprKind::Call(function, arguments), ty, span },
                    ))),
                    None => return fail(span, "this call changes nothing and gives no value"),
                }
            }
            _ => {
                let before = self.side_effect_count();
                self.value(expr, false)?;
                if self.side_effect_count() == before {
                    self.report(Diagnostic::warning(span, "this statement has no effect"));
                }
            }
        }
        Ok(())
    }

    /// An assignment whose value is used, as in `q[n++] = x`.
    pub(super) fn assignment_value(&mut self, expr: &'a ast::Expr) -> Outcome<Expr> {
        if !self.in_code() {
            let message = "only a `do` block or a function can change something";
            return match expr.kind {
                ast::ExprKind::Assign(None, ..) => {
                    refuse(expr.span, message, "to compare, write `==`")
                }
                _ => fail(expr.span, message),
            };
        }
        let (destination, old, new) = self.assignment(expr)?;
        if let Destination::Cell(cell) = &destination {
            self.read_places.insert(cell.place);
        }
        let yields_old = matches!(expr.kind, ast::ExprKind::Step { yields_old: true, .. });
        let held = self.hold(if yields_old { old } else { new.clone() });
        self.set(destination, if yields_old { new } else { held.clone() }, expr.span);
        Ok(held)
    }

    /// The destination, its present value and its new one.
    fn assignment(&mut self, expr: &'a ast::Expr) -> Outcome<(Destination, Expr, Expr)> {
        let (op, target, operand) = match &expr.kind {
            ast::ExprKind::Assign(op, target, value) => (*op, target, Some(value)),
            ast::ExprKind::Step { op, target, .. } => (Some(*op), target, None),
            _ => unreachable!("the caller looked"),
        };
        let span = target.span;
        let (destination, kind, ty) = match self.item(target, false)? {
            Item::Local(var) => {
                (Destination::Local(var), ExprKind::Var(var), self.model.vars[var].ty)
            }
            item @ Item::Array(Selection { target: Target::Place(place), .. }) => {
                let cell = self.single_cell(item, span)?;
                (
                    Destination::Cell(cell.clone()),
                    ExprKind::Cell(cell),
                    self.model.places[place].ty(),
                )
            }
            _ => {
                let help = "code can set places, `var`s, fluid levels and its own locals";
                return refuse(span, format!("{} cannot be changed", self.quote(span)), help);
            }
        };
        let old = Expr { kind, ty, span };
        let exact = ty == Type::Real;
        let operand = operand.map_or(Ok(build::int(1, span)), |value| self.value(value, exact))?;
        let new = match op {
            Some(op) => self.operate(op, old.clone(), operand, exact, expr.span)?,
            None => operand,
        };
        Ok((destination, old, self.coerce(new, ty)?))
    }

    fn set(&mut self, destination: Destination, value: Expr, span: Span) {
        match destination {
            Destination::Local(var) => self.emit(StmtKind::SetVar(var, value), span),
            Destination::Cell(cell) => self.emit(StmtKind::SetCell(cell, value), span),
        }
    }

    /// `&&` or `||`. The effects of an operand happen only if it is reached.
    pub(super) fn logical(
        &mut self,
        op: BinaryOp,
        operands: impl Iterator<Item = &'a ast::Expr>,
    ) -> Outcome<Expr> {
        let operands = self
            .each(operands, |this, operand| this.capture(|this| this.typed(operand, Type::Bool)))?;
        let join = |run: Vec<Expr>| match run.len() {
            ..=crate::front::limits::CHAIN => {
                run.into_iter().reduce(|a, b| build::binary(op, a, b))
            }
            _ => build::join(op, run),
        };
        let mut run = Vec::new();
        for (mut effects, operand) in operands {
            if effects.is_empty() {
                run.push(operand);
            } else if let Some(so_far) = join(std::mem::take(&mut run)) {
                let span = operand.span;
                let (var, result) = self.hold_in(so_far);
                let goes_on = if op == BinaryOp::And {
                    result.clone()
                } else {
                    build::unary(UnaryOp::Not, result.clone(), span)
                };
                effects.push(Stmt { kind: StmtKind::SetVar(var, operand), span });
                self.emit(StmtKind::If(goes_on, effects, Vec::new()), span);
                run.push(result);
            } else {
                self.code_state().output.extend(effects);
                run.push(operand);
            }
        }
        Ok(join(run).expect("there are operands"))
    }

    /// `test ? a : b`
    pub(super) fn conditional(
        &mut self,
        test: &'a ast::Expr,
        a: &'a ast::Expr,
        b: &'a ast::Expr,
        exact: bool,
    ) -> Outcome<Item> {
        let test = self.typed(test, Type::Bool)?;
        let (mut then, a) = self.capture(|this| this.term(a, exact))?;
        let (mut otherwise, b) = self.capture(|this| this.term(b, exact))?;
        let (a, b) = match (a, b) {
            (Operand::Value(a), Operand::Value(b)) => (a, b),
            (a, b) => return self.conditional_reward(test, a, b).map(Item::Reward),
        };
        if then.is_empty() && otherwise.is_empty() {
            let span = test.span.to(b.span);
            return Ok(Item::Value(Expr { span, ..build::choose(test, a, b) }));
        }
        let (ty, span) = (if a.ty == b.ty { a.ty } else { build::wider(a.ty, b.ty) }, test.span);
        let (var, result) = self.hold_in(build::zero(ty, span));
        then.push(Stmt { kind: StmtKind::SetVar(var, build::convert(a, ty)), span });
        otherwise.push(Stmt { kind: StmtKind::SetVar(var, build::convert(b, ty)), span });
        self.emit(StmtKind::If(test, then, otherwise), span);
        Ok(Item::Value(result))
    }
}
