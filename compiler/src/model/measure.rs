//! Rewards and measures. The indices are the runtime's, so that they pass to it unchanged.

use modelc_runtime::interface::spec::{Feature, Op, Statistic};

use super::{ActivityId, Expr, PlaceId};
use crate::model::source::Span;

/// The measures that were asked for, and only what they use.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    /// By `RewardIndex`.
    pub rewards: Vec<Reward>,
    /// By `ConditionIndex`: booleans without free variables.
    pub conditions: Vec<Expr>,
    /// By `ConstantIndex`: static reals without free variables.
    pub constants: Vec<Expr>,
    /// By `StatisticIndex`.
    pub statistics: Vec<Statistic>,
    pub list: Vec<Measure>,
    /// What splitting may read, each with a real without free variables.
    pub features: Vec<(Feature, Expr)>,
}

#[derive(Clone, Debug)]
pub struct Reward {
    /// A real without free variables.
    pub rate: Option<Expr>,
    pub impulses: Vec<Impulse>,
}

/// `amount`, a real, is earned at each occurrence and evaluated in the marking just before it. The
/// binders of the activity, or the axes of the place, are in scope; a choice of bindings is an
/// amount that is 0 for the others.
#[derive(Clone, Debug)]
pub struct Impulse {
    pub source: Occurrence,
    pub amount: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    /// A completion, with the given case or any.
    Fired(ActivityId, Option<u32>),
    /// A clock is drawn, or a firing starts. A clock that resumes does not count.
    Started(ActivityId),
    /// One firing is interrupted.
    Interrupted(ActivityId),
    /// One token enters: by an arc, by an assignment that raises the marking, or given back by an
    /// interrupt. Initial tokens do not. The amount is static.
    Entered(PlaceId),
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: String,
    pub doc: String,
    pub formula: Vec<Op>,
    pub span: Span,
}
