//! Reads from a long run what it earned in each slice.

use crate::estimate::meter::{Run, Stop, WorkMeter};
use crate::estimate::observables::{BASE, Observables};
use crate::estimate::observed::Averaged;
use crate::interface::accumulator::{Accumulator, Subject, Watch, Watcher};
use crate::interface::program::Halt;
use crate::interface::sample::Sketch;
use crate::interface::time::Time;

#[derive(Clone)]
pub struct SliceReader {
    pub observables: Observables,
    pub accumulator: Accumulator,
}

/// How far a run has been read.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    time: Time,
    pub is_dead: bool,
}

impl SliceReader {
    pub fn new(observables: Observables, mut accumulator: Accumulator) -> SliceReader {
        let mut watchers = Vec::new();
        for source in &observables.sources {
            source.observed.follow(&mut accumulator);
            let subject = source.observed.averaged().and_then(|averaged| match averaged {
                Averaged::Reward(reward) => {
                    (!source.views.is_empty()).then_some(Subject::Rate(reward))
                }
                Averaged::Passage(from, to) => {
                    let (total, count) = (source.mean, observables.divisors[source.mean]);
                    Some(Subject::Passage { from, to, total, count })
                }
            });
            watchers.extend(subject.map(|subject| Watcher::new(subject, source.views.clone())));
        }
        if watchers.is_empty() {
            accumulator.set_means_only(true);
        } else {
            accumulator.set_watch(Watch::new(
                watchers,
                observables.count(),
                observables.sketches.clone(),
            ));
        }
        SliceReader { observables, accumulator }
    }

    /// Advances a run by `events`, and gives its sums for that slice by observable, the elapsed time
    /// among them. A dead run gives one unit of time in its last marking.
    pub fn slice(
        &self,
        run: &mut Run,
        mark: &mut Mark,
        events: u64,
        meter: &mut WorkMeter,
        sums: &mut [f64],
    ) -> Result<(), Stop> {
        if !mark.is_dead {
            mark.is_dead = meter.advance(run, f64::INFINITY, events)? == Halt::Dead;
            self.collect(run, mark, run.trajectory.now(), sums);
        }
        if mark.is_dead {
            drop(take_sketches(run));
            self.collect(run, mark, mark.time.after(1.0), sums);
        }
        Ok(())
    }

    /// Forgets what the run has earned so far.
    pub fn discard(&self, run: &mut Run, mark: &mut Mark) {
        if !mark.is_dead {
            self.collect(run, mark, run.trajectory.now(), &mut vec![0.0; self.observables.count()]);
        }
        drop(take_sketches(run));
    }

    fn collect(&self, run: &mut Run, mark: &mut Mark, now: Time, sums: &mut [f64]) {
        sums.fill(0.0);
        sums[BASE] = now.since(std::mem::replace(&mut mark.time, now));
        for source in &self.observables.sources {
            if let Some(Averaged::Reward(reward)) = source.observed.averaged() {
                sums[source.mean] = run.accumulator.collect(reward, now);
            }
        }
        if let Some(watch) = run.accumulator.watch() {
            watch.collect(now, sums);
        }
    }
}

pub fn take_sketches(run: &mut Run) -> Vec<Sketch> {
    run.accumulator
        .watch()
        .map_or(Vec::new(), |watch| watch.sketches.iter_mut().map(Sketch::take).collect())
}
