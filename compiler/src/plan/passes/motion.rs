//! The continuous part of a fluid net: the flows, and whatever else reads a level as it moves.

use modelc_runtime::interface::fault::Quantity;

use crate::model::{ActivityId, BinaryOp, Binder, Direction, Expr, ExprKind, FoldOp, Model, Type};
use crate::plan::{Motion, ObserverKind, Plan, Rule, Sink, Test, ir};

/// Must run before `active` is lowered, since it uses `active` for the busy servers.
pub fn add_motions(plan: &mut Plan) {
    let (model, mut motions) = (&plan.model, Vec::new());
    if !ir::has_fluid(model) {
        return;
    }
    for (id, activity) in model.activities.iter_enumerated() {
        for flow in &activity.flows {
            let kind = ExprKind::Active(id, ir::indices(&activity.binders, flow.span));
            let sink =
                Sink::Flow { cell: flow.cell.clone(), fills: flow.direction == Direction::Fill };
            let busy = Expr { kind, ty: Type::Int, span: flow.span };
            motions.push(summed(Some(id), &activity.binders, busy, flow.rate.clone(), sink));
        }
    }
    motions.extend(plan.rules.iter().flat_map(|rule| of_rule(model, rule)));
    for observer in plan.observers.iter().filter(|observer| observer.kind != ObserverKind::Sample) {
        let is_integrated =
            observer.kind == ObserverKind::Rate && ir::varies(model, &observer.value, false);
        let sink = Sink::Observer {
            kind: observer.kind,
            index: ir::as_int(&observer.index).expect("it is one probe") as u32,
            is_integrated,
        };
        motions.push(summed(
            None,
            &[],
            ir::int(1, observer.value.span),
            observer.value.clone(),
            sink,
        ));
    }
    plan.motions = motions;
}

/// Keeps only the motions that depend on a level. Must run after every expression is lowered.
pub fn prune_motions(plan: &mut Plan) {
    let model = &plan.model;
    plan.motions.retain(|motion| {
        matches!(motion.sink, Sink::Flow { .. })
            || [&motion.copies, &motion.value].iter().any(|x| ir::reads_level(model, x))
    });
}

fn of_rule(model: &Model, rule: &Rule) -> Vec<Motion> {
    let span = rule.origin.span;
    let holds = rule
        .tests
        .iter()
        .filter(|test| matches!(test, Test::Holds(_)))
        .map(|test| test.expr().clone());
    let enabled = ir::all(holds, span);
    let motion = |copies, value, sink| {
        summed(
            Some(rule.origin.family),
            &rule.binders,
            ir::only_if(enabled.clone(), copies),
            value,
            sink,
        )
    };
    let mut motions = vec![motion(ir::int(1, span), ir::real(0.0, span), Sink::Nothing)];
    let mut watched: Vec<_> = rule.watched().into_iter().skip(rule.tests.len()).collect();
    watched.extend(
        rule.tests.iter().filter(|test| matches!(test, Test::NotNegative(..))).map(Test::expr),
    );
    if let Some(chance) = rule.chance()
        && let Some(weight) =
            chance.weight.as_ref().filter(|weight| ir::varies(model, weight, false))
    {
        let copies =
            ir::join(BinaryOp::Multiply, chance.copies.clone()).unwrap_or(ir::int(1, span));
        motions.push(match chance.quantity() {
            Quantity::Rate => motion(copies, weight.clone(), Sink::Hazard),
            // A weight of 0 disables.
            _ => motion(
                copies,
                ir::binary(BinaryOp::Greater, weight.clone(), ir::real(0.0, span)),
                Sink::Nothing,
            ),
        });
        watched.retain(|expr| !std::ptr::eq(*expr, weight));
    }
    // A condition on what a clock remembers is looked at clock by clock.
    let rest =
        watched.into_iter().filter(|expr| ir::reads_level(model, expr) && !ir::remembers(expr));
    motions.extend(rest.map(|expr| motion(ir::int(1, span), expr.clone(), Sink::Nothing)));
    if motions.len() > 1 {
        motions.remove(0);
    }
    motions
}

/// The binders that only `copies` reads are summed over there, where the sum can be kept up to date.
fn summed(
    activity: Option<ActivityId>,
    binders: &[Binder],
    copies: Expr,
    value: Expr,
    sink: Sink,
) -> Motion {
    let indices = if let Sink::Flow { cell, .. } = &sink { &cell.index[..] } else { &[] };
    let is_needed =
        |binder: &Binder| indices.iter().chain([&value]).any(|expr| ir::mentions(expr, binder.var));
    let (own, rest) = binders.split_at(binders.iter().rposition(is_needed).map_or(0, |at| at + 1));
    Motion {
        activity,
        binders: own.to_vec(),
        copies: ir::fold(FoldOp::Sum, rest, copies),
        value,
        sink,
    }
}
