//! The search for what a long run has not seen and still depends on: a second place to settle, or a
//! rare excursion of great weight.
//!
//! A pilot's chain suggests such a place. A second regime counts only once an ordinary run, released
//! there, has stayed at another value.

use std::collections::BTreeMap;

use super::cell::{Cell, CellId, Outcomes};
use super::goal::{Goal, Quantity};
use super::partition::{Coordinate, Partition};
use super::pilot::{DEEPEST, Limits, Pilot, Solution};
use super::scout::Scout;
use crate::estimate::doubt::OFTEN_ENOUGH;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::observed::Earning;
use crate::estimate::seeds::Dice;
use crate::interface::program::Halt;
use crate::interface::spec::{Feature, Node, RewardIndex, Spec, StepIndex};
use crate::interface::trial::Trial;

const MOST_CELLS: usize = 2000;

/// The events are shared among at most so many single features.
const MOST_SINGLES: usize = 16;

/// The multiplications that take about as long as an event.
const WORK: u64 = 200;

/// The launches of each cell in the search's one sweep.
const LAUNCHES: usize = 16;

/// The events of a released run lie between these.
const SHORTEST_RELEASE: u64 = 1 << 18;
const LONGEST_RELEASE: u64 = 1 << 20;

/// A cell is far if the way home takes a quarter of a run, or of so many events.
const FAR: u64 = 1 << 14;

/// The most runs that are released for one chain.
const MOST_RELEASES: usize = 3;

/// A released run has settled elsewhere if both its halves are so many standard deviations away.
const ELSEWHERE: f64 = 8.0;

/// Its second half must also be at least this share as far away as its first.
const STAYING: f64 = 0.7;

/// An excursion is weighty if one alone would move the value by so many half-widths.
const WEIGHTY: f64 = 4.0;

/// A chain slights a step if a run shows it to weigh this many times more.
const SLIGHTED: f64 = 8.0;

/// What ordinary runs have found for one quantity.
#[derive(Clone, Copy)]
pub struct Expected {
    /// Less the quantity's baseline.
    pub value: f64,
    /// A change by less than this does not matter.
    pub half_width: f64,
    /// Of all runs together. Where the time is not known, the scout's pace gives it.
    pub events: f64,
    pub time: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Finding {
    /// The value that a run keeps there.
    Regime(f64),
    Excursions,
}

pub struct Search<'a> {
    pub scout: &'a Scout,
    /// By quantity.
    pub expected: &'a [Expected],
    /// The events of each ordinary run.
    pub length: u64,
}

