//! The expressions and the code that each activity, reward and condition evaluates.

use modelc_runtime::interface::spec::{ConditionIndex, Node, RewardIndex, Spec};

use super::influences::step;
use crate::model::{Activity, Arc, Effect, Expr, Guard, Model, Servers, Stmt, Timing};

#[derive(Default)]
pub struct Uses<'a> {
    pub exprs: Vec<&'a Expr>,
    pub code: Vec<&'a Stmt>,
    pub inputs: Vec<&'a Arc>,
}

impl<'a> Uses<'a> {
    pub fn of_each(model: &'a Model, spec: &Spec) -> impl Iterator<Item = (Node, Uses<'a>)> {
        let activities = (model.activities.iter_enumerated())
            .map(|(id, activity)| (step(spec, id, None), Uses::of_activity(activity)));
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

    fn of_activity(activity: &'a Activity) -> Uses<'a> {
        let mut uses = Uses { inputs: activity.inputs().collect(), ..Uses::default() };
        match &activity.timing {
            Timing::Instant | Timing::Never => {}
            Timing::Exponential(rate) => uses.exprs.push(rate),
            Timing::General(_, arguments) => uses.exprs.extend(arguments),
        }
        for guard in &activity.guards {
            match guard {
                Guard::Input(arc) => uses.add_arc(arc),
                Guard::When(test) => uses.exprs.push(test),
            }
        }
        for effect in activity.all_effects() {
            match effect {
                Effect::Output(arc) => uses.add_arc(arc),
                Effect::Code(body) => uses.code.extend(body),
                Effect::Flush(cell, _) => uses.exprs.extend(&cell.index),
            }
        }
        if let Servers::UpTo(limit) = &activity.servers {
            uses.exprs.push(limit);
        }
        let Activity { weight, priority, restart, remembered, firing, cases, flows, .. } = activity;
        uses.exprs.extend(weight.iter().chain(priority).chain(restart).chain(remembered));
        uses.exprs.extend(firing.iter().flat_map(|firing| &firing.interrupt));
        uses.exprs.extend(cases.iter().flat_map(|case| &case.probability));
        uses.exprs.extend(flows.iter().flat_map(|flow| flow.cell.index.iter().chain([&flow.rate])));
        uses
    }

    fn add_arc(&mut self, arc: &'a Arc) {
        self.exprs.extend(arc.cell.index.iter().chain(&arc.filter).chain([&arc.weight]));
    }
}
