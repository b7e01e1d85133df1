//! Feature selection: finds a partition that a pilot can cover, and that tells how near the goal is.
//!
//! All features together come first. If they make too many cells, each is tried alone beside the
//! leading ones, which finds a route that the goal's own test does not mention. Those that matter are
//! then used together or, failing that, through the sum of their effects.

use std::collections::{BTreeMap, BTreeSet};

use super::goal::Goal;
use super::partition::{Coordinate, Effect, Map, Partition};
use super::pilot::{Limits, Pilot, Solution};
use super::scores::Scores;
use super::scout::Scout;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::seeds::Dice;

/// For a partition that may be the last, and for one that only tries a feature. Each takes a second or so.
const WHOLE: Limits =
    Limits { cells: 14_000, events: 500_000, sweep: 75_000, floor: 1e-10, work: 400_000_000 };
const SINGLE: Limits = Limits { cells: 2000, events: 60_000, sweep: 20_000, ..WHOLE };

/// The sweeps after the cells are met. They bring the kept states into proportion. More follow while
/// each makes the value grow by this factor.
const SWEEPS: usize = 5;
const MOST_SWEEPS: usize = 16;
const RISING: f64 = 1.5;

/// The launches of each cell in the first sweep. They end when two in a row change the value by less than
/// this share, or one by its cube.
const FEW_LAUNCHES: usize = 24;
const SAME: f64 = 0.15;

/// The most features that are tried alone, and the most times that bins are joined.
const MOST_SINGLES: usize = 64;
const MOST_JOINS: usize = 8;

/// A feature matters if it moves the importance by so many doublings on the way to the goal.
const MATTERS: f64 = 0.5;

/// Features together are given up for the best two if they find this many times less than one alone.
const WORSE: f64 = 8.0;

pub struct Selector<'a, 'b, 'c> {
    pub goal: &'a Goal,
    pub scout: &'b Scout,
    pub dice: &'b mut Dice,
    pub meter: &'b mut WorkMeter<'c>,
}

type Learnt<'a> = (Pilot<'a>, Solution);

