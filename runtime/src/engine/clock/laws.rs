//! The laws that the clocks were drawn from. Only a run that may be split keeps them.

use super::{ClockId, Clocks, State};
use crate::engine::ClockedRule;
use crate::engine::random::Stream;
use crate::interface::distribution::Distribution;
use crate::interface::law::Law;
use crate::interface::time::Time;
use crate::interface::trial::Age;

impl Clocks {
    pub(in crate::engine) fn keep_laws(&mut self) {
        self.keeps_laws = true;
    }

    /// Follows the start of each clock whose delay is not exponential.
    #[inline(always)]
    pub fn describe(&mut self, clock: ClockId, distribution: Distribution, arguments: [f64; 3]) {
        if self.keeps_laws {
            self.set_law(clock, Law { distribution, arguments });
        }
    }

    #[cold]
    #[inline(never)]
    fn set_law(&mut self, ClockId(id): ClockId, law: Law) {
        self.laws.resize(self.clocks.len(), Law::UNKNOWN);
        self.laws[id as usize] = law;
    }

    /// Valid until the next clock starts, and unless the clock was exponential.
    pub(in crate::engine) fn last_ended(&self) -> Law {
        self.laws.get(self.free as usize).copied().unwrap_or(Law::UNKNOWN)
    }

    /// Every clock that will run out if it goes on, with its number.
    pub(in crate::engine) fn ages(
        &self,
        rules: &[ClockedRule],
        now: Time,
    ) -> impl Iterator<Item = (u32, Age)> {
        self.readings(now).filter(|reading| reading.remaining.is_finite()).map(|reading| {
            let ClockId(id) = reading.clock;
            let clock = &self.clocks[id as usize];
            let law = match rules[clock.rule as usize].is_exponential {
                true => Law::exponential(f64::from_bits(self.memo(reading.clock, 0) as u64)),
                false => self.laws[id as usize],
            };
            // Late in a run, the times themselves are too coarse to give a short age.
            let elapsed = (clock.delay - reading.remaining).max(0.0);
            (id, Age { elapsed, delay: clock.delay, law, is_running: reading.is_running })
        })
    }

    pub(in crate::engine) fn owner_of(&self, id: u32) -> (u32, i64) {
        self.owner(ClockId(id))
    }

    pub(in crate::engine) fn redraw(
        &mut self,
        rules: &[ClockedRule],
        now: Time,
        stream: &mut Stream,
    ) {
        let ages: Vec<_> = self.ages(rules, now).filter(|(_, age)| age.law.has_hazard()).collect();
        for (id, Age { elapsed, law, is_running, .. }) in ages {
            let spent = law.cumulative_hazard(elapsed);
            if !spent.is_finite() || matches!(self.clocks[id as usize].state, State::Tied(_)) {
                continue;
            }
            let delay = law.age_at(spent + stream.exponential()).max(elapsed);
            self.clocks[id as usize].delay = delay;
            if is_running {
                self.unschedule(id);
                self.schedule(id, now, delay - elapsed);
            } else {
                self.clocks[id as usize].due = Time::at(delay - elapsed);
            }
        }
    }

    /// Makes a running clock run out now.
    pub(in crate::engine) fn cut_short(&mut self, id: u32, now: Time) {
        self.unschedule(id);
        self.clocks[id as usize].delay = 0.0;
        self.schedule(id, now, 0.0);
    }
}
