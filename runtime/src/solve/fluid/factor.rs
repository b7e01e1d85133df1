//! The factors of the Kronecker products: stochastic matrices over the points of one level.

use std::ops::Range;

use super::mesh::{Mesh, Velocity};
use crate::solve::chain::add_scaled;

#[derive(Debug)]
pub enum Factor {
    /// In the order of their rows, which they cover.
    Banded(Vec<Band>),
    /// Its rows are all this one.
    Reset(Vec<(usize, f64)>),
}

/// Rows of which each is the one before, moved on by a column.
#[derive(Debug)]
pub struct Band {
    sources: Range<usize>,
    /// The first column of the first row.
    first_target: usize,
    shares: Vec<f64>,
}

impl Factor {
    /// The matrix J of a step with one jump in it at a uniform time: the level follows `before`,
    /// takes the position `reset` if there is one, and follows `after`. With one velocity on both
    /// sides, it is the matrix G of a step without a jump.
    pub fn new(mesh: &Mesh, before: &Velocity, reset: Option<f64>, after: &Velocity) -> Factor {
        let samples = if reset.is_none() && before == after {
            1
        } else {
            let spread = (before.fastest() + after.fastest()).min(256.0).ceil() as usize;
            (4 * spread).next_power_of_two()
        };
        let row = |point: usize, row: &mut Vec<(usize, f64)>| {
            let start = mesh.position(point);
            let end =
                |velocity: &Velocity, from, time| velocity.travel(mesh, from, time, |_, _, _| ());
            let open = if reset.is_some() { 1.0 } else { end(before, start, 1.0).1 };
            for sample in 0..samples {
                let time = open * (sample as f64 + 0.5) / samples as f64;
                let jump = reset.unwrap_or_else(|| end(before, start, time).0);
                for (target, share) in mesh.landing(end(after, jump, 1.0 - time).0) {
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
        let mut bands: Vec<Band> = Vec::new();
        for point in 0..if before.0.len() > 1 { mesh.points() } else { 1 } {
            row(point, &mut entries);
            entries.sort_by_key(|entry| entry.0);
            let first_target = entries[0].0;
            let mut shares = vec![0.0; entries[entries.len() - 1].0 + 1 - first_target];
            entries.drain(..).for_each(|(target, share)| shares[target - first_target] = share);
            let goes_on = |band: &&mut Band| {
                band.first_target + band.sources.len() == first_target && band.shares == shares
            };
            match bands.last_mut().filter(goes_on) {
                Some(band) => band.sources.end += 1,
                None => bands.push(Band { sources: point..point + 1, first_target, shares }),
            }
        }
        Factor::Banded(bands)
    }

    /// Visits the entries of one row.
    pub fn row(&self, source: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Factor::Banded(bands) => {
                let band = &bands[bands.partition_point(|band| band.sources.end <= source)];
                let entries = (band.first_target + source - band.sources.start..).zip(&band.shares);
                entries.filter(|entry| *entry.1 > 0.0).for_each(|(at, &share)| visit(at, share));
            }
            Factor::Reset(row) => row.iter().for_each(|&(target, share)| visit(target, share)),
        }
    }

    /// Adds `scale` times the product of a vector and this matrix to `target`. The vector is
    /// `masses[i] * shares[i]` from the point `first` on, and 0 elsewhere.
    pub fn apply(
        &self,
        scale: f64,
        first: usize,
        (masses, shares): (&[f64], &[f64]),
        scratch: &mut Vec<f64>,
        target: &mut [f64],
    ) {
        let source = |part: Range<usize>| {
            masses[part.clone()]
                .iter()
                .zip(&shares[part])
                .map(move |(mass, share)| scale * mass * share)
        };
        let bands = match self {
            Factor::Banded(bands) => bands,
            Factor::Reset(row) => {
                let mass: f64 = source(0..masses.len()).sum();
                return row.iter().for_each(|&(point, share)| target[point] += mass * share);
            }
        };
        for band in bands {
            let (start, end) =
                (band.sources.start.max(first), band.sources.end.min(first + masses.len()));
            if start >= end {
                continue;
            }
            let source = source(start - first..end - first);
            let target = &mut target[band.first_target + start - band.sources.start..];
            if band.shares.len() == 1 {
                target.iter_mut().zip(source).for_each(|(target, mass)| *target += mass);
            } else if end - start == 1 {
                add_scaled(target, source.sum(), &band.shares);
            } else {
                scratch.clear();
                scratch.resize(TAPS - 1, 0.0);
                scratch.extend(source);
                scratch.resize(scratch.len() + TAPS - 1, 0.0);
                convolve(scratch, &band.shares, &mut target[..end - start + band.shares.len() - 1]);
            }
        }
    }
}

/// The diagonals that one pass over a row applies.
const TAPS: usize = 5;

/// `padded` has `TAPS - 1` zeros at each end.
fn convolve(padded: &[f64], shares: &[f64], target: &mut [f64]) {
    for (group, shares) in shares.chunks(TAPS).enumerate() {
        let taps: [f64; TAPS] = std::array::from_fn(|at| shares.get(at).copied().unwrap_or(0.0));
        for (target, window) in target[group * TAPS..].iter_mut().zip(padded.windows(TAPS)) {
            *target += (1..TAPS)
                .fold(taps[0] * window[TAPS - 1], |sum, at| sum + taps[at] * window[TAPS - 1 - at]);
        }
    }
}
