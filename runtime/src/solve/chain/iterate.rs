//! The stationary distribution by Gauss-Seidel iteration with relaxation (SOR). Where the chain is
//! nearly completely decomposable, it adds iterative aggregation and disaggregation.
//!
//! A chain that mixes slowly changes little in a sweep while it is still far from its limit. So two
//! vectors are iterated side by side from very different starts, and must also agree.

use super::{Accuracy, Classes, Matrix, Sum, Weights, flushed, long_run};
use crate::solve::progress::{Stage, Watch};

/// The relative error of each probability at which the iteration stops.
const TOLERANCE: f64 = 1e-11;
/// Probabilities below this are held to the absolute error of one of this size.
const FLOOR: f64 = 1e-24;
/// A transition is rare when its state has one that is this many times faster.
const RARE: f64 = 50.0;
const SWEEPS_PER_ROUND: usize = 8;
/// The speed of convergence is measured over this many rounds.
const WINDOW: usize = 4;

type Pair = [f64; 2];

pub struct Iteration<'a> {
    matrix: &'a Matrix,
    incoming: Matrix,
    exits: Vec<f64>,
    blocks: Option<Blocks>,
    vectors: Vec<Pair>,
    /// The largest relative change in each round so far.
    changes: Vec<f64>,
    /// The share of the old value in the new. It starts below 0, which overshoots and about halves
    /// the sweeps, and turns above 0 if they swing or go round in a cycle.
    kept: f64,
    error: f64,
}

