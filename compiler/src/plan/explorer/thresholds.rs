//! Reports to the fluid solver each comparison of a level with a threshold.
//!
//! The comparison becomes a call of a function that takes the threshold. That function reads the
//! level through a *shadow*, a place without cells whose read reports the threshold.

use std::collections::{BTreeMap, HashMap};

use crate::model::{
    BinaryOp, Binder, Cell, Expr, ExprKind, Function, FunctionId, Model, PlaceId, PlaceKind, Stmt,
    StmtKind, Type, UnaryOp, VarId,
};
use crate::plan::{Plan, Storage, ir};

/// Solving for a level copies the comparison at each factor, so their number is limited.
const MOST_FACTORS: usize = 4;

#[derive(Clone, Copy)]
pub struct Shadow {
    pub level: PlaceId,
    /// The parameter that holds the threshold, wherever the shadow is read.
    pub threshold: VarId,
}

pub type Shadows = BTreeMap<PlaceId, Shadow>;

pub fn expose(plan: &mut Plan) -> Shadows {
    let mut shadows = Shadows::new();
    for (level, place) in plan.model.places.clone().into_iter_enumerated() {
        if matches!(place.kind, PlaceKind::Fluid { .. }) {
            let shadow =
                plan.add_place(place.name, place.axes, Type::Real, Storage::Marking, place.span);
            let threshold = ir::new_var(&mut plan.model, "threshold", Type::Real);
            shadows.insert(shadow, Shadow { level, threshold });
        }
    }
    if shadows.is_empty() {
        return shadows;
    }
    let Plan { model, rules, observers, .. } = plan;
    let mut rewriter = Rewriter { model, shadows: &shadows, functions: HashMap::new() };
    for id in rewriter.model.functions.indices() {
        let mut body = std::mem::take(&mut rewriter.model.functions[id].body);
        ir::for_each_expr(&mut body, |expr| rewriter.rewrite(expr));
        rewriter.model.functions[id].body = body;
    }
    for id in rewriter.model.activities.indices() {
        let mut flows = std::mem::take(&mut rewriter.model.activities[id].flows);
        for flow in &mut flows {
            ir::for_each_expr(&mut flow.rate, |expr| rewriter.rewrite(expr));
            ir::for_each_expr(&mut flow.cell, |expr| rewriter.rewrite(expr));
        }
        rewriter.model.activities[id].flows = flows;
    }
    ir::for_each_expr(&mut rules.raw, |expr| rewriter.rewrite(expr));
    ir::for_each_expr(&mut observers.raw, |expr| rewriter.rewrite(expr));
    shadows
}

struct Rewriter<'a> {
    model: &'a mut Model,
    shadows: &'a Shadows,
    functions: HashMap<(PlaceId, BinaryOp), FunctionId>,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, expr: &mut Expr) {
        let (op, left, right) = match &expr.kind {
            ExprKind::Binary(op, left, right) if op.is_comparison() && left.ty == Type::Real => {
                (*op, &**left, (**right).clone())
            }
            ExprKind::Convert(number) if expr.ty == Type::Bool && number.ty == Type::Real => {
                (BinaryOp::NotEqual, &**number, ir::real(0.0, expr.span))
            }
            _ => return,
        };
        let solved = match (self.varies(left), self.varies(&right)) {
            _ if ir::writes_state(self.model, expr) => None,
            (true, false) => self.solve(left, op, right, expr, MOST_FACTORS),
            (false, true) => self.solve(&right, mirrored(op), left.clone(), expr, MOST_FACTORS),
            _ => None,
        };
        if let Some(solved) = solved {
            *expr = solved;
        }
    }

    fn varies(&self, expr: &Expr) -> bool {
        let is_level =
            |place: PlaceId| matches!(self.model.places[place].kind, PlaceKind::Fluid { .. });
        ir::Reach::of_expr(self.model, expr).reads().any(is_level)
    }

    /// `side op bound`, which is `whole`, as a comparison of the one level that `side` is linear in.
    fn solve(
        &mut self,
        side: &Expr,
        op: BinaryOp,
        bound: Expr,
        whole: &Expr,
        factors: usize,
    ) -> Option<Expr> {
        use BinaryOp::{Add, Divide, Greater, Less, Multiply, Subtract};
        let zero = ir::real(0.0, side.span);
        let (kind, inner, other, is_left) = match &side.kind {
            ExprKind::Cell(cell) => return self.compare(cell, op, bound),
            ExprKind::Unary(UnaryOp::Negate, inner) => (Subtract, &**inner, zero.clone(), false),
            ExprKind::Binary(kind, left, right) => match (self.varies(left), self.varies(right)) {
                (true, false) => (*kind, &**left, (**right).clone(), true),
                (false, true) => (*kind, &**right, (**left).clone(), false),
                _ => return None,
            },
            _ => return None,
        };
        let (op, bound) = match (kind, is_left) {
            (Add, _) => (op, ir::binary(Subtract, bound, other)),
            (Subtract, true) => (op, ir::binary(Add, bound, other)),
            (Subtract, false) => (mirrored(op), ir::binary(Subtract, other, bound)),
            (Multiply, _) | (Divide, true) => {
                let inverse = if kind == Multiply { Divide } else { Multiply };
                let (bound, factors) =
                    (ir::binary(inverse, bound, other.clone()), factors.checked_sub(1)?);
                let rising = self.solve(inner, op, bound.clone(), whole, factors)?;
                let falling = self.solve(inner, mirrored(op), bound, whole, factors)?;
                let has_sign = |sign| ir::binary(sign, other.clone(), zero.clone());
                let otherwise = ir::choose(has_sign(Less), falling, whole.clone());
                return Some(ir::choose(has_sign(Greater), rising, otherwise));
            }
            _ => return None,
        };
        self.solve(inner, op, bound, whole, factors)
    }

    fn compare(&mut self, cell: &Cell, op: BinaryOp, bound: Expr) -> Option<Expr> {
        let (&place, shadow) =
            self.shadows.iter().find(|(_, shadow)| shadow.level == cell.place)?;
        let model = &mut *self.model;
        let function = *self.functions.entry((place, op)).or_insert_with(|| {
            let (span, axes) = (model.places[place].span, model.places[place].axes.clone());
            let axes: Vec<Binder> = axes.into_iter().map(|axis| ir::twin(model, axis)).collect();
            let level = ir::cell(model, place, ir::indices(&axes, span), span);
            let threshold = Expr { kind: ExprKind::Var(shadow.threshold), ty: Type::Real, span };
            let kind = StmtKind::Return(Some(ir::binary(op, level, threshold)));
            model.functions.push(Function {
                name: format!("{}.{op:?}", model.places[place].name).to_lowercase(),
                params: axes.iter().map(|axis| axis.var).chain([shadow.threshold]).collect(),
                result: Some(Type::Bool),
                body: vec![Stmt { kind, span }],
                span,
            })
        });
        let span = bound.span;
        let arguments = cell.index.iter().cloned().chain([bound]).collect();
        Some(Expr { kind: ExprKind::Call(function, arguments), ty: Type::Bool, span })
    }
}

/// The comparison with its sides exchanged.
fn mirrored(op: BinaryOp) -> BinaryOp {
    match op {
        BinaryOp::Less => BinaryOp::Greater,
        BinaryOp::LessEqual => BinaryOp::GreaterEqual,
        BinaryOp::Greater => BinaryOp::Less,
        BinaryOp::GreaterEqual => BinaryOp::LessEqual,
        same => same,
    }
}
