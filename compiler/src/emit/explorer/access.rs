//! How the model's own code reaches a dense marking.

use index_vec::IndexVec;
use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::emit::code::{Access, Code, from_word, number, rust_type, to_word};
use crate::model::source::Span;
use crate::model::{Cell, Expr, PlaceId, PlaceKind, Type};
use crate::plan::Plan;
use crate::plan::explorer::Shadows;

/// Offsets beyond this belong to a marking that is refused as too large.
const LARGEST_OFFSET: i64 = 1 << 30;

pub struct Dense<'a> {
    plan: &'a Plan,
    shadows: &'a Shadows,
    /// The first cell of each place, where no parameter decides it.
    starts: IndexVec<PlaceId, Option<i64>>,
}

impl<'a> Dense<'a> {
    pub fn new(plan: &'a Plan, shadows: &'a Shadows) -> Dense<'a> {
        let mut next = Some(0);
        let starts = plan.model.places.iter().map(|place| {
            let len = plan.fixed_len(&place.axes);
            let end = next.zip(len).and_then(|(start, len)| len.checked_add(start));
            std::mem::replace(&mut next, end.filter(|end| (0..LARGEST_OFFSET).contains(end)))
        });
        Dense { plan, shadows, starts: starts.collect() }
    }

    /// The position of a cell in the marking.
    pub fn position(&self, code: &Code, place: PlaceId, index: &[TokenStream]) -> TokenStream {
        let start = match self.starts[place].map(number) {
            Some(start) => quote!(#start),
            None => {
                let place = number(place.raw());
                quote!(self.starts[#place])
            }
        };
        let mut axes = index.iter().zip(&self.plan.model.places[place].axes);
        let Some((first, _)) = axes.next() else { return start };
        let within = axes.fold(quote!(#first), |outer, (index, axis)| {
            let size = code.size(axis.dim);
            quote!(net::row(#outer, #size, #index))
        });
        quote!(#start + net::offset(#within))
    }

    fn has_setter(&self, place: PlaceId) -> bool {
        matches!(self.plan.model.places[place].kind, PlaceKind::Fluid { .. })
            || !self.plan.entry_rewards(place).is_empty()
    }

    /// The upper bound of a fluid place, by the names of its axes.
    pub fn bound(&self, code: &Code, place: PlaceId) -> Option<TokenStream> {
        let PlaceKind::Fluid { max } = &self.plan.model.places[place].kind else { return None };
        let max = max.as_ref().expect("a level without a bound is an obstacle");
        Some(code.magnitude(max, Quantity::Level))
    }

    /// The method that writes a place whose writes are clamped or earn a reward.
    pub fn setter(&self, code: &Code, id: PlaceId) -> Option<TokenStream> {
        if !self.has_setter(id) {
            return None;
        }
        let place = &self.plan.model.places[id];
        let (name, axes) = (format_ident!("set_{}", id.raw()), code.values(&place.axes));

        let before = match self.bound(code, id) {
            Some(bound) => quote!(let value = checked::number(value, at)?.clamp(0.0, #bound);),
            None => code.entry_rewards(&self.plan.entry_rewards(id), self.read(code, id, &axes)),
        };
        let (ty, store) =
            (rust_type(place.ty()), self.store(code, id, &axes, quote!(value), quote!(at)));
        Some(quote! {
            fn #name(&mut self, #(#axes: i64,)* value: #ty, at: Site) -> Outcome {
                #before
                #store
                Ok(())
            }
        })
    }

    pub fn store(
        &self,
        code: &Code,
        id: PlaceId,
        index: &[TokenStream],
        value: TokenStream,
        site: TokenStream,
    ) -> TokenStream {
        let (place, raw) = (&self.plan.model.places[id], number(id.raw()));
        let value = match place.kind {
            PlaceKind::Tokens => quote!(checked::tokens(#value, #raw, #site)?),
            // Adding 0 turns -0 into 0, lest the two be taken for different markings.
            _ if place.ty() == Type::Real => quote!(checked::number(#value, #site)? + 0.0),
            _ => value,
        };
        let (position, word) = (self.position(code, id, index), to_word(place.ty(), value));
        quote!(self.cells[#position] = #word;)
    }
}

impl Access for Dense<'_> {
    fn earn(&self, code: &Code, reward: &Expr, amount: &Expr, factor: TokenStream) -> TokenStream {
        let (amount, reward) = (code.reward(amount), code.expr(reward));
        quote!(let amount = #amount; self.earned[#reward] += amount #factor;)
    }

    fn read(&self, code: &Code, place: PlaceId, index: &[TokenStream]) -> TokenStream {
        if let Some(shadow) = self.shadows.get(&place) {
            let (position, threshold) =
                (self.position(code, shadow.level, index), code.var(shadow.threshold));
            return quote!(probe::compared(&self.cells, #position, #threshold));
        }
        let (position, place) = (self.position(code, place, index), &self.plan.model.places[place]);
        match place.kind {
            PlaceKind::Fluid { .. } => quote!(probe::read(&self.cells, #position)),
            _ => from_word(place.ty(), quote!(self.cells[#position])),
        }
    }

    fn comparer(&self) -> Option<TokenStream> {
        Some(quote!(probe::Branches))
    }

    fn is_shadow(&self, place: PlaceId) -> bool {
        self.shadows.contains_key(&place)
    }

    fn path(&self, code: &Code, cell: &Cell) -> TokenStream {
        let shadow = self.shadows.get(&cell.place);
        let level = shadow.map_or(cell.place, |shadow| shadow.level);
        let position = self.position(code, level, &code.indices(cell));
        match shadow.map(|shadow| code.var(shadow.threshold)) {
            Some(threshold) => quote!(probe::compared_over(#position, #threshold)),
            None => quote!(probe::read_over(#position)),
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
        let site = code.site(span);
        if !self.has_setter(place) {
            return self.store(code, place, index, value, site);
        }
        let name = format_ident!("set_{}", place.raw());
        quote!(self.#name(#(#index,)* #value, #site)?;)
    }
}
