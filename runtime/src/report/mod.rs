//! The results for one set of parameters, however they were found.

pub mod bug;
pub(crate) mod error;
pub(crate) mod event;
pub mod measure;
pub(crate) mod options;
pub(crate) mod results;

use crate::interface::program::{Engine, Value};
use crate::interface::spec::Spec;
use crate::report::results::{Bin, Caveat, Curve, Estimate, Histogram};

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub model: String,
    pub method: Method,
    pub engine: Engine,
    pub parameters: Vec<(String, Value)>,
    /// The measures that were asked for, in the model's order.
    pub measures: Vec<Measured>,
    pub stats: Stats,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Simulation { seed: u64, confidence: f64 },
    Exact,
    Discretised,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    pub name: String,
    pub doc: String,
    /// By time; for a histogram, at each time the mass below, the bins, and the mass above.
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The time of a point on a curve.
    pub time: Option<f64>,
    /// The ends of a histogram's bin. Where one is infinite, the estimate is a probability and
    /// not a density.
    pub bin: Option<(f64, f64)>,
    pub estimate: Estimate,
}

/// What the results cost. Only the figures that are present are printed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stats {
    pub seconds: f64,
    pub events: Option<u64>,
    pub runs: Option<u64>,
    pub states: Option<u64>,
    /// The states in which nothing can complete.
    pub dead: Option<u64>,
    pub vanishing: Option<u64>,
    /// The points of a fluid grid.
    pub points: Option<u64>,
    pub time_step: Option<f64>,
    /// The largest, where the levels have different ones.
    pub fluid_step: Option<f64>,
    pub residual: Option<f64>,
    pub mean_fel_length: Option<f64>,
    pub checks_per_event: Option<f64>,
}

impl Report {
    /// A report without measures yet. `parameters` follows [`Spec::params`].
    pub fn new(spec: &Spec, parameters: &[Value], method: Method, engine: Engine) -> Report {
        let names = spec.params.iter().map(|param| param.name.to_owned());
        Report {
            model: spec.name.to_owned(),
            method,
            engine,
            parameters: names.zip(parameters.iter().copied()).collect(),
            measures: Vec::new(),
            stats: Stats::default(),
        }
    }

    /// Adds a row to the last measure, or starts the next.
    pub fn push(&mut self, name: &str, doc: &str, row: Row) {
        match self.measures.last_mut() {
            Some(last) if last.name == name => last.rows.push(row),
            _ => {
                self.measures.push(Measured { name: name.into(), doc: doc.into(), rows: vec![row] })
            }
        }
    }

    pub fn estimates(&self) -> impl Iterator<Item = &Estimate> {
        self.measures.iter().flat_map(|measure| &measure.rows).map(|row| &row.estimate)
    }

    pub fn converged(&self) -> bool {
        self.estimates().all(|estimate| estimate.converged)
    }

    /// The rows of the measure with this name; none if it was not asked for.
    pub fn rows(&self, name: &str) -> &[Row] {
        self.measures.iter().find(|measure| measure.name == name).map_or(&[], |m| &m.rows)
    }

    /// A measure that is one number.
    pub fn estimate(&self, name: &str) -> Estimate {
        estimate_of(self.rows(name).first())
    }

    pub fn curve(&self, name: &str) -> Curve {
        self.over_time(name, |rows| estimate_of(rows.first()))
    }

    pub fn histogram(&self, name: &str) -> Histogram {
        histogram_of(self.rows(name))
    }

    /// A histogram at each of several times.
    pub fn histograms(&self, name: &str) -> Curve<Histogram> {
        self.over_time(name, histogram_of)
    }

    fn over_time<T>(&self, name: &str, point: impl Fn(&[Row]) -> T) -> Curve<T> {
        let points = by_time(self.rows(name)).filter_map(|rows| Some((rows[0].time?, point(rows))));
        Curve { points: points.collect() }
    }
}

/// The rows of each point in time: one row, or a whole histogram.
pub(crate) fn by_time(rows: &[Row]) -> impl Iterator<Item = &[Row]> {
    rows.split_inclusive(|row| row.bin.is_none_or(|(_, high)| high == f64::INFINITY))
}

fn estimate_of(row: Option<&Row>) -> Estimate {
    row.map_or_else(|| Estimate::missing(Caveat::NotAsked), |row| row.estimate.clone())
}

fn histogram_of(rows: &[Row]) -> Histogram {
    let bins = rows.iter().filter_map(|row| {
        let (low, high) = row.bin.filter(|(low, high)| low.is_finite() && high.is_finite())?;
        Some(Bin { low, high, density: row.estimate.clone() })
    });
    let (below, above) = (estimate_of(rows.first()), estimate_of(rows.last()));
    Histogram { bins: bins.collect(), below, above }
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Simulation { .. } => "simulation",
            Method::Exact => "exact",
            Method::Discretised => "discretised",
        }
    }
}

impl Engine {
    #[doc(hidden)]
    pub const ALL: [Engine; 5] =
        [Engine::Auto, Engine::Reference, Engine::Ordinary, Engine::Symbolic, Engine::Extended];

    /// The name that `--engine` takes.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Auto => "auto",
            Engine::Reference => "reference",
            Engine::Ordinary => "ordinary",
            Engine::Symbolic => "symbolic",
            Engine::Extended => "extended",
        }
    }

    #[doc(hidden)]
    pub fn named(name: &str) -> Option<Engine> {
        Engine::ALL.into_iter().find(|engine| engine.name() == name)
    }
}
