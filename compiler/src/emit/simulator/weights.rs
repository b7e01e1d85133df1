//! Enabling: the tests of a rule, and the rate or weight of each of its instances.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::layout::named;
use crate::emit::code::{Code, number};

use crate::plan::{Chance, Rule, RuleId, Store, Subject, Test};

impl Emitter<'_> {
    /// Statements that return `otherwise` unless the tests pass, and a last test that cannot fault.
    /// That one has no branches, since whether an instance is enabled is hard to predict.
    pub fn tests(
        &self,
        code: &Code,
        tests: &[Test],
        otherwise: TokenStream,
    ) -> (TokenStream, TokenStream) {
        let (mut statements, mut safe) = (TokenStream::new(), Vec::new());
        for test in tests {
            let (tokens, is_safe) = code.watching(|| match test {
                Test::Holds(expr) => code.operand(expr),
                Test::NotNegative(expr, quantity) => code.count(expr, *quantity),
            });
            if !is_safe && !safe.is_empty() {
                let earlier = std::mem::take(&mut safe);
                statements.extend(quote!(if !(#(#earlier)&*) { return Ok(#otherwise); }));
            }
            match test {
                Test::Holds(_) if is_safe => safe.push(tokens),
                Test::Holds(_) => statements.extend(quote!(if !#tokens { return Ok(#otherwise); })),
                Test::NotNegative(..) => statements.extend(quote!(#tokens;)),
            }
        }
        (statements, if safe.is_empty() { quote!(true) } else { quote!(#(#safe)&*) })
    }

    /// The method that gives the weight of one instance.
    pub fn weight_method(&self, id: RuleId, rule: &Rule, chance: &Chance) -> TokenStream {
        let code = self.code();
        let (name, binders) = (self.method("weight", id), code.vars(&rule.binders));
        let (tests, enabled) = self.tests(&code, &rule.tests, quote!(0.0));
        let (own, is_safe) = code
            .watching(|| chance.weight.as_ref().map_or(quote!(1.0), |weight| code.expr(weight)));
        let (copies, are_safe) = code.watching(|| {
            chance.copies.iter().map(|copies| code.operand(copies)).collect::<Vec<_>>()
        });
        let checked = |value| match &chance.weight {
            Some(weight) => code.magnitude_of(weight, value, chance.quantity()),
            None => value,
        };
        let weight = if is_safe && are_safe {
            let weight = checked(quote!(checked::or_zero(#enabled, #own)));
            quote!(Ok(#weight #(* #copies as f64)*))
        } else {
            let weight = checked(own);
            quote!(Ok(if #enabled { (#weight) #(* #copies as f64)* } else { 0.0 }))
        };
        let doc = self
            .describe(rule, if chance.stage.is_some() { "The weight of" } else { "The rate of" });
        let copies = self.copies_method(id);
        quote!(#doc #[inline(always)] fn #name(&self, #(#binders: i64),*) -> Outcome<f64> { #tests #weight } #copies)
    }

    pub fn refresh_weights(&self, code: &Code, id: RuleId) -> TokenStream {
        let (rule, node) = (&self.plan.rules[id], self.node(Subject::Rule(id)));
        let (entry_id, blame) = (self.entry_of(id), self.blame(code, rule));
        let (entry, method, binders) =
            (&self.schedule.entries[entry_id], self.method("weight", id), code.vars(&rule.binders));
        let outcome = quote!(self.#method(#(#binders),*));
        let weigh = quote!(self.core.checks += 1; let weight = #outcome.map_err(#blame)?;);
        if entry.store == Store::None {
            let post = self.post(code, entry);
            return quote!(#weigh #post);
        }
        let (store, flag) = (self.entry_name(entry_id), self.flag_total(entry_id));
        let has_factor_groups = entry.store == Store::FactorGroups;
        let instance = self.dense_number(code, &node.space.dense, &named(code));
        let body = match node.space.anchors.as_slice() {
            [] => {
                let set = match has_factor_groups {
                    true => self.set_in_factor_group(code, entry_id, quote!(1.0)),
                    false => quote!(self.stores.#store.set(at, weight);),
                };
                self.for_each_marked(code, node, quote!(#weigh #set))
            }
            [anchor] => {
                let substate = named(code)(anchor.binder);
                let copies = self.substate_weight(anchor, &quote!(self.rep_nodes), &substate);
                let position = number(
                    entry.rules.iter().position(|&other| other == id).expect("it is in its entry"),
                );
                let set = match has_factor_groups {
                    true => self.set_in_factor_group(code, entry_id, quote!(copies)),
                    false => {
                        quote!(self.stores.#store.set(#substate, #position, #instance, weight, copies);)
                    }
                };
                self.for_each_marked(code, node, quote! {
                    self.core.checks += 1;
                    let copies = #copies;
                    let weight = match #outcome {
                        Ok(weight) => weight,
                        Err(fault) => checked::excuse(fault, copies, &mut self.has_excused).map_err(#blame)?,
                    };
                    #set
                })
            }
            _ => self.refresh_bindings(code, id, &weigh),
        };
        quote!(#body #flag)
    }
}
