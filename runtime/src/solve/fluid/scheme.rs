//! The probabilities on the grid, from one step to the next.
//!
//! The probability of no jump in a step is the exponential of the hazard along the level's path;
//! that part moves by G, and the rest by the J of its first jump. What has jumped then has half a
//! step, on average, to jump again, which it does in sub-steps at the place where it arrived. This
//! makes the scheme second order in the steps. Last come the zero-time steps at thresholds.

use std::rc::Rc;

use super::grid::{Grid, Masses};
use super::operator::{Builder, Region};
use super::track::Factor;
use super::zones::{Role, for_each_index, offset, whole};
use crate::solve::chain::{add_scaled, flushed};
use crate::solve::failure::Failure;
use crate::solve::net::Net;

/// The most sub-steps of one step.
const MOST_SUB_STEPS: f64 = 1e5;

pub struct Scheme<'a> {
    pub grid: &'a Grid<'a>,
    pub now: Masses,
    /// What the impulses of each reward have earned.
    pub earned: Vec<f64>,
    /// Both are zero between steps.
    next: Masses,
    jumped: Masses,
    first_jumps: Pass,
    later_jumps: Pass,
    sub_steps: usize,
}

impl<'a> Scheme<'a> {
    pub fn new(grid: &'a Grid, net: &dyn Net, rewards: usize) -> Result<Scheme<'a>, Failure> {
        let step = grid.time_step;
        let mut later_jumps = Builder::regions(grid, net, 0.0, step / 2.0)?;
        let sub_steps =
            later_jumps.iter().flatten().map(greatest_hazard).fold(1.0, f64::max).ceil();
        if sub_steps > MOST_SUB_STEPS {
            let rate = 2.0 * sub_steps / step;
            let text = format!("a rate of {rate:.1e} is too fast for a time step of {step}");
            return Err(Failure::Refused(text, None));
        }
        for term in later_jumps.iter_mut().flatten().flat_map(|region| &mut region.terms) {
            term.hazards[0].iter_mut().for_each(|hazard| *hazard /= sub_steps);
        }
        let mut scheme = Scheme {
            grid,
            now: grid.zeros(),
            earned: vec![0.0; rewards],
            next: grid.zeros(),
            jumped: grid.zeros(),
            first_jumps: Pass::new(grid, Builder::regions(grid, net, step, step)?, true),
            later_jumps: Pass::new(grid, later_jumps, false),
            sub_steps: sub_steps as usize,
        };
        for jump in &grid.survey.initial {
            let levels = jump.resets.iter().zip(&grid.rulers);
            let at: Vec<_> = levels.map(|(level, r)| r.position_of(level.unwrap_or(0.0))).collect();
            grid.deposit(&mut scheme.now, jump.target, &at, jump.weight);
            add_scaled(&mut scheme.earned, jump.weight, &jump.earned);
        }
        scheme.trigger();
        Ok(scheme)
    }

    pub fn step(&mut self) {
        let Scheme { grid, now, next, jumped, earned, .. } = self;
        self.first_jumps.apply(grid, now, next, Some(jumped), earned);
        for _ in 1..self.sub_steps {
            self.later_jumps.apply(grid, jumped, now, None, earned);
            std::mem::swap(jumped, now);
        }
        self.later_jumps.apply(grid, jumped, next, None, earned);
        std::mem::swap(now, next);
        self.trigger();
    }

    fn trigger(&mut self) {
        let Scheme { grid, now, earned, .. } = self;
        for (number, mode) in grid.survey.modes.iter().enumerate() {
            mode.for_each_node(|zones, node| {
                if node.role != Role::Trigger {
                    return;
                }
                let points = grid.points_in(zones);
                grid.for_each_row(number, &points, |outer, row| {
                    for (at, last) in row.zip(points[outer.len()].clone()) {
                        let mass = std::mem::take(&mut now[number][at]);
                        for jump in node.jumps.iter().filter(|_| mass > 0.0) {
                            let axes =
                                outer.iter().chain([&last]).zip(&grid.rulers).zip(&jump.resets);
                            let positions = axes.map(|((&point, ruler), reset)| match reset {
                                Some(level) => ruler.position_of(*level),
                                None => ruler.position(point),
                            });
                            let positions: Vec<f64> = positions.collect();
                            grid.deposit(now, jump.target, &positions, mass * jump.weight);
                            add_scaled(earned, mass * jump.weight, &jump.earned);
                        }
                    }
                });
            });
        }
    }
}

/// The greatest total hazard at any point of a region.
fn greatest_hazard(region: &Region) -> f64 {
    let (mut exits, mut greatest) = (Exits::default(), 0.0);
    let outer = &region.points[..region.points.len() - 1];
    for_each_index(outer, |outer| {
        if exits.update(region, outer) {
            greatest = exits.leaving.iter().copied().fold(greatest, f64::max);
        }
    });
    greatest
}

/// What happens along one row of a region. The next row is mostly the same.
#[derive(Default)]
struct Exits {
    /// For each term, the product of its hazards in the levels before the last.
    scales: Vec<f64>,
    staying: Vec<f64>,
    /// The probability of a jump over the total hazard.
    leaving: Vec<f64>,
}

impl Exits {
    /// Tells whether the row differs from the last, and if so leaves its hazards in `leaving`.
    fn update(&mut self, region: &Region, outer: &[usize]) -> bool {
        let scales = region.terms.iter().map(|term| {
            let axes = term.hazards.iter().zip(outer).zip(&region.points);
            axes.map(|((hazards, point), points)| hazards[point - points.start]).product::<f64>()
        });
        if !self.leaving.is_empty() && scales.clone().eq(self.scales.iter().copied()) {
            return false;
        }
        self.scales.clear();
        self.scales.extend(scales);
        self.leaving.clear();
        self.leaving.resize(region.points[outer.len()].len(), 0.0);
        for (term, &scale) in region.terms.iter().zip(&self.scales).filter(|(_, s)| **s > 0.0) {
            add_scaled(&mut self.leaving, scale, &term.hazards[outer.len()]);
        }
        true
    }

