//! The discretisation error of each answer, estimated by step doubling.
//!
//! Comparing two grids shows most of it, but not what both round alike: the level of a threshold at
//! which a level stops, and the time at which it gets there. Further passes perturb those.

use super::Subproblem;
use super::evolve::evolve;
use super::grid::Grid;
use super::mesh::snapped;
use super::steps::Steps;
use crate::solve::Job;
use crate::solve::answer::Answers;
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
                    self.add_change(job, subproblem, Some(grid), answers)?;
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
        subproblems().try_for_each(|subproblem| self.move_barriers(job, subproblem, answers))
    }

    /// Moves each barrier that the steps do not fit by one of them.
    fn move_barriers(
        &self,
        job: Job,
        subproblem: &Subproblem,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let steps = &self.steps;
        for (at, axis) in subproblem.partition.axes.iter().enumerate() {
            let slowest = axis.flows.iter().copied().fold(f64::INFINITY, f64::min);
            let stride = snapped(slowest * steps.time / steps.levels[at]).ceil();
            for &cut in &axis.barriers {
                if snapped(axis.cuts[cut] / steps.levels[at] / stride).fract() != 0.0 {
                    let grid =
                        Grid::new(&subproblem.partition, steps).with_cut_moved(at, cut, stride);
                    self.add_change(job, subproblem, grid, answers)?;
                }
            }
        }
        Ok(())
    }

    /// Adds to the errors what a perturbed grid does to the answers, scaled to steps of half the
    /// size. Where there was no room to perturb it, no digit is trusted.
    fn add_change(
        &self,
        job: Job,
        Subproblem { statistics, .. }: &Subproblem,
        perturbed: Option<Grid>,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let mut moved = Answers::new();
        if let Some(grid) = perturbed {
            evolve(job, &grid, statistics, &mut moved, None)?;
        }
        for (key, answers) in answers.iter_mut() {
            if statistics.iter().all(|statistic| statistic.index != key.0) {
                continue;
            }
            for (row, answer) in answers.iter_mut().enumerate() {
                let change = moved.get(key).map_or(2.0 * answer.value, |moved| {
                    moved[row].value - self.answers[key][row].value
                });
                if change.is_finite() {
                    answer.error += CAUTION * change.abs() / 2.0;
                }
            }
        }
        Ok(())
    }
}
