//! The pilot: it gives each cell the same effort, however unlikely that is and whether or not it looks
//! near the goal, and so learns a Markov chain over the cells. It enters no estimate.
//!
//! A *launch* goes on from a kept state until the cell changes. The states are kept in proportion to
//! the flow by which they came, so that the chain has the true flows even where a cell hides much.

use std::collections::BinaryHeap;

use super::branching::{Brancher, Kind, Variant, timed_step};
use super::cell::{Cell, CellId, Curious, add};
use super::chain::Chain;
use super::features::Reading;
use super::goal::Goal;
use super::partition::{Key, Map, Partition};
use super::scout::Scout;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::observed::Earning;
use crate::estimate::seeds::Dice;
use crate::interface::program::{Action, Halt};
use crate::interface::time::Time;
use crate::interface::trial::{Pick, Trial};

/// The launches of a new cell, and the most of any cell in a later sweep.
const FIRST_LAUNCHES: usize = 5;
const MOST_LAUNCHES: usize = 192;

/// A launch that has not left its cell after so many events leaves its state for a later one.
const LONGEST_LAUNCH: u32 = 64;

/// The second launch of a cell may take so many, if the first found no way out.
const LONGEST_ESCAPE: u32 = 8192;

/// What earlier sweeps still count for in each new one.
const FADING: f64 = 0.3;

/// The cells of states that all cells together may keep. A state takes this many besides its own.
const STORED: usize = 1 << 24;
const OVERHEAD: usize = 256;

/// The chain is solved when it has so many cells, and then whenever it has grown by half.
const FIRST_SOLUTION: usize = 200;

/// A pilot with so many cells gives up while it has met half as many again: they have too many dimensions.
const CROWDED: usize = 3000;

/// The chance in each event that the long run ends. It keeps a trap from being infinite.
const LEAK: f64 = 1e-40;

/// A cell is left out if it is entered this much less often than anything is earned.
const NEGLIGIBLE: f64 = 1e-3;

/// Where a reward is earned often and has no bound, cells are left out only below so many entries.
pub const DEEPEST: f64 = 1e-20;

/// A cell that is this far below that is not swept.
const FAR_BELOW: f64 = 1e-3;

/// A cell is *likely* if it is entered this often, and its successors are followed to this depth.
const LIKELY: f64 = 1e-3;
const BEYOND: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Limits {
    pub cells: usize,
    /// For meeting the cells, and for each sweep over them.
    pub events: u64,
    pub sweep: u64,
    /// Cells that are entered at least this often are never left out.
    pub floor: f64,
    /// The multiplications of one elimination.
    pub work: u64,
}

pub struct Pilot<'a> {
    pub goal: &'a Goal,
    pub partition: Partition,
    pub cells: Vec<Cell>,
    /// By state of the chain. The first is the start or, in the long run, *home*: the usual cell.
    pub order: Vec<CellId>,
    /// By step: the state after the first event in which it was made.
    pub after: Vec<Option<Box<dyn Trial>>>,
    /// It has met all the cells that matter, within its limits.
    pub is_complete: bool,
    brancher: Brancher,
    limits: Limits,
    numbers: Map<CellId>,
    start: Box<dyn Trial>,
    reading: Reading,
    /// The cells without launches, by the bits of their entries.
    frontier: BinaryHeap<(u64, CellId)>,
    /// The states that all cells may keep.
    room: usize,
    /// How often anything is earned in a cycle or run.
    earnings: f64,
    /// The greatest rate at which a cell has earned.
    greatest_rate: f64,
    /// All events, and those that are no variants.
    events: u64,
    unforced: u64,
    has_fixed_floor: bool,
    reflects: bool,
}

/// The chain over one cycle from home to home, or over a run whose end is exponential.
pub struct Solution {
    pub chain: Chain,
    /// By state: the factor from a cell's sums to their values over that cycle or run.
    pub weights: Vec<f64>,
}

