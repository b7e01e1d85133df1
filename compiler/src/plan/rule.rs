//! Rules: the event types of a simulator. Each is a guarded command that makes one step.

use std::collections::BTreeSet;

use modelc_runtime::engine::Stage;
use modelc_runtime::interface::fault::Quantity;
use modelc_runtime::interface::spec::Site;

use super::ir::Reach;
use crate::model::source::Span;
use crate::model::{
    ActivityId, Binder, Cell, ClockChoice, Distribution, Expr, Model, PlaceId, Stmt, VarId,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub name: String,
    pub origin: Origin,
    /// After `split_by_symmetry`, two binders over one replicate node hold different colours.
    pub binders: Vec<Binder>,
    /// Made in order, up to the first that fails.
    pub tests: Vec<Test>,
    pub trigger: Trigger,
    pub step: StepKind,
    /// What is evaluated in the marking before the step. It writes no place.
    pub before: Vec<Act>,
    pub after: Vec<Act>,
}

/// What traces and faults say of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    /// The activity that the rule was made from; the first, if it serves many.
    pub family: ActivityId,
    /// The number of the activity that an instance belongs to.
    pub activity: Expr,
    /// The value of each binder of that activity, where the rule knows it.
    pub binding: Vec<Option<Expr>>,
    pub span: Span,
    /// In a rule that serves many activities: each line that it cites, and the line that stands
    /// for it in the activity at hand.
    pub lines: Vec<(Site, Expr)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Holds(Expr),
    /// An integer that is a fault when negative.
    NotNegative(Expr, Quantity),
}

impl Test {
    pub fn expr(&self) -> &Expr {
        let (Test::Holds(expr) | Test::NotNegative(expr, _)) = self;
        expr
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StepKind {
    /// The variable holds the case.
    Completion(Option<VarId>),
    Start,
    Interrupt,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::large_enum_variant, reason = "most rules are of the larger kind")]
pub enum Trigger {
    Chance(Chance),
    Clock(Box<Clocked>),
}

/// Chosen in proportion to `shared * weight * copies` among the enabled instances of its stage.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Chance {
    /// Absent for an exponential delay, whose weight is its rate.
    pub stage: Option<Stage>,
    pub weight: Option<Expr>,
    /// Integers: busy servers, and bindings that are drawn later.
    pub copies: Vec<Expr>,
    /// Reads no binder, like `shared_tests` and `shared`.
    pub priority: Option<Expr>,
    /// The tests that are the same for every instance.
    pub shared_tests: Vec<Expr>,
    pub shared: Option<Expr>,
    pub factor_group: Option<FactorGroup>,
}

/// What the instances with the same values of `binders` share. None of it can fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FactorGroup {
    pub binders: Vec<Binder>,
    pub shared_tests: Vec<Expr>,
    pub shared: Option<Expr>,
}

impl FactorGroup {
    pub fn watched(&self) -> Vec<&Expr> {
        self.shared_tests.iter().chain(&self.shared).collect()
    }
}

