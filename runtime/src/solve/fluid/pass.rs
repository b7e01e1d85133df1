//! The product of the probability vector with a sum of Kronecker products, one row of the last
//! level at a time.

use std::rc::Rc;

use super::factor::Factor;
use super::grid::{Grid, Masses};
use super::operator::Region;
use super::zones::{for_each_index, whole};
use crate::solve::chain::{add_scaled, flushed};

/// The rows that one mode goes through before the next has its turn. Its own vectors stay in the
/// nearest cache for that long, and the rows that the modes write to stay in the next.
const BLOCK: usize = 16;

/// The greatest total hazard at any point of a region.
pub fn greatest_hazard(region: &Region) -> f64 {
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

pub struct Pass {
    regions: Vec<Vec<(Region, Exits)>>,
    /// The modes of each shape.
    alike: Vec<Vec<usize>>,
    is_exponential: bool,
    leaving: Vec<f64>,
    mover: Mover,
}

/// Where a pass puts the probability that it takes from its source.
pub struct Sinks<'a> {
    pub stayed: &'a mut Masses,
    /// If absent, the probability that jumps goes to `stayed` too.
    pub jumped: Option<&'a mut Masses>,
    pub earned: &'a mut [f64],
}

impl Pass {
    pub fn new(grid: &Grid, regions: Vec<Vec<Region>>, is_exponential: bool) -> Pass {
        let mut modes: Vec<usize> = (0..regions.len()).collect();
        modes.sort_by_key(|&mode| &grid.shapes[mode]);
        let alike = modes.chunk_by(|&a, &b| grid.shapes[a] == grid.shapes[b]).map(<[_]>::to_vec);
        let with_exits = |regions: Vec<Region>| regions.into_iter().map(|r| (r, Exits::default()));
        let regions = regions.into_iter().map(|regions| with_exits(regions).collect()).collect();
        let (leaving, mover) = Default::default();
        Pass { regions, alike: alike.collect(), is_exponential, leaving, mover }
    }

    /// Leaves `source` empty.
    pub fn apply(&mut self, grid: &Grid, source: &mut Masses, mut sinks: Sinks) {
        let (alike, last) = (std::mem::take(&mut self.alike), grid.meshes.len() - 1);
        let mut block = Vec::new();
        for modes in &alike {
            let shape = &grid.shapes[modes[0]];
            let (rows, mut seen) = (shape[..last].iter().product::<usize>(), 0_usize);
            for_each_index(&whole(&shape[..last]), |outer| {
                block.extend_from_slice(outer);
                seen += 1;
                if !seen.is_multiple_of(BLOCK) && seen < rows {
                    return;
                }
                let first = (seen - 1) / BLOCK * BLOCK;
                for &mode in modes {
                    let rows = source[mode][first * shape[last]..].chunks_mut(shape[last]);
                    for (at, row) in rows.take(seen - first).enumerate() {
                        self.apply_to_row(grid, mode, &block[at * last..][..last], row, &mut sinks);
                    }
                }
                block.clear();
            });
        }
        self.alike = alike;
    }

    fn apply_to_row(
        &mut self,
        grid: &Grid,
        mode: usize,
        outer: &[usize],
        row: &mut [f64],
        sinks: &mut Sinks,
    ) {
        let Pass { regions, leaving, mover, is_exponential, .. } = self;
        let last = outer.len();
        for (region, exits) in &mut regions[mode] {
            if !outer.iter().zip(&region.points).all(|(at, all)| all.contains(at)) {
                continue;
            }
            let Some((skipped, row)) = occupied(&mut row[region.points[last].clone()]) else {
                continue;
            };
            if exits.update(region, outer) {
                exits.convert(*is_exponential);
            }
            leaving.clear();
            leaving.extend(row.iter_mut().zip(&exits.leaving[skipped..]).map(|(mass, share)| {
                *mass = flushed(*mass);
                *mass * share
            }));
            let first = region.points[last].start + skipped;
            let staying =
                Row { outer, first, scale: 1.0, masses: row, shares: &exits.staying[skipped..] };
            mover.send(staying, &region.drift, &grid.shapes[mode], &mut sinks.stayed[mode]);
            row.fill(0.0);

            let jumped = sinks.jumped.as_deref_mut().unwrap_or(sinks.stayed);
            let terms = region.terms.iter().zip(&exits.scales);
            for (term, &scale) in terms.filter(|(_, scale)| **scale > 0.0) {
                let shares = &term.hazards[last][skipped..];
                if term.earned.iter().any(|&amount| amount != 0.0) {
                    let mass: f64 =
                        leaving.iter().zip(shares).map(|(mass, share)| mass * share).sum();
                    add_scaled(sinks.earned, scale * mass, &term.earned);
                }
                let jumping = Row { outer, first, scale, masses: leaving, shares };
                mover.send(
                    jumping,
                    &term.spread,
                    &grid.shapes[term.target],
                    &mut jumped[term.target],
                );
            }
        }
    }
}

/// A row without the zeros at its ends, and how many there are at the start.
fn occupied(row: &mut [f64]) -> Option<(usize, &mut [f64])> {
    let first = row.iter().position(|&mass| mass != 0.0)?;
    let last = row.iter().rposition(|&mass| mass != 0.0)?;
    Some((first, &mut row[first..=last]))
}

/// The probabilities `scale * masses[i] * shares[i]`, from the point `first` on in the row `outer`.
struct Row<'a> {
    outer: &'a [usize],
    first: usize,
    scale: f64,
    masses: &'a [f64],
    shares: &'a [f64],
}

/// Multiplies one row of probabilities by a Kronecker product.
#[derive(Default)]
struct Mover {
    product: Vec<f64>,
    moved: Vec<f64>,
    /// The rows that it goes to, and the share of each.
    rows: Vec<(usize, f64)>,
    fewer_axes: Vec<(usize, f64)>,
}

impl Mover {
    fn send(&mut self, row: Row, factors: &[Rc<Factor>], shape: &[usize], target: &mut [f64]) {
        let Mover { product, moved, rows, fewer_axes } = self;
        rows.clear();
        rows.push((0, row.scale));
        for ((factor, &source), len) in factors.iter().zip(row.outer).zip(shape) {
            std::mem::swap(rows, fewer_axes);
            rows.clear();
            factor.row(source, |point, share| {
                rows.extend(
                    fewer_axes.iter().map(|&(at, scale)| (at * len + point, scale * share)),
                );
            });
        }
        let (factor, len) = (&factors[row.outer.len()], shape[row.outer.len()]);
        let mut apply = |scale: f64, target: &mut [f64]| {
            factor.apply(scale, row.first, (row.masses, row.shares), product, target);
        };
        if let [(at, scale)] = rows[..] {
            return apply(scale, &mut target[at * len..][..len]);
        }
        moved.clear();
        moved.resize(len, 0.0);
        apply(1.0, moved);
        for &(at, scale) in rows.iter() {
            add_scaled(&mut target[at * len..], scale, moved);
        }
    }
}
