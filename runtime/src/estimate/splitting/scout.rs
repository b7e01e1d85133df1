//! A short ordinary run, which shows what is usual and so gives the features their scales.

use std::sync::Arc;

use super::features::{Feature, Reading, SHORT_ARRAY, Source};
use super::goal::Goal;
use crate::estimate::causes::Causes;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::observed::Earning;
use crate::estimate::seeds::Dice;
use crate::interface::program::Halt;
use crate::interface::spec::{self, ActivityIndex, Delay, Node, PlaceIndex, RewardIndex};
use crate::interface::trial::Trial;

/// The states that are kept, at most, and the cells that they may hold between them.
const STATES: usize = 256;
const STORED_CELLS: usize = 1 << 20;

/// The mean number of events between two of them, at least.
const STRIDE: u64 = 16;

/// A state with more cells and clocks than this takes too long to copy for each retrial.
const LARGEST: usize = 30_000;

/// So many cells double the time of an event with its features.
const SMALL: u64 = 64;

/// A count whose standard deviation is above this gets bins of an eighth of that.
const WIDE: f64 = 32.0;

/// Among more clocks than this, the age of the oldest tells little.
const CROWD: usize = 8;

/// If the oldest clock that was seen had less cumulative hazard, something else ends such clocks, and
/// their plain age counts.
const OUTLIVED: f64 = 2.0;

pub struct Scout {
    pub states: Vec<Box<dyn Trial>>,
    pub features: Arc<[Feature]>,
    /// The features that the goal's own test gives, and the user's hints.
    pub leading: Vec<usize>,
    /// The cells and clocks of a state.
    pub size: usize,
    /// The mean time between two events.
    pub pace: f64,
}

impl Scout {
    /// The events that take as long as so many of a small model.
    pub fn afford(&self, events: u64) -> u64 {
        events * SMALL / (SMALL + self.size as u64)
    }
}

/// `None` for a model that is too large.
pub fn scout(
    goal: &Goal,
    causes: &Causes,
    dice: &mut Dice,
    meter: &mut WorkMeter,
) -> Result<Option<Scout>, Stop> {
    let (mut trial, mut reading) = (goal.trial(meter.workers.prepared), Reading::new(goal));
    trial.restart(dice.seed()).map_err(Stop::Fault)?;
    reading.read_places(&*trial);
    if reading.size() <= LARGEST {
        meter.advance_trial(&mut *trial, 0.0, 0)?;
        reading.read_clocks(&*trial);
    }
    if reading.size() > LARGEST {
        return Ok(None);
    }
    if goal.span.is_none() {
        trial = goal.warmed(dice, meter)?;
    }
    let count = (STORED_CELLS / (1 + reading.size())).min(STATES);
    let stride = (goal.warm_events / 4 / count as u64).max(STRIDE);
    let end = goal.span.map_or(f64::INFINITY, |span| span.end);
    let (mut states, mut time, mut events) = (Vec::new(), 0.0, 0);
    for _ in 0..4 * count {
        let (stride, start) = (1 + dice.seed() % (2 * stride), trial.now());
        if goal.span.is_none() {
            goal.go_on(&mut *trial, stride, dice, meter)?;
            (time, events) = (time + trial.now().since(start).max(0.0), events + stride);
        } else if goal.is_hit(&*trial)
            || meter.advance_trial(&mut *trial, end, stride)? != Halt::Events
        {
            // A run may have no events at all, and its start must then do.
            trial.restart(dice.seed()).map_err(Stop::Fault)?;
            meter.advance_trial(&mut *trial, 0.0, 0)?;
        }
        if goal.is_hit(&*trial) {
            continue;
        }
        // At the instant of an event, clocks are more often new than they are at any other.
        let (mut state, mut ahead) = (trial.duplicate(), trial.duplicate());
        meter.advance_trial(&mut *ahead, end, 1)?;
        state.idle(dice.unit() * ahead.now().since(trial.now())).map_err(Stop::Fault)?;
        states.push(state);
        if states.len() == count {
            break;
        }
    }
    let last = states.last().ok_or(Stop::Long)?;
    reading.read_places(&**last);
    reading.read_clocks(&**last);
    let size = reading.size();
    let (features, leading) = features(goal, causes, &states, &mut reading);
    let pace = time / events as f64;
    Ok((size <= LARGEST).then_some(Scout {
        states,
        features: features.into(),
        leading,
        size,
        pace,
    }))
}

