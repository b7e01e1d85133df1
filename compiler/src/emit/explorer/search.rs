//! Backtracking search for the enabled bindings of a rule: nested loops, with each test as far out as
//! it can stand, so that a binding is given up as soon as a part of it fails.

use proc_macro2::TokenStream;
use quote::quote;

use super::layout::owners;
use crate::emit::code::{Code, number};
use crate::model::{BinaryOp, Model};
use crate::plan::{Rule, Test, ir};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Move {
    Bind(usize),
    Test(usize),
}

/// A test that can fault must see just the bindings that pass the tests before it, so no other
/// moves past it.
fn is_barrier(model: &Model, test: &Test) -> bool {
    matches!(test, Test::NotNegative(..)) || ir::can_fault(model, test.expr())
}

/// The next test is the one that needs the fewest further binders, and by preference one that reads
/// the marking, since those fail most often.
fn order(model: &Model, rule: &Rule) -> Vec<Move> {
    let facts = rule.tests.iter().map(|test| {
        let vars = test.expr().free_variables();
        let binders = (0..rule.binders.len()).filter(|&at| vars.contains(&rule.binders[at].var));
        (binders.collect::<Vec<_>>(), ir::reads_state(model, test.expr()), is_barrier(model, test))
    });
    let facts: Vec<_> = facts.collect();
    let (mut moves, mut is_bound) = (Vec::new(), vec![false; rule.binders.len()]);
    let mut waiting: Vec<usize> = (0..rule.tests.len()).collect();
    loop {
        let free = |test: usize| facts[test].0.iter().copied().filter(|&binder| !is_bound[binder]);
        let open = waiting.iter().take_while(|&&test| !facts[test].2).count().max(1);
        let candidates = waiting.iter().copied().take(open);
        let next = candidates.min_by_key(|&test| match free(test).count() {
            0 => (0, false),
            count => (count, !facts[test].1),
        });
        let binder = match next.map(|test| (test, free(test).next())) {
            Some((test, None)) => {
                waiting.retain(|&other| other != test);
                moves.push(Move::Test(test));
                continue;
            }
            Some((_, Some(binder))) => binder,
            None => match is_bound.iter().position(|is_bound| !is_bound) {
                Some(binder) => binder,
                None => return moves,
            },
        };
        let mut outer = owners(model, &rule.binders, binder).into_iter();
        let binder = outer.find(|&owner| !is_bound[owner]).unwrap_or(binder);
        is_bound[binder] = true;
        moves.push(Move::Bind(binder));
    }
}

/// The body of a method that offers each enabled binding to `search`.
pub fn search(code: &Code, rule: &Rule) -> TokenStream {
    let (model, names) = (code.model, code.vars(&rule.binders));
    let copies = &rule.chance().expect("no rule has clocks").copies;
    let servers = ir::join(BinaryOp::Multiply, copies.iter().cloned());
    let servers = servers.map_or(quote!(1), |servers| code.expr(&servers));
    let moves = order(model, rule);
    let first_loop = moves.iter().position(|step| matches!(step, Move::Bind(_)));
    // In reverse, and in pieces, so that a long list of tests is not copied once for each.
    let mut pieces = vec![quote!(search.offer(&[#(#names),*], #servers);)];
    for (at, step) in moves.iter().enumerate().rev() {
        let piece = match *step {
            Move::Test(test) => match &rule.tests[test] {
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
            Move::Bind(position) => {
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

#[cfg(test)]
mod tests {
    use super::Move::{Bind, Test};
    use super::*;

    fn moves(activity: &str) -> Vec<Move> {
        let text = format!("color C[3]; place p[C], q[C, C], n[2], k; activity a{activity}");
        let checked = crate::front::from_text("test.san", &text, ".".as_ref(), &Default::default());
        let plan = crate::emit::explorer::plan(&checked.unwrap().model);
        order(&plan.model, &plan.rules[0])
    }

    #[test]
    fn each_variable_is_tested_before_the_next_is_bound() {
        let found = moves("(x in C, y in C, z in C): exp(1) { when x != z; in q[y, x], p[y]; }");
        assert_eq!(found, [Bind(1), Test(2), Bind(0), Test(1), Bind(2), Test(0)]);
    }

    #[test]
    fn no_test_moves_past_one_that_can_fault() {
        let found = moves("(x in C): exp(1) { in p[x]; when n[k] > 0; when k > 0; }");
        assert_eq!(found, [Bind(0), Test(0), Test(1), Test(2)]);
    }
}
