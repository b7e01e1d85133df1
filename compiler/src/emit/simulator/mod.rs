//! The simulator: a plan as `Machine`, which implements the runtime's `Net`.

mod access;
mod build;
mod choice;
mod clocks;
mod completions;
mod connections;
mod factor_groups;
mod fire;
mod fluid;
mod inspect;
mod joint;
mod lanes;
mod layout;
mod observe;

mod places;
mod refresh;
mod stepping;
mod stores;
mod weights;

use std::collections::HashMap;

use index_vec::IndexVec;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Options;
use super::code::{Code, Context, number, optional};
use super::names::{Namer, comment};
use crate::model::{DimId, Model, PlaceId};
use crate::plan::lanes::Lanes;
use crate::plan::{
    EntryId, Layout, Move, NodeId, Plan, RepNodeId, Rule, RuleId, Schedule, Space, Subject, ir,
};

/// `is_steppable` adds what a program needs to drive the net.
pub fn module(plan: &Plan, options: &Options, is_steppable: bool) -> TokenStream {
    let (mut schedule, context) = (Schedule::new(plan), Context::new(&plan.model));
    if let Some(number) = options.omitted_dependency {
        schedule.omit_link(number);
    }
    let emitter = Emitter::new(plan, &schedule, &context, options);
    let constants = emitter.constants();
    let (marking, accessors) = (emitter.marking(), emitter.accessors());
    let (connections, touches) = emitter.connections();
    let (stores, upkeep) = (emitter.stores(), emitter.upkeep());
    let (build, refreshes, rules) = (emitter.build(), emitter.refreshes(), emitter.rules());
    let (fluid, flowing) = emitter.fluid().unzip();
    let lanes = Lanes::new(plan).ok().map(|lanes| emitter.lanes(&lanes));
    let simd_batch = lanes.as_ref().map(|_| {
        quote!(
            const SIMD_BATCH: Option<fn(&mut [LaneRun], u64) -> SimdBatch> =
                Some(simd_batch::<Machine, _, _, _, _>);
        )
    });
    let phases = emitter.phases(lanes.is_some());
    let (choices, clocks) = (emitter.choices(lanes.is_some()), emitter.clock_interface());
    let (observers, rate_table) = (emitter.observers(), emitter.rate_table_type());
    let restart = emitter.restart();
    let proofs = options.audit.then(|| emitter.audit_proofs());
    let stepping = is_steppable.then(|| emitter.stepping());
    let functions = context.functions(&emitter);
    let setup = context.setup();
    let (rep_nodes, words) =
        (number(plan.rep_nodes.len()), number(schedule.nodes.len().div_ceil(64)));
    quote! {
        use ::modelc_runtime::engine::*;

        #constants
        #setup
        #marking
        #connections
        #stores

        #[derive(Clone)]
        pub struct Machine {
            setup: Setup,
            core: Core,
            marking: Marking,
            rep_nodes: [RepNode; #rep_nodes],
            connections: Connections,
            stores: Stores,
            timers: AllTimers,
            /// The nodes that must be brought up to date.
            stale: Flags<#words>,
            rates: #rate_table,
            conflict_set: ConflictSet,
            /// A fault was passed over because no replica was in its sub-state.
            has_excused: bool,
        }

        impl Machine {
            #rules
            #functions
            #accessors
            #touches
            #refreshes
            #upkeep
            #build
            #proofs
        }

        impl Net for Machine {
            #simd_batch
            #fluid

            #restart

            fn core(&self) -> &Core {
                &self.core
            }

            fn core_mut(&mut self) -> &mut Core {
                &mut self.core
            }

            fn rep_nodes(&self) -> &[RepNode] {
                &self.rep_nodes
            }

            #phases
            #choices
            #clocks
            #observers
        }

        #lanes
        #flowing
        #stepping
    }
}

struct Emitter<'a> {
    plan: &'a Plan,
    model: &'a Model,
    schedule: &'a Schedule,
    layout: Layout,
    moves: IndexVec<RuleId, Move>,
    context: &'a Context<'a>,
    options: &'a Options,
    place_names: IndexVec<PlaceId, Ident>,
    rep_node_names: IndexVec<RepNodeId, Ident>,
    node_names: IndexVec<NodeId, Ident>,
    nodes: HashMap<Subject, NodeId>,
}

