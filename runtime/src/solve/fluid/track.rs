//! How one level moves in one step, and the matrices that say so: the factors of the Kronecker
//! products. Positions are in grid cells, and times in steps.

use std::ops::Range;

use super::zones::Axis;
use crate::solve::chain::add_scaled;

/// A whole number, if `x` misses one only by rounding.
pub fn snapped(x: f64) -> f64 {
    if (x - x.round()).abs() <= 1e-9 * x.abs() { x.round() } else { x }
}

/// The grid of one level. Its last point is the bound, even if that is less than a cell away.
#[derive(Clone, Debug)]
pub struct Ruler {
    pub step: f64,
    cuts: Vec<f64>,
}

impl Ruler {
    pub fn new(axis: &Axis, step: f64) -> Ruler {
        Ruler { step, cuts: axis.cuts.iter().map(|cut| snapped(cut / step)).collect() }
    }

    fn top(&self) -> f64 {
        self.cuts[self.cuts.len() - 1]
    }

    pub fn points(&self) -> usize {
        (self.top().ceil() as usize).saturating_add(1)
    }

    pub fn position(&self, point: usize) -> f64 {
        self.top().min(point as f64)
    }

    pub fn position_of(&self, level: f64) -> f64 {
        snapped(level / self.step).min(self.top())
    }

    pub fn zone_at(&self, position: f64) -> usize {
        let above = self.cuts.partition_point(|&cut| cut < position);
        if self.cuts[above] == position { 2 * above } else { 2 * above - 1 }
    }

    /// The points that lie in some consecutive zones.
    pub fn points_in(&self, zones: Range<usize>) -> Range<usize> {
        let first = |zone: usize| match self.cuts[zone / 2] {
            cut if zone.is_multiple_of(2) => cut.ceil() as usize,
            cut if cut == self.top() => self.points(),
            cut => cut.floor() as usize + 1,
        };
        first(zones.start)..first(zones.end)
    }

    /// The points on either side of a position, with shares that keep its mean. The shares are
    /// binary fractions, so that they add up without rounding.
    pub fn landing(&self, position: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        const GRAIN: f64 = (1 << 24) as f64;
        let below = position.floor();
        let width = (self.top() - below).clamp(f64::MIN_POSITIVE, 1.0);
        let upper = ((position - below) / width * GRAIN).round() / GRAIN;
        let below = below as usize;
        [(below, 1.0 - upper), (below + 1, upper)].into_iter().filter(|entry| entry.1 > 0.0)
    }
}

/// The speed of a level in each of its zones; `None` where time stops.
#[derive(Clone, Debug, PartialEq)]
pub struct Track(pub Vec<Option<f64>>);

impl Track {
    /// Follows a level for `time`. It tells `visit` each zone on the way, the time there and the
    /// mean position, and returns the last position and the time that passed.
    pub fn travel(
        &self,
        ruler: &Ruler,
        mut position: f64,
        time: f64,
        mut visit: impl FnMut(usize, f64, f64),
    ) -> (f64, f64) {
        let (mut zone, mut left) = (ruler.zone_at(position), time);
        while let Some(&Some(speed)) = self.0.get(zone).filter(|_| left > 0.0) {
            let next = if speed > 0.0 { zone + 1 } else { zone.wrapping_sub(1) };
            let goes_on = |next: &Option<f64>| next.is_some_and(|next| next * speed > 0.0);
            if speed == 0.0 || zone.is_multiple_of(2) && !self.0.get(next).is_some_and(goes_on) {
                visit(zone, left, position);
                return (position, time);
            }
            if zone % 2 == 1 {
                let edge = ruler.cuts[next / 2];
                let needed = (edge - position) / speed;
                let spent = needed.min(left);
                let end = if needed <= left { edge } else { position + speed * left };
                let end = if speed > 0.0 { end.min(edge) } else { end.max(edge) };
                visit(zone, spent, (position + end) / 2.0);
                (position, left) = (end, left - spent);
            }
            zone = next;
        }
        (position, time - left)
    }

