//! Letting fluid levels move, up to the next thing that the event loop must attend to.

use super::{Phase, Simulation};
use crate::engine::fluid::Segment;
use crate::engine::{Net, Outcome};
use crate::interface::spec::RewardIndex;
use crate::interface::time::Time;

/// The looks at a reward in each segment, when its distribution is wanted.
const LOOKS: u32 = 2;

pub(super) enum Drift {
    /// The levels are where the next timed step, or the end of the call, finds them.
    Arrived,
    /// A segment ended without a completion. It says whether the accumulator asks to stop.
    Paused(bool),
}

impl<N: Net> Simulation<N> {
    pub(super) fn drift(&mut self, until: f64) -> Outcome<Drift> {
        let total_rate = self.net.total_rate();
        let core = self.net.core_mut();
        let (start, motion) = (core.now, self.motion.as_mut().expect("the net has fluid"));
        let hazard =
            *motion.hazard.get_or_insert_with(|| core.delays.exponential().max(f64::MIN_POSITIVE));
        let limit = if until.is_infinite() || core.clocks.is_due_by(until) {
            core.clocks.next_due()
        } else {
            Time::at(until)
        };
        let span = if limit == Time::NEVER { f64::INFINITY } else { limit.since(start).max(0.0) };
        self.pending.due = Time::NEVER;
        // After one crossing at the limit, another may be tied with it.
        if span <= 0.0 && motion.since_event == 0.0 {
            return Ok(Drift::Arrived);
        }
        if !motion.begin(self.net.flowing(), total_rate)? {
            motion.since_event = 0.0;
            let wait = hazard / total_rate;
            motion.hazard = (wait > span).then_some(hazard - span * total_rate);
            if wait <= span && wait.is_finite() {
                self.pending.due = start.after(wait);
            } else if span.is_finite() {
                self.pass_time(limit);
            }
            return Ok(Drift::Arrived);
        }
        let (elapsed, segment) = motion.glide(self.net.flowing(), span, start.rounded())?;
        let end = if segment.reached_limit { limit } else { start.after(elapsed) };
        self.earn(start, end)?;
        self.pass_time(end);
        self.net.flowing().observe()?;
        self.net.core_mut().accumulator.resample(end);
        Ok(self.after(segment))
    }

    fn pass_time(&mut self, to: Time) {
        (self.net.core_mut().now, self.steps_now) = (to, 0);
    }

    fn after(&mut self, segment: Segment) -> Drift {
        let now = self.net.core().now;
        if segment.crossed_in_activity {
            self.phase = Phase::Vanishing;
        } else if segment.crossed_in_measure && self.net.core_mut().accumulator.stable(now) {
            return Drift::Paused(true);
        } else if segment.completes && self.net.total_rate() > 0.0 {
            self.pending.due = now;
            return Drift::Arrived;
        } else if segment.reached_limit && !segment.crossed_in_measure {
            return Drift::Arrived;
        }
        Drift::Paused(false)
    }

    /// The accumulator takes a rate for constant, so it is given the rest of each integral.
    fn earn(&mut self, start: Time, end: Time) -> Outcome {
        let rewards =
            N::FLUID.expect("the net has fluid").rewards.iter().map(|&index| RewardIndex(index));
        let motion = self.motion.as_mut().expect("the net has fluid");
        let accumulator = &self.net.core().accumulator;
        let before = &mut self.earned;
        before.clear();
        before.extend(rewards.clone().map(|reward| accumulator.earned(reward, start)));
        let looks = if accumulator.is_watching() && !before.is_empty() { LOOKS } else { 0 };
        for part in 0..looks {
            let rates = motion.look(self.net.flowing(), part, looks)?;
            let (accumulator, from) = (
                &mut self.net.core_mut().accumulator,
                start.after(end.since(start) * f64::from(part) / f64::from(looks)),
            );
            rewards
                .clone()
                .zip(rates)
                .for_each(|(reward, &rate)| accumulator.rate(reward, rate, from));
            accumulator.resample(from);
        }
        let (accumulator, (integrals, length)) =
            (&mut self.net.core_mut().accumulator, motion.earnings());
        // A crossing that counts as at the limit has taken the integrals a hair beyond it.
        let share = if length > 0.0 { (end.since(start) / length).clamp(0.0, 1.0) } else { 0.0 };
        for ((reward, &before), integral) in rewards.zip(&*before).zip(integrals) {
            accumulator
                .correct(reward, share * integral - (accumulator.earned(reward, end) - before));
        }
        Ok(())
    }
}
