//! Gathers [`Evidence`] in one run, at a cost that does not grow with the events.
//!
//! An event pays for one test of a bit. Only a *watched* step is counted, once in each trial. What
//! is enabled is learnt by *inspecting* a few markings: a thinning sample of them, and those around
//! each watched step, since a rare step may open the way to a rarer one.

use super::evidence::Evidence;
use crate::interface::spec::{Activity, ActivityIndex, Spec, StepIndex};
use crate::interface::trial::{Alternative, Instance, Pick};

/// A model with up to this many enabled instances and clocks is cheap to inspect.
const SMALL: u64 = 64;

/// The instances and clocks that a run may inspect around watched steps before it has earned more,
/// and the rivals that it may inspect in one instant.
const ALLOWANCE: u64 = 4096;

/// Inspecting one instance or clock is earned by this many events, which keeps it to a few percent.
const PRICE: u64 = 4;

/// The bit of [`Recorder::bits`] that a completion tests. Steps may share one.
#[inline(always)]
pub fn bit_of(activity: i64, case: i64) -> u64 {
    1 << ((activity + 16 * case) & 63)
}

/// Each case with its probability, where that of the `else` case may have come as 0.
pub(crate) fn probabilities(
    chances: &[f64],
    otherwise: Option<usize>,
) -> impl Iterator<Item = (u32, f64)> {
    let rest = 1.0 - chances.iter().sum::<f64>();
    (0..).zip(chances).filter_map(move |(case, &chance)| match otherwise == Some(case as usize) {
        // What rounding leaves over for the `else` case is no chance.
        true => (chance + rest > 4.0 * f64::EPSILON).then_some((case, chance + rest)),
        false => Some((case, chance)),
    })
}

/// The steps whose completions are counted.
#[derive(Clone, Debug)]
pub struct Watchlist {
    spec: &'static Spec,
    steps: Vec<bool>,
    /// For each bit, how many of those need it.
    users: [u32; 64],
    bits: u64,
    /// Some step may be rare, so markings are inspected. Otherwise steps are only counted.
    pub(crate) inspects: bool,
}

impl Watchlist {
    pub(crate) fn new(
        spec: &'static Spec,
        inspects: bool,
        is_watched: impl Fn(StepIndex) -> bool,
    ) -> Watchlist {
        let steps = vec![false; spec.step_count()];
        let mut list = Watchlist { spec, steps, users: [0; 64], bits: 0, inspects };
        for (step, activity, case) in spec.steps().filter(|&(step, ..)| is_watched(step)) {
            list.set(step, activity, case, true);
        }
        list
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bits == 0
    }

    pub(crate) fn has(&self, step: StepIndex) -> bool {
        self.steps[step.index()]
    }

    fn set(&mut self, step: StepIndex, activity: ActivityIndex, case: Option<u32>, is_on: bool) {
        self.steps[step.index()] = is_on;
        let all = self.spec.activities[activity.index()].cases.len().max(1) as u32;
        for case in case.map_or(0..all, |case| case..case + 1) {
            let bit = bit_of(activity.0.into(), case.into());
            let users = &mut self.users[bit.ilog2() as usize];
            *users = if is_on { *users + 1 } else { *users - 1 };
            self.bits = if *users > 0 { self.bits | bit } else { self.bits & !bit };
        }
    }
}

/// The instances that compete in one marking, as an engine lists them.
#[derive(Clone, Debug, Default)]
pub struct Inspection {
    members: Vec<Member>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Member {
    activity: u32,
    /// The rate or weight of all its copies together; for a clock, one over its delay.
    weight: f64,
    copies: f64,
    /// Of a clock whose delay is not exponential.
    age: Option<f64>,
    instance: Instance,
}

impl Inspection {
    /// An instance, or `copies` equal ones, with this rate or weight in all.
    pub fn add(&mut self, activity: i64, weight: f64, copies: f64) {
        self.add_at(0, 0, activity, weight, copies);
    }

    /// The same, for one that can be forced by its place in the engine.
    #[inline(never)]
    pub fn add_at(&mut self, entry: u32, slot: u64, activity: i64, weight: f64, copies: f64) {
        if weight > 0.0 {
            let (activity, instance) = (activity as u32, Instance { entry, slot });
            self.members.push(Member { activity, weight, copies, age: None, instance });
        }
    }

    pub(crate) fn alternatives(
        &self,
        pick: fn(Instance) -> Pick,
    ) -> impl Iterator<Item = Alternative> {
        self.members.iter().map(move |&Member { activity, weight, instance, .. }| Alternative {
            activity: ActivityIndex(activity),
            pick: pick(instance),
            weight,
        })
    }

