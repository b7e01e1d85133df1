//! One step of the scheme as a sum of Kronecker products, which are never multiplied out.
//!
//! Each mode is split into *regions* in which the motion of every level is independent of the
//! others. A region has one factor G for each level. Each of its *terms* is a way to jump, with one
//! vector of rates and one factor J for each level.

use std::ops::Range;
use std::rc::Rc;

use super::curve::{Curve, Formula};
use super::factor::Factor;
use super::grid::{Grid, Raised};
use super::mesh::Velocity;
use super::zones::{Jump, Mode, Node, Role, for_each_index, whole};
use crate::solve::chain::add_scaled;
use crate::solve::failure::Failure;
use crate::solve::net::NextStateGenerator;

pub struct Region {
    pub points: Vec<Range<usize>>,
    pub drift: Vec<Rc<Factor>>,
    pub terms: Vec<Term>,
}

pub struct Term {
    pub target: usize,
    /// For each level, a number for each of the region's points. Their product is the rate of the
    /// jump, integrated along the path that the step takes from there.
    pub hazards: Vec<Vec<f64>>,
    pub spread: Vec<Rc<Factor>>,
    pub earned: Rc<[f64]>,
}

/// A part of the path from a point: which point of the region, the share of the step, and the
/// mean position.
type Visit = (usize, f64, f64);

/// The axis, the velocities before and after the jump, and the position after a reset.
type FactorKey = (usize, Velocity, Velocity, Option<f64>);

pub struct Builder<'a> {
    grid: &'a Grid<'a>,
    net: &'a dyn NextStateGenerator,
    /// The time for which the levels move.
    moving: f64,
    /// The time for which the rates act.
    jumping: f64,
    /// Equal factors are stored once.
    factors: Vec<(FactorKey, Rc<Factor>)>,
}

impl<'a> Builder<'a> {
    /// The regions of each mode.
    pub fn regions(
        grid: &'a Grid,
        net: &'a dyn NextStateGenerator,
        moving: f64,
        jumping: f64,
    ) -> Result<Vec<Vec<Region>>, Failure> {
        let mut builder = Builder { grid, net, moving, jumping, factors: Vec::new() };
        let of_mode = |(number, mode): (usize, &Mode)| {
            let bands: Vec<_> = (0..mode.shape.len()).map(|axis| bands(mode, axis)).collect();
            let mut boxes: Vec<Vec<Range<usize>>> = Vec::new();
            for_each_index(&whole(&bands.iter().map(Vec::len).collect::<Vec<_>>()), |index| {
                boxes.push(bands.iter().zip(index).map(|(bands, &at)| bands[at].clone()).collect());
            });
            boxes.iter().filter_map(|zones| builder.region(number, zones).transpose()).collect()
        };
        grid.partition.modes.iter().enumerate().map(of_mode).collect()
    }

    fn region(&mut self, mode: usize, zones: &[Range<usize>]) -> Result<Option<Region>, Failure> {
        let grid = self.grid;
        let bands = grid.meshes.iter().zip(zones);
        let points: Vec<_> = bands.map(|(mesh, zones)| mesh.points_in(zones.clone())).collect();
        if points.iter().any(Range::is_empty) {
            return Ok(None);
        }
        let corner: Vec<usize> = zones.iter().map(|zones| zones.start).collect();
        let axes = 0..zones.len();
        let velocities: Vec<_> =
            axes.map(|axis| grid.velocity(mode, axis, &corner, self.moving)).collect();
        let mut region = Region { points, drift: Vec::new(), terms: Vec::new() };
        let mut visits: Vec<Vec<Vec<Visit>>> = Vec::new();
        for (axis, (velocity, mesh)) in velocities.iter().zip(&grid.meshes).enumerate() {
            region.drift.push(self.factor((axis, velocity.clone(), velocity.clone(), None)));
            let mut by_zone = vec![Vec::new(); velocity.0.len()];
            for (at, point) in region.points[axis].clone().enumerate() {
                velocity.travel(mesh, mesh.position(point), 1.0, |zone, time, position| {
                    by_zone[zone].push((at, time, position));
                });
            }
            visits.push(by_zone);
        }
        let mut visited: Vec<(Vec<usize>, &Node)> = Vec::new();
        let shape = &grid.partition.modes[mode].shape;
        for_each_index(&whole(shape), |zones| {
            let node = grid.partition.modes[mode].node(zones);
            let is_visited = visits.iter().zip(zones).all(|(all, &zone)| !all[zone].is_empty());
            if is_visited && node.role == Role::Running {
                visited.push((zones.to_vec(), node));
            }
        });
        for (zones, node) in visited {
            for jump in &node.jumps {
                let mut hazards = Vec::new();
                for (axis, &zone) in zones.iter().enumerate() {
                    let len = region.points[axis].len();
                    hazards.push(self.hazards(jump, axis, zone, &visits[axis][zone], len)?);
                }
                let spread = self.spread(jump, &zones, &velocities);
                region.add(Term {
                    target: jump.target,
                    hazards,
                    spread,
                    earned: jump.earned.clone(),
                });
            }
        }
        Ok(Some(region))
    }

