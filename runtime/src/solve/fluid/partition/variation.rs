//! Rates that vary with a level between thresholds, and the test that they are separable.

use std::rc::Rc;

use super::Partitioner;
use crate::solve::failure::Failure;
use crate::solve::fluid::probe;
use crate::solve::fluid::zones::Variation;
use crate::solve::space::Offer;

/// The points of a node at which a varying rate is tested.
const SAMPLES: usize = 512;

impl Partitioner<'_> {
    /// The greatest rate of an offer in a node, and how it varies there.
    pub(super) fn rate(
        &self,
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
        let greatest = samples.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let (pivot, greatest) = greatest.cloned().filter(|best| best.1 > 0.0).unwrap_or_default();
        for (sample, rate) in samples.iter().filter(|_| axes.len() > 1 && greatest > 0.0) {
            let mut product = greatest;
            for &axis in &axes {
                let (mut moved, cell) = (pivot.clone(), self.partition.axes[axis].cell);
                moved[cell] = sample[cell];
                product *= self.stepper.rate(offer, &moved)? / greatest;
            }
            if (product - rate).abs() > 1e-9 * greatest {
                let problem = "the rate is not a product of functions of one level each, as the \
                               fluid solver assumes";
                return Err(self.refusal(problem, Some(offer.rule)));
            }
        }
        probe::take_reads();
        let binding = self.stepper.search.binding(offer).to_vec();
        let at_pivot = greatest / offer.servers as f64;
        Ok((
            greatest,
            Some(Rc::new(Variation { rule: offer.rule, binding, axes, pivot, at_pivot })),
        ))
    }
}
