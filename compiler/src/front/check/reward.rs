//! Reward structures: rate and impulse rewards, and the linear arithmetic on them.

use super::colour::negated;
use super::expr::Operand;
use super::item::{Earnings, Item, Range, Selection, Target, Term, total};
use super::{Checker, Context, Outcome, build, fail, refuse};
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

impl From<Operand> for Earnings {
    fn from(operand: Operand) -> Earnings {
        match operand {
            Operand::Reward(earnings) => earnings,
            Operand::Value(value) => {
                let rate = build::convert(value, Type::Real);
                let is_zero = matches!(rate.kind, ExprKind::Real(0.0));
                Earnings { rate: (!is_zero).then_some(rate), impulses: Vec::new() }
            }
        }
    }
}

impl<'a> Checker<'a> {
    /// `fired(a)`, `started(a)`, `interrupted(a)`, `entered(p)` or `active(a)`.
    pub(super) fn observation(
        &mut self,
        name: &str,
        argument: &'a ast::Expr,
        span: Span,
    ) -> Outcome<Item> {
        if !matches!(self.frame.context, Context::Reward) {
            return fail(span, format!("`{name}` can only stand in a reward or a measure"));
        }
        let wanted = if name == "entered" { "a place of tokens" } else { "an activity" };
        let selection = match self.item(argument, false)? {
            Item::Array(selection) => selection,
            other => return self.mismatch(argument.span, &other, wanted),
        };
        let text = self.quote(argument.span);
        let source = match (name, selection.target) {
            ("entered", Target::Place(place)) if self.storage(place) == ast::Storage::Tokens => {
                self.read_places.insert(place);
                Occurrence::Entered(place)
            }
            ("entered", _) | (_, Target::Place(_) | Target::Table(_)) => {
                return self.mismatch(argument.span, &Item::Array(selection), wanted);
            }
            ("fired", Target::Activity(id, case)) => Occurrence::Fired(id, case),
            (_, Target::Activity(_, Some(_))) => {
                return fail(
                    argument.span,
                    format!("a case is chosen at completion, so `{name}` cannot name one"),
                );
            }
            ("active", Target::Activity(id, _)) => {
                return Ok(Item::Value(self.active(id, selection, span)));
            }
            ("started", Target::Activity(id, _)) => match self.model.activities[id].timing {
                Timing::Instant | Timing::Never => {
                    return fail(argument.span, format!("{text} has no clock to start"));
                }
                _ if self.model.activities[id].firing.is_none()
                    && self.rate_varies(&self.model.activities[id]) =>
                {
                    return fail(
                        argument.span,
                        format!(
                            "the rate of {text} varies with a level, so it has no clock to start"
                        ),
                    );
                }
                _ => Occurrence::Started(id),
            },
            (_, Target::Activity(id, _)) => match self.model.activities[id].firing {
                Some(Firing { interrupt: Some(_) }) => Occurrence::Interrupted(id),
                _ => return fail(argument.span, format!("{text} has no `interrupt when`")),
            },
        };
        let (index, over) = self.close(selection, span);
        for (at, binder) in index.iter().zip(self.binders_of(source)) {
            if let (Some(at), Some(len)) =
                (build::as_int(at), build::as_int(&self.model.dims[binder.dim].size))
                && !(0..len).contains(&at)
                && self.frame.part == super::ROOT
            {
                return fail(argument.span, format!("{text} does not exist"));
            }
        }
        let term = Term { source, index, over, amount: build::real(1.0, span) };
        Ok(Item::Reward(Earnings { rate: None, impulses: vec![term] }))
    }

    fn active(&mut self, id: ActivityId, selection: Selection, span: Span) -> Expr {
        let (index, over) = self.close(selection, span);
        // A colour outside the subclass of its binder names no binding.
        let tests =
            index.iter().zip(&self.model.activities[id].binders).filter_map(|(at, binder)| {
                let is_within = over.iter().any(|it| {
                    at.is_variable(it.binder.var) && it.binder.subclass == binder.subclass
                });
                Some(build::in_subclass(
                    binder.dim,
                    at.clone(),
                    binder.subclass.filter(|_| !is_within)?,
                ))
            });
        let exists = build::join(BinaryOp::And, tests);
        total(
            &over,
            build::only_if(exists, Expr { kind: ExprKind::Active(id, index), ty: Type::Int, span }),
        )
    }

    fn binders_of(&self, source: Occurrence) -> &[Binder] {
        match source {
            Occurrence::Fired(id, _) | Occurrence::Started(id) | Occurrence::Interrupted(id) => {
                &self.model.activities[id].binders
            }
            Occurrence::Entered(place) => &self.model.places[place].axes,
        }
    }

