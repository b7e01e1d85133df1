//! From what a model means to how it is simulated. Every decision is made here, as data.
//!
//! Activities become [`Rule`]s, the event types of the simulator. The passes then rewrite the rules
//! so that an event costs as little as it can, and [`Schedule`] says what must be looked at again
//! after each change. [`Layout`] places the marking, [`Move`] says how a step changes the state
//! tree, and [`lanes`] whether runs can share SIMD registers. No pass can fail: where one does not
//! apply, it leaves a slower, correct plan.

mod explain;
#[cfg(feature = "cli")]
pub mod explorer;
mod harmless;
pub mod ir;
pub mod lanes;
mod layout;
mod links;
mod moves;
mod passes;
mod reads;
mod rule;
mod schedule;

mod space;

use index_vec::IndexVec;
pub use layout::{FIRST_FREE_WORD, Home, Layout};
pub use links::{Link, Pattern, Wakes};
use modelc_runtime::interface::spec::RewardIndex;
pub use moves::{Move, Replica, Shortcut, Split};
pub use reads::{Read, reads_of};
pub use rule::*;
pub use schedule::*;
pub use space::{Anchor, Space, owner_of};

use crate::model::source::Span;
use crate::model::{
    ActivityId, Binder, Cell, DimId, Expr, FoldOp, Model, Occurrence, PartId, Place, PlaceId,
    PlaceKind, Type,
};

index_vec::define_index_type! { pub struct RuleId = u32; }
index_vec::define_index_type! { pub struct RepNodeId = u32; }
index_vec::define_index_type! { pub struct ObserverId = u32; }

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Leave a binder open until the activity completes, where that is exact: the `extended` engine.
    pub draws_late: bool,
    /// Give a clock to each exponential activity outside the state tree, for a program to read.
    pub shows_clocks: bool,
    /// Observe the features that splitting reads.
    pub has_features: bool,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// With the places, variables, tables and functions that the passes add.
    pub model: Model,
    pub storage: IndexVec<PlaceId, Storage>,
    /// The rules of one activity are consecutive.
    pub rules: IndexVec<RuleId, Rule>,
    pub observers: IndexVec<ObserverId, Observer>,
    pub motions: Vec<Motion>,
    pub rep_nodes: IndexVec<RepNodeId, RepNode>,
    /// Why a colour class is not a replicate node.
    pub unreplicated: Vec<(DimId, Obstacle)>,
    /// Some binder is left open until its activity completes.
    pub draws_late: bool,
}

#[derive(Clone, Debug)]
pub enum Storage {
    /// A place of the model.
    Marking,
    /// State that the model does not name, such as the firings in progress of a `take` activity.
    Firings,
    /// Many places, one for each value of the last index.
    Packed(Vec<PlaceId>),
    /// Moved to this position of a packed place.
    Within(PlaceId, u32),
    /// Worked out from other places, and kept up to date. It reads only earlier derived places.
    Derived(Derived),
    /// Holds nothing. It stands for the counts of a replicate node's sub-states, which a fold reads.
    Counts(RepNodeId),
}

#[derive(Clone, Debug)]
pub enum Derived {
    Memo(Expr),
    /// An array of truth values, of which only the one at this index holds. When the index changes,
    /// just two cells do.
    Pointer(Expr),
    /// `terms` holds the place's axes and `binder`, in the order that a [`Space`] needs. Only a sum
    /// has axes.
    Fold {
        op: FoldOp,
        binder: Binder,
        terms: Vec<Binder>,
        body: Expr,
    },
}

/// Replicas, or the colours of a class, that live in the state tree.
#[derive(Clone, Debug)]
pub struct RepNode {
    pub dim: DimId,
    pub parent: Option<RepNodeId>,
    pub counts: PlaceId,
    /// Why equal replicas cannot share a sub-state.
    pub obstacle: Option<Obstacle>,
    /// Colours of different subclasses can share one.
    pub can_mix: bool,
}

/// What keeps replicas or colours apart, and where the model does it.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub reason: Reason,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Ordered,
    /// A place is indexed by it and by something else that is counted.
    Paired,
    /// An activity with clocks binds it and something else that is counted.
    JointClocks,
    ManyVariables,
    Compared,
    Broadcast,
    TotalInGate,
    Fluid,
}

/// A rate reward or a condition. The reward accumulator is given its value in each stable marking
/// where that may have changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Observer {
    pub kind: ObserverKind,
    /// Empty, or the one that runs over observers of the same shape.
    pub binders: Vec<Binder>,
    /// The index of the reward or condition.
    pub index: Expr,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ObserverKind {
    /// A rate that is earned over time.
    Rate,
    /// A rate that is only asked for at given times.
    Sample,
    Condition,
}

