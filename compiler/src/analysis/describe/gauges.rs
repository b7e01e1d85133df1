//! The functions of the marking that the model's behaviour depends on, as formulas that the runtime
//! can follow: a long run has not settled while one of them keeps moving.
//!
//! A formula is approximate: an array is known by its total and its greatest cell, and a local by
//! its last assignment. Where there is no formula, each place that is read is a gauge by itself.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::f64::consts::TAU;

use modelc_runtime::interface::spec::{Gauge, Op, PlaceIndex, Spec, Term};

use super::influences::readers;
use crate::analysis::bounds::Bounds;
use crate::model::{
    Arc, BinaryOp, Expr, ExprKind, FoldOp, FunctionId, Model, Stmt, StmtKind, Type, UnaryOp, VarId,
};

/// The periods of `sin`, `%`, `floor` and their kin that a long run must span.
const PERIODS: f64 = 16.0;

/// A count that stays within this range cannot keep moving one way for long.
const NARROW: f64 = 16.0;

const LONGEST_FORMULA: usize = 64;
const DEEPEST_CALLS: usize = 4;

/// After this many different calls from one reader, a function is read without its arguments.
const MOST_CALLS: usize = 256;

type Formula = Vec<Term>;

struct Finder<'a> {
    model: &'a Model,
    bounds: &'a Bounds,
    /// Each formula, and whether it is a distance, with the nodes that read it.
    found: BTreeMap<(Formula, bool), BTreeSet<u32>>,
    reader: u32,
    locals: HashMap<VarId, Option<Formula>>,
    calls: HashSet<(FunctionId, Vec<Option<Formula>>)>,
}

pub fn gauges(model: &Model, bounds: &Bounds, spec: &Spec) -> &'static [Gauge] {
    let (found, locals, calls) = Default::default();
    let mut finder = Finder { model, bounds, found, reader: 0, locals, calls };
    for (reader, uses) in readers(model, spec) {
        finder.reader = spec.number(reader) as u32;
        finder.calls.clear();
        uses.inputs.iter().for_each(|arc| finder.input(arc));
        uses.exprs.iter().for_each(|expr| finder.expr(expr, true));
        uses.code.iter().for_each(|stmt| finder.stmt(stmt));
    }
    let gauges = finder.found.into_iter().map(|((formula, is_distance), readers)| Gauge {
        formula: formula.leak(),
        is_distance,
        readers: Vec::from_iter(readers).leak(),
    });
    gauges.collect::<Vec<_>>().leak()
}

fn number(value: f64) -> Option<Formula> {
    Some(vec![Term::Number(value.to_bits())])
}

fn join(parts: impl IntoIterator<Item = Option<Formula>>, last: Term) -> Option<Formula> {
    let mut formula = parts.into_iter().collect::<Option<Vec<_>>>()?.concat();
    formula.push(last);
    (formula.len() <= LONGEST_FORMULA).then_some(formula)
}

fn apply<const N: usize>(op: Op, operands: [Option<Formula>; N]) -> Option<Formula> {
    join(operands, Term::Apply(op))
}

fn not(test: Option<Formula>) -> Option<Formula> {
    apply(Op::Subtract, [number(1.0), test])
}

fn differ(a: Option<Formula>, b: Option<Formula>) -> Option<Formula> {
    join([number(0.0), apply(Op::Abs, [apply(Op::Subtract, [a, b])])], Term::Less)
}

