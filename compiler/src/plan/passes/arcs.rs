//! Lowers arcs to enabling tests, enabling degrees and assignments.

use modelc_runtime::interface::fault::Quantity;

use crate::model::{
    Activity, Arc, BinaryOp, Cell, Expr, ExprKind, FoldOp, Guard, Model, Servers, Type,
};
use crate::plan::{Act, Test, ir};

fn tokens(model: &Model, cell: &Cell, arc: &Arc) -> Expr {
    ir::cell(model, cell.place, cell.index.clone(), arc.span)
}

/// What `arc` and the arcs before it take from its cell.
fn demand(model: &Model, arc: &Arc, earlier: &[&Arc]) -> Expr {
    let same_place = earlier.iter().filter(|other| other.cell.place == arc.cell.place);
    let shares = same_place.map(|other| {
        let (mut conditions, mut values) = (Vec::new(), Vec::new());
        for (theirs, ours) in other.cell.index.iter().zip(&arc.cell.index) {
            match other.over.iter().find(|binder| ir::as_var(theirs) == Some(binder.var)) {
                Some(&binder) => {
                    conditions.push(ir::in_range_of(binder, ours.clone()));
                    values.push((binder.var, ours.clone()));
                }
                None => conditions.push(ir::binary(BinaryOp::Equal, theirs.clone(), ours.clone())),
            }
        }
        conditions.extend(other.filter.clone());
        let mut share = ir::only_if(ir::all(conditions, arc.span), other.weight.clone());
        ir::substitute(&mut share, &values);
        share
    });
    let mut sum =
        ir::join(BinaryOp::Add, [arc.weight.clone()].into_iter().chain(shares)).expect("one term");
    ir::simplify(model, &mut sum);
    sum
}

/// The operands of the tests in a filter, among which are the values that `all - …` leaves out.
pub fn compared(filter: &mut Expr) -> Vec<&mut Expr> {
    if !matches!(filter.kind, ExprKind::Binary(BinaryOp::And | BinaryOp::NotEqual, ..)) {
        return vec![filter];
    }
    let ExprKind::Binary(_, left, right) = &mut filter.kind else { unreachable!() };
    compared(left).into_iter().chain(compared(right)).collect()
}

pub fn least_weight(arc: &Arc) -> Expr {
    if !arc.differs_by_cell(&arc.weight) {
        return arc.weight.clone();
    }
    let counted = ir::only_if(ir::all(arc.filter.clone(), arc.span), arc.weight.clone());
    ir::fold(FoldOp::Min, &arc.over, counted)
}

/// The guards of an activity, in order.
pub fn tests(model: &Model, activity: &Activity) -> Vec<Test> {
    let (mut tests, mut earlier) = (Vec::new(), Vec::new());
    for guard in &activity.guards {
        let arc = match guard {
            Guard::When(predicate) => {
                tests.push(Test::Holds(predicate.clone()));
                continue;
            }
            Guard::Input(arc) => arc,
        };
        tests.push(Test::NotNegative(least_weight(arc), Quantity::ArcWeight));
        let (has, needs) = (tokens(model, &arc.cell, arc), demand(model, arc, &earlier));
        tests.push(Test::Holds(if arc.over.is_empty() && arc.filter.is_none() {
            ir::binary(BinaryOp::GreaterEqual, has, needs)
        } else {
            let lacks =
                arc.filter.clone().into_iter().chain([ir::binary(BinaryOp::Less, has, needs)]);
            let lacking =
                ir::fold(FoldOp::Sum, &arc.over, ir::convert(ir::all(lacks, arc.span), Type::Int));
            ir::binary(BinaryOp::Equal, lacking, ir::int(0, arc.span))
        }));
        earlier.push(arc);
    }
    tests
}

/// The busy servers of an activity whose guards hold, and the tests that must pass besides.
pub fn degree(model: &Model, activity: &Activity) -> (Expr, Vec<Test>) {
    let span = activity.span;
    let unlimited = ir::int(i64::MAX, span);
    let arcs: Vec<_> = activity.inputs().collect();
    let covers = arcs.iter().enumerate().map(|(position, arc)| {
        let needs = demand(model, arc, &arcs[..position]);
        let counts = ir::binary(BinaryOp::Greater, needs.clone(), ir::int(0, span));
        let counts = ir::all(arc.filter.clone().into_iter().chain([counts]), span);
        let times = ir::binary(BinaryOp::Divide, tokens(model, &arc.cell, arc), needs);
        ir::fold(FoldOp::Min, &arc.over, ir::choose(counts, times, unlimited.clone()))
    });
    let mut coverage = ir::join(BinaryOp::Min, covers).unwrap_or(unlimited.clone());
    ir::simplify(model, &mut coverage);
    match &activity.servers {
        Servers::One => (ir::int(1, span), Vec::new()),
        Servers::UpTo(limit) => {
            let any = ir::binary(BinaryOp::Greater, limit.clone(), ir::int(0, span));
            let tests = vec![Test::NotNegative(limit.clone(), Quantity::Servers), Test::Holds(any)];
            (ir::binary(BinaryOp::Min, coverage, limit.clone()), tests)
        }
        Servers::Unlimited if arcs.iter().any(|arc| always_limits(model, arc)) => {
            (coverage, Vec::new())
        }
        Servers::Unlimited => {
            // Where every weight is 0, nothing limits the servers, which is a fault.
            let is_endless = ir::binary(BinaryOp::Equal, coverage.clone(), unlimited);
            let verdict = ir::only_if(is_endless, ir::int(i64::MIN, span));
            (coverage, vec![Test::NotNegative(verdict, Quantity::Servers)])
        }
    }
}

fn always_limits(model: &Model, arc: &Arc) -> bool {
    arc.over.is_empty() && arc.filter.is_none() && ir::bounds(model, &arc.weight).low >= 1.0
}

/// Adds the tokens of a pinned arc to its cells, or subtracts them.
pub fn transfer(model: &Model, arc: &Arc, op: BinaryOp) -> Act {
    let value = ir::binary(op, tokens(model, &arc.cell, arc), arc.weight.clone());
    for_each_cell(arc, Act::Set(arc.cell.clone(), value, arc.span))
}

pub fn for_each_cell(arc: &Arc, mut act: Act) -> Act {
    if let Some(filter) = &arc.filter {
        act = Act::When(filter.clone(), vec![act]);
    }
    arc.over.iter().rev().fold(act, |act, &binder| Act::Each(binder, vec![act]))
}
