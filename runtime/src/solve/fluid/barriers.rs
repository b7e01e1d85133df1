//! Thresholds at which a level stops, and the error of rounding them to the grid.
//!
//! Two grids may round a threshold to the same level, so comparing them does not show this error.

use super::evolve::evolve;
use super::grid::Grid;
use super::steps::Steps;
use super::survey::Survey;
use super::track::snapped;
use super::zones::Role;
use super::{CAUTION, Subject};
use crate::solve::Job;
use crate::solve::answer::Answers;
use crate::solve::failure::Failure;

impl Survey {
    /// A level is held at its bound without any rounding, so that counts only if time stops there.
    pub(super) fn find_barriers(&mut self) {
        for mode in &self.modes {
            mode.for_each_node(|zones, from| {
                for (at, axis) in self.axes.iter_mut().enumerate() {
                    let flow = from.flows[at];
                    if from.role != Role::Running || flow == 0.0 || zones[at].is_multiple_of(2) {
                        continue;
                    }
                    let mut ahead = zones.to_vec();
                    ahead[at] = if flow > 0.0 { zones[at] + 1 } else { zones[at] - 1 };
                    let (cut, node) = (ahead[at] / 2, mode.node(&ahead));
                    let holds = node.flows[at] * flow <= 0.0 && cut + 1 < axis.cuts.len();
                    let stops = holds || node.role != Role::Running;
                    if stops && cut > 0 && !axis.barriers.contains(&cut) {
                        axis.barriers.push(cut);
                    }
                }
            });
        }
    }
}

/// Moves each barrier that the coarse steps do not fit by one of those steps, and adds to the
/// errors what that does to the `coarse` answers, scaled to steps of half the size.
pub(super) fn add_errors(
    job: Job,
    Subject { survey, statistics }: &Subject,
    (steps, coarse): (&Steps, &Answers),
    answers: &mut Answers,
) -> Result<(), Failure> {
    for (at, axis) in survey.axes.iter().enumerate().filter(|_| !statistics.is_empty()) {
        let slowest = axis.flows.iter().copied().fold(f64::INFINITY, f64::min);
        let stride = snapped(slowest * steps.time / steps.levels[at]).ceil();
        for &cut in &axis.barriers {
            if snapped(axis.cuts[cut] / steps.levels[at] / stride).fract() == 0.0 {
                continue;
            }
            let mut moved = Answers::new();
            if let Some(grid) = Grid::new(survey, steps).with_cut_moved(at, cut, stride) {
                evolve(job, &grid, statistics, &mut moved, None)?;
            }
            for (key, answers) in answers.iter_mut() {
                if statistics.iter().all(|statistic| statistic.index != key.0) {
                    continue;
                }
                for (row, answer) in answers.iter_mut().enumerate() {
                    // Where the thresholds are too close to be moved, no digit is trusted.
                    let change = moved.get(key).map_or(2.0 * answer.value, |moved| {
                        moved[row].value - coarse[key][row].value
                    });
                    if change.is_finite() {
                        answer.error += CAUTION * change.abs() / 2.0;
                    }
                }
            }
        }
    }
    Ok(())
}