impl Finder<'_> {
    /// Keeps the formula as a gauge if it can move far. Returns whether there was a formula.
    fn add(&mut self, formula: Option<Formula>, is_distance: bool) -> bool {
        let Some(formula) = formula else { return false };
        let is_wide = |term: &Term| match *term {
            Term::Total(_) => true,
            Term::Cell(place) => {
                let range = self.bounds.of_place(place.index().into());
                self.model.places[place.index()].ty() == Type::Real
                    || range.high - range.low > NARROW
            }
            _ => false,
        };
        if formula.iter().any(is_wide) {
            self.found.entry((formula, is_distance)).or_default().insert(self.reader);
        }
        true
    }

    /// An arc of weight 1 needs no gauge: the runtime sees its place run empty.
    fn input(&mut self, arc: &Arc) {
        if !matches!(arc.weight.kind, ExprKind::Int(..=1)) {
            let cell = Some(vec![Term::Cell(PlaceIndex(arc.cell.place.raw()))]);
            if !self.add(apply(Op::Subtract, [cell.clone(), self.formula(&arc.weight)]), true) {
                self.add(cell, false);
            }
        }
    }

    /// `matters` says that the value of `expr` affects the run, and that no gauge covers it yet.
    fn expr(&mut self, expr: &Expr, matters: bool) {
        use ExprKind::*;
        // A product changes by the shares of its factors, which more readers have in common.
        let is_split = matches!(expr.kind, Convert(_) | Binary(BinaryOp::Multiply, ..));
        let is_open = matters && expr.ty != Type::Bool;
        let mut is_open = is_open && (is_split || !self.add(self.formula(expr), false));
        if let Some(distance) = self.distance(expr) {
            is_open |= !self.add(distance, true);
        }
        match &expr.kind {
            Call(function, arguments) => self.call(*function, arguments, is_open),
            Cell(_) | Table(..) => expr.each_child(|index| self.expr(index, true)),
            _ => expr.each_child(|operand| self.expr(operand, is_open)),
        }
    }

    /// For a node with a threshold or a period: the distance to the threshold, or to the end of
    /// [`PERIODS`] periods. The inner `None` means that there is no formula for it.
    fn distance(&self, expr: &Expr) -> Option<Option<Formula>> {
        use BinaryOp::{Divide, Max, Min, Remainder};
        use ExprKind::*;
        use UnaryOp::{Ceil, Cos, Floor, Round, Sin};
        let periods = |phase, period| {
            let span = apply(Op::Multiply, [apply(Op::Abs, [period]), number(PERIODS)]);
            apply(Op::Subtract, [apply(Op::Abs, [phase]), span])
        };
        Some(match &expr.kind {
            Binary(op, a, b) if op.is_comparison() || matches!(op, Min | Max) => {
                apply(Op::Subtract, [self.formula(a), self.formula(b)])
            }
            Convert(a) if expr.ty == Type::Bool => self.formula(a),
            Binary(op, a, b) if *op == Remainder || (*op, a.ty) == (Divide, Type::Int) => {
                periods(self.formula(a), self.formula(b))
            }
            Unary(Sin | Cos, a) => periods(self.formula(a), number(TAU)),
            Unary(Floor | Ceil | Round, a) => periods(self.formula(a), number(1.0)),
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Cell(_) | Unary(..)
            | Binary(..) | If(..) | Convert(_) | Call(..) | Fold(_) | SubclassOf(..)
            | Shift(..) | Old(_) | Active(..) => return None,
        })
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr], matters: bool) {
        let is_followed = self.calls.len() < MOST_CALLS;
        let values: Vec<_> =
            arguments.iter().map(|value| self.formula(value).filter(|_| is_followed)).collect();
        arguments.iter().zip(&values).for_each(|(it, value)| self.expr(it, value.is_none()));
        let function = &self.model.functions[id];
        if self.calls.insert((id, values.clone())) {
            self.locals.extend(function.params.iter().copied().zip(values));
            function.body.iter().for_each(|stmt| self.stmt(stmt));
        }
        for stmt in function.body.iter().filter(|_| matters) {
            stmt.each_node(&mut |stmt| {
                if let StmtKind::Return(Some(value)) = &stmt.kind {
                    self.result(value);
                }
            });
        }
    }

    /// Adds gauges for what a function returns. The calls in it have been followed already.
    fn result(&mut self, value: &Expr) {
        if value.ty != Type::Bool && !self.add(self.formula(value), false) {
            match &value.kind {
                ExprKind::Call(..) => {}
                _ => value.each_child(|operand| self.result(operand)),
            }
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match &stmt.kind {
            StmtKind::Let(var, value) | StmtKind::SetVar(var, value) => {
                let formula = self.formula(value);
                self.expr(value, formula.is_none());
                self.locals.insert(*var, formula);
            }
            // A stored value matters only where its place is read.
            StmtKind::SetCell(cell, value) => {
                self.expr(value, false);
                cell.index.iter().for_each(|index| self.expr(index, true));
            }
            StmtKind::Return(Some(value)) => self.expr(value, false),
            StmtKind::Call(function, arguments) => self.call(*function, arguments, false),
            _ => stmt.each_own_expr(|expr| self.expr(expr, true)),
        }
        stmt.each_child(|inner| self.stmt(inner));
    }

    fn formula(&self, expr: &Expr) -> Option<Formula> {
        self.formula_in(expr, &self.locals, DEEPEST_CALLS)
    }

    /// `calls` is the number of calls that may still nest, which bounds the work.
    fn formula_in(
        &self,
        expr: &Expr,
        locals: &HashMap<VarId, Option<Formula>>,
        calls: usize,
    ) -> Option<Formula> {
        let of = |expr| self.formula_in(expr, locals, calls);
        match &expr.kind {
            ExprKind::Bool(value) => number(f64::from(*value)),
            ExprKind::Int(value) => number(*value as f64),
            ExprKind::Real(value) => number(*value),
            ExprKind::Param(param) => Some(vec![Term::Param(param.raw())]),
            ExprKind::Var(var) => locals.get(var)?.clone(),
            ExprKind::Cell(cell) => Some(vec![Term::Cell(PlaceIndex(cell.place.raw()))]),
            ExprKind::Convert(a) if expr.ty == Type::Bool => differ(of(a), number(0.0)),
            ExprKind::Convert(a) => of(a),
            ExprKind::Unary(op, a) => unary(*op, of(a)),
            ExprKind::Binary(op, a, b) => binary(*op, Some(of(a)?), of(b), expr.ty),
            ExprKind::If(test, a, b) => join([of(test), of(a), of(b)], Term::Select),
            ExprKind::Fold(fold) => match (fold.op, of(&fold.body)?.as_slice()) {
                (FoldOp::Sum, &[Term::Cell(it) | Term::Total(it)]) => Some(vec![Term::Total(it)]),
                (FoldOp::Max, &[cell @ Term::Cell(_)]) => Some(vec![cell]),
                _ => None,
            },
            ExprKind::Call(function, arguments) => {
                let function = &self.model.functions[*function];
                let [Stmt { kind: StmtKind::Return(Some(value)), .. }] = &function.body[..] else {
                    return None;
                };
                let params = function.params.iter().copied().zip(arguments.iter().map(of));
                self.formula_in(value, &params.collect(), calls.checked_sub(1)?)
            }
            ExprKind::Table(..)
            | ExprKind::SubclassOf(..)
            | ExprKind::Shift(..)
            | ExprKind::Old(_)
            | ExprKind::Active(..) => None,
        }
    }
}

