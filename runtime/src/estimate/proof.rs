//! Runs a model whose measures are known from its structure. A proved value holds only if the model
//! runs, so a fault that the first events would show is still reported.

use super::meter::{Run, Stop, Work};
use super::observed::Observed;
use super::seeds::Seeds;
use super::threads::Deal;
use super::workers::WorkerPool;
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;

/// As much as replications do before they stop, shared among a few runs.
const EVENTS: u64 = 250_000;
const RUNS: u64 = 16;

/// Makes a few runs as far as what was `proved`, with at most `most` events in all.
pub fn try_out(
    workers: &WorkerPool,
    proved: &[Observed],
    mut accumulator: Accumulator,
    seeds: Seeds,
    most: u64,
) -> Result<Work, Fault> {
    proved.iter().for_each(|observed| observed.follow(&mut accumulator));
    let until = proved.iter().map(|observed| observed.horizon()).fold(0.0, f64::max);
    let events = (EVENTS.min(most) / RUNS).clamp(1, workers.poll_interval);
    let round = workers.round(Vec::from_iter(0..RUNS), Deal::InOrder, 0.0, |number, meter| {
        let mut run = Run::new(workers.prepared.trajectory(), accumulator.clone());
        let started = meter.restart(&mut run, seeds.of_run(number));
        (true, started.and_then(|()| meter.advance(&mut run, until, events).map(drop)))
    });
    match round.stop {
        Some(Stop::Fault(fault)) => Err(fault),
        _ => Ok(round.work),
    }
}
