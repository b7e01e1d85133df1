//! The operations on levels that jump or bend: comparisons, rounding, `min`, `max` and `abs`.

use modelc_runtime::Value;
use modelc_runtime::fault::{Cause, Fault, Quantity};

use crate::model::{BinaryOp, Expr, Type, UnaryOp};
use crate::reference::arithmetic;
use crate::reference::state::Run;

/// Reals that differ by this share of the larger are equal, if one may depend on a level.
pub const SLACK: f64 = 1e-12;

/// A rate or flow that varies counts as 0 down to here: a strict threshold is crossed just past it.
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

pub enum Mode {
    Plain,
    Record {
        sides: Vec<Side>,
        in_activity: bool,
    },
    /// The recorded outcomes hold whatever the levels are, which keeps the motion smooth.
    Replay(std::vec::IntoIter<Side>),
}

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

    /// A rate, weight or flow, and whether it varies with a level.
    pub fn pace(&mut self, expr: &Expr, quantity: Quantity) -> Result<(f64, bool), Fault> {
        let is_trial = matches!(self.state.fluid.mode, Mode::Replay(_));
        match self.noting_levels(|run| run.real(expr))? {
            (value, varies) if is_trial || (value.is_finite() && value >= 0.0) => {
                Ok((value, varies))
            }
            (ALMOST_ZERO..0.0, true) => Ok((0.0, true)),
            (value, _) => Err(self.net.fault(Cause::Invalid { quantity, value }, expr.span)),
        }
    }

    pub fn unary_of_real(&mut self, op: UnaryOp, x: &Expr, whole: &Expr) -> Result<Value, Fault> {
        let (x, varies) = self.noting_levels(|run| run.real(x))?;
        let plain = arithmetic::unary(op, Value::Real(x));
        let plain = plain.map_err(|cause| self.net.fault(cause, whole.span))?;
        // The slack of a larger number would span whole units.
        let is_rounded = varies && x.abs() < 0.1 / SLACK;
        self.state.fluid.varies |= varies && whole.ty == Type::Real;
        Ok(match op {
            UnaryOp::Floor if is_rounded => Value::Int(self.round_down(x)),
            UnaryOp::Ceil if is_rounded => Value::Int(-self.round_down(-x)),
            UnaryOp::Round if is_rounded => {
                let sign = if self.is_at_least(x, 0.0, false) { 1 } else { -1 };
                Value::Int(sign * self.round_down(sign as f64 * x + 0.5))
            }
            UnaryOp::Abs if varies => {
                Value::Real(if self.is_at_least(x, 0.0, false) { x } else { -x })
            }
            _ => plain,
        })
    }

    pub fn binary_of_reals(
        &mut self,
        op: BinaryOp,
        [x, y]: [&Expr; 2],
        whole: &Expr,
    ) -> Result<Value, Fault> {
        let ((x, y), varies) = self.noting_levels(|run| Ok((run.value(x)?, run.value(y)?)))?;
        self.state.fluid.varies |= varies && whole.ty == Type::Real;
        self.combine(op, x, y, varies).map_err(|cause| self.net.fault(cause, whole.span))
    }

    pub fn is_not_zero(&mut self, x: &Expr) -> Result<Value, Fault> {
        let (value, varies) = self.noting_levels(|run| run.value(x))?;
        let result = self.combine(BinaryOp::NotEqual, value, Value::Real(0.0), varies);
        result.map_err(|cause| self.net.fault(cause, x.span))
    }

    pub fn combine(
        &mut self,
        op: BinaryOp,
        left: Value,
        right: Value,
        varies: bool,
    ) -> Result<Value, Cause> {
        let plain = arithmetic::binary(op, left, right)?;
        let (Value::Real(x), Value::Real(y)) = (left, right) else { return Ok(plain) };
        if !(varies && x.is_finite() && y.is_finite()) {
            return Ok(plain);
        }
        Ok(match op {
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
                if is_left { left } else { right }
            }
            _ => plain,
        })
    }

    /// `jumps` is false where the result only bends.
    pub(super) fn is_at_least(&mut self, x: f64, y: f64, jumps: bool) -> bool {
        let slack = SLACK * x.abs().max(y.abs());
        self.is_not_negative(x - y + slack, slack, jumps)
    }

    pub(super) fn is_not_negative(&mut self, position: f64, slack: f64, jumps: bool) -> bool {
        let outcome = if position < 0.0 { -1 } else { 0 };
        self.decide(Side { outcome, position, slack, is_threshold: jumps }) == 0
    }

    fn round_down(&mut self, x: f64) -> i64 {
        let slack = SLACK * x.abs();
        let position = x + slack;
        self.decide(Side { outcome: position.floor() as i64, position, slack, is_threshold: true })
    }

    fn decide(&mut self, side: Side) -> i64 {
        match &mut self.state.fluid.mode {
            Mode::Plain => {}
            Mode::Record { sides, in_activity } => {
                sides.push(Side { is_threshold: side.is_threshold && *in_activity, ..side });
            }
            Mode::Replay(sides) => return sides.next().unwrap_or(side).outcome,
        }
        side.outcome
    }
}
