//! What a program needs to drive a net: any cell by its indices, and the owner of any clock.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::choice::dispatch;

use crate::emit::code::{Code, number, variant};
use crate::model::{PlaceId, PlaceKind};

impl Emitter<'_> {
    /// Declares the axes of a place from `index`, or runs `otherwise` if that is out of range.
    fn locate(&self, code: &Code, id: PlaceId, otherwise: &TokenStream) -> TokenStream {
        let axes = &self.model.places[id].axes;
        let declarations = axes.iter().enumerate().map(|(position, &axis)| {
            let (name, at, size) = (code.var(axis.var), number(position), code.size(axis.dim));
            let substate = self.plan.rep_node_of(axis.dim).map(|rep_node| {
                let outer = &axes[position - self.outer_dims(rep_node).len()..position];
                let owner = self.owner(code, rep_node, &code.values(outer));
                let rep_node = self.rep_node(rep_node);
                quote!(let #name = #rep_node.substate(#owner, #name as usize);)
            });
            quote!(let #name = index[#at]; if !(0..#size).contains(&#name) { #otherwise } #substate)
        });
        declarations.collect()
    }

    pub fn stepping(&self) -> TokenStream {
        let (mut peeks, mut pokes) = (Vec::new(), Vec::new());
        for id in self.plan.stored() {
            let (code, place, number) = (self.code(), &self.model.places[id], number(id.raw()));
            let [getter, setter] = ["get", "set"].map(|verb| self.accessor(verb, id));
            let (axes, kind, site) =
                (code.vars(&self.own_axes(id)), variant(place.ty()), code.site(place.span));
            let locate = self.locate(&code, id, &quote!(return None;));
            peeks.push(quote!(#number => { #locate Some(Value::#kind(self.#getter(#(#axes),*))) }));
            if matches!(place.kind, PlaceKind::Tokens) {
                let locate = self.locate(&code, id, &quote!(return Ok(());));
                pokes.push(quote!(#number => { #locate self.#setter(#(#axes,)* value, #site) }));
            }
        }
        let descriptions = self.plan.clocked_rules().map(|(id, _)| {
            let code = self.code();
            let (decode, (activity, binding)) = (
                self.decode_activity_instance(&code, id),
                self.identity(&code, &self.plan.rules[id]),
            );
            quote!(#decode (#activity, Vec::from(#binding)))
        });
        let descriptions = dispatch(quote!(position), descriptions);
        quote! {
            impl Steppable for Machine {
                #[inline]
                fn peek(&self, position: u32, index: &[i64]) -> Option<Value> {
                    match position { #(#peeks)* _ => None }
                }

                fn poke(&mut self, position: u32, index: &[i64], value: i64) -> Outcome {
                    match position { #(#pokes)* _ => Ok(()) }
                }

                fn describe(&self, position: u32, activity_instance: i64) -> (i64, Vec<Option<i64>>) {
                    #descriptions
                }
            }
        }
    }
}
