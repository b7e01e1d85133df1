//! GreatSPN drops the clock of a transition that a vanishing marking disables. A `.san` clock sees
//! only stable markings, so the transitions that can cause this must be found and made to say so.

use std::collections::BTreeSet;

use super::degree::Structure;
use crate::import::expr::Expr;
use crate::import::net::{
    ArcKind, ImportedNet, PlaceId, Servers, Timing, Transition, TransitionId,
};

type Transitions = BTreeSet<TransitionId>;

/// Each general transition that is at risk, with those that put it so.
pub fn resets(structure: &Structure) -> Vec<(TransitionId, Vec<TransitionId>)> {
    let transitions = &structure.net.transitions;
    let mut wakes = vec![Vec::new(); transitions.len()];
    for (id, transition) in transitions.iter_enumerated().filter(|(_, t)| t.is_immediate()) {
        wakes[id.index()].extend(influences(structure, transition, true));
    }
    let general =
        transitions.iter_enumerated().filter(|(_, t)| matches!(t.timing, Timing::General(_)));
    let at_risk = general.map(|(id, transition)| {
        let mut waking: Vec<_> = influences(structure, transition, true).into_iter().collect();
        waking.retain(|&other| transitions[other].is_immediate());
        let has_waking = !waking.is_empty();
        // A timed transition counts only if the immediate firings that it sets off can enable.
        let mut sets_off = Transitions::new();
        while let Some(immediate) = waking.pop() {
            waking.extend(
                wakes[immediate.index()].iter().filter(|&&earlier| sets_off.insert(earlier)),
            );
        }
        let disabling = influences(structure, transition, false).into_iter().filter(|&other| {
            other != id
                && (sets_off.contains(&other) || (has_waking && transitions[other].is_immediate()))
        });
        (id, disabling.collect::<Vec<_>>())
    });
    at_risk.filter(|(_, disabling)| !disabling.is_empty()).collect()
}

pub fn apply(net: &mut ImportedNet, resets: Vec<(TransitionId, Vec<TransitionId>)>) {
    for (id, disabling) in resets {
        let transition = &net.transitions[id];
        let is_plain = transition.arcs.iter().all(|arc| net.places[arc.place].domain.is_empty());
        if is_plain && transition.variables().is_empty() && transition.servers == Servers::One {
            net.transitions[id].reset_by = disabling;
        } else {
            net.warnings.push(transition.origin.problem(
                "if it is ever disabled and enabled again with no time passing, it keeps its clock, \
                 where GreatSPN draws a new one",
            ));
        }
    }
}

/// The transitions whose firing can enable `target`, or can disable it.
fn influences(structure: &Structure, target: &Transition, enabling: bool) -> Transitions {
    let changing = |place: PlaceId, raising: bool| {
        let candidates = if raising { &structure.fillers[place] } else { &structure.takers[place] };
        let moves =
            move |id: &TransitionId| may_move(&structure.net.transitions[*id], place, raising);
        candidates.iter().copied().filter(moves)
    };
    let mut found = Transitions::new();
    let mut read = vec![&target.guard];
    for arc in target.arcs.iter().filter(|arc| arc.kind != ArcKind::Output) {
        found.extend(changing(arc.place, enabling == (arc.kind == ArcKind::Input)));
        read.extend(arc.bag.weights());
    }
    for expr in read {
        expr.visit(&mut |expr| {
            if let Expr::Tokens(place, _) = expr {
                found.extend(changing(*place, true).chain(changing(*place, false)));
            }
        });
    }
    found
}

/// Whether a transition with an arc of that direction does more than put back what it takes.
fn may_move(transition: &Transition, place: PlaceId, raising: bool) -> bool {
    let terms = |kind| -> Vec<_> {
        transition.arcs(kind).filter(|arc| arc.place == place).flat_map(|arc| &arc.bag.0).collect()
    };
    let (taken, given) = (terms(ArcKind::Input), terms(ArcKind::Output));
    match (&taken[..], &given[..]) {
        ([taken], [given]) if taken.tuple == given.tuple => match (&taken.weight, &given.weight) {
            (Expr::Int(taken), Expr::Int(given)) => taken != given && (given > taken) == raising,
            (taken, given) => taken != given,
        },
        _ => taken != given,
    }
}
