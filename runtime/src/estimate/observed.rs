//! The kinds of measure, as simulation sees them: which runs observe each, what they read and when,
//! and what the model's structure proves of it. No other part of the estimators tells them apart.

use crate::interface::accumulator::Accumulator;
use crate::interface::spec::{ConditionIndex, Node, RewardIndex, Spec, Variable};
use crate::report::measure::Resolved;
use crate::report::results::{Caveat, Estimate};

const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// A time that is not negative, in a form that can be a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct When(u64);

impl When {
    fn new(time: f64) -> When {
        When(time.to_bits())
    }

    pub fn time(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// A random variable with its times fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Observed {
    Steady(RewardIndex),
    Passage(ConditionIndex, ConditionIndex),
    At(When, RewardIndex),
    Earned { after: Option<When>, up_to: When, reward: RewardIndex, averaged: bool },
    Reach(When, ConditionIndex),
    TimeTo(ConditionIndex),
}

/// The runs that observe a variable. Those of different kinds are independent, and stop on their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    LongRun,
    Horizon,
    Arrival(ConditionIndex),
}

/// What a long run averages.
#[derive(Clone, Copy)]
pub enum Averaged {
    /// A reward, over time.
    Reward(RewardIndex),
    /// The time from one condition to another, over the passages.
    Passage(ConditionIndex, ConditionIndex),
}

/// What a replication reads at a given time.
#[derive(Clone, Copy)]
pub enum Read {
    Rate(RewardIndex),
    /// What was earned so far does not count.
    Start(RewardIndex),
    /// What was earned since the start, over a length.
    End(RewardIndex, f64),
    HasHeld(ConditionIndex),
}

/// What a trial of splitting adds up.
#[derive(Clone, Copy)]
pub enum Earning {
    /// 1 when the condition first holds.
    Hit(ConditionIndex),
    Reward(RewardIndex),
    /// The rate at the end of the span.
    Rate(RewardIndex),
}

/// The time that a variable is about. Without a start, what is earned at time 0 counts too.
#[derive(Clone, Copy)]
pub struct Span {
    pub after: Option<f64>,
    pub end: f64,
}

fn span(after: Option<When>, up_to: When) -> f64 {
    up_to.time() - after.map_or(0.0, When::time)
}

impl Observed {
    /// For the point of a curve with this number.
    pub fn of(statistic: &Resolved, point: usize) -> Observed {
        let time = When::new(statistic.time(point).unwrap_or(0.0));
        let after = statistic.after.map(When::new);
        let earned = |reward, averaged| Observed::Earned { after, up_to: time, reward, averaged };
        match statistic.variable {
            Variable::Steady(reward) => Observed::Steady(reward),
            Variable::Passage { from, to } => Observed::Passage(from, to),
            Variable::At(_, reward) => Observed::At(time, reward),
            Variable::Total(_, reward) => earned(reward, false),
            Variable::Average(_, reward) => earned(reward, true),
            Variable::Reach(_, condition) => Observed::Reach(time, condition),
            Variable::TimeTo(condition) => Observed::TimeTo(condition),
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Observed::Steady(_) | Observed::Passage(..) => Kind::LongRun,
            Observed::At(..) | Observed::Earned { .. } | Observed::Reach(..) => Kind::Horizon,
            Observed::TimeTo(goal) => Kind::Arrival(goal),
        }
    }

    /// For [`Kind::LongRun`].
    pub fn averaged(self) -> Option<Averaged> {
        match self {
            Observed::Steady(reward) => Some(Averaged::Reward(reward)),
            Observed::Passage(from, to) => Some(Averaged::Passage(from, to)),
            _ => None,
        }
    }

    /// For [`Kind::Horizon`]. The last read gives the value.
    pub fn reads(self) -> Vec<(When, Read)> {
        match self {
            Observed::At(time, reward) => vec![(time, Read::Rate(reward))],
            Observed::Earned { after, up_to, reward, averaged } => {
                let end = Read::End(reward, if averaged { span(after, up_to) } else { 1.0 });
                let start = after.map(|after| (after, Read::Start(reward)));
                start.into_iter().chain([(up_to, end)]).collect()
            }
            Observed::Reach(time, condition) => vec![(time, Read::HasHeld(condition))],
            Observed::Steady(_) | Observed::Passage(..) | Observed::TimeTo(_) => Vec::new(),
        }
    }

