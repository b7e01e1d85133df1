//! What a program, or a SIMD batch, does to a run from outside the event loop.

use super::{Pending, Phase, Reach, Simulation};
use crate::engine::{Net, Outcome};
use crate::interface::accumulator::Accumulator;
use crate::interface::program::Trajectory;
use crate::interface::time::Time;

impl<N: Net> Simulation<N> {
    pub fn net(&self) -> &N {
        &self.net
    }

    /// Nothing has been drawn for the next event yet.
    pub(in crate::engine) fn is_between_events(&self) -> bool {
        self.pending.rate.is_nan()
    }

    /// The zero-time steps that have been made at this instant.
    pub(in crate::engine) fn steps_now(&self) -> u64 {
        self.steps_now
    }

    /// For events that were made elsewhere. The caller puts their outcome into the net.
    pub(in crate::engine) fn skip(&mut self, events: u64, steps_now: u64) -> &mut N {
        self.net.core_mut().events += events;
        self.steps_now = steps_now;
        self.disturb()
    }

    pub(in crate::engine) fn reseed(&mut self, seed: u64) {
        self.net.core_mut().seed(seed);
        self.pending = Pending::NONE;
        self.motion.iter_mut().for_each(|motion| motion.hazard = None);
    }

    /// Makes every step up to and at `until`, and gives the time of the last, if there is one.
    pub(in crate::engine) fn run_through(
        &mut self,
        until: f64,
        accumulator: &mut Accumulator,
    ) -> Outcome<Option<Time>> {
        self.with_accumulator(accumulator, |this| {
            let mut last = None;
            while this.run(until, u64::MAX, Reach::OneStep)?.is_none() {
                last = Some(this.now());
            }
            Ok(last)
        })
    }

    /// For a change from outside, which makes a new marking.
    pub(in crate::engine) fn disturb(&mut self) -> &mut N {
        if self.phase == Phase::Stable {
            (self.phase, self.pending) = (Phase::Vanishing, Pending::NONE);
        }
        &mut self.net
    }

    /// When the next step comes, without making it.
    pub(in crate::engine) fn next_time(&mut self, accumulator: &mut Accumulator) -> Outcome<Time> {
        self.with_accumulator(accumulator, |this| {
            if this.phase != Phase::Stable {
                this.catch_up()?;
                if this.firing_ends_now() || this.net.has_zero_time_step()? {
                    return Ok(this.now());
                }
                this.stabilise()?;
            }
            if this.net.core().clocks.has_ties() {
                return Ok(this.now());
            }
            if N::FLUID.is_some() {
                // Only moving the levels shows which threshold comes first, so a copy goes ahead.
                let mut scout = this.clone();
                let halt = scout.run(f64::INFINITY, u64::MAX, Reach::OneStep);
                return Ok(if matches!(halt, Ok(Some(_))) { Time::NEVER } else { scout.now() });
            }
            this.pending = this.next_exponential()?;
            let (exponential, clock) = (this.pending.due, this.net.core().clocks.next_due());
            Ok(if exponential < clock { exponential } else { clock })
        })
    }

    /// Lets time pass in a stable marking, up to an instant that no event comes before.
    pub(in crate::engine) fn idle_until(
        &mut self,
        instant: Time,
        accumulator: &mut Accumulator,
    ) -> Outcome {
        if N::FLUID.is_some() {
            // Stopping just short leaves what is due at the instant for later.
            let now = self.now();
            let short = now.after(instant.since(now) * (1.0 - 1e-8)).rounded() * (1.0 - 1e-15);
            if short > now.rounded() {
                self.run_through(short, accumulator)?;
            }
        }
        self.net.core_mut().now = instant;
        Ok(())
    }
}
