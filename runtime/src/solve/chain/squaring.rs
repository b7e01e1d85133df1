//! The matrix exponential by scaling and squaring, for long times in small chains. The work grows
//! only with the logarithm of the fastest rate.

use super::{Transient, add_scaled, flushed};
use crate::solve::progress::{Stage, Watch};

const MOST_STATES: usize = 3000;

/// The work for a time that uniformisation covers in `steps` steps, in its visits to an entry.
pub fn cost(states: usize, steps: f64) -> f64 {
    if states > MOST_STATES {
        return f64::INFINITY;
    }
    let states = states as f64;
    states * states * (states * libm::log2(steps) / 3.0 + 300.0)
}

/// Gives up, and leaves the chain as it was, if the time runs out.
pub fn advance(chain: &mut Transient, span: f64, watch: &Watch) -> Option<()> {
    let len = chain.now.values.len();
    let doublings = libm::log2(chain.rate() * span).ceil().min(2000.0) as i32;
    let short = libm::scalbn(span, -doublings);
    let mut spent = vec![0.0; len];
    chain.series(chain.now.values.clone(), short, &mut spent, &|_| ());
    let mut unused = vec![0.0; len];
    let from = |state: usize| {
        let start = (0..len).map(|at| f64::from(at == state)).collect();
        chain.series(start, short, &mut unused, &|_| ()).0
    };
    let mut rows: Vec<Vec<f64>> = (0..len).map(from).collect();
    for done in 0..doublings {
        watch.tell(Stage::Squaring { done: done as usize, of: doublings as usize });
        let later = product(&spent, &rows);
        add_scaled(&mut spent, 1.0, &later);
        let squared =
            |row: &Vec<f64>| (!watch.is_stopped()).then(|| normalised(product(row, &rows)));
        rows = rows.iter().map(squared).collect::<Option<_>>()?;
    }
    chain.now.values = product(&chain.now.values, &rows);
    add_scaled(&mut chain.spent.values, 1.0, &spent);
    chain.now.accuracy.relative += 8.0 * f64::EPSILON * (len + 30) as f64 * f64::from(doublings);
    chain.now.accuracy.absolute += super::transient::TAIL * chain.rate() * span;
    Some(())
}

fn product(vector: &[f64], rows: &[Vec<f64>]) -> Vec<f64> {
    let mut result = vec![0.0; vector.len()];
    for (&factor, row) in vector.iter().zip(rows).filter(|entry| *entry.0 > 0.0) {
        add_scaled(&mut result, factor, row);
    }
    result
}

/// Without this, the rounding error of a row's sum would double with each squaring.
fn normalised(mut row: Vec<f64>) -> Vec<f64> {
    let total: f64 = row.iter().sum();
    row.iter_mut().for_each(|probability| *probability = flushed(*probability / total));
    row
}
