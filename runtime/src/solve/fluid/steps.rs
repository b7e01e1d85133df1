//! The choice of step sizes. They fit the flows when each level moves by whole fluid steps in one
//! time step, which avoids numerical diffusion.

use super::grid::Grid;
use super::mesh::snapped;
use super::partition::Partition;
use super::zones::{Jump, Role};
use crate::interface::number::significant;
use crate::solve::Job;
use crate::solve::failure::Failure;

/// The fewest cells of a level, and the fewest steps, in a first grid that the solver picks.
const FEWEST: f64 = 32.0;
/// The most points in a first grid that the solver picks.
const MOST_AT_FIRST: f64 = 2e6;

#[derive(Clone, Debug)]
pub struct Steps {
    pub time: f64,
    pub levels: Vec<f64>,
}

impl Steps {
    pub fn scaled(&self, by: f64) -> Steps {
        Steps { time: self.time * by, levels: self.levels.iter().map(|step| step * by).collect() }
    }

    /// Completes the steps that were given, to reach these times.
    pub fn choose(job: Job, partition: &Partition, times: &[f64]) -> Result<Steps, Failure> {
        let (time, level) = (job.settings.time_step, job.settings.fluid_step);
        let Some(level) = level else {
            return Ok(fitted(
                partition,
                time.unwrap_or_else(|| first_time_step(partition, times)),
            ));
        };
        let flows = partition.axes.iter().flat_map(|axis| axis.flows.iter().copied());
        let unit = common_unit(flows);
        let time = time.or(unit.map(|unit| significant(level / unit, 12)));
        let time = time.unwrap_or_else(|| first_time_step(partition, times));
        for axis in &partition.axes {
            let cells = |flow: f64| snapped(flow * time / level);
            if let Some(&flow) = axis.flows.iter().find(|&&flow| cells(flow).fract() != 0.0) {
                let layout = job.net.layout();
                let advice = match unit {
                    Some(unit) => format!("`--fluid-step {}` fits", significant(unit * time, 12)),
                    None => "none fits, but without `--fluid-step` the solver interpolates".into(),
                };
                let text = format!(
                    "the steps do not fit the flows: at {}, `{}` moves {} fluid steps in one time \
                     step, where the fluid solver assumes a whole number; {advice}",
                    significant(flow, 12),
                    layout.name_of(axis.cell),
                    significant(cells(flow), 6),
                );
                return Err(Failure::Refused(
                    text,
                    Some(layout.places[layout.place_of(axis.cell)].site),
                ));
            }
        }
        Ok(Steps { time, levels: vec![level; partition.axes.len()] })
    }
}

/// The fluid steps for a time step. A level whose flows fit no grid of a bearable size moves by
/// fractions of a cell, which smears it a little.
fn fitted(partition: &Partition, time: f64) -> Steps {
    let step = |axis: &super::zones::Axis| {
        let coarsest = axis.bound().max(f64::MIN_POSITIVE) / FEWEST;
        let fitting = common_unit(axis.flows.iter().copied()).map(|unit| unit * time);
        let by_cuts = || common_unit(axis.cuts.iter().copied()).map_or(coarsest, |unit| unit / 2.0);
        match fitting {
            Some(step) => halved_to(step, coarsest),
            None => halved_to(by_cuts(), coarsest / 2.0),
        }
    };
    let mut steps = Steps { time, levels: partition.axes.iter().map(step).collect() };
    let cells = |steps: &Steps, at: usize| partition.axes[at].bound() / steps.levels[at];
    while Grid::new(partition, &steps).points() > 20.0 * MOST_AT_FIRST {
        let axes = 0..steps.levels.len();
        match axes.max_by(|&a, &b| cells(&steps, a).total_cmp(&cells(&steps, b))) {
            Some(finest) if cells(&steps, finest) > 8.0 => steps.levels[finest] *= 2.0,
            _ => break,
        }
    }
    steps
}

/// Short beside the rates and the horizon. If it can, twice this step divides the times, and takes
/// the slowest flow from one threshold to the next.
fn first_time_step(partition: &Partition, times: &[f64]) -> f64 {
    let nodes = partition.modes.iter().flat_map(|mode| &mode.nodes);
    let rate = |jump: &Jump| jump.weight * jump.variation.as_ref().map_or(1.0, |it| it.usual);
    let exits = nodes
        .filter(|node| node.role == Role::Running)
        .map(|node| node.jumps.iter().map(rate).sum::<f64>());
    let horizon = times.iter().copied().fold(0.0, f64::max);
    let horizon = if horizon > 0.0 { horizon } else { 1.0 };
    let mut longest = (horizon / FEWEST).min(4.0 / exits.fold(0.0, f64::max));
    let mut crossings = times.to_vec();
    for axis in &partition.axes {
        let fastest = axis.flows.iter().copied().fold(0.0, f64::max);
        longest = longest.min(axis.bound() / fastest / 8.0).max(horizon * 1e-9);
        let unit = common_unit(axis.flows.iter().copied());
        crossings.extend(unit.iter().flat_map(|unit| axis.cuts.iter().map(move |cut| cut / unit)));
    }
    let units = [crossings, times.to_vec()].map(common_unit).into_iter().flatten();
    let mut steps = units.map(|unit| halved_to(unit / 2.0, longest));
    let is_bearable = |&step: &f64| {
        let points = Grid::new(partition, &fitted(partition, step)).points();
        step > longest / 2.0 || step > longest / 16.0 && points <= MOST_AT_FIRST
    };
    steps.find(is_bearable).unwrap_or(longest)
}

fn halved_to(mut step: f64, most: f64) -> f64 {
    while step > most * (1.0 + 1e-9) {
        step /= 2.0;
    }
    step
}

/// The greatest number of which all these are whole multiples, unless it is tiny beside them.
fn common_unit(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    let numbers: Vec<f64> = numbers.into_iter().filter(|&number| number > 0.0).collect();
    let least = numbers.iter().copied().reduce(f64::min)?;
    let divides = |unit: &f64| numbers.iter().all(|number| snapped(number / unit).fract() == 0.0);
    (1..=100).map(|parts| least / f64::from(parts)).find(divides)
}