    fn fastest(&self) -> f64 {
        self.0.iter().flatten().fold(0.0, |fastest, speed| speed.abs().max(fastest))
    }
}

/// A stochastic matrix from the points of one level to those of the same level.
#[derive(Debug)]
pub enum Factor {
    /// Stretches of its diagonals on which it is constant.
    Banded(Vec<Run>),
    /// Its rows are all this one.
    Reset(Vec<(usize, f64)>),
}

#[derive(Debug)]
pub struct Run {
    sources: Range<usize>,
    first_target: usize,
    share: f64,
}

impl Factor {
    /// The matrix J of a step with one jump in it at a uniform time: the level follows `before`,
    /// takes the position `reset` if there is one, and follows `after`. With the same track on both
    /// sides, it is the matrix G of a step without a jump.
    pub fn new(ruler: &Ruler, before: &Track, reset: Option<f64>, after: &Track) -> Factor {
        let samples = if reset.is_none() && before == after {
            1
        } else {
            let spread = (before.fastest() + after.fastest()).min(256.0).ceil() as usize;
            (4 * spread).next_power_of_two()
        };
        let row = |point: usize, row: &mut Vec<(usize, f64)>| {
            let start = ruler.position(point);
            let open =
                reset.map_or_else(|| before.travel(ruler, start, 1.0, |_, _, _| ()).1, |_| 1.0);
            for sample in 0..samples {
                let time = open * (sample as f64 + 0.5) / samples as f64;
                let jump =
                    reset.unwrap_or_else(|| before.travel(ruler, start, time, |_, _, _| ()).0);
                for (target, share) in
                    ruler.landing(after.travel(ruler, jump, 1.0 - time, |_, _, _| ()).0)
                {
                    match row.iter_mut().rfind(|entry| entry.0 == target) {
                        Some(entry) => entry.1 += share / samples as f64,
                        None => row.push((target, share / samples as f64)),
                    }
                }
            }
        };
        let mut entries = Vec::new();
        if reset.is_some() {
            row(0, &mut entries);
            return Factor::Reset(entries);
        }
        let (mut runs, mut open): (Vec<Run>, Vec<usize>) = (Vec::new(), Vec::new());
        for point in 0..if before.0.len() > 1 { ruler.points() } else { 1 } {
            row(point, &mut entries);
            let earlier = std::mem::take(&mut open);
            for (target, share) in entries.drain(..) {
                let continues = |run: &Run| {
                    run.first_target + point - run.sources.start == target && run.share == share
                };
                match earlier.iter().find(|&&at| continues(&runs[at])) {
                    Some(&at) => {
                        runs[at].sources.end += 1;
                        open.push(at);
                    }
                    None => {
                        open.push(runs.len());
                        runs.push(Run { sources: point..point + 1, first_target: target, share });
                    }
                }
            }
        }
        Factor::Banded(runs)
    }

    /// Visits the entries of one row.
    pub fn row(&self, source: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Factor::Banded(runs) => {
                for run in runs.iter().filter(|run| run.sources.contains(&source)) {
                    visit(run.first_target + source - run.sources.start, run.share);
                }
            }
            Factor::Reset(row) => row.iter().for_each(|&(target, share)| visit(target, share)),
        }
    }

    /// Adds `scale` times the product of a vector and this matrix to `target`. The vector is
    /// `source` from the point `first` on, and 0 elsewhere.
    pub fn apply(&self, scale: f64, first: usize, source: &[f64], target: &mut [f64]) {
        match self {
            Factor::Banded(runs) => {
                for run in runs {
                    let start = run.sources.start.max(first);
                    let end = run.sources.end.min(first + source.len());
                    if start < end {
                        let target = &mut target[run.first_target + start - run.sources.start..];
                        add_scaled(target, scale * run.share, &source[start - first..end - first]);
                    }
                }
            }
            Factor::Reset(row) => {
                let mass = scale * source.iter().sum::<f64>();
                row.iter().for_each(|&(point, share)| target[point] += mass * share);
            }
        }
    }
}
