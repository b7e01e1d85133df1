//! Rules whose instances form teams.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::choice::gated_total;
use super::layout::named;
use crate::emit::code::Code;
use crate::plan::{EntryId, Subject};

impl Emitter<'_> {
    /// Stores `weight` for the instance `at`, which stands for `copies` replicas.
    pub fn set_in_team(&self, code: &Code, entry: EntryId, copies: TokenStream) -> TokenStream {
        let store = self.name(Subject::Entry(entry));
        let team = self.instance(code, &self.node(Subject::Team(entry)).space, &named(code));
        quote!(self.stores.#store.set(at, #team, weight, #copies);)
    }

    pub fn refresh_teams(&self, code: &Code, entry: EntryId) -> TokenStream {
        let rule = &self.plan.rules[self.schedule.entries[entry].rules[0]];
        let team = rule.team().expect("the rule has teams");
        let (store, flag) = (self.name(Subject::Entry(entry)), self.flag(Subject::Entry(entry)));
        let gate = team.gate.iter().map(|test| code.test(test));
        let shared = team.shared.iter().map(|shared| code.operand(shared));
        let blame = self.blame_any(code, rule);
        let gated = gated_total(gate, shared);
        let each = quote! {
            self.core.checks += 1;
            let total = self.stores.#store.own_weight(at);
            let weight = #gated;
            self.stores.#store.set_team(at, weight.map_err(#blame)?);
        };
        let marked = self.for_each_marked(code, self.node(Subject::Team(entry)), each);
        quote!(#marked #flag)
    }
}
