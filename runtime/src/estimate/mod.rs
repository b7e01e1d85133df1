//! Simulates until the measures are known well enough.
//!
//! The measures are sorted into families of runs ([`request`]). In each round, the family that has
//! done the least among those still needed does some more, and every result is judged again
//! ([`verdict`]). Rounds are sized by results alone, so neither threads nor timing change them.

mod crew;
mod critical;
mod derived;
mod doubt;
mod family;
mod ledger;
mod long_run;
mod monitor;
mod noise;
mod pacer;
pub(crate) mod peers;
mod proof;
mod reading;
mod replications;
mod request;
mod seeds;
mod sprint;
mod threads;
mod verdict;

use std::time::Instant;

pub use monitor::{Monitor, Progress};
pub use peers::Peers;

use self::crew::Crew;
use self::doubt::Causes;
use self::family::{Budget, Family};
use self::ledger::{Ledger, Observed};
use self::long_run::LongRun;
use self::pacer::Work;
use self::replications::{Arrival, Experiment, Horizon, Replications};
use self::request::{Kind, Request, Wanted};
use self::seeds::Seeds;
use self::verdict::{Judge, Needs};
use crate::interface::fault::Fault;
use crate::interface::log::Log;
use crate::interface::program::{Program, Value};
use crate::interface::spec::Spec;
use crate::report::error::Error;
use crate::report::options::Options;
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
    let crew = Crew::new(&*prepared, options, monitor, peers);
    let blank = Log::new(spec.rewards.len(), spec.conditions.len());
    let fail = |fault| crew.agreed_error(explain(fault, prepared.engine()));
    let mut work = try_proved(&request, &crew, &blank, options).map_err(fail)?;
    let mut families = families(request.families, spec, &blank, prepared.population(), options);
    let measures =
        simulate(&mut families, spec, &request.measures, &crew, options).map_err(fail)?;
    families.iter().for_each(|family| work += family.work());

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
    crew: &Crew,
    blank: &Log,
    options: &Options,
) -> Result<Work, Fault> {
    let sources = request.families.iter().flat_map(|(_, ledger)| &ledger.sources);
    let covered = sources.map(|source| source.observed.horizon()).reduce(f64::max);
    if request.proved.iter().all(|&it| Some(Observed::horizon(it)) <= covered) {
        return Ok(Work::default());
    }
    let (seeds, most) = (Seeds::new(options.seed), options.events.unwrap_or(u64::MAX));
    proof::try_out(crew, &request.proved, blank.clone(), seeds, most)
}

fn families(
    ledgers: Vec<(Kind, Ledger)>,
    spec: &'static Spec,
    blank: &Log,
    population: f64,
    options: &Options,
) -> Vec<Box<dyn Family>> {
    let share = options.events.map(|events| events.div_ceil(ledgers.len().max(1) as u64));
    let budget = Budget { runs: options.replications, events: share };
    let seeds = Seeds::new(options.seed);
    let family = |(kind, ledger)| -> Box<dyn Family> {
        let (log, causes) = (blank.clone(), Causes::new(spec, &ledger));
        let (experiment, branch): (Box<dyn Experiment>, _) = match kind {
            Kind::LongRun => {
                let (seeds, warmup) = (seeds.branch(0), options.warmup);
                return Box::new(LongRun::new(
                    ledger, log, causes, population, seeds, budget, warmup,
                ));
            }
            Kind::Horizon => (Box::new(Horizon::new(ledger, log)), 1),
            Kind::Arrival(goal) => {
                (Box::new(Arrival::new(ledger, log, goal, population)), 2 + u64::from(goal.0))
            }
        };
        Box::new(Replications::new(
            experiment,
            population,
            seeds.branch(branch),
            budget,
            Some(causes),
        ))
    };
    ledgers.into_iter().map(family).collect()
}

fn simulate(
    families: &mut [Box<dyn Family>],
    spec: &Spec,
    wanted: &[Wanted],
    crew: &Crew,
    options: &Options,
) -> Result<Vec<Measured>, Fault> {
    let mut cut = None;
    loop {
        let judge = Judge { families, spec, constants: crew.prepared.constants(), options, cut };
        let (measures, Needs(needs)) = judge.judge(wanted);
        let needed =
            || needs.iter().enumerate().filter_map(|(family, need)| Some((family, (*need)?)));
        let next = needed().min_by_key(|&(family, _)| families[family].work().cost());
        let Some((family, shortfall)) = next.filter(|_| cut.is_none()) else { return Ok(measures) };
        crew.monitor.set_share(1.0 / needed().map(|need| need.1).fold(1.0, f64::max));
        families[family].advance(crew, shortfall)?;
        cut = crew.agreed_cut();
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