    /// Shares `total` among the instances that `list` adds, in proportion to their weights.
    #[inline(never)]
    pub fn share(&mut self, total: f64, list: &dyn Fn(&mut Inspection)) {
        if total > 0.0 {
            let first = self.members.len();
            list(self);
            let members = &mut self.members[first..];
            let sum: f64 = members.iter().map(|member| member.weight).sum();
            members.iter_mut().for_each(|member| member.weight *= total / sum);
        }
    }

    pub fn add_clock(&mut self, activity: i64, delay: f64, age: f64) {
        if delay > 0.0 && delay.is_finite() {
            let (activity, weight, age) = (activity as u32, 1.0 / delay, Some(age));
            self.members.push(Member { activity, weight, copies: 1.0, age, ..Member::default() });
        }
    }

    fn by_activity(&mut self) -> impl Iterator<Item = &[Member]> {
        self.members.sort_by_key(|member| member.activity);
        self.members.chunk_by(|a, b| a.activity == b.activity)
    }
}

#[derive(Clone, Debug)]
pub struct Recorder {
    /// The completions to report, by [`bit_of`].
    bits: u64,
    /// The count of events from which the engine must call [`Recorder::is_due`].
    next_call: u64,
    state: Option<Box<State>>,
}

impl Default for Recorder {
    fn default() -> Recorder {
        Recorder { bits: 0, next_call: u64::MAX, state: None }
    }
}

#[derive(Clone, Debug)]
struct State {
    /// The steps that are watched and have not yet happened in this trial.
    open: Watchlist,
    evidence: Evidence,
    /// A watched step has happened, and the next stable marking is to be inspected.
    is_triggered: bool,
    /// Every choice up to the next stable marking is inspected.
    is_following: bool,
    is_sampling: bool,
    next_sample: u64,
    samples: u64,
    /// The instances and clocks that were inspected around watched steps.
    spent: u64,
    /// The rivals that were inspected since time last passed.
    rivals: u64,
}

impl Recorder {
    /// Begins a trial, in which each step of `list` counts once.
    pub(crate) fn watch(&mut self, list: &Watchlist) {
        let state = self.state.get_or_insert_with(|| {
            Box::new(State {
                open: list.clone(),
                evidence: Evidence::default(),
                is_triggered: false,
                is_following: false,
                is_sampling: false,
                next_sample: 0,
                samples: 0,
                spent: 0,
                rivals: 0,
            })
        });
        state.open.inspects = list.inspects;
        if !(state.open.is_empty() && list.is_empty()) {
            state.open.steps.copy_from_slice(&list.steps);
            (state.open.users, state.open.bits) = (list.users, list.bits);
        }
        (state.is_sampling, state.is_following, state.samples) = (false, state.is_triggered, 0);
        self.update();
    }

    /// Inspects a sample of the markings in the rest of this trial. No lanes may be used in it.
    pub(crate) fn sample(&mut self, events: u64) {
        if let Some(state) = &mut self.state {
            state.is_sampling = true;
            state.is_following |= events >= state.next_sample;
            self.update();
        }
    }

    /// Forgets the run, but not the evidence from it.
    pub(super) fn reset(&mut self) {
        if let Some(state) = &mut self.state {
            (state.is_triggered, state.next_sample, state.spent, state.rivals) = (false, 0, 0, 0);
        }
    }

    /// Moves what has been gathered into `evidence`.
    pub(crate) fn drain(&mut self, evidence: &mut Evidence) {
        if let Some(state) = &mut self.state {
            evidence.absorb(&state.evidence);
            state.evidence.clear();
        }
    }

    fn update(&mut self) {
        let Some(state) = &self.state else { return };
        self.bits = if state.is_following { u64::MAX } else { state.open.bits };
        self.next_call = match () {
            () if state.is_following || state.is_triggered => 0,
            () if state.is_sampling => state.next_sample,
            () => u64::MAX,
        };
    }

    #[inline(always)]
    pub fn bits(&self) -> u64 {
        self.bits
    }

    #[inline(always)]
    pub fn next_call(&self) -> u64 {
        self.next_call
    }

    /// Whether it has more to do than wait for a watched step, so that lanes cannot take the run.
    pub fn is_busy(&self) -> bool {
        self.next_call != u64::MAX
    }

    pub fn is_following(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.is_following)
    }

    /// Whether a completion with this case would be counted.
    pub fn watches(&self, activity: ActivityIndex, case: Option<u32>) -> bool {
        self.state.as_ref().is_some_and(|state| {
            let activity = &state.open.spec.activities[activity.index()];
            [None, case].iter().any(|&case| state.open.steps[activity.step(case).index()])
        })
    }

