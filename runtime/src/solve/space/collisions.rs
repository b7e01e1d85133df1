//! A birthday (collision) test for a state space that is far too large, which saves exploring up to
//! the limit.
//!
//! Random walks set out from one marking deep in the space. However their ends are distributed over
//! `n` markings, two of them meet with a probability of at least `1 / n`. So if hardly any meet,
//! there are more than `n`.

use super::stepper::Stepper;
use super::store::{Key, Store, mix};
use crate::interface::fault::Fault;

/// The pairs of walks that would meet in a space at the limit, and the most that may meet in one
/// that is refused. So few meet by chance less than once in 1e15 times.
const EXPECTED_MEETINGS: usize = 50;
const FEW_MEETINGS: usize = 5;

const STEPS_TO_START: usize = 2000;
const STEPS_OF_A_WALK: usize = 16;
const MOST_ZERO_TIME_STEPS: usize = 1000;

/// Whether more than `limit` stable markings can be reached from `start`, beyond reasonable doubt.
pub fn is_beyond(stepper: &mut Stepper, start: &[i64], limit: usize) -> bool {
    let plain = Stepper::new(stepper.net, stepper.rewards(), false);
    let mut walker = Walker { stepper: plain, marking: start.to_vec(), draws: 0 };
    if walker.walk(STEPS_TO_START) != Ok(true) {
        return false;
    }
    let start = walker.marking.clone();
    let (mut ends, mut key) = (Store::default(), Key::default());
    for walks in 1..=(2 * EXPECTED_MEETINGS * limit).isqrt() + 2 * EXPECTED_MEETINGS {
        walker.marking.copy_from_slice(&start);
        if walker.walk(STEPS_OF_A_WALK) != Ok(true) {
            return false;
        }
        stepper.canonicalise(&mut walker.marking);
        ends.insert(key.pack(&walker.marking));
        if walks - ends.len() > FEW_MEETINGS {
            return false;
        }
    }
    true
}

struct Walker<'a> {
    stepper: Stepper<'a>,
    marking: Vec<i64>,
    draws: u64,
}

impl Walker<'_> {
    /// Makes timed steps, each as likely as any other, and tells whether it is in a stable marking.
    fn walk(&mut self, steps: usize) -> Result<bool, Fault> {
        let mut choices = Vec::new();
        for _ in 0..steps {
            self.stepper.search_timed(&self.marking)?;
            for offer in &self.stepper.search.offers {
                let rate = self.stepper.rate(offer, &self.marking)?;
                choices.extend((rate > 0.0).then(|| (offer.clone(), rate)));
            }
            for _ in 0..MOST_ZERO_TIME_STEPS {
                let Some(chosen) = self.draw().checked_rem(choices.len()) else { break };
                let mut outcomes = Vec::new();
                self.stepper.outcomes(&choices[chosen].0, 1.0, &self.marking, |outcome| {
                    outcomes.push(outcome.marking.to_vec());
                })?;
                let chosen = self.draw() % outcomes.len();
                self.marking = outcomes.swap_remove(chosen);
                self.stepper.zero_time_choices(&self.marking, &mut choices)?;
            }
            if !choices.is_empty() {
                return Ok(false);
            }
            if self.stepper.net.counts_clocks() {
                self.marking = self.stepper.settled(&self.marking)?.marking.to_vec();
            }
        }
        Ok(true)
    }

    fn draw(&mut self) -> usize {
        self.draws += 1;
        mix(mix(self.draws)) as u32 as usize
    }
}
