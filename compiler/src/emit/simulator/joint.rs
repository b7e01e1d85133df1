//! Joint rules, which bind several replicas or counted colours at once. Their enabled bindings are
//! found by an incremental nested-loop join over the sub-states.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::layout::{named, product};
use crate::emit::code::{Code, number};
use crate::model::{Binder, Expr};
use crate::plan::{RuleId, Test, ir};

impl Emitter<'_> {
    /// For a joint rule: in how many ways its variables can take different colours from the
    /// sub-states.
    pub fn copies_method(&self, rule: RuleId) -> Option<TokenStream> {
        let anchors = &self.space(rule).anchors;
        let mut order: Vec<_> = (0..anchors.len()).collect();
        order.sort_by_key(|&position| anchors[position].binder.subclass.is_none());
        let factors = order.iter().enumerate().map(|(done, &position)| {
            let (anchor, own) = (&anchors[position], number(position));
            let competes = |&&other: &&usize| {
                let other = &anchors[other];
                other.rep_node == anchor.rep_node
                    && anchor.binder.subclass.is_none_or(|k| other.binder.subclass == Some(k))
            };
            let taken = order[..done].iter().filter(competes).map(|&other| number(other));
            let all = self.substate_weight(anchor, &quote!(rep_nodes), &quote!(substates[#own]));
            quote!(f64::max(#all #(- f64::from(substates[#taken] == substates[#own]))*, 0.0))
        });
        let (name, len) = (self.method("copies", rule), number(anchors.len()));
        let copies = (anchors.len() > 1).then(|| product(factors))?;
        Some(quote!(fn #name(rep_nodes: &[RepNode], substates: [i64; #len]) -> f64 { #copies }))
    }

    /// Stores the enabled bindings of the stale sub-states. `weigh` declares the weight of one.
    pub fn refresh_bindings(&self, code: &Code, id: RuleId, weigh: &TokenStream) -> TokenStream {
        let (space, copies) = (self.space(id), self.method("copies", id));
        let store = self.entry_name(self.entry_of(id));
        let substates = space.anchors.iter().map(|anchor| code.var(anchor.binder.var));
        let instance = self.dense_number(code, &space.dense, &named(code));
        let insert = quote! {
            let substates = [#(#substates),*];
            let copies = Self::#copies(&self.rep_nodes, substates);
            if copies > 0.0 {
                #weigh
                if weight > 0.0 {
                    self.stores.#store.insert(substates, #instance, weight, copies)?;
                }
            }
        };
        let positions = 0..space.anchors.len();
        positions.map(|position| self.find_bindings(code, id, position, &insert)).collect()
    }

    /// Finds the bindings of a joint rule that hold a stale sub-state. A test is made as soon as its
    /// variables have values, so that most of the product is never visited.
    fn find_bindings(
        &self,
        code: &Code,
        id: RuleId,
        position: usize,
        insert: &TokenStream,
    ) -> TokenStream {
        let (rule, space) = (&self.plan.rules[id], self.space(id));
        let anchor = &space.anchors[position];
        let others = space.anchors.iter().filter(|other| other.binder != anchor.binder);
        let outer = |binder: Binder| {
            others
                .clone()
                .flat_map(|other| {
                    let chain = other.chain();
                    chain[..chain.iter().position(|&b| b == binder).unwrap_or(0)].to_vec()
                })
                .map(named(code))
                .collect::<Vec<_>>()
        };
        let open: Vec<_> = space
            .dense
            .iter()
            .copied()
            .chain(others.clone().flat_map(|other| other.chain()))
            .collect();
        let depth = |test: &Expr| {
            open.iter().rposition(|binder| ir::mentions(test, binder.var)).map_or(0, |at| at + 1)
        };
        let pruned = |level: usize, body: TokenStream| {
            let tests = rule
                .tests
                .iter()
                .filter(|test| matches!(test, Test::Holds(expr) if depth(expr) == level));
            let tests = tests.map(|test| match code.watching(|| code.test(test.expr())) {
                (test, true) => test,
                (test, false) => quote!((|| -> Outcome<bool> { Ok(#test) })().unwrap_or(true)),
            });
            let tests: Vec<_> = tests.collect();
            if tests.is_empty() { body } else { quote!(if #(#tests)&&* { #body }) }
        };
        let search =
            open.iter().enumerate().rev().fold(insert.clone(), |body, (level, &binder)| {
                self.each(
                    code,
                    binder,
                    &code.var(binder.var),
                    &outer(binder),
                    pruned(level + 1, body),
                )
            });
        let (substate, store) = (named(code)(anchor.binder), self.entry_name(self.entry_of(id)));
        let (copies, enclosing) = (
            self.substate_weight(anchor, &quote!(self.rep_nodes), &substate),
            self.enclosing(code, anchor),
        );
        let (position, search) = (number(position), pruned(0, search));
        quote!(while let Some(#substate) = self.stores.#store.next_stale(#position) { if #copies > 0.0 { #enclosing #search } })
    }
}
