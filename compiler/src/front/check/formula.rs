//! The formula of a measure: statistics, other measures, and arithmetic on them.

use std::collections::HashMap;

use modelc_runtime::interface::spec::{Op, Statistic, Times, View};

use super::call::{exactly, positional};
use super::statistic::is_statistic;
use super::{Checker, Outcome, REPORTED, fail, refuse};
use crate::front::diagnostic::Diagnostic;
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

/// The measures by name, and their formulas as they are worked out.
#[derive(Default)]
pub struct Formulas<'a> {
    pub written: HashMap<&'a str, &'a ast::Definition>,
    /// `None` for one that has failed.
    done: HashMap<&'a str, Option<Vec<Op>>>,
    in_progress: Vec<&'a str>,
}

impl<'a> Checker<'a> {
    pub(super) fn named_formula(
        &mut self,
        name: &'a str,
        used: Span,
        formulas: &mut Formulas<'a>,
    ) -> Outcome<Vec<Op>> {
        if formulas.in_progress.contains(&name) {
            return fail(used, format!("the measure `{name}` depends on itself"));
        }
        if !formulas.done.contains_key(name) {
            let value = &formulas.written[name].value;
            let mut ops = Vec::new();
            formulas.in_progress.push(name);
            let outcome = self
                .formula(value, formulas, &mut ops)
                .and_then(|()| self.check_shapes(&ops, value.span));
            formulas.in_progress.pop();
            formulas.done.insert(name, self.recover(outcome).map(|()| ops));
        }
        let ops = formulas.done[name].as_ref().ok_or(REPORTED)?;
        self.spend(ops.len() as u64, used)?;
        Ok(ops.clone())
    }

    /// In its own formula, a measure's name means whatever else has that name.
    fn is_measure(&self, name: &str, formulas: &Formulas) -> bool {
        formulas.written.contains_key(name)
            && !(formulas.in_progress.last() == Some(&name) && self.find(name).is_some())
    }

    fn is_estimated(&self, expr: &ast::Expr, formulas: &Formulas) -> bool {
        match &expr.kind {
            ast::ExprKind::Name(name) => self.is_measure(name, formulas),
            ast::ExprKind::Call(callee, arguments) => {
                callee.as_name().is_some_and(is_statistic)
                    || arguments.iter().any(|it| self.is_estimated(&it.value, formulas))
            }
            kind => kind.children().into_iter().any(|child| self.is_estimated(child, formulas)),
        }
    }

    pub(super) fn formula(
        &mut self,
        expr: &'a ast::Expr,
        formulas: &mut Formulas<'a>,
        ops: &mut Vec<Op>,
    ) -> Outcome<()> {
        let span = expr.span;
        if !self.is_estimated(expr, formulas) {
            if let Some(name) = expr.as_name().filter(|name| self.find(name).is_none()) {
                return Err(self.unknown(name, span, formulas.written.keys().copied()).into());
            }
            let value = self.typed(expr, Type::Real)?;
            if let Some(read) = self.state_read_by(&value) {
                let help = "say when to look: `steady(…)` in the long run, or `at(t, …)` at a time";
                return refuse(read, format!("{} changes during a run", self.quote(read)), help);
            }
            ops.push(Op::Constant(self.add_constant(value)));
            return Ok(());
        }
        if let ast::ExprKind::Call(callee, _) = &expr.kind
            && let Some(name) = callee.as_name()
            && operation(name).is_some()
            && self.built_in(callee).is_none()
        {
            let message = format!("this is the built-in `{name}`, not the model's");
            let help = "a model's own function cannot take a measure; give it another name";
            self.report(Diagnostic::warning(span, message).help(help));
        }
        let unsupported = || {
            let help = "measures combine by `+ - * /`, `min`, `max`, `abs`, `pow`, `sqrt`, `exp`, `log`, `sin` and `cos`";
            refuse(span, "this cannot be worked out from measures", help)
        };
        self.deeper(span, |this| {
            // Each operand, with the operation that follows it.
            let steps: Vec<(&ast::Expr, Option<Op>)> = match &expr.kind {
                ast::ExprKind::Name(name) => {
                    return this.named_formula(name, span, formulas).map(|named| ops.extend(named));
                }
                ast::ExprKind::Prefix(ast::Prefix::Plus, operand) => vec![(operand, None)],
                ast::ExprKind::Prefix(ast::Prefix::Minus, operand) => {
                    vec![(operand, Some(Op::Negate))]
                }
                ast::ExprKind::Chain(first, links) => {
                    let mut steps = vec![(&**first, None)];
                    for link in links {
                        let Some((op, _)) = operation(link.op.symbol()) else {
                            return unsupported();
                        };
                        steps.push((&link.operand, Some(op)));
                    }
                    steps
                }
                _ => match expr.as_call() {
                    Some((name, arguments)) if is_statistic(name) => {
                        return this
                            .statistic(name, arguments, span, formulas)
                            .map(|op| ops.push(op));
                    }
                    Some((name, arguments)) => match operation(name) {
                        Some((op, 1)) => exactly(name, arguments, span)
                            .map(|[operand]| vec![(operand, Some(op))])?,
                        Some((op, _))
                            if arguments.len() == 2 || arguments.len() > 2 && op != Op::Pow =>
                        {
                            let operands = positional(arguments)?.into_iter().enumerate();
                            operands
                                .map(|(at, operand)| (operand, (at > 0).then_some(op)))
                                .collect()
                        }
                        _ => return unsupported(),
                    },
                    None => return unsupported(),
                },
            };
            let step = |this: &mut Self, (operand, op)| {
                this.formula(operand, formulas, ops).map(|()| ops.extend::<Option<Op>>(op))
            };
            this.each(steps, step).map(drop)
        })
    }

    /// A histogram stands alone, and curves combine only when their times are the same.
    fn check_shapes(&self, ops: &[Op], span: Span) -> Outcome<()> {
        let Measures { statistics, constants, .. } = &self.model.measures;
        let key = |at: u32| fingerprint(&constants[at as usize]);
        let mut curve: Option<(bool, Vec<_>)> = None;
        for op in ops {
            let Op::Statistic(at) = op else { continue };
            let Statistic { variable, view, .. } = statistics[at.index()];
            if matches!(view, View::Histogram { .. }) && ops.len() > 1 {
                return fail(span, "a histogram cannot take part in arithmetic");
            }
            let points = match variable.times() {
                None | Some(Times::One(_)) => continue,
                Some(Times::List { first, len }) => {
                    (false, (first.0..first.0 + len).map(key).collect())
                }
                Some(Times::Range { from, to, step }) => {
                    (true, vec![key(from.0), key(to.0), key(step.0)])
                }
            };
            if *curve.get_or_insert_with(|| points.clone()) != points {
                return fail(
                    span,
                    "curves combine point by point, so their times must be written alike",
                );
            }
        }
        Ok(())
    }
}

/// An operator or a function on measures, and how many operands it takes.
fn operation(symbol: &str) -> Option<(Op, usize)> {
    Some(match symbol {
        "+" => (Op::Add, 2),
        "-" => (Op::Subtract, 2),
        "*" => (Op::Multiply, 2),
        "/" => (Op::Divide, 2),
        "min" => (Op::Min, 2),
        "max" => (Op::Max, 2),
        "pow" => (Op::Pow, 2),
        "abs" => (Op::Abs, 1),
        "sqrt" => (Op::Sqrt, 1),
        "exp" => (Op::Exp, 1),
        "log" => (Op::Log, 1),
        "sin" => (Op::Sin, 1),
        "cos" => (Op::Cos, 1),
        _ => return None,
    })
}