/// What can affect the goal, each with whether it leads.
fn sources(goal: &Goal, causes: &Causes, reading: &Reading) -> Vec<(Source, bool)> {
    let (spec, mut sources) = (goal.spec, Vec::new());
    let computed = (spec.rewards.len() as u32..).map(|index| Source::Computed(RewardIndex(index)));
    let computed = || computed.clone().zip(spec.features);
    for quantity in &goal.quantities {
        let node = match quantity.earning {
            Earning::Hit(condition) => Node::Condition(condition),
            Earning::Reward(reward) | Earning::Rate(reward) => Node::Reward(reward),
        };
        let distances = computed().filter(|(_, it)| **it == spec::Feature::Distance(node));
        let first = sources.len();
        sources.extend(distances.enumerate().map(|(number, (source, _))| (source, number == 0)));
        if let (Node::Reward(reward), [_]) = (node, &goal.quantities[..])
            && spec.rewards[reward.index()].has_rate
        {
            sources.push((Source::Computed(reward), sources.len() == first));
        }
    }
    sources.extend(computed().filter(|(_, it)| **it == spec::Feature::Hint).map(|it| (it.0, true)));
    for ((place, described), summary) in (0..).map(PlaceIndex).zip(spec.places).zip(&reading.places)
    {
        if causes.has_node(spec.number(Node::Place(place))) {
            sources.push((Source::Total(place), false));
            if described.is_array && summary.len <= SHORT_ARRAY {
                sources.extend((0..summary.len).map(|cell| (Source::Cell(place, cell), false)));
            } else if summary.len > 1 || summary.total != summary.greatest {
                sources.push((Source::Greatest(place), false));
            }
        }
    }
    let activities = (0..).map(ActivityIndex).zip(spec.activities);
    let timed =
        activities.filter(|(_, it)| it.delay != Delay::Exponential && causes.has(it.first_step));
    let timed = timed.filter(|(activity, _)| reading.clocks[activity.index()] <= CROWD);
    sources.extend(timed.map(|(activity, _)| (Source::Age(activity), false)));
    sources
}

fn features(
    goal: &Goal,
    causes: &Causes,
    states: &[Box<dyn Trial>],
    reading: &mut Reading,
) -> (Vec<Feature>, Vec<usize>) {
    let sources = sources(goal, causes, reading);
    let mut values = vec![Vec::new(); sources.len()];
    let mut hazards = vec![0.0_f64; goal.spec.activities.len()];
    for state in states {
        reading.read_places(&**state);
        reading.read_clocks(&**state);
        values
            .iter_mut()
            .zip(&sources)
            .for_each(|(all, it)| all.push(reading.value(it.0, &**state)));
        for (hazard, age) in hazards.iter_mut().zip(&reading.oldest) {
            let age = age.filter(|age| age.law.has_hazard());
            *hazard = hazard.max(age.map_or(0.0, |age| age.law.cumulative_hazard(age.elapsed)));
        }
    }
    let (mut features, mut leading) = (Vec::new(), Vec::new());
    for ((source, leads), mut values) in sources.into_iter().zip(values) {
        values.retain(|value| value.is_finite());
        // What only ever grows, such as a clock of the model's own, would never let a trial come home.
        if goal.span.is_none() && is_monotone(&values) {
            continue;
        }
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let squares = values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>();
        let varies = values.iter().any(|&value| value != values[0]);
        let sd = if varies { libm::sqrt(squares / values.len() as f64) } else { 0.0 };
        let is_real = match source {
            Source::Total(place) | Source::Greatest(place) | Source::Cell(place, _) => {
                reading.places[place.index()].is_real
            }
            _ => values.iter().any(|it| it.fract() != 0.0) || goal.spec.has_fluid && !varies,
        };
        let width = match source {
            Source::Age(activity) if hazards[activity.index()] >= OUTLIVED => 0.0,
            Source::Age(_) => values.iter().copied().fold(0.0, f64::max) / 6.0,
            _ if !is_real => {
                if sd > WIDE {
                    libm::floor(sd / 8.0)
                } else {
                    1.0
                }
            }
            _ if varies => (0.7 * sd).max(mean.abs() / 128.0),
            _ => mean.abs() / 32.0,
        };
        leading.extend(leads.then_some(features.len()));
        let (width, is_fluid) = ((width > 0.0).then_some(width), is_real && goal.spec.has_fluid);
        features.push(Feature { source, width, is_fluid, usual: (0, 0) });
    }
    let (all, mut bins) = (Vec::from_iter(0..features.len()), vec![Vec::new(); features.len()]);
    for state in states {
        reading.read(&features, &all, &**state);
        bins.iter_mut().zip(&reading.bins).for_each(|(all, &bin)| all.push(bin));
    }
    for (feature, mut bins) in features.iter_mut().zip(bins) {
        bins.sort_unstable();
        feature.usual = (bins[bins.len() / 4], bins[bins.len() * 3 / 4]);
    }
    (features, leading)
}

fn is_monotone(values: &[f64]) -> bool {
    let count = |test: fn(&[f64]) -> bool| values.windows(2).filter(|pair| test(pair)).count();
    let (rises, falls) = (count(|pair| pair[0] < pair[1]), count(|pair| pair[0] > pair[1]));
    rises.min(falls) == 0 && rises.max(falls) >= 8
}
