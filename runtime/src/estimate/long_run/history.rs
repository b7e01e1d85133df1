//! Batch means: the sums of every slice of every long run. A batch is several slices.
//!
//! A run has at most [`MOST_SLICES`]; when it has, neighbours are joined and later slices are twice
//! as long. Sketches are too large to keep by slice, so they are kept by epoch: the slices from one
//! power of two to the next. A warm-up is therefore always a power of two.

use std::ops::Range;

use crate::estimate::critical;
use crate::estimate::estimator::{Average, Pattern, ROUNDING};
use crate::estimate::standard_error::BATCHES;
use crate::interface::sample::Sketch;

/// Enough to find a warm-up to within a few percent of the run, and few enough to test after every
/// round.
pub const MOST_SLICES: usize = 64;

pub struct History {
    pub records: Vec<Record>,
    pub slices: usize,
    observables: usize,
}

#[derive(Clone, Default)]
pub struct Record {
    /// By observable, then by slice.
    sums: Vec<f64>,
    epochs: Vec<Vec<Sketch>>,
    /// The events after which the run died. Its whole record is then that of its last marking.
    pub death: Option<u64>,
}

impl Record {
    pub fn series(&self, observable: usize, slices: Range<usize>) -> &[f64] {
        &self.sums[observable * MOST_SLICES..][slices]
    }

    pub fn sum(&self, observable: usize, slices: Range<usize>) -> f64 {
        self.series(observable, slices).iter().sum()
    }

    fn sketch(&self, sketch: usize, warm: usize) -> Option<Sketch> {
        let first = if self.death.is_some() { self.epochs.len() - 1 } else { epoch_of(warm) };
        let mut kept = self.epochs.iter().skip(first).map(|epoch| &epoch[sketch]);
        let mut all = kept.next()?.clone();
        kept.for_each(|later| all.absorb(later, 1.0));
        Some(all)
    }
}

fn epoch_of(slice: usize) -> usize {
    (usize::BITS - slice.leading_zeros()) as usize
}

impl History {
    pub fn new(runs: usize, observables: usize) -> History {
        let record = Record { sums: vec![0.0; observables * MOST_SLICES], ..Record::default() };
        History { records: vec![record; runs], slices: 0, observables }
    }

    /// Gives a run its next slices, all of one epoch; `sums` is by slice, then by observable.
    pub fn extend(&mut self, run: usize, sums: &[f64], sketches: Vec<Sketch>, death: Option<u64>) {
        let record = &mut self.records[run];
        for (observable, series) in record.sums.chunks_mut(MOST_SLICES).enumerate() {
            let new = sums.iter().skip(observable).step_by(self.observables);
            match death {
                Some(_) => series.fill(sums[sums.len() - self.observables + observable]),
                None => {
                    series[self.slices..].iter_mut().zip(new).for_each(|(own, new)| *own = *new)
                }
            }
        }
        record.death = death;
        if death.is_some() {
            record.epochs.clear();
        }
        match record.epochs.get_mut(epoch_of(self.slices)) {
            Some(epoch) => {
                epoch.iter_mut().zip(&sketches).for_each(|(own, new)| own.absorb(new, 1.0))
            }
            None => record.epochs.push(sketches),
        }
    }

    pub fn join_neighbours(&mut self) {
        for record in self.records.iter_mut().filter(|record| record.death.is_none()) {
            for series in record.sums.chunks_mut(MOST_SLICES) {
                (0..MOST_SLICES / 2).for_each(|i| series[i] = series[2 * i] + series[2 * i + 1]);
            }
            let second = record.epochs.remove(1);
            record.epochs[0].iter_mut().zip(&second).for_each(|(own, new)| own.absorb(new, 1.0));
        }
        self.slices /= 2;
    }

    /// The mean of `observable` for each unit of `divisor`, after `warm` slices. Runs that are
    /// `apart` count equally; otherwise their sums are pooled, which has less bias.
    pub fn average(&self, observable: usize, divisor: usize, warm: usize, apart: bool) -> Average {
        let kept = warm..self.slices;
        let runs = self.records.len() as f64;
        let totals = |record: &Record| {
            (record.sum(observable, kept.clone()), record.sum(divisor, kept.clone()))
        };
        let totals: Vec<(f64, f64)> = self.records.iter().map(totals).collect();
        let pool: f64 = totals.iter().map(|total| total.1).sum();
        let value = match apart {
            true => totals.iter().map(|(sum, length)| sum / length).sum::<f64>() / runs,
            false => totals.iter().map(|total| total.0).sum::<f64>() / pool,
        };
        if kept.len() < BATCHES {
            return Average { value, ..Average::empty() };
        }
        let edge = |batch: usize| warm + batch * kept.len() / BATCHES;
        let mut deviations = Vec::new();
        for (record, &(sum, length)) in self.records.iter().zip(&totals) {
            deviations.extend((0..BATCHES).map(|batch| {
                let slices = edge(batch)..edge(batch + 1);
                let (part, part_length) =
                    (record.sum(observable, slices.clone()), record.sum(divisor, slices));
                let own = sum / length;
                match apart {
                    true => {
                        ((part - own * part_length) / length + (own - value) / BATCHES as f64)
                            / runs
                    }
                    false => (part - value * part_length) / pool,
                }
            }));
        }
        let is_constant = deviations.iter().map(|e| e.abs()).sum::<f64>() <= ROUNDING * value.abs();
        Average {
            value,
            deviations,
            pattern: if is_constant { Pattern::Constant } else { Pattern::Varied },
            trials: if apart { runs } else { runs * kept.len() as f64 },
            ..Average::empty()
        }
    }

    /// Each run's sketch after `warm` slices.
    pub fn sketches(&self, sketch: usize, warm: usize) -> Vec<Sketch> {
        self.records.iter().filter_map(|record| record.sketch(sketch, warm)).collect()
    }
}

/// The runs' sketches as one, and how far off its probabilities may be near `level`.
pub fn distribution(
    blank: &Sketch,
    parts: &[Sketch],
    apart: bool,
    level: f64,
    alpha: f64,
) -> (Sketch, f64) {
    let factor = |part: &Sketch| if apart { 1.0 / part.weight() } else { 1.0 };
    let mut all = blank.clone();
    parts.iter().for_each(|part| all.absorb(part, factor(part)));
    all.compact();
    let Some((bucket, _)) = all.quantile(level) else { return (all, 1.0) };
    // Both sides of the quantile are looked at, for it may be an atom.
    let (runs, weight) = (parts.len() as f64, all.weight());
    let variance = |value: f64| {
        let share = all.weight_up_to(value) / weight;
        let deviations =
            parts.iter().map(|p| (p.weight_up_to(value) - share * p.weight()) * factor(p) / weight);
        deviations.map(|e| e * e).sum::<f64>() * runs / (runs - 1.0)
    };
    let error = libm::sqrt(variance(bucket.least.next_down()).max(variance(bucket.greatest)));
    (all, critical::student(runs - 1.0, alpha) * error)
}
