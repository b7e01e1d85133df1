//! Branch distances: how far the marking is from changing a test in a measure. Splitting learns its
//! importance function from them, among other features.
//!
//! A distance only guides the search, so a poor one costs time and never changes a value.

use modelc_runtime::interface::spec::{ConditionIndex, Feature, Node, RewardIndex};

use crate::model::build::{self, binary, choose, convert, real};
use crate::model::{
    BinaryOp, Binder, DimKind, Expr, ExprKind, FoldOp, Model, Stmt, StmtKind, Type, UnaryOp,
    instantiate,
};

/// The most distances for one reward or condition.
const MOST: usize = 8;

/// The most nodes in a test whose calls are inlined, and in a distance.
const LARGEST: usize = 2000;

/// In a count of members that pass a test, each member that is still missing is this far away.
const MEMBER: f64 = 8.0;

pub fn distances(model: &mut Model) -> Vec<(Feature, Expr)> {
    let measures = model.measures.clone();
    let mut features = Vec::new();
    let mut add = |model: &Model, node, found: Vec<Expr>| {
        let fit = found.into_iter().filter(|it| size(it) <= LARGEST && is_symmetric(model, it));
        features.extend(fit.take(MOST).map(|it| (Feature::Distance(node), it)));
    };
    for (test, index) in measures.conditions.iter().zip((0..).map(ConditionIndex)) {
        let test = inlined(model, test);
        let mut found = vec![distance(&test, true)];
        add_parts(&test, true, &mut found);
        add(model, Node::Condition(index), found);
    }
    for (reward, index) in measures.rewards.iter().zip((0..).map(RewardIndex)) {
        let amounts = reward.impulses.iter().map(|impulse| &impulse.amount);
        let mut found = Vec::new();
        for value in reward.rate.iter().chain(amounts.filter(|it| it.free_variables().is_empty())) {
            add_tests(&inlined(model, value), &[], &mut found);
        }
        add(model, Node::Reward(index), found);
    }
    features
}

fn size(expr: &Expr) -> usize {
    let mut nodes = 0;
    expr.each_node(&mut |_| nodes += 1);
    nodes
}

/// With the calls of functions that are one expression written out, as far as there is room.
fn inlined(model: &mut Model, expr: &Expr) -> Expr {
    fn inline(model: &mut Model, expr: &mut Expr, room: &mut usize) {
        if let ExprKind::Call(function, arguments) = &expr.kind
            && let function = &model.functions[*function]
            && let [Stmt { kind: StmtKind::Return(Some(result)), .. }] = &function.body[..]
            && let Some(left) = room.checked_sub(size(result).saturating_mul(size(expr)))
        {
            let values: Vec<_> = function.params.iter().copied().zip(arguments.clone()).collect();
            (*expr, *room) = (instantiate(model, &result.clone(), &values), left);
            return inline(model, expr, room);
        }
        expr.each_child_mut(|child| inline(model, child, room));
    }
    let (mut copy, mut room) = (expr.clone(), LARGEST);
    inline(model, &mut copy, &mut room);
    copy
}

/// Whether colours and replicas only name cells in it, so that it keeps none of them apart.
fn is_symmetric(model: &Model, expr: &Expr) -> bool {
    let mut is = true;
    match &expr.kind {
        ExprKind::Var(var) => {
            is =
                model.vars[*var].dim.is_none_or(|it| matches!(model.dims[it].kind, DimKind::Index));
        }
        ExprKind::Cell(_) | ExprKind::Active(..) | ExprKind::SubclassOf(..) => {
            expr.each_child(|index| {
                is &= build::as_var(index).is_some() || is_symmetric(model, index)
            });
        }
        _ => expr.each_child(|child| is &= is_symmetric(model, child)),
    }
    is
}

/// The distances of the tests in a reward, which lies within folds over `binders`.
fn add_tests(value: &Expr, binders: &[Binder], found: &mut Vec<Expr>) {
    match &value.kind {
        _ if found.len() >= MOST || size(value) > LARGEST => {}
        _ if value.ty == Type::Bool && !binders.is_empty() => found.push(nearest(binders, value)),
        // Either answer may be the rare one.
        _ if value.ty == Type::Bool => {
            found.push(binary(BinaryOp::Subtract, distance(value, true), distance(value, false)));
            add_parts(value, true, found);
        }
        ExprKind::Binary(BinaryOp::Max | BinaryOp::Min, a, b) if binders.is_empty() => {
            found.push(difference(a, b));
        }
        ExprKind::Fold(fold) => add_tests(&fold.body, &[binders, &[fold.binder]].concat(), found),
        _ => value.each_child(|child| add_tests(child, binders, found)),
    }
}

