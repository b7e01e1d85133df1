//! The features of a state that an importance function may depend on, each as a whole number.

use std::f64::consts::LN_2;

use super::goal::Goal;
use crate::interface::distribution::Distribution;
use crate::interface::program::Value;
use crate::interface::spec::{ActivityIndex, PlaceIndex, RewardIndex};
use crate::interface::trial::{Age, Trial};

/// Each cell of an array up to this length is a feature.
pub const SHORT_ARRAY: usize = 12;

/// A fixed delay of which no age was seen is cut into so many parts.
const PARTS: f64 = 8.0;

/// A level that moves by more bins than this between two looks may have jumped.
const FARTHEST: f64 = 4.0;

/// A clock takes as long to copy and to draw again as so many cells.
const CLOCK_SIZE: usize = 8;

/// Stands for a value that does not exist, and for the logarithm of 0.
const NONE: i32 = i32::MIN / 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// A distance, a hint, or the rate of a reward.
    Computed(RewardIndex),
    Total(PlaceIndex),
    Greatest(PlaceIndex),
    Cell(PlaceIndex, usize),
    /// The oldest clock of an activity. Each halving of its chance to last so long is a bin, and so is
    /// each `width` of its age.
    Age(ActivityIndex),
}

#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub source: Source,
    /// Of a bin. Without one, there are two bins to an octave.
    pub width: Option<f64>,
    /// It may move between events.
    pub is_fluid: bool,
    /// The bins that hold most of an ordinary run.
    pub usual: (i32, i32),
}

#[derive(Clone, Copy, Default)]
pub struct PlaceSummary {
    pub total: f64,
    pub greatest: f64,
    pub len: usize,
    pub is_real: bool,
    cells: [f64; SHORT_ARRAY],
}

/// The features of one state, and the room to work them out in.
pub struct Reading {
    /// By feature.
    pub bins: Vec<i32>,
    /// The time until an age enters its next bin.
    pub wait: f64,
    /// By feature that is fluid: its value in units of bins.
    pub positions: Vec<f64>,
    pub places: Vec<PlaceSummary>,
    pub oldest: Vec<Option<Age>>,
    /// By activity.
    pub clocks: Vec<usize>,
    /// No run lasts longer, so greater ages are all alike.
    end: f64,
}

impl Reading {
    pub fn new(goal: &Goal) -> Reading {
        let spec = goal.spec;
        Reading {
            bins: Vec::new(),
            wait: f64::INFINITY,
            positions: Vec::new(),
            places: vec![PlaceSummary::default(); spec.places.len()],
            oldest: vec![None; spec.activities.len()],
            clocks: vec![0; spec.activities.len()],
            end: goal.span.map_or(f64::INFINITY, |span| span.end),
        }
    }

    pub fn read_places(&mut self, trial: &dyn Trial) {
        self.places.iter_mut().for_each(|it| (it.total, it.greatest, it.len) = (0.0, 0.0, 0));
        trial.each_cell(&mut |place, _, value, copies| {
            let (place, number) = (&mut self.places[place as usize], value.as_real());
            place.total += number * copies;
            place.is_real = matches!(value, Value::Real(_));
            if copies > 0.0 && number > place.greatest {
                place.greatest = number;
            }
            if let Some(cell) = place.cells.get_mut(place.len) {
                *cell = number;
            }
            place.len += 1;
        });
    }

    pub fn read_clocks(&mut self, trial: &dyn Trial) {
        self.oldest.fill(None);
        self.clocks.fill(0);
        trial.each_clock(&mut |activity, age| {
            let oldest = &mut self.oldest[activity.index()];
            *oldest = oldest.filter(|oldest| oldest.elapsed >= age.elapsed).or(Some(age));
            self.clocks[activity.index()] += 1;
        });
    }

    /// What a copy of the state costs, in cells, once its places and its clocks have been read.
    pub fn size(&self) -> usize {
        let cells: usize = self.places.iter().map(|place| place.len).sum();
        cells + CLOCK_SIZE * self.clocks.iter().sum::<usize>()
    }

    /// The places or the clocks must have been read.
    pub fn value(&self, source: Source, trial: &dyn Trial) -> f64 {
        match source {
            // A distance may fault where its test would have stopped short.
            Source::Computed(reward) => trial.rate_of(reward).unwrap_or(f64::NAN),
            Source::Total(place) => self.places[place.index()].total,
            Source::Greatest(place) => self.places[place.index()].greatest,
            Source::Cell(place, cell) => self.places[place.index()].cells[cell],
            Source::Age(activity) => self.oldest[activity.index()].map_or(0.0, |age| age.elapsed),
        }
    }

    /// Works out the bins of the `chosen` features.
    pub fn read(&mut self, features: &[Feature], chosen: &[usize], trial: &dyn Trial) {
        self.bins.resize(features.len(), 0);
        self.positions.clear();
        self.wait = f64::INFINITY;
        let (mut has_places, mut has_clocks) = (false, false);
        for &number in chosen {
            let Feature { source, width, is_fluid, .. } = features[number];
            match source {
                Source::Computed(_) => {}
                Source::Age(activity) => {
                    if !std::mem::replace(&mut has_clocks, true) {
                        self.read_clocks(trial);
                    }
                    let oldest = self.oldest[activity.index()];
                    self.bins[number] = oldest.map_or(0, |age| self.age_bin(age, width));
                    continue;
                }
                Source::Total(_) | Source::Greatest(_) | Source::Cell(..) => {
                    if !std::mem::replace(&mut has_places, true) {
                        self.read_places(trial);
                    }
                }
            }
            let value = self.value(source, trial);
            let position = width.map_or_else(|| 2.0 * libm::log2(value.abs()), |it| value / it);
            self.bins[number] = if position.is_finite() { floor(position) } else { NONE };
            if is_fluid {
                self.positions.push(position);
            }
        }
    }

    fn age_bin(&mut self, age: Age, width: Option<f64>) -> i32 {
        let Age { elapsed, delay, law, is_running } = age;
        let (elapsed, mut bin, mut next) = (elapsed.min(self.end), 0, f64::INFINITY);
        let width = match law.distribution {
            Distribution::Deterministic => width.or(Some(delay / PARTS)).filter(|&it| it > 0.0),
            // It is never drawn again, so what was drawn is part of the state.
            _ if !law.has_hazard() => return floor(2.0 * libm::log2(delay)).saturating_sub(NONE),
            _ => {
                bin = floor(law.cumulative_hazard(elapsed) / LN_2);
                next = law.age_at((f64::from(bin) + 1.0) * LN_2);
                width
            }
        };
        if let Some(width) = width {
            let part = floor(elapsed / width);
            (bin, next) = (bin.saturating_add(part), next.min((f64::from(part) + 1.0) * width));
        }
        if is_running && next > elapsed && next <= self.end {
            self.wait = self.wait.min(next * (1.0 + 1e-7) - elapsed);
        }
        bin
    }

    /// By how many bins the levels have moved from `earlier` positions.
    pub fn travel(&self, earlier: &[f64]) -> f64 {
        let moves = self.positions.iter().zip(earlier).filter(|(a, b)| a != b && !a.is_nan());
        moves.map(|(a, b)| (a - b).abs().min(FARTHEST)).fold(0.0, f64::max)
    }
}

/// `f64::floor` is a library call on some processors.
fn floor(x: f64) -> i32 {
    let whole = x as i32;
    whole.saturating_sub(i32::from(f64::from(whole) > x))
}