    fn convert(&mut self, is_exponential: bool) {
        self.staying.resize(self.leaving.len(), 0.0);
        for (staying, leaving) in self.staying.iter_mut().zip(&mut self.leaving) {
            (*staying, *leaving) = match *leaving {
                hazard if hazard == 0.0 || !is_exponential => ((1.0 - hazard).max(0.0), 1.0),
                hazard => (libm::exp(-hazard), -libm::expm1(-hazard) / hazard),
            };
        }
    }
}

/// One product of the probabilities with an operator.
struct Pass {
    regions: Vec<Vec<(Region, Exits)>>,
    /// The modes of each shape. They go through their rows together, which keeps the rows that
    /// they write to in the cache.
    alike: Vec<Vec<usize>>,
    is_exponential: bool,
}

impl Pass {
    fn new(grid: &Grid, regions: Vec<Vec<Region>>, is_exponential: bool) -> Pass {
        let mut modes: Vec<usize> = (0..regions.len()).collect();
        modes.sort_by_key(|&mode| &grid.shapes[mode]);
        let alike = modes.chunk_by(|&a, &b| grid.shapes[a] == grid.shapes[b]).map(<[_]>::to_vec);
        let with_exits = |regions: Vec<Region>| regions.into_iter().map(|r| (r, Exits::default()));
        let regions = regions.into_iter().map(|regions| with_exits(regions).collect()).collect();
        Pass { regions, alike: alike.collect(), is_exponential }
    }

