//! The *score* of each cell: what is still to be earned from it, by the pilot's chain, as a multiple of
//! what an ordinary state has to come. Splitting does best with trials in proportion to that.

use super::cell::Cell;
use super::pilot::{Pilot, Solution};
use crate::estimate::observed::{Earning, Span};

/// This share of an ordinary run's events has a score of at most 1.
const ORDINARY: f64 = 0.6;

/// The time that is left is cut into phases, each four times as long as the one before. The first has
/// 8 stages, and the others 6. A stage takes at least so many steps of the implicit Euler method.
const STEPS: usize = 8;
const MOST_PHASES: f64 = 8.0;

/// Each phase takes an elimination. Together they get so many multiplications.
const ELIMINATING_WORK: u64 = 500_000_000;

/// Steps are added, up to this factor, while they take less than so many multiplications.
const FINEST: usize = 8;
const STEPPING_WORK: usize = 50_000_000;

/// A window that stands for a whole run holds at least so many events.
const WINDOW_EVENTS: f64 = 16.0;

/// The scores up to a time.
#[derive(Clone)]
pub struct Stage {
    pub end: f64,
    /// By state of the chain.
    pub scores: Vec<f64>,
}

pub struct Scores {
    /// In the order of time.
    pub stages: Vec<Stage>,
    /// What a score of 1 stands for.
    pub unit: f64,
    /// The long-run mean of what is earned, and 0 up to a time.
    pub mean: f64,
    /// What is earned without signs, by the chain: in a run, or in a unit of time of a long one.
    pub prediction: f64,
}

impl Solution {
    /// A sum of the cells, over a cycle or a run.
    pub fn total(&self, pilot: &Pilot, sum: impl Fn(&Cell) -> f64) -> f64 {
        pilot.states().zip(&self.weights).map(|(cell, weight)| weight * sum(cell)).sum()
    }

    /// What is earned in a unit of time, without signs.
    pub fn value(&self, pilot: &Pilot) -> f64 {
        self.total(pilot, |cell| cell.magnitude) / self.total(pilot, |cell| cell.time)
    }

    /// What a quantity earns until home, beyond the rate `mean`: its relative value function.
    pub fn relative_values(&self, pilot: &Pilot, quantity: usize, mean: f64) -> Vec<f64> {
        let excess = pilot.states().map(|cell| cell.earned[quantity] - mean * cell.time);
        let mut values = self.chain.backward(excess.collect());
        values[0] = 0.0;
        values
    }
}

impl Scores {
    /// The same at all times. Up to a time, that is rough, and does for comparing features.
    pub fn timeless(pilot: &Pilot, solution: &Solution) -> Option<Scores> {
        let total = |sum: fn(&_) -> f64| solution.total(pilot, sum);
        if let Some(Span { end, .. }) = pilot.goal.span {
            let scores = solution.chain.backward(pilot.states().map(|it| it.magnitude).collect());
            return Scores::new(scores[0], 0.0, scores[0], vec![Stage { end, scores }]);
        }
        let mean = total(|cell| cell.earned[0]) / total(|cell| cell.time);
        let mut scores = solution.relative_values(pilot, 0, mean);
        scores.iter_mut().for_each(|score| *score = score.abs());
        let events =
            pilot.states().zip(&solution.weights).map(|(cell, weight)| cell.events * weight);
        let mut ranked: Vec<_> = scores.iter().copied().zip(events).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rest = ORDINARY * total(|cell| cell.events);
        let usual = ranked.iter().find(|(_, events)| {
            rest -= events;
            rest <= 0.0
        });
        let unit = usual?.0.max(total(|cell| cell.magnitude) / total(|cell| cell.events));
        Scores::new(unit, mean, solution.value(pilot), vec![Stage { end: f64::INFINITY, scores }])
    }

