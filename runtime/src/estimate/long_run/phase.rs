//! The sequential procedure for long-run values, as a state machine. Each round does the work of one
//! phase, and the transitions depend on the results alone:
//!
//! ```text
//! WarmingUp ─ all past `--warmup` ─> Lengthening <─ done ─> Piloting
//!                                     │      ^
//!              settled, but apart, or │      │ the replications drift, or another
//!             more runs are asked for v      │ measure needs longer runs
//!                                    Replicating
//! ```
//!
//! No phase is final. The stopping rule ends the work once the sample size allows it, no
//! caveat objects, and the precision is met.

use super::LongRun;
use super::settling::Settling;
use crate::estimate::estimator::{Budget, Estimator, SampleSize, THOROUGH_EVENTS};
use crate::estimate::replications::Replications;

/// The slices that each run has before anything is stopped on. With half of them discarded, each of
/// its 8 batches still has two.
const LEAST_SLICES: usize = 32;

/// With a fixed number of runs there is no precision to set their length. They make at least as many
/// events as a small model needs for 1%, and give up settling after some seconds' worth.
const AMPLE_EVENTS: u64 = 1 << 19;
const MOST_EVENTS: u64 = 1 << 27;

/// Pilot runs go out again when the runs have grown by this factor, which keeps them to a small
/// share of the work.
const PILOT_INTERVAL: u64 = 64;

/// Pilot runs may take one part in this many of a fixed number of events.
const PILOT_SHARE: u64 = 40;

/// Replications give way to longer runs once they have made this many times the events of those, so
/// that a measure which has not settled costs the others little.
const REPLICATION_SHARE: u64 = 16;

/// A run that died within the last three quarters shows that others may be about to.
const LATE_DEATH: u64 = 4;

pub enum Phase {
    /// The runs go to the time that `--warmup` gives, and measure nothing.
    WarmingUp { until: f64 },
    /// The runs grow together, for the method of batch means.
    Lengthening,
    /// Many short runs look for an outcome that none of the long ones has met.
    Piloting,
    /// Many runs of the length that was found give one value each: the method of replication and
    /// deletion.
    Replicating(Box<Replications>),
}

impl Phase {
    pub fn first(warmup: Option<f64>) -> Phase {
        warmup.map_or(Phase::Lengthening, |until| Phase::WarmingUp { until })
    }
}

impl LongRun {
    /// The phase of the next round, after a round that ended in `last`.
    pub(super) fn transition(&self, last: Phase) -> Phase {
        match last {
            Phase::WarmingUp { .. } | Phase::Replicating(_) => last,
            Phase::Lengthening | Phase::Piloting => match () {
                () if !self.has_found_length() => Phase::Lengthening,
                () if self.needs_replications() => {
                    Phase::Replicating(Box::new(self.replications()))
                }
                () if self.needs_pilots() => Phase::Piloting,
                () => Phase::Lengthening,
            },
        }
    }

    /// Whether replications that have made so many events must give way to longer runs.
    pub(super) fn needs_longer_runs(&self, events: u64) -> bool {
        events / REPLICATION_SHARE > self.parallel.length * self.parallel.runs() as u64
            && self.budget.runs.is_none()
            && (self.measured().any(|observable| self.settling(observable) < Settling::Likely)
                || self.causes.open_doubts().next().is_some())
    }

    /// The state of an observable, with what is known of the runs as a whole.
    pub(super) fn settling(&self, observable: usize) -> Settling {
        let (own, length) = (self.diagnosis.settling[observable], self.parallel.length);
        let is_short =
            length < self.retry_at || self.warmup.is_none() && length < self.sizes.least_length;
        match () {
            () if self.is_extinct() => own.max(Settling::Likely),
            () if self.deaths().any(|death| death > length / LATE_DEATH) => Settling::Drifting,
            () if is_short => own.min(Settling::Short),
            () if self.parallel.history.slices < LEAST_SLICES => own.min(Settling::Likely),
            () => own,
        }
    }

    /// Whether the runs have shown how long a run must be. An observable that will not settle must
    /// not hold up the others for ever.
    fn has_found_length(&self) -> bool {
        let mut settled = self.measured().map(|it| self.settling(it) == Settling::Settled);
        let is_late = self.work().cost() >= THOROUGH_EVENTS;
        !self.is_draining
            && self.parallel.length >= self.retry_at
            && if is_late { settled.any(|is| is) } else { settled.all(|is| is) }
    }

    fn needs_replications(&self) -> bool {
        match self.budget {
            Budget { runs: Some(runs), events } => {
                events.is_none() && runs > self.parallel.runs() as u64
            }
            Budget { runs: None, .. } => self.is_apart(),
        }
    }

    fn needs_pilots(&self) -> bool {
        let (count, half) = self.sizes.pilots(self.parallel.length);
        let is_due = match self.budget {
            Budget { runs: Some(_), .. } => false,
            Budget { events: Some(events), .. } => {
                self.piloted_at.is_none() && events / PILOT_SHARE >= count * half
            }
            _ => {
                self.piloted_at.is_none_or(|length| self.parallel.length / PILOT_INTERVAL >= length)
            }
        };
        is_due && count > 0 && !self.is_apart() && self.parallel.runs() == self.sizes.runs
    }

    /// Whether a fixed amount of work is done.
    pub(super) fn has_spent_budget(&self) -> bool {
        let events = self.work().events;
        match (&self.phase, self.budget) {
            (Phase::Replicating(many), _) => many.is_spent(),
            // The next round adds an eighth, and would overshoot by more than is missing now.
            (_, Budget { events: Some(most), .. }) => events >= most - most / 16,
            (_, Budget { runs: Some(_), .. }) => {
                let is_long = events >= AMPLE_EVENTS || self.is_extinct();
                is_long && self.has_found_length() && !self.needs_replications()
                    || events >= MOST_EVENTS && self.parallel.length / 4 >= self.sizes.least_length
            }
            (_, Budget { runs: None, events: None }) => false,
        }
    }

    /// Nothing is stopped on while a phase is still to come.
    pub(super) fn progress(&self) -> SampleSize {
        match self.successor() {
            Some(many) if many.tally.runs() >= self.stray_among => many.sample_size(),
            _ if self.is_apart() || self.needs_pilots() => SampleSize::TooSmall,
            _ if self.work().cost() >= THOROUGH_EVENTS => SampleSize::Thorough,
            _ => SampleSize::Minimum,
        }
    }
}
