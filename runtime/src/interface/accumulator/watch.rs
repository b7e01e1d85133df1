//! The long-run observations that need every stable marking: passages, and the time that a reward
//! spends at each of its values.

use super::{Account, Watched};
use crate::interface::sample::{Sketch, Views};
use crate::interface::spec::{ConditionIndex, RewardIndex};
use crate::interface::time::Time;

#[derive(Clone, Debug)]
pub struct Watch {
    watchers: Vec<Watcher>,
    /// By observable, since they were last collected.
    sums: Vec<f64>,
    pub sketches: Vec<Sketch>,
}

#[derive(Clone, Debug)]
pub struct Watcher {
    subject: Subject,
    views: Views,
    /// When the present value was taken, or the running passage began.
    since: Option<Time>,
    value: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Rate(RewardIndex),
    /// `total` and `count` are the observables of the passages' lengths and of their number.
    Passage {
        from: ConditionIndex,
        to: ConditionIndex,
        total: usize,
        count: usize,
    },
}

impl Watcher {
    pub fn new(subject: Subject, views: Views) -> Watcher {
        Watcher { subject, views, since: None, value: 0.0 }
    }

    /// Records the time spent at the present value.
    fn close(&mut self, now: Time, sums: &mut [f64], sketches: &mut [Sketch]) {
        let spent = self.since.replace(now).map_or(0.0, |since| now.since(since));
        if spent > 0.0 {
            self.views.record(self.value, spent, sketches, |observable, x| sums[observable] += x);
        }
    }
}

impl Watch {
    pub fn new(watchers: Vec<Watcher>, observables: usize, sketches: Vec<Sketch>) -> Watch {
        Watch { watchers, sums: vec![0.0; observables], sketches }
    }

    pub(super) fn reset(&mut self) {
        self.watchers.iter_mut().for_each(|watcher| watcher.since = None);
        self.sums.fill(0.0);
        self.sketches.iter_mut().for_each(|sketch| drop(sketch.take()));
    }

    /// The conditions come with a new marking only.
    pub(super) fn observe(
        &mut self,
        now: Time,
        accounts: &[Account],
        conditions: Option<&[Watched]>,
    ) {
        let Watch { watchers, sums, sketches } = self;
        for watcher in watchers {
            match watcher.subject {
                Subject::Rate(reward) => {
                    let rate = accounts[reward.index()].rate;
                    if rate != watcher.value || watcher.since.is_none() {
                        watcher.close(now, sums, sketches);
                        watcher.value = rate;
                    }
                }
                Subject::Passage { from, to, total, count } => {
                    let Some(conditions) = conditions else { continue };
                    if let Some(start) = watcher.since.take_if(|_| conditions[to.index()].holds) {
                        let length = now.since(start);
                        sums[total] += length;
                        sums[count] += 1.0;
                        watcher.views.record(length, 1.0, sketches, |c, x| sums[c] += x);
                    }
                    if conditions[from.index()].holds {
                        watcher.since.get_or_insert(now);
                    }
                }
            }
        }
    }

    /// Moves the sums up to `now` into `into`.
    pub fn collect(&mut self, now: Time, into: &mut [f64]) {
        for watcher in &mut self.watchers {
            if matches!(watcher.subject, Subject::Rate(_)) {
                watcher.close(now, &mut self.sums, &mut self.sketches);
            }
        }
        for (total, sum) in into.iter_mut().zip(&mut self.sums) {
            *total += std::mem::take(sum);
        }
    }
}
