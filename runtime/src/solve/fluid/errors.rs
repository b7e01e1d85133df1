//! The discretisation error of each answer, estimated by step doubling.
//!
//! Comparing two grids shows most of it, but not what both round alike: the level of a threshold,
//! and the time at which a level gets there. Nor does it show a peak or a window that both step
//! over. Further passes perturb those.

use super::Subproblem;
use super::evolve::evolve;
use super::grid::{Grid, Raised};
use super::mesh::snapped;
use super::steps::Steps;
use crate::report::results::Caveat;
use crate::solve::Job;
use crate::solve::answer::{Answer, Answers};
use crate::solve::failure::Failure;

/// Where the scheme is of first order, the change from twice the steps only just equals the error.
const CAUTION: f64 = 1.5;
/// The share of a result that rounding may have changed over many steps.
const ROUNDING: f64 = 1e-11;

/// A pass at twice the steps of the answers that are being judged.
pub struct Coarse {
    pub steps: Steps,
    pub answers: Answers,
}

impl Coarse {
    pub fn estimate_errors(
        &self,
        job: Job,
        subproblems: &[Subproblem],
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let subproblems =
            || subproblems.iter().filter(|subproblem| !subproblem.statistics.is_empty());
        for subproblem in subproblems() {
            for axis in 0..subproblem.partition.axes.len() {
                if let Some(grid) =
                    Grid::new(&subproblem.partition, &self.steps).without_waits(axis)
                {
                    self.add_change(job, subproblem, grid, answers)?;
                }
            }
        }
        // A wait may show in both estimates, so the greater one serves.
        for (fine, coarse) in answers.values_mut().flatten().zip(self.answers.values().flatten()) {
            if fine.value.is_finite() {
                let change = CAUTION * (fine.value - coarse.value).abs();
                fine.error = fine.error.max(change) + ROUNDING * fine.value.abs();
            }
        }
        for subproblem in subproblems() {
            self.move_thresholds(job, subproblem, answers)?;
            self.raise(job, subproblem, answers)?;
        }
        Ok(())
    }

    /// Moves each barrier and edge that the steps do not fit by one of them.
    fn move_thresholds(
        &self,
        job: Job,
        subproblem: &Subproblem,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let (steps, grid) = (&self.steps, || Grid::new(&subproblem.partition, &self.steps));
        // A total sees an atom once in a step, whichever flow carries it.
        let sums_atoms = !grid().starts_at_rest()
            && subproblem.statistics.iter().any(|it| it.variable.accumulated().is_some());
        for (at, axis) in subproblem.partition.axes.iter().enumerate() {
            let stride = |flow: f64| snapped(flow * steps.time / steps.levels[at]).ceil();
            let strides: Vec<f64> = axis.flows.iter().copied().map(stride).collect();
            let slowest = [strides.iter().copied().reduce(f64::min).unwrap_or(1.0)];
            for (cut, level) in axis.cuts.iter().enumerate().skip(1) {
                let is_edge = *level < axis.bound() && axis.edges.contains(level);
                let strides = match () {
                    () if is_edge && sums_atoms && !strides.is_empty() => strides.as_slice(),
                    () if is_edge || axis.barriers.contains(&cut) => &slowest,
                    () => continue,
                };
                let misfits =
                    |stride: &f64| snapped(level / steps.levels[at] / stride).fract() != 0.0;
                if let Some(stride) = strides.iter().copied().filter(misfits).reduce(f64::max) {
                    self.add_change(
                        job,
                        subproblem,
                        grid().with_cut_moved(at, cut, -stride),
                        answers,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Raises each curve by what it may hide, and widens each zone that a step can pass over.
    fn raise(
        &self,
        job: Job,
        subproblem: &Subproblem,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let grid = || Grid::new(&subproblem.partition, &self.steps);
        for &curves in &subproblem.partition.curves {
            self.add_change(job, subproblem, Grid { raised: Some(curves), ..grid() }, answers)?;
        }
        let plain = grid();
        for (at, axis) in subproblem.partition.axes.iter().enumerate() {
            for cut in (1..axis.cuts.len()).filter(|cut| plain.is_narrow(at, 2 * cut - 1)) {
                let widened = grid().with_cut_moved(at, cut, plain.stride(at));
                let raised = Some(Raised::All);
                self.add_change(job, subproblem, Grid { raised, ..widened }, answers)?;
            }
        }
        Ok(())
    }

    /// Adds to the errors what a perturbed grid does to the answers. What is rounded shrinks with
    /// the steps, but what is hidden may not.
    fn add_change(
        &self,
        job: Job,
        subproblem: &Subproblem,
        grid: Grid,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let (mut moved, mut capped, is_raised) =
            (Answers::new(), Answers::new(), grid.raised.is_some());
        evolve(job, &grid, &subproblem.statistics, &mut moved, None)?;
        // Over many jumps in a step a measure may rise and fall again, so that no change bounds it.
        // A pass without them tells whether they matter at all.
        if grid.is_capped.get() {
            evolve(job, &Grid { cap: 0.0, ..grid }, &subproblem.statistics, &mut capped, None)?;
        }
        for (key, moved) in &moved {
            let changes = |from: &[Answer]| -> Vec<f64> {
                moved.iter().zip(from).map(|(to, from)| (to.value - from.value).abs()).collect()
            };
            // A peak may take its probability to any bin of a histogram.
            let greatest = |from| changes(from).into_iter().max_by(f64::total_cmp).unwrap_or(0.0);
            let (was, rows) = (&self.answers[key], answers.get_mut(key).into_iter().flatten());
            let (hidden, by_cap) = (greatest(was), capped.get(key).map_or(0.0, |it| greatest(it)));
            let size = was.iter().fold(0.0, |size, answer| answer.value.abs().max(size));
            for (answer, change) in rows.zip(changes(was)).filter(|row| row.0.value.is_finite()) {
                if !is_raised {
                    answer.error += if change.is_finite() { CAUTION * change / 2.0 } else { 0.0 };
                } else if hidden.is_finite() && by_cap <= ROUNDING * size {
                    answer.error += hidden;
                } else {
                    (answer.error, answer.converged) = (f64::INFINITY, false);
                    answer.caveat = Some(Caveat::CoarseGrid);
                }
            }
        }
        Ok(())
    }
}
