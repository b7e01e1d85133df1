//! The distributions of delays other than the exponential: their names, arguments and domains.
//!
//! The checker and every engine read this one table. The samplers are in `engine::delay`, under
//! the same names.

use super::spec::Delay;

macro_rules! distributions {
    ($($variant:ident $name:literal $delay:ident $names:ident ($($argument:ident: $domain:expr),*);)*) => {
        /// `Data` identifies the values of an `empirical` delay.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Distribution<Data = ()> {
            $($variant,)*
            /// Any number of `mixture::Term`s, end to end, for `mixture::draw`.
            Mixture,
            Empirical(Data),
        }

        impl<Data: Copy> Distribution<Data> {
            /// Those that take a fixed list of numbers.
            pub fn parametric() -> impl Iterator<Item = Self> + Clone {
                [$(Self::$variant),*].into_iter()
            }

            #[inline(always)]
            fn row(self) -> (&'static str, Delay, Names, &'static [(&'static str, Domain)]) {
                use Domain::*;
                match self {
                    $(Self::$variant => {
                        ($name, Delay::$delay, Names::$names, &[$((stringify!($argument), $domain)),*])
                    })*
                    Self::Mixture => ("mixture", Delay::Shifted, Names::Optional, &[]),
                    Self::Empirical(_) => ("empirical", Delay::Shifted, Names::Optional, &[]),
                }
            }
        }
    };
}

distributions! {
    Deterministic    "det"        Fixed   Optional (delay: NotNegative);
    Uniform          "uniform"    Shifted Optional (min: NotNegative, max: FROM_MIN);
    Triangular       "triangular" Shifted Optional (min: NotNegative, mode: FROM_MIN, max: FROM_MODE);
    Erlang           "erlang"     General Required (stages: Whole, rate: Positive);
    Gamma            "gamma"      General Required (shape: Positive, scale: Positive);
    Weibull          "weibull"    General Required (shape: Positive, scale: Positive);
    LogNormal        "lognormal"  General Required (mu: Any, sigma: NotNegative);
    Normal           "normal"     Shifted Required (mean: Any, sd: NotNegative);
    Pareto           "pareto"     Shifted Required (shape: Positive, scale: Positive);
    Beta             "beta"       General Required (a: Positive, b: Positive);
    HyperExponential "hyperexp"   General Required (p: Probability, rate1: Positive, rate2: Positive);
    Geometric        "geometric"  Shifted Required (p: PositiveProbability);
}

/// Whether a distribution's arguments may go without their names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Names {
    Optional,
    Required,
}

/// The values that an argument may take, beside being finite.
#[derive(Clone, Copy)]
enum Domain {
    Any,
    Positive,
    NotNegative,
    /// Not negative, and no less than the argument before it. The text says so.
    Ascending(&'static str),
    Whole,
    Probability,
    PositiveProbability,
}

const FROM_MIN: Domain = Domain::Ascending("finite and at least `min`");
const FROM_MODE: Domain = Domain::Ascending("finite and at least `mode`");

/// An argument outside its domain.
pub struct DomainError {
    pub position: usize,
    pub name: &'static str,
    pub value: f64,
    pub must_be: &'static str,
}

impl<Data: Copy> Distribution<Data> {
    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn delay(self) -> Delay {
        self.row().1
    }

    /// The names of its arguments, and whether they must be written.
    pub fn arguments(self) -> (Vec<&'static str>, Names) {
        (self.row().3.iter().map(|&(name, _)| name).collect(), self.row().2)
    }

    /// The first argument that is wrong, whatever those are for which `known` has no value.
    /// Inlined into a sampler, it leaves only that distribution's comparisons.
    #[inline(always)]
    pub fn domain_error(self, known: impl Fn(usize) -> Option<f64>) -> Option<DomainError> {
        let mut previous = 0.0;
        for (position, &(name, domain)) in self.row().3.iter().enumerate() {
            let Some(value) = known(position) else { continue };
            let (holds, must_be) = match domain {
                Domain::Any => (true, "finite"),
                Domain::Positive => (value > 0.0, "positive and finite"),
                Domain::NotNegative => (value >= 0.0, "finite and not negative"),
                Domain::Ascending(must_be) => (value >= previous, must_be),
                // `fract` would be a library call on some processors.
                Domain::Whole => (
                    value >= 1.0 && (value > 1e18 || value == (value as i64) as f64),
                    "a whole number, at least 1",
                ),
                Domain::Probability => ((0.0..=1.0).contains(&value), "between 0 and 1"),
                Domain::PositiveProbability => {
                    (value > 0.0 && value <= 1.0, "above 0 and at most 1")
                }
            };
            if !(holds && value.is_finite()) {
                return Some(DomainError { position, name, value, must_be });
            }
            previous = value;
        }
        let Self::Normal = self else { return None };
        let (value, sd, must_be) = (known(0)?, known(1)?, "not negative when `sd` is 0");
        let error = DomainError { position: 0, name: "mean", value, must_be };
        (value < 0.0 && !(value / sd).is_finite()).then_some(error)
    }
}
