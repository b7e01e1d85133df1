//! The marking, and the methods that read and write it.

use proc_macro2::TokenStream;
use quote::quote;

use super::fire::INLINED_RULES;
use super::layout::named;
use super::{Emitter, inline};
use crate::emit::code::{Code, from_word, int, number, rust_type, to_word};
use crate::model::{Binder, PlaceId, PlaceKind, Type};
use crate::plan::{Derived, Home, Storage, Subject, ir};

impl Emitter<'_> {
    /// The cells that `places` take in a row.
    pub fn width(&self, code: &Code, places: &[PlaceId]) -> TokenStream {
        let spaces = places.iter().map(|&place| self.plan.space_of(place).dense);
        let (fixed, open): (Vec<_>, Vec<_>) =
            spaces.partition(|dense| self.plan.fixed_len(dense).is_some());
        let fixed = int(fixed
            .iter()
            .filter_map(|dense| self.plan.fixed_len(dense))
            .fold(0, i64::saturating_add));
        let open = open.iter().map(|dense| self.len(code, dense));
        quote!(#fixed #(+ #open)*)
    }

    pub fn marking(&self) -> TokenStream {
        let fields = self.layout.outside.iter().map(|&(id, home)| {
            let (place, name) = (&self.model.places[id], &self.place_names[id]);
            let ty = rust_type(place.ty());
            match home {
                Home::Field => quote!(#name: #ty),
                Home::Array(len) => {
                    let len = number(len);
                    quote!(#name: [#ty; #len])
                }
                Home::Heap => quote!(#name: Vec<#ty>),
            }
        });
        quote! {
            /// The places outside the state tree.
            #[derive(Clone)]
            struct Marking { #(#fields),* }
        }
    }

    pub fn empty_marking(&self, code: &Code) -> TokenStream {
        let fields = self.layout.outside.iter().map(|&(id, home)| {
            let (place, name) = (&self.model.places[id], &self.place_names[id]);
            let (zero, len) =
                (code.expr(&ir::zero(place.ty(), place.span)), self.len(code, &place.axes));
            match home {
                Home::Field => quote!(#name: #zero),
                Home::Array(_) => quote!(#name: [#zero; #len]),
                Home::Heap => quote!(#name: vec![#zero; #len as usize]),
            }
        });
        quote!(Marking { #(#fields),* })
    }

    /// Where a cell is, by the names of the place's axes, and whether it is a word of a row.
    fn location(&self, code: &Code, place: PlaceId) -> (TokenStream, bool) {
        let (space, name) = (self.plan.space_of(place), &self.place_names[place]);
        let within = self.dense_number(code, &space.dense, &named(code));
        let Some(anchor) = space.anchor() else {
            let index = (!space.dense.is_empty()).then(|| quote!([(#within) as usize]));
            return (quote!(self.marking.#name #index), false);
        };
        let row = &self.layout.rows[anchor.rep_node];
        let before =
            &row[..row.iter().position(|&other| other == place).expect("it is in its row")];
        let (rep_node, substate) = (self.rep_node(anchor.rep_node), code.var(anchor.binder.var));
        let (width, offset) = (self.width(code, row), self.width(code, before));
        let within = (!space.dense.is_empty()).then(|| quote!(+ #within));
        (quote!(#rep_node.cells[(#substate * (#width) + #offset #within) as usize]), true)
    }

    /// Checks `value` and stores it, with the place's axes in scope. No reader is marked.
    pub fn store(&self, code: &Code, id: PlaceId, site: TokenStream) -> TokenStream {
        let place = &self.model.places[id];
        let value = match &place.kind {
            PlaceKind::Tokens => {
                let origin = self.origin(code, id);
                quote!(checked::tokens(value, #origin, #site)?)
            }
            PlaceKind::Fluid { .. } => {
                let (space, top) = (self.plan.space_of(id), self.top(code, id));
                let outer = self.outer(code, &space);
                quote!({
                    #outer
                    let value = checked::number(value, #site)?.clamp(0.0, #top);
                    checked::level(value, f64::INFINITY, #site)?
                })
            }
            _ if place.ty() == Type::Real => quote!(checked::number(value, #site)?),
            _ => quote!(value),
        };
        let put = self.put(code, id);
        quote!(let value = #value; #put)
    }

    /// Stores `value` as it is.
    pub fn put(&self, code: &Code, id: PlaceId) -> TokenStream {
        let (location, is_word) = self.location(code, id);
        let value = if is_word {
            to_word(self.model.places[id].ty(), quote!(value))
        } else {
            quote!(value)
        };
        quote!(#location = #value;)
    }

    /// The number of the model's place that a cell belongs to.
    pub fn origin(&self, code: &Code, id: PlaceId) -> TokenStream {
        let Storage::Packed(members) = &self.plan.storage[id] else { return int(id.raw().into()) };
        let position = code.var(self.model.places[id].axes.last().expect("it has a position").var);
        let members = members.iter().map(|member| number(member.raw()));
        quote!({ static ORIGINS: &[u32] = &[#(#members),*]; ORIGINS[#position as usize] })
    }

    pub fn accessors(&self) -> TokenStream {
        let derived =
            self.plan.storage.iter_enumerated().filter(|(_, s)| matches!(s, Storage::Derived(_)));
        let derived = derived.map(|(id, _)| {
            let code = self.code();
            let (getter, store) = (self.accessor("get", id), self.name(Subject::Derived(id)));
            let (axes, ty) = (code.vars(&self.own_axes(id)), rust_type(self.model.places[id].ty()));
            let instance = self.instance(&code, &self.plan.space_of(id), &named(&code));
            let value = match self.derived(id) {
                Derived::Pointer(_) => quote!(Ok(self.stores.#store.get(0)? == #instance)),
                _ => quote!(self.stores.#store.get(#instance)),
            };
            quote! {
                #[inline(always)]
                fn #getter(&self, #(#axes: i64),*) -> Outcome<#ty> {
                    #value
                }
            }
        });
        self.plan.stored().map(|place| self.stored_accessors(place)).chain(derived).collect()
    }

    fn stored_accessors(&self, id: PlaceId) -> TokenStream {
        let (code, place) = (self.code(), &self.model.places[id]);
        let [getter, setter, touch] = ["get", "set", "touch"].map(|verb| self.accessor(verb, id));
        let (axes, ty, space) =
            (code.vars(&self.own_axes(id)), rust_type(place.ty()), self.plan.space_of(id));
        let (location, is_word) = self.location(&code, id);
        let value = if is_word { from_word(place.ty(), location) } else { location };
        let rewards = self.plan.entry_rewards(id);
        let earn = (!rewards.is_empty()).then(|| {
            let outer = self.outer(&code, &space);
            let earnings = code.entry_rewards(&rewards, quote!(self.#getter(#(#axes),*)));
            quote!({ #outer #earnings })
        });
        // The parameter is not called `site`, which would hide the function of that name.
        let store = self.store(&code, id, quote!(at));
        let mut tell = quote!(self.#touch(#(#axes),*););
        if let Some(rep_node) = self.anchor_node(&space) {
            // In a merged node, everything about the replica is looked at when it is merged again.
            tell = quote!(if !#rep_node.is_merged() { #tell });
        }
        let inline = inline(self.plan.rules.len() <= INLINED_RULES, true);
        let tell = (!self.schedule.links[id].is_empty()).then_some(tell);
        quote! {
            #[inline(always)]
            fn #getter(&self, #(#axes: i64),*) -> #ty {
                #value
            }

            #inline
            fn #setter(&mut self, #(#axes: i64,)* value: #ty, at: Site) -> Outcome {
                #earn
                #store
                #tell
                Ok(())
            }
        }
    }

    /// The value of a binder as traces show it.
    pub fn shown(&self, code: &Code, binder: Binder) -> TokenStream {
        let value = code.var(binder.var);
        match self.rep_node_over(binder.dim) {
            Some(rep_node) => quote!(#rep_node.index(#value)),
            None => quote!(Some(#value)),
        }
    }
}
