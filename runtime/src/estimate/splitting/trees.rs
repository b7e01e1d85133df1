//! RESTART (Villén-Altamirano), with tickets (Hairer and Weare) in place of whole numbers of retrials.
//!
//! Each level has a *density*: the number of trials that stand for one run there. A trial that rises
//! launches the retrials that are missing, each with a *ticket* between the two densities, and a
//! retrial ends when the density falls below its ticket. What a trial earns counts for one over the
//! density. The *main trial* has the ticket 1, so it is an ordinary run.

use super::branching::{Brancher, Variant};
use super::features::Reading;
use super::goal::Goal;
use super::importance::{Importance, UNGUIDED};
use super::pilot::soon;
use crate::estimate::meter::{Stop, WorkMeter};
use crate::estimate::observed::Earning;
use crate::estimate::seeds::Dice;
use crate::interface::program::Halt;
use crate::interface::trial::Trial;
use crate::interface::wire;

/// The most retrials from one event. Each then stands for several.
const MOST_RETRIALS: f64 = 1024.0;

/// Beyond its allowance, a walk launches only one retrial in so many.
const THINNING: f64 = 8.0;

/// A retrial, or a whole tree, that takes more events is given up.
const LONGEST_RETRIAL: u64 = 1 << 22;
const LARGEST_TREE: u64 = 1 << 26;

/// Weighted sums over all trials.
#[derive(Clone, Default)]
pub struct Tally {
    pub earned: f64,
    pub time: f64,
    /// What was earned, without signs: in all, and in or after a leap.
    pub magnitude: f64,
    pub unforeseen: f64,
    /// The events in which something was earned.
    pub earnings: f64,
    pub levels: Vec<Level>,
    /// Not weighted.
    pub events: u64,
}

/// Of the trials that have left level 0, in units of a score of 1.
#[derive(Clone, Copy, Default)]
pub struct Level {
    /// Those that reached this level for the first time, and their weighted scores as they did.
    pub crossings: f64,
    pub promised: f64,
    /// What was earned by those for which it was the highest so far.
    pub earned: f64,
}

wire!(Tally { earned, time, magnitude, unforeseen, earnings, levels, events });
wire!(Level { crossings, promised, earned });

impl Tally {
    pub fn absorb(&mut self, other: &Tally) {
        self.earned += other.earned;
        self.time += other.time;
        self.magnitude += other.magnitude;
        self.unforeseen += other.unforeseen;
        self.earnings += other.earnings;
        self.events += other.events;
        self.levels.resize(other.levels.len().max(self.levels.len()), Level::default());
        for (own, other) in self.levels.iter_mut().zip(&other.levels) {
            own.crossings += other.crossings;
            own.promised += other.promised;
            own.earned += other.earned;
        }
    }
}

/// Where a trial stands, beside its state.
#[derive(Clone, Copy)]
pub struct Standing {
    ticket: f64,
    /// The retrials that it stands for, since too many were called for.
    multiple: f64,
    level: usize,
    /// The highest level since level 0, also of the trials that it comes from.
    peak: usize,
    stage: usize,
    /// The state of the pilot's chain, if that has one for it.
    state: Option<usize>,
    is_start: bool,
    is_unforeseen: bool,
    wait: f64,
}

impl Standing {
    /// A main trial that has not been located yet.
    pub const MAIN: Standing = Standing {
        ticket: 1.0,
        multiple: 1.0,
        level: 0,
        peak: 0,
        stage: 0,
        state: None,
        is_start: false,
        is_unforeseen: false,
        wait: 0.0,
    };
}

/// Goes through trees of trials, depth first.
pub struct Walk<'a, 'b> {
    goal: &'a Goal,
    importance: &'a Importance,
    meter: &'a mut WorkMeter<'b>,
    brancher: Brancher,
    reading: Reading,
    /// The events after which retrials are thinned.
    allowance: u64,
    /// The events when the present tree began.
    tree_start: u64,
    pub tally: Tally,
}

impl<'a, 'b> Walk<'a, 'b> {
    pub fn new(
        goal: &'a Goal,
        importance: &'a Importance,
        allowance: u64,
        dice: Dice,
        meter: &'a mut WorkMeter<'b>,
    ) -> Walk<'a, 'b> {
        let levels = vec![Level::default(); importance.densities.len()];
        Walk {
            goal,
            importance,
            brancher: Brancher::new(goal.spec, dice),
            reading: Reading::new(goal),
            allowance,
            tree_start: 0,
            tally: Tally { levels, ..Tally::default() },
            meter,
        }
    }

    /// A whole run up to the end of the goal's span.
    pub fn replicate(&mut self, trial: &mut dyn Trial) -> Result<(), Stop> {
        trial.restart(self.brancher.dice.seed()).map_err(Stop::Fault)?;
        self.meter.work.runs += 1;
        let mut standing =
            Standing { is_start: true, state: self.importance.start, ..Standing::MAIN };
        while let Some(next) = self.main_event(trial, standing)? {
            standing = next;
        }
        Ok(())
    }

    /// One event of a main trial, with all the retrials that come of it. `None` is the end of the run.
    pub fn main_event(
        &mut self,
        trial: &mut dyn Trial,
        standing: Standing,
    ) -> Result<Option<Standing>, Stop> {
        self.tree_start = self.tally.events;
        self.event(trial, standing)
    }

