//! Values that fault when they are out of their range.

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::code::{Code, variant};
use crate::model::Expr;

/// A real that may not be negative.
pub fn magnitude(code: &Code, value: &Expr, quantity: Quantity) -> TokenStream {
    checked(code, "magnitude", value, quantity)
}

/// A statement that faults if an integer is negative.
pub fn not_negative(code: &Code, count: &Expr, quantity: Quantity) -> TokenStream {
    let check = checked(code, "count", count, quantity);
    quote!(#check;)
}

pub fn reward(code: &Code, amount: &Expr) -> TokenStream {
    code.checked("reward", &[code.expr(amount)], amount.span)
}

fn checked(code: &Code, check: &str, value: &Expr, quantity: Quantity) -> TokenStream {
    let quantity = variant(quantity);
    code.checked(check, &[code.expr(value), quote!(Quantity::#quantity)], value.span)
}