    /// `tolerance` is the share of the value that may be left to ordinary runs.
    pub fn of(pilot: &Pilot, solution: &Solution, tolerance: f64) -> Option<Scores> {
        let Some(span) = pilot.goal.span else { return Scores::timeless(pilot, solution) };
        let is_final = matches!(pilot.goal.quantities[0].earning, Earning::Rate(_));
        let mut table = table(pilot, solution, span.end, is_final)?;
        let mut unit = table.last()?.1[0];
        let before = span.after.and_then(|after| table.iter().rfind(|row| row.0 <= after));
        let prediction = unit - before.map_or(0.0, |row| row.1[0]);
        // Once each further stretch of time adds the same, a window can stand for the run, and a long
        // run then has as many trials for each event as a short one.
        let slope =
            |at: usize| (table[at].1[0] - table[at - 1].1[0]) / (table[at].0 - table[at - 1].0);
        let pace = solution.total(pilot, |it| it.time) / solution.total(pilot, |it| it.events);
        let last = table.len() - 1;
        let is_steady = |&at: &usize| {
            (slope(at) / slope(last) - 1.0).abs() <= tolerance
                && table[at].0 >= WINDOW_EVENTS * pace
        };
        let window = (1..last).rev().take_while(is_steady).last();
        if let Some(at) = window.filter(|_| !is_final && slope(last) > 0.0) {
            unit = slope(last) * table[at].0;
            table.truncate(at + 1);
        }
        let stages = table.windows(2).rev().map(|pair| Stage {
            end: span.end - pair[0].0,
            scores: pair[0].1.iter().zip(&pair[1].1).map(|(a, b)| a.max(*b)).collect(),
        });
        let mut stages: Vec<_> = stages.collect();
        if let Some(after) = span.after {
            let at = stages.partition_point(|stage| stage.end <= after);
            stages.insert(at, Stage { end: after, ..stages.get(at)?.clone() });
        }
        Scores::new(unit, 0.0, prediction, stages)
    }

    fn new(unit: f64, mean: f64, prediction: f64, mut stages: Vec<Stage>) -> Option<Scores> {
        stages.iter_mut().flat_map(|stage| &mut stage.scores).for_each(|score| *score /= unit);
        unit.is_normal().then_some(Scores { stages, unit, mean, prediction })
    }
}

/// What is still to be earned in each state, by the time that is left, from 0 up to `end`.
fn table(
    pilot: &Pilot,
    solution: &Solution,
    end: f64,
    is_final: bool,
) -> Option<Vec<(f64, Vec<f64>)>> {
    let rough = Scores::timeless(pilot, solution)?.stages.pop()?.scores;
    let on_the_way = pilot.states().zip(rough).filter(|(cell, score)| cell.entries * score >= 0.01);
    let stays = on_the_way.map(|(cell, _)| cell.time / cell.launches).filter(|&stay| stay > 0.0);
    let fastest = stays.fold(end, f64::min);
    let affordable = (ELIMINATING_WORK / (1 + solution.chain.work)) as f64;
    let phases = libm::ceil(libm::log2(end / fastest / 8.0) / 2.0).min(affordable);
    let phases = phases.clamp(1.0, MOST_PHASES) as usize;
    let steps =
        STEPS * (STEPPING_WORK / (8 * STEPS * phases * solution.chain.size())).clamp(1, FINEST);

    let rate = |cell: &Cell| cell.magnitude / cell.time.max(f64::MIN_POSITIVE);
    let mut values: Vec<f64> =
        pilot.states().map(|it| if is_final { rate(it) } else { 0.0 }).collect();
    let (mut table, mut left) = (vec![(0.0, values.clone())], 0.0);
    let mut length = end / f64::from(1 << (2 * (phases - 1))) / 8.0;
    for phase in 0..phases {
        let rate = steps as f64 / length;
        let chain = pilot.chain(rate)?;
        for _ in 0..if phase == 0 { 8 } else { 6 } {
            for _ in 0..steps {
                for (value, cell) in values.iter_mut().zip(pilot.states()) {
                    *value =
                        *value * rate * cell.time + if is_final { 0.0 } else { cell.magnitude };
                }
                values = chain.backward(values);
            }
            left += length;
            table.push((left, values.clone()));
        }
        length *= 4.0;
    }
    Some(table)
}
