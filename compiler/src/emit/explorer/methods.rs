//! The methods of the generated `Reader` and `Writer`, most of them one for each rule.

use modelc_runtime::engine::Stage;
use modelc_runtime::interface::fault::Quantity;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::access::Dense;
use super::checks::{self, magnitude};
use super::search;
use crate::emit::code::{Code, Context, number, rust_type};
use crate::emit::names::comment;
use crate::model::{BinaryOp, Binder, Direction, Model, Place, PlaceId};
use crate::plan::{Act, ObserverKind, Plan, Rule, StepKind, ir};

/// The methods of one kind, and the arms that choose among them.
#[derive(Default)]
pub struct Dispatch {
    pub methods: TokenStream,
    pub arms: TokenStream,
}

pub struct Emitter<'a> {
    pub plan: &'a Plan,
    pub model: &'a Model,
    pub context: &'a Context<'a>,
    pub dense: &'a Dense<'a>,
    /// The places that have cells.
    pub places: &'a [Place],
    pub rule_names: Vec<Ident>,
}

impl Emitter<'_> {
    pub fn code(&self) -> Code<'_> {
        self.context.code(self.dense)
    }

    pub fn rule_table(&self) -> TokenStream {
        let rules = self.plan.rules.iter().map(|rule| {
            let kind = match rule.chance().and_then(|chance| chance.stage) {
                Some(Stage::Interrupt) => quote!(Interrupt),
                Some(Stage::Instant) => quote!(Instant),
                Some(Stage::Start) => quote!(Start),
                None => quote!(Timed),
            };
            let (activity, site) = (number(rule.origin.family.raw()), self.code().site(rule.origin.span));
            quote!(net::Rule { activity: ActivityIndex(#activity), kind: net::Kind::#kind, site: #site })
        });
        quote!(static RULES: &[net::Rule] = &[#(#rules),*]; RULES)
    }

    /// A method of each rule for which `body` gives one. It takes the binding, and `extra` if that
    /// names a parameter of the caller's and its type.
    fn of_rules(
        &self,
        (verb, receiver, result): (&str, TokenStream, TokenStream),
        extra: Option<(&str, TokenStream)>,
        body: impl Fn(&Code, &Rule, Option<&Ident>) -> Option<TokenStream>,
    ) -> Dispatch {
        let mut dispatch = Dispatch::default();
        for (position, (rule, name)) in self.plan.rules.iter().zip(&self.rule_names).enumerate() {
            let code = self.code();
            let binders: &[Binder] = if verb == "search" { &[] } else { &rule.binders };
            let (names, local) =
                (code.vars(binders), extra.as_ref().map(|(name, _)| code.temp(name)));
            let Some(body) = body(&code, rule, local.as_ref()) else { continue };
            let parameter = extra.as_ref().map(|(_, ty)| quote!(#local: #ty));
            let argument = extra.as_ref().map(|(name, _)| format_ident!("{name}"));
            let line = self.model.sources.site(rule.origin.span).line;
            let (method, doc) = (
                format_ident!("{verb}_{name}"),
                comment(&format!("`{}`, line {line}.", rule.name)),
            );
            dispatch.methods.extend(quote! {
                #doc
                fn #method(#receiver, #(#names: i64,)* #parameter) -> Outcome<#result> { #body }
            });
            let (position, indices) = (number(position), (0..names.len()).map(number));
            dispatch
                .arms
                .extend(quote!(#position => view.#method(#(binding[#indices],)* #argument),));
        }
        dispatch
    }

    pub fn readers(&self) -> [Dispatch; 7] {
        let reading = |verb, result| (verb, quote!(&self), result);
        let value = |value: TokenStream| quote!(Ok(#value));
        [
            self.of_rules(
                reading("search", quote!(())),
                Some(("search", quote!(&mut Search))),
                |code, rule, name| Some(search::search(code, rule, name?)),
            ),
            self.of_rules(reading("priority", quote!(i64)), None, |code, rule, _| {
                Some(value(code.expr(rule.chance()?.priority.as_ref()?)))
            }),
            self.of_rules(reading("intensity", quote!(f64)), None, |code, rule, _| {
                let chance = rule.chance()?;
                Some(value(magnitude(code, chance.weight.as_ref()?, chance.quantity())))
            }),
            self.of_rules(
                reading("cases", quote!(())),
                Some(("chances", quote!(&mut Vec<f64>))),
                cases,
            ),
            self.of_rules(
                reading("flows", quote!(())),
                Some(("flows", quote!(&mut Vec<(usize, f64)>))),
                |code, rule, name| self.flows(code, rule, name?),
            ),
            self.observers("reward", |kind| kind != ObserverKind::Condition),
            self.observers("condition", |kind| kind == ObserverKind::Condition),
        ]
    }

    fn flows(&self, code: &Code, rule: &Rule, list: &Ident) -> Option<TokenStream> {
        let flows = &self.model.activities[rule.origin.family].flows;
        let pushes = flows.iter().map(|flow| {
            let position = self.dense.position(code, flow.cell.place, &code.indices(&flow.cell));
            let sign = (flow.direction == Direction::Drain).then(|| quote!(-));
            let rate = magnitude(code, &flow.rate, Quantity::Flow);
            quote!(#list.push((#position, #sign #rate));)
        });
        (!flows.is_empty() && rule.chance()?.stage.is_none()).then(|| quote!(#(#pushes)* Ok(())))
    }

    fn observers(&self, noun: &str, is_wanted: impl Fn(ObserverKind) -> bool) -> Dispatch {
        let mut dispatch = Dispatch::default();
        for observer in self.plan.observers.iter().filter(|observer| is_wanted(observer.kind)) {
            let (code, index) =
                (self.code(), ir::as_int(&observer.index).expect("observers are not merged"));
            let value = match observer.kind {
                ObserverKind::Condition => code.expr(&observer.value),
                _ => checks::reward(&code, &observer.value),
            };
            let (method, ty) = (format_ident!("{noun}_{index}"), rust_type(observer.value.ty));
            let index = number(index);
            dispatch.methods.extend(quote!(fn #method(&self) -> Outcome<#ty> { Ok(#value) }));
            dispatch.arms.extend(quote!(#index => view.#method(),));
        }
        dispatch
    }

    pub fn steps(&self) -> Dispatch {
        let signature = ("step", quote!(&mut self), quote!(()));
        self.of_rules(signature, Some(("case", quote!(usize))), |code, rule, given| {
            let case = match rule.step {
                StepKind::Completion(case) => case.map(|case| code.var(case)),
                _ => None,
            };
            let case = case.map(|case| quote!(let #case = #given as i64;));
            let (before, after) = (self.acts(code, &rule.before), self.acts(code, &rule.after));
            Some(quote!(#case #before #after Ok(())))
        })
    }

    pub fn acts(&self, code: &Code, acts: &[Act]) -> TokenStream {
        let act = |act: &Act| match act {
            Act::Let(var, value) => {
                let (ty, value, name) = (rust_type(value.ty), code.expr(value), code.var(*var));
                quote!(let #name: #ty = #value;)
            }
            Act::NotNegative(count, quantity) => checks::not_negative(code, count, *quantity),
            Act::PickCase(..) => quote!(),
            Act::Earn { reward, amount } => {
                let amount = checks::reward(code, amount);
                let reward = code.expr(reward);
                quote!(let value = #amount; self.earned[#reward] += value;)
            }
            Act::When(test, acts) => {
                let (test, acts) = (code.test(test), self.acts(code, acts));
                quote!(if #test { #acts })
            }
            Act::Each(binder, acts) => {
                code.dense_loop(*binder, &code.var(binder.var), self.acts(code, acts))
            }
            Act::Set(cell, value, span) => code.assign(cell, value, *span),
            Act::Code(body) => code.gate(body),
            Act::Draw(..) | Act::StartFiring { .. } | Act::StopFiring { .. } => {
                unreachable!("no rule draws a binder or has clocks")
            }
        };
        acts.iter().map(act).collect()
    }

    /// Sets each cell of every place for which `value` gives one.
    fn fill(
        &self,
        code: &Code,
        value: impl Fn(PlaceId, &Place) -> Option<TokenStream>,
    ) -> TokenStream {
        let fills = self.places.iter().enumerate().filter_map(|(id, place)| {
            let (id, axes) = (PlaceId::new(id), code.vars(&place.axes));
            let index: Vec<_> = axes.iter().map(|axis| quote!(#axis)).collect();
            let store =
                self.dense.store(code, id, &index, value(id, place)?, code.site(place.span));
            Some(
                place
                    .axes
                    .iter()
                    .zip(&axes)
                    .rfold(store, |body, (&axis, name)| code.dense_loop(axis, name, body)),
            )
        });
        fills.collect()
    }

    pub fn initial(&self) -> TokenStream {
        let code = self.code();
        let places = self.fill(&code, |id, place| {
            let (value, site) = (code.expr(&place.initial), code.site(place.span));
            match self.dense.bound(&code, id) {
                Some(bound) => Some(quote!(net::initial_level(#value, #bound, #site)?)),
                None => (ir::as_int(&place.initial) != Some(0)).then_some(value),
            }
        });
        let arcs = self.model.init.iter().flat_map(|arc| {
            let tokens = ir::cell(self.model, arc.cell.place, arc.cell.index.clone(), arc.span);
            let more = ir::binary(BinaryOp::Add, tokens, arc.weight.clone());
            let check = Act::NotNegative(arc.weight.clone(), Quantity::ArcWeight);
            let filter = arc.filter.clone().unwrap_or(ir::boolean(true, arc.span));
            let acts =
                vec![Act::When(filter, vec![check, Act::Set(arc.cell.clone(), more, arc.span)])];
            arc.over.iter().rfold(acts, |acts, &binder| vec![Act::Each(binder, acts)])
        });
        let arcs = self.acts(&code, &arcs.collect::<Vec<_>>());
        quote!(#places #arcs)
    }

    pub fn fill_up(&self) -> TokenStream {
        let code = self.code();
        self.fill(&code, |id, _| self.dense.bound(&code, id))
    }
}

fn cases(code: &Code, rule: &Rule, list: Option<&Ident>) -> Option<TokenStream> {
    let (chances, span) = rule.before.iter().find_map(|act| match act {
        Act::PickCase(_, chances, span) => Some((chances, span)),
        _ => None,
    })?;
    let chances = chances.iter().map(|chance| match chance {
        Some(chance) => {
            let chance = magnitude(code, chance, Quantity::Probability);
            quote!(Some(#chance))
        }
        None => quote!(None),
    });
    let site = code.site(*span);
    Some(quote!(net::list_cases(&[#(#chances),*], #site, #list)))
}
