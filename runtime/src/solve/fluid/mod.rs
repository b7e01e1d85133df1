//! The transient solution of a fluid net on a grid, after Gribaudo and Horváth (2002).

mod curve;
mod errors;
mod evolve;
mod factor;
mod grid;
mod joint;
mod mesh;
mod observe;
mod operator;
mod partition;
mod pass;
pub mod probe;
mod scheme;
mod steps;
mod waits;
mod zones;

use std::time::{Duration, Instant};

use errors::Coarse;
use evolve::evolve;
use grid::Grid;
pub use joint::{Joint, JointRequest};
use partition::Partition;
use steps::Steps;
use zones::Role;

use super::answer::{Answers, Queries};
use super::failure::Failure;
use super::{Job, Solution};
use crate::interface::number::significant;
use crate::interface::program::Engine;
use crate::interface::spec::Variable;
use crate::report::measure::Resolved;
use crate::report::results::Caveat;
use crate::report::{Method, Report};

/// The most points of a grid that was asked for, at 24 bytes each.
const MOST_POINTS: f64 = 250e6;
/// The most points of a grid that the solver refines to.
const MOST_REFINED: f64 = 40e6;
/// The most points times steps of one pass.
const MOST_WORK: f64 = 1e13;
/// Below this many points times steps, the grid is refined even if it is precise enough.
const CHEAP: f64 = 1e6;
/// How far the total probability may stray from 1.
const LEAK: f64 = 1e-9;

/// The net as one group of statistics sees it. Each `reach` has its own, which stops at its goal.
struct Subproblem<'a> {
    partition: Partition,
    statistics: Vec<&'a Resolved>,
}

/// The measures that the grid gives. Any other is refused before it gets here.
pub(super) fn solves(variable: Variable) -> bool {
    use Variable::*;
    matches!(variable, At(..) | Total(..) | Average(..) | Reach(..))
}

pub(super) fn solve(mut job: Job, queries: &Queries) -> Result<Solution, Failure> {
    let started = Instant::now();
    let mut subproblems =
        vec![Subproblem { partition: Partition::of(job, None)?, statistics: Vec::new() }];
    for statistic in &queries.statistics {
        match statistic.variable {
            Variable::Reach(_, goal) => {
                let partition = Partition::of(job, Some(goal))?;
                subproblems.push(Subproblem { partition, statistics: vec![statistic] });
            }
            _ => subproblems[0].statistics.push(statistic),
        }
    }
    let main = &subproblems[0].partition;
    let mut report =
        Report::new(job.spec, job.net.parameters(), Method::Discretised, Engine::Ordinary);
    report.stats.states = Some(main.modes.len() as u64);
    if job.settings.count_only {
        return Ok(Solution { report, joint: None });
    }

    let mut times: Vec<f64> = queries.statistics.iter().flat_map(|s| s.times.clone()).collect();
    let last = times.iter().copied().reduce(f64::max);
    let request = job.settings.joint.as_ref();
    let mut joint = request.map(|r| Joint::new(r, job.net.layout(), main, last)).transpose()?;
    times.extend(joint.iter().flat_map(|joint| &joint.times));
    times.extend(queries.statistics.iter().filter_map(|statistic| statistic.after));
    let horizon = times.iter().copied().fold(0.0, f64::max);
    let size = |steps: &Steps| {
        let points = Grid::new(main, steps).points();
        (points, points * (horizon / steps.time).ceil())
    };

    let mut steps = Steps::choose(job, main, &times)?;
    let (points, work) = size(&steps);
    if points > MOST_POINTS || work > MOST_WORK {
        let count = (horizon / steps.time).ceil();
        let text =
            format!("a grid of {points:.2e} points over {count:.2e} time steps is too large");
        return Err(Failure::Refused(text, None));
    }
    subproblems
        .iter()
        .try_for_each(|subproblem| check_thresholds(job, &subproblem.partition, &steps))?;
    let is_fixed = job.settings.time_step.or(job.settings.fluid_step).is_some();
    let doubled = steps.scaled(2.0);
    let mut coarse = Coarse { answers: pass(job, &subproblems, &doubled, None)?.0, steps: doubled };
    loop {
        let pass_started = Instant::now();
        let (mut answers, leak) = pass(job, &subproblems, &steps, joint.as_mut())?;
        coarse.estimate_errors(job, &subproblems, &mut answers)?;
        let is_precise = is_fixed || judge(job, &mut answers);
        let ((points, work), finer) = (size(&steps), steps.scaled(0.5));
        let next = pass_started.elapsed().as_secs_f64() * size(&finer).1 / work.max(1.0);
        let has_time =
            |limit: Duration| started.elapsed().as_secs_f64() + next < limit.as_secs_f64();
        let is_wanted = !is_fixed && work > 0.0 && (!is_precise || work < CHEAP);
        let is_possible = size(&finer).0 <= MOST_REFINED && finer.time > 1e-7 * horizon;
        let is_late = !job.options.time_limit().is_none_or(has_time);
        if is_wanted && is_possible && !is_late {
            // There is an answer now, which the clock must not take away.
            job.watch.stop = &|| false;
            (coarse, steps) = (Coarse { steps, answers }, finer);
            continue;
        }
        for answer in answers.values_mut().flatten() {
            if !answer.converged && is_late && is_possible {
                answer.caveat.get_or_insert(Caveat::TimeLimit);
            }
            answer.converged &= leak <= LEAK;
        }
        report.measures = queries.measured(&answers);
        report.stats.residual = Some(leak);
        report.stats.points = Some(points as u64);
        report.stats.time_step = Some(significant(steps.time, 12));
        report.stats.fluid_step =
            steps.levels.into_iter().reduce(f64::max).map(|s| significant(s, 12));
        return Ok(Solution { report, joint });
    }
}

