//! Each kind of measure and each view of one, from its call to a [`Statistic`]. They are the reward
//! variables of Sanders and Meyer (instant-of-time, interval-of-time, time-averaged), and passage
//! times.

use modelc_runtime::interface::spec::{
    ConditionIndex, ConstantIndex, Interval, Op, RewardIndex, Statistic, StatisticIndex, Times,
    Variable, View,
};

use super::call::{exactly, positional};
use super::formula::Formulas;
use super::{Checker, Outcome, fail, refuse};
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

/// The name of each kind of measure and of each view of one, and how its arguments are written.
pub const STATISTICS: &[(&str, &str)] = &[
    ("steady", "reward"),
    ("at", "time, value"),
    ("total", "[start,] end, reward"),
    ("average", "[start,] end, reward"),
    ("reach", "time, condition"),
    ("time_to", "condition"),
    ("passage", "from, to"),
    ("variance", "measure"),
    ("quantile", "p, measure"),
    ("histogram", "low, high, bins, measure"),
];

pub fn is_statistic(name: &str) -> bool {
    STATISTICS.iter().any(|it| it.0 == name)
}

impl<'a> Checker<'a> {
    pub(super) fn statistic(
        &mut self,
        name: &str,
        arguments: &'a [ast::Argument],
        span: Span,
        formulas: &mut Formulas<'a>,
    ) -> Outcome<Op> {
        let (view, of) = match (name, &positional(arguments)?[..]) {
            ("variance", [of]) => (View::Variance, *of),
            ("quantile", [p, of]) => {
                let rule = "the level of a quantile must lie between 0 and 1";
                (View::Quantile(self.number(p, |p| p > 0.0 && p < 1.0, rule)?), *of)
            }
            ("histogram", [low, high, bins, of]) => {
                let low = self.number(low, f64::is_finite, "a histogram needs finite bounds")?;
                let high = self.number(high, f64::is_finite, "a histogram needs finite bounds")?;
                let rule = "a histogram needs a whole number of bins";
                let bins = self.number(bins, |n| n >= 1.0 && n.fract() == 0.0, rule)?;
                (View::Histogram { low, high, bins }, *of)
            }
            (_, arguments) => {
                let variable = self.variable(name, arguments, span)?;
                return Ok(self.add_statistic(variable, View::Mean, span));
            }
        };
        let mut ops = Vec::new();
        self.formula(of, formulas, &mut ops)?;
        let statistics = &self.model.measures.statistics;
        let variable = match ops[..] {
            [Op::Statistic(at)] if statistics[at.index()].view == View::Mean => {
                statistics[at.index()].variable
            }
            _ => {
                return fail(
                    of.span,
                    format!("`{name}` needs one plain measure, such as `at(…)` or `steady(…)`"),
                );
            }
        };
        if let Variable::Steady(reward) = variable
            && !self.model.measures.rewards[reward.index()].impulses.is_empty()
        {
            let message =
                format!("impulses have no value over time, so they have no long-run `{name}`");
            return refuse(of.span, message, "look at what a span of time earns: `total(t, …)`");
        }
        Ok(self.add_statistic(variable, view, span))
    }

    fn variable(
        &mut self,
        name: &str,
        arguments: &[&'a ast::Expr],
        span: Span,
    ) -> Outcome<Variable> {
        Ok(match (name, arguments) {
            ("steady", [reward]) => Variable::Steady(self.reward(reward)?),
            ("at", [times, value]) => {
                let times = self.times(times)?;
                let rate = Some(self.typed(value, Type::Real)?);
                Variable::At(times, self.add_reward(Reward { rate, impulses: Vec::new() }))
            }
            ("total" | "average", [start @ .., end, reward]) if start.len() < 2 => {
                let after = start.first().map(|start| self.time(start)).transpose()?;
                let (interval, reward) =
                    (Interval { after, up_to: self.times(end)? }, self.reward(reward)?);
                if name == "total" {
                    Variable::Total(interval, reward)
                } else {
                    Variable::Average(interval, reward)
                }
            }
            ("reach", [times, test]) => Variable::Reach(self.times(times)?, self.condition(test)?),
            ("time_to", [test]) => Variable::TimeTo(self.condition(test)?),
            ("passage", [from, to]) => {
                Variable::Passage { from: self.condition(from)?, to: self.condition(to)? }
            }
            _ => {
                let form = STATISTICS.iter().find(|it| it.0 == name).map_or("", |it| it.1);
                return refuse(
                    span,
                    format!("`{name}` has the wrong number of arguments"),
                    format!("write `{name}({form})`"),
                );
            }
        })
    }

    fn times(&mut self, times: &'a ast::Expr) -> Outcome<Times> {
        match (&times.kind, times.as_call()) {
            (ast::ExprKind::List(list), _) => match self.each(list, Self::time)?.first() {
                Some(&first) => Ok(Times::List { first, len: list.len() as u32 }),
                None => fail(times.span, "a curve needs at least one time"),
            },
            (_, Some(("range", arguments))) => {
                let [from, to, step] = exactly("range", arguments, times.span)?;
                let (from, to) = (self.time(from)?, self.time(to)?);
                let rule = "the step of a range must be positive";
                Ok(Times::Range { from, to, step: self.number(step, |step| step > 0.0, rule)? })
            }
            _ => self.time(times).map(Times::One),
        }
    }

    fn time(&mut self, time: &'a ast::Expr) -> Outcome<ConstantIndex> {
        let rule = "a time must be finite and not negative";
        self.number(time, |time| time >= 0.0 && time.is_finite(), rule)
    }

    /// A number that the parameters decide. One that is known already must be `valid`.
    fn number(
        &mut self,
        written: &'a ast::Expr,
        valid: fn(f64) -> bool,
        rule: &str,
    ) -> Outcome<ConstantIndex> {
        match self.static_value(written, Type::Real, "this argument of a measure")? {
            Expr { kind: ExprKind::Real(known), .. } if !valid(known) => fail(written.span, rule),
            value => Ok(self.add_constant(value)),
        }
    }

    fn reward(&mut self, written: &'a ast::Expr) -> Outcome<RewardIndex> {
        let operand = self.term(written, true)?;
        let reward = self.finish_reward(operand, written.span)?;
        Ok(self.add_reward(reward))
    }

    fn condition(&mut self, written: &'a ast::Expr) -> Outcome<ConditionIndex> {
        let test = self.typed(written, Type::Bool)?;
        Ok(ConditionIndex(append(&mut self.model.measures.conditions, test)))
    }

    pub(super) fn add_reward(&mut self, reward: Reward) -> RewardIndex {
        RewardIndex(append(&mut self.model.measures.rewards, reward))
    }

    pub(super) fn add_constant(&mut self, value: Expr) -> ConstantIndex {
        ConstantIndex(append(&mut self.model.measures.constants, value))
    }

    pub(super) fn add_statistic(&mut self, variable: Variable, view: View, span: Span) -> Op {
        let statistic = Statistic { variable, view, site: self.model.sources.site(span) };
        Op::Statistic(StatisticIndex(append(&mut self.model.measures.statistics, statistic)))
    }
}

pub fn append<T>(list: &mut Vec<T>, entry: T) -> u32 {
    list.push(entry);
    list.len() as u32 - 1
}
