//! The vector path, for nets whose whole step can be straight-line code on floats.

mod straight;

use modelc_runtime::spec::Variable;
use proc_macro2::TokenStream;
use quote::quote;

use self::straight::{Mask, Straight};
use super::Emitter;
use super::choice::FLAT_BOARD;
use crate::emit::code::{number, real};
use crate::model::{PlaceId, Type};
use crate::plan::{ProbeKind, Storage, Test, ir};

/// With more cells and rewards than this, carrying them all through each step no longer pays.
const MOST_VALUES: usize = 128;

/// The limits on integers that are tried, as powers of two.
const LIMITS: [i32; 4] = [48, 24, 16, 12];

impl Emitter<'_> {
    /// The implementation of `Vectorised`, if the net allows one.
    pub fn lanes(&self) -> Option<TokenStream> {
        let (plan, measures) = (self.plan, &self.model.measures);
        let is_plain = |rule: &crate::plan::Rule| {
            rule.binders.is_empty() && rule.chance().is_some_and(|chance| chance.stage.is_none())
        };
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
        let is_small = (1..=FLAT_BOARD).contains(&plan.rules.len())
            && cells.len() + measures.rewards.len() + measures.conditions.len() <= MOST_VALUES;
        let is_flat =
            plan.pools.is_empty() && plan.probes.iter().all(|probe| probe.binders.is_empty());
        if self.has_fluid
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
        let mut straight = Straight::new(&code, cells, limit);
        self.step(&mut straight, cells.len())?;
        let (body, fixed, growth) = straight.finish();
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
        let draws =
            has(|variable| !matches!(variable, Variable::Steady(_) | Variable::Passage { .. }));
        let (limit, growth, conditions) = (real(limit), real(growth), number(conditions));
        Some(quote! {
            impl Vectorised<#fixed_len, #all_cells, #rewards> for Machine {
                const CONDITIONS: usize = #conditions;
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
                fn step(
                    fixed: &[f64; #fixed_len],
                    cells: &mut [f64; #all_cells],
                    earned: &mut [f64; #rewards],
                    unit: f64,
                    elapse: impl FnOnce(f64) -> f64,
                ) -> bool {
                    let mut is_unusual = false;
                    #body
                    is_unusual
                }
            }
        })
    }

    /// The arithmetic is that of the scalar engine, in the same order.
    fn step(&self, straight: &mut Straight, marking_len: usize) -> Option<()> {
        let mut rates = Vec::new();
        for probe in &self.plan.probes {
            let index = ir::as_int(&probe.index)? as usize;
            match probe.kind {
                ProbeKind::Sample => {}
                ProbeKind::Rate => {
                    rates.push((number(index), straight.reward(&probe.value, &Mask::ALL)?))
                }
                ProbeKind::Condition => {
                    let (holds, open) =
                        (straight.value(&probe.value, &Mask::ALL)?, number(marking_len + index));
                    straight.unusual(&Mask::ALL, quote!(#holds & (cells[#open] != 0.0)));
                }
            }
        }
        let mut sums: Vec<TokenStream> = Vec::new();
        for rule in &self.plan.rules {
            let chance = rule.chance()?;
            let mut enabled = Mask::ALL;
            for test in &rule.tests {
                let value = straight.value(test.expr(), &enabled)?;
                match test {
                    Test::Holds(_) => enabled = straight.narrow(&enabled, value),
                    Test::NotNegative(..) => straight.unusual(&enabled, quote!(#value < 0.0)),
                }
            }
            let mut rate = straight.rate(chance.weight.as_ref()?, &enabled)?;
            for copies in &chance.copies {
                let copies = straight.value(copies, &enabled)?;
                rate = quote!(#rate * #copies);
            }
            let rate = enabled.choose(rate, quote!(0.0));
            let sum = sums.last().map_or(rate.clone(), |before| quote!(#before + #rate));
            sums.push(straight.name(&format!("up_to_{}", rule.name), sum));
        }
        let total = sums.pop()?;
        let (elapsed, target) = (
            straight.name("elapsed", quote!(elapse(#total))),
            straight.name("target", quote!(unit * #total)),
        );
        let passed: Vec<_> =
            sums.iter().map(|sum| straight.name("is_past", quote!(#sum <= #target))).collect();
        for (position, rule) in self.plan.rules.iter().enumerate() {
            let reached = position.checked_sub(1).map(|before| passed[before].clone());
            let stays = passed.get(position).map(|past| quote!(!#past));
            let chosen = reached
                .into_iter()
                .chain(stays)
                .fold(Mask::ALL, |mask, test| straight.narrow(&mask, test));
            straight.acts(&rule.before, &chosen)?;
            straight.acts(&rule.after, &chosen)?;
        }
        for (index, rate) in rates {
            straight.push(quote!(earned[#index] += #rate * #elapsed;));
        }
        Some(())
    }
}
