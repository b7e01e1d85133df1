//! Mixed-radix numbers: from the values of binders to the number of an instance, and back.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::Emitter;
use crate::emit::code::{Code, int, number};
use crate::model::{Binder, DimId, DimKind};
use crate::plan::{Anchor, RepNodeId, Space};

/// The value of each binder, in the code at hand.
pub type Values<'a> = &'a dyn Fn(Binder) -> TokenStream;

/// The binders by their own names.
pub fn named<'a>(code: &'a Code) -> impl Fn(Binder) -> TokenStream + 'a {
    |binder| code.var(binder.var).into_token_stream()
}

fn dims(binders: &[Binder]) -> Vec<DimId> {
    binders.iter().map(|binder| binder.dim).collect()
}

/// There must be a factor.
pub fn product(factors: impl Iterator<Item = TokenStream>) -> TokenStream {
    factors.reduce(|left, right| quote!(#left * #right)).expect("there is a factor")
}

fn grouped(tokens: TokenStream) -> TokenStream {
    if tokens.clone().into_iter().count() == 1 { tokens } else { quote!((#tokens)) }
}

impl Emitter<'_> {
    /// The product of the sizes. Start-up has made sure that it fits.
    pub fn len(&self, code: &Code, binders: &[Binder]) -> TokenStream {
        if let Some(len) = self.plan.fixed_len(binders) {
            return int(len);
        }
        let sizes = binders.iter().map(|binder| code.size(binder.dim));
        if binders.len() == 1 { product(sizes) } else { grouped(product(sizes)) }
    }

    /// The same as a float, for the check that it fits.
    pub fn real_len(&self, code: &Code, binders: &[Binder]) -> TokenStream {
        let sizes = binders.iter().map(|binder| code.size(binder.dim));
        if binders.is_empty() {
            quote!(1.0)
        } else {
            product(sizes.map(|size| quote!(#size as f64)))
        }
    }

    /// `first`, if any, followed by the values as digits with the sizes of `dims` for bases.
    pub fn digits(
        &self,
        code: &Code,
        first: Option<TokenStream>,
        dims: &[DimId],
        values: &[TokenStream],
    ) -> TokenStream {
        let number = dims.iter().zip(values).fold(first, |number, (&dim, value)| {
            let Some(number) = number else { return Some(value.clone()) };
            let (number, size, value) = (grouped(number), code.size(dim), grouped(value.clone()));
            Some(quote!(#number * #size + #value))
        });
        number.unwrap_or(quote!(0))
    }

    pub fn dense_number(&self, code: &Code, binders: &[Binder], values: Values) -> TokenStream {
        let values: Vec<_> = binders.iter().map(|&binder| values(binder)).collect();
        self.digits(code, None, &dims(binders), &values)
    }

    /// The number of an instance in a space with at most one anchor.
    pub fn instance(&self, code: &Code, space: &Space, values: Values) -> TokenStream {
        let dense: Vec<_> = space.dense.iter().map(|&binder| values(binder)).collect();
        let substate = space.anchor().map(|anchor| values(anchor.binder));
        self.digits(code, substate, &dims(&space.dense), &dense)
    }

    /// Declares `first`, if any, and the binders, from the digits of `number`.
    pub fn split(
        &self,
        code: &Code,
        first: Option<TokenStream>,
        binders: &[Binder],
        number: TokenStream,
        names: Values,
    ) -> TokenStream {
        let all = first.into_iter().map(|first| (first, None));
        let all: Vec<_> = all.chain(binders.iter().map(|&b| (names(b), Some(b.dim)))).collect();
        let (mut rest, mut lets) = (grouped(number), TokenStream::new());
        for (position, (name, dim)) in all.iter().enumerate().rev() {
            match dim.filter(|_| position > 0).map(|dim| code.size(dim)) {
                Some(size) => {
                    let more = code.temp("rest");
                    lets.extend(quote!(let (#more, #name) = checked::digit(#rest, #size);));
                    rest = more.into_token_stream();
                }
                None => lets.extend(quote!(let #name: i64 = #rest;)),
            }
        }
        lets
    }

    /// Declares every binder of a space with at most one anchor, from the number of an instance.
    pub fn decode(&self, code: &Code, space: &Space, number: TokenStream) -> TokenStream {
        let substate = space.anchor().map(|anchor| named(code)(anchor.binder));
        let own = self.split(code, substate, &space.dense, number, &named(code));
        let outer = self.outer(code, space);
        quote!(#own #outer)
    }

    /// Splits the binders around a replicate node into those up to the nearest replicate node, and
    /// the indices after it.
    fn around<'b, T>(&self, outer: &'b [T], dim: impl Fn(&T) -> DimId) -> (&'b [T], &'b [T]) {
        let parent = outer.iter().rposition(|x| self.plan.rep_node_of(dim(x)).is_some());
        outer.split_at(parent.map_or(0, |at| at + 1))
    }

    /// Declares the binders of the replicas that enclose an anchor's sub-state.
    pub fn enclosing(&self, code: &Code, anchor: &Anchor) -> TokenStream {
        let (chain, indices) = self.around(&anchor.outer, |binder| binder.dim);
        let (rep_node, substate) = (self.rep_node(anchor.rep_node), code.var(anchor.binder.var));
        let (parent, owner) = (code.values(chain).pop(), quote!(#rep_node.owner(#substate)));
        let own = self.split(code, parent, indices, owner, &named(code));
        let rest = self.outer(code, &Space::new(self.plan, chain));
        quote!(#own #rest)
    }

    /// The same for the anchor of a space, if it has one.
    pub fn outer(&self, code: &Code, space: &Space) -> Option<TokenStream> {
        Some(self.enclosing(code, space.anchor()?))
    }

    pub fn outer_dims(&self, rep_node: RepNodeId) -> &[DimId] {
        match &self.model.dims[self.plan.rep_nodes[rep_node].dim].kind {
            DimKind::Replicas { outer } => outer,
            _ => &[],
        }
    }

    /// The indexed `rep`s between a replicate node and its parent.
    pub fn fan_dims(&self, rep_node: RepNodeId) -> &[DimId] {
        self.around(self.outer_dims(rep_node), |&dim| dim).1
    }

    /// The owner of a replicate node's sub-states, given a value for each enclosing `rep`.
    pub fn owner(&self, code: &Code, rep_node: RepNodeId, outer: &[TokenStream]) -> TokenStream {
        let (chain, indices) = outer.split_at(outer.len() - self.fan_dims(rep_node).len());
        self.digits(code, chain.last().cloned(), self.fan_dims(rep_node), indices)
    }

    /// A loop over the values of a binder: the occupied sub-states of an owner, if it is over a
    /// replicate node.
    pub fn each(
        &self,
        code: &Code,
        binder: Binder,
        name: &Ident,
        outer: &[TokenStream],
        body: TokenStream,
    ) -> TokenStream {
        let Some(id) = self.plan.rep_node_of(binder.dim) else {
            return code.dense_loop(binder, name, body);
        };
        let (rep_node, owner, position) =
            (self.rep_node(id), self.owner(code, id, outer), code.temp("position"));
        let body = match binder.subclass.map(number) {
            Some(subclass) => quote!(if #rep_node.share(#name, #subclass) > 0 { #body }),
            None => body,
        };
        quote!(for #position in 0..#rep_node.len(#owner) { let #name = #rep_node.substate(#owner, #position); #body })
    }

    /// Loops over all of `binders`, in which those over replicas follow their enclosing ones.
    pub fn each_of(&self, code: &Code, binders: &[Binder], body: TokenStream) -> TokenStream {
        binders.iter().enumerate().rev().fold(body, |body, (position, &binder)| {
            let depth = self.plan.rep_node_of(binder.dim).map_or(0, |id| self.outer_dims(id).len());
            let outer = code.values(&binders[position - depth..position]);
            self.each(code, binder, &code.var(binder.var), &outer, body)
        })
    }

    /// How many replicas of the whole model a sub-state stands for, as a float.
    pub fn substate_weight(
        &self,
        anchor: &Anchor,
        rep_nodes: &TokenStream,
        substate: &TokenStream,
    ) -> TokenStream {
        let index = self.rep_node_index(anchor.rep_node);
        match anchor.binder.subclass.map(number) {
            Some(subclass) => quote!((#rep_nodes[#index].share(#substate, #subclass) as f64)),
            None => quote!(#rep_nodes[#index].weight(#substate)),
        }
    }
}
