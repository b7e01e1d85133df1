//! Sequential estimation: simulates until the measures are known well enough.
//!
//! The measures are sorted among *estimators* ([`request`]), each with runs of its own. In each
//! round, the estimator that has done the least among those still needed does some more, and every
//! result is judged again ([`stopping_rule`]). Rounds are sized by results alone, so neither
//! threads nor timing change them. A measure that ordinary runs cannot reach moves to an estimator of
//! its own ([`method`]), which uses [`splitting`].

mod causes;
mod critical;
mod derived;
mod doubt;
mod estimator;
mod long_run;
mod meter;
mod method;
mod monitor;
mod observables;
mod observed;
pub(crate) mod peers;
mod proof;
mod reading;
mod replications;
mod request;
mod seeds;
mod simd_batch;
mod splitting;
mod standard_error;
mod stopping_rule;
mod threads;
mod workers;

use std::time::Instant;

pub use monitor::{Monitor, Progress, Task};
pub use peers::Peers;

use self::causes::Causes;
use self::estimator::{Budget, Estimator};
use self::long_run::LongRun;
use self::meter::Work;
use self::method::Arbiter;
use self::observables::Observables;
use self::observed::{Kind, Observed};
use self::replications::{Arrival, Experiment, Horizon, Replications};
use self::request::{Request, Wanted};
use self::seeds::Seeds;
use self::stopping_rule::StoppingRule;
use self::workers::WorkerPool;
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;
use crate::interface::program::{Program, Value};
use crate::interface::spec::Spec;
use crate::report::error::Error;
use crate::report::options::{self, Options};
use crate::report::{Measured, Method, Report, Stats};

/// Estimates the measures of `program`. `given` is as for [`Program::prepare`].
pub fn estimate(
    program: &dyn Program,
    given: &[Option<Value>],
    options: &Options,
) -> Result<Report, Error> {
    estimate_monitored(program, given, options, &Monitor::new())
}

/// The same, while another thread may follow it or interrupt it.
pub fn estimate_monitored(
    program: &dyn Program,
    given: &[Option<Value>],
    options: &Options,
    monitor: &Monitor,
) -> Result<Report, Error> {
    estimate_together(program, given, options, monitor, None)
}

/// The same, with the runs shared among `peers`, each of which must make this call.
pub fn estimate_together(
    program: &dyn Program,
    given: &[Option<Value>],
    options: &Options,
    monitor: &Monitor,
    peers: Option<&dyn Peers>,
) -> Result<Report, Error> {
    options.validate()?;
    let spec = program.spec();
    let explain = |fault, engine| Error::in_run(spec, given, fault, engine);
    let prepared =
        program.prepare(given, options.engine).map_err(|f| explain(f, options.engine))?;
    let request = Request::new(spec, &*prepared, options)?;

    monitor.begin();
    let started = Instant::now();
    let workers = WorkerPool::new(&*prepared, options, monitor, peers);
    let blank = Accumulator::new(spec.rewards.len(), spec.conditions.len());
    let mut options = options.clone();
    if prepared.trial(&blank).is_none() {
        if options.method == options::Method::Split {
            let engine = prepared.engine().name();
            return Err(Error::usage(format!(
                "the {engine} engine cannot split\nhelp: use a compiled engine, or `--method auto`"
            )));
        }
        options.method = options::Method::Plain;
    }
    let options = &options;
    let fail = |fault| workers.agreed_error(explain(fault, prepared.engine()));
    let mut work = try_proved(&request, &workers, &blank, options).map_err(fail)?;
    let Request { estimators: lists, mut measures, .. } = request;
    let share = options.events.map(|events| events.div_ceil(lists.len().max(1) as u64));
    let budget = Budget { runs: options.replications, events: share };
    let kinds = lists.iter().map(|list| list.0).collect();
    let mut arbiter = Arbiter::new(spec, &workers, options, budget, kinds);
    let mut estimators = estimators(lists, spec, &blank, prepared.population(), budget, options);
    let measures = simulate(&mut estimators, &mut arbiter, spec, &mut measures, &workers, options)
        .map_err(fail)?;
    estimators.iter().for_each(|estimator| work += estimator.work());
    work += arbiter.work;

    let method = Method::Simulation { seed: options.seed, confidence: options.confidence };
    let stats = stats(work, started, options);
    Ok(Report {
        measures,
        stats,
        ..Report::new(spec, prepared.parameters(), method, prepared.engine())
    })
}

