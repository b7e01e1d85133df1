//! Event functions: the operations on levels that jump or bend, which are comparisons, rounding,
//! `min`, `max` and `abs`.

use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};

use super::trace::{NodeId, Traced};
use crate::model::{BinaryOp, Expr, Type, UnaryOp};
use crate::reference::arithmetic;
use crate::reference::state::Run;

/// Reals that differ by this share of the larger are equal, if one may depend on a level.
pub const SLACK: f64 = 1e-12;

/// A rate or flow that varies counts as 0 down to this share of the levels: a strict threshold is
/// crossed just past it.
const ALMOST_ZERO: f64 = -1e-9;

/// The outcome of one such operation.
#[derive(Clone, Copy)]
pub struct Side {
    /// `position` rounded down; or for a comparison, -1 if it is negative and otherwise 0.
    pub outcome: i64,
    pub position: f64,
    pub slack: f64,
    /// It is in an activity, and a change begins a new marking.
    pub is_threshold: bool,
}

/// The sides that have been met, while they are wanted.
#[derive(Default)]
pub struct Record {
    pub sides: Vec<Side>,
    pub in_activity: bool,
}

/// A value, and its node if it is a real that moves with a level.
pub type Operand = (Value, Option<NodeId>);

impl Run<'_> {
    pub fn may_vary(&self, expr: &Expr) -> bool {
        expr.ty == Type::Real && !self.net.tanks.is_empty()
    }

    /// Does `work`, and says whether it read a level other than to compare or round it.
    pub fn noting_levels<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<(T, bool), Fault> {
        let outer = std::mem::take(&mut self.state.fluid.varies);
        let result = work(self);
        let varies = std::mem::replace(&mut self.state.fluid.varies, outer);
        Ok((result?, varies))
    }

    pub fn operand(&mut self, expr: &Expr) -> Result<Operand, Fault> {
        Ok((self.value(expr)?, self.state.fluid.trace.last))
    }

    /// `value` must be that of the expression that was evaluated last.
    pub(super) fn traced(&self, value: f64) -> Traced {
        Traced { value, node: self.state.fluid.trace.last }
    }

    /// A rate, weight or flow, and whether it varies with a level.
    pub fn pace(&mut self, expr: &Expr, quantity: Quantity) -> Result<(f64, bool), Fault> {
        let (value, varies) = self.noting_levels(|run| run.real(expr))?;
        let (traced, fluid) = (self.traced(value), &mut self.state.fluid);
        let levels = fluid.scales.iter().take(self.net.tanks.len());
        let least = if varies { ALMOST_ZERO * levels.copied().fold(1.0, f64::max) } else { 0.0 };
        fluid.trace.watch(traced, least, f64::INFINITY);
        if (least..f64::INFINITY).contains(&value) {
            return Ok((value.max(0.0), varies));
        }
        Err(self.net.fault(Cause::Invalid { quantity, value }, expr.span))
    }

    pub fn unary_of_real(&mut self, op: UnaryOp, x: &Expr, whole: &Expr) -> Result<Value, Fault> {
        let (x, varies) = self.noting_levels(|run| run.real(x))?;
        let plain = arithmetic::unary(op, Value::Real(x));
        let plain = plain.map_err(|cause| self.net.fault(cause, whole.span))?;
        // The slack of a larger number would span whole units.
        let is_rounded = varies && x.abs() < 0.1 / SLACK;
        let x = self.traced(x);
        self.state.fluid.varies |= varies && whole.ty == Type::Real;
        self.state.fluid.trace.last = self.state.fluid.trace.unary(op, x);
        Ok(match op {
            UnaryOp::Floor if is_rounded => Value::Int(self.round_down(x, 1.0, 0.0)),
            UnaryOp::Ceil if is_rounded => Value::Int(-self.round_down(x, -1.0, 0.0)),
            UnaryOp::Round if is_rounded => {
                let sign = self.sign(x);
                Value::Int(sign as i64 * self.round_down(x, sign, 0.5))
            }
            UnaryOp::Abs if varies => {
                let sign = self.sign(x);
                self.state.fluid.trace.last = self.state.fluid.trace.scale(x, sign).node;
                plain
            }
            _ => plain,
        })
    }

    fn sign(&mut self, x: Traced) -> f64 {
        if self.is_at_least(x, 0.0.into(), false) { 1.0 } else { -1.0 }
    }

    pub fn binary_of_reals(
        &mut self,
        op: BinaryOp,
        [x, y]: [&Expr; 2],
        whole: &Expr,
    ) -> Result<Value, Fault> {
        let ((x, y), varies) = self.noting_levels(|run| Ok((run.operand(x)?, run.operand(y)?)))?;
        self.state.fluid.varies |= varies && whole.ty == Type::Real;
        self.combine(op, x, y, varies).map_err(|cause| self.net.fault(cause, whole.span))
    }

    pub fn is_not_zero(&mut self, x: &Expr) -> Result<Value, Fault> {
        let (value, varies) = self.noting_levels(|run| run.operand(x))?;
        let result = self.combine(BinaryOp::NotEqual, value, (Value::Real(0.0), None), varies);
        result.map_err(|cause| self.net.fault(cause, x.span))
    }

    pub fn combine(
        &mut self,
        op: BinaryOp,
        left: Operand,
        right: Operand,
        varies: bool,
    ) -> Result<Value, Cause> {
        let plain = arithmetic::binary(op, left.0, right.0)?;
        self.state.fluid.trace.last = None;
        let (Value::Real(x), Value::Real(y), true) = (left.0, right.0, varies) else {
            return Ok(plain);
        };
        let is_finite = x.is_finite() && y.is_finite();
        let (x, y) = (Traced { value: x, node: left.1 }, Traced { value: y, node: right.1 });
        Ok(match op {
            _ if op.is_comparison() && !is_finite => {
                // An overflow may end within the step.
                let gap = self.state.fluid.trace.subtract(x, y);
                self.is_not_negative(gap, 0.0, true);
                plain
            }
            BinaryOp::GreaterEqual => Value::Bool(self.is_at_least(x, y, true)),
            BinaryOp::Less => Value::Bool(!self.is_at_least(x, y, true)),
            BinaryOp::LessEqual => Value::Bool(self.is_at_least(y, x, true)),
            BinaryOp::Greater => Value::Bool(!self.is_at_least(y, x, true)),
            BinaryOp::Equal | BinaryOp::NotEqual => {
                let is_equal = self.is_at_least(x, y, true) & self.is_at_least(y, x, true);
                Value::Bool(is_equal == (op == BinaryOp::Equal))
            }
            BinaryOp::Min | BinaryOp::Max => {
                let is_left = self.is_at_least(x, y, false) == (op == BinaryOp::Max);
                self.state.fluid.trace.last = if is_left { x.node } else { y.node };
                plain
            }
            _ => {
                self.state.fluid.trace.last = self.state.fluid.trace.binary(op, x, y);
                plain
            }
        })
    }

    /// `jumps` is false where the result only bends.
    pub(super) fn is_at_least(&mut self, x: Traced, y: Traced, jumps: bool) -> bool {
        let trace = &mut self.state.fluid.trace;
        let larger = if x.value.abs() > y.value.abs() { x } else { y };
        let slack = match larger.value.is_finite() {
            true => trace.scale(larger, SLACK.copysign(larger.value)),
            false => 0.0.into(),
        };
        let gap = trace.subtract(x, y);
        let position = trace.add(gap, slack);
        self.is_not_negative(position, slack.value, jumps)
    }

    pub(super) fn is_not_negative(&mut self, position: Traced, slack: f64, jumps: bool) -> bool {
        let (outcome, low, high) = match position.value < 0.0 {
            true => (-1, f64::NEG_INFINITY, 0.0_f64.next_down()),
            false => (0, 0.0, f64::INFINITY),
        };
        self.state.fluid.trace.watch(position, low, high);
        self.note(Side { outcome, position: position.value, slack, is_threshold: jumps });
        outcome == 0
    }

    /// Rounds `x * sign + offset`.
    fn round_down(&mut self, x: Traced, sign: f64, offset: f64) -> i64 {
        let trace = &mut self.state.fluid.trace;
        let x = trace.scale(x, sign);
        let x = trace.add(x, offset.into());
        let slack = trace.scale(x, SLACK.copysign(x.value));
        let position = trace.add(x, slack);
        let whole = position.value.floor();
        trace.watch(position, whole, (whole + 1.0).next_down());
        let (outcome, position, slack) = (whole as i64, position.value, slack.value);
        self.note(Side { outcome, position, slack, is_threshold: true });
        outcome
    }

    fn note(&mut self, side: Side) {
        if let Some(record) = &mut self.state.fluid.record {
            record
                .sides
                .push(Side { is_threshold: side.is_threshold && record.in_activity, ..side });
        }
    }
}
