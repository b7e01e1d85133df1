//! Start-up: sizing the state, and the initial marking.

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use crate::emit::code::{Check, Code, Stateless, number, optional};
use crate::model::{Arc, BinaryOp, Binder, DimKind, Expr};
use crate::plan::{Node, RepNodeId, Space, Subject, ir};

/// Estimates, in cells of eight bytes, of what the runtime keeps for one of each.
const INSTANCE_COST: f64 = 3.0;
const SUBSTATE_COST: f64 = 2.0;
const FACTOR_GROUP_COST: f64 = 36.0;
const ACTIVITY_INSTANCE_COST: f64 = 13.0;

impl Emitter<'_> {
    pub fn build(&self) -> TokenStream {
        let unbuilt = Stateless { setup: quote!(setup) };
        let code = self.context.code(&unbuilt);
        let shapes = self.plan.rep_nodes.indices().map(|rep_node| self.shape(&code, rep_node));
        let costs = self.plan.rep_nodes.indices().map(|rep_node| self.cost(&code, Some(rep_node)));
        let (outside, activity_instances) = (self.cost(&code, None), self.clock_cost(&code, None));
        let (marking, population) = (self.empty_marking(&code), self.population(&code));
        let (rules, memo_width) =
            (number(self.plan.clocked_rules().count()), number(self.plan.memo_width()));
        let (initial, timers, draws_late) =
            (self.initial_marking(), self.timers(), self.plan.draws_late);
        quote! {
            pub fn prepare(given: Given, engine: Engine) -> Outcome<Box<dyn Prepared>> {
                let (net, settings) = Machine::new(given, engine)?;
                prepare(net, settings)
            }

            pub fn new(given: Given, engine: Engine) -> Outcome<(Machine, Settings)> {
                let setup = Setup::new(given)?;
                let total = #outside + #activity_instances;
                check_size(total)?;
                #(check_size(#costs)?;)*
                let rep_nodes = tree::plant([#(#shapes),*], engine, total)?;
                let settings = Settings {
                    engine: tree::engine_in_use(engine, &rep_nodes, #draws_late),
                    parameters: setup.values.to_vec(),
                    constants: setup.constants()?,
                    population: #population,
                };
                let mut net = Machine {
                    core: Core::new(Clocks::new(#rules, #memo_width)),
                    marking: #marking,
                    rep_nodes,
                    setup,
                    connections: Default::default(),
                    stores: Default::default(),
                    timers: Default::default(),
                    stale: Flags::all(0),
                    rates: Default::default(),
                    conflict_set: Default::default(),
                    has_excused: false,
                };
                net.start()?;
                Ok((net, settings))
            }

            fn start(&mut self) -> Outcome {
                #initial
                tree::seal(&mut self.rep_nodes);
                self.connections = self.connect()?;
                self.timers = #timers;
                self.start_afresh()
            }
        }
    }

    /// `Net::go_back_to`. The setup and the connections never change.
    pub fn restart(&self) -> TokenStream {
        let places = self.layout.outside.iter().map(|&(place, _)| &self.place_names[place]);
        let timers = self.plan.clocked_rules().map(|(rule, _)| self.rule_name(rule));
        let stores = self.store_fields(&self.code()).into_iter().map(|(name, ..)| name);
        let own = quote!(core rep_nodes stale rates conflict_set has_excused).into_iter();
        let parts = (own.map(|field| quote!(#field)))
            .chain(places.map(|name| quote!(marking.#name)))
            .chain(stores.map(|name| quote!(stores.#name)))
            .chain(timers.map(|name| quote!(timers.#name)));
        let copies = parts.map(|part| quote!(self.#part.clone_from(&initial.#part);));
        quote!(#[inline(never)] fn go_back_to(&mut self, initial: &Self) { #(#copies)* })
    }

    fn is_in(space: &Space, rep_node: Option<RepNodeId>) -> bool {
        space.anchors.len() <= 1 && space.anchor().map(|anchor| anchor.rep_node) == rep_node
    }

    /// The sum of the sizes of `spaces`, each times its cost. Fixed sizes are added up here.
    fn weighted(
        &self,
        code: &Code,
        mut fixed: f64,
        spaces: impl Iterator<Item = (Space, f64)>,
    ) -> TokenStream {
        let mut open = Vec::new();
        for (space, cost) in spaces {
            match self.plan.fixed_len(&space.dense) {
                Some(len) => fixed += cost * len as f64,
                None => {
                    let len = self.real_len(code, &space.dense);
                    open.push(quote!(#cost * #len));
                }
            }
        }
        quote!(#fixed #(+ #open)*)
    }

    /// The cells for one sub-state of a replicate node, or for all that lies outside the replicate
    /// nodes.
    fn cost(&self, code: &Code, rep_node: Option<RepNodeId>) -> TokenStream {
        let places = self.plan.stored().map(|place| (self.plan.space_of(place), 1.0));
        let places = places.filter(|(space, _)| Self::is_in(space, rep_node));
        let nodes = self.schedule.nodes.iter().filter(|node| Self::is_in(&node.space, rep_node));
        let cost = |node: &Node| match node.subject {
            Subject::FactorGroup(_) => FACTOR_GROUP_COST,
            _ => INSTANCE_COST,
        };
        self.weighted(
            code,
            SUBSTATE_COST,
            places.chain(nodes.map(|node| (node.space.clone(), cost(node)))),
        )
    }

    fn clock_cost(&self, code: &Code, rep_node: Option<RepNodeId>) -> TokenStream {
        let spaces = self.plan.clocked_rules().map(|(rule, _)| self.space(rule));
        let spaces: Vec<_> = spaces.filter(|space| Self::is_in(space, rep_node)).collect();
        // Even without instances, a rule with clocks needs replicas that have an identity.
        let least = if spaces.is_empty() { 0.0 } else { 1.0 };
        self.weighted(
            code,
            least,
            spaces.into_iter().map(|space| (space.clone(), ACTIVITY_INSTANCE_COST)),
        )
    }

    fn shape(&self, code: &Code, id: RepNodeId) -> TokenStream {
        let rep_node = &self.plan.rep_nodes[id];
        let parent = optional(rep_node.parent.map(|parent| self.rep_node_index(parent)));
        let (fan, size) =
            (self.fan_dims(id).iter().map(|&dim| code.size(dim)), code.size(rep_node.dim));
        let subclasses = match self.model.dims[rep_node.dim].kind {
            DimKind::Colours { .. } => {
                let starts = code.subclass_starts(rep_node.dim);
                quote!(#starts.windows(2).map(|ends| ends[1] - ends[0]).collect())
            }
            _ => quote!(vec![#size]),
        };
        let width = self.width(code, &self.layout.rows[id]);
        let (substate_cost, clock_cost) =
            (self.cost(code, Some(id)), self.clock_cost(code, Some(id)));
        let (can_merge, can_mix) = (rep_node.obstacle.is_none(), rep_node.can_mix);
        quote!(Shape {
            parent: #parent,
            fan: 1_i64 #(.saturating_mul(#fan))*,
            size: #size,
            subclasses: #subclasses,
            width: i64::from(#width) as usize,
            substate_cost: #substate_cost,
            clock_cost: #clock_cost,
            can_merge: #can_merge,
            can_mix: #can_mix,
        })
    }

    /// For each activity, its replicas times the largest of its other binders.
    fn population(&self, code: &Code) -> TokenStream {
        let mut fixed = 0.0;
        let mut terms: Vec<(String, TokenStream, f64)> = Vec::new();
        for activity in &self.model.activities {
            let is_colour = |binder: &&Binder| {
                matches!(self.model.dims[binder.dim].kind, DimKind::Colours { .. })
            };
            let others: Vec<_> =
                activity.binders.iter().filter(|binder| !is_colour(binder)).copied().collect();
            let colours: Vec<_> = activity
                .binders
                .iter()
                .filter(is_colour)
                .map(|binder| code.size(binder.dim))
                .collect();
            if let Some(len) = self.plan.fixed_len(&others).filter(|_| colours.is_empty()) {
                fixed += len as f64;
                continue;
            }
            let others = self.real_len(code, &others);
            let term = quote!(#others * 1_f64 #(.max(#colours as f64))*);
            match terms.iter_mut().find(|(text, ..)| *text == term.to_string()) {
                Some((.., times)) => *times += 1.0,
                None => terms.push((term.to_string(), term, 1.0)),
            }
        }
        let terms = terms.iter().map(|(_, term, times)| quote!(#times * #term));
        quote!(#fixed #(+ #terms)*)
    }

    fn timers(&self) -> TokenStream {
        let code = self.code();
        let fields = self.plan.clocked_rules().map(|(rule, _)| {
            let (name, space) = (self.rule_name(rule), self.space(rule));
            let (rep_node, stride) = (self.rep_node_option(space), self.len(&code, &space.dense));
            quote!(#name: Timers::new(&mut self.core.clocks, #rep_node, #stride))
        });
        quote!(AllTimers { #(#fields),* })
    }

    fn initial_marking(&self) -> TokenStream {
        let is_zero = |value: &Expr| {
            ir::is_literal(value)
                && ir::bounds(self.model, value) == ir::Bounds { low: 0.0, high: 0.0 }
        };
        let values = self
            .plan
            .stored()
            .filter(|&id| !is_zero(&self.model.places[id].initial) || ir::is_level(self.model, id))
            .map(|id| {
                let (code, place) = (self.code(), &self.model.places[id]);
                let (mut value, store) =
                    (code.expr(&place.initial), self.store(&code, id, code.site(place.span)));
                if ir::is_level(self.model, id) {
                    value = code.checked(Check::Level, &[value, self.top(&code, id)], place.span);
                }
                self.each_of(&code, &place.axes, quote!({ let value = #value; #store }))
            });
        values.chain(self.model.init.iter().map(|arc| self.initial_tokens(arc))).collect()
    }

    fn initial_tokens(&self, arc: &Arc) -> TokenStream {
        let (code, id) = (self.code(), arc.cell.place);
        let tokens = ir::cell(self.model, id, arc.cell.index.clone(), arc.span);
        let value = code.expr(&ir::binary(BinaryOp::Add, tokens, arc.weight.clone()));
        let check = code.count(&arc.weight, Quantity::ArcWeight);
        let (axes, index) = (code.vars(&self.model.places[id].axes), code.indices(&arc.cell));
        let (store, filter) = (
            self.store(&code, id, code.site(arc.span)),
            arc.filter.iter().map(|filter| code.test(filter)),
        );
        let add = quote!(#(if #filter)* { #check; let value = #value; let (#(#axes,)*) = (#(#index,)*); #store });
        self.each_of(&code, &arc.over, add)
    }
}
