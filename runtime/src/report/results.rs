//! The results that a program receives.

use std::fmt;

use crate::interface::number::Rounded;

/// One estimated number with its confidence interval.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// NaN when there is no value; the caveats say why.
    pub value: f64,
    /// The lower end of the interval, if there is one.
    pub low: Option<f64>,
    /// The upper end of the interval, if there is one.
    pub high: Option<f64>,
    /// The precision was met, or the fixed work done, and nothing speaks against the interval.
    pub converged: bool,
    /// What a reader of this number should know.
    pub caveats: Vec<Caveat>,
    /// Sentences that name what a caveat is about, such as the activity that was never seen.
    pub details: Vec<String>,
    /// For a `time_to` that some runs never reached: the share of runs that did.
    pub arrived: Option<f64>,
}

impl Estimate {
    /// Half the length of the interval; infinite when an end is missing.
    pub fn half_width(&self) -> f64 {
        self.low.zip(self.high).map_or(f64::INFINITY, |(low, high)| (high - low) / 2.0)
    }

    /// Whether the interval holds `value`. A missing end does not limit it.
    pub fn covers(&self, value: f64) -> bool {
        !self.value.is_nan()
            && self.low.is_none_or(|low| low <= value)
            && self.high.is_none_or(|high| value <= high)
    }

    #[doc(hidden)]
    pub fn exact(value: f64) -> Estimate {
        if !value.is_finite() {
            return Estimate::missing(Caveat::Undefined);
        }
        let (low, high) = (Some(value), Some(value));
        let (caveats, details) = Default::default();
        Estimate { value, low, high, converged: true, caveats, details, arrived: None }
    }

    #[doc(hidden)]
    pub fn missing(why: Caveat) -> Estimate {
        let caveats = vec![why];
        Estimate {
            value: f64::NAN,
            low: None,
            high: None,
            converged: false,
            caveats,
            details: Vec::new(),
            arrived: None,
        }
    }

    /// Everything that stands beside the number, in a few words each.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let unconverged = (!self.converged).then(|| "not converged".to_owned());
        let caveats = self.caveats.iter().map(|caveat| match (caveat, self.arrived) {
            (Caveat::NotAllArrived, Some(share)) => {
                format!("{caveat} ({}% did)", Rounded::share(share))
            }
            _ => caveat.to_string(),
        });
        unconverged.into_iter().chain(caveats).collect()
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [value, low, high] = Rounded::interval(self.value, self.low, self.high);
        write!(f, "{value} [{low}, {high}]")?;
        match [self.remarks(), self.details.clone()].concat().as_slice() {
            [] => Ok(()),
            remarks => write!(f, " ({})", remarks.join("; ")),
        }
    }
}

macro_rules! caveats {
    ($($variant:ident = $name:literal, $explanation:literal;)*) => {
        /// Something that a reader of an [`Estimate`] should know.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Caveat {
            $(#[doc = $explanation] $variant,)*
        }

        impl Caveat {
            /// The few words that stand beside a result.
            pub fn name(self) -> &'static str {
                match self {
                    $(Caveat::$variant => $name,)*
                }
            }

            /// What it means, in a sentence or two.
            pub fn explanation(self) -> &'static str {
                match self {
                    $(Caveat::$variant => $explanation,)*
                }
            }

            #[doc(hidden)]
            pub fn named(name: &str) -> Option<Caveat> {
                match name {
                    $($name => Some(Caveat::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

caveats! {
    NeverSeen = "never seen",
        "No run showed it. Any interval is a bound, and has no end where the reward has none.";
    NeverVaried = "never varied",
        "Every observation gave this value. A rare exception may have been missed.";
    NotSettling = "not settling",
        "The runs were still drifting when they ended: the model is unstable, or needs longer.";
    ShortRuns = "runs too short",
        "The runs are short beside the time over which the model remembers its past.";
    Draining = "a place is draining",
        "A place loses tokens and gains none, so the runs have not reached their long-run state.";
    FewRuns = "too few runs", "Too few runs were made to trust an interval.";
    Skewed = "skewed",
        "A few rare or very large observations decide the value, so the interval may be too narrow.";
    RunsDiffer = "runs settle apart",
        "Runs settle in different places. The value is the mean over runs.";
    NotAllArrived = "not all runs arrived",
        "Some runs died or were cut off before the condition held, so there is no mean.";
    Unfinished = "a run did not finish",
        "A run took far more events than any before it, and never reached its last time.";
    Undefined = "undefined",
        "The value does not exist, as after a division by zero, or is too large for a number.";
    TimeLimit = "cut off by the clock", "The time limit left no room for more work.";
    Interrupted = "interrupted", "The simulation was interrupted.";
    NotAsked = "not asked for", "The options left this measure out.";
    RareStep = "rare step",
        "Something that can affect the value was possible, and hardly ever happened in the runs.";
    SlowChange = "slow change",
        "Something that can affect the value takes about as long as the runs, or longer.";
    CoarseGrid = "grid too coarse",
        "A rate or a reward has a peak or a window between the points of the grid, which may change the value by any amount.";
    Split = "by splitting",
        "Runs were copied on their way to something rare, and each copy counts for a part of one.";
    Unforeseen = "splitting was ill guided",
        "Much of the value came by a way that the pilot had not seen, so more may be missing.";
    TwoRegimes = "two regimes",
        "The model can also settle where no run went, and the long-run value depends on that.";
    TooLong = "longer than the runs",
        "Runs were still going when they were given up. The mean may be finite, and is beyond them.";
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A measure at several times, from the same runs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve<T = Estimate> {
    /// Each time with its result, in the model's order.
    pub points: Vec<(f64, T)>,
}

impl<T> Curve<T> {
    /// The result at one of the curve's times, which is matched to within rounding.
    pub fn at(&self, time: f64) -> Option<&T> {
        let near = |point: &&(f64, T)| (point.0 - time).abs() <= 1e-12 * time.abs();
        self.points.iter().find(near).map(|(_, result)| result)
    }
}

/// The distribution of a random variable over bins of equal width.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// In rising order.
    pub bins: Vec<Bin>,
    /// The probability of a value below the first bin.
    pub below: Estimate,
    /// The probability of a value at or above the end of the last bin.
    pub above: Estimate,
}

/// The values from `low` up to, but without, `high`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// The least value in the bin.
    pub low: f64,
    /// The least value above the bin.
    pub high: f64,
    /// The probability of the bin, divided by its width.
    pub density: Estimate,
}
