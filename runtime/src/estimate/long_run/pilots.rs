//! Pilot runs, which look for an outcome too rare to be among the long runs.
//!
//! Thousands of very short runs are made, and the few that stand out most are followed to full
//! length. None of them enters an estimate; they only tell whether many runs are needed.

use super::fixed_length::{FixedLength, Halves};
use crate::estimate::meter::{Run, Stop, Work};
use crate::estimate::seeds::Seeds;
use crate::estimate::threads::Deal;
use crate::estimate::workers::WorkerPool;

/// The pilot runs that are followed to full length. Each costs as much as one long run.
const FOLLOWED: usize = 4;

/// Short runs are handed to threads this many at a time.
const TASK: usize = 64;

/// A run has settled elsewhere if both its halves are this many of the long runs' standard
/// deviations away. A half alone scatters by 1.4 of them, and may be skewed.
const ELSEWHERE: f64 = 8.0;

/// Where the long runs have put one observable.
pub struct Expected {
    pub observable: usize,
    pub value: f64,
    /// The standard deviation of one run.
    pub scatter: f64,
}

pub struct Search<'a> {
    pub workers: &'a WorkerPool<'a>,
    pub expected: &'a [Expected],
    pub work: Work,
}

impl Search<'_> {
    /// Whether one of the first `count` runs settles somewhere else.
    pub fn finds_stray(
        &mut self,
        seeds: Seeds,
        count: u64,
        short: &FixedLength,
        long: &FixedLength,
    ) -> Result<bool, Stop> {
        let seeds: Vec<u64> = (0..count).map(|run| seeds.of_run(run)).collect();
        let mut ranked: Vec<(f64, u64)> =
            self.scores(&seeds, TASK, short)?.into_iter().zip(seeds).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let suspects: Vec<u64> = ranked.iter().take(FOLLOWED).map(|&(_, seed)| seed).collect();
        Ok(self.scores(&suspects, 1, long)?.iter().any(|&score| score > ELSEWHERE))
    }

    /// For each seed, how far its run stands out in any observable. A dead run stands out most.
    fn scores(
        &mut self,
        seeds: &[u64],
        task: usize,
        experiment: &FixedLength,
    ) -> Result<Vec<f64>, Stop> {
        let score = |halves: Halves| {
            let distances =
                self.expected.iter().map(|expected| distance(experiment, &halves, expected));
            if halves.is_dead { f64::INFINITY } else { distances.fold(0.0, f64::max) }
        };
        let tasks: Vec<_> = seeds.chunks(task).collect();
        let round = self.workers.round(tasks, Deal::InOrder, f64::INFINITY, |seeds, meter| {
            let mut run = Run::new(
                meter.workers.prepared.trajectory(),
                experiment.reader.accumulator.clone(),
            );
            let mut scores = Vec::new();
            let result = seeds.iter().try_for_each(|&seed| {
                scores.push(score(experiment.measure(&mut run, seed, meter)?));
                Ok(())
            });
            (scores, result)
        });
        self.work += round.work;
        round.stop.map_or(Ok(round.outputs.concat()), Err)
    }
}

/// How far a run stays from the others in both of its halves, on the same side.
fn distance(experiment: &FixedLength, halves: &Halves, expected: &Expected) -> f64 {
    let [first, second] =
        experiment.ratios(halves, expected.observable).map(|ratio| ratio - expected.value);
    let unit = expected.scatter.max(1e-9 * expected.value.abs()).max(f64::MIN_POSITIVE);
    if first * second > 0.0 { first.abs().min(second.abs()) / unit } else { 0.0 }
}
