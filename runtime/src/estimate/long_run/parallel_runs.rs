//! A fixed number of long runs, lengthened together.

use std::sync::Arc;

use super::history::{History, MOST_SLICES};
use super::reader::{Mark, SliceReader, take_sketches};
use super::recurrence::Recurrence;
use super::trends::{Summary, Trends};
use crate::estimate::causes::Causes;
use crate::estimate::meter::{Run, Stop, Work, WorkMeter};
use crate::estimate::seeds::{Seeds, mix};
use crate::estimate::threads::Deal;
use crate::estimate::workers::{Turn, WorkerPool};
use crate::interface::accumulator::Evidence;
use crate::interface::fault::Fault;
use crate::interface::program::Halt;
use crate::interface::sample::Sketch;
use crate::interface::wire;

/// The slices of a full round, once there are that many.
const ROUND: usize = 8;

/// The slices before a run may change threads. Each change fills a processor's cache anew.
const TURN: usize = ROUND / 2;

/// While a step may be rare, the markings of this many events at the end of each slice are sampled.
/// Lanes leave about as many to the scalar engine anyway.
const SAMPLED_EVENTS: u64 = 16;

/// The cells that may be read for trends for each event. Reading one costs about 1% of an event.
const CELLS_PER_EVENT: u64 = 4;

pub struct ParallelRuns {
    pub history: History,
    pub trends: Trends,
    pub recurrence: Recurrence,
    /// The length at the last look for trends.
    looked_at: u64,
    /// The runs in each task. It stays, so that each run stays in its process.
    width: Option<usize>,
    /// The events that each live run has made since any given warm-up.
    pub length: u64,
    /// The usual number of events in a slice.
    pub slice: f64,
    /// The work of each round.
    pub rounds: Vec<Work>,
    members: Vec<Member>,
}

struct Member {
    seed: u64,
    /// Made by the thread that first needs it.
    run: Option<Run>,
    mark: Mark,
}

/// What one run did in a round.
#[derive(Default)]
struct Piece {
    /// By slice, then by observable.
    sums: Vec<f64>,
    sketches: Vec<Sketch>,
    death: Option<u64>,
    summary: Option<Summary>,
    evidence: Evidence,
}

wire!(Piece { sums, sketches, death, summary, evidence });
wire!(Summary { time, totals, greatest, is_count, cost });

impl Member {
    fn events(&self) -> u64 {
        self.run.as_ref().map_or(0, Run::events)
    }

    fn started(
        &mut self,
        reader: &SliceReader,
        meter: &mut WorkMeter,
    ) -> Result<(&mut Run, &mut Mark), Stop> {
        let is_new = self.run.is_none();
        let run = self.run.get_or_insert_with(|| {
            Run::new(meter.workers.prepared.trajectory(), reader.accumulator.clone())
        });
        if is_new {
            meter.restart(run, self.seed)?;
        }
        Ok((run, &mut self.mark))
    }
}

impl ParallelRuns {
    pub fn new(runs: usize, observables: usize, slice: f64, seeds: Seeds) -> ParallelRuns {
        let member = |run| Member { seed: seeds.of_run(run), run: None, mark: Mark::default() };
        ParallelRuns {
            history: History::new(runs, observables),
            trends: Trends::default(),
            recurrence: Recurrence::default(),
            looked_at: 0,
            width: None,
            length: 0,
            slice,
            rounds: Vec::new(),
            members: (0..runs as u64).map(member).collect(),
        }
    }

    pub fn runs(&self) -> usize {
        self.members.len()
    }

    /// Drops all but the first `runs`.
    pub fn shrink(&mut self, runs: usize) {
        self.members.truncate(runs);
        self.history.records.truncate(runs);
    }

    fn group_size(&mut self, reader: &SliceReader, workers: &WorkerPool) -> usize {
        let width =
            if reader.accumulator.is_watching() { 1 } else { workers.group_size(self.runs()) };
        *self.width.get_or_insert(width)
    }