fn unary(op: UnaryOp, a: Option<Formula>) -> Option<Formula> {
    match op {
        UnaryOp::Negate => apply(Op::Negate, [a]),
        UnaryOp::Not => not(a),
        UnaryOp::BitNot => None,
        UnaryOp::Abs => apply(Op::Abs, [a]),
        UnaryOp::Floor | UnaryOp::Ceil | UnaryOp::Round => join([a], Term::Floor),
        UnaryOp::Sqrt => apply(Op::Sqrt, [a]),
        UnaryOp::Exp => apply(Op::Exp, [a]),
        UnaryOp::Log => apply(Op::Log, [a]),
        UnaryOp::Sin => apply(Op::Sin, [a]),
        UnaryOp::Cos => apply(Op::Cos, [a]),
    }
}

fn binary(op: BinaryOp, a: Option<Formula>, b: Option<Formula>, ty: Type) -> Option<Formula> {
    use BinaryOp::*;
    match op {
        Add => apply(Op::Add, [a, b]),
        Subtract => apply(Op::Subtract, [a, b]),
        Multiply => apply(Op::Multiply, [a, b]),
        Divide if ty == Type::Int => join([apply(Op::Divide, [a, b])], Term::Floor),
        Divide => apply(Op::Divide, [a, b]),
        Remainder => {
            let whole = binary(Divide, a.clone(), b.clone(), Type::Int);
            apply(Op::Subtract, [a, apply(Op::Multiply, [whole, b])])
        }
        Min | And => apply(Op::Min, [a, b]),
        Max | Or => apply(Op::Max, [a, b]),
        Pow => apply(Op::Pow, [a, b]),
        Less => join([a, b], Term::Less),
        Greater => join([b, a], Term::Less),
        LessEqual => not(join([b, a], Term::Less)),
        GreaterEqual => not(join([a, b], Term::Less)),
        NotEqual => differ(a, b),
        Equal => not(differ(a, b)),
        BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => None,
    }
}
