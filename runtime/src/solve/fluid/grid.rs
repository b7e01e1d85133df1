//! The discretised state space: for each mode, the points of the levels that can be above 0 in it.

use std::cell::Cell;
use std::ops::Range;

use super::curve::Curve;
use super::mesh::{Mesh, Velocity, snapped};
use super::partition::Partition;
use super::steps::Steps;
use super::waits::EarlyMove;
use super::zones::{Axis, Jump, Role, for_each_index, offset};

pub struct Grid<'a> {
    pub partition: &'a Partition,
    pub time_step: f64,
    pub meshes: Vec<Mesh>,
    /// The number of points of each level in each mode.
    pub shapes: Vec<Vec<usize>>,
    /// Empty except in a pass that measures the error of waiting.
    pub early_moves: Vec<EarlyMove>,
    /// Absent except in a pass that measures what lies between the points.
    pub raised: Option<Raised>,
    /// Whether a rate would have been raised by more than one jump in a step.
    pub is_capped: Cell<bool>,
    /// The jumps in a step that such a rate gains instead.
    pub cap: f64,
    /// The most sub-steps that a pass on this grid has taken. Passes that are compared take as many.
    pub sub_steps: Cell<f64>,
}

/// The curves to which a pass adds all that they may hide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Raised {
    /// Of this rule.
    Rate(usize),
    Rewards,
    All,
}

/// The probability of each point of each mode, in row-major order.
pub type Masses = Vec<Vec<f64>>;

impl<'a> Grid<'a> {
    pub fn new(partition: &'a Partition, steps: &Steps) -> Grid<'a> {
        let axes = partition.axes.iter().zip(&steps.levels);
        Grid::of(partition, steps.time, axes.map(|(axis, &step)| Mesh::new(axis, step)).collect())
    }

    /// The grid with a threshold moved by some cells, or the other way if there is no room.
    pub fn with_cut_moved(mut self, axis: usize, cut: usize, cells: f64) -> Grid<'a> {
        if !self.meshes[axis].move_cut(cut, cells) {
            self.meshes[axis].move_cut(cut, -cells);
        }
        Grid::of(self.partition, self.time_step, self.meshes)
    }

