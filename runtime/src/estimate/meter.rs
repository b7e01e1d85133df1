//! The work meter: it advances runs in short calls, and between them counts the work and looks at
//! the clock.

use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::workers::WorkerPool;
use crate::interface::accumulator::{Accumulator, Evidence, Watchlist};
use crate::interface::fault::Fault;
use crate::interface::program::{Effort, Halt, Trajectory};
use crate::interface::trial::Trial;

/// A restart counts as this many events, so that runs without any still add up to work.
const RESTART_COST: u64 = 4;

/// Aligned so that runs on different threads share no cache line.
#[repr(align(128))]
pub struct Run {
    pub trajectory: Box<dyn Trajectory>,
    pub accumulator: Accumulator,
    seed: u64,
    effort: Effort,
    /// It has evidence that nobody has collected.
    is_watched: bool,
    /// A fault that it met out of turn, and that its next advance reports.
    pub(super) fault: Option<Fault>,
}

impl Run {
    pub fn new(trajectory: Box<dyn Trajectory>, accumulator: Accumulator) -> Run {
        Run {
            trajectory,
            accumulator,
            seed: 0,
            effort: Effort::default(),
            is_watched: false,
            fault: None,
        }
    }

    /// Begins a trial.
    pub fn watch(&mut self, list: &Watchlist) {
        self.is_watched = true;
        self.accumulator.recorder.watch(list);
    }

    /// Moves its evidence into `evidence`, with all the time since its restart.
    pub fn testify(&mut self, evidence: &mut Evidence) {
        if std::mem::take(&mut self.is_watched) {
            self.accumulator.recorder.drain(evidence);
            evidence.time += self.trajectory.now().rounded();
            evidence.has_chosen = evidence.has_chosen || self.trajectory.has_chosen();
        }
    }

    /// Timed completions since the restart.
    pub fn events(&self) -> u64 {
        self.effort.events
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    pub events: u64,
    pub runs: u64,
    pub checks: u64,
    /// Lengths of the event list, each weighted by the events since the last look.
    pub scheduled: f64,
    /// The sum of those weights.
    pub looked_at: u64,
}

impl Work {
    pub fn cost(self) -> u64 {
        self.events + RESTART_COST * self.runs
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Work) {
        self.events += other.events;
        self.runs += other.runs;
        self.checks += other.checks;
        self.scheduled += other.scheduled;
        self.looked_at += other.looked_at;
    }
}

/// Why a task ended early.
#[derive(Clone, Debug)]
pub enum Stop {
    Fault(Fault),
    /// A run reached [`WorkMeter::limit`].
    Long,
    /// Time ran out, or the task is no longer needed, when its run had made so many events.
    Cut(u64),
}

pub struct WorkMeter<'a> {
    pub workers: &'a WorkerPool<'a>,
    pub work: Work,
    /// The most events that one run may make.
    pub limit: u64,
    /// What each run that is restarted watches for, and whether its markings are sampled.
    pub watchlist: Option<Arc<Watchlist>>,
    pub is_sampling: bool,
    /// Its work is short, and must be done whatever the time.
    pub ignores_clock: bool,
    /// Of the runs that have been restarted since, or made side by side.
    pub evidence: Evidence,
    task: usize,
    first_stopped: &'a AtomicUsize,
    reported: Work,
}

