//! Checks an activity (a transition) and its clauses.

use std::collections::HashMap;

use super::item::{Item, Selection, Slot, Target};
use super::scope::distinct;
use super::{Checker, Context, Outcome, REPORTED, build, fail, refuse};
use crate::front::diagnostic::{Diagnostic, alternatives};
use crate::front::limits;
use crate::front::syntax::ast::{self, ClauseKind};
use crate::model::source::Span;
use crate::model::*;

const MEMORIES: [(&str, Memory); 3] =
    [("enabling", Memory::Enabling), ("age", Memory::Age), ("resample", Memory::Resample)];

const CLOCKS: [(&str, ClockChoice); 5] = [
    ("newest", ClockChoice::Newest),
    ("oldest", ClockChoice::Oldest),
    ("earliest", ClockChoice::Earliest),
    ("latest", ClockChoice::Latest),
    ("random", ClockChoice::Random),
];

impl<'a> Checker<'a> {
    pub(super) fn activity(&mut self, written: &'a ast::Activity) -> Outcome<Item> {
        let span = written.name.span;
        let home = self.frame.index.clone();
        let mut ranges = self.own_replica_ranges(span)?;
        distinct(written.binders.iter().map(|(name, _)| name))?;
        if let Some((extra, _)) = written.binders.get(limits::RANK) {
            return fail(extra.span, format!("an activity has at most {} binders", limits::RANK));
        }
        for (name, range) in &written.binders {
            let range = self.plain_range(&name.text, range)?;
            self.frame.locals.push((&name.text, self.bound_item(range.binder, name.span)));
            ranges.push(range);
        }
        let timing = self.timing(&written.timing, &written.arguments);
        let timing = self.recover(timing);
        let takes = written.clauses.iter().any(|clause| matches!(clause.kind, ClauseKind::Take(_)));
        let mut activity = Activity {
            name: self.path_of(&written.name),
            doc: written.doc.clone(),
            part: self.frame.part,
            binders: ranges.iter().map(|range| range.binder).collect(),
            timing: timing.clone().unwrap_or(Timing::Exponential(build::real(1.0, span))),
            guards: ranges.into_iter().filter_map(|range| range.filter).map(Guard::When).collect(),
            firing: takes.then_some(Firing { interrupt: None }),
            effects: Vec::new(),
            cases: Vec::new(),
            weight: None,
            priority: None,
            servers: if takes { Servers::Unlimited } else { Servers::One },
            memory: Memory::Enabling,
            drop: ClockChoice::Newest,
            resume: ClockChoice::Oldest,
            restart: None,
            remembered: Vec::new(),
            flows: Vec::new(),
            span,
        };
        let mut seen = HashMap::new();
        self.each(&written.clauses, |this, clause| {
            allowed(clause, &activity, &mut seen)?;
            this.clause(clause, &mut activity)
        })?;
        timing.ok_or(REPORTED)?;
        distinct(written.clauses.iter().filter_map(|clause| match &clause.kind {
            ClauseKind::Case { name, .. } => name.as_ref(),
            _ => None,
        }))?;
        if matches!(activity.servers, Servers::Unlimited) && activity.inputs().next().is_none() {
            let help = "add an `in` arc, or give a number of servers";
            return refuse(seen["servers"], "`servers inf` needs an input arc to limit it", help);
        }
        if matches!(activity.firing, Some(Firing { interrupt: Some(_) })) {
            activity.inputs().try_for_each(|arc| self.check_returnable(arc, &activity))?;
        }

        let mut slots: Vec<_> = activity.binders[home.len()..]
            .iter()
            .map(|it| Slot::Open(it.dim, it.subclass))
            .collect();
        let named = std::mem::take(&mut self.frame.named_colours);
        slots.extend(
            named.iter().filter_map(|it| {
                Some(Slot::Named { dim: it.dim, subclass: it.subclass?, shift: 0 })
            }),
        );
        activity.binders.extend(named);
        let id = self.model.activities.push(activity);
        Ok(Item::Array(Selection::whole(Target::Activity(id, None), &home, slots)))
    }

