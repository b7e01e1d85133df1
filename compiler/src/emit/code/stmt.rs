//! Acts, statements, `do` blocks and functions.

use modelc_runtime::interface::spec::RewardIndex;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::{Check, Code, int, number, rust_type};
use crate::emit::names::comment;
use crate::model::source::Span;
use crate::model::{Cell, Expr, FunctionId, Stmt, StmtKind, SwitchArm};
use crate::plan::{Act, ir};

/// Where `break`, `continue` and `return` lead.
#[derive(Default)]
pub(super) struct Exits {
    breaks: Vec<TokenStream>,
    continues: Vec<TokenStream>,
    /// The end of a `do` block. A function has none.
    gate: Option<TokenStream>,
}

impl Code<'_> {
    pub fn acts(&self, acts: &[Act]) -> TokenStream {
        acts.iter().map(|act| self.act(act)).collect()
    }

    pub fn act(&self, act: &Act) -> TokenStream {
        match act {
            Act::Let(var, value) => {
                let (ty, value, name) = (rust_type(value.ty), self.expr(value), self.var(*var));
                quote!(let #name: #ty = #value;)
            }
            Act::NotNegative(count, quantity) => {
                let count = self.count(count, *quantity);
                quote!(#count;)
            }
            Act::Earn { reward, amount } => self.access.earn(self, reward, amount, quote!()),
            Act::When(test, acts) => {
                let (test, acts) = (self.test(test), self.acts(acts));
                quote!(if #test { #acts })
            }
            Act::Each(binder, acts) => self.access.arc_loop(self, *binder, self.acts(acts)),
            Act::Set(cell, value, span) => self.assign(cell, value, *span),
            Act::Code(body) => self.gate(body),
            Act::PickCase(..)
            | Act::Draw(..)
            | Act::StartFiring { .. }
            | Act::StopFiring { .. } => {
                unreachable!("a random act lies in no other, and is left to the simulator")
            }
        }
    }

    /// What the tokens earn that enter a cell, when it goes from `old` to `value`.
    pub fn entry_rewards(&self, rewards: &[(RewardIndex, &Expr)], old: TokenStream) -> TokenStream {
        let earnings = rewards.iter().map(|&(reward, amount)| {
            let reward = ir::int(reward.0.into(), amount.span);
            self.access.earn(self, &reward, amount, quote!(*copies as f64))
        });
        quote!(let copies = value.saturating_sub(#old); if copies > 0 { #(#earnings)* })
    }

    fn gate(&self, body: &[Stmt]) -> TokenStream {
        let loops = ir::Reach::of_body(self.model, body).loops();
        let fuel = loops.then(|| quote!(let fuel = &mut Fuel::full();));
        let mut returns = false;
        body.iter().for_each(|stmt| {
            stmt.each_node(&mut |s| returns |= matches!(s.kind, StmtKind::Return(_)))
        });
        let end = returns.then(|| self.label("gate"));
        self.has_fuel.set(loops);
        self.exits.borrow_mut().gate = end.clone();
        let (body, end) = (self.block(body), end.iter());
        self.has_fuel.set(false);
        quote!(#(#end:)* { #fuel #body })
    }

    pub(super) fn function(&self, id: FunctionId) -> TokenStream {
        let function = &self.model.functions[id];
        let reach = ir::Reach::of_body(self.model, &function.body);
        let receiver =
            if reach.writes().next().is_some() { quote!(&mut self) } else { quote!(&self) };
        let fuel = reach.loops().then(|| quote!(fuel: &mut Fuel));
        self.has_fuel.set(reach.loops());
        let params = function.params.iter().map(|&param| {
            let (name, ty) = (self.var(param), self.local_type(self.model.vars[param].ty));
            quote!(mut #name: #ty)
        });
        let params: Vec<_> = params.collect();
        let (name, body) =
            (self.context.function(id, self.is_over_step), self.block(&function.body));
        let (result, end) = match (function.result, function.body.last().map(|last| &last.kind)) {
            (Some(ty), Some(StmtKind::Return(_))) => (self.local_type(ty), quote!()),
            (Some(ty), _) => (self.local_type(ty), quote!(unreachable!("every path returns"))),
            (None, _) => (quote!(()), quote!(Ok(()))),
        };
        let line = self.model.sources.site(function.span).line;
        let doc = comment(&format!("The function `{}`, line {line}.", function.name));
        quote!(#doc fn #name(#receiver, #(#params,)* #fuel) -> Outcome<#result> { #body #end })
    }

    /// Sets a cell. The value is worked out before the indices.
    fn assign(&self, cell: &Cell, value: &Expr, span: Span) -> TokenStream {
        let (value, mut bindings) = (self.expr(value), TokenStream::new());
        let index = self.indices(cell).into_iter().map(|index| {
            if index.clone().into_iter().count() == 1 {
                return index;
            }
            let name = self.temp("index");
            bindings.extend(quote!(let #name = #index;));
            name.into_token_stream()
        });
        let index: Vec<_> = index.collect();
        let write = self.access.write(self, cell.place, &index, quote!(value), span);
        quote!(let value = #value; #bindings #write)
    }

    fn label(&self, name: &str) -> TokenStream {
        format!("'{}", self.temp(name)).parse().expect("a label is a token")
    }

    fn block(&self, body: &[Stmt]) -> TokenStream {
        body.iter().map(|stmt| self.stmt(stmt)).collect()
    }

    fn stmt(&self, stmt: &Stmt) -> TokenStream {
        let leave = |label: Option<&TokenStream>| quote!(break #label;);
        match &stmt.kind {
            StmtKind::Let(var, value) => {
                let (ty, value, name) =
                    (self.local_type(value.ty), self.local(value), self.var(*var));
                quote!(let mut #name: #ty = #value;)
            }
            StmtKind::SetVar(var, value) => {
                let (name, value) = (self.var(*var), self.local(value));
                quote!(#name = #value;)
            }
            StmtKind::SetCell(cell, value) => self.assign(cell, value, stmt.span),
            StmtKind::Call(function, arguments) => {
                let call = self.call(*function, arguments);
                quote!(#call;)
            }
            StmtKind::If(test, yes, no) => {
                let (test, yes, otherwise) = (self.test(test), self.block(yes), self.block(no));
                match no.as_slice() {
                    [] => quote!(if #test { #yes }),
                    [Stmt { kind: StmtKind::If(..), .. }] => {
                        quote!(if #test { #yes } else #otherwise)
                    }
                    _ => quote!(if #test { #yes } else { #otherwise }),
                }
            }
            StmtKind::Switch(subject, arms) => self.switch(subject, arms),
            StmtKind::Loop { test, test_first, body, step } => {
                self.repeat(test, *test_first, body, step, stmt.span)
            }
            StmtKind::Block(body) => {
                let body = self.block(body);
                quote!({ #body })
            }
            StmtKind::Break => leave(self.exits.borrow().breaks.last()),
            StmtKind::Continue => leave(self.exits.borrow().continues.last()),
            StmtKind::Return(_) if self.exits.borrow().gate.is_some() => {
                leave(self.exits.borrow().gate.as_ref())
            }
            StmtKind::Return(value) => {
                let value = value.as_ref().map_or(quote!(()), |value| self.local(value));
                quote!(return Ok(#value);)
            }
            StmtKind::Assert(test) => {
                let check = self.checked(Check::Assert, &[self.expr(test)], stmt.span);
                quote!(#check;)
            }
        }
    }

    fn repeat(
        &self,
        test: &Expr,
        test_first: bool,
        body: &[Stmt],
        step: &[Stmt],
        span: Span,
    ) -> TokenStream {
        let (whole, round, site) = (self.label("repeat"), self.label("round"), self.site(span));
        self.exits.borrow_mut().breaks.push(whole.clone());
        self.exits.borrow_mut().continues.push(round.clone());
        let body = self.block(body);
        self.exits.borrow_mut().continues.pop();
        let (step, test) = (self.block(step), self.operand(test));
        self.exits.borrow_mut().breaks.pop();
        let test = quote!(if !#test { break #whole; });
        let (first, last) = if test_first { (test, quote!()) } else { (quote!(), test) };
        quote!(#whole: loop { #first fuel.burn(#site)?; #round: { #body } #step #last })
    }

    /// An arm runs if it or an earlier one was entered, which is how C falls through.
    fn switch(&self, subject: &Expr, arms: &[SwitchArm]) -> TokenStream {
        let (whole, entered, subject) =
            (self.label("switch"), self.temp("entered"), self.operand(subject));
        let labelled = arms.iter().enumerate().filter(|(_, arm)| !arm.labels.is_empty()).map(
            |(position, arm)| {
                let (labels, position) =
                    (arm.labels.iter().map(|&label| int(label)), number(position));
                quote!(#(#labels)|* => #position,)
            },
        );
        let default = number(arms.iter().position(|arm| arm.is_default).unwrap_or(arms.len()));
        self.exits.borrow_mut().breaks.push(whole.clone());
        let bodies: Vec<_> = arms.iter().map(|arm| self.block(&arm.body)).collect();
        self.exits.borrow_mut().breaks.pop();
        let positions = (0..arms.len()).map(number);
        quote!(#whole: {
            let #entered = match i64::from(#subject) { #(#labelled)* _ => #default };
            #(if #entered <= #positions { #bodies })*
        })
    }
}
