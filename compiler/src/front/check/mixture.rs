//! `mixture` and `capped_exp`: expolynomial densities, which become the terms of a
//! [`Distribution::Mixture`].

use modelc_runtime::interface::distribution::Names;
use modelc_runtime::interface::mixture::{FIXED, UNBOUNDED};

use super::timing::order;
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

/// Weight, power, rate, from and to.
type Term = [Expr; 5];

const HIGHEST_POWER: i64 = 100;
const FORM: &str = "each part is a weight times `det`, `uniform`, `exp`, `erlang` or `piece`, as in \
                    `mixture(0.3 * det(1), 0.7 * uniform(2, 5))`";

fn times(a: Expr, b: Expr) -> Expr {
    build::binary(BinaryOp::Multiply, a, b)
}

fn fixed(weight: Expr, delay: Expr) -> Term {
    let number = |value| build::real(value, delay.span);
    [weight, number(FIXED), number(0.0), delay.clone(), number(0.0)]
}

impl<'a> Checker<'a> {
    pub(super) fn mixture(&mut self, span: Span, parts: &'a [ast::Argument]) -> Outcome<Timing> {
        if parts.is_empty() || parts.iter().any(|part| part.label.is_some()) {
            return refuse(span, "`mixture` takes a list of weighted parts", FORM);
        }
        let terms = self.each(parts, |this, part| this.mixed(&part.value))?;
        Ok(Timing::General(Distribution::Mixture, terms.concat()))
    }

    pub(super) fn capped_exp(
        &mut self,
        name: &ast::Name,
        arguments: &'a [ast::Argument],
    ) -> Outcome<Timing> {
        let values = self.reals(name, arguments, &["rate", "max"], Names::Required)?;
        let (rate, max) = (values[0].clone(), values[1].clone());
        let exponent = build::unary(UnaryOp::Negate, times(rate.clone(), max.clone()), name.span);
        let beyond = fixed(build::unary(UnaryOp::Exp, exponent, name.span), max.clone());
        let zero = build::real(0.0, name.span);
        Ok(Timing::General(
            Distribution::Mixture,
            [[rate.clone(), zero.clone(), rate, zero, max], beyond].concat(),
        ))
    }

    fn mixed(&mut self, part: &'a ast::Expr) -> Outcome<Term> {
        let not_a_part = || refuse(part.span, "this is no part of a mixture", FORM);
        let Some((weight, shape)) = self.weighted(part, true)? else { return not_a_part() };
        let weight = self.coerce(weight, Type::Real)?;
        let Some((word, arguments)) = shape.as_call() else { return not_a_part() };
        let name = &ast::Name { text: word.into(), label: None, span: shape.span };
        let number = |value| build::real(value, shape.span);
        let erlang = |weight, stages: Expr, rate: Expr| {
            let weight = times(weight, build::binary(BinaryOp::Pow, rate.clone(), stages.clone()));
            let power = build::binary(BinaryOp::Subtract, stages, number(1.0));
            [weight, power, rate, number(0.0), number(UNBOUNDED)]
        };
        let timing = match word {
            "piece" => return self.piece(weight, name, arguments),
            "det" | "uniform" | "exp" | "erlang" => self.timing(name, arguments)?,
            _ => return not_a_part(),
        };
        Ok(match timing {
            Timing::Exponential(rate) => erlang(weight, number(1.0), rate),
            Timing::General(distribution, values) => match (distribution, &values[..]) {
                (Distribution::Deterministic, [delay]) => fixed(weight, delay.clone()),
                (Distribution::Erlang, [stages, rate]) => {
                    erlang(weight, stages.clone(), rate.clone())
                }
                (Distribution::Uniform, [min, max]) => {
                    let width = build::binary(BinaryOp::Subtract, max.clone(), min.clone());
                    let height = build::binary(BinaryOp::Divide, weight, width);
                    [height, number(0.0), number(0.0), min.clone(), max.clone()]
                }
                _ => return not_a_part(),
            },
            Timing::Instant | Timing::Never => return not_a_part(),
        })
    }

    fn piece(
        &mut self,
        weight: Expr,
        name: &ast::Name,
        arguments: &'a [ast::Argument],
    ) -> Outcome<Term> {
        let given = order(name, arguments, &["power", "rate", "min", "max"], Names::Required)?;
        let power = given[0].map(|power| self.typed(power, Type::Int)).transpose()?;
        let power = power.map(|power| self.constant(&power, "the power of a piece")).transpose()?;
        let power = power.as_ref().and_then(build::as_int).unwrap_or(0);
        if !(0..=HIGHEST_POWER).contains(&power) {
            return fail(
                name.span,
                format!("the power of a piece must be from 0 to {HIGHEST_POWER}"),
            );
        }
        let number = |value| build::real(value, name.span);
        let weight = times(weight, number((1..=power).map(|factor| factor as f64).product()));
        let mut real =
            |at: usize, usual| given[at].map_or(Ok(number(usual)), |it| self.typed(it, Type::Real));
        Ok([weight, number(power as f64), real(1, 0.0)?, real(2, 0.0)?, real(3, UNBOUNDED)?])
    }
}
