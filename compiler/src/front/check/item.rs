//! The checker's semantic values: what a name or an expression stands for.

use super::build;
use crate::model::*;

#[derive(Clone)]
pub enum Item {
    Value(Expr),
    /// A local or a function's parameter, which code may set.
    Local(VarId),
    Colour(Colour),
    /// A colour class, or one of its subclasses.
    Class(DimId, Option<u32>),
    /// `class(x)`
    ClassOf(DimId, Expr),
    Array(Selection),
    Part(Replicas),
    Function(FunctionId, Replicas),
    /// A reward with impulses. One without is a `Value`.
    Reward(Earnings),
    /// The position of a `model` among the templates.
    Model(usize),
    /// Its declaration had an error, which has been reported.
    Broken,
}

#[derive(Clone)]
pub struct Colour {
    pub dim: DimId,
    pub which: Which,
}

#[derive(Clone)]
pub enum Which {
    /// A variable, or a `Shift` of one.
    Bound(Expr),
    /// The only colour of a subclass, moved on by `shift` successors.
    Named { subclass: u32, shift: i64 },
}

/// The values of a binder that pass a filter.
#[derive(Clone)]
pub struct Range {
    pub binder: Binder,
    pub filter: Option<Expr>,
}

/// Some cells of a place or a table, or some bindings of an activity.
#[derive(Clone)]
pub struct Selection {
    pub target: Target,
    pub slots: Vec<Slot>,
    /// The variables in `slots` that take many values, outermost first.
    pub over: Vec<Range>,
    /// It was reached through a part, so it can only be read.
    pub in_part: bool,
}

#[derive(Clone, Copy)]
pub enum Target {
    Place(PlaceId),
    Table(TableId),
    /// With one of its cases, or all.
    Activity(ActivityId, Option<u32>),
}

/// One index of a selection.
#[derive(Clone)]
pub enum Slot {
    /// Not given, or given as `all`: the whole dimension, or the subclass that a binder runs over.
    Open(DimId, Option<u32>),
    At(Expr),
    Named {
        dim: DimId,
        subclass: u32,
        shift: i64,
    },
}

/// Some instances of a part.
#[derive(Clone)]
pub struct Replicas {
    pub part: PartId,
    /// One for each enclosing `rep`; the part's own is missing until it is indexed.
    pub index: Vec<Expr>,
    pub over: Vec<Range>,
    /// Whether the replica that `index` names exists, if no filter in `over` says so.
    pub exists: Option<Expr>,
    /// These are parts of the current model, not that model itself.
    pub is_part: bool,
}

#[derive(Clone, Default)]
pub struct Earnings {
    pub rate: Option<Expr>,
    pub impulses: Vec<Term>,
}

/// For each value of `over`, `amount` is earned when `source` occurs with this binding or cell.
#[derive(Clone)]
pub struct Term {
    pub source: Occurrence,
    pub index: Vec<Expr>,
    pub over: Vec<Range>,
    pub amount: Expr,
}

impl Selection {
    /// All of `target` in the replica `index`.
    pub fn whole(target: Target, index: &[Expr], own: impl IntoIterator<Item = Slot>) -> Selection {
        let slots = index.iter().cloned().map(Slot::At).chain(own).collect();
        Selection { target, slots, over: Vec::new(), in_part: false }
    }

    pub fn is_single(&self) -> bool {
        self.over.is_empty() && self.open_slots().next().is_none()
    }

    pub fn open_slots(&self) -> impl Iterator<Item = (usize, DimId)> {
        self.slots.iter().enumerate().filter_map(|(at, slot)| match slot {
            Slot::Open(dim, _) => Some((at, *dim)),
            _ => None,
        })
    }
}

impl Earnings {
    /// Applies a linear operation to the rate and to every amount.
    pub fn map(self, mut change: impl FnMut(Expr) -> Expr) -> Earnings {
        let rate = self.rate.map(&mut change);
        let impulses =
            self.impulses.into_iter().map(|term| Term { amount: change(term.amount), ..term });
        Earnings { rate, impulses: impulses.collect() }
    }

    pub fn plus(mut self, other: Earnings) -> Earnings {
        self.impulses.extend(other.impulses);
        self.rate = build::join(BinaryOp::Add, self.rate.into_iter().chain(other.rate));
        self
    }

    pub fn summed(mut self, over: &[Range]) -> Earnings {
        self.rate = self.rate.map(|rate| total(over, rate));
        for term in &mut self.impulses {
            term.over.splice(0..0, over.iter().cloned());
        }
        self
    }
}

pub fn total(over: &[Range], body: Expr) -> Expr {
    let sum = |body, range: &Range| {
        build::fold_where(FoldOp::Sum, range.binder, range.filter.clone(), body)
    };
    over.iter().rev().fold(body, sum)
}

impl Item {
    pub fn each_expr_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        fn filters(over: &mut [Range]) -> impl Iterator<Item = &mut Expr> {
            over.iter_mut().filter_map(|range| range.filter.as_mut())
        }
        match self {
            Item::Value(expr) | Item::ClassOf(_, expr) => visit(expr),
            Item::Colour(Colour { which: Which::Bound(expr), .. }) => visit(expr),
            Item::Array(Selection { slots, over, .. }) => {
                let given = slots.iter_mut().filter_map(|slot| match slot {
                    Slot::At(expr) => Some(expr),
                    _ => None,
                });
                given.chain(filters(over)).for_each(visit);
            }
            Item::Part(Replicas { index, over, exists, .. })
            | Item::Function(_, Replicas { index, over, exists, .. }) => {
                index.iter_mut().chain(filters(over)).chain(exists).for_each(visit);
            }
            Item::Reward(Earnings { rate, impulses }) => {
                rate.iter_mut().for_each(&mut visit);
                for Term { index, over, amount, .. } in impulses {
                    index.iter_mut().chain(filters(over)).chain([amount]).for_each(&mut visit);
                }
            }
            Item::Local(_) | Item::Colour(_) | Item::Class(..) | Item::Model(_) | Item::Broken => {}
        }
    }

    /// What it is, for a message.
    pub fn noun(&self, model: &Model) -> &'static str {
        match self {
            Item::Value(_) | Item::Broken => "a value",
            Item::Local(_) => "a local variable",
            Item::Colour(_) => "a colour",
            Item::Class(_, None) => "a colour class",
            Item::Class(..) | Item::ClassOf(..) => "a subclass of colours",
            Item::Array(selection) => match selection.target {
                Target::Table(_) => "an array of values",
                Target::Activity(..) => "an activity",
                Target::Place(place) => match model.places[place].kind {
                    PlaceKind::Tokens => "a place",
                    PlaceKind::Variable(Type::Bool) => "a `var bool`",
                    PlaceKind::Variable(Type::Int) => "a `var int`",
                    PlaceKind::Variable(Type::Real) => "a `var real`",
                    PlaceKind::Fluid { .. } => "a fluid place",
                },
            },
            Item::Part(_) => "a part of the model",
            Item::Function(..) => "a function",
            Item::Reward(_) => "a reward with impulses",
            Item::Model(_) => "a model",
        }
    }
}
