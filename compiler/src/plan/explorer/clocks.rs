//! Exponential clocks whose starts earn a reward. A place counts them, and each stable marking
//! brings it up to date.

use crate::model::{BinaryOp, Binder, Cell, Expr, ExprKind, Type};
use crate::plan::{Act, Chance, Clocked, Delay, Plan, Rule, Storage, Test, Trigger, ir};

/// Leaves only rules without clocks, and returns the work to do in a stable marking.
pub fn count(plan: &mut Plan) -> Vec<Act> {
    let (mut rules, mut settle) = (std::mem::take(&mut plan.rules), Vec::new());
    for rule in &mut rules {
        let Some(clocked) = rule.clocked().cloned() else { continue };
        let (Delay::Exponential(rate), Some(servers)) = (&clocked.delay, &clocked.servers) else {
            unreachable!("other clocks are obstacles")
        };
        let span = rule.origin.span;
        let axes = rule.binders.iter().map(|&binder| Binder { subclass: None, ..binder }).collect();
        let name = format!("{}.clocks", rule.name);
        let place = plan.add_place(name, axes, Type::Int, Storage::Marking, span);
        let cell = Cell { place, index: ir::indices(&rule.binders, span) };
        let clocks = Expr { kind: ExprKind::Cell(cell.clone()), ty: Type::Int, span };
        let fewer = ir::binary(BinaryOp::Subtract, clocks.clone(), ir::int(1, span));
        rule.after.push(Act::Set(cell.clone(), fewer, span));
        rule.trigger = Trigger::Chance(Chance {
            stage: None,
            weight: Some(rate.clone()),
            copies: vec![servers.clone()],
            priority: None,
            shared_tests: Vec::new(),
            shared: None,
            factor_group: None,
        });
        let acts = update(plan, rule, &clocked, cell, clocks);
        settle
            .extend(rule.binders.iter().rfold(acts, |acts, &binder| vec![Act::Each(binder, acts)]));
    }
    plan.rules = rules;
    settle
}

fn update(plan: &mut Plan, rule: &Rule, clocked: &Clocked, cell: Cell, clocks: Expr) -> Vec<Act> {
    let (span, mut acts) = (rule.origin.span, Vec::new());
    let mut declare = |name: &str, value: Expr| {
        let var = ir::new_var(&mut plan.model, name, Type::Int);
        acts.push(Act::Let(var, value));
        ir::index(var, span)
    };
    let is_positive = |count: &Expr| ir::binary(BinaryOp::Greater, count.clone(), ir::int(0, span));
    let holds = rule.tests.iter().filter(|test| matches!(test, Test::Holds(_)));
    let enabled = ir::all(holds.map(|test| test.expr().clone()), span);
    let servers = clocked.servers.clone().expect("it is no firing");
    let busy = declare("busy", ir::only_if(enabled, servers));
    let kept = match &clocked.restart {
        Some(restart) => {
            let goes_on = [is_positive(&busy), is_positive(&clocks), ir::not(restart.clone())];
            declare("kept", ir::only_if(ir::all(goes_on, span), clocks))
        }
        None => clocks,
    };
    let started = declare("started", ir::binary(BinaryOp::Subtract, busy.clone(), kept.clone()));
    let for_each_start = |act: &Act| match act.clone() {
        Act::Earn { reward, amount } => {
            let starts = ir::convert(started.clone(), Type::Real);
            Act::Earn { reward, amount: ir::binary(BinaryOp::Multiply, amount, starts) }
        }
        _ => unreachable!("a start only earns"),
    };
    acts.push(Act::When(
        is_positive(&started),
        clocked.on_start.iter().map(for_each_start).collect(),
    ));
    // With age memory, a clock that stops is still there.
    let count = if clocked.resume.is_some() { ir::binary(BinaryOp::Max, busy, kept) } else { busy };
    acts.push(Act::Set(cell, count, span));
    acts
}
