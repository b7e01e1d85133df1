//! Change propagation: brings the stale nodes of the schedule up to date, in topological order.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::layout::named;
use super::{Emitter, inline, upper};
use crate::emit::code::{Code, number, rust_type};
use crate::model::{Expr, ExprKind, FoldOp, PlaceId, Type};
use crate::plan::{Derived, Node, NodeId, Observer, ObserverKind, Phase, Subject, ir};

/// Flags are tested in groups of this many, so that a large net skips most of them quickly.
const GROUP: usize = 8;

/// The refreshes of a net with up to this many nodes become part of the event loop.
const INLINED_NODES: usize = 40;

impl Emitter<'_> {
    /// Brings the stale nodes of a phase up to date, in order.
    pub fn phase(&self, phase: Phase, net: &TokenStream) -> TokenStream {
        let nodes = self.schedule.nodes.iter_enumerated().filter(|(_, node)| node.phase == phase);
        self.flag_tests(&nodes.map(|(id, _)| id).collect::<Vec<_>>(), GROUP * GROUP, net)
    }

    pub fn part_of_phase(&self, phase: Phase, is_wanted: impl Fn(Subject) -> bool) -> TokenStream {
        let nodes = self
            .schedule
            .nodes
            .iter_enumerated()
            .filter(|(_, node)| node.phase == phase && is_wanted(node.subject));
        self.flag_tests(&nodes.map(|(id, _)| id).collect::<Vec<_>>(), GROUP * GROUP, &quote!(self))
    }

    fn flag_tests(&self, nodes: &[NodeId], group: usize, net: &TokenStream) -> TokenStream {
        if nodes.len() <= 2 * GROUP {
            let tests = nodes.iter().map(|&node| {
                let name = &self.node_names[node];
                let (flag, refresh) = (upper(name), format_ident!("refresh_{name}"));
                quote!(if #net.stale.take(#flag) { #net.#refresh()?; })
            });
            return tests.collect();
        }
        let groups = nodes.chunk_by(|a, b| a.index() / group == b.index() / group).map(|nodes| {
            let [first, last] =
                [nodes[0], nodes[nodes.len() - 1]].map(|node| upper(&self.node_names[node]));
            let tests = self.flag_tests(nodes, group / GROUP, net);
            quote!(if #net.stale.any(#first, #last) { #tests })
        });
        groups.collect()
    }

    /// With `has_lanes`, the accumulator gets the rates in every marking, so that its sums are rounded
    /// as they are in a lane.
    pub fn phases(&self, has_lanes: bool) -> TokenStream {
        let rates = self
            .plan
            .observers
            .iter_enumerated()
            .filter(|(_, observer)| has_lanes && observer.kind == ObserverKind::Rate);
        let always = rates.map(|(id, _)| self.flag(Subject::Observer(id)));
        let absorb = self.absorb();
        let [derived, stable] = [Phase::AfterEachStep, Phase::InStableMarking]
            .map(|phase| self.phase(phase, &quote!(self)));
        quote! {
            #[inline(always)]
            fn refresh(&mut self) -> Outcome {
                #absorb
                #derived
                Ok(())
            }

            #[inline(always)]
            fn stabilise(&mut self) -> Outcome {
                #(#always)*
                #stable
                Ok(())
            }
        }
    }

    pub fn refreshes(&self) -> TokenStream {
        let inline = inline(self.schedule.nodes.len() <= INLINED_NODES, false);
        let methods = self.schedule.nodes.iter().map(|node| {
            let code = self.code();
            let mut method = None;
            let body = match node.subject {
                Subject::Derived(place) => {
                    method = Some(self.update_derived(node, place));
                    let update = format_ident!("update_{}", self.name(node.subject));
                    let dirty = self.dirty(node.subject);
                    if node.space.is_single() {
                        quote!(self.#update(0)?;)
                    } else {
                        quote!(while let Some(at) = #dirty.take() { self.#update(at)?; })
                    }
                }
                Subject::Rule(rule) if self.plan.rules[rule].clocked().is_some() => {
                    self.refresh_clocks(&code, rule)
                }
                Subject::Rule(rule) => self.refresh_weights(&code, rule),
                Subject::FactorGroup(entry) => self.refresh_factor_groups(&code, entry),
                Subject::Entry(entry) => self.refresh_entry(&code, entry),
                Subject::Observer(observer) => {
                    self.refresh_observer(&code, node, &self.plan.observers[observer])
                }
            };
            let name = format_ident!("refresh_{}", self.name(node.subject));
            quote!(#inline fn #name(&mut self) -> Outcome { #body Ok(()) } #method)
        });
        methods.collect()
    }

    /// Runs `body` for each marked instance, with its number as `at` and its binders declared.
    pub fn for_each_marked(&self, code: &Code, node: &Node, body: TokenStream) -> TokenStream {
        if node.space.is_single() {
            return quote!(let at: i64 = 0; #body);
        }
        let (dirty, binders) =
            (self.dirty(node.subject), self.decode(code, &node.space, quote!(at)));
        quote!(while let Some(at) = #dirty.take() { #binders #body })
    }

    /// The type of one value, or one term, of a derived place.
    pub fn term_type(&self, place: PlaceId) -> TokenStream {
        match (self.derived(place), self.model.places[place].ty()) {
            (Derived::Fold { op: FoldOp::Sum, .. }, Type::Real) => quote!(Wide),
            (_, ty) => rust_type(ty),
        }
    }

    /// The method that works out one value, or one term, of a derived place.
    fn update_derived(&self, node: &Node, place: PlaceId) -> TokenStream {
        let code = &self.code();
        let (store, ty) = (self.name(node.subject), self.term_type(place));
        let axes = code.values(&self.own_axes(place));
        let (value, set) = match self.derived(place) {
            Derived::Memo(expr) => (code.expr(expr), quote!(self.stores.#store.set(at, value))),
            Derived::Pointer(target) => return self.update_pointer(place, target),
            Derived::Fold { op, binder, body, .. } => {
                let term = match self.rep_node_over(binder.dim) {
                    None => code.term(*op, body, None),
                    Some(rep_node) => {
                        let (substate, term) =
                            (code.var(binder.var), code.term(*op, body, Some(quote!(copies))));
                        let absent = code.term(*op, &ir::empty_fold(*op, body.ty, body.span), None);
                        let copies = match binder.subclass.map(number) {
                            Some(subclass) => quote!(#rep_node.share(#substate, #subclass)),
                            None => quote!(#rep_node.live_count(#substate)),
                        };
                        quote!(match #copies { 0 => #absent, copies => #term })
                    }
                };
                let total = self.instance(code, &self.plan.space_of(place), &named(code));
                let site = code.site(body.span);
                (term, quote!(self.stores.#store.set(at, #total, value, #site)?))
            }
        };
        let tell = match self.touch(place, &axes) {
            Some(touch) => quote!(if #set { #touch }),
            None => quote!(#set;),
        };
        let (name, binders) =
            (format_ident!("update_{store}"), self.decode(code, &node.space, quote!(at)));
        quote! {
            #[inline(always)]
            fn #name(&mut self, at: i64) -> Outcome {
                #binders
                let value = checked::attempt(#[inline(always)] || -> Outcome<#ty> { Ok(#value) });
                #tell
                Ok(())
            }
        }
    }

    fn update_pointer(&self, place: PlaceId, target: &Expr) -> TokenStream {
        let (code, store) = (self.code(), self.name(Subject::Derived(place)));
        let (name, value) = (format_ident!("update_{store}"), code.expr(target));
        let (size, touch) =
            (self.len(&code, &self.model.places[place].axes), self.touch(place, &[quote!(at)]));
        quote! {
            #[inline(always)]
            fn #name(&mut self, at: i64) -> Outcome {
                let targets = [self.stores.#store.get(0)?, #value];
                if self.stores.#store.set(0, Ok(targets[1])) {
                    for at in targets {
                        if (0..#size).contains(&at) { #touch }
                    }
                }
                Ok(())
            }
        }
    }

    fn refresh_observer(&self, code: &Code, node: &Node, observer: &Observer) -> TokenStream {
        let (index, value) = (code.operand(&observer.index), self.observer_value(code, observer));
        let (key, wants, tell) = match observer.kind {
            ObserverKind::Condition => {
                (quote!(ConditionIndex), quote!(wants_condition), quote!(condition(key, value)))
            }
            _ => (quote!(RewardIndex), quote!(wants), quote!(rate(key, value, self.core.now))),
        };
        let audit = self.options.audit.then(|| {
            let observer = number(self.nodes[&node.subject].raw());
            quote!(self.core.told.insert((#observer, at), f64::from(value));)
        });
        let body = quote! {
            let key = #key(#index as u32);
            if self.core.accumulator.#wants(key) {
                let value = #value;
                self.core.accumulator.#tell;
                #audit
            }
        };
        self.for_each_marked(code, node, body)
    }

    pub fn observer_value(&self, code: &Code, observer: &Observer) -> TokenStream {
        let is_finite = observer.kind == ObserverKind::Condition
            || matches!(observer.value.kind, ExprKind::Convert(_));
        if is_finite { code.expr(&observer.value) } else { code.reward(&observer.value) }
    }
}
