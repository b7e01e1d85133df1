//! The worker pool: it spreads a round of tasks over threads and processes, with an outcome that
//! does not depend on how.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use super::meter::{Stop, Work, WorkMeter};
use super::monitor::Monitor;
use super::peers::{Peers, Wire, share};
use super::threads::{Deal, locked, on_threads};
use crate::interface::program::{Engine, Prepared};
use crate::interface::wire;
use crate::report::error::Error;
use crate::report::options::Options;
use crate::report::results::Caveat;

/// The runs that a small model advances side by side.
pub const GROUP: usize = crate::interface::program::LANES;

/// A step of a whole group takes about as long as this many scalar events.
const GROUP_COST: usize = 4;

const MOST_THREADS: usize = 1024;

pub struct WorkerPool<'a> {
    pub prepared: &'a dyn Prepared,
    pub monitor: &'a Monitor,
    threads: usize,
    /// The threads of all peers together, if all of them have lanes.
    simd_threads: Option<usize>,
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

pub enum Turn<I, T> {
    Paused(I),
    Last(T, Result<(), Stop>),
}

struct Finished<T> {
    task: usize,
    output: T,
    work: Work,
    stop: Option<Stop>,
}

wire!(Finished<T> { task, output, work, stop });

impl<'a> WorkerPool<'a> {
    pub fn new(
        prepared: &'a dyn Prepared,
        options: &Options,
        monitor: &'a Monitor,
        peers: Option<&'a dyn Peers>,
    ) -> WorkerPool<'a> {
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
        }
        .min(MOST_THREADS);
        let simd_threads = (prepared.can_simd_batch() && !options.stats).then_some(threads);
        WorkerPool {
            prepared,
            monitor,
            threads,
            simd_threads: peers
                .map_or(simd_threads, |peers| share(peers, &simd_threads).into_iter().sum()),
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

    /// Like [`WorkerPool::cut`], and the same for all peers.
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

    pub fn has_peers(&self) -> bool {
        self.peers.is_some()
    }

    pub fn can_simd_batch(&self) -> bool {
        self.simd_threads.is_some()
    }

    /// The runs in each task when `runs` that may use lanes are advanced together: one, unless lanes
    /// are faster than the threads that they leave idle. All peers get the same answer.
    pub fn group_size(&self, runs: usize) -> usize {
        let groups = runs.div_ceil(GROUP);
        let pays = |threads| GROUP_COST * groups.div_ceil(threads) <= runs.div_ceil(threads);
        if self.simd_threads.is_some_and(pays) { runs.div_ceil(groups) } else { 1 }
    }

    /// Does `task` for each item. `events`, a guess at the whole, decides whether threads pay.
    pub fn round<I: Send, T: Send + Wire>(
        &self,
        items: Vec<I>,
        deal: Deal,
        events: f64,
        task: impl Fn(I, &mut WorkMeter) -> (T, Result<(), Stop>) + Sync,
    ) -> Round<T> {
        self.round_in_turns(items, deal, events, |item, meter| {
            let (output, result) = task(item, meter);
            Turn::Last(output, result)
        })
    }

    /// The same, for tasks that can pause, and go on on another thread.
    pub fn round_in_turns<I: Send, T: Send + Wire>(
        &self,
        items: Vec<I>,
        deal: Deal,
        events: f64,
        task: impl Fn(I, &mut WorkMeter) -> Turn<I, T> + Sync,
    ) -> Round<T> {
        let tasks = items.len();
        let (rank, size) = self.peers.map_or((0, 1), |peers| (peers.rank(), peers.size()));
        let own: Vec<usize> = (rank..tasks).step_by(size).collect();
        let is_small = events < self.poll_interval as f64;
        let threads = if is_small { 1 } else { self.threads.min(own.len()) };
        let first_stopped = AtomicUsize::new(usize::MAX);
        let waiting = Mutex::new(Vec::from_iter(items.into_iter().map(|item| Some((item, None)))));
        let finished = Mutex::new(Vec::new());
        on_threads(threads, &own, deal, &|number| {
            let (item, paused) = locked(&waiting)[number].take().expect("one thread has its turn");
            let is_new = paused.is_none();
            let mut meter = paused.unwrap_or_else(|| WorkMeter::new(self, number, &first_stopped));
            if is_new && meter.must_stop() {
                return true;
            }
            let (output, result) = match task(item, &mut meter) {
                Turn::Last(output, result) => (output, result),
                Turn::Paused(item) => {
                    locked(&waiting)[number] = Some((item, Some(meter)));
                    return false;
                }
            };
            meter.report();
            if result.is_err() {
                first_stopped.fetch_min(number, Ordering::Relaxed);
            }
            let done = Finished { task: number, output, work: meter.work, stop: result.err() };
            locked(&finished).push(done);
            true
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
