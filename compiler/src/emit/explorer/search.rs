//! The search for the enabled bindings of a rule, as nested loops.

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::code::{Code, number};
use crate::model::BinaryOp;
use crate::plan::explorer::search::{SearchStep, is_barrier, order, owners};
use crate::plan::{Rule, Test, ir};

/// The body of a method that offers each enabled binding to `search`.
pub fn search(code: &Code, rule: &Rule) -> TokenStream {
    let (model, names) = (code.model, code.vars(&rule.binders));
    let copies = &rule.chance().expect("no rule has clocks").copies;
    let servers = ir::join(BinaryOp::Multiply, copies.iter().cloned());
    let servers = servers.map_or(quote!(1), |servers| code.expr(&servers));
    let steps = order(model, rule);
    let first_loop = steps.iter().position(|step| matches!(step, SearchStep::Bind(_)));
    // In reverse, and in pieces, so that a long list of tests is not copied once for each.
    let mut pieces = vec![quote!(search.offer(&[#(#names),*], #servers);)];
    for (at, step) in steps.iter().enumerate().rev() {
        let piece = match *step {
            SearchStep::Test(test) => match &rule.tests[test] {
                Test::Holds(holds) => {
                    let is_in_loop = first_loop.is_some_and(|first| first < at);
                    let leave = if is_in_loop { quote!(continue) } else { quote!(return Ok(())) };
                    let holds = code.operand(holds);
                    quote!(if !#holds { #leave; })
                }
                Test::NotNegative(count, quantity) => {
                    let count = code.count(count, *quantity);
                    quote!(#count;)
                }
            },
            SearchStep::Bind(position) => {
                let (binder, name) = (rule.binders[position], &names[position]);
                let (dim, (first, end)) = (number(binder.dim.raw()), code.range(binder));
                let outer = owners(model, &rule.binders, position).into_iter().map(|at| &names[at]);
                let (cursor, body) = (code.temp(&format!("{name}cursor")), pieces.drain(..).rev());
                quote! {
                    let mut #cursor = search.over(#dim, #first..#end, &[#(#outer),*]);
                    while let Some(#name) = search.next(&mut #cursor) { #(#body)* }
                }
            }
        };
        pieces.push(piece);
    }
    // Without any binding, no test may fault.
    let can_fault = rule.tests.iter().any(|test| is_barrier(model, test));
    let ranges = rule.binders.iter().filter(|_| can_fault).map(|&binder| code.range(binder));
    let (firsts, ends): (Vec<_>, Vec<_>) = ranges.unzip();
    let pieces = pieces.into_iter().rev();
    quote!(#(if #firsts == #ends { return Ok(()); })* #(#pieces)* Ok(()))
}