    /// For splitting, if that can estimate its mean. Without a span it is a long-run ratio.
    pub fn earning(self) -> Option<(Earning, Option<Span>)> {
        let up_to = |end: When, after: Option<When>| {
            (end.time() > 0.0)
                .then_some(Some(Span { after: after.map(When::time), end: end.time() }))
        };
        Some(match self {
            Observed::Steady(reward) => (Earning::Reward(reward), None),
            Observed::TimeTo(condition) => (Earning::Hit(condition), None),
            Observed::At(time, reward) => (Earning::Rate(reward), up_to(time, None)?),
            Observed::Earned { after, up_to: end, reward, .. } => {
                (Earning::Reward(reward), up_to(end, after)?)
            }
            Observed::Reach(time, condition) => (Earning::Hit(condition), up_to(time, None)?),
            Observed::Passage(..) => return None,
        })
    }

    /// The factor and the term that turn what trials earn beyond the rate `baseline` into its value.
    pub fn scaling(self, baseline: f64) -> (f64, f64) {
        let factor = match self {
            Observed::Earned { after, up_to, averaged: true, .. } => 1.0 / span(after, up_to),
            _ => 1.0,
        };
        (factor, self.reward().map_or(0.0, |(_, length)| baseline * length))
    }

    /// The latest time that it is about.
    pub fn horizon(self) -> f64 {
        self.reads().last().map_or(f64::INFINITY, |(time, _)| time.time())
    }

    /// Its reward, and the factor from a constant rate of that to its value.
    pub fn reward(self) -> Option<(RewardIndex, f64)> {
        match self {
            Observed::Earned { after, up_to, reward, averaged: false } => {
                Some((reward, span(after, up_to)))
            }
            Observed::Steady(reward)
            | Observed::At(_, reward)
            | Observed::Earned { reward, .. } => Some((reward, 1.0)),
            Observed::Passage(..) | Observed::Reach(..) | Observed::TimeTo(_) => None,
        }
    }

    fn conditions(self) -> Vec<ConditionIndex> {
        match self {
            Observed::Reach(_, condition) | Observed::TimeTo(condition) => vec![condition],
            Observed::Passage(from, to) => vec![from, to],
            Observed::Steady(_) | Observed::At(..) | Observed::Earned { .. } => Vec::new(),
        }
    }

    /// Its nodes in [`Spec::influences`].
    pub fn nodes(self, spec: &Spec) -> impl Iterator<Item = usize> {
        let reward = self.reward().map(|(reward, _)| Node::Reward(reward));
        let nodes = self.conditions().into_iter().map(Node::Condition).chain(reward);
        nodes.map(|node| spec.number(node))
    }

    /// Asks the engine to report what it needs. A rate at one time is asked for then.
    pub fn follow(self, accumulator: &mut Accumulator) {
        if let Some((reward, _)) = self.reward().filter(|_| !matches!(self, Observed::At(..))) {
            accumulator.follow(reward);
        }
        self.conditions().into_iter().for_each(|condition| accumulator.follow_condition(condition));
    }

    fn never_holds(self, spec: &Spec) -> bool {
        self.conditions().iter().any(|condition| spec.conditions[condition.index()].never_holds)
    }

    /// The result, if the model's structure proves that there is no value.
    pub fn impossible(self, spec: &Spec) -> Option<Estimate> {
        match self {
            Observed::TimeTo(_) if self.never_holds(spec) => {
                Some(Estimate { arrived: Some(0.0), ..Estimate::missing(Caveat::NotAllArrived) })
            }
            Observed::Passage(..) if self.never_holds(spec) => {
                Some(Estimate::missing(Caveat::Undefined))
            }
            Observed::Earned { after, up_to, averaged: true, .. } if span(after, up_to) == 0.0 => {
                Some(Estimate::missing(Caveat::Undefined))
            }
            _ => None,
        }
    }

    /// What the model's structure proves of its values.
    pub fn bounds(self, spec: &Spec) -> (f64, f64) {
        let earnings = |(reward, factor): (RewardIndex, f64)| match spec.rewards[reward.index()] {
            reward if reward.always_zero => (0.0, 0.0),
            reward if reward.has_impulses => UNBOUNDED,
            _ if factor == 0.0 => (0.0, 0.0),
            reward => (reward.rate_bounds.0 * factor, reward.rate_bounds.1 * factor),
        };
        match self {
            Observed::Earned { after, up_to, .. } if after == Some(up_to) => (0.0, 0.0),
            Observed::Steady(_) | Observed::At(..) | Observed::Earned { .. } => {
                self.reward().map_or(UNBOUNDED, earnings)
            }
            Observed::Reach(..) if self.never_holds(spec) => (0.0, 0.0),
            Observed::Reach(..) => (0.0, 1.0),
            Observed::Passage(..) | Observed::TimeTo(_) => (0.0, f64::INFINITY),
        }
    }
}
