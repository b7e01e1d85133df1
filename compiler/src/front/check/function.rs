//! The model's own functions, and calls of them.

use super::call::positional;
use super::item::{Colour, Item, Range, Replicas, Which, total};
use super::scope::distinct;
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::diagnostic::{Diagnostic, counted};
use crate::front::limits;
use crate::front::syntax::{ast, too_deep};
use crate::model::source::Span;
use crate::model::*;

/// What a caller must know of a function, or of a `do` block.
#[derive(Clone, Default)]
pub struct Facts {
    pub uses_state: bool,
    pub writes: bool,
    pub height: u32,
    /// The calls that one run of it may make, loops aside.
    calls: u64,
    /// Its last parameters, which hold the named colours whose cells it sets.
    named_colours: Vec<Binder>,
}

/// A checked call, for every value of `over`.
pub struct Call {
    pub function: FunctionId,
    pub arguments: Vec<Expr>,
    pub over: Vec<Range>,
    /// As in [`Replicas`].
    exists: Option<Expr>,
}

impl<'a> Checker<'a> {
    pub(super) fn function(&mut self, function: &'a ast::Function) -> Outcome<Item> {
        let span = function.name.span;
        let home = Replicas {
            part: self.frame.part,
            index: self.frame.index.clone(),
            over: vec![],
            exists: None,
            is_part: false,
        };
        let mut params = Vec::new();
        for Range { binder, .. } in self.own_replica_ranges(span)? {
            // A caller may pass any integer for an indexed replica.
            if matches!(self.model.dims[binder.dim].kind, DimKind::Index) {
                self.model.vars[binder.var].dim = None;
            }
            params.push(binder.var);
        }
        distinct(function.params.iter().map(|(_, name)| name))?;
        for (ty, name) in &function.params {
            let (var, item) = match ty {
                ast::ValueType::Plain(ty) => {
                    let var = self.local(&name.text, *ty);
                    (var, Item::Local(var))
                }
                ast::ValueType::Colour(class) => {
                    let dim = self.class_named(class)?;
                    let binder = self.whole_range(&name.text, dim, None).binder;
                    (binder.var, self.bound_item(binder, name.span))
                }
            };
            params.push(var);
            self.frame.locals.push((&name.text, item));
        }
        let mut body = self.code(&function.body, function.result)?;
        if let Some(ty) = function.result {
            if ends_normally(&body) {
                return fail(
                    span,
                    format!("`{}` can reach its end without returning a value", function.name.text),
                );
            }
            if !matches!(body.last(), Some(Stmt { kind: StmtKind::Return(_), .. })) {
                body.push(Stmt { kind: StmtKind::Return(Some(build::zero(ty, span))), span });
            }
        }
        let named_colours = std::mem::take(&mut self.frame.named_colours);
        params.extend(named_colours.iter().map(|binder| binder.var));
        let facts = Facts { named_colours, ..self.facts(&body, span)? };
        self.functions.push(facts);
        let name = self.path_of(&function.name);
        let id = self.model.functions.push(Function {
            name,
            params,
            result: function.result,
            body,
            span,
        });
        Ok(Item::Function(id, home))
    }

    /// Fails when the code nests too deeply, or makes too many calls.
    pub(super) fn facts(&self, body: &[Stmt], span: Span) -> Outcome<Facts> {
        let mut facts = Facts { calls: 1, ..Facts::default() };
        body.iter().for_each(|stmt| self.gather(stmt, 1, &mut facts));
        if facts.height > limits::NESTING {
            return Err(too_deep(span).into());
        }
        if facts.calls > limits::CALLS {
            return fail(
                span,
                format!("one run of this could make more than {} calls", limits::CALLS),
            );
        }
        Ok(facts)
    }

    fn gather(&self, stmt: &Stmt, level: u32, facts: &mut Facts) {
        let called = |facts: &mut Facts, id: FunctionId| {
            let callee = &self.functions[id];
            facts.uses_state |= callee.uses_state;
            facts.writes |= callee.writes;
            facts.calls = facts.calls.saturating_add(callee.calls);
            facts.height = facts.height.max(level + callee.height);
        };
        facts.height = facts.height.max(level);
        match stmt.kind {
            StmtKind::SetCell(..) => (facts.uses_state, facts.writes) = (true, true),
            StmtKind::Call(id, _) => called(facts, id),
            _ => {}
        }
        stmt.each_own_expr(|expr| {
            facts.height = facts.height.max(level + self.height(expr));
            expr.each_node(&mut |node| match node.kind {
                ExprKind::Cell(_) => facts.uses_state = true,
                ExprKind::Call(id, _) => called(facts, id),
                _ => {}
            });
        });
        stmt.each_child(|inner| self.gather(inner, level + 1, facts));
    }

