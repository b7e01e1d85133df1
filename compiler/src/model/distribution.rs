//! The distributions of delays other than the exponential, and the arguments that each allows.

use super::DataId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {
    Deterministic,
    Uniform,
    Triangular,
    Erlang,
    Gamma,
    Weibull,
    LogNormal,
    Normal,
    Pareto,
    Beta,
    HyperExponential,
    Geometric,
    /// Any number of `modelc_runtime::interface::mixture::Term`s, end to end, for `mixture::draw`.
    Mixture,
    Empirical(DataId),
}

/// The values that an argument may take, beside being finite.
#[derive(Clone, Copy)]
enum Domain {
    Any,
    Positive,
    NotNegative,
    /// Not negative, and no less than any argument before it. The text says so.
    Ascending(&'static str),
    Whole,
    Chance,
    PositiveChance,
}

/// An argument outside its domain.
pub struct DomainError {
    pub position: usize,
    pub name: &'static str,
    pub value: f64,
    pub must_be: &'static str,
}

impl Distribution {
    pub fn name(self) -> &'static str {
        self.signature().0
    }

    /// The names of its arguments. Those of a mixture have none.
    pub fn arguments(self) -> Vec<&'static str> {
        self.signature().1.iter().map(|&(name, _)| name).collect()
    }

    fn signature(self) -> (&'static str, &'static [(&'static str, Domain)]) {
        use Domain::*;
        const FROM_MIN: Domain = Ascending("finite and at least `min`");
        const FROM_MODE: Domain = Ascending("finite and at least `mode`");
        const SHAPE_AND_SCALE: &[(&str, Domain)] = &[("shape", Positive), ("scale", Positive)];
        match self {
            Distribution::Deterministic => ("det", &[("delay", NotNegative)]),
            Distribution::Uniform => ("uniform", &[("min", NotNegative), ("max", FROM_MIN)]),
            Distribution::Triangular => {
                ("triangular", &[("min", NotNegative), ("mode", FROM_MIN), ("max", FROM_MODE)])
            }
            Distribution::Erlang => ("erlang", &[("stages", Whole), ("rate", Positive)]),
            Distribution::Gamma => ("gamma", SHAPE_AND_SCALE),
            Distribution::Weibull => ("weibull", SHAPE_AND_SCALE),
            Distribution::LogNormal => ("lognormal", &[("mu", Any), ("sigma", NotNegative)]),
            Distribution::Normal => ("normal", &[("mean", Any), ("sd", NotNegative)]),
            Distribution::Pareto => ("pareto", SHAPE_AND_SCALE),
            Distribution::Beta => ("beta", &[("a", Positive), ("b", Positive)]),
            Distribution::HyperExponential => {
                ("hyperexp", &[("p", Chance), ("rate1", Positive), ("rate2", Positive)])
            }
            Distribution::Geometric => ("geometric", &[("p", PositiveChance)]),
            Distribution::Mixture => ("mixture", &[]),
            Distribution::Empirical(_) => ("empirical", &[]),
        }
    }

    /// The first argument that is wrong, whatever those are for which `known` has no value.
    pub fn domain_error(self, known: impl Fn(usize) -> Option<f64>) -> Option<DomainError> {
        let mut greatest = 0.0_f64;
        for (position, &(name, domain)) in self.signature().1.iter().enumerate() {
            let Some(value) = known(position) else { continue };
            let (holds, must_be) = match domain {
                Domain::Any => (true, "finite"),
                Domain::Positive => (value > 0.0, "positive and finite"),
                Domain::NotNegative => (value >= 0.0, "finite and not negative"),
                Domain::Ascending(must_be) => (value >= greatest, must_be),
                Domain::Whole => {
                    (value >= 1.0 && value.fract() == 0.0, "a whole number, at least 1")
                }
                Domain::Chance => ((0.0..=1.0).contains(&value), "between 0 and 1"),
                Domain::PositiveChance => (value > 0.0 && value <= 1.0, "above 0 and at most 1"),
            };
            if !(holds && value.is_finite()) {
                return Some(DomainError { position, name, value, must_be });
            }
            greatest = greatest.max(value);
        }
        if self != Distribution::Normal {
            return None;
        }
        let (mean, sd) = (known(0)?, known(1)?);
        let must_be = "not negative when `sd` is 0";
        (mean < 0.0 && !(mean / sd).is_finite()).then_some(DomainError {
            position: 0,
            name: "mean",
            value: mean,
            must_be,
        })
    }
}
