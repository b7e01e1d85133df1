//! Notices a place that only loses tokens. That cannot go on for ever, so the long run is yet to
//! come, however steady the measures look.

use std::collections::VecDeque;

use crate::program::{Trajectory, Value};

const LOOKS: usize = 5;
/// Falls without a rise, over all runs, that chance does not explain. Few runs need fewer.
const FALLS: usize = 16;

#[derive(Default)]
pub struct Levels {
    /// The latest looks, each by run and then by place.
    looks: VecDeque<Vec<Vec<f64>>>,
}

/// The tokens in each place, as far as the last that has any.
pub fn tokens(trajectory: &dyn Trajectory) -> Vec<f64> {
    let mut totals = Vec::new();
    for cell in trajectory.marking() {
        if let Value::Int(count) = cell.value {
            totals.resize(totals.len().max(cell.place.index() + 1), 0.0);
            totals[cell.place.index()] += count as f64;
        }
    }
    totals
}

impl Levels {
    pub fn push(&mut self, look: Vec<Vec<f64>>) {
        if self.looks.len() == LOOKS {
            self.looks.pop_front();
        }
        self.looks.push_back(look);
    }

    pub fn is_draining(&self) -> bool {
        let Some(last) = self.looks.back().filter(|_| self.looks.len() == LOOKS) else {
            return false;
        };
        let level = |look: usize, run: usize, place| {
            self.looks[look][run].get(place).copied().unwrap_or(0.0)
        };
        (0..last.iter().map(Vec::len).max().unwrap_or(0)).any(|place: usize| {
            let changes = || {
                let of_run = move |run| {
                    (1..LOOKS)
                        .map(move |look| level(look, run, place) - level(look - 1, run, place))
                };
                (0..last.len()).flat_map(of_run)
            };
            changes().all(|change| change <= 0.0)
                && changes().filter(|&change| change < 0.0).count() >= FALLS.min(changes().count())
                && (0..last.len()).any(|run| level(LOOKS - 1, run, place) > 0.0)
        })
    }
}
