//! Shows the accumulator's recorder what could happen next.

use super::{Phase, Simulation};
use crate::engine::Net;
use crate::interface::accumulator::Inspection;

impl<N: Net> Simulation<N> {
    /// What is enabled in a marking that lasts no time has no chance, so that one is passed over.
    #[cold]
    #[inline(never)]
    pub(super) fn inspect(&mut self, until: f64) {
        let core = self.net.core_mut();
        let (now, events) = (core.now, core.events);
        let lasts = self.phase == Phase::Stable
            && until > now.rounded()
            && !core.clocks.has_ties()
            && core.clocks.next_due() > now;
        if !(lasts && core.accumulator.recorder.is_due(events)) {
            return;
        }
        let mut list = Inspection::default();
        self.net.list_rates(&mut list);
        let clocks = &self.net.core().clocks;
        for reading in clocks.readings(now) {
            let (rule, activity_instance) = clocks.owner(reading.clock);
            let activity = self.net.activity_at(rule, activity_instance);
            if !N::CLOCKED[rule as usize].is_exponential {
                list.add_clock(activity, reading.elapsed + reading.remaining, reading.elapsed);
            } else if reading.is_running {
                list.add(activity, f64::from_bits(clocks.memo(reading.clock, 0) as u64), 1.0);
            }
        }
        self.net.core_mut().accumulator.recorder.inspect(list, events);
    }

    #[cold]
    pub(super) fn inspect_tie(&mut self) {
        let mut list = Inspection::default();
        for (rule, activity_instance, weight) in self.net.core().clocks.contenders(&self.rivals) {
            list.add(self.net.activity_at(rule, activity_instance), weight, 1.0);
        }
        self.net.core_mut().accumulator.recorder.rivals(list);
    }
}
