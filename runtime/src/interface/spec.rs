//! What the runtime knows of a model apart from its behaviour: names, sources and measures.
//!
//! Generated code holds this as static data. Everything refers to everything else by index.

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// A position in [`Spec::activities`].
    ActivityIndex;
    /// A position in [`Spec::steps`].
    StepIndex;
    /// A position in [`Spec::places`].
    PlaceIndex;
    /// A position in [`Spec::rewards`].
    RewardIndex;
    /// A position in [`Spec::conditions`].
    ConditionIndex;
    /// A position in [`Spec::statistics`].
    StatisticIndex;
    /// A position in `Prepared::constants`: a number in a measure that the parameters decide.
    ConstantIndex;
}

#[derive(Debug)]
pub struct Spec {
    pub name: &'static str,
    pub files: &'static [File],
    /// A hash of the values of the `empirical` delays.
    pub data: u64,
    pub params: &'static [Param],
    pub places: &'static [Place],
    pub activities: &'static [Activity],
    pub rewards: &'static [Reward],
    pub conditions: &'static [Condition],
    pub statistics: &'static [Statistic],
    pub measures: &'static [Measure],
    pub has_fluid: bool,
    pub influences: Influences,
    pub gauges: &'static [Gauge],
    /// A simulator gives their values as the rates of rewards that follow [`Spec::rewards`].
    pub features: &'static [Feature],
}

impl Spec {
    /// What can happen: the completion of each activity, followed by each of its cases.
    pub fn steps(&self) -> impl Iterator<Item = (StepIndex, ActivityIndex, Option<u32>)> {
        self.activities.iter().zip((0..).map(ActivityIndex)).flat_map(|(activity, index)| {
            let cases = std::iter::once(None).chain((0..activity.cases.len() as u32).map(Some));
            cases.map(move |case| (activity.step(case), index, case))
        })
    }

    pub fn step_count(&self) -> usize {
        self.activities.last().map_or(0, |last| last.first_step.index() + 1 + last.cases.len())
    }

    /// The activity and the case of a step.
    pub fn locate(&self, step: StepIndex) -> (&Activity, Option<u32>) {
        let after = self.activities.partition_point(|activity| activity.first_step <= step);
        let activity = &self.activities[after - 1];
        (activity, (step.0 - activity.first_step.0).checked_sub(1))
    }

    pub fn has_fixed_delays(&self) -> bool {
        self.activities.iter().all(|activity| activity.delay == Delay::Fixed)
    }

    pub fn node_count(&self) -> usize {
        self.places.len() + self.step_count() + self.rewards.len() + self.conditions.len()
    }

    /// The number of a node in [`Spec::influences`].
    pub fn number(&self, node: Node) -> usize {
        let (places, steps) = (self.places.len(), self.step_count());
        match node {
            Node::Place(place) => place.index(),
            Node::Step(step) => places + step.index(),
            Node::Reward(reward) => places + steps + reward.index(),
            Node::Condition(test) => places + steps + self.rewards.len() + test.index(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Place(PlaceIndex),
    Step(StepIndex),
    Reward(RewardIndex),
    Condition(ConditionIndex),
}

/// The causal connections, as a graph: a place influences the steps and measures that read it, and
/// a step the places that it changes and the measures that count it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Influences {
    /// For each node, where its targets end. They begin where those of the last node ended.
    pub ends: &'static [u32],
    pub targets: &'static [u32],
}

impl Influences {
    pub fn targets_of(&self, node: usize) -> impl Iterator<Item = usize> {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.targets[start as usize..self.ends[node] as usize].iter().map(|&node| node as usize)
    }
}

/// A function of the marking that may tell how near a rare event is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// The distance of a test in this reward or condition from changing. The whole test comes before
    /// its parts.
    Distance(Node),
    /// From `--importance`.
    Hint,
}

/// A function of the marking that the behaviour of the model depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gauge {
    /// In postfix order.
    pub formula: &'static [Term],
    /// It is the difference between the sides of a test, so it matters only on its way to 0.
    pub is_distance: bool,
    /// The nodes of [`Spec::influences`] that depend on it.
    pub readers: &'static [u32],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    /// The bits of a float.
    Number(u64),
    Param(u32),
    /// The sum of the cells of a place.
    Total(PlaceIndex),
    /// The greatest cell of a place, which stands for any one of them.
    Cell(PlaceIndex),
    Floor,
    /// 1 or 0.
    Less,
    /// The second of three operands, or the third if the first is 0.
    Select,
    /// An operator, never an operand.
    Apply(Op),
}

#[derive(Debug)]
pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

/// A line of the model, counted from 1, in one of [`Spec::files`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub file: u32,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Debug)]
pub struct Param {
    pub name: &'static str,
    pub doc: &'static str,
    pub ty: Type,
}