impl<'a> WorkMeter<'a> {
    pub fn new(
        workers: &'a WorkerPool<'a>,
        task: usize,
        first_stopped: &'a AtomicUsize,
    ) -> WorkMeter<'a> {
        let (work, reported, watchlist, is_sampling, evidence) = Default::default();
        let limit = u64::MAX;
        WorkMeter {
            workers,
            work,
            limit,
            watchlist,
            is_sampling,
            ignores_clock: false,
            evidence,
            task,
            first_stopped,
            reported,
        }
    }

    pub fn restart(&mut self, run: &mut Run, seed: u64) -> Result<(), Stop> {
        run.testify(&mut self.evidence);
        (run.seed, run.effort) = (seed, Effort::default());
        self.poll(run)?;
        self.work.runs += 1;
        run.accumulator.reset();
        self.watchlist.iter().for_each(|list| run.watch(list));
        if self.is_sampling {
            run.accumulator.recorder.sample(0);
        }
        run.trajectory.restart(seed).map_err(Stop::Fault)
    }

    /// Like [`Trajectory::advance`].
    pub fn advance(&mut self, run: &mut Run, until: f64, mut events: u64) -> Result<Halt, Stop> {
        if let Some(fault) = run.fault.take() {
            return Err(Stop::Fault(fault));
        }
        loop {
            self.poll(run)?;
            let stride =
                events.min(self.workers.stride).min(self.limit.saturating_sub(run.events()));
            if stride == 0 {
                return if events == 0 { Ok(Halt::Events) } else { Err(Stop::Long) };
            }
            let halt = match run.trajectory.advance(until, stride, &mut run.accumulator) {
                Ok(halt) => halt,
                Err(fault) => return Err(Stop::Fault(self.at_true_time(run, fault))),
            };
            events = events.saturating_sub(self.count(run));
            if halt != Halt::Events {
                return Ok(halt);
            }
        }
    }

    pub(super) fn count(&mut self, run: &mut Run) -> u64 {
        let effort = run.trajectory.effort();
        let events = effort.events - run.effort.events;
        self.work.events += events;
        self.work.checks += effort.checks - run.effort.checks;
        run.effort = effort;
        if self.workers.stats && events > 0 {
            self.work.scheduled += events as f64 * run.trajectory.scheduled() as f64;
            self.work.looked_at += events;
        }
        events
    }

    /// Like [`Trial::advance`]. A call counts as an event at least.
    pub fn advance_trial(
        &mut self,
        trial: &mut dyn Trial,
        until: f64,
        events: u64,
    ) -> Result<Halt, Stop> {
        let before = trial.events();
        let halt = trial.advance(until, events).map_err(Stop::Fault)?;
        self.spend((trial.events() - before).max(1))?;
        Ok(halt)
    }

    /// Counts events that were made elsewhere.
    #[inline]
    pub fn spend(&mut self, events: u64) -> Result<(), Stop> {
        self.work.events += events;
        if self.is_cut() { Err(Stop::Cut(0)) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn poll(&mut self, run: &Run) -> Result<(), Stop> {
        if self.is_cut() { Err(Stop::Cut(run.events())) } else { Ok(()) }
    }

    #[inline]
    fn is_cut(&mut self) -> bool {
        self.work.cost() - self.reported.cost() >= self.workers.poll_interval && {
            self.report();
            self.must_stop() && !self.ignores_clock
        }
    }

    /// Forgets the work since `earlier`, which will be done again.
    pub fn rewind(&mut self, earlier: Work) {
        self.report();
        (self.work, self.reported) = (earlier, earlier);
    }

    pub fn must_stop(&self) -> bool {
        self.first_stopped.load(Ordering::Relaxed) < self.task || self.workers.cut().is_some()
    }

    pub fn report(&mut self) {
        let (now, before) = (self.work, std::mem::replace(&mut self.reported, self.work));
        self.workers.monitor.count(now.events - before.events, now.runs - before.runs);
    }

    /// A run on expected holding times has the right markings and the wrong clock, so it is made
    /// again as a trace would make it.
    #[cold]
    fn at_true_time(&self, run: &mut Run, fault: Fault) -> Fault {
        if !run.accumulator.means_only() {
            return fault;
        }
        let mut accumulator = run.accumulator.clone();
        accumulator.set_means_only(false);
        accumulator.reset();
        let mut replay = || {
            run.trajectory.restart(run.seed)?;
            for _ in 0..run.effort.events / self.workers.stride + 2 {
                let halt =
                    run.trajectory.advance(f64::INFINITY, self.workers.stride, &mut accumulator)?;
                if halt != Halt::Events || self.workers.monitor.is_interrupted() {
                    break;
                }
            }
            Ok(())
        };
        replay().err().unwrap_or(fault)
    }
}
