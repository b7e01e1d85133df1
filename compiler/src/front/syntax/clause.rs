//! The clauses of an activity: their part of the syntax tree, and how each is read.

use super::ast::{Expr, Name, Stmt};
use super::{Children, Pair, Parsed, Reader, Rule};
use crate::model::Direction;

#[derive(Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    /// The word that opens it.
    pub keyword: Name,
}

#[derive(Debug)]
pub enum ClauseKind {
    In(Vec<Expr>),
    Take(Vec<Expr>),
    Out(Vec<Expr>),
    Flush(Vec<Expr>),
    When(Expr),
    Do(Vec<Stmt>),
    Case { name: Option<Name>, probability: Option<Expr>, clauses: Vec<Clause> },
    Weight(Expr),
    Priority(Expr),
    Servers(Expr),
    Memory(Name),
    Drop(Name),
    Resume(Name),
    Restart(Expr),
    Interrupt(Expr),
    Flow { direction: Direction, place: Expr, rate: Expr },
}

type Read = for<'t> fn(&Reader<'t>, &mut Children<'t>) -> Parsed<ClauseKind>;

/// For each alternative of the grammar's `clause`: its rule, its first word, and its reader.
const CLAUSES: &[(Rule, &str, Read)] = &[
    (Rule::inputs, "in", |r, c| r.exprs(c).map(ClauseKind::In)),
    (Rule::takes, "take", |r, c| r.exprs(c).map(ClauseKind::Take)),
    (Rule::outputs, "out", |r, c| r.exprs(c).map(ClauseKind::Out)),
    (Rule::flush, "flush", |r, c| r.exprs(c).map(ClauseKind::Flush)),
    (Rule::when, "when", |r, c| r.expr(c.next()).map(ClauseKind::When)),
    (Rule::code, "do", |r, c| r.block(c.next()).map(ClauseKind::Do)),
    (Rule::case, "case", |r, c| r.case(c)),
    (Rule::weight, "weight", |r, c| r.expr(c.next()).map(ClauseKind::Weight)),
    (Rule::priority, "priority", |r, c| r.expr(c.next()).map(ClauseKind::Priority)),
    (Rule::servers, "servers", |r, c| r.expr(c.next()).map(ClauseKind::Servers)),
    (Rule::memory, "memory", |r, c| Ok(ClauseKind::Memory(r.name(c.next())))),
    (Rule::drop, "drop", |r, c| Ok(ClauseKind::Drop(r.name(c.next())))),
    (Rule::resume, "resume", |r, c| Ok(ClauseKind::Resume(r.name(c.next())))),
    (Rule::restart, "restart", |r, c| r.expr(c.next()).map(ClauseKind::Restart)),
    (Rule::interrupt, "interrupt", |r, c| r.expr(c.next()).map(ClauseKind::Interrupt)),
    (Rule::fill, "fill", |r, c| r.flow(Direction::Fill, c)),
    (Rule::drain, "drain", |r, c| r.flow(Direction::Drain, c)),
];

pub(super) fn keywords() -> impl Iterator<Item = &'static str> {
    CLAUSES.iter().map(|row| row.1)
}

impl<'t> Reader<'t> {
    pub(super) fn clauses(&self, children: &mut Children<'t>) -> Parsed<Vec<Clause>> {
        let clause = |pair: Pair<'t>| {
            let row = CLAUSES.iter().find(|row| row.0 == pair.as_rule());
            let (.., read) = row.expect("each clause of the grammar has a row in `CLAUSES`");
            let keyword = self.word_at(pair.as_span().start());
            Ok(Clause { kind: read(self, &mut Children::of(pair))?, keyword })
        };
        children.many(Rule::clause, |pair| self.nested(Children::of(pair).next(), clause))
    }

    fn case(&self, children: &mut Children<'t>) -> Parsed<ClauseKind> {
        Ok(ClauseKind::Case {
            name: children.take(Rule::name).map(|pair| self.name(pair)),
            probability: self.optional_expr(children)?,
            clauses: self.clauses(children)?,
        })
    }

    fn flow(&self, direction: Direction, children: &mut Children<'t>) -> Parsed<ClauseKind> {
        let (place, rate) = (self.expr(children.next())?, self.expr(children.next())?);
        Ok(ClauseKind::Flow { direction, place, rate })
    }
}
