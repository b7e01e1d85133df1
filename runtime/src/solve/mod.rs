//! Numerical solution. `space` generates the reachability graph and its continuous-time Markov
//! chain, `chain` has the numerical methods, and `exact` applies them to each kind of measure.
//! `fluid` solves a fluid net by discretisation.

mod answer;
mod chain;
mod exact;
mod failure;
mod fluid;
pub mod layout;
pub mod net;
mod progress;
mod space;

use std::time::Instant;

use answer::{Answers, Queries};
use exact::Exact;
use failure::Failure;
pub use failure::SUGGESTION;
pub use fluid::{Joint, JointRequest, probe};
use layout::Content;
use net::{NextStateGenerator, Solvable};
pub use progress::{Stage, Watch};
pub use space::Search;
use space::{Plan, Space, Store};

use crate::interface::program::{Engine, Value};
use crate::interface::spec::{Op, Spec, Statistic, View};
use crate::report::error::Error;
use crate::report::measure;
use crate::report::options::Options;
use crate::report::{Method, Report};

/// What `solve` takes beyond the options of a simulation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// Count the markings, and solve nothing.
    pub count_only: bool,
    /// By default, as many as a few minutes and gigabytes allow at the width of the marking.
    pub max_states: Option<u64>,
    pub time_step: Option<f64>,
    pub fluid_step: Option<f64>,
    pub joint: Option<JointRequest>,
}

impl Settings {
    pub fn validate(&self) -> Result<(), Error> {
        let mut steps = self.time_step.into_iter().chain(self.fluid_step);
        if let Some(step) = steps.find(|step| !(step.is_finite() && *step > 0.0)) {
            return Err(Error::usage(format!("a step must be a number above 0, not {step}")));
        }
        if self.max_states == Some(0) {
            return Err(Error::usage("the limit on the states must be at least 1"));
        }
        Ok(())
    }
}

pub struct Solution {
    pub report: Report,
    pub joint: Option<Joint>,
}

/// Why the solvers cannot give a measure, if they cannot.
pub fn obstacle(
    name: &str,
    formula: &[Op],
    statistics: &[Statistic],
    has_fluid: bool,
) -> Option<String> {
    let why = formula.iter().find_map(|op| {
        let Op::Statistic(index) = op else { return None };
        let statistic = &statistics[index.index()];
        if has_fluid && !fluid::solves(statistic.variable) {
            return Some(
                "a fluid model is solved over a finite time, for `at`, `total`, `average`, `reach`",
            );
        }
        (statistic.view != View::Mean && !exact::has_distribution(statistic.variable)).then_some(
            "the solver gives a variance, quantile or histogram only of `at` and `steady`",
        )
    })?;
    Some(format!("measure `{name}` cannot be solved: {why}"))
}

/// `given` follows [`Spec::params`]. Of the options, it reads the engine and the measures, and for
/// a fluid model the precision and the time limit.
pub fn solve(
    program: &dyn Solvable,
    given: &[Option<Value>],
    options: &Options,
    settings: &Settings,
    watch: Watch,
) -> Result<Solution, Error> {
    settings.validate()?;
    let (spec, started) = (program.spec(), Instant::now());
    let net = program.net(given).map_err(|fault| Failure::from(fault).into_error(spec, None))?;
    let job = Job { spec, net: &*net, options, settings, watch };
    let mut solution = job.run().map_err(|failure| failure.into_error(spec, Some(net.layout())))?;
    solution.report.stats.seconds = started.elapsed().as_secs_f64();
    Ok(solution)
}

#[derive(Clone, Copy)]
struct Job<'a> {
    spec: &'a Spec,
    net: &'a dyn NextStateGenerator,
    options: &'a Options,
    settings: &'a Settings,
    watch: Watch<'a>,
}

impl Job<'_> {
    fn run(self) -> Result<Solution, Failure> {
        let Job { spec, net, options, settings, .. } = self;
        let has_fluid = net.layout().places.iter().any(|place| place.content == Content::Level);
        let mut measures = measure::select(spec, &options.measures)?;
        measures.retain(|_| !settings.count_only);
        for measure in &measures {
            if let Some(text) = obstacle(measure.name, measure.formula, spec.statistics, has_fluid)
            {
                return Err(Failure::Refused(text, Some(measure.site)));
            }
        }
        let queries = Queries::new(spec, net.constants(), measures)?;
        if has_fluid {
            return fluid::solve(self, &queries);
        }
        if settings.time_step.or(settings.fluid_step).is_some() || settings.joint.is_some() {
            let text = "the model has no fluid place, so it needs no steps and has no density";
            return Err(Error::usage(text).into());
        }
        Ok(Solution { report: self.exactly(&queries)?, joint: None })
    }

    fn max_states(self) -> usize {
        let by_width = (400_000_000 / (self.net.layout().len() as u64 + 1)).min(10_000_000);
        self.settings.max_states.unwrap_or(by_width).min(Store::CAPACITY) as usize
    }

    fn exactly(self, queries: &Queries) -> Result<Report, Failure> {
        let Job { spec, net, options, settings, watch } = self;
        let mut impulses = vec![false; spec.rewards.len()];
        for reward in queries.statistics.iter().filter_map(|it| it.variable.accumulated()) {
            impulses[reward.index()] = spec.rewards[reward.index()].has_impulses;
        }
        let lump = options.engine != Engine::Ordinary;
        let (max_states, count_only) = (self.max_states(), settings.count_only);
        let space = Space::explore(net, &Plan { lump, max_states, count_only, impulses }, watch)?;
        let answers = Answers::new();
        let mut exact = Exact { spec, net, space: &space, watch, answers, residual: None };
        exact.solve(&queries.statistics)?;

        let engine = if space.is_lumped { Engine::Symbolic } else { Engine::Ordinary };
        let mut report = Report::new(spec, net.parameters(), Method::Exact, engine);
        report.measures = queries.measured(&exact.answers);
        report.stats.states = Some(space.markings.len() as u64);
        report.stats.dead = (count_only || space.dead > 0).then_some(space.dead);
        report.stats.vanishing = space.vanishing;
        report.stats.residual = exact.residual;
        Ok(report)
    }
}
