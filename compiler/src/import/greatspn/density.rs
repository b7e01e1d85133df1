//! Turns the density of a general transition into a distribution.

use crate::import::expr::{Expr, Op, Shape};
use crate::import::formula::Reader;
use crate::import::net::{Delay, ImportedNet};
use crate::import::problem::{At, Origin, Result, quoted};
use crate::import::values::Values;

/// A weighted sum, each part of which is a named shape or a piece.
type Parts = Vec<(Expr, Delay)>;

const MOST_PARTS: usize = 500;
const HIGHEST_POWER: i64 = 100;

pub fn read(reader: &mut Reader, text: &str, origin: &Origin) -> Result<Delay> {
    if text.trim_start().starts_with("FN:") {
        let text = quoted(text);
        return Err(origin
            .problem(format!("its delay {text} is free text, or code that is not in the file")));
    }
    let density = reader.density(text, origin)?;
    let net = &mut reader.net;
    if !varies(&density) {
        net.warn(origin, format!("{} is no density, and is read as a fixed delay", quoted(text)));
        return Ok(Delay::Fixed(density));
    }
    if let Expr::Apply(Op::Shape(Shape::Rectangle), bounds) = &density {
        if Values::of(net).get(&bounds[1].clone().minus(bounds[0].clone())) != Some(1.0) {
            net.warn(
                origin,
                format!("{} need not have the area 1, and is read as `Uniform`", quoted(text)),
            );
        }
        return Ok(Delay::Uniform { min: bounds[0].clone(), max: bounds[1].clone() });
    }
    distribution(&density, net)
        .map_err(|message| format!("in {}: {message}", quoted(text)))
        .at(origin)
}

fn varies(expr: &Expr) -> bool {
    expr.any(&|expr| matches!(expr, Expr::Time | Expr::Apply(Op::Shape(_), _)))
}

fn distribution(density: &Expr, net: &ImportedNet) -> Result<Delay, String> {
    let values = Values::of(net);
    let mut parts = expand(density)?;
    for (_, part) in &parts {
        if let Delay::Erlang { stages, .. } = part
            && let Some(stages) = values.get(stages).filter(|n| n.fract() != 0.0 || *n < 1.0)
        {
            return Err(format!(
                "`Erlang[rate, stages]` needs a whole number of stages, not {stages}"
            ));
        }
    }
    if matches!(&parts[..], [(Expr::Int(1), part)] if !matches!(part, Delay::Piece { .. })) {
        return Ok(parts.remove(0).1);
    }
    let mut mixture = Parts::new();
    for (weight, part) in parts {
        match part {
            Delay::Fixed(_) | Delay::Uniform { .. } | Delay::Erlang { .. } => {
                mixture.push((weight, part))
            }
            part => mixture.extend(scaled(pieces(part)?, &weight)),
        }
    }
    let areas =
        mixture.iter().map(|(weight, part)| Some(values.get(weight)? * area(part, &values)?));
    match areas.sum::<Option<f64>>() {
        Some(total) if !modelc_runtime::interface::mixture::is_whole(total) => {
            Err(format!("the area under a density must be 1, and this one has {}", total as f32))
        }
        _ => Ok(Delay::Mixture(mixture)),
    }
}

fn area(part: &Delay, values: &Values) -> Option<f64> {
    let Delay::Piece { power, rate, min, max } = part else { return Some(1.0) };
    let to = max.as_ref().map_or(Some(f64::INFINITY), |max| values.get(max))?;
    let weight = (1..=*power).map(f64::from).product();
    let (power, rate, from) = (f64::from(*power), values.get(rate)?, values.get(min)?);
    Some(modelc_runtime::interface::mixture::area(&[weight, power, rate, from, to]))
}

fn piece(power: u32, rate: Expr) -> Delay {
    Delay::Piece { power, rate, min: Expr::ZERO, max: None }
}

fn between(power: u32, rate: Expr, min: &Expr, max: &Expr) -> Delay {
    Delay::Piece { power, rate, min: min.clone(), max: Some(max.clone()) }
}

fn scaled(parts: Parts, factor: &Expr) -> Parts {
    parts.into_iter().map(|(weight, part)| (factor.clone().times(weight), part)).collect()
}

