//! Rates and rewards that vary with a level between thresholds, and the test that a rate is
//! separable.

use std::rc::Rc;

use super::{Partition, Partitioner};
use crate::interface::spec::RewardIndex;
use crate::solve::failure::Failure;
use crate::solve::fluid::curve::{Curve, Formula};
use crate::solve::fluid::grid::Raised;
use crate::solve::fluid::probe;
use crate::solve::fluid::zones::{Axis, Span, Variation};
use crate::solve::space::Offer;

/// The evenly spread points of a node at which a varying rate is tested.
const SAMPLES: usize = 512;
/// A smaller rate may have lost its digits.
const UNDERFLOW: f64 = 1e-250;

impl Partition {
    /// The box of the node that a marking represents.
    fn spans(&self, zones: &[usize], marking: &[i64]) -> Vec<Span> {
        let span = |(axis, &zone): (&Axis, _)| axis.around(zone, axis.level_in(marking), f64::MAX);
        self.axes.iter().zip(zones).map(span).collect()
    }

    /// Whether a curve may be more than a plain polynomial of one level in a node. This follows all
    /// its branches, and so records each of its thresholds and adds each level that it reads.
    fn is_curved(&self, curve: &Curve, spans: &[Span], read: &mut Vec<usize>) -> bool {
        let remainder = curve.over(spans, read.first().copied()).remainder();
        self.collect_reads(read);
        read.len() > 1 || remainder > 0.0
    }
}

impl Partitioner<'_> {
    /// Notes where the rewards change in a node, and whether any is curved. A fault can wait.
    pub(super) fn rewards(&mut self, zones: &[usize], marking: &[i64]) {
        let (net, partition, mut is_curved) = (self.job.net, &self.partition, false);
        let thresholds = probe::thresholds_of(|| {
            for reward in (0..self.job.spec.rewards.len() as u32).map(RewardIndex) {
                let (_, mut read) = (net.reward(reward, marking), Vec::new());
                if partition.collect_reads(&mut read) {
                    let (formula, axes) = (Formula::Reward(reward), &partition.axes);
                    let curve = Curve { net, formula, axes, marking };
                    is_curved |=
                        partition.is_curved(&curve, &partition.spans(zones, marking), &mut read);
                }
            }
        });
        self.partition.curves.extend(is_curved.then_some(Raised::Rewards));
        for (cell, threshold) in thresholds {
            let at = self.partition.axes.partition_point(|axis| axis.cell < cell);
            let edges = &mut self.partition.axes[at].edges;
            if threshold > 0.0 && !edges.contains(&threshold) {
                edges.push(threshold);
            }
        }
    }

    /// The greatest rate of an offer in a node, and how it varies there.
    pub(super) fn rate(
        &mut self,
        offer: &Offer,
        zones: &[usize],
        marking: &[i64],
    ) -> Result<(f64, Option<Rc<Variation>>), Failure> {
        let (rate, mut axes) = (self.stepper.rate(offer, marking)?, Vec::new());
        if !self.partition.collect_reads(&mut axes) {
            return Ok((rate, None));
        }
        let mut samples = vec![(marking.to_vec(), rate)];
        for number in 0..SAMPLES {
            let mut sample = marking.to_vec();
            for (at, (axis, &zone)) in self.partition.axes.iter().zip(zones).enumerate() {
                // Each axis takes the same evenly spread shares, in an order of its own.
                let rank = number * (2 * at * at + 88 * at + 1) % SAMPLES;
                let level = axis.level(zone, (rank as f64 + 0.5) / SAMPLES as f64);
                sample[axis.cell] = level.to_bits() as i64;
            }
            let rate = self.stepper.rate(offer, &sample).map_err(|f| Failure::fault(f, &sample))?;
            samples.push((sample, rate));
        }
        self.partition.collect_reads(&mut axes);
        let usual = samples.iter().fold(0.0, |usual, sample| sample.1.max(usual));
        let binding = self.stepper.search.binding(offer).to_vec();
        let (net, formula) = (self.job.net, Formula::Rate(offer.rule, &binding));
        let curve = Curve { net, formula, axes: &self.partition.axes, marking };
        let spans = self.partition.spans(zones, marking);
        if self.partition.is_curved(&curve, &spans, &mut axes) {
            let is_complete = curve.search(&spans, &axes, |sample, rate| {
                samples.push((sample.to_vec(), rate * offer.servers as f64));
            });
            if !is_complete && samples.iter().all(|sample| sample.1 == 0.0) {
                let problem = "the rate is 0 wherever the fluid solver looked, but may have a peak \
                               in between";
                return Err(self.refusal(problem, Some(offer.rule)));
            }
            self.partition.collect_reads(&mut axes);
            self.partition.curves.insert(Raised::Rate(offer.rule));
        }
        let greatest = samples.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let (pivot, greatest) = greatest.cloned().filter(|best| best.1 > 0.0).unwrap_or_default();
        for (sample, rate) in samples.iter().filter(|_| axes.len() > 1 && greatest > 0.0) {
            let mut product = greatest;
            for &axis in &axes {
                let (mut moved, cell) = (pivot.clone(), self.partition.axes[axis].cell);
                moved[cell] = sample[cell];
                product *= self.stepper.rate(offer, &moved)? / greatest;
            }
            if (product - rate).abs() > 1e-9 * rate.max(usual) + UNDERFLOW {
                let problem = "the rate is not a product of functions of one level each, as the \
                               fluid solver assumes";
                return Err(self.refusal(problem, Some(offer.rule)));
            }
        }
        probe::take_reads();
        let (at_pivot, usual) = (greatest / offer.servers as f64, usual / greatest);
        let variation = Variation { rule: offer.rule, binding, axes, pivot, at_pivot, usual };
        Ok((greatest, Some(Rc::new(variation))))
    }
}
