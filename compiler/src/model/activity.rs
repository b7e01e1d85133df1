//! Activities: when they are enabled, how long they take, and what they do.

use super::{Binder, Cell, Distribution, Expr, PartId, Stmt};
use crate::model::source::Span;

#[derive(Clone, Debug)]
pub struct Activity {
    /// The path from the root, such as `racks.servers.fail`.
    pub name: String,
    pub doc: String,
    pub part: PartId,
    /// Those of the enclosing `rep`s, outermost first, then its own.
    pub binders: Vec<Binder>,
    pub timing: Timing,
    /// In the order written, which is the order of testing.
    pub guards: Vec<Guard>,
    /// Present when the input arcs are `take` arcs. The timing is then `Exponential` or `General`.
    pub firing: Option<Firing>,
    pub effects: Vec<Effect>,
    pub cases: Vec<Case>,
    /// `Real`; absent means 1.
    pub weight: Option<Expr>,
    /// `Int`; absent means 0.
    pub priority: Option<Expr>,
    /// With defaults filled in: one, or unlimited for `take`. When unlimited, there is an input arc.
    pub servers: Servers,
    pub memory: Memory,
    pub drop: ClockChoice,
    pub resume: ClockChoice,
    pub restart: Option<Expr>,
    /// The arguments of each `old(…)` in `restart`.
    pub remembered: Vec<Expr>,
    pub flows: Vec<Flow>,
    pub span: Span,
}

impl Activity {
    /// Its `in` or `take` arcs.
    pub fn inputs(&self) -> impl Iterator<Item = &Arc> {
        self.guards.iter().filter_map(|guard| match guard {
            Guard::Input(arc) => Some(arc),
            Guard::When(_) => None,
        })
    }

    /// Its own effects, then those of every case.
    pub fn all_effects(&self) -> impl Iterator<Item = &Effect> {
        self.effects.iter().chain(self.cases.iter().flat_map(|case| &case.effects))
    }
}

#[derive(Clone, Debug)]
pub enum Timing {
    Instant,
    Never,
    /// The rate; `exp(mean: m)` is `1 / m`.
    Exponential(Expr),
    /// The arguments are `Real`, in the order of [`Distribution::arguments`].
    General(Distribution, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub enum Guard {
    /// Covered when each of its cells holds what this arc and the earlier ones take from it.
    Input(Arc),
    When(Expr),
}

/// `weight` tokens in `cell`, for every value of the binders in `over` that passes `filter`.
///
/// `over` comes from `all`, a subclass, a difference or `c in Class`. Each of its binders is one
/// whole index of `cell`, so the cells of one arc are distinct. `weight` may read them.
#[derive(Clone, Debug)]
pub struct Arc {
    pub over: Vec<Binder>,
    pub filter: Option<Expr>,
    pub cell: Cell,
    pub weight: Expr,
    pub span: Span,
}

impl Arc {
    /// Its filter, indices and weight.
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        let Arc { over: _, filter, cell, weight, span: _ } = self;
        filter.iter().chain(&cell.index).chain([weight])
    }

    /// Whether `part` reads a binder of the arc.
    pub fn differs_by_cell(&self, part: &Expr) -> bool {
        part.any_node(|node| self.over.iter().any(|over| node.is_variable(over.var)))
    }
}

#[derive(Clone, Debug)]
pub struct Firing {
    pub interrupt: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Effect {
    /// Its weight, filter and indices are evaluated in the marking before the completion.
    Output(Arc),
    Code(Vec<Stmt>),
    /// Its indices are evaluated in the marking before the completion.
    Flush(Cell, Span),
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: Option<String>,
    /// Absent for `else`, which at most one case is.
    pub probability: Option<Expr>,
    pub effects: Vec<Effect>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Servers {
    One,
    /// An `Int`. Without input arcs that limit them, all are busy.
    UpTo(Expr),
    Unlimited,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    Enabling,
    Age,
    Resample,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClockChoice {
    Newest,
    Oldest,
    Earliest,
    Latest,
    Random,
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub direction: Direction,
    pub cell: Cell,
    pub rate: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Fill,
    Drain,
}