/// The answers at one size of the steps, and how far the total probability strayed from 1.
fn pass(
    job: Job,
    subproblems: &[Subproblem],
    steps: &Steps,
    mut joint: Option<&mut Joint>,
) -> Result<(Answers, f64), Failure> {
    let (mut answers, mut leak) = (Answers::new(), 0.0_f64);
    for Subproblem { partition, statistics } in subproblems {
        let (grid, mut joint) = (Grid::new(partition, steps), joint.take());
        joint.iter_mut().for_each(|joint| joint.prepare(&grid));
        if !statistics.is_empty() || joint.is_some() {
            leak = leak.max(evolve(job, &grid, statistics, &mut answers, joint)?);
        }
    }
    Ok((answers, leak))
}

/// Tells whether all answers meet the precision. The bins of a histogram are judged against the
/// highest of them.
fn judge(job: Job, answers: &mut Answers) -> bool {
    for rows in answers.values_mut() {
        let highest = rows.iter().fold(0.0, |highest, answer| answer.value.abs().max(highest));
        let allowed = job.options.absolute.max(job.options.precision * highest);
        for answer in rows.iter_mut().filter(|answer| answer.value.is_finite()) {
            answer.converged = answer.error <= allowed;
        }
    }
    answers.values().flatten().all(|answer| answer.converged)
}

/// A step that is due only at one exact level needs a point of the grid there.
fn check_thresholds(job: Job, partition: &Partition, steps: &Steps) -> Result<(), Failure> {
    let (grid, mut missed) = (Grid::new(partition, steps), None);
    for mode in &partition.modes {
        mode.for_each_node(|zones, node| {
            for (axis, points) in grid.points_in(zones).into_iter().enumerate() {
                let runs = |zone: usize| mode.node_along(zones, axis, zone).role == Role::Running;
                let is_between = zones[axis].is_multiple_of(2) && points.is_empty();
                if is_between
                    && node.role != Role::Running
                    && runs(zones[axis] - 1)
                    && runs(zones[axis] + 1)
                {
                    missed = Some((&partition.axes[axis], zones[axis]));
                }
            }
        });
    }
    let Some((axis, zone)) = missed else { return Ok(()) };
    let (name, level) = (job.net.layout().name_of(axis.cell), axis.level(zone, 0.0));
    let text = format!("a step is due when `{name}` is exactly {level}, which is not on the grid");
    Err(Failure::Refused(text, None))
}
