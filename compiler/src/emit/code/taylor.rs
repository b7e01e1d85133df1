//! Taylor enclosures: code that bounds reals over a whole integration step of the fluid levels.
//!
//! Comparisons keep their answers over a step, so integers, truth values and the flow of control
//! are printed as usual. Only a real that may move with a level becomes a `Taylor`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Code, rust_type};
use crate::model::{BinaryOp, Expr, ExprKind, Type, UnaryOp};
use crate::plan::ir;

impl Code<'_> {
    /// The same scope, for code over a step.
    pub fn over_step(self) -> Self {
        Code { is_over_step: true, ..self }
    }

    /// The type of a local, a parameter or a result.
    pub(super) fn local_type(&self, ty: Type) -> TokenStream {
        if self.is_over_step && ty == Type::Real { quote!(Taylor) } else { rust_type(ty) }
    }

    /// A value of that type.
    pub fn local(&self, expr: &Expr) -> TokenStream {
        if self.is_over_step && expr.ty == Type::Real { self.taylor(expr) } else { self.expr(expr) }
    }

    fn taylor(&self, expr: &Expr) -> TokenStream {
        use ExprKind::*;
        let is_shadow = matches!(&expr.kind, Cell(cell) if self.access.is_shadow(cell.place));
        if !is_shadow && !ir::varies(self.model, expr, true) {
            let value = self.expr(expr);
            return quote!(Taylor::from(#value));
        }
        match &expr.kind {
            Var(_) => self.expr(expr),
            Cell(cell) => self.access.path(self, cell),
            Call(function, arguments) => self.call(*function, arguments),
            Unary(UnaryOp::Negate, operand) => {
                let operand = self.taylor(operand);
                quote!((-#operand))
            }
            Unary(op, operand) => {
                let (operand, name) = (self.taylor(operand), format_ident!("{}", op.symbol()));
                quote!(#operand.#name())
            }
            Binary(op, left, right) => apply(*op, self.taylor(left), self.taylor(right)),
            If(test, yes, no) => {
                let (test, yes, no) = (self.test(test), self.taylor(yes), self.taylor(no));
                quote!((if #test { #yes } else { #no }))
            }
            Convert(operand) => self.taylor(operand),
            Fold(fold) => {
                let total = self.temp("total");
                let start = self.taylor(&ir::empty_fold(fold.op, expr.ty, expr.span));
                let mut term = self.taylor(&fold.body);
                if let (BinaryOp::Add, Some(copies)) =
                    (fold.op.step(), self.access.copies(self, fold.binder))
                {
                    term = quote!((#term * (#copies as f64)));
                }
                let next = apply(fold.op.step(), quote!(#total), term);
                let each = self.access.fold_loop(self, fold, quote!(#total = #next;));
                quote!(({ let mut #total = #start; #each #total }))
            }
            Bool(_) | Int(_) | Real(_) | Param(_) | Table(..) | Old(_) | Active(..) => {
                unreachable!("it cannot vary")
            }
            SubclassOf(..) | Shift(..) => unreachable!("it is no real"),
        }
    }

    /// A comparison or a rounding of `operands`.
    pub(super) fn threshold_over_step(
        &self,
        event_functions: TokenStream,
        expr: &Expr,
        operands: &[&Expr],
    ) -> TokenStream {
        let operands = operands.iter().map(|operand| self.taylor(operand));
        match expr.kind {
            ExprKind::Binary(op, ..) => {
                let op = super::variant(op);
                quote!(#event_functions.compare_over(Comparison::#op, #(#operands),*))
            }
            ExprKind::Unary(op, _) => {
                let name = format_ident!("{}_over", op.symbol());
                quote!(#event_functions.#name(#(#operands),*))
            }
            _ => {
                quote!(#event_functions.compare_over(Comparison::NotEqual, #(#operands,)* Taylor::from(0.0)))
            }
        }
    }
}

/// An operator, or the method that has the function's name.
fn apply(op: BinaryOp, left: TokenStream, right: TokenStream) -> TokenStream {
    let symbol: TokenStream = op.symbol().parse().expect("an operator is a token");
    if op.symbol().starts_with(char::is_alphabetic) {
        quote!(#left.#symbol(#right))
    } else {
        quote!((#left #symbol #right))
    }
}