    fn event(&mut self, trial: &mut dyn Trial, before: Standing) -> Result<Option<Standing>, Stop> {
        let (importance, quantity) = (self.importance, self.goal.quantities[0]);
        let guide = before.state.map_or(&UNGUIDED, |state| &importance.guides[state]);
        let end = importance.stages[before.stage].0;
        let wait = if guide.may_rise { before.wait.min(guide.wait) } else { f64::INFINITY };
        let until = end.min(soon(trial.now(), wait));
        let first_variant = self.brancher.variants.len();
        let event =
            self.brancher.event(trial, until, before.is_start, guide).map_err(Stop::Fault)?;
        self.brancher.fault.take().map_or(Ok(()), |fault| Err(Stop::Fault(fault)))?;
        self.tally.events += self.brancher.events;
        self.meter.spend(std::mem::take(&mut self.brancher.events))?;
        if event.halt == Halt::Dead || self.tally.events - self.tree_start > LARGEST_TREE {
            return Err(Stop::Long);
        }
        while self.brancher.variants.len() > first_variant {
            let Variant { mut trial, share } = self.brancher.variants.pop().expect("there is one");
            let impulse = self.goal.earned(quantity, &*trial).1;
            self.earn(before, share, impulse, 0.0);
            self.arrive(&mut *trial, before, before.stage, share)?;
            self.brancher.recycle(trial);
        }
        let (over_time, impulse) = self.goal.earned(quantity, trial);
        self.earn(before, 1.0, over_time + event.share * impulse, event.time);
        let stage = before.stage + usize::from(event.halt == Halt::Time && until == end);
        if stage < importance.stages.len() {
            return self.arrive(trial, before, stage, event.share);
        }
        if let Earning::Rate(reward) = quantity.earning {
            let rate = trial.rate_of(reward).map_err(Stop::Fault)?;
            self.earn(before, 1.0, rate - quantity.baseline, 0.0);
        }
        Ok(None)
    }

    fn earn(&mut self, standing: Standing, share: f64, amount: f64, time: f64) {
        let Importance { stages, densities, unit, mean, leap, .. } = self.importance;
        let after = self.goal.span.and_then(|span| span.after);
        if after.is_some_and(|after| stages[standing.stage].0 <= after) {
            return;
        }
        let (weight, tally) =
            (share * standing.multiple / densities[standing.level], &mut self.tally);
        tally.time += weight * time;
        tally.levels[standing.peak].earned += weight * (amount - mean * time).abs() / unit;
        if amount != 0.0 {
            tally.earned += weight * amount;
            tally.magnitude += weight * amount.abs();
            let is_leap = share * amount.abs() > libm::ldexp(leap * unit, standing.level as i32);
            tally.unforeseen +=
                f64::from(standing.is_unforeseen || is_leap) * weight * amount.abs();
            tally.earnings += 1.0;
        }
    }

    /// Launches the retrials that an outcome with this `share` calls for, and gives its own standing,
    /// unless it ends.
    fn arrive(
        &mut self,
        trial: &mut dyn Trial,
        before: Standing,
        stage: usize,
        share: f64,
    ) -> Result<Option<Standing>, Stop> {
        let importance = self.importance;
        let mut now = Standing { stage, is_start: self.goal.is_hit(trial), ..before };
        if !now.is_start {
            let key = importance.partition.locate(trial, &mut self.reading);
            (now.state, now.wait) = (importance.states.get(&key).copied(), self.reading.wait);
        } else if self.goal.span.is_some() {
            return Ok(None);
        } else {
            trial.restart(self.brancher.dice.seed()).map_err(Stop::Fault)?;
            now.state = importance.start;
        }
        now.level = now.state.map_or(before.level, |at| importance.stages[stage].1[at].into());
        // Retrials are prolonged by one level, so that a trial which wavers does not split each time.
        now.level += usize::from(now.level > 0 && now.level < before.level);
        now.peak =
            if now.level == 0 || now.is_start { now.level } else { now.level.max(before.peak) };
        now.is_unforeseen &= now.level > 0;
        let (low, high) = (importance.densities[before.level], importance.densities[now.level]);
        if now.level > before.peak && share > 0.0 {
            let promised = libm::ldexp(share * before.multiple / low, now.level as i32);
            for level in &mut self.tally.levels[before.peak + 1..=now.level] {
                (level.crossings, level.promised) =
                    (level.crossings + 1.0, level.promised + promised);
            }
        }
        if high > low && share > 0.0 {
            self.launch(trial, now, share * (high - low) / low, low, high)?;
        }
        Ok((now.ticket <= high).then_some(now))
    }

    /// Follows `count` retrials on average, with tickets from `low` to `high`.
    fn launch(
        &mut self,
        trial: &dyn Trial,
        mut standing: Standing,
        count: f64,
        low: f64,
        high: f64,
    ) -> Result<(), Stop> {
        let thinning = if self.tally.events > self.allowance { THINNING } else { 1.0 };
        let launched = (count / thinning).min(MOST_RETRIALS / thinning);
        standing.multiple *= count / launched;
        standing.is_unforeseen |= count > self.importance.leap;
        let mut place = self.brancher.dice.unit();
        while place < launched {
            let ticket = high - (high - low) * place / launched;
            let mut retrial = self.brancher.retrial(trial);
            let (mut next, mut events) = (Some(Standing { ticket, ..standing }), 0);
            while let Some(standing) = next {
                (next, events) = (self.event(&mut *retrial, standing)?, events + 1);
                if events > LONGEST_RETRIAL {
                    return Err(Stop::Long);
                }
            }
            self.brancher.recycle(retrial);
            place += 1.0;
        }
        Ok(())
    }
}
