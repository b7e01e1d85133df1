//! Sign tests for a marking that moves only one way: a place that only loses tokens, or a gauge
//! that only nears its test. The long run is then yet to come, however steady the measures look.

use std::collections::VecDeque;

use crate::estimate::causes::Causes;
use crate::estimate::doubt::{Doubt, Subject};
use crate::interface::program::{Trajectory, Value};
use crate::interface::spec::{Gauge, PlaceIndex, Term};
use crate::report::measure::apply;

const LOOKS: usize = 5;

/// Moves one way without one back, over all runs, that chance does not explain. Few runs need fewer.
const MOVES: usize = 16;

/// A change by less than this share is rounding, or the end of a decay.
const NEGLIGIBLE: f64 = 1e-9;

/// A gauge levels off when its change in a doubling of the time is below `SLIGHT` of its value, a
/// tenth of the default precision, and has fallen to `SLOWING` of what it was. That of `1 / n` falls
/// to 0.8 or less over the looks.
const SLIGHT: f64 = 1e-3;
const SLOWING: f64 = 0.9;

/// The marking of one run in brief.
#[derive(Clone, Default)]
pub struct Summary {
    pub(super) time: f64,
    /// By place: the sum of its cells, the greatest of them, and whether they are integers.
    pub(super) totals: Vec<f64>,
    pub(super) greatest: Vec<f64>,
    pub(super) is_count: Vec<bool>,
    /// The cells that were read for it.
    pub(super) cost: u64,
}

impl Summary {
    pub fn of(trajectory: &dyn Trajectory, places: usize) -> Summary {
        let mut summary = Summary {
            time: trajectory.now().rounded(),
            totals: vec![0.0; places],
            greatest: vec![0.0; places],
            is_count: vec![false; places],
            cost: 0,
        };
        trajectory.each_cell(&mut |place, value, copies| {
            let (place, number) = (place.index(), value.as_real());
            summary.cost += 1;
            summary.totals[place] += number * copies;
            summary.is_count[place] |= matches!(value, Value::Int(1..));
            if copies > 0.0 && number.abs() > summary.greatest[place].abs() {
                summary.greatest[place] = number;
            }
        });
        summary
    }

    fn read(&self, formula: &[Term], parameters: &[Value]) -> f64 {
        let mut stack = Vec::new();
        for &term in formula {
            let mut pop = || stack.pop().unwrap_or(f64::NAN);
            let value = match term {
                Term::Number(bits) => f64::from_bits(bits),
                Term::Param(param) => parameters[param as usize].as_real(),
                Term::Total(place) => self.totals[place.index()],
                Term::Cell(place) => self.greatest[place.index()],
                Term::Floor => libm::floor(pop()),
                Term::Less => f64::from(pop() > pop()),
                Term::Select => match [pop(), pop(), pop()] {
                    [no, _, 0.0] => no,
                    [_, yes, _] => yes,
                },
                Term::Apply(op) => {
                    apply(op, &mut stack, |_| {});
                    continue;
                }
            };
            stack.push(value);
        }
        stack.pop().unwrap_or(f64::NAN)
    }
}

struct Look {
    runs: Vec<Summary>,
    /// Every part of the model has had time to move since the last.
    is_ample: bool,
}

#[derive(Default)]
pub struct Trends {
    looks: VecDeque<Look>,
}

type Series = [f64; LOOKS];

/// Whether the series together fall often, and never rise.
fn only_fall(all: &[Series]) -> bool {
    let changes = || all.iter().flat_map(|series| series.windows(2)).map(|pair| (pair[0], pair[1]));
    let falls = changes().filter(|(old, new)| old - new > NEGLIGIBLE * old.abs());
    changes().all(|(old, new)| new <= old) && falls.count() >= MOVES.min(changes().count())
}

