//! The importance function: for each cell its level, and the steps that are forced in it. The value is
//! unbiased whatever this is; only the cost and the tails of its error depend on it.

use super::branching::{Forcing, Kind};
use super::cell::{Cell, CellId, Outcomes};
use super::partition::{Key, Map, Partition};
use super::pilot::Pilot;
use super::scores::Scores;
use super::trees::Tally;
use crate::interface::spec::StepIndex;

/// The levels end before their densities overflow.
const HIGHEST: i32 = 900;

/// A step is forced if it would launch more than so many retrials when it happened.
/// Forcing takes copies, so each further `SIZE` cells of a state add as many again.
const GREAT_GAIN: f64 = 6.0;
const SIZE: f64 = 48.0;

/// Chance and the rounding of scores to levels explain a gain of up to so many times that.
const LEAP: f64 = 32.0;

/// A score that is higher by less than this factor may be so by chance.
const CLEAR_RISE: f64 = 1.5;

/// The most instants of one sojourn at which steps are forced.
const MOST_LOOKS: f64 = 16.0;

/// A level is corrected once so many trials have reached it, by what exceeds so many doublings: less
/// than that may be chance, or come from rounding the scores to levels.
const ENOUGH_CROSSINGS: f64 = 8.0;
const SLACK: f64 = 1.5;

pub struct Importance {
    pub partition: Partition,
    pub states: Map<usize>,
    /// The state of the initial marking, if the pilot has been there.
    pub start: Option<usize>,
    /// In the order of time: its end, and the level of each state up to then.
    pub stages: Vec<(f64, Vec<u16>)>,
    /// By state.
    pub guides: Vec<Guide>,
    /// By level: the number of trials that stand for one run.
    pub densities: Vec<f64>,
    pub unit: f64,
    pub mean: f64,
    pub prediction: f64,
    /// An event that gains more than this factor is a *leap*, which the pilot did not foresee.
    pub leap: f64,
}

/// What a trial does in one cell.
pub struct Guide {
    /// The time after which the levels have moved enough for another look.
    pub wait: f64,
    /// Mere time may raise the level. If not, the next event is soon enough to look again.
    pub may_rise: bool,
    /// The instants in a unit of time at which timed steps are forced, and the chance of each.
    frequency: f64,
    timed: Vec<(StepIndex, f64)>,
    boosts: Vec<(StepIndex, f64)>,
}

pub static UNGUIDED: Guide = Guide {
    wait: f64::INFINITY,
    may_rise: true,
    frequency: 0.0,
    timed: Vec::new(),
    boosts: Vec::new(),
};

fn find(list: &[(StepIndex, f64)], step: StepIndex) -> f64 {
    list.iter().find(|it| it.0 == step).map_or(0.0, |it| it.1)
}

impl Forcing for Guide {
    fn forces(&self, kind: Kind) -> bool {
        !if kind == Kind::Timed { &self.timed } else { &self.boosts }.is_empty()
    }

    fn looks(&self, time: f64) -> f64 {
        (self.frequency * time).min(MOST_LOOKS)
    }

    fn chance(&self, step: StepIndex) -> f64 {
        find(&self.timed, step)
    }

    fn breadth(&self) -> usize {
        1
    }

    fn boost(&self, step: StepIndex, _: f64) -> f64 {
        find(&self.boosts, step)
    }
}

impl Importance {
    /// `size` is that of a state.
    pub fn new(pilot: &Pilot, scores: &Scores, size: usize) -> Importance {
        let level = |&score: &f64| libm::ilogb(score.max(1.0)).min(HIGHEST) as u16;
        let stages = scores.stages.iter().map(|it| (it.end, it.scores.iter().map(level).collect()));
        let stages: Vec<(f64, Vec<u16>)> = stages.collect();
        let highest = stages.iter().flat_map(|stage| &stage.1).max().copied().unwrap_or(0);
        let great_gain = GREAT_GAIN * (1.0 + size as f64 / SIZE);
        // Cells without launches count too, or they would be taken for others.
        let mut partition = pilot.partition.clone();
        let met = pilot.cells.iter().filter(|cell| cell.key.is_some());
        let axes =
            partition.reduce(&Vec::from_iter(met.clone().map(|it| &it.coordinates[..])), size);
        let key = |cell: &Cell| Key::of(axes.iter().map(|&axis| cell.coordinates[axis]));
        let keys = met.filter_map(|cell| Some((key(cell), cell.state?)));
        Importance {
            partition,
            states: keys.collect(),
            start: pilot.cells[CellId::START.index()].state,
            stages,
            guides: pilot.states().map(|cell| guide(pilot, scores, cell, great_gain)).collect(),
            densities: (0..=highest).map(|level| libm::ldexp(1.0, level.into())).collect(),
            unit: scores.unit,
            mean: scores.mean,
            prediction: scores.prediction,
            leap: LEAP * great_gain,
        }
    }

