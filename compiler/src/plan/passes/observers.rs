//! Lowers rate rewards and conditions to observers.

use crate::model::Expr;
use crate::plan::{Observer, ObserverKind, Plan, ir};

pub fn add_observers(plan: &mut Plan) {
    let measures = &plan.model.measures;
    let mut kinds = vec![ObserverKind::Sample; measures.rewards.len()];
    for statistic in &measures.statistics {
        if let Some(reward) = statistic.variable.accumulated() {
            kinds[reward.index()] = ObserverKind::Rate;
        }
    }
    let observer = |kind, index: usize, value: &Expr| Observer {
        kind,
        binders: Vec::new(),
        index: ir::int(index as i64, value.span),
        value: value.clone(),
    };
    let rates = measures.rewards.iter().zip(kinds).enumerate();
    let rates = rates
        .filter_map(|(index, (reward, kind))| Some(observer(kind, index, reward.rate.as_ref()?)));
    let conditions = measures.conditions.iter().enumerate();
    let conditions = conditions.map(|(index, test)| observer(ObserverKind::Condition, index, test));
    let features = (measures.rewards.len()..).zip(&measures.features);
    let features = features.map(|(index, (_, value))| observer(ObserverKind::Sample, index, value));
    plan.observers.extend(rates.chain(conditions).chain(features));
}
