//! Checks the statements of functions and output gates (`do` blocks).

use std::collections::HashMap;

use super::colour::negated;
use super::item::Item;
use super::{Checker, Context, Outcome, build, fail, refuse};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::front::syntax::{ast, too_deep};
use crate::model::source::Span;
use crate::model::*;

/// The state of checking a function or a `do` block.
#[derive(Default)]
pub struct Code {
    /// The statements so far of the blocks that are open.
    pub output: Vec<Stmt>,
    result: Option<Type>,
    /// Where the locals of the innermost block start in the frame.
    block_start: usize,
    can_break: bool,
    can_continue: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn code(
        &mut self,
        body: &'a [ast::Stmt],
        result: Option<Type>,
    ) -> Outcome<Vec<Stmt>> {
        self.in_context(Context::Code(Code { result, ..Code::default() }), |this| this.block(body))
            .0
    }

    pub(super) fn code_state(&mut self) -> &mut Code {
        let Context::Code(code) = &mut self.frame.context else {
            unreachable!("only code has statements")
        };
        code
    }

    /// Collects what `check` emits, in a scope of its own.
    fn enclosed(&mut self, check: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<Vec<Stmt>> {
        let start = self.frame.locals.len();
        let outer = std::mem::replace(&mut self.code_state().block_start, start);
        let result = self.scoped(|this| this.capture(check));
        self.code_state().block_start = outer;
        Ok(result?.0)
    }

    fn block(&mut self, body: &'a [ast::Stmt]) -> Outcome<Vec<Stmt>> {
        self.enclosed(|this| this.each(body, Self::statement).map(drop))
    }

    /// The body of an `if` or a loop.
    fn body(&mut self, body: &'a ast::Stmt) -> Outcome<Vec<Stmt>> {
        match &body.kind {
            ast::StmtKind::Block(body) => self.block(body),
            _ => self.block(std::slice::from_ref(body)),
        }
    }

    fn statement(&mut self, stmt: &'a ast::Stmt) -> Outcome<()> {
        let span = stmt.span;
        self.deeper(span, |this| {
            let kind = match &stmt.kind {
                ast::StmtKind::Locals(ty, list) => {
                    return this.each(list, |this, it| this.declare_local(*ty, it)).map(drop);
                }
                ast::StmtKind::Effects(list) => return this.each(list, Self::effect).map(drop),
                ast::StmtKind::If(branches, otherwise) => {
                    return this.branches(branches, otherwise.as_deref(), span);
                }
                ast::StmtKind::Block(body) => StmtKind::Block(this.block(body)?),
                ast::StmtKind::Switch(value, arms) => this.switch(value, arms)?,
                ast::StmtKind::Loop(it) => {
                    let mut parts = this.enclosed(|this| this.repetition(it, span))?;
                    if parts.len() == 1 { parts.remove(0).kind } else { StmtKind::Block(parts) }
                }
                ast::StmtKind::Break if this.code_state().can_break => StmtKind::Break,
                ast::StmtKind::Break => {
                    return fail(span, "`break` needs a loop or a `switch` to leave");
                }
                ast::StmtKind::Continue if this.code_state().can_continue => StmtKind::Continue,
                ast::StmtKind::Continue => return fail(span, "`continue` needs a loop"),
                ast::StmtKind::Return(value) => {
                    StmtKind::Return(match (value, this.code_state().result) {
                        (Some(value), Some(ty)) => Some(this.typed(value, ty)?),
                        (None, None) => None,
                        (Some(value), None) => {
                            return fail(
                                value.span,
                                "a `do` block or a `void` function returns no value",
                            );
                        }
                        (None, Some(_)) => return fail(span, "this function must return a value"),
                    })
                }
            };
            this.emit(kind, span);
            Ok(())
        })
    }

    fn declare_local(&mut self, ty: Type, it: &'a ast::Declarator) -> Outcome<()> {
        let ast::Name { text: name, span, .. } = &it.name;
        let start = self.code_state().block_start;
        let value = match &it.value {
            _ if self.frame.locals[start..].iter().any(|(other, _)| other == name) => {
                return fail(*span, format!("`{name}` is declared twice in this block"));
            }
            _ if !it.shape.is_empty() => {
                let help = "declare it in the model: as a `const` if it is fixed, and otherwise as a `var`";
                refuse(*span, "a local cannot be an array", help)
            }
            Some(value) => self.typed(value, ty),
            None => Ok(build::zero(ty, *span)),
        };
        let var = self.local(name, ty);
        self.frame
            .locals
            .push((name, if it.shape.is_empty() { Item::Local(var) } else { Item::Broken }));
        self.emit(StmtKind::Let(var, value?), *span);
        Ok(())
    }

    fn branches(
        &mut self,
        branches: &'a [(ast::Expr, ast::Stmt)],
        otherwise: Option<&'a ast::Stmt>,
        span: Span,
    ) -> Outcome<()> {
        if branches.len() > limits::NESTING as usize {
            return Err(too_deep(span).into());
        }
        let branches = self.each(branches, |this, (test, body)| {
            let test = this.capture(|this| this.typed(test, Type::Bool));
            let body = this.body(body);
            Ok((test?, body?))
        });
        let mut rest = otherwise.map_or(Ok(Vec::new()), |body| self.body(body))?;
        for ((mut effects, test), body) in branches?.into_iter().rev() {
            let span = test.span;
            effects.push(Stmt { kind: StmtKind::If(test, body, rest), span });
            rest = effects;
        }
        self.code_state().output.extend(rest);
        Ok(())
    }

    fn breakable<T>(&mut self, is_loop: bool, check: impl FnOnce(&mut Self) -> T) -> T {
        let code = self.code_state();
        let outer = (code.can_break, code.can_continue);
        (code.can_break, code.can_continue) = (true, is_loop || code.can_continue);
        let result = check(self);
        let code = self.code_state();
        (code.can_break, code.can_continue) = outer;
        result
    }

    fn switch(&mut self, value: &'a ast::Expr, arms: &'a [ast::Arm]) -> Outcome<StmtKind> {
        let value = self.typed(value, Type::Int)?;
        let mut seen = HashMap::new();
        let arms = self.each(arms, |this, arm| {
            let labels = this.each(&arm.labels, |this, (label, span)| {
                let label = label.as_ref().map(|label| this.typed(label, Type::Int)).transpose()?;
                let label =
                    label.map(|label| this.constant(&label, "a `case` label")).transpose()?;
                let label = label.as_ref().and_then(build::as_int);
                match seen.insert(label, *span) {
                    Some(first) => Err(Diagnostic::error(*span, "this label appears twice")
                        .related(first, "first here")
                        .into()),
                    None => Ok(label),
                }
            })?;
            let body = this.breakable(false, |this| this.block(&arm.body))?;
            Ok(SwitchArm {
                is_default: labels.contains(&None),
                labels: labels.into_iter().flatten().collect(),
                body,
            })
        })?;
        Ok(StmtKind::Switch(value, arms))
    }

    fn repetition(&mut self, it: &'a ast::Loop, span: Span) -> Outcome<()> {
        if let Some(start) = &it.start {
            self.statement(start)?;
        }
        let always = build::boolean(true, span);
        let (mut effects, mut test) = self.capture(|this| {
            it.test.as_ref().map_or(Ok(always.clone()), |test| this.typed(test, Type::Bool))
        })?;
        let mut step = self.enclosed(|this| this.each(&it.step, Self::effect).map(drop))?;
        let mut body = self.breakable(true, |this| this.body(&it.body))?;
        if !effects.is_empty() && it.test_first {
            let leave = vec![Stmt { kind: StmtKind::Break, span }];
            effects.push(Stmt { kind: StmtKind::If(negated(test), leave, Vec::new()), span });
            body.splice(0..0, effects);
            test = always;
        } else if !effects.is_empty() {
            let (var, again) = self.hold_in(always);
            effects.push(Stmt { kind: StmtKind::SetVar(var, test), span });
            (step, test) = (effects, again);
        }
        self.emit(StmtKind::Loop { test, test_first: it.test_first, body, step }, span);
        Ok(())
    }
}
