//! The vector path: runs of a small Markovian net side by side, one in each SIMD lane.
//!
//! A SIMD batch takes over runs from the scalar engine, and makes exactly the steps that it would
//! have made, to the last bit. It hands them back just before anything unusual happens in any lane:
//! a fault, a dead marking, a time limit, a step that the accumulator watches for. So there are no
//! masks, and every check stays on.

mod kernel;
mod processor;

use std::any::Any;

pub use self::kernel::Lane;
use self::kernel::{Course, State, column, set_column};
pub use self::processor::are_available;
use self::processor::run_on_best;
use super::{Net, Simulation};
use crate::interface::program::{LANES, LaneRun, SimdBatch};
use crate::interface::spec::{ActivityIndex, ConditionIndex, RewardIndex};
use crate::interface::time::Time;

/// A net whose step is straight-line code on floats. `CELLS` counts its marking, and then a cell
/// for each condition, which is 1 while the accumulator waits for it.
pub trait Vectorised<
    const FIXED: usize,
    const STEPS: usize,
    const CELLS: usize,
    const REWARDS: usize,
>: Net
{
    /// The activity and the case of each completion that a step can be.
    const STEPS: [(u32, Option<u32>); STEPS];
    const CONDITIONS: usize;
    const HAS_ZERO_TIME: bool;
    /// While integers stay below this, no arithmetic on them is rounded.
    const INTEGER_LIMIT: f64;
    /// The most that an arc adds to a cell in one step.
    const GROWTH: f64;
    /// Whether there are measures for runs on expected holding times, and for runs on drawn ones.
    const MODES: (bool, bool);

    /// The values that the parameters decide, unless one faults or is too large.
    fn fixed(&self) -> Option<[f64; FIXED]>;
    /// The marking, unless an integer in it is above `limit`.
    fn load(&self, limit: f64) -> Option<[f64; CELLS]>;
    fn store(&mut self, cells: [f64; CELLS]);

    /// One step, timed or zero-time. It gives whether anything was unusual, and the entry of
    /// `watched` for what it completed. Either one has its outcome thrown away.
    fn step<const DRAWS: bool>(
        fixed: &[f64; FIXED],
        watched: &[f64; STEPS],
        cells: &mut [f64; CELLS],
        earned: &mut [f64; REWARDS],
        lane: &mut Lane<DRAWS>,
    ) -> (bool, f64);
}

fn simulation<'a, N: Net>(lane_run: &'a mut LaneRun) -> &'a mut Simulation<N> {
    let trajectory: &mut dyn Any = &mut *lane_run.trajectory;
    trajectory.downcast_mut().expect("the runs are of the model that sprints")
}

