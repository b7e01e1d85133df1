//! The solvers' `NextStateGenerator`. A `Reader` evaluates in a marking and a `Writer` changes one;
//! the `Machine` passes each call to the method of its rule.

use proc_macro2::TokenStream;
use quote::quote;

use super::access::Dense;
use super::layout;
use super::methods::{Dispatch, Emitter, Method};

use crate::emit::code::{Context, number};
use crate::emit::names::Namer;
use crate::model::PlaceId;
use crate::plan::explorer::Explorer;

pub fn items(Explorer { plan, settle, shadows }: &Explorer) -> TokenStream {
    let (model, mut namer) = (&plan.model, Namer::default());
    let (context, dense) = (&Context::new(model), &Dense::new(plan, shadows));
    let places = &model.places.raw[..model.places.len() - shadows.len()];
    let rule_names = plan.rules.iter().map(|rule| namer.fresh(&rule.name)).collect();
    let emitter = Emitter { plan, model, context, dense, places, rule_names };

    let readers = emitter.readers();
    let reader_methods: Vec<_> = readers.iter().map(|dispatch| dispatch.methods.clone()).collect();
    let [search, priority, intensity, rate_over, cases, flows, reward, reward_over, condition] =
        readers.map(|d| d.arms);
    let (layout, rules) = (layout::layout(plan, &emitter.code(), places), emitter.rule_table());
    let reader_functions = context.functions(dense);

    let Dispatch { methods: steps, arms: apply } = emitter.of_rules(Method::Step);
    let (counts_clocks, settle) = (!settle.is_empty(), emitter.code().acts(settle));
    let (initial, fill_up) = (emitter.initial(), emitter.fill_up());
    let setters = (0..places.len()).map(|at| dense.setter(&emitter.code(), PlaceId::new(at)));
    let setters: Vec<_> = setters.collect();
    let (writer_functions, rewards) =
        (context.functions(dense), number(model.measures.rewards.len()));
    let setup = context.setup();
    quote! {
        struct Machine { setup: Setup, constants: Vec<f64>, layout: layout::Layout }

        struct Reader<'a> { setup: &'a Setup, starts: &'a [usize], cells: &'a [i64] }

        struct Writer<'a> { setup: &'a Setup, starts: &'a [usize], cells: &'a mut [i64], earned: &'a mut [f64] }

        impl Machine {
            fn new(given: Given) -> Outcome<Machine> {
                let setup = Setup::new(given)?;
                let layout = Reader { setup: &setup, starts: &[], cells: &[] }.layout()?;
                Ok(Machine { constants: setup.constants()?, setup, layout })
            }

            fn reader<'a>(&'a self, cells: &'a [i64]) -> Reader<'a> {
                Reader { setup: &self.setup, starts: &self.layout.starts, cells }
            }

            fn writer<'a>(&'a self, cells: &'a mut [i64], earned: &'a mut [f64]) -> Writer<'a> {
                Writer { setup: &self.setup, starts: &self.layout.starts, cells, earned }
            }
        }

        impl net::NextStateGenerator for Machine {
            fn parameters(&self) -> &[Value] { &self.setup.values }

            fn constants(&self) -> &[f64] { &self.constants }

            fn layout(&self) -> &layout::Layout { &self.layout }

            fn rules(&self) -> &'static [net::Rule] { #rules }

            fn initial(&self, cells: &mut [i64]) -> Outcome {
                self.writer(cells, &mut [0.0; #rewards]).initial()
            }

            fn search(&self, rule: usize, cells: &[i64], search: &mut Search) -> Outcome {
                let view = self.reader(cells);
                match rule { #search _ => Ok(()) }
            }

            fn priority(&self, rule: usize, binding: &[i64], cells: &[i64]) -> Outcome<i64> {
                let view = self.reader(cells);
                match rule { #priority _ => Ok(0) }
            }

            fn intensity(&self, rule: usize, binding: &[i64], cells: &[i64]) -> Outcome<f64> {
                let view = self.reader(cells);
                match rule { #intensity _ => Ok(1.0) }
            }

            fn rate_over(&self, rule: usize, binding: &[i64], cells: &[i64]) -> Outcome<Taylor> {
                let view = self.reader(cells);
                match rule { #rate_over _ => self.intensity(rule, binding, cells).map(Taylor::from) }
            }

            fn cases(&self, rule: usize, binding: &[i64], cells: &[i64], chances: &mut Vec<f64>) -> Outcome {
                let view = self.reader(cells);
                match rule { #cases _ => Ok(()) }
            }

            fn apply(&self, rule: usize, binding: &[i64], case: usize, change: net::Change) -> Outcome {
                let mut view = self.writer(change.marking, change.earned);
                match rule { #apply _ => Ok(()) }
            }

            fn counts_clocks(&self) -> bool { #counts_clocks }

            fn settle(&self, change: net::Change) -> Outcome {
                self.writer(change.marking, change.earned).settle()
            }

            fn reward(&self, reward: RewardIndex, cells: &[i64]) -> Outcome<f64> {
                let view = self.reader(cells);
                match reward.0 { #reward _ => Ok(0.0) }
            }

            fn reward_over(&self, reward: RewardIndex, cells: &[i64]) -> Outcome<Taylor> {
                let view = self.reader(cells);
                match reward.0 { #reward_over _ => self.reward(reward, cells).map(Taylor::from) }
            }

            fn condition(&self, condition: ConditionIndex, cells: &[i64]) -> Outcome<bool> {
                let view = self.reader(cells);
                match condition.0 { #condition _ => Ok(false) }
            }

            fn flows(&self, rule: usize, binding: &[i64], cells: &[i64], flows: &mut Vec<(usize, f64)>) -> Outcome {
                let view = self.reader(cells);
                match rule { #flows _ => Ok(()) }
            }

            fn fill_up(&self, cells: &mut [i64]) -> Outcome {
                self.writer(cells, &mut []).fill_up()
            }
        }

        impl Reader<'_> {
            fn layout(&self) -> Outcome<layout::Layout> { #layout }
            #(#reader_methods)*
            #reader_functions
        }

        impl Writer<'_> {
            fn initial(&mut self) -> Outcome { #initial Ok(()) }
            fn fill_up(&mut self) -> Outcome { #fill_up Ok(()) }
            fn settle(&mut self) -> Outcome { #settle Ok(()) }
            #steps
            #(#setters)*
            #writer_functions
        }

        #setup
    }
}
