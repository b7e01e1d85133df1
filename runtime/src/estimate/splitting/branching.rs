//! One event of a trial, with the unlikely things that could have happened in its place.
//!
//! A step that is *forced* is made in a copy of the trial, a *variant*, which carries the step's true
//! probability as its *share*. Where the trial takes that step by itself, its share is 0. So the shares
//! of any outcome add up to its probability on average, however seldom it happens.

use crate::estimate::seeds::Dice;
use crate::interface::fault::Fault;
use crate::interface::program::{Action, Halt};
use crate::interface::spec::{Delay, Spec, StepIndex};
use crate::interface::trial::{Alternative, Made, Pick, Script, Trial};

/// The most steps that are forced within one event.
const DEEPEST: usize = 3;

/// The most instances of one step that are tried in one choice, on average.
const MOST_TRIED: f64 = 8.0;

/// So many instances may well be sub-states that differ greatly.
const FEW: usize = 16;

/// The ways in which a step can be forced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An exponential delay ends, or a clock with a hazard runs out.
    Timed,
    /// It wins a conflict, or is a case.
    Chosen,
}

/// What is forced in one event. No answer may depend on that event's outcome.
pub trait Forcing {
    fn forces(&self, kind: Kind) -> bool;

    /// The mean number of instants at which timed steps are tried, in a sojourn of this length.
    fn looks(&self, time: f64) -> f64;

    /// The chance that a timed step is tried at such an instant; 0 if it is not forced.
    fn chance(&self, step: StepIndex) -> f64;

    /// The instances of it that are then tried, at most.
    fn breadth(&self) -> usize;

    /// The factor from the probability of an alternative to its chance of being tried; 0 if it is not
    /// forced. `odds` is the weight of its least likely instance over the greatest in the choice.
    fn boost(&self, step: StepIndex, odds: f64) -> f64;
}

pub struct Variant {
    pub trial: Box<dyn Trial>,
    pub share: f64,
}

/// What the trial itself did.
pub struct Event {
    pub halt: Halt,
    pub time: f64,
    pub share: f64,
}

pub struct Brancher {
    spec: &'static Spec,
    pub dice: Dice,
    /// A stack, so that the caller may make further events while it takes them off.
    pub variants: Vec<Variant>,
    /// The faults that variants have met.
    pub fault: Option<Fault>,
    /// The events that were made since this was last taken.
    pub events: u64,
    spare: Vec<Box<dyn Trial>>,
    hazards: Vec<Alternative>,
}

/// How to make an event again, with other outcomes.
#[derive(Clone, Copy)]
struct Replay<'a> {
    before: &'a dyn Trial,
    seed: Option<u64>,
    until: f64,
    events: u64,
}

/// The timed step of an event, if it is one that can be forced.
pub fn timed_step(spec: &Spec, script: &Script) -> Option<StepIndex> {
    let Made { activity, action, had_hazard, .. } = script.made.first()?;
    let activity = &spec.activities[activity.index()];
    let can = activity.delay == Delay::Exponential || activity.delay != Delay::Fixed && *had_hazard;
    (can && matches!(action, Action::Completed(_))).then(|| activity.step(None))
}

impl Brancher {
    pub fn new(spec: &'static Spec, dice: Dice) -> Brancher {
        let (variants, fault, events, spare, hazards) = Default::default();
        Brancher { spec, dice, variants, fault, events, spare, hazards }
    }

    pub fn copy(&mut self, original: &dyn Trial) -> Box<dyn Trial> {
        let Some(mut copy) = self.spare.pop() else { return original.duplicate() };
        copy.copy(original);
        copy
    }

    /// A copy with a future of its own.
    pub fn retrial(&mut self, original: &dyn Trial) -> Box<dyn Trial> {
        let mut copy = self.copy(original);
        copy.reseed(self.dice.seed());
        copy.redraw();
        copy
    }

    pub fn recycle(&mut self, trial: Box<dyn Trial>) {
        self.spare.push(trial);
    }

    /// Makes the next event, unless it comes after `until`, and pushes its variants. Right after a
    /// restart, the event is the zero-time steps alone.
    pub fn event(
        &mut self,
        trial: &mut dyn Trial,
        until: f64,
        is_start: bool,
        forcing: &dyn Forcing,
    ) -> Result<Event, Fault> {
        let (start, events) = (trial.now(), u64::from(!is_start));
        self.events += 1;
        if !(forcing.forces(Kind::Timed) || forcing.forces(Kind::Chosen)) {
            let halt = trial.advance(until, events)?;
            return Ok(Event { halt, time: trial.now().since(start), share: 1.0 });
        }
        let before = self.copy(trial);
        let replay = Replay { before: &*before, seed: None, until, events };
        let halt = perform(trial, replay, &[], None, forcing)?;
        let time = trial.now().since(start);
        let timed = timed_step(self.spec, trial.script());
        let share = match timed.is_some_and(|step| forcing.chance(step) > 0.0) {
            true => 0.0,
            false => self.force_choices(trial.script(), replay, 1.0, forcing),
        };
        let looks =
            if time > 0.0 && forcing.forces(Kind::Timed) { forcing.looks(time) } else { 0.0 };
        let mut place = self.dice.unit();
        while place < looks {
            // Spread evenly if there are several, and anywhere if there may be none.
            let share_of_time = if looks < 1.0 { self.dice.unit() } else { place / looks };
            self.force_timed(&*before, time * share_of_time, time / looks, forcing)?;
            place += 1.0;
        }
        self.recycle(before);
        Ok(Event { halt, time, share })
    }

