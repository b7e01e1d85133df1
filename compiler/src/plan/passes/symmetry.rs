//! Symbolic firing, as in stochastic well-formed nets.
//!
//! A rule is split until it treats alike all the colours that one sub-state can hold: by which of its
//! variables are equal, and by the static subclasses that it asks about.

use super::{contains, identity, replace_rules, rewrite_exprs, rounding};
use crate::model::{Binder, DimId, DimKind, Expr, ExprKind, Fold, Model, Subclass};
use crate::plan::{Act, Plan, Rule, Test, ir};

/// A rule is split by subclass into at most this many. Past it, a sub-state holds one subclass only.
const MOST_COPIES: usize = 64;

pub fn split_by_symmetry(plan: &mut Plan) {
    replace_rules(plan, |plan, mut rule| {
        bind_named_colours(plan, &mut rule);
        by_identity(plan, rule, 0)
    });
    for rep_node in plan.rep_nodes.indices() {
        let class = plan.rep_nodes[rep_node].dim;
        plan.rep_nodes[rep_node].can_mix = can_mix(plan, class);
        if plan.rep_nodes[rep_node].can_mix {
            replace_rules(plan, |plan, rule| by_subclass(&plan.model, rule, class));
            rewrite_exprs(plan, |model, expr| split_fold(model, expr, class));
        }
    }
    replace_rules(plan, |plan, mut rule| {
        test_subclasses(plan, &mut rule);
        vec![rule]
    });
}

/// An arc to a named colour writes one colour only, which the rule can bind like any other.
fn bind_named_colours(plan: &mut Plan, rule: &mut Rule) {
    let replicated =
        rule.binders.iter().filter(|binder| plan.rep_node_of(binder.dim).is_some()).count();
    if rule.uses_clocks() || replicated > 2 {
        return;
    }
    let mut bound: Vec<Binder> = Vec::new();
    let mut bind = |act: &mut Act| {
        let Act::Each(binder, body) = act else { return };
        let is_named =
            binder.subclass.is_some() && ir::as_int(plan.model.size_of(*binder)) == Some(1);
        let known =
            bound.iter().find(|known| (known.dim, known.subclass) == (binder.dim, binder.subclass));
        if !is_named
            || plan.rep_node_of(binder.dim).is_none()
            || known.is_none() && bound.len() == 2
        {
            return;
        }
        let named = known.copied().unwrap_or_else(|| {
            bound.push(ir::twin(&mut plan.model, *binder));
            bound[bound.len() - 1]
        });
        ir::substitute(body, &[(binder.var, ir::index(named.var, rule.origin.span))]);
        *act = Act::When(ir::boolean(true, rule.origin.span), std::mem::take(body));
    };
    for act in &mut rule.after {
        match act {
            Act::When(_, acts) => acts.iter_mut().for_each(&mut bind),
            _ => bind(act),
        }
    }
    rule.binders.extend(bound);
}

/// One rule for each way in which the replicated binders from `position` on can equal earlier ones.
fn by_identity(plan: &Plan, mut rule: Rule, position: usize) -> Vec<Rule> {
    let Some(&binder) = rule.binders.get(position) else {
        let replicated =
            rule.binders.iter().filter(|binder| plan.rep_node_of(binder.dim).is_some());
        let vars: Vec<_> = replicated.map(|binder| binder.var).collect();
        identity::assume_distinct(&mut rule, &vars);
        return vec![rule];
    };
    let mut rules = Vec::new();
    for (at, &earlier) in rule.binders[..position].iter().enumerate() {
        let clash = matches!((earlier.subclass, binder.subclass), (Some(a), Some(b)) if a != b);
        if earlier.dim == binder.dim && plan.rep_node_of(binder.dim).is_some() && !clash {
            let mut same = Rule { name: format!("{}.same", rule.name), ..rule.clone() };
            same.binders.remove(position);
            same.binders[at].subclass = earlier.subclass.or(binder.subclass);
            ir::substitute(&mut same, &[(binder.var, ir::index(earlier.var, rule.origin.span))]);
            rules.extend(by_identity(plan, same, position));
        }
    }
    by_identity(plan, rule, position + 1).into_iter().chain(rules).collect()
}

fn subclasses(model: &Model, class: DimId) -> &[Subclass] {
    match &model.dims[class].kind {
        DimKind::Colours { subclasses, .. } => subclasses,
        _ => &[],
    }
}

fn asks_about(expr: &Expr, binder: Binder) -> bool {
    matches!(&expr.kind, ExprKind::SubclassOf(_, colour) if ir::as_var(colour) == Some(binder.var))
}

