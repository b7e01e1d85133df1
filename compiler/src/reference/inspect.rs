//! Tells the accumulator's recorder which steps could happen next, and how likely each is.

use modelc_runtime::interface::accumulator::{Accumulator, Inspection};
use modelc_runtime::interface::fault::{Fault, Quantity};

use super::net::InstanceId;
use super::state::Run;
use crate::model::Timing;

impl Run<'_> {
    /// Skips a marking that lasts no time, since nothing that it enables can complete.
    pub fn inspect(&mut self, until: f64, accumulator: &mut Accumulator) -> Result<(), Fault> {
        let (now, events) = (self.state.now, self.state.effort.events);
        let is_due = events >= accumulator.recorder.next_call()
            && until > now.rounded()
            && self.next_instant(now.rounded()).is_none()
            && accumulator.recorder.is_due(events);
        if !is_due {
            return Ok(());
        }
        let mut list = Inspection::default();
        for &id in &self.net.timed {
            let (number, busy) = (self.activity_number(id), self.state.clocks[id].running.len());
            self.within(id, |run, activity| {
                match &activity.timing {
                    Timing::Exponential(rate) if busy > 0 => list.add(
                        number,
                        run.pace(rate, Quantity::Rate)?.0 * busy as f64,
                        busy as f64,
                    ),
                    Timing::General(..) => (run.state.clocks[id].ages(now))
                        .for_each(|(delay, age)| list.add_clock(number, delay, age)),
                    Timing::Exponential(_) | Timing::Instant | Timing::Never => {}
                }
                Ok(())
            })?;
        }
        accumulator.recorder.inspect(list, events);
        Ok(())
    }

    /// Keeps the conflict set of a step, for the recorder to ask for when the step is made.
    pub fn note_rivals(&mut self, rivals: impl Iterator<Item = InstanceId>, weights: &[f64]) {
        self.state.rivals = Inspection::default();
        for (id, &weight) in rivals.zip(weights) {
            let activity = self.activity_number(id);
            self.state.rivals.add(activity, weight, 1.0);
        }
    }

    fn activity_number(&self, id: InstanceId) -> i64 {
        self.net.instances[id].activity.raw().into()
    }
}