/// Whether the series have all but reached a limit, as `1 + 1 / n` does: they change little, and by
/// less with each doubling of the time. A steady creep, however slow, changes by more.
fn levels_off(all: &[Series], times: Series) -> bool {
    let sum = |at: usize| all.iter().map(|series| series[at]).sum::<f64>();
    let slope = |from, to| (sum(to) - sum(from)).abs() / libm::log2(times[to] / times[from]);
    let (early, late) = (slope(0, LOOKS / 2), slope(LOOKS / 2, LOOKS - 1));
    late < SLOWING * early && late < SLIGHT * sum(LOOKS - 1).abs()
}

impl Trends {
    pub fn push(&mut self, runs: Vec<Summary>, is_ample: bool) {
        if self.looks.len() == LOOKS {
            self.looks.pop_front();
        }
        self.looks.push_back(Look { runs, is_ample });
    }

    /// The cells that the next look will read in each run.
    pub fn cost(&self) -> u64 {
        self.looks.back().iter().flat_map(|look| &look.runs).map(|run| run.cost).max().unwrap_or(0)
    }

    /// One for each run, or none until there have been enough looks.
    fn series(&self, read: impl Fn(&Summary) -> f64) -> Vec<Series> {
        let runs = self.looks.get(LOOKS - 1).map_or(0, |last| last.runs.len());
        (0..runs).map(|run| std::array::from_fn(|at| read(&self.looks[at].runs[run]))).collect()
    }

    pub fn is_draining(&self) -> bool {
        let Some(last) = self.looks.get(LOOKS - 1) else { return false };
        let is_left = |&place: &usize| last.runs.iter().any(|run| run.is_count[place]);
        let mut places = (0..last.runs[0].totals.len()).filter(is_left);
        self.looks.iter().all(|look| look.is_ample)
            && places.any(|place| only_fall(&self.series(|run| run.totals[place])))
    }

    /// The nearest test comes first.
    pub fn doubts(&self, causes: &Causes, parameters: &[Value]) -> Vec<Doubt> {
        let Some(&times) = self.series(|run| run.time).first() else { return Vec::new() };
        let doubt = |(number, gauge): (usize, &Gauge)| {
            gauge.readers.iter().find(|&&reader| causes.has_node(reader as usize))?;
            let all = self.series(|run| run.read(gauge.formula, parameters));
            let scaled = |factor: fn(&Series) -> f64| -> Vec<Series> {
                all.iter().map(|series| series.map(|value| value * factor(series))).collect()
            };
            let due = if gauge.is_distance {
                let distances = scaled(|series| series[0].signum());
                let is_ahead = distances.iter().any(|series| series[LOOKS - 1] > 0.0);
                (is_ahead && only_fall(&distances)).then_some(())?;
                let sum = |at: usize| distances.iter().map(|series| series[at]).sum::<f64>();
                let speed = (sum(0) - sum(LOOKS - 1)) / (times[LOOKS - 1] - times[0]);
                Some(times[LOOKS - 1] + sum(LOOKS - 1) / speed)
            } else {
                let is_monotone = only_fall(&all) || only_fall(&scaled(|_| -1.0));
                (is_monotone && !levels_off(&all, times)).then_some(None)?
            };
            let subject = Subject::Trend { gauge: number, place: self.mover(gauge)?, due };
            let doubt = Doubt { subject, time: times[LOOKS - 1], share: None, events: None };
            Some((due.unwrap_or(f64::INFINITY), doubt))
        };
        let mut doubts: Vec<_> = causes.spec.gauges.iter().enumerate().filter_map(doubt).collect();
        doubts.sort_by(|a, b| a.0.total_cmp(&b.0));
        doubts.into_iter().map(|(_, doubt)| doubt).collect()
    }

    /// The place in a gauge that has changed most.
    fn mover(&self, gauge: &Gauge) -> Option<PlaceIndex> {
        let places = gauge.formula.iter().filter_map(|term| match *term {
            Term::Total(place) | Term::Cell(place) => Some(place),
            _ => None,
        });
        let change = |place: &PlaceIndex| -> f64 {
            let all = self.series(|run| run.totals[place.index()]);
            all.iter().map(|series| (series[LOOKS - 1] - series[0]).abs()).sum()
        };
        places.max_by(|a, b| change(a).total_cmp(&change(b)))
    }
}
