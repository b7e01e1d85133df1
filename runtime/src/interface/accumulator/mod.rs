//! The reward accumulator: what an engine tells the statistics while it runs.
//!
//! In each stable marking the engine reports the wanted rates and conditions that may have changed
//! (all of them in the first one after a restart), and then calls [`Accumulator::stable`].

mod evidence;
mod recorder;
mod watch;

#[cfg(feature = "peers")]
pub(crate) use evidence::Lowest;
pub(crate) use evidence::{Evidence, Sightings};
pub use recorder::{Inspection, Recorder, bit_of};
pub(crate) use recorder::{Watchlist, probabilities};
pub(crate) use watch::{Subject, Watch, Watcher};

use crate::interface::reuse::clone_in_place;
use crate::interface::spec::{ConditionIndex, RewardIndex};
use crate::interface::time::Time;

#[derive(Debug, Default)]
pub struct Accumulator {
    accounts: Vec<Account>,
    conditions: Vec<Watched>,
    means_only: bool,
    /// The next stable marking needs more than a glance.
    attentive: bool,
    watch: Option<Box<Watch>>,
    sojourn_start: Time,
    pub recorder: Recorder,
}

clone_in_place!(Accumulator: accounts, conditions, means_only, attentive, watch, sojourn_start, recorder);

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    wanted: bool,
    rate: f64,
    since: Time,
    earned: f64,
    /// The rate when the sojourn began, and what fluid motion has added to that since.
    first_rate: f64,
    excess: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Watched {
    wanted: bool,
    holds: bool,
    has_held: bool,
    stops: bool,
}

impl Accumulator {
    /// An accumulator that wants nothing yet.
    pub fn new(rewards: usize, conditions: usize) -> Accumulator {
        Accumulator {
            accounts: vec![Account::default(); rewards],
            conditions: vec![Watched::default(); conditions],
            ..Accumulator::default()
        }
    }

    pub fn follow(&mut self, reward: RewardIndex) {
        self.accounts[reward.index()].wanted = true;
    }

    pub fn follow_condition(&mut self, condition: ConditionIndex) {
        self.conditions[condition.index()].wanted = true;
    }

    /// Asks the engine to stop in the first stable marking where `condition` holds.
    pub fn stop_at(&mut self, condition: ConditionIndex) {
        self.follow_condition(condition);
        self.conditions[condition.index()].stops = true;
    }

    pub fn set_means_only(&mut self, means_only: bool) {
        self.means_only = means_only;
    }

    pub(crate) fn set_watch(&mut self, watch: Watch) {
        self.watch = Some(Box::new(watch));
        self.attentive = true;
    }

    /// Forgets the run, and keeps what is wanted.
    pub fn reset(&mut self) {
        for account in &mut self.accounts {
            *account = Account { wanted: account.wanted, ..Account::default() };
        }
        for condition in &mut self.conditions {
            (condition.holds, condition.has_held) = (false, false);
        }
        self.recorder.reset();
        self.attentive = self.watch.is_some();
        if let Some(watch) = &mut self.watch {
            watch.reset();
        }
    }

    /// The rate that was last reported.
    pub fn present_rate(&self, reward: RewardIndex) -> f64 {
        self.accounts[reward.index()].rate
    }

    pub fn holds(&self, condition: ConditionIndex) -> bool {
        self.conditions[condition.index()].holds
    }

    /// Whether `condition` has held in some stable marking of this run.
    pub fn has_held(&self, condition: ConditionIndex) -> bool {
        self.conditions[condition.index()].has_held
    }

    /// Takes out what was earned up to `now`, so that a long run's sum never swamps its terms.
    pub fn collect(&mut self, reward: RewardIndex, now: Time) -> f64 {
        let earned = self.earned(reward, now);
        let account = &mut self.accounts[reward.index()];
        (account.earned, account.since) = (0.0, now);
        earned
    }