    /// Refuses an arc whose tokens the engines could not give back at an interrupt.
    fn check_returnable(&self, arc: &Arc, activity: &Activity) -> Outcome<()> {
        let reads_state = |expr: &Expr| self.state_read_by(expr).is_some();
        if self.rate_varies(activity) && arc.parts().any(reads_state) {
            return refuse(
                arc.span,
                "a firing that can be interrupted, and whose rate varies with a level, needs arcs \
                 that do not depend on the marking",
                "use a fixed weight and index, or a rate that changes only at thresholds",
            );
        }
        let is_unkept = |part: &Expr| arc.differs_by_cell(part) && reads_state(part);
        let leaves_out = |test: &Expr| matches!(&test.kind, ExprKind::Binary(BinaryOp::NotEqual, _, value) if is_unkept(value));
        if arc.cell.index.iter().any(is_unkept)
            || arc.filter.iter().any(|it| it.any_node(leaves_out))
        {
            return refuse(
                arc.span,
                "a firing that can be interrupted cannot choose its cells by both the marking and \
                 the arc's variable",
                "let the index depend on the marking or on the arc's variable, not on both",
            );
        }
        if is_unkept(&arc.weight) {
            return refuse(
                arc.span,
                "a firing that can be interrupted cannot take a different, marking-dependent \
                 number of tokens from each cell",
                "let the weight depend on the marking or on the arc's variable, not on both",
            );
        }
        Ok(())
    }

    /// Whether its rate moves with a level.
    pub(super) fn rate_varies(&self, activity: &Activity) -> bool {
        let Timing::Exponential(rate) = &activity.timing else { return false };
        crate::analysis::levels::varies(&self.model, rate, false)
    }

    fn clause(&mut self, clause: &'a ast::Clause, activity: &mut Activity) -> Outcome<()> {
        let either = |earlier: Option<Expr>, test| {
            build::join(BinaryOp::Or, earlier.into_iter().chain([test]))
        };
        match &clause.kind {
            ClauseKind::In(arcs) | ClauseKind::Take(arcs) => {
                activity.guards.extend(self.each(arcs, Self::arc)?.into_iter().map(Guard::Input));
            }
            ClauseKind::When(test) => {
                activity.guards.push(Guard::When(self.typed(test, Type::Bool)?))
            }
            ClauseKind::Out(_) | ClauseKind::Do(_) | ClauseKind::Flush(_) => {
                activity.effects.extend(self.effects(clause)?)
            }
            ClauseKind::Case { name, probability, clauses } => {
                let probability =
                    probability.as_ref().map(|it| self.typed(it, Type::Real)).transpose();
                let effects = self.each(clauses, Self::effects);
                activity.cases.push(Case {
                    name: name.as_ref().map(|name| name.text.clone()),
                    probability: probability?,
                    effects: effects?.into_iter().flatten().collect(),
                    span: clause.keyword.span,
                });
            }
            ClauseKind::Weight(weight) => activity.weight = Some(self.typed(weight, Type::Real)?),
            ClauseKind::Priority(priority) => {
                activity.priority = Some(self.typed(priority, Type::Int)?)
            }
            ClauseKind::Servers(ast::Expr { kind: ast::ExprKind::Real(f64::INFINITY), .. }) => {
                activity.servers = Servers::Unlimited;
            }
            ClauseKind::Servers(count) => {
                let count = self.typed(count, Type::Int)?;
                activity.servers = if build::as_int(&count) == Some(1) {
                    Servers::One
                } else {
                    Servers::UpTo(count)
                };
            }
            ClauseKind::Memory(word) => activity.memory = one_of(word, &MEMORIES)?,
            ClauseKind::Drop(word) => activity.drop = one_of(word, &CLOCKS)?,
            ClauseKind::Resume(word) => activity.resume = one_of(word, &CLOCKS)?,
            ClauseKind::Restart(test) => {
                let remembered = std::mem::take(&mut activity.remembered);
                let binders = activity.binders.iter().map(|binder| binder.var).collect();
                let (test, context) = self
                    .in_context(Context::Restart { remembered, binders }, |this| {
                        this.typed(test, Type::Bool)
                    });
                if let Context::Restart { remembered, .. } = context {
                    activity.remembered = remembered;
                }
                activity.restart = either(activity.restart.take(), test?)
                    .map(|it| self.shallow(it))
                    .transpose()?;
            }
            ClauseKind::Interrupt(test) => {
                let earlier = activity.firing.as_mut().and_then(|firing| firing.interrupt.take());
                let interrupt = either(earlier, self.typed(test, Type::Bool)?);
                activity.firing =
                    Some(Firing { interrupt: interrupt.map(|it| self.shallow(it)).transpose()? });
            }
            ClauseKind::Flow { direction, place, rate } => activity.flows.push(Flow {
                direction: *direction,
                cell: self.fluid_cell(place)?,
                rate: self.typed(rate, Type::Real)?,
                span: clause.keyword.span.to(rate.span),
            }),
        }
        Ok(())
    }