    /// Tries the timed steps `wait` after `before`, as an instant that stands for a `span` of time.
    fn force_timed(
        &mut self,
        before: &dyn Trial,
        wait: f64,
        span: f64,
        forcing: &dyn Forcing,
    ) -> Result<(), Fault> {
        let (mut then, mut hazards) = (self.copy(before), std::mem::take(&mut self.hazards));
        then.idle(wait)?;
        hazards.clear();
        then.hazards(&mut hazards);
        hazards.sort_by_key(|hazard| hazard.activity);
        for instances in hazards.chunk_by(|a, b| a.activity == b.activity) {
            let activity = &self.spec.activities[instances[0].activity.index()];
            let chance = forcing.chance(activity.step(None));
            let tries =
                if self.dice.unit() < chance { forcing.breadth().min(instances.len()) } else { 0 };
            for instance in &instances[..tries] {
                let (pick, rate) = match tries == instances.len() {
                    true => (instance.pick, instance.weight),
                    false => self.pick(instances, activity.is_uneven, tries),
                };
                let seed = Some(self.dice.seed());
                let replay = Replay { before: &*then, seed, until: f64::INFINITY, events: 1 };
                self.vary(replay, &[], (0, pick), rate * span / chance, forcing);
            }
        }
        self.hazards = hazards;
        self.recycle(then);
        Ok(())
    }

    /// One instance, and its weight over its chance of being picked in so many tries. In an uneven
    /// activity, or among a few, the slowest may matter most, so half of the chance is shared equally.
    fn pick(&mut self, instances: &[Alternative], is_uneven: bool, tries: usize) -> (Pick, f64) {
        let total: f64 = instances.iter().map(|instance| instance.weight).sum();
        let even = if is_uneven || instances.len() <= FEW { 0.5 } else { 0.0 };
        let chance =
            |it: &Alternative| (1.0 - even) * it.weight / total + even / instances.len() as f64;
        let mut rest = self.dice.unit();
        let found = instances.iter().find(|instance| {
            rest -= chance(instance);
            rest < 0.0
        });
        let found = found.unwrap_or(&instances[0]);
        (found.pick, found.weight / chance(found) / tries as f64)
    }

    fn vary(
        &mut self,
        replay: Replay,
        earlier: &[(usize, Pick)],
        pick: (usize, Pick),
        share: f64,
        forcing: &dyn Forcing,
    ) {
        let mut trial = self.copy(replay.before);
        self.events += 1;
        if let Err(fault) = perform(&mut *trial, replay, earlier, Some(pick), forcing) {
            self.fault.get_or_insert(fault);
            return;
        }
        match self.force_choices(trial.script(), replay, share, forcing) {
            0.0 => self.recycle(trial),
            share => self.variants.push(Variant { trial, share }),
        }
    }

    /// Makes the variants of the choices in an event that follow its last forced one. It gives what is
    /// left of the event's `share`.
    fn force_choices(
        &mut self,
        script: &Script,
        replay: Replay,
        share: f64,
        forcing: &dyn Forcing,
    ) -> f64 {
        if script.alternatives.len() < 2 || script.forced.len() >= DEEPEST {
            return share;
        }
        let is_case = |pick| matches!(pick, Pick::Case(_));
        let last = script.forced.last().map(|&(number, pick)| (number, is_case(pick)));
        let spec = self.spec;
        for (number, made) in script.made.iter().enumerate() {
            let case = if let Action::Completed(case) = made.action { case } else { None };
            for (range, taken) in [(&made.rivals, None), (&made.cases, case)] {
                let choice = &script.alternatives[range.clone()];
                if choice.len() < 2 || Some((number, taken.is_some())) <= last {
                    continue;
                }
                let step_of = |it: &Alternative| {
                    let case = if let Pick::Case(case) = it.pick { Some(case) } else { None };
                    spec.activities[it.activity.index()].step(case)
                };
                let taken = spec.activities[made.activity.index()].step(taken);
                let weights = || choice.iter().map(|it| it.weight);
                let (total, greatest) = (weights().sum::<f64>(), weights().fold(0.0, f64::max));
                let mut sorted = choice.to_vec();
                sorted.sort_by_key(step_of);
                let mut was_taken = false;
                for instances in sorted.chunk_by(|a, b| step_of(a) == step_of(b)) {
                    let least = instances.iter().map(|it| it.weight).fold(greatest, f64::min);
                    let boost = forcing.boost(step_of(&instances[0]), least / greatest);
                    was_taken |= boost > 0.0 && step_of(&instances[0]) == taken;
                    for instance in instances.iter().filter(|_| boost > 0.0) {
                        let share = share * instance.weight / total;
                        let most =
                            (MOST_TRIED / instances.len() as f64).max(instance.weight / total);
                        let chance = (share * boost).min(most).min(1.0);
                        if self.dice.unit() < chance {
                            let pick = (number, instance.pick);
                            self.vary(replay, &script.forced, pick, share / chance, forcing);
                        }
                    }
                }
                if was_taken {
                    return 0.0;
                }
            }
        }
        share
    }
}

fn perform(
    trial: &mut dyn Trial,
    replay: Replay,
    earlier: &[(usize, Pick)],
    pick: Option<(usize, Pick)>,
    forcing: &dyn Forcing,
) -> Result<Halt, Fault> {
    replay.seed.into_iter().for_each(|seed| trial.reseed(seed));
    let script = trial.script();
    (script.is_on, script.lists_alternatives) = (true, forcing.forces(Kind::Chosen));
    script.forced.clear();
    script.forced.extend(earlier.iter().copied().chain(pick));
    trial.advance(replay.until, replay.events)
}