    fn hazards(
        &self,
        jump: &Jump,
        axis: usize,
        zone: usize,
        visits: &[Visit],
        len: usize,
    ) -> Result<Vec<f64>, Failure> {
        let is_last = axis + 1 == self.grid.meshes.len();
        let scale = if is_last { jump.weight * self.jumping } else { 1.0 };
        let variation = jump.variation.as_ref().filter(|variation| variation.axes.contains(&axis));
        let mut marking = variation.map(|variation| variation.pivot.clone()).unwrap_or_default();
        let (mut hazards, level_of) = (vec![0.0; len], &self.grid.partition.axes[axis]);
        let is_widened = self.grid.raises(Raised::All) && self.grid.is_narrow(axis, zone);
        // The other levels stay at the pivot, as if on thresholds.
        let mut zones = vec![0; self.grid.meshes.len()];
        zones[axis] = zone;
        for &(at, time, position) in visits {
            let (mut factor, mut added) = (1.0, 0.0);
            if let Some(variation) = variation {
                // At a threshold that the level is about to cross, the rate is that just beyond.
                let pivot = level_of.level_in(&variation.pivot);
                let level = match zone % 2 {
                    0 => level_of.level(zone, 0.0),
                    _ => level_of.confined(zone, position * self.grid.meshes[axis].step),
                };
                marking[level_of.cell] = (level + 1e-12 * (pivot - level)).to_bits() as i64;
                let rate = self.net.intensity(variation.rule, &variation.binding, &marking);
                let activity = self.net.rules()[variation.rule].activity;
                let rate = rate.map_err(|f| Failure::fault(f.in_activity(activity), &marking))?;
                factor = rate / variation.at_pivot;
                if self.grid.raises(Raised::Rate(variation.rule)) {
                    let formula = Formula::Rate(variation.rule, &variation.binding);
                    let axes = &self.grid.partition.axes;
                    let curve = Curve { net: self.net, formula, axes, marking: &marking };
                    added = self.grid.hidden(&curve, &zones, &[axis]) / variation.at_pivot;
                }
            }
            if is_widened {
                added += std::mem::take(&mut factor);
            }
            let jumps = jump.weight * self.grid.time_step;
            if added * jumps > 1.0 {
                self.grid.is_capped.set(true);
                added = self.grid.cap / jumps;
            }
            hazards[at] += scale * time * (factor + added);
        }
        Ok(hazards)
    }

    fn spread(&mut self, jump: &Jump, zones: &[usize], velocities: &[Velocity]) -> Vec<Rc<Factor>> {
        let grid = self.grid;
        let resets = jump.resets.iter().zip(&grid.meshes).zip(&grid.shapes[jump.target]);
        let resets = resets.map(|((reset, mesh), &len)| match len {
            1 => Some(0.0),
            _ => reset.map(|level| mesh.position_of(level)),
        });
        let resets: Vec<Option<f64>> = resets.collect();
        let zone_after =
            |axis: usize| resets[axis].map_or(zones[axis], |at| grid.meshes[axis].zone_at(at));
        let zones: Vec<usize> = (0..zones.len()).map(zone_after).collect();
        let factor = |(axis, before): (usize, &Velocity)| {
            let after = grid.velocity(jump.target, axis, &zones, self.moving);
            self.factor((axis, before.clone(), after, resets[axis]))
        };
        velocities.iter().enumerate().map(factor).collect()
    }

    fn factor(&mut self, key: FactorKey) -> Rc<Factor> {
        if let Some((_, known)) = self.factors.iter().find(|(known, _)| *known == key) {
            return known.clone();
        }
        let (axis, before, after, reset) = &key;
        let factor = Rc::new(Factor::new(&self.grid.meshes[*axis], before, *reset, after));
        self.factors.push((key, factor.clone()));
        factor
    }
}

impl Region {
    /// Terms that differ only in the hazards of the last level are one.
    fn add(&mut self, term: Term) {
        let last = term.hazards.len() - 1;
        let is_like = |known: &&mut Term| {
            known.target == term.target
                && known.spread.iter().zip(&term.spread).all(|(a, b)| Rc::ptr_eq(a, b))
                && known.earned == term.earned
                && known.hazards[..last] == term.hazards[..last]
        };
        match self.terms.iter_mut().find(is_like) {
            Some(known) => {
                add_scaled(&mut known.hazards[last], 1.0, &term.hazards[last]);
            }
            None => self.terms.push(term),
        }
    }
}

/// The segments of one level's zones over which the other levels move alike.
fn bands(mode: &Mode, axis: usize) -> Vec<Range<usize>> {
    let stride: usize = mode.shape[axis + 1..].iter().product();
    let mut starts = vec![false; mode.shape[axis]];
    for (at, node) in mode.nodes.iter().enumerate().skip(stride) {
        let below = &mode.nodes[at - stride];
        let differs = |other: usize| other != axis && node.flows[other] != below.flows[other];
        let stops = (node.role == Role::Running) != (below.role == Role::Running);
        starts[at / stride % mode.shape[axis]] |= stops || (0..mode.shape.len()).any(differs);
    }
    let ends = (1..=starts.len()).filter(|&zone| starts.get(zone).is_none_or(|&starts| starts));
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
}
