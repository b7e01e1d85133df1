//! How much to simulate, and how.

use std::time::Duration;

use crate::interface::program::Engine;
use crate::report::error::Error;

const DEFAULT_MAX_TIME: Duration = Duration::from_secs(60);

/// Whether runs are split on their way to something rare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Splits for the measures that ordinary runs cannot reach, unless the work is fixed.
    #[default]
    Auto,
    /// Makes ordinary runs only, and does not look for a second regime.
    Plain,
    /// Splits for every mean that allows it.
    Split,
}

impl Method {
    #[doc(hidden)]
    pub const ALL: [Method; 3] = [Method::Auto, Method::Plain, Method::Split];

    /// The name that `--method` takes.
    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Plain => "plain",
            Method::Split => "split",
        }
    }
}

/// Settings of an estimation. Start from the default, and chain the setters or assign the fields.
///
/// ```
/// let options = modelc_runtime::Options::default().precision(0.001).seed(7);
/// assert_eq!(options.confidence, 0.95);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Stop when every half-width is within this share of its value. Default 0.01.
    pub precision: f64,
    /// A half-width below this is small enough, whatever the value. Default 0.
    pub absolute: f64,
    /// The probability that an interval covers the true value. Default 0.95.
    pub confidence: f64,
    /// Stop after this much wall time; zero is no limit. `None`, the default, is 60 seconds, or no
    /// limit beside `replications` or `events`.
    pub max_time: Option<Duration>,
    /// Make this many runs, in place of meeting a precision.
    pub replications: Option<u64>,
    /// Simulate about this many timed completions in all, in place of meeting a precision.
    pub events: Option<u64>,
    /// The simulated time that each long run discards. `None`, the default, finds it from the runs.
    pub warmup: Option<f64>,
    /// Results depend on this and never on the threads. Default 1.
    pub seed: u64,
    /// 0, the default, uses all cores.
    pub threads: usize,
    /// Default [`Engine::Auto`].
    pub engine: Engine,
    /// Default [`Method::Auto`].
    pub method: Method,
    /// The measures to estimate, by name. Empty, the default, means all.
    pub measures: Vec<String>,
    /// Also measure the event list and the enabling checks.
    #[doc(hidden)]
    pub stats: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            precision: 0.01,
            absolute: 0.0,
            confidence: 0.95,
            max_time: None,
            replications: None,
            events: None,
            warmup: None,
            seed: 1,
            threads: 0,
            engine: Engine::Auto,
            method: Method::Auto,
            measures: Vec::new(),
            stats: false,
        }
    }
}

macro_rules! setters {
    ($($field:ident: $ty:ty,)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self#structfield.", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $field: $ty) -> Options {
            self.$field = $field.into();
            self
        }
    )*};
}

impl Options {
    setters! {
        precision: f64,
        absolute: f64,
        confidence: f64,
        max_time: Duration,
        replications: u64,
        events: u64,
        warmup: f64,
        seed: u64,
        threads: usize,
        engine: Engine,
        method: Method,
    }

    /// Adds a name to [`measures`](Self#structfield.measures).
    #[must_use]
    pub fn measure(mut self, name: impl Into<String>) -> Options {
        self.measures.push(name.into());
        self
    }

    pub(crate) fn is_fixed_work(&self) -> bool {
        self.replications.is_some() || self.events.is_some()
    }

    pub(crate) fn time_limit(&self) -> Option<Duration> {
        match self.max_time {
            Some(limit) => Some(limit).filter(|limit| !limit.is_zero()),
            None => (!self.is_fixed_work()).then_some(DEFAULT_MAX_TIME),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let size = |x: f64| x.is_finite() && x >= 0.0;
        let problem = if !size(self.precision) || self.precision >= 1.0 {
            format!("the precision is a share below 1, such as 0.01, not {}", self.precision)
        } else if !size(self.absolute) {
            format!("the absolute precision must be 0 or more, not {}", self.absolute)
        } else if !(self.confidence > 0.0 && self.confidence < 1.0) {
            format!("the confidence lies between 0 and 1, such as 0.95, not {}", self.confidence)
        } else if let Some(warmup) = self.warmup.filter(|&warmup| !size(warmup)) {
            format!("the warm-up must be a time of 0 or more, not {warmup}")
        } else if self.replications == Some(0) {
            "the number of replications must be at least 1".to_owned()
        } else if self.events == Some(0) {
            "the number of events must be at least 1".to_owned()
        } else if self.precision == 0.0 && self.absolute == 0.0 && !self.is_fixed_work() {
            "a precision of 0 can never be met; give an absolute precision beside it".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::usage(problem))
    }
}