    /// Forgets what was earned, so that [`Accumulator::sojourn`] tells of what comes next.
    pub(crate) fn begin_sojourn(&mut self, now: Time) {
        self.sojourn_start = now;
        for account in &mut self.accounts {
            (account.earned, account.since) = (0.0, now);
            (account.first_rate, account.excess) = (account.rate, 0.0);
        }
    }

    /// After one event: what was earned over the time before it, less `baseline` for each unit of that
    /// time, and the event's impulses.
    pub(crate) fn sojourn(&self, reward: RewardIndex, baseline: f64, now: Time) -> (f64, f64) {
        let (account, time) = (&self.accounts[reward.index()], now.since(self.sojourn_start));
        let impulses = self.earned(reward, now) - (account.first_rate * time + account.excess);
        ((account.first_rate - baseline) * time + account.excess, impulses)
    }

    /// A rate that varies has earned this much more than it would have, had it stayed.
    pub(crate) fn correct(&mut self, reward: RewardIndex, excess: f64) {
        let account = &mut self.accounts[reward.index()];
        account.earned += excess;
        account.excess += excess;
    }

    /// Takes back a reward that was followed elsewhere. Its rate must be reported again.
    #[inline]
    pub(crate) fn restore(&mut self, reward: RewardIndex, earned: f64, now: Time) {
        let account = &mut self.accounts[reward.index()];
        (account.earned, account.rate, account.since) = (earned, 0.0, now);
    }

    /// Rates have changed within a marking, as they do when fluid levels move.
    pub fn resample(&mut self, now: Time) {
        if let Some(watch) = &mut self.watch {
            watch.observe(now, &self.accounts, None);
        }
    }

    /// Whether it needs to see every stable marking.
    pub fn is_watching(&self) -> bool {
        self.watch.is_some()
    }

    pub(crate) fn watch(&mut self) -> Option<&mut Watch> {
        self.watch.as_deref_mut()
    }

    /// All that was earned up to `now`.
    #[inline]
    pub fn earned(&self, reward: RewardIndex, now: Time) -> f64 {
        let account = &self.accounts[reward.index()];
        account.earned + account.rate * now.since(account.since)
    }

    /// Only long-run means are read, so a Markovian engine may stay in each marking for its
    /// expected time. The sequence of markings is the same either way.
    #[inline]
    pub fn means_only(&self) -> bool {
        self.means_only
    }

    #[inline]
    pub fn wants(&self, reward: RewardIndex) -> bool {
        self.accounts[reward.index()].wanted
    }

    #[inline]
    pub fn wants_condition(&self, condition: ConditionIndex) -> bool {
        self.conditions[condition.index()].wanted
    }

    /// From `now` on, `reward` is earned at `rate`.
    #[inline]
    pub fn rate(&mut self, reward: RewardIndex, rate: f64, now: Time) {
        let account = &mut self.accounts[reward.index()];
        account.earned += account.rate * now.since(account.since);
        account.rate = rate;
        account.since = now;
    }

    #[inline]
    pub fn impulse(&mut self, reward: RewardIndex, amount: f64) {
        self.accounts[reward.index()].earned += amount;
    }

    #[inline]
    pub fn condition(&mut self, condition: ConditionIndex, holds: bool) {
        let watched = &mut self.conditions[condition.index()];
        watched.holds = holds;
        if !watched.has_held && holds {
            watched.has_held = true;
            self.attentive |= watched.stops;
        }
    }

    /// A stable marking begins. The answer tells the engine to stop in it.
    #[inline]
    pub fn stable(&mut self, now: Time) -> bool {
        self.attentive && self.attend(now)
    }

    #[cold]
    #[inline(never)]
    fn attend(&mut self, now: Time) -> bool {
        match &mut self.watch {
            Some(watch) => watch.observe(now, &self.accounts, Some(&self.conditions)),
            None => self.attentive = false,
        }
        self.conditions.iter().any(|condition| condition.stops && condition.has_held)
    }
}