/// The time `wait` after `now`, as a call can name it.
pub fn soon(now: Time, wait: f64) -> f64 {
    (now.rounded() + wait).max(now.rounded().next_up())
}

impl<'a> Pilot<'a> {
    pub fn new(
        goal: &'a Goal,
        scout: &Scout,
        partition: Partition,
        limits: Limits,
        dice: Dice,
    ) -> Pilot<'a> {
        let room = STORED / (OVERHEAD + scout.size);
        let mut pilot = Pilot {
            goal,
            partition,
            cells: vec![Cell::new(None, Vec::new(), goal.quantities.len())],
            order: Vec::new(),
            after: (0..goal.spec.step_count()).map(|_| None).collect(),
            is_complete: false,
            brancher: Brancher::new(goal.spec, dice),
            limits: Limits {
                cells: limits.cells.min(room / 2),
                events: scout.afford(limits.events),
                sweep: scout.afford(limits.sweep),
                ..limits
            },
            numbers: Map::default(),
            start: scout.states[0].duplicate(),
            reading: Reading::new(goal),
            frontier: BinaryHeap::new(),
            room,
            earnings: 0.0,
            greatest_rate: 0.0,
            events: 0,
            unforced: 0,
            has_fixed_floor: false,
            reflects: false,
        };
        for state in scout.states.iter().filter(|_| goal.span.is_none()) {
            let cell = pilot.locate(&**state);
            pilot.enter(cell, &**state, 1.0 / scout.states.len() as f64);
        }
        let first = pilot.frontier.peek().map_or(CellId::START, |&(_, home)| home);
        pilot.cells[first.index()].entries = 1.0;
        pilot.frontier.push((1.0_f64.to_bits(), first));
        pilot
    }

    /// The cells in the order of the chain's states.
    pub fn states(&self) -> impl Iterator<Item = &Cell> {
        self.order.iter().map(|cell| &self.cells[cell.index()])
    }

    /// Leaves out cells by the floor alone, whatever is earned and however unlikely a step is.
    pub fn follows_all(&mut self) {
        self.has_fixed_floor = true;
    }

    pub fn has_found(&self) -> bool {
        self.earnings > 0.0
    }

    /// Meets the cells, the likeliest first. It gives no solution if the chain is too dense.
    pub fn explore(&mut self, meter: &mut WorkMeter) -> Result<Option<Solution>, Stop> {
        let last_event = self.events + self.limits.events;
        // A solution counts the ways back, and so may show that a cell is likelier than it looked.
        let mut work = 0;
        loop {
            let has_room = |pilot: &Pilot| {
                let (done, met) = (pilot.order.len(), pilot.cells.len());
                done == 0
                    || done < pilot.limits.cells
                        && pilot.events < last_event
                        && (done < CROWDED || 2 * met < 3 * done)
            };
            let next_solution = FIRST_SOLUTION.max(self.order.len() * 3 / 2);
            while let Some(cell) =
                self.next_cell().filter(|_| has_room(self) && self.order.len() < next_solution)
            {
                self.cells[cell.index()].state = Some(self.order.len());
                self.order.push(cell);
                self.launch(cell, FIRST_LAUNCHES, meter)?;
                self.note_first_launches(cell);
            }
            let Some(solution) = self.solve() else { return Ok(None) };
            work += solution.chain.work + 16 * solution.chain.size() as u64;
            self.is_complete = self.next_cell().is_none();
            if self.is_complete || !has_room(self) || work > 4 * self.limits.work {
                return Ok(Some(solution));
            }
        }
    }

    /// Launches from every cell again, and then meets any that have come to matter.
    pub fn sweep(&mut self, most: usize, meter: &mut WorkMeter) -> Result<Option<Solution>, Stop> {
        // Cells that only a poor first guess has let in keep what they have.
        let least = self.floor() * FAR_BELOW;
        let mut swept = self.order.clone();
        swept.retain(|id| self.cells[id.index()].entries >= least);
        let length = |id: &CellId| self.cells[id.index()].events / self.cells[id.index()].launches;
        let cost =
            swept.iter().map(length).sum::<f64>() * self.events as f64 / self.unforced as f64;
        let count = (self.limits.sweep as f64 / cost) as usize;
        swept.iter().for_each(|id| self.cells[id.index()].renew(FADING, &mut self.brancher));
        for id in swept {
            self.launch(id, count.clamp(FIRST_LAUNCHES + 1, most.min(MOST_LAUNCHES)), meter)?;
        }
        if self.solve().is_none() {
            return Ok(None);
        }
        self.explore(meter)
    }

    /// The entries from which a cell matters.
    fn floor(&self) -> f64 {
        // What has not been met may earn far more than what has.
        let needed = match self.goal.greatest_rate() {
            _ if self.has_fixed_floor => 1.0,
            None => NEGLIGIBLE * self.earnings,
            Some(f64::INFINITY) if self.earnings >= LIKELY => DEEPEST,
            Some(f64::INFINITY) if self.goal.seeks_condition() => NEGLIGIBLE * self.earnings,
            Some(f64::INFINITY) => NEGLIGIBLE * NEGLIGIBLE * self.earnings,
            Some(bound) => NEGLIGIBLE * self.earnings * (self.greatest_rate / bound).min(1.0),
        };
        self.limits.floor.min(needed).max(1e-280)
    }

    fn next_cell(&mut self) -> Option<CellId> {
        while self.cells[self.frontier.peek()?.1.index()].state.is_some() {
            self.frontier.pop();
        }
        let floor = self.floor();
        self.frontier.peek().filter(|top| f64::from_bits(top.0) >= floor).map(|top| top.1)
    }

    fn note_first_launches(&mut self, id: CellId) {
        let cell = &self.cells[id.index()];
        self.earnings += cell.entries * cell.earnings / cell.launches;
        self.greatest_rate = self.greatest_rate.max(cell.magnitude / cell.time);
        // A reward may be so large, or last so long, that no step is too unlikely to matter.
        let is_bounded = self.goal.greatest_rate().is_none();
        if cell.entries >= LIKELY && !is_bounded && !self.has_fixed_floor {
            let least = cell
                .steps
                .iter()
                .map(|it| it.total() / cell.launches)
                .filter(|&it| it > 0.0)
                .fold(1.0, f64::min);
            self.limits.floor = self.limits.floor.min(BEYOND * least * cell.entries);
        }
    }

    /// The chain in which a run ends at this rate. So it does in a cell without launches.
    pub fn chain(&self, rate: f64) -> Option<Chain> {
        let home = self.goal.span.is_none().then_some(0);
        Chain::new(self.order.len(), self.limits.work, |state, flow| {
            let cell = &self.cells[self.order[state].index()];
            let mut leak = rate * cell.time + LEAK * cell.events;
            for &(target, share) in &cell.exits {
                match target.map(|target| self.cells[target.index()].state) {
                    Some(None) if self.reflects => {}
                    Some(Some(target)) if Some(target) != home => flow(target, share),
                    _ => leak += share,
                }
            }
            leak
        })
    }

    /// The solution if the cells without launches were never entered. It shows a drift away from home
    /// that has no end. With several axes, cells at the edge would become traps.
    pub fn reflected(&mut self) -> Option<Solution> {
        self.reflects = true;
        self.solve()
    }

    /// Solves the chain, and sets the entries of all cells by it.
    fn solve(&mut self) -> Option<Solution> {
        let chain = self.chain(self.goal.span.map_or(0.0, |span| 1.0 / span.end))?;
        let weights = chain.forward();
        let mut entries = vec![0.0; self.cells.len()];
        for ((id, cell), weight) in self.order.iter().zip(self.states()).zip(&weights) {
            entries[id.index()] = weight * cell.launches;
            for (target, share) in cell.exits.iter().filter_map(|&(to, share)| Some((to?, share))) {
                if self.cells[target.index()].state.is_none() {
                    entries[target.index()] += weight * share;
                }
            }
        }
        self.earnings = self.states().zip(&weights).map(|(cell, it)| cell.earnings * it).sum();
        self.cells.iter_mut().zip(entries).for_each(|(cell, entries)| cell.entries = entries);
        let open = (0..).map(CellId).zip(&self.cells).filter(|(_, cell)| cell.state.is_none());
        self.frontier = open.map(|(id, cell)| (cell.entries.to_bits(), id)).collect();
        Some(Solution { chain, weights })
    }

    fn locate(&mut self, trial: &dyn Trial) -> CellId {
        let key: Key = self.partition.locate(trial, &mut self.reading);
        *self.numbers.entry(key).or_insert_with(|| {
            let coordinates = self.partition.coordinates(&self.reading.bins).collect();
            self.cells.push(Cell::new(Some(key), coordinates, self.goal.quantities.len()));
            CellId(self.cells.len() as u32 - 1)
        })
    }

    fn enter(&mut self, id: CellId, state: &dyn Trial, entries: f64) {
        let room = (self.room / self.cells.len() / 2).clamp(1, 48);
        let cell = &mut self.cells[id.index()];
        if id != CellId::START {
            cell.offer(state, entries, room, &mut self.brancher);
        }
        if cell.state.is_none() {
            cell.entries += entries;
            self.frontier.push((cell.entries.to_bits(), id));
        }
    }

    fn launch(&mut self, id: CellId, count: usize, meter: &mut WorkMeter) -> Result<(), Stop> {
        let (offset, entries) = (self.brancher.dice.unit(), self.cells[id.index()].entries);
        for number in 0..count {
            let mut trial = if id == CellId::START {
                self.start.restart(self.brancher.dice.seed()).map_err(Stop::Fault)?;
                self.brancher.copy(&*self.start)
            } else {
                let share = (number as f64 + offset) / count as f64;
                self.brancher.retrial(self.cells[id.index()].kept_at(share))
            };
            self.follow(id, &mut *trial, entries / count as f64);
            self.cells[id.index()].launches += 1.0;
            self.brancher.recycle(trial);
            self.events += self.brancher.events;
            meter.spend(std::mem::take(&mut self.brancher.events))?;
        }
        Ok(())
    }

    /// One launch, which stands for so many `entries`. A fault is a dead end: the estimate will meet
    /// it again if it matters.
    fn follow(&mut self, id: CellId, trial: &mut dyn Trial, entries: f64) {
        let (goal, is_start) = (self.goal, id == CellId::START);
        let end = goal.span.map_or(f64::INFINITY, |span| soon(trial.now(), span.end));
        if !is_start {
            self.partition.locate(trial, &mut self.reading);
        }
        // A cell that no launch has left would be a trap in the chain.
        let Cell { exits, launches, .. } = &self.cells[id.index()];
        let is_closed = exits.is_empty() && (1.0..2.0).contains(launches) && self.order.len() > 1;
        for number in 0..if is_closed { LONGEST_ESCAPE } else { LONGEST_LAUNCH } {
            let (cell, positions) = (&mut self.cells[id.index()], self.reading.positions.clone());
            let until = end.min(soon(trial.now(), self.reading.wait.min(cell.wait())));
            let rate = match goal.quantities[0].earning {
                Earning::Rate(reward) if !is_start => trial.rate_of(reward).ok(),
                _ => None,
            };
            cell.events += 1.0;
            self.unforced += 1;
            let forcing = Curious { spec: goal.spec, cell, number };
            let event = self.brancher.event(trial, until, is_start, &forcing);
            while let Some(Variant { trial: mut variant, share }) = self.brancher.variants.pop() {
                self.arrive(id, &mut *variant, share, entries);
                self.brancher.recycle(variant);
            }
            let Ok(event) = event else { return };
            let cell = &mut self.cells[id.index()];
            // A dead marking stays for ever, and any time will show its rates.
            let time = if event.halt == Halt::Dead { 1.0 } else { event.time };
            cell.time += time;
            for (number, &quantity) in goal.quantities.iter().enumerate() {
                let is_dead = event.halt == Halt::Dead;
                let rate = rate.or(is_dead.then(|| quantity.present_rate(trial)));
                let sampled = rate.map(|rate| (rate - quantity.baseline) * time);
                earn(goal, cell, number, sampled.unwrap_or(goal.earned(quantity, trial).0), 1.0);
            }
            if let Some(step) = timed_step(goal.spec, trial.script()) {
                cell.outcomes((Kind::Timed, step)).unforced += 1.0;
            }
            if event.halt == Halt::Dead || event.halt == Halt::Time && until == end {
                return;
            }
            let target = self.arrive(id, trial, event.share, entries);
            let cell = &mut self.cells[id.index()];
            cell.travel += if is_start { 0.0 } else { self.reading.travel(&positions) };
            let is_new =
                |it: &CellId| event.halt == Halt::Time && *it != id && !cell.drifts.contains(it);
            let drift = target.filter(is_new);
            cell.drifts.extend(drift);
            if target != Some(id) || is_start {
                return;
            }
        }
        self.enter(id, trial, entries);
    }

    /// Records the outcome of an event, and gives the cell that it leads to.
    fn arrive(
        &mut self,
        from: CellId,
        trial: &mut dyn Trial,
        share: f64,
        entries: f64,
    ) -> Option<CellId> {
        let (goal, spec) = (self.goal, self.goal.spec);
        let target = match goal.is_hit(trial) {
            true => goal.span.is_none().then_some(CellId::START),
            false => Some(self.locate(trial)),
        };
        if share == 0.0 {
            return target;
        }
        let cell = &mut self.cells[from.index()];
        for (number, &quantity) in goal.quantities.iter().enumerate() {
            earn(goal, cell, number, goal.earned(quantity, trial).1, share);
        }
        let impulse = goal.earned(goal.quantities[0], trial).1.abs();
        let script = &*trial.script();
        let step_at = |number: usize, has_case: bool| {
            let made = &script.made[number];
            let case = if let Action::Completed(case) = made.action { case } else { None };
            spec.activities[made.activity.index()].step(case.filter(|_| has_case))
        };
        let made = (0..script.made.len()).flat_map(|at| [step_at(at, false), step_at(at, true)]);
        let new: Vec<_> = made.filter(|step| self.after[step.index()].is_none()).collect();
        let forced = script.forced.iter().filter(|forced| forced.0 < script.made.len());
        let chosen = forced.filter_map(|&(number, pick)| match pick {
            Pick::Rival(_) => Some((Kind::Chosen, step_at(number, false))),
            Pick::Case(_) => Some((Kind::Chosen, step_at(number, true))),
            Pick::Exponential(_) | Pick::Clock(_) => None,
        });
        for step in chosen.chain(timed_step(spec, script).map(|step| (Kind::Timed, step))) {
            let outcomes = cell.outcomes(step);
            add(&mut outcomes.targets, target, share);
            outcomes.impulses[0] += share * impulse;
            outcomes.impulses[1] += share * impulse * impulse;
        }
        new.into_iter().for_each(|step| self.after[step.index()] = Some(trial.duplicate()));
        if target != Some(from) {
            add(&mut cell.exits, target, share);
            target.into_iter().for_each(|target| self.enter(target, trial, entries * share));
        }
        target
    }
}

/// Up to a time, gains and losses must not cancel. In the long run, the mean is taken off later.
fn earn(goal: &Goal, cell: &mut Cell, quantity: usize, amount: f64, share: f64) {
    cell.earned[quantity] += share * if goal.span.is_some() { amount.abs() } else { amount };
    if quantity == 0 && amount != 0.0 {
        cell.magnitude += share * amount.abs();
        cell.earnings += share;
    }
}
