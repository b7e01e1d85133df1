//! If-conversion of effects. Every cell that a step may change is set, to its old value if need be.

use modelc_runtime::engine::CASE_TOLERANCE;

use super::converter::IfConverter;
use super::program::join;
use super::{Converted, LaneObstacle, Op, Register, Value};
use crate::model::BinaryOp::*;
use crate::model::{Cell, Expr, ExprKind, PlaceKind, Stmt, StmtKind, Type, VarId};
use crate::plan::{Act, ir};

impl IfConverter<'_> {
    /// A value that is kept, which must stay within the limit like the marking.
    fn kept(&mut self, value: &Expr, mask: &Value) -> Converted {
        let kept = self.compared(value, mask)?;
        let kept = self.name("kept", kept);
        if value.ty == Type::Int && !matches!(value.kind, ExprKind::Int(-1000..=1000)) {
            self.unusual(mask, kept.apply(Op::Abs).op(Greater, self.lanes.limit / 2.0));
        }
        Ok(kept)
    }

    /// `is_arc` says that the rule's tests have shown the tokens to be there.
    fn assign(&mut self, cell: &Cell, value: &Expr, mask: &Value, is_arc: bool) -> Converted<()> {
        let step = step_of(cell, value);
        let new = match step {
            Some(by) => {
                self.lanes.growth += by.abs();
                self.value(value, mask)?
            }
            None if value.ty == Type::Bool => self.value(value, mask)?.select(1.0, 0.0),
            None => self.kept(value, mask)?,
        };
        let new = self.name("new", new);
        let cannot_fall = step.is_some_and(|by| is_arc || by >= 0.0);
        if matches!(self.model.places[cell.place].kind, PlaceKind::Tokens) && !cannot_fall {
            self.unusual(mask, new.op(Less, 0.0));
        }
        for (position, named) in self.registers(cell, mask)? {
            let cell = Register::Cell(position);
            self.set(cell, named.select(&new, Value::Read(cell)), mask);
        }
        Ok(())
    }

    fn declare(&mut self, var: VarId, value: &Expr, mask: &Value) -> Converted<()> {
        let mut kept =
            if value.ty == Type::Bool { self.value(value, mask)? } else { self.kept(value, mask)? };
        if let Some(old) = self.locals.get(&var) {
            kept = mask.select(kept, old);
        }
        let name = self.name("local", kept);
        self.locals.insert(var, name);
        Ok(())
    }

    pub fn earn(&mut self, reward: usize, amount: Value, mask: &Value) {
        let earned = Register::Earned(reward);
        self.set(earned, Value::Read(earned).op(Add, amount), mask);
    }

    /// The runtime's `pick_case`, for probabilities that need no correction for rounding.
    fn pick_case(&mut self, var: VarId, chances: &[Option<Expr>], mask: &Value) -> Converted<()> {
        let total = |terms| join(Add, [vec![0.0.into()], terms].concat()).expect("0 is a term");
        let mut given = Vec::new();
        for chance in chances.iter().flatten() {
            let value = self.rate(chance, mask)?;
            given.push(self.name("chance", value));
        }
        let (sum, mut left) = (self.name("chances", total(given.clone())), self.case_unit.clone());
        if let Some(otherwise) = chances.iter().position(Option::is_none) {
            self.unusual(mask, sum.op(LessEqual, 1.0).not());
            given.insert(otherwise, Value::Real(1.0).op(Subtract, sum));
        } else {
            let error = sum.op(Subtract, 1.0).apply(Op::Abs);
            self.unusual(mask, error.op(LessEqual, CASE_TOLERANCE).not());
            left = left.op(Multiply, sum);
        }
        let mut passed = Vec::new();
        for chance in given {
            left = self.name("left", left.op(Subtract, chance));
            passed.push(left.op(Less, 0.0).select(0.0, 1.0));
        }
        self.unusual(mask, left.op(Less, 0.0).not());
        passed.pop();
        let case = self.name("case", total(passed));
        self.locals.insert(var, case);
        Ok(())
    }

    pub fn acts(&mut self, acts: &[Act], mask: &Value) -> Converted<()> {
        for act in acts {
            match act {
                Act::Let(var, value) => self.declare(*var, value, mask)?,
                Act::NotNegative(value, _) => {
                    let value = self.value(value, mask)?;
                    self.unusual(mask, value.op(Less, 0.0));
                }
                Act::PickCase(var, chances, _) => self.pick_case(*var, chances, mask)?,
                Act::Earn { reward, amount } => {
                    let amount = self.reward(amount, mask)?;
                    self.earn(constant(reward), amount, mask);
                }
                Act::When(test, acts) => {
                    let (taken, _) = self.branch(test, mask)?;
                    self.acts(acts, &taken)?;
                }
                Act::Set(cell, value, _) => self.assign(cell, value, mask, true)?,
                Act::Code(body) => self.block(body, mask)?,
                Act::Each(binder, _) => {
                    return Err(LaneObstacle::WholeArray.at(self.model.dims[binder.dim].span));
                }
                Act::Draw(_, test) => return Err(LaneObstacle::LateDraw.at(test.span)),
                Act::StartFiring { .. } | Act::StopFiring { .. } => {
                    unreachable!("the end of a firing has a clock")
                }
            }
        }
        Ok(())
    }

    fn block(&mut self, body: &[Stmt], mask: &Value) -> Converted<()> {
        use StmtKind::*;
        for stmt in body {
            match &stmt.kind {
                Let(var, value) | SetVar(var, value) => self.declare(*var, value, mask)?,
                SetCell(cell, value) => self.assign(cell, value, mask, false)?,
                If(test, yes, no) => {
                    let (taken, other) = self.branch(test, mask)?;
                    self.block(yes, &taken)?;
                    self.block(no, &other)?;
                }
                Block(body) => self.block(body, mask)?,
                Assert(test) => {
                    let holds = self.value(test, mask)?;
                    self.unusual(mask, holds.not());
                }
                Call(..) => return Err(LaneObstacle::Call.at(stmt.span)),
                Switch(..) | Loop { .. } | Break | Continue | Return(_) => {
                    return Err(LaneObstacle::ControlFlow.at(stmt.span));
                }
            }
        }
        Ok(())
    }
}

/// The number of a reward, a condition or an activity.
pub fn constant(number: &Expr) -> usize {
    ir::as_int(number).expect("only a binder makes it vary") as usize
}

/// By how much `value` differs from what is in `cell`, if that is a small constant.
fn step_of(cell: &Cell, value: &Expr) -> Option<f64> {
    let ExprKind::Binary(op @ (Add | Subtract), old, by) = &value.kind else {
        return None;
    };
    let by = ir::as_int(by).filter(|by| (0..=1000).contains(by))? as f64;
    let is_same =
        |(a, b): (&Expr, &Expr)| ir::as_int(a).is_some() && ir::as_int(a) == ir::as_int(b);
    matches!(&old.kind, ExprKind::Cell(old)
        if old.place == cell.place && old.index.iter().zip(&cell.index).all(is_same))
    .then_some(if *op == Add { by } else { -by })
}
