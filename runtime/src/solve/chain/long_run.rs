//! The limiting distribution of a chain that may be reducible, and its mean time to absorption.
//! Both come down to the stationary distribution of an irreducible chain.

use super::iterate::Iteration;
use super::{Accuracy, Classes, Matrix, Sum, Weights, eliminate};
use crate::solve::progress::Watch;

/// Entries that the iterative method may visit before it gives up.
const MOST_VISITS: usize = 100_000_000_000;

pub struct LongRun {
    /// The share of time in each state, as a mean over runs.
    pub shares: Weights,
    pub classes: Classes,
    /// The mean time in the transient states, and its error.
    pub settling_time: (f64, f64),
}

impl LongRun {
    pub fn of(matrix: &Matrix, initial: &[(u32, f64)], watch: &Watch) -> LongRun {
        let classes = Classes::find(matrix, initial.iter().map(|entry| entry.0));
        if (0..matrix.len()).all(|state| classes.of(state) == Some(0)) {
            let shares = stationary(matrix, watch);
            return LongRun { shares, classes, settling_time: (0.0, 0.0) };
        }
        let before = sojourn(matrix, &classes, initial, watch);
        let mut reached = vec![0.0; classes.closed.len()];
        let mut arrive = |state: u32, probability: f64| {
            classes.of(state as usize).into_iter().for_each(|class| reached[class] += probability);
        };
        initial.iter().for_each(|&(state, probability)| arrive(state, probability));
        for (state, &time) in before.values.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            matrix.row(state).for_each(|(target, rate)| arrive(target, time * rate));
        }
        let closed = || (0..reached.len()).filter(|&class| classes.closed[class]);
        let total = Sum::of(closed().map(|class| reached[class]));
        let is_certain = closed().count() == 1;

        let mut shares = Weights { values: vec![0.0; matrix.len()], ..Weights::default() };
        let mut local = vec![0; matrix.len()];
        let members = classes.members();
        for class in members.chunk_by(|a, b| classes.of(*a as usize) == classes.of(*b as usize)) {
            let number = classes.of(class[0] as usize).filter(|&class| classes.closed[class]);
            let Some(number) = number else { continue };
            class.iter().zip(0..).for_each(|(&state, at)| local[state as usize] = at);
            let inner = Matrix::from_rows(class.len(), |at, entries| {
                let row = matrix.row(class[at] as usize);
                entries.extend(row.map(|(target, rate)| (local[target as usize], rate)));
            });
            let within = stationary(&inner, watch);
            let probability = if is_certain { 1.0 } else { reached[number] / total };
            for (&state, share) in class.iter().zip(within.values) {
                shares.values[state as usize] = probability * share;
            }
            shares.accuracy = shares.accuracy.worst(within.accuracy);
        }
        if !is_certain {
            let fastest = matrix.row_sums().into_iter().fold(0.0, f64::max);
            shares.accuracy.relative += 2.0 * before.accuracy.relative;
            shares.accuracy.absolute += before.accuracy.absolute * fastest;
        }
        shares.accuracy.residual = shares.accuracy.residual.max(before.accuracy.residual);
        LongRun { shares, classes, settling_time: before.sum(|_| 1.0) }
    }
}

/// The mean time in each transient state, which is 0 for the others.
///
/// A chain that starts afresh whenever it leaves the transient states is irreducible, and mixes
/// quickly however rarely it leaves them.
pub fn sojourn(
    matrix: &Matrix,
    classes: &Classes,
    initial: &[(u32, f64)],
    watch: &Watch,
) -> Weights {
    const RESTART: u32 = 0;
    let states: Vec<usize> = (0..matrix.len()).filter(|&at| classes.is_transient(at)).collect();
    let mut local = vec![RESTART; matrix.len()];
    states.iter().zip(1..).for_each(|(&state, at)| local[state] = at);
    let renewed = Matrix::from_rows(states.len() + 1, |at, entries| {
        match at.checked_sub(1) {
            Some(at) => entries.extend(matrix.row(states[at])),
            None => entries.extend(initial),
        }
        entries.iter_mut().for_each(|entry| entry.0 = local[entry.0 as usize]);
    });
    let Weights { values: shares, accuracy } = stationary(&renewed, watch);
    let restarts = shares[RESTART as usize];
    let mut values = vec![0.0; matrix.len()];
    states.iter().zip(&shares[1..]).for_each(|(&state, share)| values[state] = share / restarts);
    let absolute = accuracy.absolute / restarts;
    let relative = 2.0 * accuracy.relative + absolute;
    Weights { values, accuracy: Accuracy { relative, absolute, ..accuracy } }
}

/// Eliminates when that is cheap, and else iterates. Where the iteration is slow, elimination gets
/// a second and much larger budget.
fn stationary(matrix: &Matrix, watch: &Watch) -> Weights {
    if matrix.len() == 1 {
        return Weights { values: vec![1.0], ..Weights::default() };
    }
    let mut weights = cheaply_eliminated(matrix, 30_000_000, watch).unwrap_or_else(|| {
        let mut iteration = Iteration::new(matrix);
        if !iteration.run(2000, watch) && !watch.is_stopped() {
            if let Some(weights) = eliminate::stationary(matrix, 20_000_000_000, watch) {
                return weights;
            }
            iteration.run((MOST_VISITS / matrix.entries()).min(200_000), watch);
        }
        iteration.finish()
    });
    weights.accuracy.residual = residual(matrix, &weights.values);
    weights
}

/// Good enough for one round of an outer iteration, which judges the result.
pub(super) fn approximately_stationary(matrix: &Matrix) -> Vec<f64> {
    let watch = Watch::silent();
    let weights = cheaply_eliminated(matrix, 10_000_000, &watch).unwrap_or_else(|| {
        let mut iteration = Iteration::new(matrix);
        iteration.run(1000, &watch);
        iteration.finish()
    });
    weights.values
}

fn cheaply_eliminated(matrix: &Matrix, budget: u64, watch: &Watch) -> Option<Weights> {
    let is_promising = matrix.len() <= 20_000 || matrix.entries() <= 3 * matrix.len();
    let budget = budget + 20 * matrix.entries() as u64;
    is_promising.then(|| eliminate::stationary(matrix, budget, watch)).flatten()
}

fn residual(matrix: &Matrix, shares: &[f64]) -> f64 {
    let (mut excess, mut flow) = (vec![0.0; shares.len()], 0.0);
    for (state, share) in shares.iter().enumerate() {
        for (target, rate) in matrix.row(state) {
            excess[state] -= share * rate;
            excess[target as usize] += share * rate;
            flow += share * rate;
        }
    }
    if flow > 0.0 { excess.iter().map(|excess| excess.abs()).sum::<f64>() / flow } else { 0.0 }
}