impl<'a> Iteration<'a> {
    pub fn new(matrix: &'a Matrix) -> Iteration<'a> {
        let len = matrix.len() as f64;
        let start = |state: usize| {
            let scatter = 0.5 + (state as f64 * 0.618_033_988_749_895).fract();
            [1.0, scatter * libm::exp(-8.0 * state as f64 / len)]
        };
        let mut iteration = Iteration {
            matrix,
            blocks: Blocks::find(matrix),
            incoming: matrix.transposed(),
            exits: matrix.row_sums(),
            vectors: (0..matrix.len()).map(start).collect(),
            changes: Vec::new(),
            kept: -0.2,
            error: f64::INFINITY,
        };
        iteration.normalise();
        iteration
    }

    /// Makes up to `sweeps` sweeps in all, and returns whether it has converged.
    pub fn run(&mut self, sweeps: usize, watch: &Watch) -> bool {
        let mut before = Vec::new();
        while self.sweeps() < sweeps && !watch.is_stopped() {
            before.clone_from(&self.vectors);
            if let Some(blocks) = &self.blocks {
                blocks.balance(self.matrix, &mut self.vectors);
            }
            for _ in 1..SWEEPS_PER_ROUND {
                self.sweep(self.kept);
            }
            let imbalance = self.sweep(0.1);
            self.normalise();
            self.judge(&before, imbalance);
            watch.tell(Stage::Iterating { sweeps: self.sweeps(), error: self.error });
            if self.error <= TOLERANCE {
                return true;
            }
        }
        false
    }

    pub fn finish(self) -> Weights {
        let relative = self.error.clamp(1e-13, 1e100);
        let absolute = relative * FLOOR * self.vectors.len() as f64;
        Weights {
            values: self.vectors.iter().map(|pair| pair[0]).collect(),
            accuracy: Accuracy { relative, absolute, residual: 0.0 },
        }
    }

    fn sweeps(&self) -> usize {
        self.changes.len() * SWEEPS_PER_ROUND
    }

    /// Returns the largest relative difference between a state's inflow and outflow.
    fn sweep(&mut self, kept: f64) -> f64 {
        let mut imbalance = 0.0_f64;
        for (state, exit) in self.exits.iter().enumerate() {
            let mut inflow = [0.0; 2];
            for (source, rate) in self.incoming.row(state) {
                let pair = self.vectors[source as usize];
                inflow = [inflow[0] + rate * pair[0], inflow[1] + rate * pair[1]];
            }
            let (old, balanced) = (self.vectors[state], inflow.map(|inflow| inflow / exit));
            imbalance = imbalance.max((balanced[0] - old[0]).abs() / (old[0] + FLOOR));
            self.vectors[state] = [0, 1].map(|at| {
                flushed((kept * old[at] + (1.0 - kept) * balanced[at]).max(0.5 * balanced[at]))
            });
        }
        imbalance
    }

    fn normalise(&mut self) {
        let total = [0, 1].map(|at| Sum::of(self.vectors.iter().map(|pair| pair[at])));
        for pair in &mut self.vectors {
            *pair = [pair[0] / total[0], pair[1] / total[1]];
        }
    }

    /// The error is the gap between the vectors, plus the changes that are still to come if they
    /// go on shrinking as they have.
    fn judge(&mut self, before: &[Pair], imbalance: f64) {
        let (mut change, mut gap) = (0.0_f64, 0.0_f64);
        for (now, before) in self.vectors.iter().zip(before) {
            let scale = 1.0 / (now[0] + FLOOR);
            change = change.max((now[0] - before[0]).abs() * scale);
            gap = gap.max((now[0] - now[1]).abs() * scale);
        }
        self.changes.push(change);
        let Some(earlier) = self.changes.len().checked_sub(WINDOW + 1) else { return };
        let ratio = libm::pow(change / self.changes[earlier], 1.0 / WINDOW as f64);
        let to_come = if change <= 64.0 * f64::EPSILON {
            change
        } else if ratio < 1.0 {
            change / (1.0 - ratio)
        } else {
            change * 1e3
        };
        let swings = imbalance > change / 2.0 && ratio > 0.7;
        if swings && earlier > WINDOW || (ratio >= 1.0 || ratio.is_nan()) && earlier > 4 * WINDOW {
            self.kept = 0.05;
        }
        let is_finite = self.vectors[0].iter().all(|value| value.is_finite());
        self.error = if is_finite { 2.0 * (gap + to_come + imbalance) } else { f64::INFINITY };
    }
}

/// The sets of states that only rare transitions leave, each with the states that lead to it.
struct Blocks {
    of: Vec<u32>,
    members: Vec<Vec<u32>>,
}

impl Blocks {
    fn find(matrix: &Matrix) -> Option<Blocks> {
        let common = |state: usize| {
            let fastest = matrix.row(state).fold(0.0, |fastest, entry| entry.1.max(fastest));
            matrix.row(state).filter(move |entry| entry.1 * RARE > fastest)
        };
        let len = matrix.len();
        if (0..len).all(|state| common(state).count() == matrix.columns(state).len()) {
            return None;
        }
        let common = Matrix::from_rows(len, |state, entries| entries.extend(common(state)));
        let classes = Classes::find(&common, 0..len as u32);
        let mut blocks = Blocks { of: vec![0; len], members: Vec::new() };
        let same_class = |a: &u32, b: &u32| classes.of(*a as usize) == classes.of(*b as usize);
        for class in classes.members().chunk_by(same_class) {
            let mut targets = class.iter().flat_map(|&state| common.columns(state as usize));
            let block = match targets.find(|target| !same_class(target, &class[0])) {
                Some(&outside) => blocks.of[outside as usize],
                None => {
                    blocks.members.push(Vec::new());
                    blocks.members.len() as u32 - 1
                }
            };
            class.iter().for_each(|&state| blocks.of[state as usize] = block);
            blocks.members[block as usize].extend(class);
        }
        (blocks.members.len() > 1).then_some(blocks)
    }

    /// Gives each block the probability that it has in the chain of the blocks.
    fn balance(&self, matrix: &Matrix, vectors: &mut [Pair]) {
        for at in 0..2 {
            let weight = |state: &u32| vectors[*state as usize][at].max(1e-200);
            let masses: Vec<f64> =
                self.members.iter().map(|states| Sum::of(states.iter().map(weight))).collect();
            let coarse = Matrix::from_rows(masses.len(), |block, entries| {
                for state in &self.members[block] {
                    let share = weight(state) / masses[block];
                    let row = matrix.row(*state as usize);
                    let row = row.map(|(to, rate)| (self.of[to as usize], share * rate));
                    entries.extend(row.filter(|entry| entry.0 as usize != block));
                }
            });
            let wanted = long_run::approximately_stationary(&coarse);
            for (pair, &block) in vectors.iter_mut().zip(&self.of) {
                pair[at] = pair[at].max(1e-200) / masses[block as usize] * wanted[block as usize];
            }
        }
    }
}
