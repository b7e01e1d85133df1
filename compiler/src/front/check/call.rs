//! Built-in functions, and folds over binders.

use super::expr::Operand;
use super::item::Item;
use super::scope::Declaration;
use super::{Checker, Context, Outcome, build, fail, refuse, statistic};
use crate::front::diagnostic::counted;
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

const BUILT_IN: [&str; 25] = [
    "min",
    "max",
    "abs",
    "pow",
    "sqrt",
    "exp",
    "log",
    "sin",
    "cos",
    "floor",
    "ceil",
    "round",
    "sum",
    "count",
    "next",
    "prev",
    "class",
    "MARK",
    "old",
    "fired",
    "started",
    "interrupted",
    "entered",
    "active",
    "assert",
];

/// The arguments of a function that takes exactly `N`, without names.
pub fn exactly<'a, const N: usize>(
    name: &str,
    arguments: &'a [ast::Argument],
    span: Span,
) -> Outcome<[&'a ast::Expr; N]> {
    let wrong_count = |found: Vec<_>| {
        fail(
            span,
            format!("`{name}` takes {}, not {}", counted(N, "argument", "arguments"), found.len()),
        )
    };
    positional(arguments)?.try_into().or_else(wrong_count)
}

pub fn positional(arguments: &[ast::Argument]) -> Outcome<Vec<&ast::Expr>> {
    match arguments.iter().find_map(|argument| argument.label.as_ref()) {
        Some(label) => fail(label.span, "this function takes its arguments by position alone"),
        None => Ok(arguments.iter().map(|argument| &argument.value).collect()),
    }
}

impl<'a> Checker<'a> {
    /// The name of the built-in function that is called. The model's own functions come first.
    pub(super) fn built_in(&self, callee: &'a ast::Expr) -> Option<&'a str> {
        callee
            .as_name()
            .filter(|name| !matches!(self.find(name), Some((_, _, Declaration::Function(_)))))
    }

    pub(super) fn call(
        &mut self,
        callee: &'a ast::Expr,
        arguments: &'a [ast::Argument],
        exact: bool,
        span: Span,
    ) -> Outcome<Item> {
        use UnaryOp::*;
        let Some(name) = self.built_in(callee) else {
            return self.call_for_value(callee, arguments, span).map(Item::Value);
        };
        let one = || exactly(name, arguments, span).map(|[argument]| argument);
        let has_binder = arguments.iter().any(|argument| argument.label.is_some());
        if let Some(op) = [Floor, Ceil, Round, Sqrt, Exp, Log, Sin, Cos]
            .into_iter()
            .find(|op| op.symbol() == name)
        {
            return Ok(Item::Value(build::unary(op, self.value(one()?, true)?, span)));
        }
        let value = match name {
            "abs" => build::unary(Abs, self.value(one()?, exact)?, span),
            "fabs" => build::unary(Abs, self.typed(one()?, Type::Real)?, span),
            "pow" => {
                let [base, power] = exactly(name, arguments, span)?;
                build::binary(BinaryOp::Pow, self.value(base, true)?, self.value(power, true)?)
            }
            "min" | "max" if !has_binder => {
                if arguments.len() < 2 {
                    let help = format!("for the cells of an array, write `{name}(i in K: q[i])`");
                    return refuse(
                        span,
                        format!("`{name}` takes two or more values, or a binder"),
                        help,
                    );
                }
                let values =
                    self.each(arguments, |this, argument| this.value(&argument.value, exact))?;
                let op = if name == "min" { BinaryOp::Min } else { BinaryOp::Max };
                build::join(op, values).expect("there are arguments")
            }
            "sum" | "count" | "min" | "max" => {
                return self.scoped(|this| this.fold(name, arguments, exact, span));
            }
            "next" | "prev" | "class" => return self.colour_function(name, one()?, span),
            "MARK" => return self.item(one()?, exact),
            "old" => self.old(one()?, span)?,
            "fired" | "started" | "interrupted" | "entered" | "active" => {
                return self.observation(name, one()?, span);
            }
            "assert" => {
                return fail(span, "`assert` is a statement, for a `do` block or a function");
            }
            _ if statistic::is_statistic(name) => {
                return fail(
                    callee.span,
                    format!("`{name}` can only stand in a measure, outside any other statistic"),
                );
            }
            _ if self.find(name).is_some() => {
                let item = self.lookup(name, callee.span)?;
                return self.mismatch(callee.span, &item, "a function");
            }
            _ => {
                let known = BUILT_IN.into_iter().chain(statistic::STATISTICS.iter().map(|it| it.0));
                return Err(self.unknown(name, callee.span, known).into());
            }
        };
        Ok(Item::Value(value))
    }

    /// `sum(i in K, j in K: body)`
    fn fold(
        &mut self,
        name: &str,
        arguments: &'a [ast::Argument],
        exact: bool,
        span: Span,
    ) -> Outcome<Item> {
        let form = || {
            let help =
                format!("write `{name}(i in K: …)`; an array without an index is its own total");
            refuse(span, format!("`{name}` needs a binder, a colon and an expression"), help)
        };
        let Some((ast::Argument { label: Some(last), value: body }, others)) =
            arguments.split_last()
        else {
            return form();
        };
        let mut over = Vec::new();
        for binder in positional(others)?.into_iter().chain([last]) {
            let Some((variable, range)) = binder.as_binder() else { return form() };
            over.extend(self.bind(variable, range)?);
        }
        if over.len() > limits::RANK + limits::PART_DEPTH {
            return fail(span, format!("this `{name}` has too many binders"));
        }
        let before = self.side_effect_count();
        let (op, body) = match name {
            "count" => (FoldOp::Sum, self.typed(body, Type::Bool)?),
            "min" => (FoldOp::Min, self.value(body, exact)?),
            "max" => (FoldOp::Max, self.value(body, exact)?),
            _ => match self.term(body, exact)? {
                Operand::Value(value) => (FoldOp::Sum, value),
                Operand::Reward(earnings) => return Ok(Item::Reward(earnings.summed(&over))),
            },
        };
        if let Some(effect) = self.side_effects_since(before).first() {
            return refuse(
                effect.span,
                format!("nothing can be changed inside `{name}`"),
                "use a `for` loop",
            );
        }
        let folded = over
            .into_iter()
            .rev()
            .fold(body, |body, range| build::fold_where(op, range.binder, range.filter, body));
        Ok(Item::Value(folded))
    }

    fn old(&mut self, argument: &'a ast::Expr, span: Span) -> Outcome<Expr> {
        let value = self.in_context(Context::Plain, |this| this.value(argument, false)).0;
        let value = self.shallow(value?)?;
        let Context::Restart { remembered, binders } = &mut self.frame.context else {
            return fail(
                span,
                "`old` can only stand in `restart when`, and not within another `old`",
            );
        };
        if let Some(&var) = value.free_variables().iter().find(|var| !binders.contains(var)) {
            let message = format!(
                "`old` keeps one value, so it cannot depend on `{}`",
                self.model.vars[var].name
            );
            return refuse(span, message, "put `old` around the whole `sum` or `count`");
        }
        let old = Expr { kind: ExprKind::Old(remembered.len() as u32), ty: value.ty, span };
        remembered.push(value);
        Ok(old)
    }
}
