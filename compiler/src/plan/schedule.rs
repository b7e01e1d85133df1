//! What is kept up to date, in which order, and after which changes.
//!
//! These are the causal-connection tables of Sanders and Freire (1993), or the dependency graph of
//! Gibson and Bruck. Rules without clocks compete by Gillespie's direct method, in two levels:
//! an [`Entry`] is drawn by its total weight, and then one of its instances.

use std::hash::Hash;

use index_vec::IndexVec;
use modelc_runtime::engine::Stage;

use super::{
    Derived, Link, ObserverId, ObserverKind, Plan, RepNodeId, Rule, RuleId, Space, Storage, Wakes,
    ir,
};
use crate::model::{Binder, Expr, PlaceId};

index_vec::define_index_type! { pub struct NodeId = u32; }
index_vec::define_index_type! { pub struct EntryId = u32; }

/// Up to this many exponential entries are summed afresh for each event, and more kept in a tree.
pub const FLAT_RATE_TABLE: usize = 32;

#[derive(Clone, Debug)]
pub struct Schedule {
    /// In the order of their phases. Bringing one up to date disturbs only later ones.
    pub nodes: IndexVec<NodeId, Node>,
    pub entries: IndexVec<EntryId, Entry>,
    /// The entry of each rule that keeps no clocks.
    pub entry_of: IndexVec<RuleId, Option<EntryId>>,
    /// For each place, who reads it and where.
    pub links: IndexVec<PlaceId, Vec<Link>>,
}

/// Something that is computed from the marking and kept up to date, for each value of its binders.
#[derive(Clone, Debug)]
pub struct Node {
    pub subject: Subject,
    pub phase: Phase,
    pub binders: Vec<Binder>,
    pub space: Space,
    /// It keeps a list of its armed instances, for [`Wakes::Armed`].
    pub lists_armed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Derived(PlaceId),
    Rule(RuleId),
    /// The total weight of each common-factor group in an entry, times what its members share.
    FactorGroup(EntryId),
    /// The total weight of an entry with instances, times what they share.
    Entry(EntryId),
    Observer(ObserverId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    AfterEachStep,
    BeforeZeroTimeChoice,
    InStableMarking,
}

/// A row of the rate table or of the conflict set: one rule, or several that share a sampler.
#[derive(Clone, Debug)]
pub struct Entry {
    pub stage: Option<Stage>,
    /// Its position among the exponential entries, or among the zero-time ones.
    pub position: usize,
    pub store: Store,
    /// All its enabled instances have the same weight.
    pub is_even: bool,
    /// More than one only in a race. The first has the shared tests, shared factor and priority of all.
    pub rules: Vec<RuleId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    /// No sampler: the rule has one instance.
    None,
    WeightedSampler,
    /// Draws a sub-state of a replicate node, and then one of the rules that are enabled in it.
    Race(RepNodeId),
    /// Lists the enabled bindings of a rule with several anchors.
    Joint,
    FactorGroups,
}

/// Rules with equal keys can share a race, unless they have a shared factor.
pub fn race_key(rule: &Rule, space: &Space) -> Option<impl Hash + Eq + use<>> {
    let chance = rule
        .chance()
        .filter(|chance| chance.shared_tests.is_empty() && chance.factor_group.is_none())?;
    let [anchor] = space.anchors.as_slice() else { return None };
    let priority = ir::shape_of(chance.priority.clone(), &[], |_| 0);
    Some((anchor.rep_node, anchor.binder.subclass, chance.stage, priority))
}

impl Schedule {
    pub fn new(plan: &Plan) -> Schedule {
        let links = plan.model.places.iter().map(|_| Vec::new()).collect();
        let (entries, mut entry_of) =
            (entries(plan), index_vec::index_vec![None; plan.rules.len()]);
        for (id, entry) in entries.iter_enumerated() {
            entry.rules.iter().for_each(|&rule| entry_of[rule] = Some(id));
        }
        let mut schedule = Schedule { nodes: IndexVec::new(), entries, entry_of, links };
        for (place, storage) in plan.storage.iter_enumerated() {
            let (binders, expr) = match storage {
                Storage::Derived(Derived::Memo(expr)) => (&plan.model.places[place].axes[..], expr),
                Storage::Derived(Derived::Pointer(expr)) => (&[][..], expr),
                Storage::Derived(Derived::Fold { terms, body, .. }) => (&terms[..], body),
                Storage::Marking | Storage::Firings | Storage::Counts(_) => continue,
                Storage::Packed(_) | Storage::Within(..) => continue,
            };
            schedule.add(plan, Subject::Derived(place), Phase::AfterEachStep, binders, vec![expr]);
        }
        for phase in [Phase::BeforeZeroTimeChoice, Phase::InStableMarking] {
            for (id, entry) in schedule.entries.clone().iter_enumerated() {
                if entry.stage.is_some() == (phase == Phase::BeforeZeroTimeChoice) {
                    schedule.add_entry(plan, id, entry, phase);
                }
            }
        }
        for (id, rule) in plan.rules.iter_enumerated().filter(|(_, rule)| rule.clocked().is_some())
        {
            schedule.add(
                plan,
                Subject::Rule(id),
                Phase::InStableMarking,
                &rule.binders,
                rule.watched(),
            );
        }
        for (id, observer) in plan
            .observers
            .iter_enumerated()
            .filter(|(_, observer)| observer.kind != ObserverKind::Sample)
        {
            schedule.add(
                plan,
                Subject::Observer(id),
                Phase::InStableMarking,
                &observer.binders,
                vec![&observer.value],
            );
        }
        schedule
    }

