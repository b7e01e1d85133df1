//! Run-time errors of a model, as data.

use crate::interface::spec::{ActivityIndex, PlaceIndex, Site};
use crate::interface::value::Cell;

/// Iterations that the loops of one gate or function call may make in all.
pub const LOOP_LIMIT: u64 = 100_000_000;

/// Steps that may follow each other at one instant, beside [`STEPS_PER_INSTANCE`].
pub const ZERO_TIME_LIMIT: u64 = 10_000_000;

/// Further steps at one instant for each replica and colour, which may all have work to do.
pub const STEPS_PER_INSTANCE: u64 = 100;

/// Boxed, so that a `Result` of it travels in registers.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault(pub Box<FaultData>);

#[derive(Clone, Debug, PartialEq)]
pub struct FaultData {
    pub cause: Cause,
    pub site: Option<Site>,
    pub activity: Option<ActivityIndex>,
    /// Absent for a fault in the parameters or the initial marking.
    pub moment: Option<Moment>,
}

/// Where in a run a fault happened.
#[derive(Clone, Debug, PartialEq)]
pub struct Moment {
    /// Absent in a trial of splitting, which no seed leads to.
    pub seed: Option<u64>,
    pub time: f64,
    pub marking: Vec<Cell>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    NegativeMarking {
        place: PlaceIndex,
        value: i64,
    },
    Overflow,
    IndexOutOfRange {
        index: i64,
        len: i64,
    },
    DivisionByZero,
    /// A number outside what its use allows: negative, infinite or not a number.
    Invalid {
        quantity: Quantity,
        value: f64,
    },
    /// An argument of a distribution outside its domain.
    Argument {
        name: &'static str,
        value: f64,
        must_be: &'static str,
    },
    CaseSum(f64),
    AssertFailed,
    /// More than [`LOOP_LIMIT`] iterations.
    EndlessGate,
    /// The activities that kept completing while no time passed.
    ZeroTimeLoop(Vec<ActivityIndex>),
    /// Levels cross a threshold again and again, or cannot be followed, while no time passes.
    Chattering,
    /// The state would hold `needed` cells, clocks or bindings.
    TooLarge {
        needed: f64,
        limit: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Rate,
    Delay,
    Weight,
    ArcWeight,
    Probability,
    Servers,
    Flow,
    Level,
    Reward,
    /// A number of replicas or colours.
    Size,
    /// A real that is compared, stored or rounded, and is not a number.
    Number,
}

impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(cause: Cause, site: Site) -> Fault {
        Fault(Box::new(FaultData { cause, site: Some(site), activity: None, moment: None }))
    }

    /// A fault of the model as a whole.
    #[cold]
    #[inline(never)]
    pub fn without_site(cause: Cause) -> Fault {
        Fault(Box::new(FaultData { cause, site: None, activity: None, moment: None }))
    }

    /// Names the activity, unless one is named already.
    #[cold]
    #[inline(never)]
    pub fn in_activity(mut self, activity: ActivityIndex) -> Fault {
        self.0.activity.get_or_insert(activity);
        self
    }

    #[cold]
    #[inline(never)]
    pub fn at(mut self, moment: Moment) -> Fault {
        self.0.moment = Some(moment);
        self
    }
}
