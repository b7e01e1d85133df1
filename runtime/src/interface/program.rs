//! The boundary between an engine, compiled or interpreted, and the statistics.

use crate::interface::accumulator::Accumulator;
use crate::interface::fault::Fault;
use crate::interface::spec::{ActivityIndex, PlaceIndex, RewardIndex, Spec};
use crate::interface::time::Time;
use crate::interface::trial::Trial;
pub use crate::interface::value::{Cell, Value};

/// How a model is simulated. Every engine gives the same distribution of results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// The fastest for the model and its parameters, by a rule that does not read the clock.
    #[default]
    Auto,
    /// Interprets the model and checks every activity at every step. Only `modelc` has it.
    Reference,
    /// Keeps every replica and colour apart.
    Ordinary,
    /// Counts replicas and colours that are in the same state.
    Symbolic,
    /// Like `Symbolic`, and leaves a colour open until an activity needs it.
    Extended,
}

/// A model whose parameters are still open.
pub trait Program: Sync {
    fn spec(&self) -> &'static Spec;

    /// Fixes the parameters. `given` follows [`Spec::params`], with the declared types; `None`
    /// takes the default.
    fn prepare(&self, given: &[Option<Value>], engine: Engine) -> Result<Box<dyn Prepared>, Fault>;
}

/// A model with its parameters fixed and its tables expanded.
pub trait Prepared: Send + Sync {
    /// The engine in use: never `Auto`.
    fn engine(&self) -> Engine;
    fn parameters(&self) -> &[Value];
    fn constants(&self) -> &[f64];
    /// How many parts move on their own: activity instances, every replica and colour counted.
    /// A run needs some multiple of this many events before each part has moved.
    fn population(&self) -> f64;
    /// A run that must be restarted before use.
    fn trajectory(&self) -> Box<dyn Trajectory>;

    /// A run that can be split, if the engine has such. It must be restarted before use.
    fn trial(&self, _accumulator: &Accumulator) -> Option<Box<dyn Trial>> {
        None
    }

    /// Whether the model allows [`Prepared::simd_batch`] on some processor.
    fn has_lanes(&self) -> bool {
        false
    }

    /// Whether the model and the processor allow [`Prepared::simd_batch`].
    fn can_simd_batch(&self) -> bool {
        false
    }

    /// Makes up to `events` steps in each of at most [`LANES`] runs at once, exactly as
    /// [`Trajectory::advance`] would. It ends early just before any run meets something unusual.
    fn simd_batch(&self, _lane_runs: &mut [LaneRun], _events: u64) -> SimdBatch {
        SimdBatch::NONE
    }
}

/// The runs that one SIMD batch can take.
pub const LANES: usize = 16;

pub struct LaneRun<'a> {
    pub trajectory: &'a mut dyn Trajectory,
    pub accumulator: &'a mut Accumulator,
    pub until: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct SimdBatch {
    /// The steps that each run made, zero-time ones included.
    pub steps: u64,
    /// One bit for each run that [`Trajectory::advance`] must take further.
    pub stopped: u32,
    /// Those of them that stopped only for the sake of the accumulator's recorder.
    pub watched: u32,
}

impl SimdBatch {
    pub const NONE: SimdBatch = SimdBatch { steps: 0, stopped: u32::MAX, watched: 0 };

    pub fn has_stopped(self, lane_run: usize) -> bool {
        self.stopped >> lane_run & 1 == 1
    }
}

/// One run. Its course depends on the seed alone, not on how it is cut into calls.
pub trait Trajectory: Send + std::any::Any {
    /// Goes back to time 0 and the initial marking, before any zero-time step.
    fn restart(&mut self, seed: u64) -> Result<(), Fault>;

    /// Runs through every event up to and at `until`, which may be infinite, or through `events`
    /// timed completions. It returns in a stable marking that `accumulator` has been told about.
    fn advance(
        &mut self,
        until: f64,
        events: u64,
        accumulator: &mut Accumulator,
    ) -> Result<Halt, Fault>;

    /// Makes one step, zero-time or timed, unless there is none up to and at `until`.
    fn step(&mut self, until: f64, accumulator: &mut Accumulator) -> Result<Option<Step>, Fault>;

    fn now(&self) -> Time;

    /// The rate of a reward in the present marking, whether or not the accumulator follows it.
    fn rate_of(&mut self, reward: RewardIndex) -> Result<f64, Fault>;

    /// The cells that are not zero, in the order of their places and indices.
    fn marking(&self) -> Vec<Cell>;

    /// Gives the place and the value of each cell, and how many equal cells it stands for.
    fn each_cell(&self, visit: &mut dyn FnMut(PlaceIndex, Value, f64)) {
        self.marking().into_iter().for_each(|cell| visit(cell.place, cell.value, 1.0));
    }

    /// Whether chance may have decided between steps, or between cases, since the last restart.
    fn has_chosen(&self) -> bool {
        true
    }

    /// Work done since the last restart.
    fn effort(&self) -> Effort;

    /// The event types that are scheduled now; a compound event counts once. This may be slow.
    fn scheduled(&self) -> u64;

    /// The occupied nodes of the state tree: how many replicas each stands for, and their marking.
    fn leaves(&self) -> Vec<(i64, Vec<i64>)> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The time is now `until`. A dead marking gives this too when `until` is finite.
    Time,
    /// The events are used up; the time is that of the last.
    Events,
    /// Nothing can happen any more, and `until` is infinite; the time is that of the last event.
    Dead,
    /// [`Accumulator::stable`] asked to stop.
    Asked,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    /// Timed completions.
    pub events: u64,
    /// Enabling checks.
    pub checks: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub activity: ActivityIndex,
    /// One index for each of the activity's binders; `None` for a replica or colour that the
    /// engine only counts.
    pub binding: Vec<Option<i64>>,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The activity completed, with this case if it has cases.
    Completed(Option<u32>),
    /// A `take` activity took its tokens.
    Started,
    /// A firing of a `take` activity gave its tokens back.
    Interrupted,
}
