//! Why the solvers give no answer.

use std::collections::BTreeSet;

use super::layout::{Content, Layout};
use super::progress::Watch;
use super::space::Store;
use crate::interface::fault::Fault;
use crate::interface::program::Engine;
use crate::interface::spec::{Site, Spec};
use crate::report::error::Error;

/// The last line of every refusal.
pub const SUGGESTION: &str = "`modelc run` simulates it instead";

#[derive(Clone, Debug)]
pub enum Failure {
    /// The model went wrong, in this marking if it got that far.
    Fault(Fault, Option<Vec<i64>>),
    /// The method does not apply.
    Refused(String, Option<Site>),
    Other(Error),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Failure {
        Failure::Fault(fault, None)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Other(error)
    }
}

impl Failure {
    pub fn fault(fault: Fault, marking: &[i64]) -> Failure {
        Failure::Fault(fault, Some(marking.to_vec()))
    }

    pub fn unless_stopped(watch: &Watch) -> Result<(), Failure> {
        if watch.is_stopped() {
            return Err(Error::other("the time ran out before the solver had an answer").into());
        }
        Ok(())
    }

    pub fn too_many_stable(layout: &Layout, markings: &Store, limit: usize) -> Failure {
        Failure::too_many(
            layout,
            markings,
            format!("the model has more than {limit} stable markings"),
        )
    }

    /// Adds to `problem` the place that made `markings` outgrow their limit.
    pub fn too_many(layout: &Layout, markings: &Store, problem: String) -> Failure {
        let (early, late) = (markings.len() / 8 + 1, markings.len());
        let [early, late] = [early, late].map(|end| variety(layout, markings, end));
        let growth = |&place: &usize| {
            let Variety { largest, cells_used } = late[place];
            (largest.saturating_sub(early[place].largest), cells_used, largest)
        };
        let Some(place) = (0..layout.places.len()).rev().max_by_key(growth) else {
            return Failure::Refused(problem, None);
        };
        let (name, Variety { largest, cells_used }) = (layout.places[place].name, late[place]);
        let cause = match layout.places[place].content {
            Content::Integer if largest > early[place].largest => {
                format!("`{name}` has reached {largest} and is still growing")
            }
            Content::Integer => format!("`{name}` varies most, in {cells_used} of its cells"),
            _ => format!("`{name}` keeps taking new values"),
        };
        let text = format!("{problem}: {cause}; `--max-states` raises the limit");
        Failure::Refused(text, Some(layout.places[place].site))
    }

    pub fn into_error(self, spec: &Spec, layout: Option<&Layout>) -> Error {
        match self {
            Failure::Fault(fault, marking) => {
                let error = Error::from_fault(spec, fault, Engine::Auto);
                match layout.zip(marking) {
                    Some((layout, marking)) => error.noting("marking", layout.describe(&marking)),
                    None => error,
                }
            }
            Failure::Refused(text, site) => match site {
                Some(site) => Error::at(spec, site, text).noting("help", SUGGESTION),
                None => Error::other(text).noting("help", SUGGESTION),
            },
            Failure::Other(error) => error,
        }
    }
}

#[derive(Clone, Copy)]
struct Variety {
    /// The largest size of a cell; for reals that keep changing, the number of markings.
    largest: u64,
    /// The cells that differ from the first marking's somewhere.
    cells_used: usize,
}

/// How each place varies in a sample of the first `end` markings.
fn variety(layout: &Layout, markings: &Store, end: usize) -> Vec<Variety> {
    let (mut first, mut marking) = (vec![0; layout.len()], vec![0; layout.len()]);
    markings.read(0, &mut first);
    let (mut largest, mut differs) = (vec![0; layout.len()], vec![false; layout.len()]);
    let mut reals = vec![BTreeSet::new(); layout.places.len()];
    let samples = (10_000_000 / (layout.len() + 1)).clamp(1, 100_000);
    for number in (0..end.min(markings.len())).rev().take(samples) {
        markings.read(number, &mut marking);
        for (cell, &value) in marking.iter().enumerate() {
            largest[cell] = value.unsigned_abs().max(largest[cell]);
            differs[cell] |= value != first[cell];
        }
        for (place, reals) in reals.iter_mut().enumerate() {
            if layout.places[place].content != Content::Integer {
                reals.extend(&marking[layout.cells(place)]);
            }
        }
    }
    let of_place = |(place, reals): (usize, BTreeSet<i64>)| Variety {
        largest: match reals.len() {
            0 => largest[layout.cells(place)].iter().copied().max().unwrap_or(0),
            values if values > 2 * layout.cells(place).len() + samples.min(end) / 100 => end as u64,
            _ => 0,
        },
        cells_used: differs[layout.cells(place)].iter().filter(|differs| **differs).count(),
    };
    reals.into_iter().enumerate().map(of_place).collect()
}
