//! The implementation of `Flowing`: the differential equations of a fluid net, and its event functions.

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::clocks::each_clock;
use super::layout::named;
use crate::emit::code::{Check, Code, number};
use crate::model::{Binder, Cell, Expr, PlaceId, PlaceKind};
use crate::plan::{Motion, ObserverKind, Phase, Sink, Space, Subject, ir};

impl Emitter<'_> {
    fn fluids(&self) -> impl Iterator<Item = PlaceId> {
        self.plan.stored().filter(|&place| ir::is_level(self.model, place))
    }

    /// The most that a level can hold, by the names of its place's axes.
    pub fn top(&self, code: &Code, place: PlaceId) -> TokenStream {
        match &self.model.places[place].kind {
            PlaceKind::Fluid { max: Some(max) } => code.expr(max),
            _ => quote!(f64::INFINITY),
        }
    }

    /// The number of levels in `places`. Replicas that hold one are never merged.
    fn level_count(&self, code: &Code, places: impl Iterator<Item = PlaceId>) -> TokenStream {
        let lens = places.map(|place| self.len(code, &self.model.places[place].axes));
        quote!((0 #(+ #lens)*))
    }

    /// The position of a level among all, given the value of each axis of its place.
    fn level(
        &self,
        code: &Code,
        place: PlaceId,
        values: &dyn Fn(Binder) -> TokenStream,
    ) -> TokenStream {
        let first = self.level_count(code, self.fluids().take_while(|&other| other != place));
        let within = self.instance(code, &self.plan.space_of(place), values);
        quote!((#first + #within) as usize)
    }

    /// The position of a cell among all levels. Each index is worked out once, and in order.
    pub fn level_of(&self, code: &Code, cell: &Cell) -> TokenStream {
        let (axes, index) = (&self.model.places[cell.place].axes, code.indices(cell));
        let names: Vec<_> = axes.iter().map(|_| code.temp("index")).collect();
        let at = self.level(code, cell.place, &|axis| {
            let name = &names[axes.iter().position(|&other| other == axis).expect("it is an axis")];
            quote!(#name)
        });
        quote!({ #(let #names: i64 = #index;)* #at })
    }

    fn for_each_level(&self, body: impl Fn(&Code, PlaceId) -> TokenStream) -> TokenStream {
        let loops = self.fluids().map(|place| {
            let code = self.code();
            self.each_of(&code, &self.model.places[place].axes, body(&code, place))
        });
        loops.collect()
    }

    /// The items that `Net` gains, and the implementation.
    pub fn fluid(&self) -> Option<(TokenStream, TokenStream)> {
        self.fluids().next()?;
        let rewards: Vec<_> = self
            .plan
            .motions
            .iter()
            .filter_map(|motion| match motion.sink {
                Sink::Observer { index, is_integrated: true, .. } => Some(index),
                _ => None,
            })
            .collect();
        let (items, is_curved) = self.dynamics(&rewards);
        let (slopes, enclosures) =
            (self.slopes(&rewards, false), is_curved.then(|| self.slopes(&rewards, true)));
        let len = self.level_count(&self.code(), self.fluids());
        let reads = self.for_each_level(|code, place| {
            let (getter, axes) = (self.accessor("get", place), code.vars(&self.own_axes(place)));
            let (at, top) = (self.level(code, place, &named(code)), self.top(code, place));
            quote!((cells[#at], fixed[#at]) = (self.#getter(#(#axes),*), #top);)
        });
        let writes = self.for_each_level(|code, place| {
            let (at, store) = (self.level(code, place, &named(code)), self.put(code, place));
            quote!(let value = cells[#at]; #store)
        });
        let touches = self.for_each_level(|code, place| {
            let axes: Vec<_> = self.own_axes(place).into_iter().map(named(code)).collect();
            self.touch(place, &axes).unwrap_or_default()
        });
        let has_no_clocks = |subject| !matches!(subject, Subject::Rule(rule) if self.plan.rules[rule].clocked().is_some());
        let observe = self.part_of_phase(Phase::InStableMarking, has_no_clocks);
        Some((
            items,
            quote! {
                impl Flowing for Machine {
                    fn event_functions(&self) -> &EventFunctions {
                        &self.core.event_functions
                    }

                    fn read_levels(&self, cells: &mut Vec<f64>, fixed: &mut Vec<f64>) -> Outcome {
                        cells.resize(#len as usize, 0.0);
                        fixed.resize(#len as usize, 0.0);
                        #reads
                        Ok(())
                    }

                    fn write_levels(&mut self, cells: &[f64]) {
                        #writes
                    }

                    fn slopes(&self, cells: &mut [f64]) -> Outcome {
                        #slopes
                        Ok(())
                    }

                    fn enclose(&self, cells: &mut [Taylor]) -> Outcome {
                        #enclosures
                        Ok(())
                    }

                    fn observe(&mut self) -> Outcome {
                        #touches
                        #observe
                        Ok(())
                    }
                }
            },
        ))
    }

    /// The code for a point and the code for a step make the same comparisons in the same order, since
    /// an event function is known by its position.
    fn slopes(&self, rewards: &[u32], is_over_step: bool) -> TokenStream {
        let code = || if is_over_step { self.code().over_step() } else { self.code() };
        let [of_activities, of_measures] = [true, false].map(|in_activity| {
            let motions = self.plan.motions.iter().filter(|m| m.activity.is_some() == in_activity);
            motions.map(|motion| self.motion(code(), motion, rewards)).collect::<TokenStream>()
        });
        let restarts = self.restart_thresholds(code);
        let enter = (!is_over_step).then(|| quote!(self.core.event_functions.enter_measures();));
        quote!(#of_activities #restarts #enter #of_measures)
    }

    /// The items that `Net` gains, and whether anything is curved.
    fn dynamics(&self, rewards: &[u32]) -> (TokenStream, bool) {
        let (model, motions) = (self.model, &self.plan.motions);
        let flows_vary = motions
            .iter()
            .any(|m| matches!(m.sink, Sink::Flow { .. }) && ir::varies(model, &m.value, false));
        let rates_vary = motions.iter().any(|motion| matches!(motion.sink, Sink::Hazard));
        let restarts =
            self.plan.clocked_rules().filter_map(|(_, clocked)| clocked.restart.as_ref());
        let mut exprs =
            motions.iter().flat_map(|motion| [&motion.copies, &motion.value]).chain(restarts);
        // A rate has a threshold at 0.
        let is_linear = exprs.all(|expr| ir::has_linear_thresholds(model, expr))
            && motions.iter().all(|motion| {
                !matches!(motion.sink, Sink::Hazard) || ir::is_linear(model, &motion.value)
            });
        let rewards_curve = motions.iter().any(|motion| {
            matches!(motion.sink, Sink::Observer { is_integrated: true, .. })
                && !ir::is_linear(model, &motion.value)
        });
        let rewards = rewards.iter().map(|&index| number(index));
        let items = quote! {
            const FLUID: Option<Dynamics> = Some(Dynamics {
                flows_vary: #flows_vary,
                rates_vary: #rates_vary,
                is_linear: #is_linear,
                rewards_curve: #rewards_curve,
                rewards: &[#(#rewards),*],
            });

            fn flowing(&mut self) -> &mut dyn Flowing {
                self
            }
        };
        (items, flows_vary || rewards_curve || !is_linear)
    }

    fn motion(&self, code: Code, motion: &Motion, rewards: &[u32]) -> TokenStream {
        let anchors = Space::new(self.plan, &motion.binders).anchors;
        let replicas = anchors.iter().map(|anchor| {
            self.substate_weight(anchor, &quote!(self.rep_nodes), &named(&code)(anchor.binder))
        });
        let copies = quote!(copies as f64 #(* #replicas)*);
        let (value, levels) = (code.local(&motion.value), self.level_count(&code, self.fluids()));
        let magnitude = |quantity| match code.is_over_step {
            true => quote!(self.core.event_functions.magnitude_over(#value)),
            false => code.magnitude_of(&motion.value, value.clone(), quantity),
        };
        let add = match &motion.sink {
            Sink::Nothing => quote!(let _ = #value;),
            Sink::Hazard => {
                let rate = magnitude(Quantity::Rate);
                quote!(cells[#levels as usize] += (#rate) * (#copies);)
            }
            Sink::Flow { cell, fills } => {
                let (at, flow) = (self.level_of(&code, cell), magnitude(Quantity::Flow));
                let sign = if *fills { quote!(+=) } else { quote!(-=) };
                let after = number(1 + rewards.len());
                let gross = (!code.is_over_step && ir::varies(self.model, &motion.value, false))
                    .then(|| quote!(cells[#levels as usize + #after + at] += value.abs();));
                quote!(let value = (#flow) * (#copies); let at = #at; cells[at] #sign value; #gross)
            }
            Sink::Observer { kind: ObserverKind::Condition, index, .. } => {
                let index = number(*index);
                quote!(if self.core.accumulator.wants_condition(ConditionIndex(#index)) { let _ = #value; })
            }
            Sink::Observer { index, .. } => {
                let at = rewards
                    .iter()
                    .position(|reward| reward == index)
                    .map(|at| number(at + 1))
                    .into_iter();
                let index = number(*index);
                let value = match code.is_over_step {
                    true => value.clone(),
                    false => {
                        code.checked(Check::Reward, std::slice::from_ref(&value), motion.value.span)
                    }
                };
                quote!(if self.core.accumulator.wants(RewardIndex(#index)) { let value = #value; #(cells[#levels as usize + #at] = value;)* })
            }
        };
        let count = code.expr(&motion.copies);
        let body = self.each_of(
            &code,
            &motion.binders,
            quote!({ let copies = #count; if copies > 0 { #add } }),
        );
        let Some(activity) = motion.activity.map(|activity| number(activity.raw())) else {
            return body;
        };
        quote!((|| -> Outcome { #body Ok(()) })().map_err(|fault| fault.in_activity(ActivityIndex(#activity)))?;)
    }

    /// Makes the comparisons between a level and what each running clock remembers.
    fn restart_thresholds<'a>(&'a self, code: impl Fn() -> Code<'a>) -> TokenStream {
        let reads =
            |restart: &&Expr| ir::remembers(restart) && ir::reads_level(self.model, restart);
        let rules = self
            .plan
            .clocked_rules()
            .filter_map(|(id, clocked)| Some((id, clocked.restart.as_ref().filter(reads)?)));
        let loops = rules.map(|(id, restart)| {
            let (code, rule, timers) = (code(), &self.plan.rules[id], self.rule_name(id));
            let (decode, restart, blame) =
                (self.decode_activity_instance(&code, id), code.expr(restart), self.blame(&code, rule));
            let each = each_clock(quote!(checked::attempt(|| Ok(#restart)).map_err(#blame)?;));
            quote!(for activity_instance in self.timers.#timers.activity_instances() { #decode #each })
        });
        loops.collect()
    }
}
