//! Why a model cannot be solved numerically, as far as its text shows.

use modelc_runtime::solve::{self, SUGGESTION};

use crate::front::diagnostic::Diagnostic;
use crate::model::source::Span;
use crate::model::{Activity, Arc, Memory, Model, Occurrence, PlaceKind, Timing};
use crate::plan::ir;

/// The most obstacles that are worth reading.
const SHOWN: usize = 3;

/// Those in the activities and places. The measures' are left to [`measure_obstacles`].
pub fn obstacles(model: &Model) -> Vec<Diagnostic> {
    let has_fluid = has_fluid(model);
    let impulses = || model.measures.rewards.iter().flat_map(|reward| &reward.impulses);
    let mut found = Vec::new();
    for (id, activity) in model.activities.iter_enumerated() {
        let counts_starts = activity.firing.is_none()
            && matches!(activity.timing, Timing::Exponential(_))
            && impulses().any(|impulse| impulse.source == Occurrence::Started(id));
        let restarts = activity.restart.is_some();
        let why = if matches!(activity.timing, Timing::General(..)) {
            "its delay is not exponential"
        } else if gives_back_varying_tokens(model, activity) {
            "an interrupt must give back what its arcs took, and they depend on the marking"
        } else if counts_starts && has_fluid {
            "the fluid solver does not count its starts"
        } else if counts_starts
            && (!activity.remembered.is_empty() || restarts && activity.memory == Memory::Age)
        {
            "its starts earn a reward, and depend on the past of each clock"
        } else {
            continue;
        };
        found
            .push((activity.span, format!("activity `{}` cannot be solved: {why}", activity.name)));
    }
    for place in &model.places {
        if matches!(place.kind, PlaceKind::Fluid { max: None }) {
            let why = "the fluid solver assumes a bound on each level";
            found.push((
                place.span,
                format!("the fluid place `{}` has no `max`: {why}", place.name),
            ));
        }
    }
    refusals(found)
}

pub fn measure_obstacles(model: &Model) -> Vec<Diagnostic> {
    let has_fluid = has_fluid(model);
    let found = model.measures.list.iter().filter_map(|measure| {
        let statistics = &model.measures.statistics;
        Some((
            measure.span,
            solve::obstacle(&measure.name, &measure.formula, statistics, has_fluid)?,
        ))
    });
    refusals(found.collect())
}

fn refusals(found: Vec<(Span, String)>) -> Vec<Diagnostic> {
    let refusal = |(span, text)| Diagnostic::error(span, text).help(SUGGESTION);
    found.into_iter().take(SHOWN).map(refusal).collect()
}

fn has_fluid(model: &Model) -> bool {
    model.places.iter().any(|place| matches!(place.kind, PlaceKind::Fluid { .. }))
}

fn gives_back_varying_tokens(model: &Model, activity: &Activity) -> bool {
    activity.firing.as_ref().is_some_and(|firing| firing.interrupt.is_some())
        && activity.inputs().flat_map(Arc::parts).any(|part| ir::reads_state(model, part))
}
