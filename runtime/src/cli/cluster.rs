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

use super::{Format, Settings, Study, Sweep, catch_interrupts, fail};
use crate::error::Error;
use crate::estimate::{Peers, estimate_together};
use crate::program::Program;
use crate::report::Report;

/// Waiting in MPI keeps a core busy, so a rank that may wait long sleeps between looks.
const NAP: Duration = Duration::from_millis(1);
const LEADER: Rank = 0;
const STACK_BYTES: usize = 16 << 20;

/// The first word of an order; the second is the point.
const ALONE: u64 = 0;
const TOGETHER: u64 = 1;
const QUIT: u64 = 2;

/// The first byte of an answer; the rest is text.
const REPORT: u8 = 0;
const FAULT: u8 = 1;
const USAGE: u8 = 2;

type Outcome = Result<Report, Error>;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

struct World;

impl Peers for World {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn size(&self) -> usize {
        world().size() as usize
    }

    fn exchange(&self, words: &[u64]) -> Vec<Vec<u64>> {
        let mut counts: Vec<Count> = vec![0; self.size()];
        world().all_gather_into(&(words.len() as Count), &mut counts[..]);
        let start = |next: &mut Count, count: &Count| Some(std::mem::replace(next, *next + count));
        let starts: Vec<Count> = counts.iter().scan(0, start).collect();
        let mut all = vec![0; counts.iter().sum::<Count>() as usize];
        world().all_gather_varcount_into(
            words,
            &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
        );
        starts
            .iter()
            .zip(&counts)
            .map(|(&start, &count)| all[start as usize..][..count as usize].to_vec())
            .collect()
    }
}

pub fn run(program: &dyn Program, settings: &Settings) -> ExitCode {
    let Some((_universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return fail(&Error::other("MPI was started twice"));
    };
    if World.size() == 1 {
        return super::run(program, settings);
    }
    let sweep = match Sweep::of_parameters(program.spec(), &settings.parameters) {
        Ok(sweep) => sweep,
        Err(error) if world().rank() == LEADER => return fail(&error),
        Err(_) => return ExitCode::SUCCESS,
    };
    let job = Job {
        program,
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
    study: Study<'a>,
}

impl Job<'_> {
    fn simulate(&self, point: usize, peers: Option<&dyn Peers>) -> Outcome {
        let given = self.study.sweep.point(point).given(self.study.spec);
        estimate_together(
            self.program,
            &given,
            &self.study.settings.options,
            catch_interrupts(),
            peers,
        )
    }

    fn follow(&self) {
        loop {
            let Some(message) = world().process_at_rank(LEADER).immediate_matched_probe() else {
                thread::sleep(NAP);
                continue;
            };
            match message.matched_receive_vec::<u64>().0[..] {
                [ALONE, point] => {
                    let (kind, text) = match self.simulate(point as usize, None) {
                        Ok(report) => (REPORT, Format::Json.text(&report)),
                        Err(error) => {
                            (if error.is_usage() { USAGE } else { FAULT }, error.to_string())
                        }
                    };
                    world().process_at_rank(LEADER).send(&[&[kind], text.as_bytes()].concat()[..]);
                }
                [TOGETHER, point] => drop(self.simulate(point as usize, Some(&World))),
                _ => return,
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
            order_all([TOGETHER, to_do[0] as u64]);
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
            return world().process_at_rank(rank as Rank).send(&[ALONE, point as u64][..]);
        }
        let (job, builder) = (self.job, thread::Builder::new().stack_size(STACK_BYTES));
        self.own = builder.spawn_scoped(self.scope, move || job.simulate(point, None)).ok();
        if self.own.is_none() {
            self.finish(0, job.simulate(point, None));
        }
    }

    /// Takes in one finished point, or waits a little.
    fn collect(&mut self) {
        if let Some(own) = self.own.take_if(|own| own.is_finished()) {
            self.finish(0, own.join().unwrap_or_else(|_| world().abort(1)));
        } else if let Some(message) = world().any_process().immediate_matched_probe() {
            let (bytes, status) = message.matched_receive_vec::<u8>();
            let text = String::from_utf8_lossy(&bytes[1..]);
            let outcome = match bytes[0] {
                REPORT => Report::from_json(&text)
                    .ok_or_else(|| Error::other("a rank runs another version")),
                USAGE => Err(Error::usage(text)),
                _ => Err(Error::other(text)),
            };
            self.finish(status.source_rank() as usize, outcome);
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
        order_all([QUIT, 0]);
    }
}

fn order_all(order: [u64; 2]) {
    (1..world().size()).for_each(|rank| world().process_at_rank(rank).send(&order[..]));
}