    /// Corrects the densities by what trials have shown, and gives the greatest change in doublings.
    ///
    /// With true scores, what has been earned and what is still to come add up to the same wherever a
    /// level is first reached. Where that sum falls, the chain was too hopeful, and trials die out.
    pub fn calibrate(&mut self, tally: &Tally) -> f64 {
        let (mut earned, mut correction, mut change) = (0.0, 0.0, 0.0_f64);
        for level in 1..self.densities.len() {
            let (first, own) = (tally.levels[1], tally.levels[level]);
            let ratio = libm::log2(first.promised / (own.promised + earned));
            if own.crossings >= ENOUGH_CROSSINGS && ratio.is_finite() {
                correction = ratio - ratio.clamp(-SLACK, SLACK);
            }
            let density = libm::exp2(level as f64 + correction).max(self.densities[level - 1]);
            change = change.max(libm::log2(density / self.densities[level]).abs());
            self.densities[level] = density;
            earned += own.earned;
        }
        change
    }
}

fn guide(pilot: &Pilot, scores: &Scores, cell: &Cell, great_gain: f64) -> Guide {
    let mut guide = Guide {
        wait: cell.wait(),
        may_rise: may_rise(pilot, scores, cell),
        frequency: 0.0,
        timed: Vec::new(),
        boosts: Vec::new(),
    };
    let stay = pilot.goal.span.map_or(f64::INFINITY, |span| span.end / 4.0);
    let stay = stay.min(cell.time / cell.launches);
    for outcomes in &cell.steps {
        let Some(share) = share_if_forced(pilot, scores, cell, outcomes, great_gain) else {
            continue;
        };
        let probability = outcomes.total() / cell.launches;
        // The root tries a minor route more than it deserves, in case the pilot has misjudged it.
        let tries = libm::sqrt(share).min(1.0).max(2.0 * probability);
        match outcomes.step {
            (Kind::Timed, step) if stay > 0.0 => guide.timed.push((step, tries / stay)),
            (Kind::Timed, _) => {}
            (Kind::Chosen, step) => guide.boosts.push((step, tries / probability)),
        }
    }
    guide.frequency = guide.timed.iter().map(|it| it.1).fold(0.0, f64::max);
    guide.timed.iter_mut().for_each(|it| it.1 /= guide.frequency);
    guide
}

/// Whether a cell that time alone leads to has a clearly higher score, or none is known.
fn may_rise(pilot: &Pilot, scores: &Scores, cell: &Cell) -> bool {
    let (mut reached, mut next) = (cell.drifts.clone(), 0);
    while let Some(other) = reached.get(next).map(|id| &pilot.cells[id.index()]) {
        let Some((from, to)) = cell.state.zip(other.state) else { return true };
        if scores.stages.iter().any(|it| it.scores[to] > CLEAR_RISE * it.scores[from].max(1.0)) {
            return true;
        }
        let new: Vec<_> = other.drifts.iter().filter(|id| !reached.contains(id)).copied().collect();
        reached.extend(new);
        next += 1;
    }
    reached.is_empty()
}

/// The share of a cell's score that comes by one step, if that step gains too much to be left to chance.
fn share_if_forced(
    pilot: &Pilot,
    scores: &Scores,
    cell: &Cell,
    outcomes: &Outcomes,
    great_gain: f64,
) -> Option<f64> {
    let shares = scores.stages.iter().filter_map(|stage| {
        let own = stage.scores[cell.state?].max(1.0);
        let unit = scores.unit * own;
        let (mut sum, mut squares) =
            (outcomes.impulses[0] / unit, outcomes.impulses[1] / unit / unit);
        for &(target, share) in &outcomes.targets {
            let state = target.and_then(|target| pilot.cells[target.index()].state);
            let gain = state.map_or(0.0, |state| stage.scores[state] / own);
            (sum, squares) = (sum + share * gain, squares + share * gain * gain);
        }
        (squares > great_gain * sum).then_some(sum / cell.launches)
    });
    shares.reduce(f64::max).filter(|&share| share > 0.0)
}
