//! Run-time checks: operations that can fault, and values that have a domain.

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Code, variant};
use crate::model::Expr;
use crate::model::source::Span;
use crate::plan::ir;

/// The functions of the runtime's `checked` that take a site and can fault.
#[derive(Clone, Copy, Debug)]
#[rustfmt::skip]
pub enum Check {
    Add, Sub, Mul, Div, Rem, Neg, Abs, Shl, Shr,
    Divide, Pow, Floor, Ceil, Round, Sqrt, Log, Sin, Cos,
    Assert, Count, Index, Level, Magnitude, Number, Reward, Starts,
}

impl Code<'_> {
    pub fn checked(&self, check: Check, arguments: &[TokenStream], span: Span) -> TokenStream {
        let name = format_ident!("{}", format!("{check:?}").to_lowercase());
        let site = self.site(span);
        self.attempt(quote!(checked::#name(#(#arguments,)* #site)))
    }

    /// An integer that may not be negative.
    pub fn count(&self, count: &Expr, quantity: Quantity) -> TokenStream {
        let quantity = variant(quantity);
        self.checked(Check::Count, &[self.expr(count), quote!(Quantity::#quantity)], count.span)
    }

    pub fn reward(&self, amount: &Expr) -> TokenStream {
        self.checked(Check::Reward, &[self.expr(amount)], amount.span)
    }

    /// A real that must be finite and not negative, such as a rate or a weight.
    pub fn magnitude(&self, expr: &Expr, quantity: Quantity) -> TokenStream {
        self.magnitude_of(expr, self.expr(expr), quantity)
    }

    /// The same, where `value` stands for `expr`.
    pub fn magnitude_of(&self, expr: &Expr, value: TokenStream, quantity: Quantity) -> TokenStream {
        let (range, quantity) = (ir::bounds(self.model, expr), variant(quantity));
        match self.access.event_functions() {
            _ if ir::is_literal(expr) && range.is_not_negative() && range.high.is_finite() => value,
            Some(event_functions) if ir::varies(self.model, expr, false) => {
                let site = self.site(expr.span);
                self.attempt(quote!(#event_functions.magnitude(#value, Quantity::#quantity, #site)))
            }
            _ => self.checked(Check::Magnitude, &[value, quote!(Quantity::#quantity)], expr.span),
        }
    }
}
