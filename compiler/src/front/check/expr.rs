//! Type checking of expressions and operators.
//!
//! `exact` says that a real is wanted, so that `/` does not truncate.

use super::colour::{OPAQUE, negated};
use super::item::{Item, Selection, Target};
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::front::syntax::{ast, too_deep};
use crate::model::source::Span;
use crate::model::*;

impl<'a> Checker<'a> {
    /// An expression where a value of this type is wanted.
    pub(super) fn typed(&mut self, expr: &'a ast::Expr, ty: Type) -> Outcome<Expr> {
        let value = self.value(expr, ty == Type::Real)?;
        self.coerce(value, ty)
    }

    pub(super) fn coerce(&self, value: Expr, ty: Type) -> Outcome<Expr> {
        if ty == Type::Int {
            self.require_integer(&value)?;
        }
        self.shallow(build::convert(value, ty))
    }

    fn require_integer(&self, value: &Expr) -> Outcome<()> {
        if value.ty != Type::Real {
            return Ok(());
        }
        use super::scope::Declaration::{Const, Param};
        let text = self.model.sources.text(value.span);
        let help = match self.find(text) {
            Some((_, _, Const(..))) => {
                format!("a `const` is real unless it says otherwise: `const int {text}`")
            }
            Some((_, _, Param(..))) => {
                format!("a `param` is real unless it says otherwise: `param int {text}`")
            }
            _ => "`floor`, `ceil` and `round` make an `int` of a `real`".to_owned(),
        };
        refuse(
            value.span,
            format!("{} is a `real`, but an `int` is needed", self.quote(value.span)),
            help,
        )
    }

    pub(super) fn value(&mut self, expr: &'a ast::Expr, exact: bool) -> Outcome<Expr> {
        let item = self.item(expr, exact)?;
        self.value_of_item(item, expr.span)
    }

    pub(super) fn value_of_item(&mut self, item: Item, span: Span) -> Outcome<Expr> {
        let text = || self.quote(span);
        match item {
            Item::Value(value) => Ok(Expr { span, ..value }),
            Item::Local(var) => {
                Ok(Expr { kind: ExprKind::Var(var), ty: self.model.vars[var].ty, span })
            }
            Item::Array(selection) => self.read(selection, span),
            Item::Colour(_) | Item::ClassOf(..) => {
                let message = format!(
                    "{} is {}, and using it as a number would break symmetry",
                    text(),
                    item.noun(&self.model)
                );
                refuse(span, message, OPAQUE)
            }
            Item::Class(..) => {
                let help =
                    format!("its size is `count(x in {}: true)`", self.model.sources.text(span));
                refuse(
                    span,
                    format!("{} is {}, not a number", text(), item.noun(&self.model)),
                    help,
                )
            }
            Item::Function(..) => {
                refuse(span, format!("{} is a function", text()), "call it, with parentheses")
            }
            Item::Reward(_) => refuse(
                span,
                format!("{} is earned at instants, and has no value in a marking", text()),
                "impulses can only be added up and multiplied by values, under `steady`, `total` or `average`",
            ),
            other => self.mismatch(span, &other, "a number"),
        }
    }

    pub(super) fn item(&mut self, expr: &'a ast::Expr, exact: bool) -> Outcome<Item> {
        self.deeper(expr.span, |this| this.item_of_kind(expr, exact))
    }

    fn item_of_kind(&mut self, expr: &'a ast::Expr, exact: bool) -> Outcome<Item> {
        use ast::ExprKind as Kind;
        let span = expr.span;
        match &expr.kind {
            Kind::Bool(value) => Ok(Item::Value(build::boolean(*value, span))),
            Kind::Int(value) => Ok(Item::Value(build::int(*value, span))),
            Kind::Real(value) => Ok(Item::Value(build::real(*value, span))),
            Kind::Text(_) => {
                fail(span, "quoted text only names a file, in `include` and `empirical`")
            }
            Kind::All => fail(span, "`all` can only be an index, as in `p[all]` or `p[all - x]`"),
            Kind::List(_) => {
                fail(span, "a list can only fill an array, or give the times of a measure")
            }
            Kind::Name(name) => self.lookup(name, span),
            Kind::Member(base, name) => match self.item(base, false)? {
                Item::Part(replicas) => self.member(replicas, name, span),
                Item::Array(selection @ Selection { target: Target::Activity(id, None), .. }) => {
                    let target = Target::Activity(id, Some(self.case_named(id, name)?));
                    Ok(Item::Array(Selection { target, ..selection }))
                }
                other => self.mismatch(base.span, &other, "a part of the model"),
            },
            Kind::Index(base, index) => self.index(base, index, span),
            Kind::Call(callee, arguments) => self.call(callee, arguments, exact, span),
            Kind::Prefix(op, operand) => self.prefix(*op, operand, exact, span),
            Kind::Cast(ty, operand) => {
                let value = self.value(operand, false)?;
                if (value.ty, *ty) == (Type::Real, Type::Int) {
                    let help = "say how to round it: `floor`, `ceil` or `round`";
                    return refuse(span, "a cast cannot make an `int` of a `real`", help);
                }
                Ok(Item::Value(build::convert(value, *ty)))
            }
            Kind::Chain(first, links) => match &links[..] {
                [link] if link.op.is_comparison() => {
                    self.comparison(link.op, first, &link.operand).map(Item::Value)
                }
                [ast::Link { op: op @ (BinaryOp::And | BinaryOp::Or), .. }, ..] => {
                    let operands =
                        std::iter::once(&**first).chain(links.iter().map(|link| &link.operand));
                    self.logical(*op, operands).map(Item::Value)
                }
                _ => self.chain(first, links, exact),
            },
            Kind::In(colour, set) => self.membership(colour, set).map(Item::Value),
            Kind::If(test, a, b) => self.conditional(test, a, b, exact),
            Kind::Assign(..) | Kind::Step { .. } => self.assignment_value(expr).map(Item::Value),
        }
    }