    pub(super) fn user_call(
        &mut self,
        callee: &'a ast::Expr,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Outcome<Call> {
        let (function, Replicas { index, mut over, exists, is_part, .. }) =
            match self.item(callee, false)? {
                Item::Function(function, replicas) => (function, replicas),
                other => return self.mismatch(callee.span, &other, "a function"),
            };
        let Facts { writes, named_colours, .. } = self.functions[function].clone();
        let Function { params, span: declared, .. } = &self.model.functions[function];
        let params = params[index.len()..params.len() - named_colours.len()].to_vec();
        let name = self.quote(callee.span);
        if params.len() != arguments.len() {
            let needed = counted(params.len(), "argument", "arguments");
            let error =
                Diagnostic::error(span, format!("{name} takes {needed}, not {}", arguments.len()));
            return Err(error.related(*declared, "declared here").into());
        }
        if writes && is_part {
            return fail(
                span,
                format!("{name} changes the state of a part, which can only be read here"),
            );
        }
        if writes && !self.in_code() {
            let help = "only a `do` block, or a function that it calls, may change the state";
            return refuse(
                span,
                format!("{name} changes the state, so it cannot be called here"),
                help,
            );
        }
        let given = self.each(
            params.into_iter().zip(positional(arguments)?),
            |this, (param, argument)| {
                let Var { ty, dim, .. } = this.model.vars[param];
                let Some(dim) = dim else { return this.typed(argument, ty) };
                Ok(match this.colour(argument, dim)? {
                    Colour { which: Which::Named { subclass, shift }, .. } if writes => {
                        build::shift(dim, this.held_colour(dim, subclass, span), shift)
                    }
                    colour => this.colour_index(colour, &mut over, span),
                })
            },
        )?;
        let held = named_colours
            .iter()
            .filter_map(|it| Some(self.held_colour(it.dim, it.subclass?, span)));
        Ok(Call {
            function,
            arguments: index.into_iter().chain(given).chain(held).collect(),
            over,
            exists,
        })
    }

    pub(super) fn call_for_value(
        &mut self,
        callee: &'a ast::Expr,
        arguments: &'a [ast::Argument],
        span: Span,
    ) -> Outcome<Expr> {
        let Call { function, arguments, over, exists } = self.user_call(callee, arguments, span)?;
        let Some(ty) = self.model.functions[function].result else {
            return fail(span, format!("{} returns no value", self.quote(callee.span)));
        };
        let call = Expr { kind: ExprKind::Call(function, arguments), ty, span };
        Ok(if self.functions[function].writes {
            self.hold(call)
        } else {
            build::only_if(exists, total(&over, call))
        })
    }
}

/// Whether control can run off the end of `body`.
fn ends_normally(body: &[Stmt]) -> bool {
    body.iter().all(|stmt| match &stmt.kind {
        StmtKind::Return(_) | StmtKind::Break | StmtKind::Continue => false,
        StmtKind::Assert(test) => !matches!(test.kind, ExprKind::Bool(false)),
        StmtKind::Block(body) => ends_normally(body),
        StmtKind::If(_, a, b) => ends_normally(a) || ends_normally(b),
        StmtKind::Loop { test, test_first, body, .. } => {
            let reaches_test = *test_first || ends_normally(body) || body.iter().any(continues);
            reaches_test && !matches!(test.kind, ExprKind::Bool(true)) || body.iter().any(breaks)
        }
        StmtKind::Switch(_, arms) => {
            !arms.iter().any(|arm| arm.is_default)
                || arms.last().is_some_and(|arm| ends_normally(&arm.body))
                || arms.iter().flat_map(|arm| &arm.body).any(breaks)
        }
        _ => true,
    })
}

/// Whether it may leave the loop or switch that it stands in.
fn breaks(stmt: &Stmt) -> bool {
    let mut found = matches!(stmt.kind, StmtKind::Break);
    if !matches!(stmt.kind, StmtKind::Loop { .. } | StmtKind::Switch(..)) {
        stmt.each_child(|inner| found |= breaks(inner));
    }
    found
}

fn continues(stmt: &Stmt) -> bool {
    let mut found = matches!(stmt.kind, StmtKind::Continue);
    if !matches!(stmt.kind, StmtKind::Loop { .. }) {
        stmt.each_child(|inner| found |= continues(inner));
    }
    found
}