impl Search<'_> {
    /// Tries all features together and, if `events` do not cover that, each alone.
    pub fn run(
        &self,
        goal: &Goal,
        events: u64,
        dice: &mut Dice,
        meter: &mut WorkMeter,
    ) -> Result<Vec<Option<Finding>>, Stop> {
        let all = Vec::from_iter((0..self.scout.features.len()).map(Coordinate::Feature));
        let mut findings = vec![None; self.expected.len()];
        let mut left = events;
        let singles = all.chunks(1).filter(|_| all.len() > 1);
        for (number, coordinates) in [&all[..]].into_iter().chain(singles).enumerate() {
            let share = if number == 0 { 2 } else { (all.len() + 1 - number).min(MOST_SINGLES) };
            let limits = limits(left / share as u64);
            let partition = Partition::new(&self.scout.features, coordinates.to_vec());
            let (mut pilot, first) =
                (Pilot::new(goal, self.scout, partition, limits, dice.branch()), meter.work.events);
            pilot.follows_all();
            let mut solution = pilot.explore(meter)?;
            if pilot.is_complete {
                solution = pilot.sweep(LAUNCHES, meter)?;
            }
            if !pilot.is_complete && coordinates.len() == 1 {
                solution = pilot.reflected();
            }
            left = left.saturating_sub(
                (meter.work.events - first) * (1 << 20) / self.scout.afford(1 << 20),
            );
            if let Some(solution) = solution {
                self.examine(&pilot, &solution, &mut findings, meter)?;
            }
            if left < 256 || number == 0 && pilot.is_complete {
                break;
            }
        }
        Ok(findings)
    }

    /// Adds to `findings` what a chain shows.
    pub fn examine(
        &self,
        pilot: &Pilot,
        solution: &Solution,
        findings: &mut [Option<Finding>],
        meter: &mut WorkMeter,
    ) -> Result<(), Stop> {
        let mut returns = solution.chain.backward(pilot.states().map(|cell| cell.events).collect());
        returns[0] = 0.0;
        let is_far =
            |state: usize| returns[state] > self.length.clamp(FAR, self.release()) as f64 / 4.0;
        let time = solution.total(pilot, |cell| cell.time);
        let mut released: BTreeMap<usize, Option<Halves>> = BTreeMap::new();
        for (number, (expected, finding)) in self.expected.iter().zip(findings).enumerate() {
            let cells = || pilot.states().zip(&solution.weights);
            let excess = |cell: &Cell| cell.earned[number] - expected.value * cell.time;
            let shifts: Vec<f64> =
                cells().map(|(cell, weight)| weight * excess(cell) / time).collect();
            let weighty = WEIGHTY * expected.half_width * self.seen_time(expected);
            let values = solution.relative_values(pilot, number, expected.value);
            let cycles = self.seen_time(expected) / time;
            let is_unseen = |state: usize| {
                pilot.cells[pilot.order[state].index()].entries * cycles < OFTEN_ENOUGH as f64
            };
            for seeks_regime in [false, true] {
                let is_in = |&state: &usize| match seeks_regime {
                    true => is_far(state),
                    false => !is_far(state) && is_unseen(state) && values[state].abs() > weighty,
                };
                let states = || (0..shifts.len()).filter(is_in);
                let shift: f64 = states().map(|state| shifts[state]).sum();
                let heart = states().max_by(|&a, &b| shifts[a].abs().total_cmp(&shifts[b].abs()));
                let Some(heart) = heart.filter(|_| shift.abs() > expected.half_width / 2.0) else {
                    continue;
                };
                let cell = &pilot.cells[pilot.order[heart].index()];
                if !released.contains_key(&heart)
                    && released.len() < MOST_RELEASES
                    && !cell.kept.is_empty()
                {
                    let halves =
                        Halves::of(pilot.goal, cell.kept_at(0.5), self.release() / 2, meter)?;
                    released.insert(heart, halves);
                }
                // The chain may be far off, so only what a run has shown counts.
                let halves = released.get(&heart).and_then(Option::as_ref);
                let shown = halves.map_or(0.0, |it| it.excess(number, expected.value).abs());
                let quantity = pilot.goal.quantities[number];
                if seeks_regime {
                    let kept = halves.and_then(|it| self.kept_value(it, number, quantity));
                    *finding = kept.map(Finding::Regime).or(*finding);
                } else if shown.max(excess(cell).abs() / cell.launches) > weighty / 2.0 {
                    *finding = finding.or(Some(Finding::Excursions));
                }
            }
        }
        Ok(())
    }

    /// Whether a chain gives a rare step far less weight than it has in a run that goes on from it.
    pub fn slights(
        &self,
        pilot: &Pilot,
        solution: &Solution,
        step: StepIndex,
        meter: &mut WorkMeter,
    ) -> Result<bool, Stop> {
        let (expected, Some(state)) = (&self.expected[0], &pilot.after[step.index()]) else {
            return Ok(true);
        };
        let Some(halves) = Halves::of(pilot.goal, &**state, self.release() / 2, meter)? else {
            return Ok(false);
        };
        let values = solution.relative_values(pilot, 0, expected.value);
        let sum = |term: &dyn Fn(&Outcomes) -> f64| {
            solution.total(pilot, |cell| {
                cell.steps.iter().filter(|it| it.step.1 == step).map(term).sum()
            })
        };
        let value = |id: Option<CellId>| Some(values[pilot.cells[id?.index()].state?].abs());
        let gain =
            sum(&|it| it.targets.iter().map(|&(to, share)| share * value(to).unwrap_or(0.0)).sum());
        let (flow, shown) = (sum(&Outcomes::total), halves.excess(0, expected.value).abs());
        let time = halves.0[0].0 + halves.0[1].0;
        Ok(shown > ELSEWHERE * self.deviation(expected, time) * time
            && flow * shown > expected.half_width / 4.0 * solution.total(pilot, |cell| cell.time)
            && flow * shown > SLIGHTED * gain)
    }

    /// The events of a released run.
    fn release(&self) -> u64 {
        self.length.clamp(self.scout.afford(SHORTEST_RELEASE).max(FAR), LONGEST_RELEASE)
    }

    fn seen_time(&self, expected: &Expected) -> f64 {
        expected.time.unwrap_or(expected.events * self.scout.pace)
    }

    /// The standard deviation of the mean over so much time of an ordinary run.
    fn deviation(&self, expected: &Expected, time: f64) -> f64 {
        expected.half_width / 2.0 * libm::sqrt((self.seen_time(expected) / time).max(1.0))
    }

    /// The value of a released run, if it stays far from the usual one and is not on its way back.
    fn kept_value(
        &self,
        Halves(halves): &Halves,
        number: usize,
        quantity: Quantity,
    ) -> Option<f64> {
        let (expected, is_hit) =
            (&self.expected[number], matches!(quantity.earning, Earning::Hit(_)));
        let [first, second] = halves.each_ref().map(|(_, means)| means[number] - expected.value);
        let is_far = |(time, means): &(f64, Vec<f64>)| {
            let by_chance = if is_hit { libm::sqrt(expected.value / time) } else { 0.0 };
            (means[number] - expected.value).abs()
                > ELSEWHERE * self.deviation(expected, *time).max(by_chance)
        };
        let value = if is_hit { f64::NAN } else { halves[1].1[number] + quantity.baseline };
        (halves.iter().all(is_far) && second / first > STAYING).then_some(value)
    }
}