fn open_binders(rule: &mut Rule, class: DimId) -> Vec<Binder> {
    let mut binders = rule.binders.clone();
    binders.retain(|&b| {
        b.dim == class && b.subclass.is_none() && contains(rule, |e| asks_about(e, b))
    });
    binders
}

/// Whether every question about a subclass of `class` can be answered before the run.
fn can_mix(plan: &mut Plan, class: DimId) -> bool {
    let kinds = subclasses(&plan.model, class).len();
    let asks = |expr: &Expr| matches!(expr.kind, ExprKind::SubclassOf(dim, _) if dim == class);
    let mut called = Vec::new();
    ir::for_each_root(plan, |root| {
        root.each_node(&mut |expr| {
            called.extend(matches!(expr.kind, ExprKind::Call(..)).then(|| expr.clone()));
        });
    });
    // The sum of the subclasses' sums would be rounded twice.
    let exact = rounding::exact_sums(plan);
    let rounds_twice = contains(
        plan,
        |expr| matches!(&expr.kind, ExprKind::Fold(fold) if exact.contains(&fold.binder.var) && is_split(fold, class)),
    );
    let gates = plan.rules.iter().flat_map(|rule| rule.after.iter().flat_map(Act::gates));
    let mut reach = ir::Reach::default();
    called.iter().for_each(|call| reach.add_expr(&plan.model, call));
    gates.flatten().for_each(|stmt| reach.add_stmt(&plan.model, stmt));
    let functions = reach.functions.iter().map(|&function| &plan.model.functions[function].body);
    let function_asks = functions
        .into_iter()
        .any(|body| ir::Reach::of_body(&plan.model, body).exprs.into_iter().any(asks));
    let is_too_much = |rule: &mut Rule| {
        let has_clocks =
            rule.uses_clocks() && rule.binders.iter().any(|binder| binder.dim == class);
        has_clocks || kinds.saturating_pow(open_binders(rule, class).len() as u32) > MOST_COPIES
    };
    kinds > 1
        && plan.motions.is_empty()
        && !function_asks
        && !rounds_twice
        && !plan.rules.iter_mut().any(is_too_much)
}

fn assume_subclass(within: &mut impl ir::Walk, binder: Binder) {
    let Some(subclass) = binder.subclass else { return };
    ir::for_each_expr(within, |expr| {
        if asks_about(expr, binder) {
            *expr = ir::int(subclass.into(), expr.span);
        }
    });
}

fn by_subclass(model: &Model, mut rule: Rule, class: DimId) -> Vec<Rule> {
    for binder in rule.binders.clone().into_iter().filter(|binder| binder.dim == class) {
        assume_subclass(&mut rule, binder);
    }
    let Some(open) = open_binders(&mut rule, class).pop() else { return vec![rule] };
    let copies = subclasses(model, class).iter().zip(0..).map(|(subclass, number)| {
        let mut copy = Rule { name: format!("{}.{}", rule.name, subclass.name), ..rule.clone() };
        copy.binders
            .iter_mut()
            .filter(|binder| **binder == open)
            .for_each(|b| b.subclass = Some(number));
        copy
    });
    copies.flat_map(|copy| by_subclass(model, copy, class)).collect()
}

fn is_split(fold: &Fold, class: DimId) -> bool {
    fold.binder.dim == class && fold.body.any_node(|expr| asks_about(expr, fold.binder))
}

fn split_fold(model: &Model, expr: &mut Expr, class: DimId) {
    let ExprKind::Fold(fold) = &expr.kind else { return };
    if !is_split(fold, class) {
        return;
    }
    let all = 0..subclasses(model, class).len() as u32;
    let parts = fold.binder.subclass.map_or(all, |only| only..only + 1).map(|subclass| {
        let binder = Binder { subclass: Some(subclass), ..fold.binder };
        let mut body = fold.body.clone();
        assume_subclass(&mut body, binder);
        ir::fold(fold.op, &[binder], body)
    });
    *expr = ir::join(fold.op.step(), parts).expect("a class has a subclass");
    ir::simplify(model, expr);
}

/// Instances are numbered over whole classes, so a binder's subclass becomes a test, unless the
/// sub-states count that subclass.
fn test_subclasses(plan: &Plan, rule: &mut Rule) {
    let uses_clocks = rule.uses_clocks();
    for binder in rule.binders.iter_mut().rev() {
        if binder.subclass.is_some() && (uses_clocks || plan.rep_node_of(binder.dim).is_none()) {
            rule.tests.insert(
                0,
                Test::Holds(ir::in_range_of(*binder, ir::index(binder.var, rule.origin.span))),
            );
            binder.subclass = None;
        }
    }
}
