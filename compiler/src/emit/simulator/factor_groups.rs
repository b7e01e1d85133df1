//! Rules whose instances form common-factor groups.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::choice::shared_total;
use super::layout::named;
use crate::emit::code::Code;
use crate::plan::{EntryId, Subject};

impl Emitter<'_> {
    /// Stores `weight` for the instance `at`, which stands for `copies` replicas.
    pub fn set_in_factor_group(
        &self,
        code: &Code,
        entry: EntryId,
        copies: TokenStream,
    ) -> TokenStream {
        let store = self.entry_name(entry);
        let factor_group =
            self.instance(code, &self.node(Subject::FactorGroup(entry)).space, &named(code));
        quote!(self.stores.#store.set(at, #factor_group, weight, #copies);)
    }

    pub fn refresh_factor_groups(&self, code: &Code, entry: EntryId) -> TokenStream {
        let rule = &self.plan.rules[self.schedule.entries[entry].rules[0]];
        let factor_group = rule.factor_group().expect("the rule has common factors");
        let (store, flag) = (self.entry_name(entry), self.flag(Subject::Entry(entry)));
        let shared_tests = factor_group.shared_tests.iter().map(|test| code.test(test));
        let shared = factor_group.shared.iter().map(|shared| code.operand(shared));
        let blame = self.blame_any(code, rule);
        let weighed = shared_total(shared_tests, shared);
        let each = quote! {
            self.core.checks += 1;
            let total = self.stores.#store.own_weight(at);
            let weight = #weighed;
            self.stores.#store.set_factor_group(at, weight.map_err(#blame)?);
        };
        let marked = self.for_each_marked(code, self.node(Subject::FactorGroup(entry)), each);
        quote!(#marked #flag)
    }
}
