//! Gillespie's direct method: draws one of the rules without clocks by the total weight of each entry.
//! Zero-time rules are drawn in the same way, from the conflict set.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::layout::named;
use crate::emit::code::{Code, number, variant};
use crate::plan::{Entry, EntryId, Phase, Rule, RuleId, Store, Subject};

impl Emitter<'_> {
    pub fn entry_of(&self, rule: RuleId) -> EntryId {
        self.schedule.entry_of[rule].expect("the rule has no clocks")
    }

    /// A statement that has the total of an entry brought up to date.
    pub fn flag_total(&self, entry: EntryId) -> TokenStream {
        match self.schedule.entries[entry].store {
            Store::FactorGroups => self.flag(Subject::FactorGroup(entry)),
            _ => self.flag(Subject::Entry(entry)),
        }
    }

    pub fn rate_table_type(&self) -> TokenStream {
        let entries = number(self.schedule.entry_count(false));
        if self.schedule.has_rate_tree() {
            quote!(RateTree<#entries>)
        } else {
            quote!(RateTable<#entries>)
        }
    }

    pub fn refresh_entry(&self, code: &Code, id: EntryId) -> TokenStream {
        let (entry, store) = (&self.schedule.entries[id], self.entry_name(id));
        let rule = &self.plan.rules[entry.rules[0]];
        let chance = rule.chance().expect("an entry has no clocks");
        let post = self.post(code, entry);
        if chance.shared_tests.is_empty() && chance.shared.is_none() {
            return quote!(let weight = self.stores.#store.total(); #post);
        }
        let shared_tests = chance.shared_tests.iter().map(|test| code.test(test));
        let shared = chance.shared.iter().map(|shared| code.magnitude(shared, chance.quantity()));
        let (count, blame) = (
            (!chance.shared_tests.is_empty()).then(|| quote!(self.core.checks += 1;)),
            self.blame_any(code, rule),
        );
        let weighed = shared_total(shared_tests, shared);
        quote! {
            #count
            let total = self.stores.#store.total();
            let weight = #weighed;
            let weight = weight.map_err(#blame)?;
            #post
        }
    }

    /// A fault in what all instances share is reported for the first of them.
    pub fn blame_any(&self, code: &Code, rule: &Rule) -> TokenStream {
        let members = rule.origin.activity.free_variables().into_iter().map(|var| code.var(var));
        let (members, blame): (Vec<_>, _) = (members.collect(), self.blame(code, rule));
        if members.is_empty() {
            blame
        } else {
            quote!(|fault| { #(let #members: i64 = 0;)* (#blame)(fault) })
        }
    }

    /// Puts `weight` on the rate table or the conflict set.
    pub fn post(&self, code: &Code, entry: &Entry) -> TokenStream {
        let (position, rule) = (number(entry.position), &self.plan.rules[entry.rules[0]]);
        let Some(stage) = entry.stage.map(variant) else {
            return quote!(self.rates.set(#position, weight););
        };
        let priority = rule.chance().and_then(|chance| chance.priority.as_ref());
        let priority =
            match code.watching(|| priority.map_or(quote!(0), |priority| code.expr(priority))) {
                (priority, true) => priority,
                (priority, false) => {
                    let blame = self.blame_any(code, rule);
                    quote!((|| -> Outcome<i64> { Ok(#priority) })().map_err(#blame)?)
                }
            };
        quote!(if weight > 0.0 {
            let value = #priority;
            self.conflict_set.enter(#position, Stage::#stage, value, weight);
        } else {
            self.conflict_set.withdraw(#position);
        })
    }

    /// Picks an instance of an entry, and fires it.
    fn fire_entry(&self, id: EntryId, entry: &Entry) -> TokenStream {
        let code = self.code();
        let fire = |id: RuleId| {
            let (rule, space) = (&self.plan.rules[id], self.space(id));
            let dense = self.split(&code, None, &space.dense, quote!(instance), &named(&code));
            let substates = space.anchors.iter().enumerate().map(|(position, anchor)| {
                let (name, position) = (code.var(anchor.binder.var), number(position));
                let substate = if entry.store == Store::Joint {
                    quote!(substates[#position])
                } else {
                    quote!(substate)
                };
                let enclosing = self.enclosing(&code, anchor);
                quote!(let #name = #substate; #enclosing)
            });
            let declare = match entry.store {
                Store::FactorGroups => self.decode(&code, space, quote!(instance)),
                _ => quote!(#(#substates)* #dense),
            };
            let (method, binders, blame) =
                (self.method("fire", id), code.vars(&rule.binders), self.blame(&code, rule));
            quote!(#declare self.#method(#(#binders),*).map_err(#blame))
        };
        if entry.store == Store::None {
            return fire(entry.rules[0]);
        }
        let store = self.entry_name(id);
        let (picked, fire) = match entry.store {
            Store::Race(_) => (
                quote!((substate, position, instance)),
                dispatch(quote!(position), entry.rules.iter().map(|&rule| fire(rule))),
            ),
            Store::Joint => (quote!((substates, instance)), fire(entry.rules[0])),
            _ => (quote!(instance), fire(entry.rules[0])),
        };
        quote! {
            let #picked = match self.core.forced.instance {
                None => self.stores.#store.pick(&mut self.core.choices),
                Some(forced) => self.stores.#store.at(forced.slot),
            };
            #fire
        }
    }

    pub fn choices(&self, has_lanes: bool) -> TokenStream {
        let arms = |zero_time: bool| {
            let entries = self
                .schedule
                .entries
                .iter_enumerated()
                .filter(|(_, e)| e.stage.is_some() == zero_time);
            dispatch(quote!(position), entries.map(|(id, entry)| self.fire_entry(id, entry)))
        };
        let (exponential, zero_time) = (arms(false), arms(true));
        let refresh = self.phase(Phase::BeforeZeroTimeChoice, &quote!(self));
        let pick = if has_lanes { quote!(pick_in_order) } else { quote!(pick) };
        let is_possible = if self.schedule.entry_count(true) == 0 {
            quote!(false)
        } else {
            quote!(!self.conflict_set.is_empty())
        };
        quote! {
            #[inline(always)]
            fn has_zero_time_step(&mut self) -> Outcome<bool> {
                #refresh
                self.audit(false);
                Ok(#is_possible)
            }

            #[inline(always)]
            fn make_zero_time_step(&mut self) -> Outcome {
                let position = self.conflict_set.#pick(&mut self.core.choices);
                let position = self.core.forced.instance.map_or(position, |forced| forced.entry);
                #zero_time
            }

            #[inline(always)]
            fn total_rate(&mut self) -> f64 {
                self.rates.total()
            }

            #[inline(always)]
            fn complete_exponential(&mut self) -> Outcome {
                let position = self.rates.pick(&mut self.core.choices) as u32;
                let position = self.core.forced.instance.map_or(position, |forced| forced.entry);
                #exponential
            }
        }
    }
}

/// Runs the arm at `position`.
pub fn dispatch(position: TokenStream, arms: impl Iterator<Item = TokenStream>) -> TokenStream {
    let mut arms: Vec<_> = arms.collect();
    let Some(last) = arms.pop() else { return quote!(unreachable!("there is nothing to choose")) };
    let positions = (0..arms.len()).map(number);
    if arms.is_empty() {
        last
    } else {
        quote!(match #position { #(#positions => { #arms })* _ => { #last } })
    }
}

/// The outcome of `total` times the shared factors, or of 0 unless every shared test holds.
pub fn shared_total(
    shared_tests: impl Iterator<Item = TokenStream>,
    shared: impl Iterator<Item = TokenStream>,
) -> TokenStream {
    quote!((|| -> Outcome<f64> { Ok(if total > 0.0 #(&& #shared_tests)* { total #(* #shared)* } else { 0.0 }) })())
}
