//! The vector path, for nets whose whole step can be branch-free-line code on floats.

mod converter;
mod effects;
mod step;

use modelc_runtime::interface::spec::Variable;
use proc_macro2::TokenStream;
use quote::quote;

use self::converter::IfConverter;
use super::Emitter;
use super::choice::FLAT_RATE_TABLE;
use crate::emit::code::{number, optional, real};
use crate::model::{PlaceId, Type};
use crate::plan::{Rule, Storage};

/// With more cells and rewards than this, carrying them all through each step no longer pays.
const MOST_VALUES: usize = 128;

/// Each zero-time step costs a lane as much as an event, so it pays only up to this many rules.
const MOST_WITH_ZERO_TIME: usize = 24;

/// A SIMD batch that could not be this long does not pay.
const LEAST_STEPS: f64 = 16.0;

/// The limits on integers that are tried, as powers of two.
const LIMITS: [i32; 4] = [48, 24, 16, 12];

impl Emitter<'_> {
    /// The implementation of `Vectorised`, if the net allows one.
    pub fn lanes(&self) -> Option<TokenStream> {
        let (plan, measures) = (self.plan, &self.model.measures);
        let is_plain = |rule: &Rule| rule.binders.is_empty() && rule.chance().is_some();
        let is_stored = |id| {
            matches!(plan.storage[id], Storage::Marking | Storage::Firings)
                && plan.entry_rewards(id).is_empty()
        };
        let mut cells = Vec::new();
        for (id, place) in self.model.places.iter_enumerated() {
            let len = self
                .fixed_len(&place.axes)
                .filter(|&len| len <= MOST_VALUES as i64 && is_stored(id))?;
            cells.extend((0..len).map(|offset| (id, offset)));
        }
        let most_rules =
            if self.entry_count(true) > 0 { MOST_WITH_ZERO_TIME } else { FLAT_RATE_TABLE };
        let is_small = (1..=most_rules).contains(&plan.rules.len())
            && cells.len() + measures.rewards.len() + measures.conditions.len() <= MOST_VALUES;
        let is_flat = plan.rep_nodes.is_empty()
            && plan.observers.iter().all(|observer| observer.binders.is_empty());
        if self.context.has_fluid
            || !is_small
            || !is_flat
            || !plan.rules.iter().all(is_plain)
            || measures.list.is_empty()
        {
            return None;
        }
        LIMITS.into_iter().find_map(|limit| self.vectorised(&cells, 2_f64.powi(limit)))
    }

    fn vectorised(&self, cells: &[(PlaceId, i64)], limit: f64) -> Option<TokenStream> {
        let code = self.code();
        let mut converter = IfConverter::new(&code, cells, limit);
        step::write(self.plan, &mut converter, cells.len())?;
        let steps = converter.steps.iter().map(|&(activity, case)| {
            let (activity, case) = (number(activity), optional(case.map(number)));
            quote!((#activity, #case))
        });
        let (step_count, steps) = (number(steps.len()), steps.collect::<Vec<_>>());
        let (body, fixed, growth) = converter.finish();
        // A SIMD batch must be long enough to pay before any cell can outgrow the limit.
        if limit / 2.0 / growth < LEAST_STEPS {
            return None;
        }
        let measures = &self.model.measures;
        let (conditions, rewards) = (measures.conditions.len(), number(measures.rewards.len()));
        let (fixed_len, all_cells) = (number(fixed.len()), number(cells.len() + conditions));
        let (mut loads, mut stores) = (Vec::new(), Vec::new());
        for (position, &(id, offset)) in cells.iter().enumerate() {
            let (place, name, position, offset) =
                (&self.model.places[id], &self.place_names[id], number(position), number(offset));
            let cell = if place.axes.is_empty() {
                quote!(self.marking.#name)
            } else {
                quote!(self.marking.#name[#offset])
            };
            let (load, store) = match place.ty() {
                Type::Bool => (quote!(f64::from(#cell)), quote!(cells[#position] != 0.0)),
                Type::Int => {
                    (quote!(checked::exact(#cell, limit)?), quote!(cells[#position] as i64))
                }
                Type::Real => (cell.clone(), quote!(cells[#position])),
            };
            loads.push(load);
            stores.push(quote!(#cell = #store;));
        }
        let (open, nodes) =
            (std::iter::repeat_n(quote!(0.0), conditions), number(self.schedule.nodes.len()));
        let has =
            |kind: fn(&Variable) -> bool| measures.statistics.iter().any(|s| kind(&s.variable));
        let expects = has(|variable| matches!(variable, Variable::Steady(_)));
        let draws = has(|variable| !variable.is_long_run());
        let (limit, growth, conditions) = (real(limit), real(growth), number(conditions));
        let has_zero_time = self.entry_count(true) > 0;
        Some(quote! {
            impl Vectorised<#fixed_len, #step_count, #all_cells, #rewards> for Machine {
                const STEPS: [(u32, Option<u32>); #step_count] = [#(#steps),*];
                const CONDITIONS: usize = #conditions;
                const HAS_ZERO_TIME: bool = #has_zero_time;
                const INTEGER_LIMIT: f64 = #limit;
                const GROWTH: f64 = #growth;
                const MODES: (bool, bool) = (#expects, #draws);

                fn fixed(&self) -> Option<[f64; #fixed_len]> {
                    let limit = Self::INTEGER_LIMIT;
                    Some([#(#fixed),*])
                }

                fn load(&self, limit: f64) -> Option<[f64; #all_cells]> {
                    Some([#(#loads,)* #(#open,)*])
                }

                fn store(&mut self, cells: [f64; #all_cells]) {
                    #(#stores)*
                    self.stale = Flags::all(#nodes);
                }

                #[inline(always)]
                fn step<const DRAWS: bool>(
                    fixed: &[f64; #fixed_len],
                    watched: &[f64; #step_count],
                    cells: &mut [f64; #all_cells],
                    earned: &mut [f64; #rewards],
                    lane: &mut Lane<DRAWS>,
                ) -> (bool, f64) {
                    let (mut is_unusual, mut is_watched) = (false, 0.0);
                    #body
                    (is_unusual, is_watched)
                }
            }
        })
    }
}
