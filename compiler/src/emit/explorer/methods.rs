//! The methods of the generated `Reader` and `Writer`, most of them one for each rule.

use modelc_runtime::engine::Stage;
use modelc_runtime::interface::fault::Quantity;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::access::Dense;

use super::search;
use crate::emit::code::{Access, Code, Context, number, optional, rust_type};
use crate::emit::names::comment;
use crate::model::{BinaryOp, Direction, Expr, Model, Place, PlaceId};
use crate::plan::{Act, ObserverKind, Plan, Rule, ir};

/// What the solvers can ask of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Search,
    Priority,
    Intensity,
    /// Bounds a rate over a range of the levels.
    Bound,
    Cases,
    Flows,
    Step,
}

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

    /// The method of each rule that needs one.
    pub fn of_rules(&self, method: Method) -> Dispatch {
        let (parameter, result) = match method {
            Method::Search => (quote!(search: &mut Search), quote!(())),
            Method::Priority => (quote!(), quote!(i64)),
            Method::Intensity => (quote!(), quote!(f64)),
            Method::Bound => (quote!(), quote!(Taylor)),
            Method::Cases => (quote!(chances: &mut Vec<f64>), quote!(())),
            Method::Flows => (quote!(flows: &mut Vec<(usize, f64)>), quote!(())),
            Method::Step => (quote!(case: usize), quote!(())),
        };
        let receiver = if method == Method::Step { quote!(&mut self) } else { quote!(&self) };
        // The caller has the same name for the parameter.
        let (argument, mut dispatch) = (parameter.clone().into_iter().next(), Dispatch::default());
        for (position, (rule, name)) in self.plan.rules.iter().zip(&self.rule_names).enumerate() {
            let code = if method == Method::Bound { self.code().over_step() } else { self.code() };
            // The search finds the bindings that the others are given.
            let binders = code.vars(if method == Method::Search { &[] } else { &rule.binders });
            let Some(body) = self.body(method, &code, rule) else { continue };
            let line = self.model.sources.site(rule.origin.span).line;
            let doc = comment(&format!("`{}`, line {line}.", rule.name));
            let name = format_ident!("{}_{name}", format!("{method:?}").to_lowercase());
            dispatch.methods.extend(quote! {
                #doc
                fn #name(#receiver, #(#binders: i64,)* #parameter) -> Outcome<#result> { #body }
            });
            let (position, indices) = (number(position), (0..binders.len()).map(number));
            dispatch
                .arms
                .extend(quote!(#position => view.#name(#(binding[#indices],)* #argument),));
        }
        dispatch
    }

    fn body(&self, method: Method, code: &Code, rule: &Rule) -> Option<TokenStream> {
        let (chance, ok) = (rule.chance()?, |value| quote!(Ok(#value)));
        Some(match method {
            Method::Search => search::search(code, rule),
            Method::Priority => ok(code.expr(chance.priority.as_ref()?)),
            Method::Intensity => ok(code.magnitude(chance.weight.as_ref()?, chance.quantity())),
            Method::Bound => {
                let varies = |rate: &&Expr| rule.is_timed() && ir::reads_level(self.model, rate);
                ok(code.local(chance.weight.as_ref().filter(varies)?))
            }
            Method::Cases => {
                let (_, chances, span) = rule.case_choice()?;
                let given = |chance| code.magnitude(chance, Quantity::Probability);
                let chances = chances.iter().map(|chance| optional(chance.as_ref().map(given)));
                let site = code.site(span);
                quote!(net::list_cases(&[#(#chances),*], #site, chances))
            }
            Method::Flows => {
                let flows = &self.model.activities[rule.origin.family].flows;
                let pushes = flows.iter().map(|flow| {
                    let position =
                        self.dense.position(code, flow.cell.place, &code.indices(&flow.cell));
                    let sign = (flow.direction == Direction::Drain).then(|| quote!(-));
                    let rate = code.magnitude(&flow.rate, Quantity::Flow);
                    quote!(flows.push((#position, #sign #rate));)
                });
                (!flows.is_empty() && rule.is_timed()).then(|| quote!(#(#pushes)* Ok(())))?
            }
            Method::Step => {
                // The solver takes each case in turn.
                let case = rule.case_choice().map(|(var, ..)| code.var(var)).into_iter();
                let acts = rule.before.iter().chain(&rule.after);
                let acts =
                    acts.filter(|act| !matches!(act, Act::PickCase(..))).map(|act| code.act(act));
                quote!(#(let #case = case as i64;)* #(#acts)* Ok(()))
            }
        })
    }

    pub fn readers(&self) -> [Dispatch; 9] {
        [
            self.of_rules(Method::Search),
            self.of_rules(Method::Priority),
            self.of_rules(Method::Intensity),
            self.of_rules(Method::Bound),
            self.of_rules(Method::Cases),
            self.of_rules(Method::Flows),
            self.observers("reward", |kind| kind != ObserverKind::Condition),
            self.reward_bounds(),
            self.observers("condition", |kind| kind == ObserverKind::Condition),
        ]
    }

    fn reward_bounds(&self) -> Dispatch {
        let mut dispatch = Dispatch::default();
        for observer in &self.plan.observers {
            if observer.kind != ObserverKind::Condition
                && ir::reads_level(self.model, &observer.value)
            {
                let index = ir::as_int(&observer.index).expect("observers are not merged");
                let (method, index) = (format_ident!("bound_reward_{index}"), number(index));
                let value = self.code().over_step().local(&observer.value);
                dispatch
                    .methods
                    .extend(quote!(fn #method(&self) -> Outcome<Taylor> { Ok(#value) }));
                dispatch.arms.extend(quote!(#index => view.#method(),));
            }
        }
        dispatch
    }

    fn observers(&self, noun: &str, is_wanted: impl Fn(ObserverKind) -> bool) -> Dispatch {
        let mut dispatch = Dispatch::default();
        for observer in self.plan.observers.iter().filter(|observer| is_wanted(observer.kind)) {
            let (code, index) =
                (self.code(), ir::as_int(&observer.index).expect("observers are not merged"));
            let value = match observer.kind {
                ObserverKind::Condition => code.expr(&observer.value),
                ObserverKind::Rate | ObserverKind::Sample => code.reward(&observer.value),
            };
            let (method, ty) = (format_ident!("{noun}_{index}"), rust_type(observer.value.ty));
            let index = number(index);
            dispatch.methods.extend(quote!(fn #method(&self) -> Outcome<#ty> { Ok(#value) }));
            dispatch.arms.extend(quote!(#index => view.#method(),));
        }
        dispatch
    }

    /// Sets each cell of every place for which `value` gives one.
    fn fill(
        &self,
        code: &Code,
        value: impl Fn(PlaceId, &Place) -> Option<TokenStream>,
    ) -> TokenStream {
        let fills = self.places.iter().enumerate().filter_map(|(id, place)| {
            let (id, index) = (PlaceId::new(id), code.values(&place.axes));
            let store =
                self.dense.store(code, id, &index, value(id, place)?, code.site(place.span));
            Some(
                place.axes.iter().rfold(store, |body, &axis| self.dense.arc_loop(code, axis, body)),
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
        let arcs = code.acts(&arcs.collect::<Vec<_>>());
        quote!(#places #arcs)
    }

    pub fn fill_up(&self) -> TokenStream {
        let code = self.code();
        self.fill(&code, |id, _| self.dense.bound(&code, id))
    }
}