/// Makes up to `events` steps in each of at most [`LANES`] runs, whose accumulators want the same.
pub fn simd_batch<N, const F: usize, const S: usize, const C: usize, const R: usize>(
    lane_runs: &mut [LaneRun],
    events: u64,
) -> SimdBatch
where
    N: Vectorised<F, S, C, R>,
{
    let draws = !lane_runs[0].accumulator.means_only();
    let Some(fixed) = simulation::<N>(&mut lane_runs[0]).net().fixed() else {
        return SimdBatch::NONE;
    };
    if lane_runs[0].accumulator.is_watching() || !if draws { N::MODES.1 } else { N::MODES.0 } {
        return SimdBatch::NONE;
    }
    let steps = events.min((N::INTEGER_LIMIT / 2.0 / N::GROWTH) as u64);
    if steps == 0 {
        return SimdBatch::NONE;
    }
    let mut course = Course { fixed, watched: [[0.0; LANES]; S], until: [0.0; LANES], steps };
    let mut state = State {
        cells: [[0.0; LANES]; C],
        earned: [[0.0; LANES]; R],
        choices: [[0; LANES]; 4],
        delays: [[0; LANES]; 4],
        now: [[0.0; LANES]; 2],
        zero_time: [[0; LANES]; 2],
        is_unusual: [0; LANES],
        is_watched: [0; LANES],
    };
    for lane in 0..LANES {
        // A lane to spare repeats a run, and so stops only when that one does.
        let lane_run = lane % lane_runs.len();
        let recorder = &lane_runs[lane_run].accumulator.recorder;
        let is_watched = |(activity, case)| recorder.watches(ActivityIndex(activity), case);
        if recorder.bits() != 0 {
            set_column(&mut course.watched, lane, N::STEPS.map(|step| is_watched(step).into()));
        }
        let is_busy = recorder.is_busy();
        if is_busy || gather::<N, F, S, C, R>(&mut lane_runs[lane_run], &mut state, lane).is_none()
        {
            return SimdBatch {
                steps: 0,
                stopped: 1 << lane_run,
                watched: u32::from(is_busy) << lane_run,
            };
        }
        course.until[lane] = lane_runs[lane_run].until.min(1e300);
    }
    let mut states = [state.clone(), state];
    let steps = match draws {
        true if N::MODES.1 => run_on_best::<N, F, S, C, R, true>(&course, &mut states),
        false if N::MODES.0 => run_on_best::<N, F, S, C, R, false>(&course, &mut states),
        _ => 0,
    };
    let (present, attempt) = (&states[steps as usize % 2], &states[1 - steps as usize % 2]);
    let (mut unusual, mut watched) = (0, 0);
    for (lane, lane_run) in lane_runs.iter_mut().enumerate() {
        unusual |= u32::from(steps < course.steps && attempt.is_unusual[lane] != 0) << lane;
        watched |= u32::from(steps < course.steps && attempt.is_watched[lane] != 0) << lane;
        if steps > 0 {
            scatter::<N, F, S, C, R>(lane_run, present, lane, steps);
        }
    }
    SimdBatch { steps, stopped: unusual | watched, watched: watched & !unusual }
}

fn gather<N, const F: usize, const S: usize, const C: usize, const R: usize>(
    lane_run: &mut LaneRun,
    state: &mut State<C, R>,
    lane: usize,
) -> Option<()>
where
    N: Vectorised<F, S, C, R>,
{
    let run = simulation::<N>(lane_run);
    let mut cells = run.net().load(N::INTEGER_LIMIT / 2.0).filter(|_| run.is_between_events())?;
    set_column(&mut state.zero_time, lane, [0, run.steps_now()]);
    let core = run.net().core();
    let now = core.now;
    set_column(&mut state.choices, lane, core.choices.state());
    set_column(&mut state.delays, lane, core.delays.state());
    set_column(&mut state.now, lane, now.parts());
    for (cell, condition) in cells[C - N::CONDITIONS..].iter_mut().zip((0..).map(ConditionIndex)) {
        *cell = f64::from(
            lane_run.accumulator.wants_condition(condition)
                && !lane_run.accumulator.has_held(condition),
        );
    }
    set_column(&mut state.cells, lane, cells);
    for (row, reward) in state.earned.iter_mut().zip((0..).map(RewardIndex)) {
        row[lane] = lane_run.accumulator.earned(reward, now);
    }
    Some(())
}

fn scatter<N, const F: usize, const S: usize, const C: usize, const R: usize>(
    lane_run: &mut LaneRun,
    state: &State<C, R>,
    lane: usize,
    steps: u64,
) where
    N: Vectorised<F, S, C, R>,
{
    let now = Time::from_parts(column(&state.now, lane));
    for (row, reward) in state.earned.iter().zip((0..).map(RewardIndex)) {
        lane_run.accumulator.restore(reward, row[lane], now);
    }
    let [in_simd_batch, in_instant] = column(&state.zero_time, lane);
    let net = simulation::<N>(lane_run).skip(steps - in_simd_batch, in_instant);
    net.store(column(&state.cells, lane));
    let core = net.core_mut();
    core.now = now;
    core.choices.set_state(column(&state.choices, lane));
    core.delays.set_state(column(&state.delays, lane));
}
