//! The search for what a long run has not seen and still depends on: a second place to settle, or a
//! rare excursion of great weight.
//!
//! A pilot's chain suggests such a place. A second regime counts only once an ordinary run, released
//! there, has stayed at another value.

use super::goal::{Goal, Quantity};
use super::partition::{Coordinate, Partition};
use super::pilot::{DEEPEST, Limits, Pilot, Solution};
use super::scout::Scout;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::seeds::Dice;
use crate::interface::program::Halt;
use crate::interface::trial::Trial;

const MOST_CELLS: usize = 2000;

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

/// An excursion is rare if one alone would move the value by more than this share of its half-width.
const WEIGHTY: f64 = 0.125;

/// What ordinary runs have found for one quantity.
#[derive(Clone, Copy)]
pub struct Expected {
    /// Less the quantity's baseline.
    pub value: f64,
    /// A change by less than this does not matter.
    pub half_width: f64,
    /// The events of all runs together.
    pub events: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Finding {
    /// The value that a run keeps there.
    Regime(f64),
    /// By how much rare excursions seem to move the value.
    Excursions(f64),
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
            let share = if number == 0 { 3 } else { (all.len() + 1 - number).min(16) };
            let events = left / share as u64 / 2;
            let limits = Limits {
                cells: MOST_CELLS,
                events,
                sweep: events,
                floor: DEEPEST,
                work: WORK * events,
            };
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
                self.examine(&mut pilot, &solution, &mut findings, meter)?;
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
        pilot: &mut Pilot,
        solution: &Solution,
        findings: &mut [Option<Finding>],
        meter: &mut WorkMeter,
    ) -> Result<(), Stop> {
        let release =
            self.length.clamp(self.scout.afford(SHORTEST_RELEASE).max(FAR), LONGEST_RELEASE);
        let mut returns = solution.chain.backward(pilot.states().map(|cell| cell.events).collect());
        returns[0] = 0.0;
        let is_far = |state: usize| returns[state] > self.length.clamp(FAR, release) as f64 / 4.0;
        let time = solution.total(pilot, |cell| cell.time);
        let mut released: Vec<(usize, Option<Halves>)> = Vec::new();
        for (number, (expected, finding)) in self.expected.iter().zip(findings).enumerate() {
            let shifts = pilot.states().zip(&solution.weights).map(|(cell, weight)| {
                weight * (cell.earned[number] - expected.value * cell.time) / time
            });
            let shifts: Vec<f64> = shifts.collect();
            let shift = |is_in: &dyn Fn(usize) -> bool| -> f64 {
                (0..shifts.len()).filter(|&state| is_in(state)).map(|state| shifts[state]).sum()
            };
            let seen_time = expected.events * self.scout.pace;
            let values = solution.relative_values(pilot, number, expected.value);
            let is_weighty = |state: usize| {
                !is_far(state) && values[state].abs() > WEIGHTY * expected.half_width * seen_time
            };
            if finding.is_none() && shift(&is_weighty).abs() > expected.half_width {
                *finding = Some(Finding::Excursions(shift(&is_weighty)));
            }
            let far = (0..shifts.len()).filter(|&state| is_far(state));
            let heart = far.max_by(|&a, &b| shifts[a].abs().total_cmp(&shifts[b].abs()));
            let Some(heart) = heart.filter(|_| shift(&is_far).abs() > expected.half_width / 2.0)
            else {
                continue;
            };
            if released.len() < MOST_RELEASES && released.iter().all(|it| it.0 != heart) {
                let cell = &pilot.cells[pilot.order[heart].index()];
                let Some((_, state)) = cell.kept.first() else { continue };
                let mut trial = pilot.brancher.retrial(&**state);
                released.push((heart, Halves::of(pilot.goal, &mut *trial, release / 2, meter)?));
            }
            for Halves(halves) in released.iter().filter_map(|it| it.1.as_ref()) {
                let [first, second] = halves.each_ref().map(|(time, means)| {
                    let sd = expected.half_width / 2.0 * libm::sqrt((seen_time / time).max(1.0));
                    (means[number] - expected.value) / sd.max(f64::MIN_POSITIVE)
                });
                if first.min(second) > ELSEWHERE || first.max(second) < -ELSEWHERE {
                    let baseline = pilot.goal.quantities[number].baseline;
                    *finding = Some(Finding::Regime(halves[1].1[number] + baseline));
                }
            }
        }
        Ok(())
    }
}

/// For each half of a released run: its time, and the mean of each quantity.
struct Halves([(f64, Vec<f64>); 2]);

impl Halves {
    /// `None` if the run meets a fault or the goal's condition.
    fn of(
        goal: &Goal,
        trial: &mut dyn Trial,
        events: u64,
        meter: &mut WorkMeter,
    ) -> Result<Option<Halves>, Stop> {
        let mut halves = [(); 2].map(|()| (0.0, Vec::new()));
        for half in &mut halves {
            let start = trial.now();
            let halt = match meter.advance_trial(trial, f64::INFINITY, events) {
                Ok(Halt::Asked) | Err(Stop::Fault(_)) => return Ok(None),
                halt => halt?,
            };
            let time = if halt == Halt::Dead { f64::INFINITY } else { trial.now().since(start) };
            let mean = |&quantity: &Quantity| match goal.earned(quantity, trial) {
                _ if halt == Halt::Dead => quantity.present_rate(trial) - quantity.baseline,
                (over_time, impulses) => (over_time + impulses) / time,
            };
            *half = (time, goal.quantities.iter().map(mean).collect());
        }
        Ok(Some(Halves(halves)))
    }
}
