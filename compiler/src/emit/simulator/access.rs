//! How the model's own code reaches the marking of a `Machine`.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use crate::emit::code::{Access, Code, number};
use crate::model::source::Span;
use crate::model::{Binder, Cell, DimId, Expr, Fold, PlaceId};
use crate::plan::{FIRST_FREE_WORD, Storage, ir, owner_of};

impl Emitter<'_> {
    /// The axes that an accessor takes: a sub-state stands for the replicas that enclose it.
    pub fn own_axes(&self, place: PlaceId) -> Vec<Binder> {
        let space = self.plan.space_of(place);
        space.anchor().map(|anchor| anchor.binder).into_iter().chain(space.dense).collect()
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

    fn earn(&self, code: &Code, reward: &Expr, amount: &Expr, factor: TokenStream) -> TokenStream {
        let (audit, reward) = (self.audit_impulse(code, reward, amount), code.operand(reward));
        let reward = quote!(RewardIndex(#reward as u32));
        if ir::is_literal(amount) && ir::bounds(self.model, amount).is_small() {
            let amount = code.expr(amount);
            return quote!(#audit self.core.accumulator.impulse(#reward, #amount #factor););
        }
        let amount = code.reward(amount);
        quote!(#audit if self.core.accumulator.wants(#reward) {
            let amount = #amount;
            self.core.accumulator.impulse(#reward, amount #factor);
        })
    }

    fn arc_loop(&self, code: &Code, binder: Binder, body: TokenStream) -> TokenStream {
        self.each_of(code, &[binder], body)
    }

    fn fold_loop(&self, code: &Code, fold: &Fold, body: TokenStream) -> TokenStream {
        let outer = self.plan.rep_node_of(fold.binder.dim).map_or(Vec::new(), |rep_node| {
            let owner = owner_of(self.model, fold).expect("a fold over replicas reads them");
            owner
                .iter()
                .zip(self.outer_dims(rep_node))
                .map(|(index, &dim)| code.index(index, dim))
                .collect()
        });
        self.each(code, fold.binder, &code.var(fold.binder.var), &outer, body)
    }

    fn copies(&self, code: &Code, binder: Binder) -> Option<TokenStream> {
        let (rep_node, substate) = (self.rep_node_over(binder.dim)?, code.var(binder.var));
        Some(match binder.subclass.map(number) {
            Some(subclass) => quote!(#rep_node.share(#substate, #subclass)),
            None => quote!(#rep_node.count(#substate)),
        })
    }

    fn subclass_of(&self, code: &Code, class: DimId, colour: TokenStream) -> TokenStream {
        match self.rep_node_over(class) {
            Some(rep_node) => quote!(#rep_node.subclass(#colour)),
            None => code.dense_subclass(class, colour),
        }
    }

    fn event_functions(&self) -> Option<TokenStream> {
        self.context.has_fluid.then(|| quote!(self.core.event_functions))
    }

    fn path(&self, code: &Code, cell: &Cell) -> TokenStream {
        let at = self.level_of(code, cell);
        quote!(self.core.event_functions.path(#at))
    }

    fn remembered(&self, word: u32) -> TokenStream {
        let word = number(FIRST_FREE_WORD + word);
        quote!(self.core.clocks.memo(clock, #word))
    }
}
