//! What the trials add up, and where they start and end.

use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::observed::{Earning, Span};
use crate::estimate::seeds::Dice;
use crate::interface::accumulator::Accumulator;
use crate::interface::program::{Halt, Prepared};
use crate::interface::spec::{Reward, Spec};
use crate::interface::trial::Trial;

#[derive(Clone, Copy)]
pub struct Quantity {
    pub earning: Earning,
    /// The usual rate, which is taken off. So an availability is estimated by what it lacks.
    pub baseline: f64,
}

impl Quantity {
    pub fn present_rate(self, trial: &dyn Trial) -> f64 {
        let Earning::Reward(reward) = self.earning else { return 0.0 };
        trial.accumulator().present_rate(reward)
    }
}

pub struct Goal {
    pub spec: &'static Spec,
    /// Splitting has one. The search for a second regime follows several at once.
    pub quantities: Vec<Quantity>,
    /// Absent in the long run, where a trial that hits a condition starts again.
    pub span: Option<Span>,
    /// A long run discards this time, and then so many events.
    pub warm_time: Option<f64>,
    pub warm_events: u64,
}

impl Goal {
    /// One that must be restarted. The engine must have trials.
    pub fn trial(&self, prepared: &dyn Prepared) -> Box<dyn Trial> {
        let mut accumulator = Accumulator::new(self.spec.rewards.len(), self.spec.conditions.len());
        for quantity in &self.quantities {
            match quantity.earning {
                Earning::Hit(condition) => accumulator.stop_at(condition),
                Earning::Reward(reward) => accumulator.follow(reward),
                Earning::Rate(_) => {}
            }
        }
        prepared.trial(&accumulator).expect("the engine can split")
    }

    /// The most that can be earned in a unit of time, by the model's structure.
    pub fn greatest_rate(&self) -> Option<f64> {
        let Quantity { earning: Earning::Reward(reward) | Earning::Rate(reward), baseline } =
            self.quantities[0]
        else {
            // A time has no bound, and a probability has.
            return self.span.is_none().then_some(f64::INFINITY);
        };
        let Reward { rate_bounds: (low, high), has_impulses, .. } =
            self.spec.rewards[reward.index()];
        Some(if has_impulses { f64::INFINITY } else { (high - baseline).max(baseline - low) })
    }

    pub fn seeks_condition(&self) -> bool {
        matches!(self.quantities[0].earning, Earning::Hit(_))
    }

    pub fn is_hit(&self, trial: &dyn Trial) -> bool {
        matches!(self.quantities[0].earning, Earning::Hit(it) if trial.accumulator().has_held(it))
    }

    /// After one event, what a quantity earned over the time before it, and in the event itself.
    pub fn earned(&self, quantity: Quantity, trial: &dyn Trial) -> (f64, f64) {
        match quantity.earning {
            Earning::Hit(_) => (0.0, f64::from(self.is_hit(trial))),
            Earning::Reward(reward) => {
                let (over_time, impulse) =
                    trial.accumulator().sojourn(reward, quantity.baseline, trial.now());
                let has_impulses = self.spec.rewards[reward.index()].has_impulses;
                (over_time, if has_impulses { impulse } else { 0.0 })
            }
            Earning::Rate(_) => (0.0, 0.0),
        }
    }

    /// An ordinary run past its warm-up, in a stable marking. One that dies is [`Stop::Long`].
    pub fn warmed(&self, dice: &mut Dice, meter: &mut WorkMeter) -> Result<Box<dyn Trial>, Stop> {
        let mut trial = self.trial(meter.workers.prepared);
        trial.restart(dice.seed()).map_err(Stop::Fault)?;
        if let Some(time) = self.warm_time {
            while meter.advance_trial(&mut *trial, time, meter.workers.stride)? == Halt::Events {}
        }
        self.go_on(&mut *trial, self.warm_events, dice, meter)?;
        Ok(trial)
    }

    /// Makes so many events of an ordinary long run, and ends in a stable marking without a hit.
    pub fn go_on(
        &self,
        trial: &mut dyn Trial,
        events: u64,
        dice: &mut Dice,
        meter: &mut WorkMeter,
    ) -> Result<(), Stop> {
        let first = meter.work.events;
        loop {
            let done = meter.work.events - first;
            let stride = events.saturating_sub(done).min(meter.workers.stride);
            match meter.advance_trial(trial, f64::INFINITY, stride)? {
                Halt::Asked if done < events + MOST_HITS => {
                    trial.restart(dice.seed()).map_err(Stop::Fault)?;
                }
                Halt::Asked | Halt::Dead => return Err(Stop::Long),
                Halt::Events | Halt::Time if done + stride >= events => return Ok(()),
                Halt::Events | Halt::Time => {}
            }
        }
    }
}

/// A condition that holds at so many starts in a row leaves no run to follow.
const MOST_HITS: u64 = 1000;