    fn prefix(
        &mut self,
        op: ast::Prefix,
        operand: &'a ast::Expr,
        exact: bool,
        span: Span,
    ) -> Outcome<Item> {
        let negate = |value| build::unary(UnaryOp::Negate, value, span);
        Ok(match op {
            ast::Prefix::Not => {
                Item::Value(build::unary(UnaryOp::Not, self.value(operand, false)?, span))
            }
            ast::Prefix::BitNot => {
                Item::Value(build::unary(UnaryOp::BitNot, self.typed(operand, Type::Int)?, span))
            }
            ast::Prefix::Plus | ast::Prefix::Minus => match (op, self.term(operand, exact)?) {
                (ast::Prefix::Minus, Operand::Value(value)) => Item::Value(negate(value)),
                (ast::Prefix::Minus, Operand::Reward(earnings)) => {
                    Item::Reward(earnings.map(negate))
                }
                (_, Operand::Value(value)) => Item::Value(build::number(value)),
                (_, reward) => reward.into(),
            },
        })
    }

    /// An operand of arithmetic that a reward may take part in.
    pub(super) fn term(&mut self, expr: &'a ast::Expr, exact: bool) -> Outcome<Operand> {
        match self.item(expr, exact)? {
            Item::Reward(earnings) => Ok(Operand::Reward(earnings)),
            item => self.value_of_item(item, expr.span).map(Operand::Value),
        }
    }

    /// `factor * … * last`: the product of the factors, and `last`. Absent for any other chain.
    pub(super) fn weighted(
        &mut self,
        expr: &'a ast::Expr,
        exact: bool,
    ) -> Outcome<Option<(Expr, &'a ast::Expr)>> {
        let ast::ExprKind::Chain(first, links) = &expr.kind else {
            return Ok(Some((build::int(1, expr.span), expr)));
        };
        let [factors @ .., ast::Link { op: BinaryOp::Multiply, operand: last }] = &links[..] else {
            return Ok(None);
        };
        let span = factors.last().map_or(first.span, |factor| first.span.to(factor.operand.span));
        let weight = self.chain(first, factors, exact)?;
        Ok(Some((self.value_of_item(weight, span)?, last)))
    }

    /// Arithmetic and bit operators, from the left.
    fn chain(
        &mut self,
        first: &'a ast::Expr,
        links: &'a [ast::Link],
        exact: bool,
    ) -> Outcome<Item> {
        use BinaryOp::*;
        // The operands of `%`, and all to the left of it, stay integers where a real is wanted.
        let barrier =
            links.iter().rposition(|link| !matches!(link.op, Add | Subtract | Multiply | Divide));
        let wanted =
            |position: usize| exact && barrier.is_none_or(|barrier| position > barrier + 1);
        let written = std::iter::once(first).chain(links.iter().map(|link| &link.operand));
        let operands =
            self.each(written.enumerate(), |this, (at, operand)| this.term(operand, wanted(at)))?;
        let span = links.last().map_or(first.span, |last| first.span.to(last.operand.span));

        if links.len() > limits::CHAIN
            && !links.iter().any(|link| matches!(link.op, Divide | Remainder))
        {
            // `a - b - c + d` becomes `(a - b) - (c - d)`.
            let leading = if links[0].op == Subtract { Add } else { links[0].op };
            let ops = std::iter::once(leading).chain(links.iter().map(|link| link.op));
            let joined = build::balanced(
                ops.zip(operands.into_iter().map(Ok)).collect(),
                |(left, a), (right, b)| {
                    let op = if leading != Add {
                        leading
                    } else if left == right {
                        Add
                    } else {
                        Subtract
                    };
                    (left, a.and_then(|a| self.arithmetic(op, a, b?, false, span)))
                },
            );
            return joined.expect("a chain has operands").1.map(Item::from);
        }
        if links.len() > limits::NESTING as usize {
            return Err(too_deep(span).into());
        }
        let mut operands = operands.into_iter();
        let mut result = operands.next().expect("a chain has operands");
        for (at, (link, operand)) in links.iter().zip(operands).enumerate() {
            result = self.arithmetic(
                link.op,
                result,
                operand,
                wanted(at + 1),
                first.span.to(link.operand.span),
            )?;
        }
        let mut result = Item::from(result);
        let mut height = 0;
        if links.len() > limits::CHAIN {
            result.each_expr_mut(|expr| height = height.max(self.height(expr)));
        }
        if height > limits::NESTING { Err(too_deep(span).into()) } else { Ok(result) }
    }

