//! Firing: the step that each rule makes.

use proc_macro2::TokenStream;
use quote::quote;

use super::layout::named;
use super::{Emitter, inline};
use crate::emit::code::{Code, number, optional};
use crate::model::{Binder, Expr};
use crate::plan::{Act, Replica, Rule, RuleId, Shortcut, Split, StepKind, Trigger};
use modelc_runtime::interface::fault::Quantity;

/// The steps of a net with up to this many rules become part of the event loop.
pub const INLINED_RULES: usize = 24;

impl Emitter<'_> {
    pub fn rules(&self) -> TokenStream {
        let methods = self.plan.rules.iter_enumerated().map(|(id, rule)| {
            let enabling = match &rule.trigger {
                Trigger::Chance(chance) => self.weight_method(id, rule, chance),
                Trigger::Clock(clocked) => self.clock_methods(id, rule, clocked),
            };
            let fire = self.fire_method(id, rule);
            quote!(#enabling #fire)
        });
        methods.collect()
    }

    fn fire_method(&self, id: RuleId, rule: &Rule) -> TokenStream {
        let code = self.code();
        let (name, binders) = (self.method("fire", id), code.vars(&rule.binders));
        let (before, record) = (self.acts(&code, rule, &rule.before), self.record(&code, rule));
        let (detach, attach) = self.split_nodes(&code, id);
        let after = self.acts(&code, rule, &rule.after);
        let step = quote!(#detach #after #attach);
        let step = self.shortcut(&code, id, &step).unwrap_or(step);
        let has_replica = rule.clocked().is_some() && self.space(id).anchor().is_some();
        let replica = has_replica.then(|| quote!(replica: i64));
        let doc = self.describe(rule, "The step of");
        let inline = inline(self.plan.rules.len() <= INLINED_RULES, false);
        quote! {
            #doc
            #inline
            fn #name(&mut self, #(#binders: i64,)* #replica) -> Outcome {
                #before
                #record
                #step
                Ok(())
            }
        }
    }

    /// The number of the rule's activity, and an array of its binding.
    pub fn identity(&self, code: &Code, rule: &Rule) -> (TokenStream, TokenStream) {
        let shown = |value: &Option<Expr>| {
            let Some(value) = value else { return quote!(None) };
            match rule.binders.iter().find(|binder| value.is_variable(binder.var)) {
                Some(&binder) => self.shown(code, binder),
                None => {
                    let value = code.expr(value);
                    quote!(Some(#value))
                }
            }
        };
        let binding = rule.origin.binding.iter().map(shown);
        (code.expr(&rule.origin.activity), quote!([#(#binding),*]))
    }

    fn record(&self, code: &Code, rule: &Rule) -> TokenStream {
        let (action, case) = match rule.step {
            StepKind::Completion(None) => (quote!(Completed(None)), quote!(0)),
            StepKind::Completion(Some(case)) => {
                let case = code.var(case);
                (quote!(Completed(Some(#case as u32))), quote!(#case))
            }
            StepKind::Start => (quote!(Started), quote!(0)),
            StepKind::Interrupt => (quote!(Interrupted), quote!(0)),
        };

        let cases = match rule.case_choice().is_some() {
            true => quote!(&chances, otherwise),
            false => quote!(&[], None),
        };
        let (activity, binding) = self.identity(code, rule);
        quote!(if self.core.notes(#activity, #case) { self.note((#activity, &#binding, Action::#action), #cases); })
    }

    /// Looks the move up in the cache, and makes the whole `step` only if it is not there.
    fn shortcut(&self, code: &Code, id: RuleId, step: &TokenStream) -> Option<TokenStream> {
        let (shortcut, space) = (self.moves[id].shortcut.as_ref()?, self.space(id));
        let anchor = space.anchor()?;
        let (rep_node, substate) = (self.rep_node(anchor.rep_node), code.var(anchor.binder.var));
        let (move_number, shared) =
            (self.move_number(code, id, shortcut), code.acts(&shortcut.shared));
        let subclass = optional(anchor.binder.subclass.map(number));
        Some(quote! {
            let change = tree::Move { substate: #substate, number: #move_number };
            if #rep_node.is_merged() {
                if let Some(next) = #rep_node.recall(change) {
                    #shared
                    tree::shift(&mut #rep_node, #substate, next, #subclass, &mut self.core.choices);
                    return Ok(());
                }
            }
            #step
            #rep_node.note(change);
        })
    }

    fn move_number(&self, code: &Code, id: RuleId, shortcut: &Shortcut) -> TokenStream {
        let (dense, first, base) =
            (&self.space(id).dense, number(shortcut.first), number(shortcut.base));
        let case = shortcut.case.iter().map(|&var| code.var(var));
        let mut binding = self.dense_number(code, dense, &named(code));
        if let Some(drawn) = shortcut.drawn {
            let (value, instances) = (code.var(drawn.var), self.len(code, dense));
            binding = quote!(i64::saturating_mul(#value, #instances).saturating_add(#binding));
        }
        quote!(i64::min(#binding, 1 << 32) * #base + #first #(+ #case)*)
    }

    /// Splits off each replica that the step may change, and merges it again.
    fn split_nodes(&self, code: &Code, id: RuleId) -> (TokenStream, TokenStream) {
        let (mut detach, mut attach) = (TokenStream::new(), Vec::new());
        for Split { rep_node, binder, replica } in &self.moves[id].splits {
            let (index, substate) = (self.rep_node_index(*rep_node), code.var(binder.var));
            let (from, choices) =
                (code.temp(&format!("{substate}before")), quote!(&mut self.core.choices));
            let (split, arguments, merge) = match replica {
                Replica::OfClock => (quote!(detach_member), quote!(replica), quote!(attach)),
                Replica::Within(outer) => {
                    let owner = self.owner(code, *rep_node, &code.values(outer));
                    (
                        quote!(detach_inner),
                        quote!(#substate, #owner, #choices),
                        quote!(attach_inner),
                    )
                }
                Replica::Any => {
                    let subclass = optional(binder.subclass.map(number));
                    (quote!(detach), quote!(#substate, #subclass, #choices), quote!(attach))
                }
            };
            detach.extend(quote!(let (#from, #substate) = (#substate, tree::#split(&mut self.rep_nodes, #index, #arguments));));
            attach.push(quote!(tree::#merge(&mut self.rep_nodes, #index, #from, #substate);));
        }
        (detach, attach.into_iter().rev().collect())
    }

    /// The acts that draw random numbers are the simulator's own.
    fn acts(&self, code: &Code, rule: &Rule, acts: &[Act]) -> TokenStream {
        let act = |act: &Act| match act {
            Act::PickCase(var, chances, span) => {
                let chance = |chance| code.magnitude(chance, Quantity::Probability);
                let values = chances.iter().map(|value| value.as_ref().map_or(quote!(0.0), chance));
                let otherwise = optional(chances.iter().position(Option::is_none).map(number));
                let (name, site) = (code.var(*var), code.site(*span));
                quote! {
                    let (chances, otherwise) = ([#(#values),*], #otherwise);
                    let #name = pick_case(&mut self.core.choices, chances, otherwise, #site)?;
                    let #name = self.core.forced.case.unwrap_or(#name);
                }
            }
            Act::Draw(binders, test) => self.draw(code, binders, test),
            Act::StartFiring { binding, arguments, held } => {
                self.start_firing(code, rule, binding, arguments, held)
            }
            Act::StopFiring { binding, held } => self.stop_firing(code, rule, binding, held),
            common => code.act(common),
        };
        acts.iter().map(act).collect()
    }

    /// Draws again until the test passes, which some values are known to.
    fn draw(&self, code: &Code, binders: &[Binder], test: &Expr) -> TokenStream {
        let (names, test) = (code.vars(binders), code.test(test));
        let (firsts, ends): (Vec<_>, Vec<_>) =
            binders.iter().map(|&binder| code.range(binder)).unzip();
        quote! {
            let (#(#names,)*) = loop {
                #(let #names = self.core.choices.within(#firsts, #ends);)*
                if #test {
                    break (#(#names,)*);
                }
            };
        }
    }
}