impl<'a> Emitter<'a> {
    fn new(
        plan: &'a Plan,
        schedule: &'a Schedule,
        context: &'a Context,
        options: &'a Options,
    ) -> Self {
        let model = &plan.model;
        let mut places = Namer::default();
        // Replicate nodes and nodes name constants, which must differ in upper case too.
        let mut constants = Namer::default();
        let rep_node_names = plan
            .rep_nodes
            .iter()
            .map(|rep_node| constants.fresh(&model.dims[rep_node.dim].name.to_lowercase()));
        let rep_node_names = rep_node_names.collect();
        let first = |entry: EntryId| &plan.rules[schedule.entries[entry].rules[0]].name;
        let node_names = schedule.nodes.iter().map(|node| {
            let name = match node.subject {
                Subject::Derived(place) => &model.places[place].name,
                Subject::Rule(rule) => &plan.rules[rule].name,
                Subject::Entry(entry) => &format!("{} event", first(entry)),
                Subject::FactorGroup(entry) => &format!("{} groups", first(entry)),
                Subject::Observer(_) => "observer",
            };
            constants.fresh(&name.to_lowercase())
        });
        Emitter {
            node_names: node_names.collect(),
            place_names: model.places.iter().map(|place| places.fresh(&place.name)).collect(),
            nodes: schedule.nodes.iter_enumerated().map(|(id, node)| (node.subject, id)).collect(),
            rep_node_names,
            layout: plan.layout(),
            moves: plan.moves(),
            plan,
            model,
            schedule,
            context,
            options,
        }
    }

    fn code(&self) -> Code<'_> {
        self.context.code(self)
    }

    fn constants(&self) -> TokenStream {
        let list = |doc: &str, names: &[Ident]| {
            let (doc, names, values) =
                (comment(doc), names.iter().map(upper), (0..names.len()).map(number));
            (names.len() > 0).then(|| quote!(#doc #(const #names: usize = #values;)*))
        };
        let rep_nodes = list("The replicate nodes of the state tree.", &self.rep_node_names.raw);
        let nodes = list(
            "The nodes that are kept up to date, in the order in which they are.",
            &self.node_names.raw,
        );
        quote!(#rep_nodes #nodes)
    }

    fn rep_node_index(&self, rep_node: RepNodeId) -> Ident {
        upper(&self.rep_node_names[rep_node])
    }

    fn rep_node(&self, rep_node: RepNodeId) -> TokenStream {
        let index = self.rep_node_index(rep_node);
        quote!(self.rep_nodes[#index])
    }

    fn rep_node_over(&self, dim: DimId) -> Option<TokenStream> {
        Some(self.rep_node(self.plan.rep_node_of(dim)?))
    }

    fn anchor_node(&self, space: &Space) -> Option<TokenStream> {
        Some(self.rep_node(space.anchor()?.rep_node))
    }

    /// The same, as an `Option` in the generated code.
    fn rep_node_option(&self, space: &Space) -> TokenStream {
        optional(self.anchor_node(space).map(|rep_node| quote!(&#rep_node)))
    }

    fn space(&self, rule: RuleId) -> &Space {
        &self.node(Subject::Rule(rule)).space
    }

    fn rule_name(&self, rule: RuleId) -> &Ident {
        self.name(Subject::Rule(rule))
    }

    fn entry_name(&self, entry: EntryId) -> &Ident {
        self.name(Subject::Entry(entry))
    }

    fn name(&self, subject: Subject) -> &Ident {
        &self.node_names[self.nodes[&subject]]
    }

    /// The method of a rule that starts with `verb`.
    fn method(&self, verb: &str, rule: RuleId) -> Ident {
        format_ident!("{verb}_{}", self.rule_name(rule))
    }

    /// The method of a place that starts with `verb`.
    fn accessor(&self, verb: &str, place: PlaceId) -> Ident {
        format_ident!("{verb}_{}", self.place_names[place])
    }

    /// A statement that has a node brought up to date.
    fn flag(&self, subject: Subject) -> TokenStream {
        let node = upper(self.name(subject));
        quote!(self.stale.set(#node);)
    }

    fn describe(&self, rule: &Rule, what: &str) -> TokenStream {
        comment(&format!(
            "{what} `{}`, line {}.",
            rule.name,
            self.model.sources.site(rule.origin.span).line
        ))
    }

    /// A closure that names the rule's activity in a fault. The rule's binders must be in scope.
    fn blame(&self, code: &Code, rule: &Rule) -> TokenStream {
        let activity = code.operand(&rule.origin.activity);
        let named = quote!(fault.in_activity(ActivityIndex(#activity as u32)));
        let moved = rule.origin.lines.iter().filter(|(_, line)| !ir::is_literal(line));
        let moves = moved.map(|(from, to)| {
            let (file, line, to) = (number(from.file), number(from.line), code.expr(to));
            quote!((site(#file, #line), #to))
        });
        match moves.collect::<Vec<_>>().as_slice() {
            [] => quote!(|fault: Fault| #named),
            moves => quote!(|fault: Fault| checked::relocate(#named, &[#(#moves),*])),
        }
    }
}

fn upper(name: &Ident) -> Ident {
    format_ident!("{}", name.to_string().to_uppercase())
}

/// The attribute of a method that is `small`, or not. A `hot` one is inlined a degree more.
fn inline(small: bool, hot: bool) -> TokenStream {
    match (small, hot) {
        (true, true) => quote!(#[inline(always)]),
        (false, false) => quote!(#[inline(never)]),
        _ => quote!(#[inline]),
    }
}
