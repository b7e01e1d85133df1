//! The methods of `Net` that list the enabled activities, with their rates or weights.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::choice::dispatch;
use crate::emit::code::number;
use crate::plan::{Entry, EntryId, RuleId, Store};

impl Emitter<'_> {
    pub fn inspectors(&self) -> TokenStream {
        let entries = |zero_time: bool| {
            let all = self.schedule.entries.iter_enumerated();
            all.filter(move |(_, entry)| entry.stage.is_some() == zero_time)
        };
        let rates = entries(false).map(|(id, entry)| {
            let position = number(entry.position);
            self.list_entry(id, entry, quote!(self.rates.get(#position)))
        });
        let rivals = entries(true).map(|(id, entry)| self.list_entry(id, entry, quote!(total)));
        let rivals = dispatch(quote!(position), rivals);
        let owners = self.plan.clocked_rules().map(|(id, _)| {
            let timers = self.rule_name(id);
            self.activity_of(id, quote!(self.timers.#timers.offset(activity_instance)))
        });
        let owners = dispatch(quote!(position), owners);
        quote! {
            fn list_rates(&self, list: &mut Inspection) {
                #(#rates;)*
            }

            fn list_rivals(&self, list: &mut Inspection) {
                for (position, total) in self.conflict_set.rivals() {
                    #rivals
                }
            }

            fn activity_at(&self, position: u32, activity_instance: i64) -> i64 {
                #owners
            }
        }
    }

    fn list_entry(&self, id: EntryId, entry: &Entry, total: TokenStream) -> TokenStream {
        let activities = entry.rules.iter().map(|&rule| self.activity_of(rule, quote!(instance)));
        let activity = dispatch(quote!(position), activities);
        let at = number(entry.position);
        if entry.store == Store::None {
            return quote!(list.add_at(#at, 0, #activity, #total, 1.0));
        }
        let store = self.entry_name(id);
        quote!(list.share(#total, &|list| {
            self.stores.#store.each(&mut |slot, position, instance, weight, copies| list.add_at(#at, slot, #activity, weight, copies))
        }))
    }

    /// The activity of an instance. In a rule that serves many, the last digit of its number tells.
    fn activity_of(&self, id: RuleId, instance: TokenStream) -> TokenStream {
        let (code, activity) = (self.code(), &self.plan.rules[id].origin.activity);
        let last = self.space(id).dense.last();
        let Some(member) = last.filter(|last| activity.free_variables() == [last.var]) else {
            return code.expr(activity);
        };
        let (name, size) = (code.var(member.var), code.size(member.dim));
        let activity = code.expr(activity);
        quote!({ let #name = #instance % #size; #activity })
    }
}
