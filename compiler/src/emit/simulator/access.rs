//! How the model's own code reaches the marking of a `Machine`.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use crate::emit::code::{Access, Code, number};
use crate::model::source::Span;
use crate::model::{Binder, Cell, DimId, Fold, PlaceId};
use crate::plan::{Space, Storage, owner_of};

/// The first word of a clock's memo is kept for the rate of an exponential one.
pub const FIRST_FREE_WORD: u32 = 1;

impl Emitter<'_> {
    /// The axes that an accessor takes: a slot stands for the replicas that enclose it.
    pub fn own_axes(&self, place: PlaceId) -> Vec<Binder> {
        let space = Space::new(self.plan, &self.model.places[place].axes);
        space
            .anchor()
            .map(|anchor| anchor.binder)
            .into_iter()
            .chain(space.dense.iter().copied())
            .collect()
    }

    pub fn own_indices(&self, place: PlaceId, index: &[TokenStream]) -> Vec<TokenStream> {
        let axes = &self.model.places[place].axes;
        let position =
            |own: &Binder| axes.iter().position(|axis| axis == own).expect("it is an axis");
        self.own_axes(place).iter().map(|own| index[position(own)].clone()).collect()
    }
}

impl Access for Emitter<'_> {
    fn read(&self, code: &Code, place: PlaceId, index: &[TokenStream]) -> TokenStream {
        let (getter, index) = (self.accessor("get", place), self.own_indices(place, index));
        let value = quote!(self.#getter(#(#index),*));
        if matches!(self.plan.storage[place], Storage::Derived(_)) {
            code.attempt(value)
        } else {
            value
        }
    }

    fn write(
        &self,
        code: &Code,
        place: PlaceId,
        index: &[TokenStream],
        value: TokenStream,
        span: Span,
    ) -> TokenStream {
        let (setter, index) = (self.accessor("set", place), self.own_indices(place, index));
        let site = code.site(span);
        quote!(self.#setter(#(#index,)* #value, #site)?;)
    }

    fn fold_loop(&self, code: &Code, fold: &Fold, body: TokenStream) -> TokenStream {
        let outer = self.plan.pool_of(fold.binder.dim).map_or(Vec::new(), |pool| {
            let owner = owner_of(self.model, fold).expect("a fold over replicas reads them");
            owner
                .iter()
                .zip(self.outer_dims(pool))
                .map(|(index, &dim)| code.index(index, dim))
                .collect()
        });
        self.each(code, fold.binder, &code.var(fold.binder.var), &outer, body)
    }

    fn copies(&self, code: &Code, binder: Binder) -> Option<TokenStream> {
        let (pool, slot) = (self.pool(self.plan.pool_of(binder.dim)?), code.var(binder.var));
        Some(match binder.subclass.map(number) {
            Some(subclass) => quote!(#pool.share(#slot, #subclass)),
            None => quote!(#pool.count(#slot)),
        })
    }

    fn subclass_of(&self, code: &Code, class: DimId, colour: TokenStream) -> TokenStream {
        match self.plan.pool_of(class).map(|pool| self.pool(pool)) {
            Some(pool) => quote!(#pool.subclass(#colour)),
            None => code.dense_subclass(class, colour),
        }
    }

    fn tape(&self) -> Option<TokenStream> {
        self.context.has_fluid.then(|| quote!(self.core.tape))
    }

    fn path(&self, code: &Code, cell: &Cell) -> TokenStream {
        let at = self.level_of(code, cell);
        quote!(self.core.tape.path(#at))
    }

    fn remembered(&self, word: u32) -> TokenStream {
        let word = number(FIRST_FREE_WORD + word);
        quote!(self.core.clocks.memo(clock, #word))
    }
}
