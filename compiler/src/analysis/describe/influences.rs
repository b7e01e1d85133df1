//! The dependency graph of places, steps and measures: an edge leads from each to what it can affect.

use std::collections::BTreeSet;

use modelc_runtime::interface::spec::{
    ConditionIndex, Influences, Node, PlaceIndex, RewardIndex, Spec,
};

use crate::analysis::access::Reach;
use crate::model::{ActivityId, Effect, ExprKind, Model, Occurrence, PlaceId, Uses};

struct Graph<'a> {
    model: &'a Model,
    spec: &'a Spec,
    targets: Vec<BTreeSet<u32>>,
}

pub fn influences(model: &Model, spec: &Spec) -> Influences {
    let mut graph = Graph { model, spec, targets: vec![BTreeSet::new(); spec.node_count()] };
    for (node, uses) in readers(model, spec) {
        graph.add_reads(node, &uses);
    }
    model.activities.indices().for_each(|activity| graph.add_writes(activity));
    for (reward, index) in model.measures.rewards.iter().zip((0..).map(RewardIndex)) {
        for impulse in &reward.impulses {
            graph.add_impulse(impulse.source, Node::Reward(index));
        }
    }
    let ends = graph.targets.iter().scan(0, |end, targets| {
        *end += targets.len() as u32;
        Some(*end)
    });
    Influences {
        ends: ends.collect::<Vec<_>>().leak(),
        targets: graph.targets.into_iter().flatten().collect::<Vec<_>>().leak(),
    }
}

/// Each activity, reward and condition, with what it evaluates.
pub fn readers<'a>(model: &'a Model, spec: &Spec) -> impl Iterator<Item = (Node, Uses<'a>)> {
    let activities = (model.activities.iter_enumerated())
        .map(|(id, activity)| (step(spec, id, None), activity.uses()));
    let rewards = model.measures.rewards.iter().zip(0..).map(|(reward, index)| {
        let amounts = reward.impulses.iter().map(|impulse| &impulse.amount);
        let exprs = reward.rate.iter().chain(amounts).collect();
        (Node::Reward(RewardIndex(index)), Uses { exprs, ..Uses::default() })
    });
    let conditions = model.measures.conditions.iter().zip(0..).map(|(test, index)| {
        (Node::Condition(ConditionIndex(index)), Uses { exprs: vec![test], ..Uses::default() })
    });
    activities.chain(rewards).chain(conditions)
}

fn step(spec: &Spec, activity: ActivityId, case: Option<u32>) -> Node {
    Node::Step(spec.activities[activity.index()].step(case))
}

fn place(place: PlaceId) -> Node {
    Node::Place(PlaceIndex(place.raw()))
}

impl Graph<'_> {
    fn add(&mut self, from: Node, to: Node) {
        self.targets[self.spec.number(from)].insert(self.spec.number(to) as u32);
    }

    fn add_reads(&mut self, reader: Node, uses: &Uses) {
        let mut reach = Reach::default();
        uses.exprs.iter().for_each(|expr| reach.add_expr(self.model, expr));
        uses.code.iter().for_each(|stmt| reach.add_stmt(self.model, stmt));
        let inputs = uses.inputs.iter().map(|arc| arc.cell.place);
        reach.reads().chain(inputs).for_each(|read| self.add(place(read), reader));
        for expr in &reach.exprs {
            if let ExprKind::Active(activity, _) = expr.kind {
                self.add(step(self.spec, activity, None), reader);
            }
        }
    }

    fn add_writes(&mut self, id: ActivityId) {
        let activity = &self.model.activities[id];
        let inputs = activity.inputs().map(|arc| arc.cell.place);
        let levels = activity.flows.iter().map(|flow| flow.cell.place);
        for target in inputs.chain(levels).chain(self.written(activity.all_effects())) {
            self.add(step(self.spec, id, None), place(target));
        }
        // Choosing one case also keeps the others from writing, so each affects what any writes.
        let by_cases = self.written(activity.cases.iter().flat_map(|case| &case.effects));
        for case in 0..activity.cases.len() as u32 {
            for &target in &by_cases {
                self.add(step(self.spec, id, Some(case)), place(target));
            }
        }
    }

    fn written<'e>(&self, effects: impl Iterator<Item = &'e Effect>) -> BTreeSet<PlaceId> {
        let targets = effects.flat_map(|effect| match effect {
            Effect::Output(arc) => vec![arc.cell.place],
            Effect::Flush(cell, _) => vec![cell.place],
            Effect::Code(body) => Reach::of_body(self.model, body).writes().collect(),
        });
        targets.collect()
    }

    fn add_impulse(&mut self, source: Occurrence, reward: Node) {
        match source {
            Occurrence::Entered(entered) => self.add(place(entered), reward),
            Occurrence::Started(id) | Occurrence::Interrupted(id) => {
                self.add(step(self.spec, id, None), reward)
            }
            Occurrence::Fired(id, case) => {
                self.add(step(self.spec, id, None), reward);
                self.add(step(self.spec, id, case), reward);
            }
        }
    }
}