impl Chance {
    pub fn quantity(&self) -> Quantity {
        if self.stage.is_some() { Quantity::Weight } else { Quantity::Rate }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clocked {
    pub delay: Delay,
    /// Absent for the end of a firing, whose clocks [`Act::StartFiring`] starts.
    pub servers: Option<Expr>,
    pub drop: ClockChoice,
    /// Present when stopped clocks are kept.
    pub resume: Option<ClockChoice>,
    pub restart: Option<Expr>,
    pub remembered: Vec<Expr>,
    pub weight: Option<Expr>,
    pub priority: Option<Expr>,
    pub on_start: Vec<Act>,
}

impl Clocked {
    /// A choice by due times tells something of the clocks that it leaves, so that their ages no
    /// longer give their distributions.
    pub fn compares_due_times(&self) -> bool {
        let mut choices = self.resume.into_iter().chain([self.drop]);
        choices.any(|choice| matches!(choice, ClockChoice::Earliest | ClockChoice::Latest))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Delay {
    Distribution(Distribution, Vec<Expr>),
    /// Drawn again whenever the rate changes. The first word of a clock's memo holds its rate.
    Exponential(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Act {
    /// Declares a variable for the rest of the rule.
    Let(VarId, Expr),
    /// An integer that is a fault when negative.
    NotNegative(Expr, Quantity),
    /// A probability is absent for the `else` case.
    PickCase(VarId, Vec<Option<Expr>>, Span),
    /// Declares the binders, with values drawn uniformly from those that pass the test.
    Draw(Vec<Binder>, Expr),
    Earn {
        reward: Expr,
        amount: Expr,
    },
    When(Expr, Vec<Act>),
    Each(Binder, Vec<Act>),
    Set(Cell, Expr, Span),
    Code(Vec<Stmt>),
    /// Starts a clock of the clocked rule of the same family, with `held` in its memo.
    StartFiring {
        binding: Vec<Expr>,
        arguments: Vec<Expr>,
        held: Vec<Expr>,
    },
    /// Stops one such clock, and declares `held` with what its memo holds.
    StopFiring {
        binding: Vec<Expr>,
        held: Vec<VarId>,
    },
}

impl Act {
    /// Itself, or the acts within it if it only holds others.
    pub fn leaves(&self) -> Vec<&Act> {
        use Act::*;
        match self {
            When(_, acts) | Each(_, acts) => acts.iter().flat_map(Act::leaves).collect(),
            Let(..) | NotNegative(..) | PickCase(..) | Draw(..) | Earn { .. } => vec![self],
            Set(..) | Code(_) | StartFiring { .. } | StopFiring { .. } => vec![self],
        }
    }

    /// The `do` blocks in it.
    pub fn gates(&self) -> Vec<&[Stmt]> {
        let leaves = self.leaves().into_iter();
        leaves
            .filter_map(|act| if let Act::Code(body) = act { Some(&body[..]) } else { None })
            .collect()
    }

    /// The cells that it sets by arcs.
    pub fn targets(&self) -> Vec<&Cell> {
        let leaves = self.leaves().into_iter();
        leaves
            .filter_map(|act| if let Act::Set(cell, ..) = act { Some(cell) } else { None })
            .collect()
    }
}

impl Rule {
    /// The places that its step may change.
    pub fn writes(&self, model: &Model) -> BTreeSet<PlaceId> {
        let mut writes: BTreeSet<_> =
            self.after.iter().flat_map(Act::targets).map(|c| c.place).collect();
        for gate in self.after.iter().flat_map(Act::gates) {
            writes.extend(Reach::of_body(model, gate).writes());
        }
        writes
    }

    /// The parts of its [`Act::PickCase`].
    pub fn case_choice(&self) -> Option<(VarId, &[Option<Expr>], Span)> {
        self.before.iter().find_map(|act| {
            let Act::PickCase(var, chances, span) = act else { return None };
            Some((*var, &chances[..], *span))
        })
    }

    /// 1 if it has none.
    pub fn cases(&self) -> usize {
        self.case_choice().map_or(1, |(_, chances, _)| chances.len())
    }

    /// The binders of its [`Act::Draw`].
    pub fn drawn(&self) -> &[Binder] {
        let drawn = self.before.iter().find_map(|act| {
            let Act::Draw(binders, _) = act else { return None };
            Some(&binders[..])
        });
        drawn.unwrap_or_default()
    }

    pub fn is_timed(&self) -> bool {
        self.chance().is_none_or(|chance| chance.stage.is_none())
    }

    pub fn chance(&self) -> Option<&Chance> {
        match &self.trigger {
            Trigger::Chance(chance) => Some(chance),
            Trigger::Clock(_) => None,
        }
    }

    pub fn factor_group(&self) -> Option<&FactorGroup> {
        self.chance()?.factor_group.as_ref()
    }

    pub fn clocked(&self) -> Option<&Clocked> {
        match &self.trigger {
            Trigger::Chance(_) => None,
            Trigger::Clock(clocked) => Some(clocked),
        }
    }

    /// It owns clocks, or starts or stops those of another rule.
    pub fn uses_clocks(&self) -> bool {
        let is_clock_act =
            |act: &Act| matches!(act, Act::StartFiring { .. } | Act::StopFiring { .. });
        self.clocked().is_some() || self.after.iter().any(is_clock_act)
    }

    /// The expressions that decide whether an instance is enabled, and its rate.
    pub fn watched(&self) -> Vec<&Expr> {
        let mut watched: Vec<_> = self.tests.iter().map(Test::expr).collect();
        match &self.trigger {
            Trigger::Chance(chance) => watched.extend(chance.weight.iter().chain(&chance.copies)),
            Trigger::Clock(clocked) => {
                watched.extend(clocked.servers.iter().chain(&clocked.restart));
                if let Delay::Exponential(rate) = &clocked.delay {
                    watched.push(rate);
                }
            }
        }
        watched
    }
}