    /// Empties `source` into `stayed`, and what jumps into `jumped` if that is given.
    fn apply(
        &mut self,
        grid: &Grid,
        source: &mut Masses,
        stayed: &mut Masses,
        mut jumped: Option<&mut Masses>,
        earned: &mut [f64],
    ) {
        let (mut mover, mut leaving) = (Mover::default(), Vec::new());
        for modes in &self.alike {
            let (shape, last) = (&grid.shapes[modes[0]], grid.rulers.len() - 1);
            for_each_index(&whole(&shape[..last]), |outer| {
                for &mode in modes {
                    let row = &mut source[mode][offset(shape, outer) * shape[last]..];
                    for (region, exits) in &mut self.regions[mode] {
                        if !outer.iter().zip(&region.points).all(|(at, all)| all.contains(at)) {
                            continue;
                        }
                        let Some((skipped, row)) = occupied(&mut row[region.points[last].clone()])
                        else {
                            continue;
                        };
                        if exits.update(region, outer) {
                            exits.convert(self.is_exponential);
                        }
                        let from = (outer, region.points[last].start + skipped);
                        row.iter_mut().for_each(|mass| *mass = flushed(*mass));
                        multiply(&mut mover.row, row, &exits.staying[skipped..]);
                        mover.send(from, 1.0, &region.drift, shape, &mut stayed[mode]);
                        multiply(&mut leaving, row, &exits.leaving[skipped..]);
                        row.fill(0.0);

                        let jumped = jumped.as_deref_mut().unwrap_or(stayed);
                        let terms = region.terms.iter().zip(&exits.scales);
                        for (term, &scale) in terms.filter(|(_, scale)| **scale > 0.0) {
                            multiply(&mut mover.row, &leaving, &term.hazards[last][skipped..]);
                            if term.earned.iter().any(|&amount| amount != 0.0) {
                                add_scaled(
                                    earned,
                                    scale * mover.row.iter().sum::<f64>(),
                                    &term.earned,
                                );
                            }
                            let (shape, target) =
                                (&grid.shapes[term.target], &mut jumped[term.target]);
                            mover.send(from, scale, &term.spread, shape, target);
                        }
                    }
                }
            });
        }
    }
}

/// A row without the zeros at its ends, and how many there are at the start.
fn occupied(row: &mut [f64]) -> Option<(usize, &mut [f64])> {
    let first = row.iter().position(|&mass| mass != 0.0)?;
    let last = row.iter().rposition(|&mass| mass != 0.0)?;
    Some((first, &mut row[first..=last]))
}

fn multiply(product: &mut Vec<f64>, left: &[f64], right: &[f64]) {
    product.clear();
    product.extend(left.iter().zip(right).map(|(left, right)| left * right));
}

/// Multiplies one row of probabilities by a Kronecker product.
#[derive(Default)]
struct Mover {
    row: Vec<f64>,
    moved: Vec<f64>,
    /// The rows that it goes to, and the share of each.
    rows: Vec<(usize, f64)>,
    fewer_axes: Vec<(usize, f64)>,
}

impl Mover {
    /// `from` holds the row's indices before the last, and the last index of its first entry.
    fn send(
        &mut self,
        (outer, first): (&[usize], usize),
        scale: f64,
        factors: &[Rc<Factor>],
        shape: &[usize],
        target: &mut [f64],
    ) {
        self.rows.clear();
        self.rows.push((0, scale));
        for ((factor, &source), len) in factors.iter().zip(outer).zip(shape) {
            std::mem::swap(&mut self.rows, &mut self.fewer_axes);
            self.rows.clear();
            factor.row(source, |point, share| {
                let rows = self.fewer_axes.iter();
                self.rows.extend(rows.map(|&(row, scale)| (row * len + point, scale * share)));
            });
        }
        let (factor, len) = (&factors[outer.len()], shape[outer.len()]);
        if let [(row, scale)] = self.rows[..] {
            return factor.apply(scale, first, &self.row, &mut target[row * len..][..len]);
        }
        self.moved.clear();
        self.moved.resize(len, 0.0);
        factor.apply(1.0, first, &self.row, &mut self.moved);
        for &(row, scale) in &self.rows {
            add_scaled(&mut target[row * len..], scale, &self.moved);
        }
    }
}
