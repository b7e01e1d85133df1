//! The implementation of `Flowing`, for a net with fluid places.

use modelc_runtime::fault::Quantity;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::clocks::each_clock;
use super::layout::named;
use crate::emit::code::{Code, number};
use crate::model::{Binder, Expr, PlaceId, PlaceKind};
use crate::plan::{Motion, Phase, ProbeKind, Sink, Space, Subject, ir};

impl Emitter<'_> {
    fn fluids(&self) -> impl Iterator<Item = PlaceId> {
        self.stored().filter(|&place| ir::is_level(self.model, place))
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
        let within = self.instance(code, &self.space_of(place), values);
        quote!((#first + #within) as usize)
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
                Sink::Probe { index, is_integrated: true, .. } => Some(index),
                _ => None,
            })
            .collect();
        let (of_measures, of_activities): (Vec<_>, Vec<_>) =
            self.plan.motions.iter().partition(|m| m.activity.is_none());
        let [of_measures, of_activities] = [of_measures, of_activities]
            .map(|all| all.into_iter().map(|m| self.motion(m, &rewards)).collect::<TokenStream>());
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
        let (observe, restarts) =
            (self.part_of_phase(Phase::InStableMarking, has_no_clocks), self.restart_thresholds());
        let items = self.dynamics(&rewards);
        Some((
            items,
            quote! {
                impl Flowing for Machine {
                    fn tape(&self) -> &Tape {
                        &self.core.tape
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
                        #of_activities
                        #restarts
                        self.core.tape.enter_measures();
                        #of_measures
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

    fn dynamics(&self, rewards: &[u32]) -> TokenStream {
        let (model, motions) = (self.model, &self.plan.motions);
        let flows_vary = motions
            .iter()
            .any(|m| matches!(m.sink, Sink::Flow { .. }) && ir::varies(model, &m.value, false));
        let rates_vary = motions.iter().any(|motion| matches!(motion.sink, Sink::Hazard));
        let restarts = self.clocked_rules().filter_map(|(_, clocked)| clocked.restart.as_ref());
        let mut exprs =
            motions.iter().flat_map(|motion| [&motion.copies, &motion.value]).chain(restarts);
        // A rate has a threshold at 0.
        let is_linear = exprs.all(|expr| ir::has_linear_thresholds(model, expr))
            && motions.iter().all(|motion| {
                !matches!(motion.sink, Sink::Hazard) || ir::is_linear(model, &motion.value)
            });
        let rewards = rewards.iter().map(|&index| number(index));
        quote! {
            const FLUID: Option<Dynamics> = Some(Dynamics {
                flows_vary: #flows_vary,
                rates_vary: #rates_vary,
                is_linear: #is_linear,
                rewards: &[#(#rewards),*],
            });

            fn flowing(&mut self) -> &mut dyn Flowing {
                self
            }
        }
    }

    fn motion(&self, motion: &Motion, rewards: &[u32]) -> TokenStream {
        let code = self.code();
        let anchors = Space::new(self.plan, &motion.binders).anchors;
        let replicas = anchors.iter().map(|anchor| {
            self.slot_weight(anchor, &quote!(self.pools), &named(&code)(anchor.binder))
        });
        let copies = quote!(copies as f64 #(* #replicas)*);
        let (value, levels) = (code.expr(&motion.value), self.level_count(&code, self.fluids()));
        let magnitude = |quantity| self.magnitude(&code, &motion.value, value.clone(), quantity);
        let add = match &motion.sink {
            Sink::Nothing => quote!(let _ = #value;),
            Sink::Hazard => {
                let rate = magnitude(Quantity::Rate);
                quote!(cells[#levels as usize] += (#rate) * (#copies);)
            }
            Sink::Flow { cell, fills } => {
                let (axes, index) = (&self.model.places[cell.place].axes, code.indices(cell));
                let of = |axis| {
                    index[axes.iter().position(|&other| other == axis).expect("it is an axis")]
                        .clone()
                };
                let (at, flow) = (
                    self.level(&code, cell.place, &|axis| {
                        let index = of(axis);
                        quote!((#index))
                    }),
                    magnitude(Quantity::Flow),
                );
                let sign = if *fills { quote!(+=) } else { quote!(-=) };
                quote!(cells[#at] #sign (#flow) * (#copies);)
            }
            Sink::Probe { kind: ProbeKind::Condition, index, .. } => {
                let index = number(*index);
                quote!(if self.core.log.wants_condition(ConditionIndex(#index)) { let _ = #value; })
            }
            Sink::Probe { index, .. } => {
                let at = rewards
                    .iter()
                    .position(|reward| reward == index)
                    .map(|at| number(at + 1))
                    .into_iter();
                let (index, value) = (
                    number(*index),
                    code.checked("reward", std::slice::from_ref(&value), motion.value.span),
                );
                quote!(if self.core.log.wants(RewardIndex(#index)) { let value = #value; #(cells[#levels as usize + #at] = value;)* })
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
    fn restart_thresholds(&self) -> TokenStream {
        let reads =
            |restart: &&Expr| ir::remembers(restart) && ir::reads_level(self.model, restart);
        let rules = self
            .clocked_rules()
            .filter(|(_, clocked)| clocked.restart.iter().any(|restart| reads(&restart)));
        let loops = rules.map(|(id, _)| {
            let (code, rule) = (self.code(), &self.plan.rules[id]);
            let (timers, method) = (self.name(Subject::Rule(id)), self.method("restarts", id));
            let (decode, binders, blame) =
                (self.decode_station(&code, id), code.vars(&rule.binders), self.blame(&code, rule));
            let each = each_clock(quote!(self.#method(#(#binders,)* clock).map_err(#blame)?;));
            quote!(for station in self.timers.#timers.stations() { #decode #each })
        });
        loops.collect()
    }
}
