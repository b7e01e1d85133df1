//! What generated code implements, and the state that every net has.

use std::collections::BTreeMap;

use super::random::{self, Stream};
use super::script::Forced;
use super::{Clocks, Dynamics, EventFunctions, Flowing, Rank, RepNode, Snapshot};
use crate::interface::accumulator::{Accumulator, Inspection, bit_of};
use crate::interface::fault::Fault;
use crate::interface::program::{Action, LaneRun, SimdBatch, Step, Value};
use crate::interface::reuse::clone_in_place;
use crate::interface::spec::{ActivityIndex, RewardIndex};
use crate::interface::time::Time;
use crate::interface::trial::{CellVisitor, Script};

pub type Outcome<T = ()> = Result<T, Fault>;

/// The number of a step's activity, its binding, and what it does.
pub type StepRef<'a> = (i64, &'a [Option<i64>], Action);

/// A timed activity that keeps clocks.
#[derive(Clone, Copy, Debug)]
pub struct ClockedRule {
    /// It is the end of a `take` firing.
    pub is_firing: bool,
    /// All its instances have the same priority and weight.
    pub ranks_alike: bool,
    /// The first word of each clock's memo holds its rate.
    pub is_exponential: bool,
}

/// A model, specialised. [`super::Simulation`] calls these in the order that the language sets.
pub trait Net: Clone + Send + Sync + 'static {
    const CLOCKED: &'static [ClockedRule];
    /// The vector path, if the net has one.
    const SIMD_BATCH: Option<fn(&mut [LaneRun], u64) -> SimdBatch> = None;

    /// Present if the net has fluid places.
    const FLUID: Option<Dynamics> = None;

    fn flowing(&mut self) -> &mut dyn Flowing {
        unreachable!("the net has no fluid")
    }

    /// Becomes a copy of another run of the same model, in the buffers that it has.
    fn go_back_to(&mut self, initial: &Self);

    fn core(&self) -> &Core;
    fn core_mut(&mut self) -> &mut Core;
    fn rep_nodes(&self) -> &[RepNode];

    /// Brings totals and other derived values up to date. It follows every step.
    fn refresh(&mut self) -> Outcome;
    fn has_zero_time_step(&mut self) -> Outcome<bool>;
    fn make_zero_time_step(&mut self) -> Outcome;
    /// Shows a new stable marking to the timed activities and the accumulator.
    fn stabilise(&mut self) -> Outcome;
    /// The sum of the exponential rates. It comes before `complete_exponential`.
    fn total_rate(&mut self) -> f64;
    fn complete_exponential(&mut self) -> Outcome;
    fn complete_clock(&mut self, rule: u32, activity_instance: i64) -> Outcome;
    fn rank(&self, rule: u32, activity_instance: i64) -> Outcome<Rank>;
    /// Reads what the completion at an activity instance will need, to bring it into the
    /// processor's cache. The answer only keeps the reads from being optimised away.
    fn read_ahead(&self, rule: u32, activity_instance: i64) -> u64;

    fn rate_of(&self, reward: RewardIndex) -> Outcome<f64>;
    /// Every cell, in any order, and once for each sub-state where replicas are counted.
    fn cells(&self, visit: CellVisitor);
    fn scheduled(&self) -> u64;

    /// Lists the exponential instances that have no clocks. The marking must be stable.
    fn list_rates(&self, list: &mut Inspection);
    /// Lists the zero-time steps that compete, if one is about to be made.
    fn list_rivals(&self, list: &mut Inspection);
    fn activity_at(&self, rule: u32, activity_instance: i64) -> i64;

    /// Tells of a step that [`Core::notes`], before it changes anything. `chances` and `otherwise`
    /// are those that its case was picked by.
    #[cold]
    #[inline(never)]
    fn note(&mut self, step: StepRef, chances: &[f64], otherwise: Option<usize>) {
        let (activity, binding, action) = (ActivityIndex(step.0 as u32), step.1, step.2);
        if self.core().script.is_on {
            let mut rivals = Inspection::default();
            if self.core().script.lists_alternatives {
                self.list_rivals(&mut rivals);
            }
            self.core_mut().follow_script(activity, action, &rivals, chances, otherwise);
        }
        let core = self.core_mut();
        if core.traced != 0 {
            core.last_step = Some(Step { activity, binding: binding.to_vec(), action });
        }
        let is_inspected = match action {
            Action::Completed(case) => {
                core.accumulator.recorder.completed(activity, case, core.events)
            }
            Action::Started | Action::Interrupted => core.accumulator.recorder.is_following(),
        };
        if is_inspected {
            let mut rivals = Inspection::default();
            self.list_rivals(&mut rivals);
            let recorder = &mut self.core_mut().accumulator.recorder;
            recorder.rivals(rivals);
            recorder.cases(activity, chances, otherwise);
        }
    }

    /// In the checking mode, compares what is kept up to date with the same worked out afresh.
    #[inline(always)]
    fn audit(&self, _is_stable: bool) {}
}

pub struct Core {
    pub now: Time,
    pub choices: Stream,
    pub delays: Stream,
    pub clocks: Clocks,
    /// The caller's, lent for the length of a call.
    pub accumulator: Accumulator,
    pub event_functions: EventFunctions,
    pub checks: u64,
    /// Timed completions, and segments of fluid motion without one.
    pub(super) events: u64,
    /// All ones while steps are recorded, and otherwise 0.
    pub(super) traced: u64,
    /// In the checking mode: what the accumulator was last told by each instance of an observer.
    pub told: BTreeMap<(u32, i64), f64>,
    pub(super) last_step: Option<Step>,
    /// What the script decides of the next step.
    pub forced: Forced,
    pub(super) script: Script,
}

clone_in_place!(Core: now, choices, delays, clocks, accumulator, event_functions, checks, events, traced, told, last_step, forced, script);

impl Core {
    pub fn new(clocks: Clocks) -> Core {
        let [choices, delays] = random::streams(0);
        let (now, accumulator) = (Time::ZERO, Accumulator::default());
        Core {
            now,
            choices,
            delays,
            clocks,
            accumulator,
            event_functions: EventFunctions::default(),
            checks: 0,
            events: 0,
            traced: 0,
            told: BTreeMap::new(),
            last_step: None,
            forced: Forced::default(),
            script: Script::default(),
        }
    }

    pub(super) fn seed(&mut self, seed: u64) {
        [self.choices, self.delays] = random::streams(seed);
    }

    pub fn audit(&self, snapshot: &mut Snapshot) {
        self.clocks.audit(snapshot);
        snapshot.rows("observers", None, self.told.values().copied());
    }

    /// Whether a trace or the accumulator's recorder may want to hear of a step.
    #[inline(always)]
    pub fn notes(&self, activity: i64, case: i64) -> bool {
        (self.traced | self.accumulator.recorder.bits()) & bit_of(activity, case) != 0
    }
}

/// A net that a program can look into and change. Its replicas are all kept apart.
pub trait Steppable: Net {
    /// `None` for an index out of range.
    fn peek(&self, place: u32, index: &[i64]) -> Option<Value>;
    /// Sets the tokens of a cell that exists.
    fn poke(&mut self, place: u32, index: &[i64], tokens: i64) -> Outcome;
    /// The activity and the binding that an activity instance belongs to.
    fn describe(&self, rule: u32, activity_instance: i64) -> (i64, Vec<Option<i64>>);
}
