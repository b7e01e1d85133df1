//! A view of an estimation from another thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};

#[derive(Debug, Default)]
pub struct Monitor {
    interrupted: AtomicBool,
    events: AtomicU64,
    runs: AtomicU64,
    share_bits: AtomicU64,
    task: AtomicU8,
}

/// What an estimation is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Simulating,
    Learning,
    Splitting,
    Searching,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub events: u64,
    pub runs: u64,
    /// A guess at the share of the work that is done, when a precision decides.
    pub share: f64,
    pub task: Task,
}

impl Monitor {
    pub const fn new() -> Monitor {
        Monitor {
            interrupted: AtomicBool::new(false),
            events: AtomicU64::new(0),
            runs: AtomicU64::new(0),
            share_bits: AtomicU64::new(0),
            task: AtomicU8::new(0),
        }
    }

    /// Asks for the results as they stand. Answers whether that had been asked before.
    pub fn interrupt(&self) -> bool {
        self.interrupted.swap(true, Relaxed)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    pub fn progress(&self) -> Progress {
        let share = f64::from_bits(self.share_bits.load(Relaxed));
        let tasks = [Task::Simulating, Task::Learning, Task::Splitting, Task::Searching];
        let task = tasks[usize::from(self.task.load(Relaxed))];
        Progress { events: self.events.load(Relaxed), runs: self.runs.load(Relaxed), share, task }
    }

    pub(super) fn begin(&self) {
        [&self.events, &self.runs, &self.share_bits].iter().for_each(|n| n.store(0, Relaxed));
    }

    pub(super) fn count(&self, events: u64, runs: u64) {
        self.events.fetch_add(events, Relaxed);
        self.runs.fetch_add(runs, Relaxed);
    }

    pub(super) fn set_task(&self, task: Task) {
        self.task.store(task as u8, Relaxed);
    }

    pub(super) fn set_share(&self, share: f64) {
        self.share_bits.store(share.to_bits(), Relaxed);
    }
}
