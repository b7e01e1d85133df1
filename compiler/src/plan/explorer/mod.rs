//! The plan of the solvers' next-state generator: the simulator's rules, before any optimisation.

mod clocks;
pub mod search;
mod thresholds;

use std::collections::BTreeSet;

pub use thresholds::Shadows;

use super::{Act, Plan, ir};
use crate::model::{DimId, DimKind, ExprKind, Model, Timing};

pub struct Explorer {
    pub plan: Plan,
    /// The work to do in each stable marking.
    pub settle: Vec<Act>,
    pub shadows: Shadows,
}

impl Explorer {
    pub fn new(model: &Model) -> Explorer {
        let mut model = model.clone();
        // An activity that never completes needs a rule all the same, for its flows.
        for activity in &mut model.activities {
            if matches!(activity.timing, Timing::Never) {
                activity.timing = Timing::Exponential(ir::real(0.0, activity.span));
            }
        }
        let mut plan = Plan::literal(&model, Default::default());
        Explorer { settle: clocks::count(&mut plan), shadows: thresholds::expose(&mut plan), plan }
    }
}

/// The dimensions whose order can matter after all: a fold with side effects runs over them, or an
/// activity binds inner replicas without a clear owner.
pub fn ordered_dims(plan: &Plan) -> BTreeSet<DimId> {
    let (model, mut ordered) = (&plan.model, BTreeSet::new());
    for rule in &plan.rules {
        for gate in rule.after.iter().flat_map(Act::gates) {
            for expr in ir::Reach::of_body(model, gate).exprs {
                if let ExprKind::Fold(fold) = &expr.kind
                    && ir::writes_state(model, &fold.body)
                {
                    ordered.insert(fold.binder.dim);
                }
            }
        }
        for (position, binder) in rule.binders.iter().enumerate() {
            let DimKind::Replicas { outer } = &model.dims[binder.dim].kind else { continue };
            let uses =
                |dim: &DimId| rule.binders[..position].iter().filter(|b| b.dim == *dim).count();
            if outer.iter().any(|dim| uses(dim) != 1) {
                ordered.extend(outer.iter().chain([&binder.dim]));
            }
        }
    }
    ordered
}
