//! SIMD batches: a group of runs goes ahead in vector lanes. Their courses are the same without, so
//! whether this is used, and for how long, changes no result.

use std::sync::atomic::{AtomicU64, Ordering};

use super::meter::{Run, Stop, WorkMeter};
use crate::interface::accumulator::Accumulator;
use crate::interface::program::{Halt, LaneRun, SimdBatch};

/// Fewer runs than this are faster one by one.
const WORTH_A_SIMD_BATCH: usize = 3;

/// Entering and leaving a SIMD batch costs about this many scalar events.
const SIMD_BATCH_COST: u64 = 40;

/// A run with fewer events left than this makes them on its own.
const LEAST_EVENTS: u64 = 16;

/// The events that a run makes on its own after lanes have stopped for a watched step. Others that
/// are watched tend to come soon.
const WATCHED_EVENTS: u64 = 32;

impl WorkMeter<'_> {
    pub fn can_simd_batch(&self, runs: usize) -> bool {
        runs >= WORTH_A_SIMD_BATCH && self.workers.can_simd_batch()
    }

    /// Advances each run by at most `events`, and not past its time.
    pub fn simd_batch(
        &mut self,
        runs: &mut [(&mut Run, f64)],
        events: u64,
    ) -> Result<SimdBatch, Stop> {
        self.poll(runs[0].0)?;
        let longest = runs.iter().map(|(run, _)| run.events()).max().unwrap_or(0);
        // The last event before a limit is left to the scalar engine, which ends in a stable marking.
        let events = events
            .min(self.limit.saturating_sub(longest))
            .saturating_sub(1)
            .min(self.workers.stride);
        if events == 0 {
            return Ok(SimdBatch::NONE);
        }
        let lane_runs = runs.iter_mut().map(|(run, until)| LaneRun {
            trajectory: &mut *run.trajectory,
            accumulator: &mut run.accumulator,
            until: *until,
        });
        let simd_batch =
            self.workers.prepared.simd_batch(&mut lane_runs.collect::<Vec<_>>(), events);
        for (run, _) in runs {
            self.count(run);
        }
        Ok(simd_batch)
    }

    /// Takes the runs most of the way through `events`. One that meets anything unusual drops out.
    pub fn simd_batch_for(&mut self, runs: Vec<&mut Run>, events: u64) -> Result<(), Stop> {
        let mut ends: Vec<_> = runs.iter().map(|run| run.events().saturating_add(events)).collect();
        let mut runs: Vec<_> = runs.into_iter().map(|run| (run, f64::INFINITY)).collect();
        while self.can_simd_batch(runs.len()) {
            // Zero-time steps take a lane's turn too, so the runs do not keep abreast.
            let left = runs.iter().zip(&ends).map(|((run, _), end)| end - run.events());
            let least = left.min().expect("there are runs");
            let simd_batch = self.simd_batch(&mut runs, least)?;
            for lane in (0..runs.len()).rev() {
                let (run, end) = (&mut *runs[lane].0, ends[lane]);
                let goes_on = match simd_batch.watched >> lane & 1 == 1 {
                    true => self.step_aside(run, WATCHED_EVENTS.min(end - run.events()))?,
                    false => !simd_batch.has_stopped(lane),
                };
                if !goes_on || end - run.events() < LEAST_EVENTS {
                    runs.swap_remove(lane);
                    ends.swap_remove(lane);
                }
            }
        }
        Ok(())
    }

    /// Advances one run of a group alone, and says whether nothing unusual came of it.
    fn step_aside(&mut self, run: &mut Run, events: u64) -> Result<bool, Stop> {
        match self.advance(run, f64::INFINITY, events) {
            Ok(halt) => return Ok(halt == Halt::Events),
            Err(Stop::Fault(fault)) => run.fault = Some(fault),
            Err(Stop::Long) => {}
            Err(cut @ Stop::Cut(_)) => return Err(cut),
        }
        Ok(false)
    }

    /// Starts a run for each seed, and lets `finish` take them all to their ends. `None` if one
    /// stopped: which stops first, and after how much work, is for the runs in order to say.
    pub fn side_by_side(
        &mut self,
        seeds: &[u64],
        accumulator: &Accumulator,
        finish: impl FnOnce(&mut Self, &mut [Run]) -> Result<(), Stop>,
    ) -> Result<Option<Vec<Run>>, Stop> {
        let (earlier, prepared) = (self.work, self.workers.prepared);
        let mut runs: Vec<_> =
            seeds.iter().map(|_| Run::new(prepared.trajectory(), accumulator.clone())).collect();
        let started =
            runs.iter_mut().zip(seeds).try_for_each(|(run, &seed)| self.restart(run, seed));
        match started.and_then(|()| finish(self, &mut runs)) {
            Ok(()) => {
                runs.iter_mut().for_each(|run| run.testify(&mut self.evidence));
                Ok(Some(runs))
            }
            Err(cut @ Stop::Cut(_)) => Err(cut),
            Err(_) => {
                self.rewind(earlier);
                Ok(None)
            }
        }
    }
}

/// The mean events of the latest runs, which tell whether SIMD batches pay.
pub struct UsualLength(AtomicU64);

impl Default for UsualLength {
    fn default() -> UsualLength {
        UsualLength(AtomicU64::new(u64::MAX))
    }
}

impl UsualLength {
    pub fn note(&self, lengths: &[u64]) {
        if let Some(mean) = lengths.iter().sum::<u64>().checked_div(lengths.len() as u64) {
            self.0.store(mean, Ordering::Relaxed);
        }
    }

    /// Whether runs are long enough for lanes, if each must leave them `exits` times.
    pub fn pays_for(&self, exits: usize) -> bool {
        self.0.load(Ordering::Relaxed) / SIMD_BATCH_COST > exits as u64
    }
}
