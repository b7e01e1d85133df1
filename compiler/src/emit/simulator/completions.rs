//! What happens when a clock runs out: from its activity instance to the step of its rule.

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::choice::dispatch;
use super::layout::named;
use crate::emit::code::Code;

use crate::plan::{Delay, RuleId, Space, Store, Subject};

impl Emitter<'_> {
    /// Declares the binders of `activity_instance`, and `replica` if it has one.
    pub fn decode_activity_instance(&self, code: &Code, id: RuleId) -> TokenStream {
        let (space, timers) = (self.space(id), self.rule_name(id));
        let digits = self.split(
            code,
            space.anchor().map(|_| quote!(replica)),
            &space.dense,
            quote!(at),
            &named(code),
        );
        let substates = space.anchor().map(|anchor| {
            let (substate, rep_node) =
                (code.var(anchor.binder.var), self.rep_node(anchor.rep_node));
            let enclosing = self.enclosing(code, anchor);
            quote!(let #substate = #rep_node.substate_of(replica); #enclosing)
        });
        quote!(let at = self.timers.#timers.offset(activity_instance); #digits #substates)
    }

    /// Prefetches the cells that a rule tests, and what is stored for its replica.
    fn read_ahead(&self, id: RuleId) -> TokenStream {
        let (code, space) = (self.code(), self.space(id));
        if space.is_single() {
            return quote!(0);
        }
        let (decode, count) =
            (self.decode_activity_instance(&code, id), self.method("servers", id));
        let binders = code.vars(&self.plan.rules[id].binders);
        let stored = space.anchor().into_iter().flat_map(|anchor| {
            let substate = code.var(anchor.binder.var);
            let is_here = move |space: &Space| {
                matches!(space.anchors.as_slice(), [only] if only.rep_node == anchor.rep_node)
            };
            self.schedule.nodes.iter().filter_map(move |node| match node.subject {
                Subject::Entry(entry) => {
                    let store = self.name(node.subject);
                    (self.schedule.entries[entry].store == Store::Race(anchor.rep_node))
                        .then(|| quote!(self.stores.#store.read_ahead(#substate)))
                }
                _ if !is_here(&node.space) || !node.space.dense.is_empty() => None,
                subject => {
                    let (dirty, store) = (self.dirty(subject), self.name(subject));
                    let is_sum = matches!(subject, Subject::Derived(place)
                        if self.is_sum(place));
                    let term = is_sum.then(|| quote!(^ self.stores.#store.read_ahead(#substate)));
                    Some(quote!(#dirty.read_ahead(#substate) #term))
                }
            })
        });
        quote!(#decode self.#count(#(#binders),*).unwrap_or(0) as u64 #(^ #stored)*)
    }

    pub fn clock_interface(&self) -> TokenStream {
        let table = self.plan.clocked_rules().map(|(_, clocked)| {
            let is_firing = clocked.servers.is_none();
            let ranks_alike = clocked
                .weight
                .iter()
                .chain(&clocked.priority)
                .all(|x| x.free_variables().is_empty());
            let is_exponential = matches!(clocked.delay, Delay::Exponential(_));
            quote!(ClockedRule { is_firing: #is_firing, ranks_alike: #ranks_alike, is_exponential: #is_exponential })
        });
        let completions = self.plan.clocked_rules().map(|(id, _)| {
            let (code, rule, node) =
                (self.code(), &self.plan.rules[id], self.node(Subject::Rule(id)));
            let (decode, flag, dirty) = (
                self.decode_activity_instance(&code, id),
                self.flag(node.subject),
                self.dirty(node.subject),
            );
            let mark = match self.anchor_node(&node.space) {
                Some(rep_node) => quote!(if !#rep_node.is_merged() { #dirty.mark(at); }),
                None if node.space.is_single() => quote!(),
                None => quote!(#dirty.mark(at);),
            };
            let (fire, binders, blame) =
                (self.method("fire", id), code.vars(&rule.binders), self.blame(&code, rule));
            let replica = node.space.anchor().map(|_| quote!(replica));
            quote!(#decode #mark #flag self.#fire(#(#binders,)* #replica).map_err(#blame))
        });
        let ranks = self.plan.clocked_rules().map(|(id, clocked)| {
            let code = self.code();
            let (decode, blame) =
                (self.decode_activity_instance(&code, id), self.blame(&code, &self.plan.rules[id]));
            let priority =
                clocked.priority.as_ref().map_or(quote!(0), |priority| code.expr(priority));
            let weight = clocked
                .weight
                .as_ref()
                .map_or(quote!(1.0), |x| code.magnitude(x, Quantity::Weight));
            quote!(#decode (|| Ok(Rank { priority: #priority, weight: #weight }))().map_err(#blame))
        });
        let reads = dispatch(
            quote!(position),
            self.plan.clocked_rules().map(|(id, _)| self.read_ahead(id)),
        );
        let (completions, ranks) =
            (dispatch(quote!(position), completions), dispatch(quote!(position), ranks));
        quote! {
            const CLOCKED: &'static [ClockedRule] = &[#(#table),*];

            #[inline(always)]
            fn complete_clock(&mut self, position: u32, activity_instance: i64) -> Outcome {
                #completions
            }

            fn rank(&self, position: u32, activity_instance: i64) -> Outcome<Rank> {
                #ranks
            }

            #[inline(always)]
            fn read_ahead(&self, position: u32, activity_instance: i64) -> u64 {
                #reads
            }
        }
    }
}