    /// What so many events of each run cost. A start is always worth threads: it may take long, and
    /// it decides in whose memory the run lies.
    fn cost(&self, events: u64) -> f64 {
        if self.rounds.is_empty() { f64::INFINITY } else { events as f64 * self.runs() as f64 }
    }

    /// Takes each run towards the end of the given warm-up, by at most `events`, and says whether all
    /// have arrived.
    pub fn warm(
        &mut self,
        reader: &SliceReader,
        workers: &WorkerPool,
        until: f64,
        events: u64,
    ) -> Result<bool, Fault> {
        let cost = self.cost(events);
        // No lanes are used here, but a run must start in the process that will lengthen it.
        let width = if workers.has_peers() { self.group_size(reader, workers) } else { 1 };
        let groups: Vec<_> = self.members.chunks_mut(width).collect();
        let round = workers.round(groups, Deal::InBlocks, cost, |group, meter| {
            let mut have_arrived = true;
            let result = group.iter_mut().try_for_each(|member| {
                let (run, mark) = member.started(reader, meter)?;
                have_arrived &= meter.advance(run, until, events)? == Halt::Time;
                reader.discard(run, mark);
                Ok(())
            });
            (have_arrived, result)
        });
        self.rounds.push(round.work);
        match round.stop {
            Some(Stop::Fault(fault)) => Err(fault),
            stop => Ok(stop.is_none() && !round.outputs.contains(&false)),
        }
    }

    /// Adds a round of slices to every run, or fewer if they make it `growth` times as long.
    pub fn lengthen(
        &mut self,
        reader: &SliceReader,
        causes: &Causes,
        workers: &WorkerPool,
        growth: f64,
    ) -> Result<(), Fault> {
        if self.history.slices == MOST_SLICES {
            self.history.join_neighbours();
            self.slice *= 2.0;
        }
        let sizes = self.next_slices(growth);
        let events: u64 = sizes.iter().sum();
        let unseen = self.length.saturating_add(events) - self.looked_at;
        let looks = unseen.saturating_mul(CELLS_PER_EVENT) >= self.trends.cost();
        let places = looks.then_some(causes.spec.places.len());
        let watchlist = Arc::new(self.recurrence.watchlist(causes, self.length));
        let cost = self.cost(events);
        let width = self.group_size(reader, workers);
        let groups = self.members.chunks_mut(width).map(|group| Lengthening::new(group, &sizes));
        let round =
            workers.round_in_turns(groups.collect(), Deal::InBlocks, cost, |group, meter| {
                meter.watchlist = Some(Arc::clone(&watchlist));
                group.take_turn(places, reader, meter)
            });
        self.rounds.push(round.work);
        match round.stop {
            Some(Stop::Fault(fault)) => return Err(fault),
            Some(_) => return Ok(()),
            None => {}
        }
        let (mut summaries, mut evidence) = (Vec::new(), Vec::new());
        for (run, piece) in round.outputs.into_iter().flatten().enumerate() {
            self.history.extend(run, &piece.sums, piece.sketches, piece.death);
            summaries.extend(piece.summary);
            evidence.push(piece.evidence);
        }
        let watched = Arc::unwrap_or_clone(watchlist);
        self.recurrence.push(self.length, sizes.len() as u64, watched, &evidence);
        self.history.slices += sizes.len();
        self.length = self.length.saturating_add(events);
        if looks {
            self.trends.push(summaries, unseen as f64 >= 16.0 * workers.prepared.population());
            self.looked_at = self.length;
        }
        Ok(())
    }

    /// Slices end at irregular places, so that they cannot keep in step with a periodic model.
    fn next_slices(&self, growth: f64) -> Vec<u64> {
        let done = self.history.slices;
        // No round crosses a power of two, where an epoch ends.
        let full = if done < ROUND { done.max(1) } else { ROUND - done % ROUND };
        let count = full.min(libm::ceil(done as f64 * (growth - 1.0)) as usize).max(1);
        let mut end = self.length;
        let size = |slice: usize| {
            let jitter = (mix(end) >> 11) as f64 / (1u64 << 54) as f64 - 0.25;
            let size = ((self.slice * (slice as f64 + jitter)) as u64)
                .saturating_sub(end)
                .clamp(1, 1 << 56);
            end = end.saturating_add(size);
            size
        };
        (done + 1..=done + count).map(size).collect()
    }
}

