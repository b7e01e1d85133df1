//! Chooses the replicate nodes of the state tree (Sanders and Freire, 1993): all anonymous replicas,
//! and the colour classes that allow it.

use std::cmp::Reverse;

use super::{identity, rewrite_exprs};
use crate::model::{Binder, DimId, DimKind, ExprKind, Type};
use crate::plan::{Obstacle, Plan, Reason, RepNode, RepNodeId, Space, Storage, ir};

/// The most replicas and colours of replicate nodes that one activity may bind.
const MOST_ANCHORS: usize = 4;

pub fn choose_rep_nodes(plan: &mut Plan) {
    rewrite_exprs(plan, |model, expr| {
        if let Some(without) = identity::separate(model, expr) {
            *expr = without;
        }
    });
    let (mut replicas, mut classes) = (Vec::new(), Vec::new());
    for (id, dim) in plan.model.dims.iter_enumerated() {
        match &dim.kind {
            DimKind::Replicas { outer } => replicas.push((outer.len(), id)),
            DimKind::Colours { .. } => classes.push(id),
            DimKind::Index => {}
        }
    }
    replicas.sort();
    replicas.into_iter().for_each(|(_, dim)| add_rep_node(plan, dim));
    // The class that indexes the most places is most likely the population.
    let places = &plan.model.places;
    let uses =
        |class| places.iter().filter(|p| p.axes.iter().any(|axis| axis.dim == class)).count();
    classes.sort_by_cached_key(|&class| Reverse(uses(class)));
    for class in classes {
        match obstacle(plan, class) {
            Some(obstacle) => plan.unreplicated.push((class, obstacle)),
            None => add_rep_node(plan, class),
        }
    }
}

fn add_rep_node(plan: &mut Plan, id: DimId) {
    let dim = plan.model.dims[id].clone();
    let outer = if let DimKind::Replicas { outer } = dim.kind { outer } else { Vec::new() };
    let parent = outer.iter().rev().find_map(|&outer| plan.rep_node_of(outer));
    let axes = outer.iter().chain([&id]).map(|&axis| {
        let name = plan.model.dims[axis].name.clone();
        ir::new_binder(&mut plan.model, &name, axis)
    });
    let axes = axes.collect();
    let storage = Storage::Counts(RepNodeId::new(plan.rep_nodes.len()));
    let counts = plan.add_place(format!("{}.counts", dim.name), axes, Type::Int, storage, dim.span);
    plan.rep_nodes.push(RepNode { dim: id, parent, counts, obstacle: None, can_mix: true });
}

/// Why a class cannot join the replicate nodes that there are.
fn obstacle(plan: &mut Plan, class: DimId) -> Option<Obstacle> {
    let mut shift = None;
    ir::for_each_expr(plan, |expr| {
        if matches!(expr.kind, ExprKind::Shift(dim, ..) if dim == class) {
            shift = shift.or(Some(expr.span));
        }
    });
    if let Some(span) = shift {
        return Some(Obstacle { reason: Reason::Ordered, span });
    }
    let anchors = |binders: &[Binder]| {
        let own = binders.iter().filter(|binder| binder.dim == class).count();
        if own == 0 { 0 } else { own + Space::new(plan, binders).anchors.len() }
    };
    if let Some(place) = plan.model.places.iter().find(|place| anchors(&place.axes) > 1) {
        return Some(Obstacle { reason: Reason::Paired, span: place.span });
    }
    plan.rules.iter().find_map(|rule| {
        let reason = match anchors(&rule.binders) {
            2.. if rule.uses_clocks() => Reason::JointClocks,
            many if many > MOST_ANCHORS => Reason::ManyVariables,
            _ => return None,
        };
        Some(Obstacle { reason, span: rule.origin.span })
    })
}
