//! What an engine tells the statistics while it runs.
//!
//! In each stable marking the engine reports the wanted rates and conditions that may have changed
//! (all of them in the first one after a restart), and then calls [`Log::stable`].

use crate::spec::{ConditionIndex, RewardIndex};
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Log {
    accounts: Vec<Account>,
    conditions: Vec<Watched>,
    means_only: bool,
}

#[derive(Clone, Debug, Default)]
struct Account {
    wanted: bool,
    rate: f64,
    since: Time,
    earned: f64,
}

#[derive(Clone, Debug, Default)]
struct Watched {
    wanted: bool,
    holds: bool,
}

impl Log {
    /// A log that wants nothing yet.
    pub fn new(rewards: usize, conditions: usize) -> Log {
        Log {
            accounts: vec![Account::default(); rewards],
            conditions: vec![Watched::default(); conditions],
            means_only: false,
        }
    }

    pub fn follow(&mut self, reward: RewardIndex) {
        self.accounts[reward.index()].wanted = true;
    }

    /// All that was earned up to `now`.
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
        self.conditions[condition.index()].holds = holds;
    }

    /// A stable marking begins. The answer tells the engine to stop in it.
    #[inline]
    pub fn stable(&mut self, _now: Time) -> bool {
        false
    }
}