/// Runs the model for the proved values, unless the runs for other values go as far.
fn try_proved(
    request: &Request,
    workers: &WorkerPool,
    blank: &Accumulator,
    options: &Options,
) -> Result<Work, Fault> {
    let sources = request.estimators.iter().flat_map(|(_, observables)| &observables.sources);
    let covered = sources.map(|source| source.observed.horizon()).reduce(f64::max);
    if request.proved.iter().all(|&it| Some(Observed::horizon(it)) <= covered) {
        return Ok(Work::default());
    }
    let (seeds, most) = (Seeds::new(options.seed), options.events.unwrap_or(u64::MAX));
    proof::try_out(workers, &request.proved, blank.clone(), seeds, most)
}

fn estimators(
    lists: Vec<(Kind, Observables)>,
    spec: &'static Spec,
    blank: &Accumulator,
    population: f64,
    budget: Budget,
    options: &Options,
) -> Vec<Box<dyn Estimator>> {
    let seeds = Seeds::new(options.seed);
    let estimator = |(kind, observables)| -> Box<dyn Estimator> {
        let (accumulator, causes) = (blank.clone(), Causes::new(spec, &observables));
        let (experiment, branch): (Box<dyn Experiment>, _) = match kind {
            Kind::LongRun => {
                let (seeds, warmup) = (seeds.branch(0), options.warmup);
                return Box::new(LongRun::new(
                    observables,
                    accumulator,
                    causes,
                    population,
                    seeds,
                    budget,
                    warmup,
                ));
            }
            Kind::Horizon => (Box::new(Horizon::new(observables, accumulator)), 1),
            Kind::Arrival(goal) => (
                Box::new(Arrival::new(observables, accumulator, goal, population)),
                2 + u64::from(goal.0),
            ),
        };
        Box::new(Replications::new(
            experiment,
            population,
            seeds.branch(branch),
            budget,
            Some(causes),
        ))
    };
    lists.into_iter().map(estimator).collect()
}

fn simulate(
    estimators: &mut Vec<Box<dyn Estimator>>,
    arbiter: &mut Arbiter,
    spec: &Spec,
    wanted: &mut [Wanted],
    workers: &WorkerPool,
    options: &Options,
) -> Result<Vec<Measured>, Fault> {
    let mut cut = None;
    loop {
        let (constants, verdicts) = (workers.prepared.constants(), &arbiter.verdicts);
        let judge = StoppingRule { estimators, verdicts, spec, constants, options, cut };
        let (measures, needs) = judge.judge(wanted);
        let needed = || {
            let growth = needs.growth.iter().enumerate();
            growth.filter_map(|(estimator, factor)| Some((estimator, (*factor)?)))
        };
        let next = needed().min_by_key(|&(estimator, _)| estimators[estimator].work().cost());
        if cut.is_none() && arbiter.split(estimators, wanted, &needs)? {
            cut = workers.agreed_cut();
        } else if let Some((estimator, shortfall)) = next.filter(|_| cut.is_none()) {
            workers.monitor.set_share(1.0 / needed().map(|need| need.1).fold(1.0, f64::max));
            workers.monitor.set_task(Task::Simulating);
            estimators[estimator].advance(workers, shortfall)?;
            cut = workers.agreed_cut();
        } else if !arbiter.search(estimators, &needs) {
            return Ok(measures);
        }
    }
}

fn stats(work: Work, started: Instant, options: &Options) -> Stats {
    let mean = |sum: f64, count: u64| (options.stats && count > 0).then(|| sum / count as f64);
    Stats {
        seconds: started.elapsed().as_secs_f64(),
        events: Some(work.events),
        runs: Some(work.runs),
        mean_fel_length: mean(work.scheduled, work.looked_at),
        checks_per_event: mean(work.checks as f64, work.events),
        ..Stats::default()
    }
}
