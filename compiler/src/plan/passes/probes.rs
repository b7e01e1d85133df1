//! Rewards and conditions into probes.

use modelc_runtime::interface::spec::Variable;

use crate::model::Expr;
use crate::plan::{Plan, Probe, ProbeKind, ir};

pub fn add_probes(plan: &mut Plan) {
    let measures = &plan.model.measures;
    let mut kinds = vec![ProbeKind::Sample; measures.rewards.len()];
    for statistic in &measures.statistics {
        if let Variable::Steady(reward)
        | Variable::Total(_, reward)
        | Variable::Average(_, reward) = statistic.variable
        {
            kinds[reward.index()] = ProbeKind::Rate;
        }
    }
    let probe = |kind, index: usize, value: &Expr| Probe {
        kind,
        binders: Vec::new(),
        index: ir::int(index as i64, value.span),
        value: value.clone(),
    };
    let rates = measures.rewards.iter().zip(kinds).enumerate();
    let rates =
        rates.filter_map(|(index, (reward, kind))| Some(probe(kind, index, reward.rate.as_ref()?)));
    let conditions = measures.conditions.iter().enumerate();
    plan.probes.extend(
        rates.chain(conditions.map(|(index, test)| probe(ProbeKind::Condition, index, test))),
    );
}