    fn arithmetic(
        &mut self,
        op: BinaryOp,
        a: Operand,
        b: Operand,
        exact: bool,
        span: Span,
    ) -> Outcome<Operand> {
        match (a, b) {
            (Operand::Value(a), Operand::Value(b)) => {
                self.operate(op, a, b, exact, span).map(Operand::Value)
            }
            (a, b) => self.reward_arithmetic(op, a, b, span).map(Operand::Reward),
        }
    }

    pub(super) fn operate(
        &mut self,
        op: BinaryOp,
        mut a: Expr,
        b: Expr,
        exact: bool,
        span: Span,
    ) -> Outcome<Expr> {
        use BinaryOp::*;
        if !matches!(op, Add | Subtract | Multiply | Divide) {
            if op == BitXor && build::wider(a.ty, b.ty) == Type::Real {
                return refuse(
                    span,
                    "`^` is the exclusive or of integers",
                    "a power is `pow(x, y)`",
                );
            }
            self.require_integer(&a)?;
            self.require_integer(&b)?;
            if op == BitXor && !self.in_code() && matches!(build::as_int(&b), Some(2 | 3)) {
                let warning = Diagnostic::warning(span, "`^` is the exclusive or of integers");
                self.report(warning.help("a power is `pow(x, y)`"));
            }
        }
        if op == Divide && build::wider(a.ty, b.ty) == Type::Int && exact {
            let remainder =
                build::as_int(&a).zip(build::as_int(&b)).and_then(|(a, b)| a.checked_rem(b));
            if self.in_code() && remainder != Some(0) {
                let warning = Diagnostic::warning(
                    span,
                    "this quotient of integers is exact, where C would truncate it",
                );
                self.report(
                    warning.help(
                        "write `(real) a / b` to keep it exact, or `(int) (a / b)` to truncate",
                    ),
                );
            }
            a = build::convert(a, Type::Real);
        }
        Ok(Expr { span, ..build::binary(op, a, b) })
    }

    fn comparison(
        &mut self,
        op: BinaryOp,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
    ) -> Outcome<Expr> {
        let is_order = |op| {
            use BinaryOp::*;
            matches!(op, Less | LessEqual | Greater | GreaterEqual)
        };
        if is_order(op)
            && matches!(&left.kind, ast::ExprKind::Chain(_, links) if is_order(links[0].op))
        {
            let warning = Diagnostic::warning(left.span, "this is 0 or 1, and is compared again");
            self.report(warning.help("a range is `a < x && x < b`"));
        }
        let before = self.side_effect_count();
        let mut sides = self.each([left, right], |this, side| this.item(side, false))?;
        let (b, a) = (sides.remove(1), sides.remove(0));
        let is_colour = |item: &Item| matches!(item, Item::Colour(_) | Item::ClassOf(..));
        if (is_colour(&a) || is_colour(&b)) && matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) {
            let equal = self.colours_equal((a, left.span), (b, right.span))?;
            return Ok(if op == BinaryOp::Equal { equal } else { negated(equal) });
        }
        let (a, b) = (self.value_of_item(a, left.span)?, self.value_of_item(b, right.span)?);
        // Only now is it known whether either side is paired with a real.
        let (exact_left, exact_right) = (b.ty == Type::Real, a.ty == Type::Real);
        if exact_left && has_quotient(left) || exact_right && has_quotient(right) {
            self.side_effects_since(before);
            return Ok(build::binary(
                op,
                self.value(left, exact_left)?,
                self.value(right, exact_right)?,
            ));
        }
        Ok(build::binary(op, a, b))
    }
}

/// Whether wanting a real could change the value.
fn has_quotient(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ast::ExprKind::Chain(_, links) if links.iter().any(|link| link.op == BinaryOp::Divide) => {
            true
        }
        ast::ExprKind::Chain(_, links) if links[0].op.is_comparison() => false,
        kind => kind.children().into_iter().any(has_quotient),
    }
}

pub enum Operand {
    Value(Expr),
    Reward(super::item::Earnings),
}

impl From<Operand> for Item {
    fn from(operand: Operand) -> Item {
        match operand {
            Operand::Value(value) => Item::Value(value),
            Operand::Reward(earnings) => Item::Reward(earnings),
        }
    }
}
