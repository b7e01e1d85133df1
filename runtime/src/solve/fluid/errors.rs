//! The error of each answer, from passes at twice the steps.
//!
//! Comparing two grids shows most of it, but not what both round alike: the level of a threshold at
//! which a level stops, and the time at which it gets there. Further passes disturb those.

use super::Subject;
use super::evolve::evolve;
use super::grid::Grid;
use super::steps::Steps;
use super::track::snapped;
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
        subjects: &[Subject],
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let subjects = || subjects.iter().filter(|subject| !subject.statistics.is_empty());
        for subject in subjects() {
            for axis in 0..subject.survey.axes.len() {
                if let Some(grid) = Grid::new(&subject.survey, &self.steps).without_waits(axis) {
                    self.add_change(job, subject, Some(grid), answers)?;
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
        subjects().try_for_each(|subject| self.move_barriers(job, subject, answers))
    }

    /// Moves each barrier that the steps do not fit by one of them.
    fn move_barriers(
        &self,
        job: Job,
        subject: &Subject,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let steps = &self.steps;
        for (at, axis) in subject.survey.axes.iter().enumerate() {
            let slowest = axis.flows.iter().copied().fold(f64::INFINITY, f64::min);
            let stride = snapped(slowest * steps.time / steps.levels[at]).ceil();
            for &cut in &axis.barriers {
                if snapped(axis.cuts[cut] / steps.levels[at] / stride).fract() != 0.0 {
                    let grid = Grid::new(&subject.survey, steps).with_cut_moved(at, cut, stride);
                    self.add_change(job, subject, grid, answers)?;
                }
            }
        }
        Ok(())
    }

    /// Adds to the errors what a disturbed grid does to the answers, scaled to steps of half the
    /// size. Where there was no room to disturb it, no digit is trusted.
    fn add_change(
        &self,
        job: Job,
        Subject { statistics, .. }: &Subject,
        disturbed: Option<Grid>,
        answers: &mut Answers,
    ) -> Result<(), Failure> {
        let mut moved = Answers::new();
        if let Some(grid) = disturbed {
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