#[derive(Debug)]
pub struct Place {
    /// The path from the root, such as `racks.servers.up`.
    pub name: &'static str,
    /// It has cells, and each is known by a number: none belongs to a colour or an anonymous replica.
    pub is_array: bool,
}

#[derive(Debug)]
pub struct Activity {
    /// The path from the root, such as `racks.servers.fail`.
    pub name: &'static str,
    /// The name of each case; an unnamed one has its number, from 1.
    pub cases: &'static [&'static str],
    pub site: Site,
    pub first_step: StepIndex,
    pub delay: Delay,
    /// Its delay, weight or cases differ between its instances, or between regimes of the marking.
    pub is_uneven: bool,
}

impl Activity {
    /// Its completion with this case, or with any.
    pub fn step(&self, case: Option<u32>) -> StepIndex {
        StepIndex(self.first_step.0 + case.map_or(0, |case| case + 1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delay {
    /// `instant`, `never` or `det`.
    Fixed,
    Exponential,
    /// A distribution that may have a least value above 0.
    Shifted,
    /// A distribution that gives any short delay some chance.
    General,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reward {
    pub has_rate: bool,
    pub has_impulses: bool,
    /// Bounds that the model's structure proves for the rate. They may be infinite.
    pub rate_bounds: (f64, f64),
    /// The model's structure proves that nothing is ever earned.
    pub always_zero: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Condition {
    /// The model's structure proves that it never holds.
    pub never_holds: bool,
}

/// One number, or one curve, that is estimated directly from runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Statistic {
    pub variable: Variable,
    pub view: View,
    pub site: Site,
}

/// The random variable under a measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Steady(RewardIndex),
    /// The reward has no impulses.
    At(Times, RewardIndex),
    Total(Interval, RewardIndex),
    Average(Interval, RewardIndex),
    Reach(Times, ConditionIndex),
    TimeTo(ConditionIndex),
    Passage {
        from: ConditionIndex,
        to: ConditionIndex,
    },
}

/// What a [`Variable`] refers to.
#[derive(Default)]
pub struct Operands<'a> {
    pub after: Option<&'a mut ConstantIndex>,
    pub times: Option<&'a mut Times>,
    /// A reward whose rate is read at an instant.
    pub sampled: Option<&'a mut RewardIndex>,
    /// A reward whose rate is integrated over time, and whose impulses count.
    pub accumulated: Option<&'a mut RewardIndex>,
    pub conditions: Vec<&'a mut ConditionIndex>,
}

impl Variable {
    pub fn operands(&mut self) -> Operands<'_> {
        let mut it = Operands::default();
        match self {
            Self::Steady(reward) => it.accumulated = Some(reward),
            Self::At(times, reward) => (it.times, it.sampled) = (Some(times), Some(reward)),
            Self::Total(over, reward) | Self::Average(over, reward) => {
                (it.after, it.times) = (over.after.as_mut(), Some(&mut over.up_to));
                it.accumulated = Some(reward);
            }
            Self::Reach(times, goal) => (it.times, it.conditions) = (Some(times), vec![goal]),
            Self::TimeTo(goal) => it.conditions = vec![goal],
            Self::Passage { from, to } => it.conditions = vec![from, to],
        }
        it
    }

    /// Whether it is an average over one endless run, and not over independent runs.
    pub fn is_long_run(self) -> bool {
        match self {
            Self::Steady(_) | Self::Passage { .. } => true,
            Self::At(..) | Self::Total(..) | Self::Average(..) => false,
            Self::Reach(..) | Self::TimeTo(_) => false,
        }
    }

    pub fn times(mut self) -> Option<Times> {
        self.operands().times.copied()
    }

    /// Whether it has a value at each of a list or range of times.
    pub fn is_curve(self) -> bool {
        matches!(self.times(), Some(Times::List { .. } | Times::Range { .. }))
    }

    pub fn accumulated(mut self) -> Option<RewardIndex> {
        self.operands().accumulated.copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    /// Without a start, what is earned at time 0 counts too.
    pub after: Option<ConstantIndex>,
    pub up_to: Times,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Times {
    One(ConstantIndex),
    /// `len` consecutive constants.
    List {
        first: ConstantIndex,
        len: u32,
    },
    Range {
        from: ConstantIndex,
        to: ConstantIndex,
        step: ConstantIndex,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Mean,
    Variance,
    Quantile(ConstantIndex),
    Histogram { low: ConstantIndex, high: ConstantIndex, bins: ConstantIndex },
}

#[derive(Debug)]
pub struct Measure {
    pub name: &'static str,
    pub doc: &'static str,
    pub site: Site,
    /// In postfix order. A histogram stands alone in its formula; curves combine point by point.
    pub formula: &'static [Op],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    Constant(ConstantIndex),
    Statistic(StatisticIndex),
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Min,
    Max,
    Abs,
    Pow,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
}