fn expand(density: &Expr) -> Result<Parts, String> {
    let refusal =
        "a density must be a sum of products of named shapes, whole powers of `x` and `Exp[a * x]`";
    let (op, operands) = match density {
        _ if !varies(density) => return Ok(vec![(density.clone(), piece(0, Expr::ZERO))]),
        Expr::Apply(op, operands) => (*op, &operands[..]),
        _ => return Ok(vec![(Expr::ONE, piece(1, Expr::ZERO))]),
    };
    let parts = match (op, operands) {
        (Op::Add, _) => operands.iter().map(expand).collect::<Result<Vec<_>, _>>()?.concat(),
        (Op::Negate, [inner]) => scaled(expand(inner)?, &Expr::Int(-1)),
        (Op::Multiply, [first, rest @ ..]) => rest
            .iter()
            .try_fold(expand(first)?, |parts, factor| multiply(&parts, &expand(factor)?))?,
        (Op::Divide, [inner, divisor]) if !varies(divisor) => {
            let divided = |(weight, part)| (Op::Divide.of([weight, divisor.clone()]), part);
            expand(inner)?.into_iter().map(divided).collect()
        }
        (Op::Pow, [base, Expr::Int(power @ 1..=HIGHEST_POWER)]) => {
            let base = expand(base)?;
            (1..*power).try_fold(base.clone(), |parts, _| multiply(&parts, &base))?
        }
        (Op::Exp, [exponent]) => {
            let (mut constant, mut slope) = (Expr::ZERO, Expr::ZERO);
            for (weight, part) in expand(exponent)? {
                match [0, 1].map(|power| part == piece(power, Expr::ZERO)) {
                    [true, _] => constant = constant.plus(weight),
                    [_, true] => slope = slope.plus(weight),
                    _ => return Err(refusal.into()),
                }
            }
            let weight = if constant == Expr::ZERO { Expr::ONE } else { Op::Exp.of([constant]) };
            vec![(weight, piece(0, slope.negated()))]
        }
        (Op::Shape(shape), _) if !operands.iter().any(varies) => {
            let (a, b) = (operands[0].clone(), operands[operands.len() - 1].clone());
            let part = match shape {
                Shape::Impulse => Delay::Fixed(a),
                Shape::Rectangle => between(0, Expr::ZERO, &a, &b),
                Shape::Uniform => Delay::Uniform { min: a, max: b },
                Shape::Triangular => Delay::Triangular { min: a, max: b },
                Shape::Erlang => Delay::Erlang { rate: a, stages: b },
                Shape::Truncated => Delay::Truncated { rate: a, max: b },
                Shape::Pareto => Delay::Pareto { scale: a, shape: b },
            };
            vec![(Expr::ONE, part)]
        }
        _ => return Err(refusal.into()),
    };
    check_size(parts.len()).map(|()| parts)
}

fn check_size(parts: usize) -> Result<(), String> {
    if parts > MOST_PARTS {
        return Err(format!("the density has more terms than the limit of {MOST_PARTS}"));
    }
    Ok(())
}

fn multiply(left: &Parts, right: &Parts) -> Result<Parts, String> {
    check_size(left.len() * right.len())?;
    let mut product = Parts::new();
    for ((a_weight, a), (b_weight, b)) in
        left.iter().flat_map(|a| right.iter().map(move |b| (a, b)))
    {
        let parts = match (a, b) {
            (unit, other) | (other, unit) if *unit == piece(0, Expr::ZERO) => {
                vec![(Expr::ONE, other.clone())]
            }
            (
                Delay::Piece { power, rate, min, max },
                Delay::Piece { power: p, rate: r, min: low, max: high },
            ) => {
                let min = match (min, low) {
                    (Expr::Int(0), other) | (other, Expr::Int(0)) => other.clone(),
                    _ => Op::Max.of([min.clone(), low.clone()]),
                };
                let max = max.iter().chain(high).cloned().reduce(|a, b| Op::Min.of([a, b]));
                if i64::from(power + p) > HIGHEST_POWER {
                    return Err(format!("a power of `x` is past the limit of {HIGHEST_POWER}"));
                }
                vec![(
                    Expr::ONE,
                    Delay::Piece { power: power + p, rate: rate.clone().plus(r.clone()), min, max },
                )]
            }
            _ => {
                return Err(
                    "a named shape other than `R` can be multiplied only by a constant".into()
                );
            }
        };
        product.extend(scaled(parts, &a_weight.clone().times(b_weight.clone())));
    }
    Ok(product)
}

/// A shape that a mixture has no name for, in parts that it has.
fn pieces(shape: Delay) -> Result<Parts, String> {
    Ok(match shape {
        Delay::Truncated { rate, max } => {
            let beyond = Op::Exp.of([rate.clone().times(max.clone()).negated()]);
            vec![(rate.clone(), between(0, rate, &Expr::ZERO, &max)), (beyond, Delay::Fixed(max))]
        }
        Delay::Triangular { min, max } => {
            let middle = Op::Divide.of([min.clone().plus(max.clone()), Expr::Int(2)]);
            let square = Op::Pow.of([max.clone().minus(min.clone()), Expr::Int(2)]);
            let sides = vec![
                (Expr::ONE, between(1, Expr::ZERO, &min, &middle)),
                (min.clone().negated(), between(0, Expr::ZERO, &min, &middle)),
                (max.clone(), between(0, Expr::ZERO, &middle, &max)),
                (Expr::Int(-1), between(1, Expr::ZERO, &middle, &max)),
            ];
            scaled(sides, &Op::Divide.of([Expr::Int(4), square]))
        }
        Delay::Pareto { .. } => return Err("`Pareto` is supported only on its own".into()),
        other => vec![(Expr::ONE, other)],
    })
}
