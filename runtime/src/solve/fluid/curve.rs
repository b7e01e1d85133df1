//! Rates and rewards that vary with the levels, and bounds on what they do between the points at
//! which they are evaluated.

use super::probe;
use super::zones::{Axis, Span};
use crate::engine::{Outcome, Taylor};
use crate::interface::spec::RewardIndex;
use crate::solve::net::NextStateGenerator;

/// The most boxes that a search splits.
const MOST_SPLITS: usize = 256;
/// A search leaves a box that can hide no more than this share of the greatest value.
const SLIGHT: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Formula<'a> {
    /// Of one server, by its rule and binding.
    Rate(usize, &'a [i64]),
    Reward(RewardIndex),
}

/// A formula as a function of the levels, in one discrete marking.
pub struct Curve<'a> {
    pub net: &'a dyn NextStateGenerator,
    pub formula: Formula<'a>,
    pub axes: &'a [Axis],
    pub marking: &'a [i64],
}

impl Curve<'_> {
    fn at(&self, marking: &[i64]) -> Outcome<f64> {
        match self.formula {
            Formula::Rate(rule, binding) => self.net.intensity(rule, binding, marking),
            Formula::Reward(reward) => self.net.reward(reward, marking),
        }
    }

    /// Its Taylor model over a box: a polynomial in the level `along`, or else a plain interval.
    pub fn over(&self, spans: &[Span], along: Option<usize>) -> Taylor {
        let levels = self.axes.iter().zip(spans).enumerate().map(|(at, (axis, &(low, high)))| {
            let range = if along == Some(at) { Taylor::line } else { Taylor::between };
            (axis.cell, range(low, high))
        });
        probe::enclose(levels, || match self.formula {
            Formula::Rate(rule, binding) => self.net.rate_over(rule, binding, self.marking),
            Formula::Reward(reward) => self.net.reward_over(reward, self.marking),
        })
    }

    /// What it may do in a box around the marking that a smooth curve through the samples does not
    /// show. It varies with the levels `read`.
    pub fn hidden(&self, spans: &[Span], read: &[usize]) -> f64 {
        let along = |&axis: &usize| {
            let mut line = spans.to_vec();
            for &other in read.iter().filter(|&&other| other != axis) {
                line[other] = [self.axes[other].level_in(self.marking); 2].into();
            }
            2.0 * self.over(&line, Some(axis)).remainder()
        };
        let off_the_lines = if read.len() > 1 { self.excess(spans, read, |_, _| ()) } else { 0.0 };
        read.iter().map(along).fold(off_the_lines, f64::max)
    }

    /// How far it may go in a box beyond its values at the corners, each of which it tells `visit`.
    fn excess(&self, spans: &[Span], read: &[usize], mut visit: impl FnMut(&[i64], f64)) -> f64 {
        let (mut corner, mut least, mut most) = (self.marking.to_vec(), f64::MAX, f64::MIN);
        for number in 0..1_usize << read.len() {
            for (bit, &axis) in read.iter().enumerate() {
                let level = if number >> bit & 1 == 0 { spans[axis].0 } else { spans[axis].1 };
                corner[self.axes[axis].cell] = level.to_bits() as i64;
            }
            if let Ok(value) = self.at(&corner) {
                (least, most) = (least.min(value), most.max(value));
                visit(&corner, value);
            }
        }
        let Taylor { low, high, .. } = self.over(spans, read.first().copied());
        (high - most).max(least - low).max(0.0)
    }

    /// Looks for its peaks and dips in a box, by halving the part that may hide the most. It tells
    /// `visit` each value on the way, and returns whether nothing is left to find.
    pub fn search(
        &self,
        whole: &[Span],
        read: &[usize],
        mut visit: impl FnMut(&[i64], f64),
    ) -> bool {
        let (mut greatest, mut open, mut halves) = (0.0_f64, Vec::new(), vec![whole.to_vec()]);
        for _ in 0..MOST_SPLITS {
            for half in halves.drain(..) {
                let excess = self.excess(&half, read, |marking, value| {
                    greatest = greatest.max(value.abs());
                    visit(marking, value);
                });
                open.push((excess, half));
            }
            open.retain(|part| part.0 > SLIGHT * greatest);
            // Of equals this takes the last, and so goes deep.
            let worst = (0..open.len()).max_by(|&a, &b| open[a].0.total_cmp(&open[b].0));
            let Some((_, part)) = worst.map(|at| open.remove(at)) else { return true };
            let width = |spans: &[Span], axis: usize| spans[axis].1 - spans[axis].0;
            let share = |axis: usize| width(&part, axis) / width(whole, axis);
            let axes = read.iter().filter(|&&axis| part[axis].0.next_up() < part[axis].1);
            if let Some(&axis) = axes.max_by(|&&a, &&b| share(a).total_cmp(&share(b))) {
                let middle = part[axis].0.midpoint(part[axis].1);
                halves = vec![part.clone(), part];
                (halves[0][axis].1, halves[1][axis].0) = (middle, middle);
            }
        }
        false
    }
}
