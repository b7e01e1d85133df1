//! Arithmetic on statistics.

use crate::interface::spec::{Op, StatisticIndex};

/// The value of a formula, given that of each statistic. It is NaN or infinite where there is none.
pub fn evaluate(formula: &[Op], constants: &[f64], value: impl Fn(StatisticIndex) -> f64) -> f64 {
    evaluate_watching(formula, constants, value, |_| {})
}

/// Also tells `divisor` of each number that is divided by, in order.
pub(crate) fn evaluate_watching(
    formula: &[Op],
    constants: &[f64],
    value: impl Fn(StatisticIndex) -> f64,
    mut divisor: impl FnMut(f64),
) -> f64 {
    let mut stack = Vec::new();
    for &op in formula {
        match op {
            Op::Constant(constant) => stack.push(constants[constant.index()]),
            Op::Statistic(statistic) => stack.push(value(statistic)),
            _ => apply(op, &mut stack, &mut divisor),
        }
    }
    stack.pop().unwrap_or(f64::NAN)
}

/// Replaces the operands of an operator, on top of `stack`, by its result.
pub(crate) fn apply(op: Op, stack: &mut Vec<f64>, mut divisor: impl FnMut(f64)) {
    let mut pop = || stack.pop().unwrap_or(f64::NAN);
    let result = match op {
        Op::Constant(_) | Op::Statistic(_) => f64::NAN,
        Op::Negate => -pop(),
        Op::Abs => pop().abs(),
        Op::Sqrt => libm::sqrt(pop()),
        Op::Exp => libm::exp(pop()),
        Op::Log => libm::log(pop()),
        Op::Sin => libm::sin(pop()),
        Op::Cos => libm::cos(pop()),
        Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::Min | Op::Max | Op::Pow => {
            let (right, left) = (pop(), pop());
            match op {
                Op::Divide => divisor(right),
                Op::Pow if right < 0.0 => divisor(left),
                _ => {}
            }
            binary(op, left, right)
        }
    };
    stack.push(result);
}

fn binary(op: Op, left: f64, right: f64) -> f64 {
    match op {
        // `min`, `max` and `pow` would hide an operand that has no value.
        _ if left.is_nan() || right.is_nan() => f64::NAN,
        Op::Add => left + right,
        Op::Subtract => left - right,
        Op::Multiply => left * right,
        Op::Divide => left / right,
        Op::Min => left.min(right),
        Op::Max => left.max(right),
        _ => libm::pow(left, right),
    }
}