    fn add_entry(&mut self, plan: &Plan, id: EntryId, entry: &Entry, phase: Phase) {
        let chance =
            plan.rules[entry.rules[0]].chance().expect("an entry holds rules without clocks");
        let shared: Vec<_> =
            chance.shared_tests.iter().chain(&chance.shared).chain(&chance.priority).collect();
        for &rule in &entry.rules {
            let mut watched = plan.rules[rule].watched();
            if entry.store == Store::None {
                watched.extend(&shared);
            }
            self.add(plan, Subject::Rule(rule), phase, &plan.rules[rule].binders, watched);
        }
        if let Some(factor_group) = &chance.factor_group {
            self.add(
                plan,
                Subject::FactorGroup(id),
                phase,
                &factor_group.binders,
                factor_group.watched(),
            );
        }
        if entry.store != Store::None {
            self.add(plan, Subject::Entry(id), phase, &[], shared);
        }
    }

    fn add(
        &mut self,
        plan: &Plan,
        subject: Subject,
        phase: Phase,
        binders: &[Binder],
        watched: Vec<&Expr>,
    ) {
        let (binders, space) = (binders.to_vec(), Space::new(plan, binders));
        let id = self.nodes.push(Node { subject, phase, binders, space, lists_armed: false });
        for link in Link::all(plan, id, &self.nodes[id], watched) {
            self.nodes[id].lists_armed |= matches!(link.wakes, Wakes::Armed);
            self.links[link.place].push(link);
        }
    }

    pub fn entry_count(&self, zero_time: bool) -> usize {
        self.entries.iter().filter(|entry| entry.stage.is_some() == zero_time).count()
    }

    pub fn has_rate_tree(&self) -> bool {
        self.entry_count(false) > FLAT_RATE_TABLE
    }

    /// Breaks the schedule, by leaving out the link with this number.
    pub fn omit_link(&mut self, number: usize) {
        let mut numbers = 0..;
        self.links.iter_mut().for_each(|links| links.retain(|_| numbers.next() != Some(number)));
    }
}

fn entries(plan: &Plan) -> IndexVec<EntryId, Entry> {
    let mut entries: IndexVec<EntryId, Entry> = IndexVec::new();
    let (mut races, mut positions) = (std::collections::HashMap::new(), [0, 0]);
    for (id, rule) in plan.rules.iter_enumerated() {
        let Some(chance) = rule.chance() else { continue };
        let space = Space::new(plan, &rule.binders);
        if let Some(key) = race_key(rule, &space).filter(|_| chance.shared.is_none()) {
            let race = *races.entry(key).or_insert(entries.next_idx());
            if let Some(entry) = entries.get_mut(race) {
                entry.rules.push(id);
                entry.is_even = false;
                continue;
            }
        }
        let store = match space.anchors.as_slice() {
            _ if chance.factor_group.is_some() => Store::FactorGroups,
            [] if space.dense.is_empty() => Store::None,
            [] => Store::WeightedSampler,
            [anchor] => Store::Race(anchor.rep_node),
            _ => Store::Joint,
        };
        let position = &mut positions[usize::from(chance.stage.is_some())];
        let (stage, is_even) = (chance.stage, chance.weight.is_none() && chance.copies.is_empty());
        entries.push(Entry { stage, position: *position, store, is_even, rules: vec![id] });
        *position += 1;
    }
    entries
}
