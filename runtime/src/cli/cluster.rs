//! A study over the ranks of an MPI job.
//!
//! Rank 0 writes all output and gives the orders. With a point for every rank, each point goes to
//! whichever rank is free; with fewer, all ranks share the runs of one point at a time.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};
use mpi::{Count, Rank, Threading};
use serde::{Deserialize, Serialize};

use super::terminal::MONITOR;
use super::{Format, Settings, Study, Sweep, catch_interrupts, fail, launcher, warn};
use crate::estimate::peers::{Wire, decode, encode};
use crate::estimate::{Peers, estimate_together};
use crate::interface::program::Program;
use crate::report::Report;
use crate::report::error::Error;

/// Waiting in MPI keeps a core busy, so a rank that may wait long sleeps between looks.
const NAP: Duration = Duration::from_millis(1);
const LEADER: Rank = 0;
const STACK_BYTES: usize = 16 << 20;

/// What rank 0 asks of another, with the number of the point.
#[derive(Serialize, Deserialize)]
enum Order {
    Alone(usize),
    Together(usize),
    Quit,
}

/// The reply to [`Order::Alone`].
#[derive(Serialize, Deserialize)]
enum Answer {
    /// As `--format json` has it.
    Report(String),
    Fault(String),
    Usage(String),
}

type Outcome = Result<Report, Error>;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

fn send(rank: Rank, value: &impl Wire) {
    world().process_at_rank(rank).send(&encode(value)[..]);
}

/// A message that has arrived, and its sender.
fn receive<T: Wire>(source: impl Source) -> Option<(T, usize)> {
    let (message, status) = source.immediate_matched_probe()?.matched_receive_vec::<u8>();
    let rank = status.source_rank() as usize;
    Some((decode(&message, rank).unwrap_or_else(|error| World.abort(error)), rank))
}

struct World;

impl Peers for World {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn size(&self) -> usize {
        world().size() as usize
    }

    fn exchange(&self, message: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths = vec![0_u64; self.size()];
        world().all_gather_into(&(message.len() as u64), &mut lengths[..]);
        if Count::try_from(lengths.iter().sum::<u64>()).is_err() {
            self.abort(Error::other("the results of one round are too large for an MPI message"));
        }
        let counts: Vec<Count> = lengths.into_iter().map(|length| length as Count).collect();
        let start = |next: &mut Count, count: &Count| Some(std::mem::replace(next, *next + count));
        let starts: Vec<Count> = counts.iter().scan(0, start).collect();
        let mut all = vec![0; counts.iter().sum::<Count>() as usize];
        world().all_gather_varcount_into(
            message,
            &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
        );
        starts
            .iter()
            .zip(&counts)
            .map(|(&start, &count)| all[start as usize..][..count as usize].to_vec())
            .collect()
    }

    fn abort(&self, error: Error) -> ! {
        fail(&error);
        world().abort(1)
    }
}

pub fn run(program: &dyn Program, settings: &Settings) -> ExitCode {
    let Some((universe, granted)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return fail(&Error::other("MPI was started twice"));
    };
    if World.size() == 1 {
        // Once MPI has ended, it has no say about threads.
        drop(universe);
        return match launcher::refuse_copies(launcher::UNCONNECTED) {
            Ok(()) => super::run(program, settings),
            Err(error) => fail(&error),
        };
    }
    let (has_threads, mut settings) = (granted >= Threading::Funneled, settings.clone());
    if has_threads {
        // Its handler has a thread of its own.
        catch_interrupts();
    } else if std::mem::replace(&mut settings.options.threads, 1) != 1 && world().rank() == LEADER {
        warn(
            "this MPI allows no threads, so each rank uses one core\nhelp: start a rank for each core",
        );
    }
    let settings = &settings;
    let sweep = match Sweep::of_parameters(program.spec(), &settings.parameters) {
        Ok(sweep) => sweep,
        Err(error) if world().rank() == LEADER => return fail(&error),
        Err(_) => return ExitCode::SUCCESS,
    };
    let job = Job {
        program,
        has_threads,
        study: Study { spec: program.spec(), settings, sweep, method: "simulation" },
    };
    if world().rank() != LEADER {
        job.follow();
        return ExitCode::SUCCESS;
    }
    thread::scope(|scope| {
        let busy = vec![None; World.size()];
        let mut leader =
            Leader { job: &job, scope, busy, own: None, next: None, done: BTreeMap::new() };
        let status = job.study.run_ahead(&mut |to_do| leader.obtain(to_do));
        leader.dismiss();
        status
    })
}