    /// Hears of a completion. The answer asks for its choices, which [`Recorder::cases`] and
    /// [`Recorder::rivals`] take.
    pub fn completed(&mut self, activity: ActivityIndex, case: Option<u32>, events: u64) -> bool {
        let Some(state) = &mut self.state else { return false };
        for case in [None, case] {
            let step = state.open.spec.activities[activity.index()].step(case);
            if state.open.steps[step.index()] {
                state.open.set(step, activity, case, false);
                state.evidence.of_mut(step).trials += 1;
                state.is_triggered |=
                    state.open.inspects && state.spent <= ALLOWANCE + events / PRICE;
            }
        }
        state.is_following |= state.is_triggered && state.rivals <= ALLOWANCE;
        self.update();
        self.is_following()
    }

    /// Takes the probabilities of an activity's cases. An `else` case may come as 0.
    pub fn cases(&mut self, activity: ActivityIndex, chances: &[f64], otherwise: Option<usize>) {
        let Some(state) = &mut self.state else { return };
        let activity = &state.open.spec.activities[activity.index()];
        for (case, weight) in probabilities(chances, otherwise) {
            let only = Member { weight, copies: 1.0, ..Member::default() };
            state.note_choice(activity, Some(case), &[only], 1.0);
        }
    }

    /// Takes the steps that compete by weight at one instant.
    pub fn rivals(&mut self, mut rivals: Inspection) {
        let Some(state) = &mut self.state else { return };
        let size = rivals.members.len() as u64;
        state.spent += u64::from(state.is_triggered) * size;
        state.next_sample += PRICE * size.saturating_sub(SMALL);
        let total = rivals.members.iter().map(|member| member.weight).sum();
        for members in rivals.by_activity() {
            let activity = &state.open.spec.activities[members[0].activity as usize];
            state.note_choice(activity, None, members, total);
        }
        // An instant may have a step for each of a million replicas, each with a million rivals.
        state.rivals += size;
        if state.rivals > ALLOWANCE {
            state.is_following = false;
            self.update();
        }
    }

    /// Time is about to pass in a stable marking. The answer asks for [`Recorder::inspect`].
    pub fn is_due(&mut self, events: u64) -> bool {
        let Some(state) = &mut self.state else { return false };
        state.is_following = state.is_triggered || state.is_sampling && events >= state.next_sample;
        self.update();
        self.is_following()
    }

    /// Takes the exponential instances and the clocks of a stable marking.
    pub fn inspect(&mut self, mut marking: Inspection, events: u64) {
        let Some(state) = &mut self.state else { return };
        let size = marking.members.len() as u64;
        marking.by_activity().for_each(|members| state.note_timed(members));
        state.evidence.inspections += 1;
        state.rivals = 0;
        if std::mem::take(&mut state.is_triggered) {
            state.spent += size;
        }
        // The gaps grow, so that a trial of any length is sampled throughout at little cost.
        state.samples += 1;
        let gap = 1 + state.samples * size / SMALL + PRICE * size.saturating_sub(SMALL);
        state.next_sample = events + gap;
        self.next_call = events + 1;
    }
}

impl State {
    /// The members of one step had these weights in a choice whose weights add up to `total`.
    fn note_choice(
        &mut self,
        activity: &Activity,
        case: Option<u32>,
        members: &[Member],
        total: f64,
    ) {
        let chance = members.iter().map(|member| member.weight / total).sum::<f64>();
        let sightings = self.evidence.of_mut(activity.step(case));
        if chance > 0.0 && chance < 0.5 {
            sightings.chance += chance;
            sightings.choices += 1.0;
        }
        for member in members.iter().filter(|member| activity.is_uneven && member.weight > 0.0) {
            sightings.unlikeliest.add(member.weight / total, member.copies);
        }
    }

    fn note_timed(&mut self, members: &[Member]) {
        let activity = &self.open.spec.activities[members[0].activity as usize];
        let sightings = self.evidence.of_mut(activity.step(None));
        for &Member { weight, copies, age, .. } in members {
            if let Some(age) = age {
                sightings.clocks += 1.0;
                sightings.delay += 1.0 / weight;
                sightings.age += age;
                sightings.fastest = sightings.fastest.max(weight);
                sightings.oldest = sightings.oldest.max(age);
            } else {
                sightings.rate += weight;
                sightings.instances += copies;
            }
            if activity.is_uneven {
                sightings.slowest.add(weight, copies);
            }
        }
    }
}