    fn of(partition: &'a Partition, time_step: f64, meshes: Vec<Mesh>) -> Grid<'a> {
        let shape = |support: &[bool]| {
            support.iter().zip(&meshes).map(|(&has, r)| if has { r.points() } else { 1 }).collect()
        };
        let shapes = partition.modes.iter().map(|mode| shape(&mode.support)).collect();
        let (early_moves, raised, is_capped) = Default::default();
        Grid {
            partition,
            time_step,
            meshes,
            shapes,
            early_moves,
            raised,
            is_capped,
            cap: 1.0,
            sub_steps: Cell::new(1.0),
        }
    }

    pub fn raises(&self, curves: Raised) -> bool {
        self.raised.is_some_and(|raised| raised == curves || raised == Raised::All)
    }

    /// The cells from one point to the next on the fastest path of a level.
    pub fn stride(&self, axis: usize) -> f64 {
        let fastest = self.partition.axes[axis].flows.iter().copied().fold(0.0, f64::max);
        snapped(fastest * self.time_step / self.meshes[axis].step).ceil().max(1.0)
    }

    /// Whether a level can step over an open zone. Thresholds that differ by rounding have none
    /// between them.
    pub fn is_narrow(&self, axis: usize, zone: usize) -> bool {
        let [low, high] = [0.0, 1.0].map(|share| self.partition.axes[axis].level(zone, share));
        high - low > 4.0 * f64::EPSILON * high
            && snapped((high - low) / self.meshes[axis].step) < self.stride(axis)
    }

    /// What a curve may hide within a step of its marking, which lies in these zones. It varies
    /// with the levels `read`.
    pub fn hidden(&self, curve: &Curve, zones: &[usize], read: &[usize]) -> f64 {
        let span = |(at, axis): (usize, &Axis)| {
            // A threshold may have moved by half a cell.
            let near = (self.stride(at) + 0.5) * self.meshes[at].step;
            let reach = if read.contains(&at) { near } else { f64::MAX };
            axis.around(zones[at], axis.level_in(curve.marking), reach)
        };
        let spans: Vec<_> = self.partition.axes.iter().enumerate().map(span).collect();
        match read.iter().any(|&axis| self.is_narrow(axis, zones[axis])) {
            true => 2.0 * curve.over(&spans, None).remainder(),
            false => curve.hidden(&spans, read),
        }
    }

    pub fn points(&self) -> f64 {
        self.shapes.iter().map(|shape| shape.iter().map(|&len| len as f64).product::<f64>()).sum()
    }

    pub fn zeros(&self) -> Masses {
        self.shapes.iter().map(|shape| vec![0.0; shape.iter().product()]).collect()
    }

    pub fn level(&self, axis: usize, point: usize) -> f64 {
        (point as f64 * self.meshes[axis].step).min(self.partition.axes[axis].bound())
    }

    pub fn points_in(&self, zones: &[usize]) -> Vec<Range<usize>> {
        self.meshes.iter().zip(zones).map(|(mesh, &zone)| mesh.points_in(zone..zone + 1)).collect()
    }

    /// Visits the rows of a box of points: the indices before the last, and where the row lies.
    pub fn for_each_row(
        &self,
        mode: usize,
        points: &[Range<usize>],
        mut visit: impl FnMut(&[usize], Range<usize>),
    ) {
        let (shape, last) = (&self.shapes[mode], points.len() - 1);
        for_each_index(&points[..last], |outer| {
            let start = offset(shape, outer) * shape[last];
            visit(outer, start + points[last].start..start + points[last].end);
        });
    }

    /// Takes a share of the probability in a box, and returns it by the positions of its points.
    pub fn withdraw(
        &self,
        masses: &mut Masses,
        mode: usize,
        points: &[Range<usize>],
        share: f64,
    ) -> Vec<(Vec<f64>, f64)> {
        let mut found = Vec::new();
        for_each_index(points, |index| {
            let held = &mut masses[mode][offset(&self.shapes[mode], index)];
            let mass = share * *held;
            *held -= mass;
            if mass > 0.0 {
                let positions = self.meshes.iter().zip(index).map(|(mesh, &at)| mesh.position(at));
                found.push((positions.collect(), mass));
            }
        });
        found
    }

    /// How a level moves in a mode during `time`, while the others stay in these zones.
    pub fn velocity(&self, mode: usize, axis: usize, zones: &[usize], time: f64) -> Velocity {
        let mode = &self.partition.modes[mode];
        let within = zones.iter().zip(&mode.shape).map(|(&zone, len)| zone.min(len - 1));
        let mut zones: Vec<usize> = within.collect();
        let speed = |zone: usize| {
            zones[axis] = zone;
            let node = mode.node(&zones);
            let speed = snapped(node.flows[axis] * time / self.meshes[axis].step);
            (node.role == Role::Running).then_some(speed)
        };
        Velocity((0..mode.shape[axis]).map(speed).collect())
    }

    /// The positions of the levels after a jump from these.
    pub fn landing(&self, jump: &Jump, from: &[f64]) -> Vec<f64> {
        let axes = jump.resets.iter().zip(&self.meshes).zip(from);
        axes.map(|((reset, mesh), &kept)| reset.map_or(kept, |level| mesh.position_of(level)))
            .collect()
    }

    /// Adds probability at these positions, or shares it among the points around them.
    pub fn deposit(&self, masses: &mut Masses, mode: usize, positions: &[f64], mass: f64) {
        let mut places = vec![(0, mass)];
        for ((mesh, &position), &len) in self.meshes.iter().zip(positions).zip(&self.shapes[mode]) {
            let spread = |(at, mass): (usize, f64)| {
                let landing = mesh.landing(position);
                landing.map(move |(point, share)| (at * len + point.min(len - 1), mass * share))
            };
            places = places.into_iter().flat_map(spread).collect();
        }
        places.into_iter().for_each(|(at, mass)| masses[mode][at] += mass);
    }
}
