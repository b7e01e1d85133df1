//! Reads from a long run what it earned in each slice.

use crate::estimate::ledger::{BASE, Ledger, Observed};
use crate::estimate::pacer::{Pacer, Run, Stop};
use crate::interface::log::{Log, Subject, Watch, Watcher};
use crate::interface::program::Halt;
use crate::interface::sample::Sketch;
use crate::interface::time::Time;

#[derive(Clone)]
pub struct Meter {
    pub ledger: Ledger,
    pub log: Log,
}

/// How far a run has been read.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    time: Time,
    pub is_dead: bool,
}

impl Meter {
    pub fn new(ledger: Ledger, mut log: Log) -> Meter {
        let mut watchers = Vec::new();
        for source in &ledger.sources {
            let subject = match source.observed {
                Observed::Steady(reward) => {
                    log.follow(reward);
                    (!source.views.is_empty()).then_some(Subject::Rate(reward))
                }
                Observed::Passage(from, to) => {
                    log.follow_condition(from);
                    log.follow_condition(to);
                    let (total, count) = (source.mean, ledger.divisors[source.mean]);
                    Some(Subject::Passage { from, to, total, count })
                }
                _ => None,
            };
            watchers.extend(subject.map(|subject| Watcher::new(subject, source.views.clone())));
        }
        if watchers.is_empty() {
            log.set_means_only(true);
        } else {
            log.set_watch(Watch::new(watchers, ledger.channels(), ledger.sketches.clone()));
        }
        Meter { ledger, log }
    }

    /// Advances a run by `events`, and gives its sums for that slice by channel, the elapsed time
    /// among them. A dead run gives one unit of time in its last marking.
    pub fn slice(
        &self,
        run: &mut Run,
        mark: &mut Mark,
        events: u64,
        pacer: &mut Pacer,
        sums: &mut [f64],
    ) -> Result<(), Stop> {
        if !mark.is_dead {
            mark.is_dead = pacer.advance(run, f64::INFINITY, events)? == Halt::Dead;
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
            self.collect(run, mark, run.trajectory.now(), &mut vec![0.0; self.ledger.channels()]);
        }
        drop(take_sketches(run));
    }

    fn collect(&self, run: &mut Run, mark: &mut Mark, now: Time, sums: &mut [f64]) {
        sums.fill(0.0);
        sums[BASE] = now.since(std::mem::replace(&mut mark.time, now));
        for source in &self.ledger.sources {
            if let Observed::Steady(reward) = source.observed {
                sums[source.mean] = run.log.collect(reward, now);
            }
        }
        if let Some(watch) = run.log.watch() {
            watch.collect(now, sums);
        }
    }
}

pub fn take_sketches(run: &mut Run) -> Vec<Sketch> {
    run.log
        .watch()
        .map_or(Vec::new(), |watch| watch.sketches.iter_mut().map(Sketch::take).collect())
}