/// The distances of the tests that `&&` and `||` join.
fn add_parts(test: &Expr, wanted: bool, found: &mut Vec<Expr>) {
    match &test.kind {
        ExprKind::Unary(UnaryOp::Not, inner) => add_parts(inner, !wanted, found),
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) => {
            test.each_child(|part| match part.kind {
                _ if found.len() >= MOST => {}
                ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) => {
                    add_parts(part, wanted, found)
                }
                _ => found.push(distance(part, wanted)),
            })
        }
        _ => {}
    }
}

fn difference(a: &Expr, b: &Expr) -> Expr {
    binary(BinaryOp::Subtract, convert(a.clone(), Type::Real), convert(b.clone(), Type::Real))
}

/// A real that is 0 where `test` has the value `wanted`, and grows with the changes that it needs.
fn distance(test: &Expr, wanted: bool) -> Expr {
    use BinaryOp::*;
    match &test.kind {
        ExprKind::Unary(UnaryOp::Not, inner) => distance(inner, !wanted),
        ExprKind::Binary(op @ (And | Or), a, b) => {
            let needs_both = (*op == And) == wanted;
            binary(if needs_both { Add } else { Min }, distance(a, wanted), distance(b, wanted))
        }
        ExprKind::Binary(op, a, b) if op.is_comparison() && a.ty != Type::Bool => {
            match (op, wanted) {
                (Greater, true) | (LessEqual, false) => shortfall(a, b, true),
                (GreaterEqual, true) | (Less, false) => shortfall(a, b, false),
                (Less, true) | (GreaterEqual, false) => shortfall(b, a, true),
                (LessEqual, true) | (Greater, false) => shortfall(b, a, false),
                (Equal, true) | (NotEqual, false) => {
                    binary(Max, shortfall(a, b, false), shortfall(b, a, false))
                }
                _ => binary(Min, shortfall(a, b, true), shortfall(b, a, true)),
            }
        }
        ExprKind::Convert(number) if wanted => {
            shortfall(number, &build::zero(number.ty, test.span), true)
        }
        ExprKind::Convert(number) => convert((**number).clone(), Type::Real),
        _ => choose(
            test.clone(),
            real(f64::from(!wanted), test.span),
            real(f64::from(wanted), test.span),
        ),
    }
}

/// How far `value` is from reaching `bound`, or from passing it.
fn shortfall(value: &Expr, bound: &Expr, must_pass: bool) -> Expr {
    use BinaryOp::*;
    let number = |x| real(x, value.span);
    let step = number(f64::from(must_pass && value.ty == Type::Int));
    let gap = binary(Add, difference(bound, value), step);
    let Some((binders, test)) = members(value) else { return binary(Max, gap, number(0.0)) };
    let others = binary(Multiply, binary(Subtract, gap.clone(), number(1.0)), number(MEMBER));
    choose(
        binary(Greater, gap, number(0.0)),
        binary(Add, others, nearest(&binders, &test)),
        number(0.0),
    )
}

/// For a count of the members that pass a test: their binders, and the test.
fn members(mut count: &Expr) -> Option<(Vec<Binder>, Expr)> {
    let (mut binders, mut tests) = (Vec::new(), Vec::new());
    loop {
        match &count.kind {
            ExprKind::Fold(fold) if fold.op != FoldOp::Min => {
                binders.push(fold.binder);
                count = &fold.body;
            }
            ExprKind::If(filter, body, other)
                if build::is_literal(other) && !binders.is_empty() =>
            {
                tests.push((**filter).clone());
                count = body;
            }
            ExprKind::Convert(test) if test.ty == Type::Bool && !binders.is_empty() => {
                tests.push((**test).clone());
                return Some((binders, build::all(tests, count.span)));
            }
            _ => return None,
        }
    }
}

/// The distance of the nearest member that does not pass `test` yet.
fn nearest(binders: &[Binder], test: &Expr) -> Expr {
    let passed = real(f64::from(u16::MAX), test.span);
    build::fold(FoldOp::Min, binders, choose(test.clone(), passed, distance(test, true)))
}
