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
}

#[derive(Debug)]
pub struct Activity {
    /// The path from the root, such as `racks.servers.fail`.
    pub name: &'static str,
    /// The name of each case; an unnamed one has its number, from 1.
    pub cases: &'static [&'static str],
    pub site: Site,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