/// A group of runs, part of the way through a round.
struct Lengthening<'a> {
    /// Up to the first that has faulted. These go on: one may have the first fault in run order.
    sound: &'a mut [Member],
    /// The slices to come.
    sizes: &'a [u64],
    pieces: Vec<Piece>,
    result: Result<(), Stop>,
}

impl<'a> Lengthening<'a> {
    fn new(group: &'a mut [Member], sizes: &'a [u64]) -> Self {
        let pieces = group.iter().map(|_| Piece::default()).collect();
        Lengthening { sound: group, sizes, pieces, result: Ok(()) }
    }

    /// With `places`, the round ends in a summary of so many.
    fn take_turn(
        mut self,
        places: Option<usize>,
        reader: &SliceReader,
        meter: &mut WorkMeter,
    ) -> Turn<Self, Vec<Piece>> {
        let sizes;
        (sizes, self.sizes) = self.sizes.split_at(self.sizes.len().min(TURN));
        let inspects = meter.watchlist.as_ref().is_some_and(|list| list.inspects);
        for (number, &events) in (1..).zip(sizes) {
            // One marking in each round shows the ages of the clocks.
            let is_last = number == sizes.len() && self.sizes.is_empty();
            let sampled = if inspects { SAMPLED_EVENTS } else { is_last.into() }.min(events);
            match advance_group(
                self.sound,
                events - sampled,
                sampled,
                reader,
                meter,
                &mut self.pieces,
            ) {
                Ok(()) => {}
                Err((run, fault @ Stop::Fault(_))) => {
                    (self.sound, self.result) = (&mut self.sound[..run], Err(fault));
                }
                Err((_, stop)) => return Turn::Last(self.pieces, self.result.and(Err(stop))),
            }
        }
        if !self.sizes.is_empty() {
            return Turn::Paused(self);
        }
        for (member, piece) in self.sound.iter_mut().zip(&mut self.pieces) {
            if let Some(run) = &mut member.run {
                piece.sketches = take_sketches(run);
                piece.death = member.mark.is_dead.then(|| run.events());
                piece.summary = places.map(|places| Summary::of(&*run.trajectory, places));
                run.testify(&mut piece.evidence);
            }
        }
        Turn::Last(self.pieces, self.result)
    }
}

/// Advances each run by `events` and then by `sampled`, and adds to its piece the time that passed
/// and what it earned. An error names the first run that stopped; those before it have been advanced.
fn advance_group(
    group: &mut [Member],
    events: u64,
    sampled: u64,
    reader: &SliceReader,
    meter: &mut WorkMeter,
    pieces: &mut [Piece],
) -> Result<(), (usize, Stop)> {
    let before: Vec<_> = group.iter().map(Member::events).collect();
    for run in group.iter_mut().filter_map(|member| member.run.as_mut()) {
        meter.watchlist.iter().for_each(|list| run.watch(list));
    }
    if meter.can_simd_batch(group.len()) {
        let alive = group.iter_mut().filter(|member| !member.mark.is_dead);
        let runs = alive.filter_map(|member| member.run.as_mut()).collect();
        meter.simd_batch_for(runs, events).map_err(|stop| (0, stop))?;
    }
    for (number, (member, piece)) in group.iter_mut().zip(pieces).enumerate() {
        let events = events - (member.events() - before[number]);
        let start = piece.sums.len();
        piece.sums.resize(start + reader.observables.count(), 0.0);
        let mut advance = || {
            let (run, mark) = member.started(reader, meter)?;
            if !mark.is_dead && meter.advance(run, f64::INFINITY, events)? == Halt::Dead {
                return reader.slice(run, mark, 1, meter, &mut piece.sums[start..]);
            }
            run.accumulator.recorder.sample(run.events());
            reader.slice(run, mark, sampled, meter, &mut piece.sums[start..])
        };
        advance().map_err(|stop| (number, stop))?;
    }
    Ok(())
}
