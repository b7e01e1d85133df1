//! Spreads a round of tasks over threads, with an outcome that does not depend on how.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::monitor::Monitor;
use super::pacer::{Pacer, Stop, Work};
use super::peers::{Peers, Wire, share, wire};
use crate::error::Error;
use crate::options::Options;
use crate::program::{Engine, Prepared};
use crate::results::Caveat;

/// The runs that a small model advances side by side.
pub const GROUP: usize = crate::program::LANES;

/// About how many threads it takes to match one that sprints.
const SPRINT_GAIN: usize = 4;

const MOST_THREADS: usize = 1024;
const STACK_BYTES: usize = 16 << 20;

pub struct Crew<'a> {
    pub prepared: &'a dyn Prepared,
    pub monitor: &'a Monitor,
    threads: usize,
    pub stats: bool,
    /// The most events in one call to an engine.
    pub stride: u64,
    /// The events between looks at the clock.
    pub poll_interval: u64,
    deadline: Option<Instant>,
    peers: Option<&'a dyn Peers>,
    /// The first task with a fault in the last round.
    culprit: AtomicUsize,
}

/// The outputs of the tasks in order, up to and with the first that stopped early.
pub struct Round<T> {
    pub outputs: Vec<T>,
    pub work: Work,
    pub stop: Option<Stop>,
}

struct Finished<T> {
    task: usize,
    output: T,
    work: Work,
    stop: Option<Stop>,
}

wire!(Finished<T> { task, output, work, stop });

impl<'a> Crew<'a> {
    pub fn new(
        prepared: &'a dyn Prepared,
        options: &Options,
        monitor: &'a Monitor,
        peers: Option<&'a dyn Peers>,
    ) -> Crew<'a> {
        // An event may cost a check of every part: always when interpreted, at worst when compiled.
        let population = prepared.population().max(1.0);
        let poll_interval = match prepared.engine() {
            Engine::Reference => (65_536.0 / population).clamp(1.0, 1024.0),
            Engine::Ordinary => (16_777_216.0 / population).clamp(64.0, 16_384.0),
            _ => (16_777_216.0 / population).clamp(1024.0, 16_384.0),
        } as u64;
        // Odd, so that looks at the event list do not fall in step with a model that alternates.
        let between_looks = population.clamp(7.0, 1e9) as u64 | 1;
        let threads = match options.threads {
            0 => thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        };
        Crew {
            prepared,
            monitor,
            threads: threads.min(MOST_THREADS),
            stats: options.stats,
            stride: if options.stats { poll_interval.min(between_looks) } else { poll_interval },
            poll_interval,
            peers,
            culprit: AtomicUsize::new(0),
            deadline: options.time_limit().and_then(|limit| Instant::now().checked_add(limit)),
        }
    }

    /// Why the work must end now, if it must.
    pub fn cut(&self) -> Option<Caveat> {
        if self.monitor.is_interrupted() {
            return Some(Caveat::Interrupted);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Caveat::TimeLimit)
    }

    /// Like [`Crew::cut`], and the same for all peers.
    pub fn agreed_cut(&self) -> Option<Caveat> {
        let Some(peers) = self.peers else { return self.cut() };
        let is_interrupt = self.cut().map(|cut| cut == Caveat::Interrupted);
        let is_interrupt = share(peers, &is_interrupt).into_iter().max()??;
        Some(if is_interrupt { Caveat::Interrupted } else { Caveat::TimeLimit })
    }

    /// The error of the peer that met the last round's fault.
    pub fn agreed_error(&self, own: Error) -> Error {
        let Some(peers) = self.peers else { return own };
        let owner = self.culprit.load(Ordering::Relaxed) % peers.size();
        Error::other(share(peers, &own.to_string()).swap_remove(owner))
    }

    /// The runs in each task when `runs` are advanced together. With peers it never changes, so
    /// that each run stays with its process.
    pub fn group_size(&self, runs: usize) -> usize {
        let gain = if self.prepared.can_sprint() { SPRINT_GAIN } else { 1 };
        let is_enough = runs.is_multiple_of(GROUP) && gain * runs / GROUP >= self.threads;
        if is_enough && self.peers.is_none() { GROUP } else { 1 }
    }

    /// Does `task` for each item. `events`, a guess at the whole, decides whether threads pay.
    pub fn round<I: Send, T: Send + Wire>(
        &self,
        items: Vec<I>,
        events: f64,
        task: impl Fn(I, &mut Pacer) -> (T, Result<(), Stop>) + Sync,
    ) -> Round<T> {
        let is_small = events < self.poll_interval as f64;
        let threads = if is_small { 1 } else { self.threads.min(items.len()) };
        let tasks = items.len();
        let (rank, size) = self.peers.map_or((0, 1), |peers| (peers.rank(), peers.size()));
        let queue = Mutex::new(items.into_iter().enumerate().skip(rank).step_by(size));
        let first_stopped = AtomicUsize::new(usize::MAX);
        let finished = Mutex::new(Vec::new());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        on_threads(threads, &|| {
            while let Some((number, item)) = next() {
                let mut pacer = Pacer::new(self, number, &first_stopped);
                if pacer.must_stop() {
                    break;
                }
                let (output, result) = task(item, &mut pacer);
                pacer.report();
                if result.is_err() {
                    first_stopped.fetch_min(number, Ordering::Relaxed);
                }
                let done = Finished { task: number, output, work: pacer.work, stop: result.err() };
                finished.lock().unwrap_or_else(PoisonError::into_inner).push(done);
            }
        });
        let mut finished = finished.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(peers) = self.peers {
            let others = share(peers, &finished).into_iter().flatten();
            finished.extend(others.filter(|done| done.task % size != rank));
        }
        finished.sort_by_key(|done| done.task);
        let faulty = finished.iter().find(|done| matches!(done.stop, Some(Stop::Fault(_))));
        self.culprit.store(faulty.map_or(0, |done| done.task), Ordering::Relaxed);
        Round::gather(finished, tasks)
    }
}

fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        for _ in 1..threads {
            // The others take over the share of a thread that the system refuses.
            let _ = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        }
        work();
    });
}

impl<T> Round<T> {
    fn gather(finished: Vec<Finished<T>>, tasks: usize) -> Round<T> {
        let mut round = Round { outputs: Vec::new(), work: Work::default(), stop: None };
        for done in finished {
            if round.stop.is_none() && done.task != round.outputs.len() {
                round.stop = Some(Stop::Cut(0));
            }
            match round.stop {
                None => {
                    round.outputs.push(done.output);
                    round.work += done.work;
                    round.stop = done.stop;
                }
                // The clock has made the outcome a matter of chance, and a fault must not be lost.
                Some(Stop::Cut(_)) => {
                    round.work += done.work;
                    round.stop = done.stop.filter(|s| matches!(s, Stop::Fault(_))).or(round.stop);
                }
                Some(Stop::Fault(_) | Stop::Long) => break,
            }
        }
        if round.outputs.len() < tasks {
            round.stop.get_or_insert(Stop::Cut(0));
        }
        round
    }
}
