//! Sectioning: sums over replications, kept apart in sections so that any formula can get an
//! interval.

use crate::estimate::estimator::{Average, Pattern, ROUNDING};
use crate::estimate::observables::Source;
use crate::estimate::standard_error::Units;
use crate::interface::accumulator::Evidence;
use crate::interface::sample::Sketch;
use crate::interface::wire;

#[derive(Clone, Debug)]
pub struct Tally {
    /// By section, then by observable.
    sums: Vec<f64>,
    /// The runs in each section.
    counts: Vec<u64>,
    extents: Vec<Extent>,
    pub sketches: Vec<Sketch>,
    /// The most events that a run took to reach its end.
    pub longest: u64,
    pub evidence: Evidence,
    /// The section that takes the next run.
    section: usize,
}

/// The values of an observable that were not zero.
#[derive(Clone, Copy, Debug)]
struct Extent {
    count: u64,
    least: f64,
    greatest: f64,
}

wire!(Tally { sums, counts, extents, sketches, longest, evidence, section });
wire!(Extent { count, least, greatest });

const NO_EXTENT: Extent = Extent { count: 0, least: f64::INFINITY, greatest: f64::NEG_INFINITY };

impl Extent {
    #[inline]
    fn include(&mut self, other: Extent) {
        self.count += other.count;
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
    }
}

impl Tally {
    pub fn new(sections: usize, observables: usize, sketches: &[Sketch]) -> Tally {
        Tally {
            sums: vec![0.0; sections * observables],
            counts: vec![0; sections],
            extents: vec![NO_EXTENT; observables],
            sketches: sketches.to_vec(),
            longest: 0,
            evidence: Evidence::default(),
            section: 0,
        }
    }

    pub fn runs(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The runs whose value in `observable` was not zero.
    pub fn hits(&self, observable: usize) -> u64 {
        self.extents[observable].count
    }

    /// Gives a value of the present run. An observable that gets none counts 0.
    #[inline]
    pub fn add(&mut self, observable: usize, value: f64) {
        if value != 0.0 {
            self.sums[self.section * self.extents.len() + observable] += value;
            self.extents[observable].include(Extent { count: 1, least: value, greatest: value });
        }
    }

    /// Gives the present run's value of `source`, for all of its views.
    #[inline]
    pub fn record(&mut self, source: &Source, value: f64) {
        self.add(source.mean, value);
        if !source.views.is_empty() {
            let mut sketches = std::mem::take(&mut self.sketches);
            source.views.record(value, 1.0, &mut sketches, |observable, x| self.add(observable, x));
            self.sketches = sketches;
        }
    }

    #[inline]
    pub fn end_run(&mut self, events: u64) {
        self.counts[self.section] += 1;
        self.longest = self.longest.max(events);
        self.section = if self.section + 1 == self.counts.len() { 0 } else { self.section + 1 };
    }

    /// Adds each section of `part` that has runs to the next of these sections in turn.
    pub fn absorb(&mut self, part: &Tally) {
        let observables = self.extents.len();
        for (sums, &count) in part.sums.chunks(observables).zip(&part.counts).filter(|s| *s.1 > 0) {
            let own = &mut self.sums[self.section * observables..];
            own.iter_mut().zip(sums).for_each(|(own, sum)| *own += sum);
            self.counts[self.section] += count;
            self.section = (self.section + 1) % self.counts.len();
        }
        self.extents.iter_mut().zip(&part.extents).for_each(|(own, other)| own.include(*other));
        self.sketches
            .iter_mut()
            .zip(&part.sketches)
            .for_each(|(own, other)| own.absorb(other, 1.0));
        self.longest = self.longest.max(part.longest);
        self.evidence.absorb(&part.evidence);
    }

    pub fn units(&self) -> Units {
        let runs = self.runs() as f64;
        let squares: f64 = self.counts.iter().map(|&count| count as f64 * count as f64).sum();
        Units::Sections { effective: runs * runs / squares }
    }

    pub fn average(&self, observable: usize) -> Average {
        let (runs, extent) = (self.runs(), self.extents[observable]);
        let trials = runs as f64;
        let sums = || self.sums.iter().skip(observable).step_by(self.extents.len());
        let mut value = sums().sum::<f64>() / trials;
        let is_level = extent.greatest - extent.least <= ROUNDING * extent.least.abs();
        let pattern = match extent.count {
            _ if !value.is_finite() || !is_level => Pattern::Varied,
            0 => Pattern::Constant,
            count if count == runs => {
                value = value.clamp(extent.least, extent.greatest);
                Pattern::Constant
            }
            _ => Pattern::TwoValued(extent.least),
        };
        let sections = sums().zip(&self.counts).filter(|(_, count)| **count > 0 && runs > 1);
        let deviations = sections.map(|(sum, &count)| (sum - count as f64 * value) / trials);
        Average { value, deviations: deviations.collect(), pattern, trials, ..Average::empty() }
    }
}
