//! The planner drops a check where a range allows it, so a range must enclose every result.

use modelc_compiler::analysis::interval::Interval;
use modelc_compiler::model::BinaryOp::*;
use modelc_compiler::model::{Type, UnaryOp, constant};
use modelc_runtime::Value;

const POINTS: [f64; 9] = [-7.0, -2.5, -1.0, 0.0, 0.25, 1.0, 2.0, 3.0, 8.0];

/// Each point of a type, with intervals that hold it: itself, and some that reach further.
fn samples(ty: Type) -> Vec<(Value, Interval)> {
    let mut samples = Vec::new();
    for x in POINTS.into_iter().filter(|x| ty == Type::Real || x.fract() == 0.0) {
        let value = if ty == Type::Real { Value::Real(x) } else { Value::Int(x as i64) };
        for low in [x, x - 1.0, x.min(0.0), f64::NEG_INFINITY] {
            for high in [x, x + 2.0, f64::INFINITY] {
                samples.push((value, Interval::new(low, high)));
            }
        }
    }
    samples
}

fn encloses(range: Interval, result: Value) -> bool {
    let Value::Real(x) = constant::convert(result, Type::Real) else { unreachable!() };
    range.low <= x && x <= range.high
}

#[test]
fn binary_operators_stay_within_their_ranges() {
    let shared = [Add, Subtract, Multiply, Divide, Min, Max];
    let tests = [Equal, NotEqual, Less, LessEqual, Greater, GreaterEqual];
    let on_integers = [Remainder, BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight];
    for (ty, own) in [(Type::Int, &on_integers[..]), (Type::Real, &[Pow])] {
        let samples = samples(ty);
        for &op in shared.iter().chain(&tests).chain(own) {
            for (&(a, x), &(b, y)) in
                samples.iter().flat_map(|a| samples.iter().map(move |b| (a, b)))
            {
                let Ok(result) = constant::binary(op, a, b) else { continue };
                let range = x.binary(op, y, if op.is_comparison() { Type::Bool } else { ty });
                assert!(encloses(range, result), "{a:?} in {x:?} {op:?} {b:?} in {y:?}: {range:?}");
            }
        }
    }
}

#[test]
fn unary_operators_stay_within_their_ranges() {
    use UnaryOp::*;
    let on_reals = [Negate, Abs, Floor, Ceil, Round, Sqrt, Exp, Log, Sin, Cos];
    for (ty, ops) in [(Type::Int, &[Negate, Abs, BitNot][..]), (Type::Real, &on_reals)] {
        for (a, x) in samples(ty) {
            for &op in ops {
                let Ok(result) = constant::unary(op, a) else { continue };
                assert!(encloses(x.unary(op), result), "{op:?} {a:?} in {x:?}");
            }
        }
    }
}
