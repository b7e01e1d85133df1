//! Lints for constant arguments and case probabilities that would stop the run. The run may never
//! come to them, so they only draw a warning.

use modelc_runtime::Value;
use modelc_runtime::engine::CASE_TOLERANCE;
use modelc_runtime::interface::fault::Cause;
use modelc_runtime::interface::mixture;

use crate::front::diagnostic::Diagnostic;
use crate::model::constant::{Evaluator, Obstacle};
use crate::model::*;

/// The steps after which an argument counts as unknown.
const EFFORT: u64 = 1000;

/// A delay that cannot be drawn, whatever the parameters and the marking.
pub fn delay(model: &Model, activity: &Activity) -> Option<Diagnostic> {
    let warning = check_delay(model, activity).err()?;
    Some(
        warning.help(format!("the run stops with an error when `{}` needs a delay", activity.name)),
    )
}

fn check_delay(model: &Model, activity: &Activity) -> Result<(), Box<Diagnostic>> {
    let wrong = |span, name: &str, value: f64, must_be: &str| {
        Err(Diagnostic::warning(span, format!("`{name}` is {value}, but must be {must_be}")).into())
    };
    match &activity.timing {
        Timing::Instant | Timing::Never => Ok(()),
        Timing::Exponential(rate) => match known(model, rate)? {
            Some(value) if !(value.is_finite() && value >= 0.0) => {
                wrong(rate.span, "rate", value, "finite and not negative")
            }
            _ => Ok(()),
        },
        Timing::General(distribution, arguments) => {
            let values = arguments.iter().map(|argument| known(model, argument));
            let values = values.collect::<Result<Vec<_>, _>>()?;
            if let Some(it) = distribution.domain_error(|position| values[position]) {
                return wrong(arguments[it.position].span, it.name, it.value, it.must_be);
            }
            // The terms of a mixture are worked out from what was written, so none has a span.
            if *distribution == Distribution::Mixture
                && let Some(terms) = values.into_iter().collect::<Option<Vec<_>>>()
                && let Err(Cause::Argument { name, value, must_be }) = mixture::draw(&terms, 0.5)
            {
                return wrong(activity.span, name, value, must_be);
            }
            Ok(())
        }
    }
}

/// The value of a real, if it is constant.
fn known(model: &Model, expr: &Expr) -> Result<Option<f64>, Box<Diagnostic>> {
    let mut steps_left = EFFORT;
    match Evaluator::new(model, &mut steps_left).value(expr) {
        Ok(Value::Real(value)) => Ok(Some(value)),
        Err(Obstacle::Fault(span, why)) if steps_left > 0 => {
            Err(Diagnostic::warning(span, format!("this timing cannot be worked out: {why}"))
                .into())
        }
        _ => Ok(None),
    }
}

/// Probabilities that miss 1.
pub fn case_sum(activity: &Activity) -> Option<Diagnostic> {
    let given = activity.cases.iter().filter_map(|case| case.probability.as_ref());
    let known =
        given.map(|it| if let ExprKind::Real(value) = it.kind { Some(value) } else { None });
    let sum: f64 = known.sum::<Option<f64>>()?;
    let has_rest = activity.cases.iter().any(|case| case.probability.is_none());
    let message =
        format!("the probabilities of these cases add up to {}", (sum * 1e12).round() / 1e12);
    let warning = Diagnostic::warning(activity.cases.first()?.span, message)
        .help("they must add up to 1; `case else` takes what is left");
    (sum > 1.0 + CASE_TOLERANCE || sum < 1.0 - CASE_TOLERANCE && !has_rest).then_some(warning)
}
