//! The first level of a choice: the rate table of the exponential activities, and the conflict set
//! of the zero-time ones.

use super::sum_tree::SumTree;
use crate::engine::Snapshot;
use crate::engine::random::Stream;
use crate::interface::reuse::clone_in_place;

/// The rates of a few exponential entries, summed afresh for each event.
#[derive(Clone, Debug)]
pub struct RateTable<const N: usize> {
    rates: [f64; N],
    running: [f64; N],
}

impl<const N: usize> Default for RateTable<N> {
    fn default() -> Self {
        RateTable { rates: [0.0; N], running: [0.0; N] }
    }
}

impl<const N: usize> RateTable<N> {
    #[inline(always)]
    pub fn set(&mut self, entry: usize, rate: f64) {
        self.rates[entry] = rate;
    }

    pub fn get(&self, entry: usize) -> f64 {
        self.rates[entry]
    }

    /// Must come between a change and a pick.
    #[inline(always)]
    pub fn total(&mut self) -> f64 {
        let mut sum = self.rates.first().copied().unwrap_or(0.0);
        for entry in 0..N {
            if entry > 0 {
                sum += self.rates[entry];
            }
            self.running[entry] = sum;
        }
        sum
    }

    /// The target lies below the total, so it passes over every rate of 0.
    #[inline(always)]
    pub fn pick(&self, stream: &mut Stream) -> usize {
        let Some((total, before)) = self.running.split_last() else { return 0 };
        let target = stream.unit() * total;
        before.iter().map(|&sum| usize::from(sum <= target)).sum()
    }

    pub fn audit(&self, snapshot: &mut Snapshot) {
        snapshot.rows("rates", None, self.rates.iter().copied());
    }
}

/// The rates of many exponential entries.
#[derive(Debug)]
pub struct RateTree<const N: usize> {
    tree: SumTree,
}

clone_in_place!([const N: usize] RateTree<N>: tree);

impl<const N: usize> Default for RateTree<N> {
    fn default() -> Self {
        let mut tree = SumTree::default();
        tree.grow(N);
        RateTree { tree }
    }
}

impl<const N: usize> RateTree<N> {
    #[inline]
    pub fn set(&mut self, entry: usize, rate: f64) {
        self.tree.set(entry, rate);
    }

    pub fn get(&self, entry: usize) -> f64 {
        self.tree.get(entry)
    }

    #[inline]
    pub fn total(&mut self) -> f64 {
        self.tree.total()
    }

    #[inline]
    pub fn pick(&self, stream: &mut Stream) -> usize {
        self.tree.pick(stream.unit())
    }

    pub fn audit(&self, snapshot: &mut Snapshot) {
        snapshot.rows("rates", None, self.tree.leaves());
    }
}

/// The kinds of zero-time step; a later one goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    Start,
    Instant,
    Interrupt,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    pub priority: i64,
    pub weight: f64,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    entry: u32,
    order: (Stage, i64),
    weight: f64,
}

const ABSENT: u32 = u32::MAX;

/// The zero-time entries that are enabled. There are seldom more than a few at once.
#[derive(Debug, Default)]
pub struct ConflictSet {
    candidates: Vec<Candidate>,
    positions: Vec<u32>,
}

clone_in_place!(ConflictSet: candidates, positions);

impl ConflictSet {
    pub fn new(entries: usize) -> ConflictSet {
        ConflictSet { candidates: Vec::new(), positions: vec![ABSENT; entries] }
    }

    #[inline(always)]
    pub fn enter(&mut self, entry: usize, stage: Stage, priority: i64, weight: f64) {
        let candidate = Candidate { entry: entry as u32, order: (stage, priority), weight };
        match self.positions[entry] {
            ABSENT => {
                self.positions[entry] = self.candidates.len() as u32;
                self.candidates.push(candidate);
            }
            position => self.candidates[position as usize] = candidate,
        }
    }

    #[inline(always)]
    pub fn withdraw(&mut self, entry: usize) {
        let position = std::mem::replace(&mut self.positions[entry], ABSENT);
        if position != ABSENT {
            self.candidates.swap_remove(position as usize);
            if let Some(moved) = self.candidates.get(position as usize) {
                self.positions[moved.entry as usize] = position;
            }
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.candidates.is_empty()
    }

    #[inline(always)]
    pub fn pick(&self, stream: &mut Stream) -> u32 {
        match self.candidates.as_slice() {
            [only] => only.entry,
            _ => self.pick_among_several(stream).expect("the ballot is not empty"),
        }
    }

    /// Like [`ConflictSet::pick`], with the draws and the arithmetic of a vector lane.
    #[inline]
    pub fn pick_in_order(&self, stream: &mut Stream) -> u32 {
        let unit = stream.unit();
        if let [only] = self.candidates.as_slice() {
            return only.entry;
        }
        let first = self.candidates.iter().map(|candidate| candidate.order).max();
        let enabled = self.positions.iter().filter_map(|&at| self.candidates.get(at as usize));
        let rivals = enabled.filter(|candidate| Some(candidate.order) == first);
        let target = unit * rivals.clone().map(|rival| rival.weight).sum::<f64>();
        let (mut sum, mut winner) = (0.0, 0);
        for rival in rivals {
            winner = if sum <= target { rival.entry } else { winner };
            sum += rival.weight;
        }
        winner
    }

    /// The entries of the highest rank, with their weights.
    pub fn rivals(&self) -> Vec<(u32, f64)> {
        let first = self.candidates.iter().map(|candidate| candidate.order).max();
        let rivals = self.candidates.iter().filter(|candidate| Some(candidate.order) == first);
        rivals.map(|rival| (rival.entry, rival.weight)).collect()
    }

    fn pick_among_several(&self, stream: &mut Stream) -> Option<u32> {
        let first = self.candidates.iter().map(|candidate| candidate.order).max()?;
        let mut rivals = self.candidates.iter().filter(|candidate| candidate.order == first);
        let last = rivals.clone().next_back()?;
        let mut target = stream.unit() * rivals.clone().map(|rival| rival.weight).sum::<f64>();
        let winner = rivals.find(|rival| {
            target -= rival.weight;
            target < 0.0
        });
        Some(winner.unwrap_or(last).entry)
    }

    pub fn audit(&self, snapshot: &mut Snapshot) {
        let entry = |&position: &u32| self.candidates.get(position as usize);
        let entries = self.positions.iter().map(entry);
        snapshot.rows("weights", None, entries.clone().map(|e| e.map_or(0.0, |e| e.weight)));
        snapshot.rows("priorities", None, entries.map(|e| e.map_or(0.0, |e| e.order.1 as f64)));
    }
}