impl<'a> Selector<'a, '_, '_> {
    /// `None` if no pilot has found the goal.
    pub fn select(&mut self) -> Result<Option<Learnt<'a>>, Stop> {
        let all = (0..self.scout.features.len()).map(Coordinate::Feature).collect();
        let pilot = match self.attempt(self.partition(all), WHOLE)? {
            Ok(learnt) => return Ok(Some(learnt).filter(|it| it.0.has_found())),
            Err(pilot) => pilot,
        };
        let leading = &self.scout.leading;
        let varied = distinct_values(&pilot).into_iter().enumerate();
        let varied = varied.filter(|&(feature, count)| count > 1 && !leading.contains(&feature));
        let mut others: Vec<_> = varied.map(|(feature, _)| Coordinate::Feature(feature)).collect();
        drop(pilot);
        others.truncate(MOST_SINGLES);
        let base = Vec::from_iter(leading.iter().copied().map(Coordinate::Feature));
        let with = |others: &[Coordinate]| [&base[..], others].concat();
        let (mut mattering, mut effects) = (Vec::new(), Vec::new());
        for other in others {
            let Some(learnt) = self.coarsened(with(std::slice::from_ref(&other)), SINGLE)? else {
                continue;
            };
            if let Some(effect) = effect(&learnt.0, &learnt.1) {
                effects.push(effect);
                mattering.push((value(&learnt), other));
            }
        }
        // A pilot whose cells hide too much misses ways to the goal, so a greater value is a better one.
        mattering.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (values, mattering): (Vec<f64>, Vec<_>) = mattering.into_iter().unzip();
        if mattering.len() > 2 {
            let whole = match self.attempt(self.partition(with(&mattering)), WHOLE)? {
                Ok(learnt) => Some(learnt),
                Err(_) => self.coarsened(with(&[Coordinate::Sum(effects.into())]), WHOLE)?,
            };
            if whole.as_ref().is_some_and(|learnt| value(learnt) * WORSE >= values[0]) {
                return Ok(whole);
            }
        }
        // The goal may need many features at once, of which none matters alone.
        let best = if mattering.is_empty() { &[Coordinate::Excess] } else { &mattering[..] };
        self.coarsened(with(&best[..best.len().min(2)]), WHOLE)
    }

    fn partition(&self, coordinates: Vec<Coordinate>) -> Partition {
        Partition::new(&self.scout.features, coordinates)
    }

    /// The inner error is a pilot that could not cover its partition.
    fn attempt(
        &mut self,
        partition: Partition,
        limits: Limits,
    ) -> Result<Result<Learnt<'a>, Box<Pilot<'a>>>, Stop> {
        let mut pilot = Pilot::new(self.goal, self.scout, partition, limits, self.dice.branch());
        let mut solution = pilot.explore(self.meter)?.filter(|_| pilot.is_complete);
        // Where the cells hide nothing, a few launches give the same value again, and more are wasted.
        let (mut launches, mut is_same) = (FEW_LAUNCHES, false);
        for sweep in 1..=MOST_SWEEPS {
            let Some(before) = solution.as_ref().map(|it| it.value(&pilot)) else { break };
            solution = pilot.sweep(launches, self.meter)?;
            let growth = solution.as_ref().map_or(1.0, |it| it.value(&pilot) / before);
            // Among noisy values, one that stays is chance.
            let was_same = std::mem::replace(&mut is_same, (growth - 1.0).abs() < SAME);
            let stands = is_same && was_same || (growth - 1.0).abs() < SAME * SAME * SAME;
            // Where time moves the state, the first states may all lie at the far edge of their cells.
            let may_find = !pilot.has_found() && pilot.cells.iter().any(|it| !it.drifts.is_empty());
            if stands || sweep >= SWEEPS && !may_find && (growth.is_nan() || growth < RISING) {
                break;
            }
            launches = usize::MAX;
        }
        Ok(match solution.filter(|_| pilot.is_complete || pilot.has_found()) {
            Some(solution) => Ok((pilot, solution)),
            None => Err(Box::new(pilot)),
        })
    }

    /// Joins bins until a pilot can cover the cells.
    fn coarsened(
        &mut self,
        coordinates: Vec<Coordinate>,
        limits: Limits,
    ) -> Result<Option<Learnt<'a>>, Stop> {
        let mut partition = self.partition(coordinates);
        for _ in 0..=MOST_JOINS {
            let pilot = match self.attempt(partition.clone(), limits)? {
                Ok(learnt) => return Ok(Some(learnt).filter(|it| it.0.has_found())),
                Err(pilot) => pilot,
            };
            let counts = distinct_values(&pilot).into_iter().zip(&mut partition.axes);
            let Some((_, (_, joins))) = counts.max_by_key(|axis| axis.0) else { break };
            *joins += 1;
        }
        Ok(None)
    }
}

fn value((pilot, solution): &Learnt) -> f64 {
    solution.value(pilot)
}

/// By axis.
fn distinct_values(pilot: &Pilot) -> Vec<usize> {
    let values = |axis| pilot.cells.iter().filter_map(move |cell| cell.coordinates.get(axis));
    (0..pilot.partition.axes.len()).map(|axis| BTreeSet::from_iter(values(axis)).len()).collect()
}

/// What the last axis adds to the logarithm of the score, beside the others, if that matters.
fn effect(pilot: &Pilot, solution: &Solution) -> Option<Effect> {
    let scores = Scores::timeless(pilot, solution)?.stages.pop()?.scores;
    let cells = || {
        let all = pilot.states().zip(&solution.weights).zip(&scores);
        all.filter_map(|((cell, weight), &score)| {
            let (_, others) = cell.coordinates.split_last()?;
            Some((cell.key?, others, weight * cell.events, score, libm::log2(score.max(1.0))))
        })
    };
    let mut usual = BTreeMap::new();
    for (_, others, events, _, level) in cells() {
        let (sum, weight) = usual.entry(others).or_insert((0.0, 0.0));
        (*sum, *weight) = (*sum + events * level, *weight + events);
    }
    let (mut values, mut moved, mut all) = (Map::default(), 0.0, 0.0);
    for (key, others, events, score, level) in cells() {
        let change = level - usual[others].0 / usual[others].1;
        if change.is_finite() && score > 1.0 {
            (moved, all) = (moved + events * score * change.abs(), all + events * score);
        }
        values.insert(key, if change.is_finite() { change } else { 0.0 });
    }
    (moved > MATTERS * all).then(|| Effect { partition: pilot.partition.clone(), values })
}
