//! Effects without branches: every cell that a step may change is set, to its old value if need be.

use modelc_runtime::engine::CASE_TOLERANCE;
use proc_macro2::TokenStream;
use quote::quote;

use super::converter::{IfConverter, Mask};
use crate::emit::code::{number, real};
use crate::model::{BinaryOp, Cell, Expr, ExprKind, PlaceKind, Stmt, StmtKind, Type, VarId};
use crate::plan::{Act, ir};

impl IfConverter<'_> {
    /// A value that is kept, which must stay within the limit like the marking.
    fn kept(&mut self, value: &Expr, mask: &Mask) -> Option<TokenStream> {
        let kept = self.compared(value, mask)?;
        let kept = self.name("kept", kept);
        if value.ty == Type::Int && !matches!(value.kind, ExprKind::Int(-1000..=1000)) {
            let half = real(self.limit / 2.0);
            self.unusual(mask, quote!(f64::abs(#kept) > #half));
        }
        Some(kept)
    }

    /// `is_covered` says that the tests have shown the tokens of an arc to be there.
    fn assign(&mut self, cell: &Cell, value: &Expr, mask: &Mask, is_covered: bool) -> Option<()> {
        let step = step_of(cell, value);
        let new = match step {
            Some(by) => {
                self.growth += by.abs();
                self.value(value, mask)?
            }
            None if value.ty == Type::Bool => {
                let value = self.value(value, mask)?;
                quote!(checked::select(#value, 1.0, 0.0))
            }
            None => self.kept(value, mask)?,
        };
        let new = self.name("new", new);
        let cannot_fall = step.is_some_and(|by| is_covered || by >= 0.0);
        if matches!(self.code.model.places[cell.place].kind, PlaceKind::Tokens) && !cannot_fall {
            self.unusual(mask, quote!(#new < 0.0));
        }
        for (position, named) in self.positions(cell, mask)? {
            let old = quote!(cells[#position]);
            let new = mask.choose(named.choose(new.clone(), old.clone()), old.clone());
            self.push(quote!(#old = #new;));
        }
        Some(())
    }

    fn declare(&mut self, var: VarId, value: &Expr, mask: &Mask) -> Option<()> {
        let kept =
            if value.ty == Type::Bool { self.value(value, mask)? } else { self.kept(value, mask)? };
        let kept = match self.locals.get(&var) {
            Some(old) => mask.choose(kept, old.clone()),
            None => kept,
        };
        let name = self.name("local", kept);
        self.locals.insert(var, name);
        Some(())
    }

    /// As the runtime's `pick_case` does where nothing is amiss, not even by rounding.
    fn pick_case(&mut self, var: VarId, chances: &[Option<Expr>], mask: &Mask) -> Option<()> {
        let mut given = Vec::new();
        for chance in chances.iter().flatten() {
            let value = self.rate(chance, mask)?;
            given.push(self.name("chance", value));
        }
        let (sum, unit) = (self.name("chances", quote!(0.0 #(+ #given)*)), self.case_unit.clone());
        let mut left = match chances.iter().position(Option::is_none) {
            Some(otherwise) => {
                self.unusual(mask, quote!(!(#sum <= 1.0)));
                given.insert(otherwise, quote!((1.0 - #sum)));
                unit
            }
            None => {
                let tolerance = real(CASE_TOLERANCE);
                self.unusual(mask, quote!(!(f64::abs(#sum - 1.0) <= #tolerance)));
                quote!(#unit * #sum)
            }
        };
        let mut passed = Vec::new();
        for chance in given {
            left = self.name("left", quote!(#left - #chance));
            passed.push(quote!(checked::select(#left < 0.0, 0.0, 1.0)));
        }
        self.unusual(mask, quote!(!(#left < 0.0)));
        passed.pop();
        let case = self.name("case", quote!(0.0 #(+ #passed)*));
        self.locals.insert(var, case);
        Some(())
    }

    pub fn acts(&mut self, acts: &[Act], mask: &Mask) -> Option<()> {
        for act in acts {
            match act {
                Act::Let(var, value) => self.declare(*var, value, mask)?,
                Act::NotNegative(value, _) => {
                    let value = self.value(value, mask)?;
                    self.unusual(mask, quote!(#value < 0.0));
                }
                Act::PickCase(var, chances, _) => self.pick_case(*var, chances, mask)?,
                Act::Earn { reward, amount } => {
                    let (reward, amount) =
                        (number(ir::as_int(reward)?), self.reward(amount, mask)?);
                    let sum =
                        mask.choose(quote!(earned[#reward] + #amount), quote!(earned[#reward]));
                    self.push(quote!(earned[#reward] = #sum;));
                }
                Act::When(test, acts) => {
                    let (taken, _) = self.branch(test, mask)?;
                    self.acts(acts, &taken)?;
                }
                Act::Set(cell, value, _) => self.assign(cell, value, mask, true)?,
                Act::Code(body) => self.block(body, mask)?,
                _ => return None,
            }
        }
        Some(())
    }

    fn block(&mut self, body: &[Stmt], mask: &Mask) -> Option<()> {
        for stmt in body {
            match &stmt.kind {
                StmtKind::Let(var, value) | StmtKind::SetVar(var, value) => {
                    self.declare(*var, value, mask)?
                }
                StmtKind::SetCell(cell, value) => self.assign(cell, value, mask, false)?,
                StmtKind::If(test, yes, no) => {
                    let (taken, other) = self.branch(test, mask)?;
                    self.block(yes, &taken)?;
                    self.block(no, &other)?;
                }
                StmtKind::Block(body) => self.block(body, mask)?,
                StmtKind::Assert(test) => {
                    let holds = self.value(test, mask)?;
                    self.unusual(mask, quote!(!#holds));
                }
                _ => return None,
            }
        }
        Some(())
    }
}

/// By how much `value` differs from what is in `cell`, if that is a small constant.
fn step_of(cell: &Cell, value: &Expr) -> Option<f64> {
    let ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), old, by) = &value.kind else {
        return None;
    };
    let by = ir::as_int(by).filter(|by| (0..=1000).contains(by))? as f64;
    let is_same =
        |(a, b): (&Expr, &Expr)| ir::as_int(a).is_some() && ir::as_int(a) == ir::as_int(b);
    matches!(&old.kind, ExprKind::Cell(old)
        if old.place == cell.place && old.index.iter().zip(&cell.index).all(is_same))
    .then_some(if *op == BinaryOp::Add { by } else { -by })
}