/// Something that is worked out again and again as fluid levels move: `value` counts `copies` times
/// for each value of `binders`, and is looked at only where it counts at all.
#[derive(Clone, Debug)]
pub struct Motion {
    /// Absent for a measure.
    pub activity: Option<ActivityId>,
    pub binders: Vec<Binder>,
    pub copies: Expr,
    pub value: Expr,
    pub sink: Sink,
}

#[derive(Clone, Debug)]
pub enum Sink {
    /// Only the thresholds in it matter.
    Nothing,
    Flow {
        cell: Cell,
        fills: bool,
    },
    /// An exponential rate that varies.
    Hazard,
    Observer {
        kind: ObserverKind,
        index: u32,
        is_integrated: bool,
    },
}

impl Plan {
    /// The rules as the model gives them, one step each, before any optimisation.
    pub fn literal(model: &Model, options: Options) -> Plan {
        let mut plan = Plan {
            model: model.clone(),
            storage: model.places.iter().map(|_| Storage::Marking).collect(),
            rules: IndexVec::new(),
            observers: IndexVec::new(),
            motions: Vec::new(),
            rep_nodes: IndexVec::new(),
            unreplicated: Vec::new(),
            draws_late: false,
        };
        if !options.has_features {
            plan.model.measures.features.clear();
        }
        passes::lower(&mut plan, options);
        passes::inline(&mut plan);
        plan
    }

    /// The same, with the bindings of a small net written out.
    pub fn lowered(model: &Model, options: Options) -> Plan {
        let mut plan = Plan::literal(model, options);
        passes::unroll(&mut plan);
        plan
    }

    pub fn new(model: &Model, options: Options) -> Plan {
        let mut plan = Plan::lowered(model, options);
        passes::choose_rep_nodes(&mut plan);
        if options.draws_late {
            passes::draw_late(&mut plan);
        }
        passes::split_by_symmetry(&mut plan);
        passes::reroll(&mut plan);
        passes::factor(&mut plan);
        passes::hoist(&mut plan);
        passes::find_obstacles(&mut plan);
        passes::form_factor_groups(&mut plan);
        plan
    }

    /// The plan of the `auto` engine.
    pub fn best(model: &Model) -> Plan {
        Plan::new(model, Options { draws_late: true, ..Options::default() })
    }

    pub fn rep_node_of(&self, dim: DimId) -> Option<RepNodeId> {
        self.rep_nodes.position(|rep_node| rep_node.dim == dim)
    }

    pub fn clocked_rules(&self) -> impl Iterator<Item = (RuleId, &Clocked)> {
        self.rules.iter_enumerated().filter_map(|(id, rule)| Some((id, rule.clocked()?)))
    }

    /// The first rule whose clocks belong to the replicas of a replicate node.
    fn clocked_rule_in(&self, rep_node: RepNodeId) -> Option<&Rule> {
        let is_in_rep_node = |rule: &Rule| {
            Space::new(self, &rule.binders).anchors.iter().any(|anchor| anchor.rep_node == rep_node)
        };
        self.rules.iter().find(|rule| rule.clocked().is_some() && is_in_rep_node(rule))
    }

    /// A hidden count for each value of `binders`.
    fn add_counter(&mut self, name: String, binders: &[Binder], span: Span) -> PlaceId {
        let axes = binders.iter().map(|&binder| Binder { subclass: None, ..binder }).collect();
        let place = self.add_place(name, axes, Type::Int, Storage::Firings, span);
        self.model.places[place].kind = PlaceKind::Tokens;
        place
    }

    /// The impulses that a token earns by entering `place`.
    pub fn entry_rewards(&self, place: PlaceId) -> Vec<(RewardIndex, &Expr)> {
        let rewards = self.model.measures.rewards.iter().zip((0..).map(RewardIndex));
        let impulses = rewards.flat_map(|(r, index)| r.impulses.iter().map(move |i| (index, i)));
        let entered = Occurrence::Entered(place);
        impulses.filter(|(_, i)| i.source == entered).map(|(index, i)| (index, &i.amount)).collect()
    }

    /// A place that the model's text does not have.
    pub(crate) fn add_place(
        &mut self,
        name: String,
        axes: Vec<Binder>,
        ty: Type,
        storage: Storage,
        span: Span,
    ) -> PlaceId {
        self.storage.push(storage);
        self.model.places.push(Place {
            name,
            doc: String::new(),
            part: PartId::new(0),
            kind: PlaceKind::Variable(ty),
            axes,
            initial: ir::zero(ty, span),
            span,
        })
    }
}
