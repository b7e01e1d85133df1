//! Runs up to a fixed time, for `at`, `total`, `average` and `reach`.

use std::collections::BTreeMap;

use super::{Experiment, Tally};
use crate::estimate::meter::{Run, Stop, WorkMeter};
use crate::estimate::observables::Observables;
use crate::estimate::observed::{Read, When};
use crate::estimate::simd_batch::UsualLength;
use crate::estimate::workers::GROUP;
use crate::interface::accumulator::Accumulator;
use crate::interface::program::Halt;
use crate::interface::spec::ConditionIndex;

pub struct Horizon {
    observables: Observables,
    accumulator: Accumulator,
    /// In rising order of time, what is read then and for which source.
    schedule: Vec<(f64, Vec<(usize, Read)>)>,
    /// When only `reach` is observed: the conditions that end a run once all have held.
    goals: Vec<ConditionIndex>,
    usual_length: UsualLength,
}

/// How far a run has come through the schedule.
#[derive(Clone, Copy, Default)]
struct Progress {
    next: usize,
    is_decided: bool,
}

impl Horizon {
    pub fn new(observables: Observables, mut accumulator: Accumulator) -> Horizon {
        let mut schedule: BTreeMap<When, Vec<(usize, Read)>> = BTreeMap::new();
        let mut goals = Vec::new();
        for (position, source) in observables.sources.iter().enumerate() {
            source.observed.follow(&mut accumulator);
            for (time, read) in source.observed.reads() {
                schedule.entry(time).or_default().push((position, read));
                if let Read::HasHeld(condition) = read {
                    goals.push(condition);
                }
            }
        }
        if goals.len() < observables.sources.len() {
            goals.clear();
        }
        goals.sort();
        goals.dedup();
        goals.iter().for_each(|&goal| accumulator.stop_at(goal));
        let schedule = schedule.into_iter().map(|(time, reads)| (time.time(), reads)).collect();
        Horizon { observables, accumulator, schedule, goals, usual_length: UsualLength::default() }
    }

    /// Makes one run for each seed. `values` starts as zeros and takes a row for each run, with one
    /// value for each source; `lengths` takes the events of each run that was completed.
    fn observe_group(
        &self,
        run: &mut Run,
        seeds: &[u64],
        meter: &mut WorkMeter,
        values: &mut [f64],
        lengths: &mut Vec<u64>,
    ) -> Result<(), Stop> {
        if self.usual_length.pays_for(self.schedule.len()) && meter.can_simd_batch(seeds.len()) {
            let finish =
                |meter: &mut WorkMeter, runs: &mut _| self.observe_in_lanes(runs, meter, values);
            if let Some(runs) = meter.side_by_side(seeds, &self.accumulator, finish)? {
                lengths.extend(runs.iter().map(Run::events));
                return Ok(());
            }
            values.fill(0.0);
        }
        for (&seed, row) in seeds.iter().zip(values.chunks_mut(self.observables.sources.len())) {
            meter.restart(run, seed)?;
            self.observe(run, &mut Progress::default(), u64::MAX, meter, row)?;
            lengths.push(run.events());
        }
        Ok(())
    }

    fn observe_in_lanes(
        &self,
        runs: &mut [Run],
        meter: &mut WorkMeter,
        values: &mut [f64],
    ) -> Result<(), Stop> {
        let rows = values.chunks_mut(self.observables.sources.len());
        let mut open: Vec<_> =
            runs.iter_mut().zip(rows).map(|(run, row)| (run, row, Progress::default())).collect();
        // A SIMD batch that keeps ending at once is given up.
        let mut setbacks = 0;
        while meter.can_simd_batch(open.len()) && setbacks < 8 * GROUP {
            let lanes = open
                .iter_mut()
                .map(|(run, _, progress)| (&mut **run, self.schedule[progress.next].0));
            let simd_batch = meter.simd_batch(&mut lanes.collect::<Vec<_>>(), u64::MAX)?;
            setbacks = if simd_batch.steps == 0 { setbacks + 1 } else { 0 };
            for (lane, (run, row, progress)) in open.iter_mut().enumerate() {
                if simd_batch.has_stopped(lane) {
                    self.observe(run, progress, 1, meter, row)?;
                }
            }
            open.retain(|(.., progress)| progress.next < self.schedule.len());
        }
        for (run, row, mut progress) in open {
            self.observe(run, &mut progress, u64::MAX, meter, row)?;
        }
        Ok(())
    }

    /// Takes a run through the schedule, or until it has made `events` between two of its times.
    fn observe(
        &self,
        run: &mut Run,
        progress: &mut Progress,
        events: u64,
        meter: &mut WorkMeter,
        row: &mut [f64],
    ) -> Result<(), Stop> {
        while let Some((time, reads)) = self.schedule.get(progress.next) {
            while !progress.is_decided {
                match meter.advance(run, *time, events)? {
                    Halt::Asked => {
                        progress.is_decided =
                            self.goals.iter().all(|&goal| run.accumulator.has_held(goal))
                    }
                    Halt::Events => return Ok(()),
                    Halt::Time | Halt::Dead => break,
                }
            }
            for &(source, read) in reads {
                let earned = |reward| run.accumulator.earned(reward, run.trajectory.now());
                row[source] = match read {
                    Read::Start(reward) => earned(reward),
                    Read::End(reward, length) => (earned(reward) - row[source]) / length,
                    Read::Rate(reward) => run.trajectory.rate_of(reward).map_err(Stop::Fault)?,
                    Read::HasHeld(condition) => f64::from(run.accumulator.has_held(condition)),
                };
            }
            progress.next += 1;
        }
        Ok(())
    }
}

impl Experiment for Horizon {
    fn observables(&self) -> &Observables {
        &self.observables
    }

    fn accumulator(&self) -> Accumulator {
        self.accumulator.clone()
    }

    fn perform(
        &self,
        run: &mut Run,
        seeds: &[u64],
        meter: &mut WorkMeter,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let sources = &self.observables.sources;
        let mut values = vec![0.0; seeds.len() * sources.len()];
        let mut lengths = Vec::with_capacity(GROUP);
        let result = self.observe_group(run, seeds, meter, &mut values, &mut lengths);
        self.usual_length.note(&lengths);
        for (row, &events) in values.chunks(sources.len()).zip(&lengths) {
            sources.iter().zip(row).for_each(|(source, &value)| tally.record(source, value));
            tally.end_run(events);
        }
        result
    }
}