struct Job<'a> {
    program: &'a dyn Program,
    /// Whether MPI allows any thread beside the one that calls it.
    has_threads: bool,
    study: Study<'a>,
}

impl Job<'_> {
    fn simulate(&self, point: usize, peers: Option<&dyn Peers>) -> Outcome {
        let given = self.study.sweep.point(point).given(self.study.spec);
        estimate_together(self.program, &given, &self.study.settings.options, &MONITOR, peers)
    }

    fn follow(&self) {
        loop {
            match receive(world().process_at_rank(LEADER)).map(|(order, _)| order) {
                Some(Order::Alone(point)) => {
                    let answer = match self.simulate(point, None) {
                        Ok(report) => Answer::Report(Format::Json.text(&report)),
                        Err(error) if error.is_usage() => Answer::Usage(error.to_string()),
                        Err(error) => Answer::Fault(error.to_string()),
                    };
                    send(LEADER, &answer);
                }
                Some(Order::Together(point)) => drop(self.simulate(point, Some(&World))),
                Some(Order::Quit) => return,
                None => thread::sleep(NAP),
            }
        }
    }
}

struct Leader<'scope, 'env> {
    job: &'env Job<'env>,
    scope: &'scope Scope<'scope, 'env>,
    /// The point that each rank is at.
    busy: Vec<Option<usize>>,
    /// Rank 0 does its own point on another thread, so that it is free to give orders.
    own: Option<ScopedJoinHandle<'scope, Outcome>>,
    /// No point from this one on has been handed out; `None` until any has.
    next: Option<usize>,
    done: BTreeMap<usize, Outcome>,
}

impl Leader<'_, '_> {
    /// The outcome of the first point in `to_do`.
    fn obtain(&mut self, to_do: &[usize]) -> Outcome {
        if self.next.is_none() && to_do.len() < World.size() {
            order_all(&Order::Together(to_do[0]));
            return self.job.simulate(to_do[0], Some(&World));
        }
        loop {
            let next = self.next.unwrap_or(0);
            let free: Vec<usize> =
                (0..self.busy.len()).rev().filter(|&rank| self.busy[rank].is_none()).collect();
            for (rank, &point) in
                free.into_iter().zip(&to_do[to_do.partition_point(|&point| point < next)..])
            {
                self.hand_out(rank, point);
            }
            if let Some(outcome) = self.done.remove(&to_do[0]) {
                return outcome;
            }
            self.collect();
        }
    }

    fn hand_out(&mut self, rank: usize, point: usize) {
        (self.busy[rank], self.next) = (Some(point), Some(point + 1));
        if rank != 0 {
            return send(rank as Rank, &Order::Alone(point));
        }
        let (job, builder) = (self.job, thread::Builder::new().stack_size(STACK_BYTES));
        if job.has_threads {
            self.own = builder.spawn_scoped(self.scope, move || job.simulate(point, None)).ok();
        }
        if self.own.is_none() {
            self.finish(0, job.simulate(point, None));
        }
    }

    /// Takes in one finished point, or waits a little.
    fn collect(&mut self) {
        if let Some(own) = self.own.take_if(|own| own.is_finished()) {
            self.finish(0, own.join().unwrap_or_else(|_| world().abort(1)));
        } else if let Some((answer, rank)) = receive(world().any_process()) {
            let outcome = match answer {
                Answer::Report(json) => Report::from_json(&json)
                    .ok_or_else(|| Error::other("a rank runs another version")),
                Answer::Usage(text) => Err(Error::usage(text)),
                Answer::Fault(text) => Err(Error::other(text)),
            };
            self.finish(rank, outcome);
        } else {
            thread::sleep(NAP);
        }
    }

    fn finish(&mut self, rank: usize, outcome: Outcome) {
        self.done.extend(self.busy[rank].take().map(|point| (point, outcome)));
    }

    fn dismiss(&mut self) {
        while self.busy.iter().any(Option::is_some) {
            self.collect();
        }
        order_all(&Order::Quit);
    }
}

fn order_all(order: &Order) {
    (1..world().size()).for_each(|rank| send(rank, order));
}
