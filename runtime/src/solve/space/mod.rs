//! State-space generation: a breadth-first search of the stable (tangible) markings, which gives
//! the Markov chain over them. Symmetric markings are lumped on the way.

mod canonical;
mod collisions;
mod members;
mod search;
mod stepper;
mod store;
mod vanishing;

pub(super) use search::Offer;
pub use search::Search;
pub(super) use stepper::{Outcome, Stepper};
pub(super) use store::{Key, Store};
pub(super) use vanishing::Closure;

use super::chain::Matrix;
use super::failure::Failure;
use super::net::NextStateGenerator;
use super::progress::{Stage, Watch};
use crate::interface::fault::Fault;

/// The collision test runs once the explored markings have this many cells in all.
const CELLS_BEFORE_COLLISION_TEST: usize = 1_000_000;

/// The options of one exploration.
pub(super) struct Plan {
    pub lump: bool,
    pub max_states: usize,
    /// Count the markings, and keep no transitions.
    pub count_only: bool,
    /// For each reward, whether its impulses are wanted.
    pub impulses: Vec<bool>,
}

#[derive(Default)]
pub(super) struct Space {
    pub markings: Store,
    pub is_lumped: bool,
    /// The markings in which nothing can complete.
    pub dead: u64,
    /// The number of vanishing markings, known only under `count_only`.
    pub vanishing: Option<u64>,
    /// Where the zero-time steps at the start end, and what they earn of each reward.
    pub initial: Vec<(u32, f64)>,
    pub earned_at_start: Vec<f64>,
    pub rates: Matrix,
    /// The rate of the completions that lead back to their own marking.
    pub returns: Vec<f64>,
    /// For each wanted reward, what its impulses earn per unit of time in each marking.
    pub impulse_rates: Vec<Vec<f64>>,
    /// The relative error of a rate.
    pub error: f64,
}

impl Space {
    pub fn explore(
        net: &dyn NextStateGenerator,
        plan: &Plan,
        watch: Watch,
    ) -> Result<Space, Failure> {
        let rewards = plan.impulses.len();
        let mut stepper = Stepper::new(net, rewards, plan.lump);
        let mut closure = Closure::new(&stepper, plan.max_states, watch);
        closure.vanishing = plan.count_only.then(Store::default);

        let mut marking = vec![0; net.layout().len()];
        net.initial(&mut marking)?;
        stepper.canonicalise(&mut marking);
        closure.add(Outcome { marking: &marking, weight: 1.0, earned: &[] });
        closure.resolve(&mut stepper)?;
        let mut space = Space {
            is_lumped: stepper.lumps(),
            initial: closure.arrivals.clone(),
            earned_at_start: closure.earned.clone(),
            impulse_rates: vec![Vec::new(); rewards],
            ..Space::default()
        };

        let between_reports = (1 << 14) / (marking.len() + 1) + 1;
        let (mut done, collisions_at) = (0, CELLS_BEFORE_COLLISION_TEST / (marking.len() + 1));
        while done < closure.stable.len() {
            closure.stable.read(done, &mut marking);
            let is_beyond = done == collisions_at
                && collisions::is_beyond(&mut stepper, &marking, plan.max_states);
            if is_beyond || closure.stable.len() > plan.max_states {
                return Err(Failure::too_many_stable(
                    net.layout(),
                    &closure.stable,
                    plan.max_states,
                ));
            }
            if done.is_multiple_of(between_reports) {
                watch.tell(Stage::Exploring { found: closure.stable.len(), done });
                Failure::unless_stopped(&watch)?;
            }
            closure.clear();
            let completed = complete_all(&mut stepper, &marking, &mut closure);
            completed.map_err(|fault| Failure::fault(fault, &marking))?;
            closure.resolve(&mut stepper)?;
            space.dead += u64::from(closure.arrivals.is_empty());
            if !plan.count_only {
                space.returns.push(space.rates.push_row(&mut closure.arrivals));
                for reward in (0..rewards).filter(|&reward| plan.impulses[reward]) {
                    space.impulse_rates[reward].push(closure.earned[reward]);
                }
            }
            done += 1;
        }
        let vanishing = closure.vanishing.map(|store| store.len() as u64);
        Ok(Space { markings: closure.stable, vanishing, error: closure.error, ..space })
    }

    /// A function of the marking, for each stable one.
    pub fn tabulate<T>(
        &self,
        net: &dyn NextStateGenerator,
        of: impl Fn(&[i64]) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Failure> {
        let mut marking = vec![0; net.layout().len()];
        let value = |number: usize| {
            self.markings.read(number, &mut marking);
            of(&marking).map_err(|fault| Failure::fault(fault, &marking))
        };
        (0..self.markings.len()).map(value).collect()
    }
}

fn complete_all(stepper: &mut Stepper, marking: &[i64], into: &mut Closure) -> Result<(), Fault> {
    stepper.search_timed(marking)?;
    for at in 0..stepper.search.offers.len() {
        let offer = stepper.search.offers[at].clone();
        let rate = stepper.rate(&offer, marking)?;
        if rate > 0.0 {
            stepper.outcomes(&offer, rate, marking, |outcome| into.add(outcome))?;
        }
    }
    Ok(())
}
