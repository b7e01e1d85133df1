//! What a pilot has learnt of one cell: some states in it, and where launches from them went.

use super::branching::{Brancher, Forcing, Kind};
use super::partition::Key;
use crate::interface::spec::{Delay, Spec, StepIndex};
use crate::interface::trial::Trial;

/// A timed step is forced while it has happened in less than this share of the launches.
const SELDOM: f64 = 0.1;

/// An alternative is forced if another is this much likelier.
const LONG_ODDS: f64 = 20.0;

/// In so many events of a launch every exponential step is forced. That gives exact rates where the
/// cell decides them.
const EXACT_EVENTS: u32 = 2;

/// The first event of a launch tries so many instances of each step. One alone may lead on.
const BREADTH: usize = 4;

/// The number of a cell in a pilot, in the order in which they were met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellId(pub u32);

impl CellId {
    /// Stands for the initial marking, before any zero-time step.
    pub const START: CellId = CellId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Every sum runs over the launches, each outcome with its share.
#[derive(Default)]
pub struct Cell {
    pub key: Option<Key>,
    pub coordinates: Vec<i32>,
    /// Its state in the chain, once it has had launches.
    pub state: Option<usize>,
    /// How often it is entered in one cycle or run, as far as is known.
    pub entries: f64,
    /// States by which it was entered, each with the entries that it stands for.
    pub kept: Vec<(f64, Box<dyn Trial>)>,
    /// The same for the next sweep. Mixing the two would favour the cells that come earlier in a sweep.
    fresh: Vec<(f64, Box<dyn Trial>)>,
    /// Every way into it has been tried since `fresh` was empty.
    is_swept: bool,
    pub launches: f64,
    pub events: f64,
    pub time: f64,
    /// The bins by which the levels moved.
    pub travel: f64,
    /// By quantity.
    pub earned: Vec<f64>,
    /// For the first quantity: the same without signs, and how often anything was earned.
    pub magnitude: f64,
    pub earnings: f64,
    /// `None` is the end of the run.
    pub exits: Vec<(Option<CellId>, f64)>,
    pub steps: Vec<Outcomes>,
    /// The cells that mere time has led to.
    pub drifts: Vec<CellId>,
}

/// What followed one step in a cell.
pub struct Outcomes {
    pub step: (Kind, StepIndex),
    /// How often it happened by itself.
    pub unforced: f64,
    pub targets: Vec<(Option<CellId>, f64)>,
    /// The sums of the sizes of its impulses, and of their squares.
    pub impulses: [f64; 2],
}

impl Outcomes {
    pub fn total(&self) -> f64 {
        self.targets.iter().map(|target| target.1).sum()
    }
}

pub fn add<T: PartialEq>(sums: &mut Vec<(T, f64)>, key: T, share: f64) {
    match sums.iter_mut().find(|sum| sum.0 == key) {
        Some(sum) => sum.1 += share,
        None => sums.push((key, share)),
    }
}

impl Cell {
    pub fn new(key: Option<Key>, coordinates: Vec<i32>, quantities: usize) -> Cell {
        Cell { key, coordinates, earned: vec![0.0; quantities], ..Cell::default() }
    }

    pub fn outcomes(&mut self, step: (Kind, StepIndex)) -> &mut Outcomes {
        let at = self.steps.iter().position(|it| it.step == step).unwrap_or_else(|| {
            let (unforced, targets, impulses) = Default::default();
            self.steps.push(Outcomes { step, unforced, targets, impulses });
            self.steps.len() - 1
        });
        &mut self.steps[at]
    }

    /// The time in which the levels move by one bin.
    pub fn wait(&self) -> f64 {
        if self.travel > 0.0 && self.time > 0.0 { self.time / self.travel } else { f64::INFINITY }
    }

    /// Keeps a state that stands for so many `entries`. Without room, it merges with the lightest, and
    /// either stays by its weight, as in a weighted ensemble.
    pub fn offer(&mut self, state: &dyn Trial, entries: f64, room: usize, brancher: &mut Brancher) {
        let kept = if self.state.is_some() { &mut self.fresh } else { &mut self.kept };
        let is_full = kept.len() >= room;
        match kept.iter_mut().min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| is_full) {
            None => kept.push((entries, brancher.copy(state))),
            Some((weight, lightest)) => {
                *weight += entries;
                if brancher.dice.unit() * *weight < entries {
                    lightest.copy(state);
                }
            }
        }
    }

    /// The kept state at this share of their weight.
    pub fn kept_at(&self, share: f64) -> &dyn Trial {
        let mut rest = share * self.kept.iter().map(|kept| kept.0).sum::<f64>();
        let found = self.kept.iter().find(|kept| {
            rest -= kept.0;
            rest < 0.0
        });
        &*found.unwrap_or(&self.kept[0]).1
    }

    /// Begins a sweep. What it knows counts for less, since its states came by a poorer estimate of
    /// the flows.
    pub fn renew(&mut self, factor: f64, brancher: &mut Brancher) {
        let (targets, others): (Vec<_>, Vec<_>) = (self.steps.iter_mut())
            .map(|it| (&mut it.targets, it.impulses.iter_mut().chain([&mut it.unforced])))
            .unzip();
        let flows = targets.into_iter().chain([&mut self.exits]).flatten().map(|it| &mut it.1);
        let own = [
            &mut self.launches,
            &mut self.events,
            &mut self.time,
            &mut self.travel,
            &mut self.magnitude,
            &mut self.earnings,
        ];
        let sums = own.into_iter().chain(&mut self.earned).chain(others.into_iter().flatten());
        sums.chain(flows).for_each(|sum| *sum *= factor);
        if self.is_swept && !self.fresh.is_empty() {
            self.kept.drain(..).for_each(|(_, state)| brancher.recycle(state));
        }
        self.kept.append(&mut self.fresh);
        self.is_swept = self.state.is_some();
    }
}

/// What a pilot forces in the event of a launch with this number: all that it might otherwise miss.
pub struct Curious<'a> {
    pub spec: &'a Spec,
    pub cell: &'a Cell,
    pub number: u32,
}

impl Forcing for Curious<'_> {
    fn forces(&self, _: Kind) -> bool {
        true
    }

    fn looks(&self, _: f64) -> f64 {
        (f64::from(EXACT_EVENTS) / f64::from(self.number + 1)).min(1.0)
    }

    fn chance(&self, step: StepIndex) -> f64 {
        let Cell { steps, launches, .. } = self.cell;
        let known = steps.iter().find(|it| it.step == (Kind::Timed, step));
        let is_exact = self.spec.locate(step).0.delay == Delay::Exponential;
        let is_seldom = *launches >= 2.0 && known.is_none_or(|it| it.unforced < SELDOM * launches);
        f64::from(is_exact && self.number < EXACT_EVENTS || is_seldom)
    }

    fn breadth(&self) -> usize {
        if self.number == 0 { BREADTH } else { 1 }
    }

    fn boost(&self, _: StepIndex, odds: f64) -> f64 {
        if odds * LONG_ODDS < 1.0 { f64::MAX } else { 0.0 }
    }
}