/// Whether a reward has a test in it, or counts some step beside something else.
pub fn singles_out(spec: &Spec, reward: RewardIndex) -> bool {
    let node = spec.number(Node::Reward(reward));
    let feeds = |&other: &usize| spec.influences.targets_of(other).any(|target| target == node);
    spec.features.contains(&Feature::Distance(Node::Reward(reward)))
        || spec.rewards[reward.index()].has_impulses
            && (0..spec.node_count()).filter(feeds).count() > 1
}

/// What a run up to a time earns in cells that so many `runs` hardly enter, over what it earns in the
/// others. It is the greatest that a pilot of about `events` finds, by any one feature.
pub fn unseen_share(
    goal: &Goal,
    scout: &Scout,
    runs: u64,
    events: u64,
    mut dice: Dice,
    meter: &mut WorkMeter,
) -> Result<f64, Stop> {
    let (count, mut greatest) = (scout.features.len().min(MOST_SINGLES), 0.0_f64);
    for feature in 0..count {
        let partition = Partition::new(&scout.features, vec![Coordinate::Feature(feature)]);
        let mut pilot =
            Pilot::new(goal, scout, partition, limits(events / count as u64), dice.branch());
        pilot.follows_all();
        if let Some(solution) = pilot.explore(meter)? {
            let earned = |is_seen| {
                solution.total(&pilot, |cell| {
                    cell.magnitude * f64::from((cell.entries * runs as f64 > 1.0) == is_seen)
                })
            };
            greatest = greatest.max(earned(false) / earned(true));
        }
    }
    Ok(greatest)
}

fn limits(events: u64) -> Limits {
    Limits { cells: MOST_CELLS, events, sweep: events / 4, floor: DEEPEST, work: WORK * events }
}

/// For each half of a released run: its time, and the mean of each quantity.
struct Halves([(f64, Vec<f64>); 2]);

impl Halves {
    /// `None` if the run meets a fault or the goal's condition.
    fn of(
        goal: &Goal,
        state: &dyn Trial,
        events: u64,
        meter: &mut WorkMeter,
    ) -> Result<Option<Halves>, Stop> {
        let (mut trial, mut halves) = (state.duplicate(), [(); 2].map(|()| (0.0, Vec::new())));
        for half in &mut halves {
            let start = trial.now();
            let halt = match meter.advance_trial(&mut *trial, f64::INFINITY, events) {
                Ok(Halt::Asked) | Err(Stop::Fault(_)) => return Ok(None),
                halt => halt?,
            };
            let time = if halt == Halt::Dead { f64::INFINITY } else { trial.now().since(start) };
            let mean = |quantity: &Quantity| match quantity.earning {
                Earning::Reward(reward) if halt != Halt::Dead => {
                    trial.accumulator().earned(reward, trial.now()) / time - quantity.baseline
                }
                _ => quantity.present_rate(&*trial) - quantity.baseline,
            };
            *half = (time, goal.quantities.iter().map(mean).collect());
        }
        Ok(Some(Halves(halves)))
    }

    /// What a quantity earned beyond the rate `mean`.
    fn excess(&self, quantity: usize, mean: f64) -> f64 {
        self.0.iter().map(|(time, means)| (means[quantity] - mean) * time).sum()
    }
}
