//! Operators on values, with every check.

use std::cmp::Ordering;

use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Quantity};

use crate::model::{BinaryOp, Type, UnaryOp};

const NOT_A_NUMBER: Cause = Cause::Invalid { quantity: Quantity::Number, value: f64::NAN };

pub fn convert(value: Value, to: Type) -> Result<Value, Cause> {
    Ok(match (value, to) {
        (Value::Bool(x), Type::Int) => Value::Int(x.into()),
        (Value::Bool(x), Type::Real) => Value::Real(x.into()),
        (Value::Int(x), Type::Real) => Value::Real(x as f64),
        (Value::Int(x), Type::Bool) => Value::Bool(x != 0),
        (Value::Real(x), Type::Bool) => Value::Bool(number(x)? != 0.0),
        _ => value,
    })
}

pub fn unary(op: UnaryOp, value: Value) -> Result<Value, Cause> {
    use UnaryOp::*;
    let function = |f: fn(f64) -> f64, x: f64| made_from(f(x), &[x]);
    Ok(match (op, value) {
        (Not, Value::Bool(x)) => Value::Bool(!x),
        (BitNot, Value::Int(x)) => Value::Int(!x),
        (Negate, Value::Int(x)) => Value::Int(x.checked_neg().ok_or(Cause::Overflow)?),
        (Abs, Value::Int(x)) => Value::Int(x.checked_abs().ok_or(Cause::Overflow)?),
        (Negate, Value::Real(x)) => Value::Real(-x),
        (Abs, Value::Real(x)) => Value::Real(x.abs()),
        (Floor, Value::Real(x)) => Value::Int(whole(x.floor())?),
        (Ceil, Value::Real(x)) => Value::Int(whole(x.ceil())?),
        (Round, Value::Real(x)) => Value::Int(whole(x.round())?),
        (Sqrt, Value::Real(x)) => Value::Real(function(libm::sqrt, x)?),
        (Exp, Value::Real(x)) => Value::Real(libm::exp(x)),
        (Log, Value::Real(x)) => Value::Real(function(libm::log, x)?),
        (Sin, Value::Real(x)) => Value::Real(function(libm::sin, x)?),
        (Cos, Value::Real(x)) => Value::Real(function(libm::cos, x)?),
        _ => unreachable!("the checker let {op:?} apply to {value:?}"),
    })
}

/// Any operator but `And` and `Or`, which need not evaluate both operands.
pub fn binary(op: BinaryOp, left: Value, right: Value) -> Result<Value, Cause> {
    match (left, right) {
        (Value::Int(x), Value::Int(y)) => match comparison(op) {
            Some(holds) => Ok(Value::Bool(holds(x.cmp(&y)))),
            None => on_integers(op, x, y).map(Value::Int),
        },
        (Value::Real(x), Value::Real(y)) => match comparison(op) {
            Some(holds) => x.partial_cmp(&y).map(holds).map(Value::Bool).ok_or(NOT_A_NUMBER),
            None => on_reals(op, x, y).map(Value::Real),
        },
        _ => unreachable!("the checker let {op:?} apply to {left:?} and {right:?}"),
    }
}

fn comparison(op: BinaryOp) -> Option<fn(Ordering) -> bool> {
    Some(match op {
        BinaryOp::Equal => Ordering::is_eq,
        BinaryOp::NotEqual => Ordering::is_ne,
        BinaryOp::Less => Ordering::is_lt,
        BinaryOp::LessEqual => Ordering::is_le,
        BinaryOp::Greater => Ordering::is_gt,
        BinaryOp::GreaterEqual => Ordering::is_ge,
        _ => return None,
    })
}

fn on_integers(op: BinaryOp, x: i64, y: i64) -> Result<i64, Cause> {
    use BinaryOp::*;
    let (x, y) = (i128::from(x), i128::from(y));
    let exact = match op {
        Divide | Remainder if y == 0 => return Err(Cause::DivisionByZero),
        ShiftLeft | ShiftRight if !(0..64).contains(&y) => return Err(Cause::Overflow),
        Add => x + y,
        Subtract => x - y,
        Multiply => x * y,
        Divide => x / y,
        Remainder => x % y,
        Min => x.min(y),
        Max => x.max(y),
        BitAnd => x & y,
        BitOr => x | y,
        BitXor => x ^ y,
        ShiftLeft => x << y,
        ShiftRight => x >> y,
        _ => unreachable!("the checker let {op:?} apply to integers"),
    };
    i64::try_from(exact).map_err(|_| Cause::Overflow)
}

fn on_reals(op: BinaryOp, x: f64, y: f64) -> Result<f64, Cause> {
    use BinaryOp::*;
    Ok(match op {
        Divide if y == 0.0 => return Err(Cause::DivisionByZero),
        Add => x + y,
        Subtract => x - y,
        Multiply => x * y,
        Divide => x / y,
        Min => number(x)?.min(number(y)?),
        Max => number(x)?.max(number(y)?),
        Pow => made_from(libm::pow(x, y), &[x, y])?,
        _ => unreachable!("the checker let {op:?} apply to reals"),
    })
}

pub fn number(x: f64) -> Result<f64, Cause> {
    if x.is_nan() { Err(NOT_A_NUMBER) } else { Ok(x) }
}

fn made_from(result: f64, arguments: &[f64]) -> Result<f64, Cause> {
    if arguments.iter().any(|x| x.is_nan()) { Ok(result) } else { number(result) }
}

fn whole(x: f64) -> Result<i64, Cause> {
    i64::try_from(number(x)? as i128).map_err(|_| Cause::Overflow)
}