    /// What an `out`, `do` or `flush` clause does.
    fn effects(&mut self, clause: &'a ast::Clause) -> Outcome<Vec<Effect>> {
        let ast::Name { text: word, span, .. } = &clause.keyword;
        match &clause.kind {
            ClauseKind::Out(arcs) => self.each(arcs, |this, arc| this.arc(arc).map(Effect::Output)),
            ClauseKind::Flush(places) => {
                self.each(places, |this, it| Ok(Effect::Flush(this.fluid_cell(it)?, it.span)))
            }
            ClauseKind::Do(body) => {
                let body = self.code(body, None)?;
                self.facts(&body, *span)?;
                Ok(vec![Effect::Code(body)])
            }
            _ => refuse(
                *span,
                format!("`{word}` cannot stand in a case"),
                "a case holds `out`, `do` and `flush`",
            ),
        }
    }

    fn fluid_cell(&mut self, place: &'a ast::Expr) -> Outcome<Cell> {
        match self.item(place, false)? {
            Item::Array(selection) if matches!(selection.target, Target::Place(id) if self.storage(id) == ast::Storage::Fluid) => {
                self.single_cell(Item::Array(selection), place.span)
            }
            other => self.mismatch(place.span, &other, "a fluid place"),
        }
    }

    pub(super) fn case_named(&self, id: ActivityId, name: &ast::Name) -> Outcome<u32> {
        let activity = &self.model.activities[id];
        let names = activity.cases.iter().map(|case| case.name.as_deref());
        match names.clone().position(|case| case == Some(&name.text)) {
            Some(at) => Ok(at as u32),
            None => {
                let message = format!("`{}` has no case called `{}`", activity.name, name.text);
                Err(Diagnostic::error(name.span, message)
                    .suggest(&name.text, names.flatten())
                    .into())
            }
        }
    }
}

/// Refuses a clause that would mean nothing in this activity, or that repeats one in `seen`.
fn allowed<'a>(
    clause: &'a ast::Clause,
    activity: &Activity,
    seen: &mut HashMap<&'a str, Span>,
) -> Outcome<()> {
    use ClauseKind::*;
    let ast::Name { text: word, span, .. } = &clause.keyword;
    let kind = &clause.kind;
    // Whether it is about the clocks, whether it needs a completion, and whether it may repeat.
    let (sets_clocks, ends, repeats) = match kind {
        In(_) | When(_) | Interrupt(_) | Flow { .. } => (false, false, true),
        Take(_) | Out(_) | Do(_) | Flush(_) => (false, true, true),
        Case { probability, .. } => (false, true, probability.is_some()),
        Weight(_) | Priority(_) | Servers(_) => (false, false, false),
        Memory(_) | Drop(_) | Resume(_) => (true, false, false),
        Restart(_) => (true, false, true),
    };
    match (&activity.timing, activity.firing.is_some()) {
        (Timing::Instant, _) if matches!(kind, Take(_)) => {
            return refuse(
                *span,
                "`take` needs an activity that lasts",
                "write `in`, or give it a delay",
            );
        }
        (Timing::Instant, _) if sets_clocks || matches!(kind, Servers(_) | Flow { .. }) => {
            return fail(
                *span,
                format!("`{word}` means nothing for an activity that takes no time"),
            );
        }
        (Timing::Never, _) if ends || sets_clocks => {
            return fail(
                *span,
                format!("`{word}` means nothing for an activity that never completes"),
            );
        }
        (_, true) if matches!(kind, In(_)) => {
            return refuse(
                *span,
                "an activity has `in` arcs or `take` arcs, not both",
                "to test a place, use `when`",
            );
        }
        (_, true) if sets_clocks => {
            let help = "a firing runs to its end, unless `interrupt when` stops it";
            return refuse(*span, format!("`{word}` does not go with `take`"), help);
        }
        (_, false) if matches!(kind, Interrupt(_)) => {
            return refuse(
                *span,
                "`interrupt when` needs `take` arcs",
                "with `in` arcs, `when` disables an activity",
            );
        }
        _ if repeats => return Ok(()),
        _ => {}
    }
    let single = if matches!(kind, Case { .. }) { "case else" } else { word };
    match seen.insert(single, *span) {
        Some(first) => {
            let error =
                Diagnostic::error(*span, format!("an activity can have only one `{single}`"));
            Err(error.related(first, "the first").into())
        }
        None => Ok(()),
    }
}

fn one_of<T: Copy>(word: &ast::Name, choices: &[(&str, T)]) -> Outcome<T> {
    if let Some((_, choice)) = choices.iter().find(|(name, _)| *name == word.text) {
        return Ok(*choice);
    }
    let names: Vec<_> = choices.iter().map(|(name, _)| format!("`{name}`")).collect();
    fail(word.span, format!("expected {}, found `{}`", alternatives(&names), word.text))
}
