//! The methods of `Net` that only look: at the marking, at a reward, and in the checking mode.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::layout::named;
use crate::emit::code::{Code, number, variant};
use crate::model::Expr;
use crate::plan::{ObserverKind, Phase, Storage, Store, Subject};

impl Emitter<'_> {
    pub fn observers(&self) -> TokenStream {
        let (cells, rate_of, inspectors) = (self.visit_cells(), self.rate_of(), self.inspectors());
        let timed =
            self.schedule.entries.iter_enumerated().filter(|(_, entry)| entry.stage.is_none());
        let exponential = timed.map(|(id, entry)| {
            let position = number(entry.position);
            let len = (entry.store != Store::None).then(|| self.entry_name(id)).into_iter();
            quote!(u64::from(self.rates.get(#position) > 0.0) #(* self.stores.#len.enabled())*)
        });
        let clocked = self.plan.clocked_rules().map(|(rule, _)| {
            let node = self.node(Subject::Rule(rule));
            let (name, rep_node) = (self.name(node.subject), self.rep_node_option(&node.space));
            quote!(self.timers.#name.enabled(&self.core.clocks, #rep_node))
        });
        let audit = self.options.audit.then(|| self.audit());
        quote! {
            #rate_of
            #inspectors

            fn cells(&self, visit: CellVisitor) {
                #cells
            }

            fn scheduled(&self) -> u64 {
                let mut total = 0;
                #(total += #exponential;)*
                #(total += #clocked;)*
                total
            }

            #audit
        }
    }

    /// The body of `Net::cells`.
    fn visit_cells(&self) -> TokenStream {
        let shown =
            self.plan.stored().filter(|&id| !matches!(self.plan.storage[id], Storage::Firings));
        let visits = shown.map(|id| {
            let (code, place, space) = (self.code(), &self.model.places[id], self.plan.space_of(id));
            let is_packed = matches!(self.plan.storage[id], Storage::Packed(_));
            let index = place.axes[..place.axes.len() - usize::from(is_packed)].iter().map(|&axis| self.shown(&code, axis));
            let (getter, axes) = (self.accessor("get", id), code.vars(&self.own_axes(id)));
            let copies = space.anchor().map_or(quote!(1.0), |anchor| {
                self.substate_weight(anchor, &quote!(self.rep_nodes), &named(&code)(anchor.binder))
            });
            let (origin, kind) = (self.origin(&code, id), variant(place.ty()));
            let visit = quote!(visit(#origin, &[#(#index),*], Value::#kind(self.#getter(#(#axes),*)), #copies););
            self.each_of(&code, &place.axes, visit)
        });
        visits.collect()
    }

    fn rate_of(&self) -> TokenStream {
        let code = self.code();
        let rates = self.plan.observers.iter().filter(|observer| observer.kind != ObserverKind::Condition).map(|observer| {
            let (index, value) = (code.operand(&observer.index), self.observer_value(&code, observer));
            let Some(&member) = observer.binders.first() else {
                return quote!(if at == #index { return Ok(#value); });
            };
            // The members are in the order of their rewards.
            let (name, len) = (code.var(member.var), code.size(member.dim));
            quote!(if let Some(#name) = checked::search(#len, at, |#name| #index) { return Ok(#value); })
        });
        quote! {
            fn rate_of(&self, reward: RewardIndex) -> Outcome<f64> {
                let at = i64::from(reward.0);
                #(#rates)*
                Ok(0.0)
            }
        }
    }

    fn audit(&self) -> TokenStream {
        let stores = self.schedule.nodes.iter().filter_map(|node| {
            let (store, label) = (self.name(node.subject), self.name(node.subject).to_string());
            match node.subject {
                Subject::Derived(place) => {
                    let rep_node = self.rep_node_option(&self.plan.space_of(place));
                    Some(quote!(net.stores.#store.audit(#label, #rep_node, &mut snapshot);))
                }
                Subject::Entry(entry) if self.schedule.entries[entry].stage.is_some() => {
                    Some(quote!(net.stores.#store.audit(#label, &mut snapshot);))
                }
                Subject::Entry(_) => {
                    Some(quote!(if is_stable { net.stores.#store.audit(#label, &mut snapshot); }))
                }
                _ => None,
            }
        });
        let choose = self.phase(Phase::BeforeZeroTimeChoice, &quote!(fresh));
        quote! {
            fn audit(&self, is_stable: bool) {
                if !AUDITS.get() {
                    return;
                }
                let snapshot = |net: &Machine| {
                    let mut snapshot = Snapshot::default();
                    #(#stores)*
                    net.conflict_set.audit(&mut snapshot);
                    if is_stable {
                        net.rates.audit(&mut snapshot);
                        net.core.audit(&mut snapshot);
                    }
                    snapshot
                };
                let (mut kept, mut fresh) = (self.clone(), self.clone());
                let mut work_out = || -> Outcome {
                    kept.grow()?;
                    fresh.start_afresh()?;
                    fresh.refresh()?;
                    #choose
                    if is_stable { fresh.stabilise() } else { Ok(()) }
                };
                work_out().expect("audit: working afresh faults");
                snapshot(&kept).assert_matches(&snapshot(&fresh));
                if is_stable {
                    fresh.audit_proofs();
                }
            }
        }
    }

    /// The method that compares the rates and conditions of a stable marking with their proofs.
    /// One that faults has no value to compare.
    pub fn audit_proofs(&self) -> TokenStream {
        let checks = self.plan.observers.iter().map(|observer| {
            let code = self.code();
            let check = match observer.kind {
                ObserverKind::Condition => quote!(audit_condition),
                ObserverKind::Rate | ObserverKind::Sample => quote!(audit_rate),
            };
            let (index, value) = (code.operand(&observer.index), code.expr(&observer.value));
            let check = quote!(if let Ok(value) = (|| -> Outcome<_> { Ok(#value) })() {
                #check(&super::SPEC, #index as usize, value);
            });
            self.each_of(&code, &observer.binders, check)
        });
        quote!(fn audit_proofs(&self) { #(#checks)* })
    }

    /// In the checking mode, a statement that compares an impulse with its proof, wanted or not.
    pub fn audit_impulse(&self, code: &Code, reward: &Expr, amount: &Expr) -> Option<TokenStream> {
        self.options.audit.then(|| {
            let (reward, amount) = (code.operand(reward), code.expr(amount));
            quote!(if AUDITS.get() {
                if let Ok(value) = (|| -> Outcome<f64> { Ok(#amount) })() {
                    audit_impulse(&super::SPEC, #reward as usize, value);
                }
            })
        })
    }
}
