//! What is kept up to date, in which order, and after which changes: the causal-connection tables.

use std::hash::Hash;

use index_vec::IndexVec;
use modelc_runtime::engine::Stage;

use super::{
    Derived, ObserverId, ObserverKind, Plan, Read, RepNodeId, Rule, RuleId, Space, Storage, ir,
    reads_of,
};
use crate::model::{Binder, Expr, PlaceId};

index_vec::define_index_type! { pub struct NodeId = u32; }
index_vec::define_index_type! { pub struct EntryId = u32; }

#[derive(Clone, Debug)]
pub struct Schedule {
    /// In the order of their phases. Bringing one up to date disturbs only later ones.
    pub nodes: IndexVec<NodeId, Node>,
    pub entries: IndexVec<EntryId, Entry>,
    /// The entry of each rule that keeps no clocks.
    pub entry_of: IndexVec<RuleId, Option<EntryId>>,
    /// For each place, who reads it and where.
    pub readers: IndexVec<PlaceId, Vec<(NodeId, Read)>>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub subject: Subject,
    pub phase: Phase,
    pub binders: Vec<Binder>,
    pub space: Space,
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

/// One competitor in the first level of a choice.
#[derive(Clone, Debug)]
pub struct Entry {
    pub stage: Option<Stage>,
    /// Its position among the exponential entries, or among the zero-time ones.
    pub position: usize,
    pub store: Store,
    /// More than one only in a race. The first has the shared tests, shared factor and priority of all.
    pub rules: Vec<RuleId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Store {
    /// The rule has one instance.
    None,
    WeightedSampler,
    Race(RepNodeId),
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
        let readers = plan.model.places.iter().map(|_| Vec::new()).collect();
        let (entries, mut entry_of) =
            (entries(plan), index_vec::index_vec![None; plan.rules.len()]);
        for (id, entry) in entries.iter_enumerated() {
            entry.rules.iter().for_each(|&rule| entry_of[rule] = Some(id));
        }
        let mut schedule = Schedule { nodes: IndexVec::new(), entries, entry_of, readers };
        for (place, storage) in plan.storage.iter_enumerated() {
            let (binders, expr) = match storage {
                Storage::Derived(Derived::Memo(expr)) => (&plan.model.places[place].axes[..], expr),
                Storage::Derived(Derived::Pointer(expr)) => (&[][..], expr),
                Storage::Derived(Derived::Fold { terms, body, .. }) => (&terms[..], body),
                _ => continue,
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
        let node =
            Node { subject, phase, binders: binders.to_vec(), space: Space::new(plan, binders) };
        let id = self.nodes.push(node);
        let vars: Vec<_> = binders.iter().map(|binder| binder.var).collect();
        for read in reads_of(plan, &vars, watched) {
            self.readers[read.place].push((id, read));
        }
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
        entries.push(Entry { stage: chance.stage, position: *position, store, rules: vec![id] });
        *position += 1;
    }
    entries
}
