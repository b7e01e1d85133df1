//! The mesh of one level, and the level's path over it in one step (its characteristic). Positions
//! are in grid cells, and times in steps.

use std::ops::Range;

use super::zones::Axis;

/// A whole number, if `x` misses one only by rounding.
pub fn snapped(x: f64) -> f64 {
    if (x - x.round()).abs() <= 1e-9 * x.abs() { x.round() } else { x }
}

/// The grid of one level. Its last point is the bound, even if that is less than a cell away.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub step: f64,
    cuts: Vec<f64>,
    /// The level of each cut in the model.
    thresholds: Vec<f64>,
}

impl Mesh {
    /// A barrier goes to the nearest point, so that what stops there is not smeared to both sides.
    pub fn new(axis: &Axis, step: f64) -> Mesh {
        let cuts = axis.cuts.iter().map(|cut| snapped(cut / step)).collect();
        let mut mesh = Mesh { step, cuts, thresholds: axis.cuts.clone() };
        for &cut in axis.barriers.iter().filter(|&&cut| cut + 1 < axis.cuts.len()) {
            mesh.move_cut(cut, mesh.cuts[cut].round() - mesh.cuts[cut]);
        }
        mesh
    }

    /// Moves a cut by some cells, with the cuts that are in its way, unless 0 is one of them.
    pub fn move_cut(&mut self, cut: usize, cells: f64) -> bool {
        if cut == 0 {
            return false;
        }
        let to = snapped(self.cuts[cut] + cells);
        let next = if cells < 0.0 { cut - 1 } else { cut + 1 };
        let is_in_way = self.cuts.get(next).is_some_and(|&it| (to - it) * cells.signum() >= 0.0);
        let has_room = !is_in_way || self.move_cut(next, cells);
        if has_room {
            self.cuts[cut] = to;
        }
        has_room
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
        match self.thresholds.iter().position(|&threshold| threshold == level) {
            Some(cut) => self.cuts[cut],
            None => snapped(level / self.step).min(self.top()),
        }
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
pub struct Velocity(pub Vec<Option<f64>>);

impl Velocity {
    /// Follows a level for `time`. It tells `visit` each zone on the way, the time there and the
    /// mean position, and returns the last position and the time that passed.
    pub fn travel(
        &self,
        mesh: &Mesh,
        mut position: f64,
        time: f64,
        mut visit: impl FnMut(usize, f64, f64),
    ) -> (f64, f64) {
        let (mut zone, mut left) = (mesh.zone_at(position), time);
        while let Some(&Some(speed)) = self.0.get(zone).filter(|_| left > 0.0) {
            let next = if speed > 0.0 { zone + 1 } else { zone.wrapping_sub(1) };
            let goes_on = |next: &Option<f64>| next.is_some_and(|next| next * speed > 0.0);
            if speed == 0.0 || zone.is_multiple_of(2) && !self.0.get(next).is_some_and(goes_on) {
                visit(zone, left, position);
                return (position, time);
            }
            if zone % 2 == 1 {
                let edge = mesh.cuts[next / 2];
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

    pub fn fastest(&self) -> f64 {
        self.0.iter().flatten().fold(0.0, |fastest, speed| speed.abs().max(fastest))
    }
}