    /// Applies `factor` to each term, and counts its copies against the limit on nodes.
    fn distribute(
        &mut self,
        earnings: Earnings,
        factor: &Expr,
        apply: impl Fn(Expr, Expr) -> Expr,
    ) -> Outcome<Earnings> {
        let mut nodes = 0;
        factor.each_node(&mut |_| nodes += 1);
        self.spend(nodes * earnings.impulses.len() as u64, factor.span)?;
        Ok(earnings.map(|amount| apply(amount, factor.clone())))
    }

    /// At least one operand has impulses.
    pub(super) fn reward_arithmetic(
        &mut self,
        op: BinaryOp,
        a: Operand,
        b: Operand,
        span: Span,
    ) -> Outcome<Earnings> {
        match (op, a, b) {
            (BinaryOp::Add, a, b) => Ok(Earnings::from(a).plus(b.into())),
            (BinaryOp::Subtract, a, b) => Ok(Earnings::from(a)
                .plus(Earnings::from(b).map(|amount| build::unary(UnaryOp::Negate, amount, span)))),
            (BinaryOp::Multiply, Operand::Value(factor), Operand::Reward(earnings))
            | (
                BinaryOp::Multiply | BinaryOp::Divide,
                Operand::Reward(earnings),
                Operand::Value(factor),
            ) => self
                .distribute(earnings, &factor, |amount, factor| build::binary(op, amount, factor)),
            _ => refuse(
                span,
                "impulses can only be added up, and multiplied or divided by a value",
                "for a ratio, divide two measures: `steady(fired(a)) / steady(fired(b))`",
            ),
        }
    }

    pub(super) fn conditional_reward(
        &mut self,
        test: Expr,
        a: Operand,
        b: Operand,
    ) -> Outcome<Earnings> {
        let guarded = |amount, test| build::only_if(Some(test), amount);
        Ok(self.distribute(a.into(), &test, guarded)?.plus(self.distribute(
            b.into(),
            &negated(test),
            guarded,
        )?))
    }

    pub(super) fn finish_reward(&mut self, operand: Operand, span: Span) -> Outcome<Reward> {
        let Earnings { rate, impulses } = operand.into();
        let rate = rate.or_else(|| impulses.is_empty().then(|| build::real(0.0, span)));
        let rate = rate.map(|rate| self.shallow(rate)).transpose()?;
        Ok(Reward { rate, impulses: self.each(impulses, Self::impulse)? })
    }

    /// Expresses a term in the binders of its source. A variable that is one of its indices is
    /// replaced by the binder there, and any other index becomes a test.
    fn impulse(&mut self, term: Term) -> Outcome<Impulse> {
        let Term { source, index, over, amount } = term;
        let span = amount.span;
        let (mut with, mut placed, mut matching) = (Vec::new(), Vec::new(), Vec::new());
        let mut remaining: Vec<bool> = vec![true; over.len()];
        for (at, own) in index.into_iter().zip(self.binders_of(source).to_vec()) {
            let actual = build::index(own.var, span);
            let found = over.iter().position(|range| at.is_variable(range.binder.var));
            let Some(found) = found.filter(|&found| std::mem::take(&mut remaining[found])) else {
                matching.push(build::binary(BinaryOp::Equal, actual, at));
                continue;
            };
            let binder = over[found].binder;
            if let Some(subclass) = binder.subclass.filter(|_| binder.subclass != own.subclass) {
                placed.push(build::in_subclass(binder.dim, actual.clone(), subclass));
            } else if binder.dim != own.dim {
                placed.push(build::binary(
                    BinaryOp::Less,
                    actual.clone(),
                    self.model.dims[binder.dim].size.clone(),
                ));
            }
            with.push((binder.var, actual));
        }
        // A filter may read any variable before its own, so all are tested innermost, in order.
        let filters = over.iter().filter_map(|range| range.filter.clone());
        let tests = placed.into_iter().chain(filters).chain(matching);
        let guarded = build::only_if(build::join(BinaryOp::And, tests), amount);
        let kept = over.iter().zip(remaining).filter(|(_, stays)| *stays);
        let over: Vec<_> =
            kept.map(|(range, _)| Range { binder: range.binder, filter: None }).collect();
        let amount = self.substitute(&total(&over, guarded), &with)?;
        if matches!(source, Occurrence::Entered(_)) {
            self.require_static(&amount, "the factor of `entered`")?;
        }
        Ok(Impulse { source, amount })
    }
}
