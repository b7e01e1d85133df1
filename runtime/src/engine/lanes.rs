//! The vector path: runs of a small Markovian net side by side, one in each SIMD lane.
//!
//! A sprint takes over runs from the scalar engine, and makes exactly the steps that it would have
//! made, to the last bit. It hands them back just before anything unusual happens in any lane: a
//! fault, a dead marking, a time limit. So there are no masks, and every check stays on.

use std::any::Any;

use super::random::{exponential_of, step_state, unit};
use super::{Net, Simulation};
use crate::program::{LANES, Runner, Sprint};
use crate::spec::{ConditionIndex, RewardIndex};
use crate::time::Time;

/// A net whose step is straight-line code on floats. `CELLS` counts its marking, and then a cell
/// for each condition, which is 1 while the log waits for it.
pub trait Vectorised<const FIXED: usize, const CELLS: usize, const REWARDS: usize>: Net {
    const CONDITIONS: usize;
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

    /// One event. `elapse` turns the total rate into the time that passes. The answer says whether
    /// anything was unusual; the outcome is then thrown away.
    fn step(
        fixed: &[f64; FIXED],
        cells: &mut [f64; CELLS],
        earned: &mut [f64; REWARDS],
        unit: f64,
        elapse: impl FnOnce(f64) -> f64,
    ) -> bool;
}

type Row<T = f64> = [T; LANES];

#[derive(Clone)]
#[repr(align(64))]
struct State<const CELLS: usize, const REWARDS: usize> {
    cells: [Row; CELLS],
    earned: [Row; REWARDS],
    choices: [Row<u64>; 4],
    delays: [Row<u64>; 4],
    now: [Row; 2],
    is_unusual: Row<u64>,
}

#[inline(always)]
fn column<T: Copy + Default, const N: usize>(rows: &[Row<T>; N], lane: usize) -> [T; N] {
    let mut values = [T::default(); N];
    for row in 0..N {
        values[row] = rows[row][lane];
    }
    values
}

#[inline(always)]
fn set_column<T: Copy, const N: usize>(rows: &mut [Row<T>; N], lane: usize, values: [T; N]) {
    for row in 0..N {
        rows[row][lane] = values[row];
    }
}

/// What stays the same through a sprint.
struct Course<const FIXED: usize> {
    fixed: [f64; FIXED],
    until: Row,
    steps: u64,
}

/// One step of every lane, as a loop that the compiler turns into vector code.
#[inline(always)]
fn step<N, const F: usize, const C: usize, const R: usize, const DRAWS: bool>(
    course: &Course<F>,
    from: &State<C, R>,
    to: &mut State<C, R>,
) -> bool
where
    N: Vectorised<F, C, R>,
{
    let mut any = 0;
    for lane in 0..LANES {
        let (mut cells, mut earned) = (column(&from.cells, lane), column(&from.earned, lane));
        let (mut choices, mut delays) = (column(&from.choices, lane), column(&from.delays, lane));
        let now = Time::from_parts(column(&from.now, lane));
        let draw = if DRAWS { exponential_of(step_state(&mut delays)) } else { 1.0 };
        let (mut next, mut is_in_time) = (now, true);
        let is_unusual = N::step(
            &course.fixed,
            &mut cells,
            &mut earned,
            unit(step_state(&mut choices)),
            |rate| {
                next = now.after(draw / rate);
                // A rate of 0 makes the time NaN, which is not in time either.
                is_in_time = (next.rounded() <= course.until[lane]) & (rate < 1e300);
                next.since(now)
            },
        );
        set_column(&mut to.cells, lane, cells);
        set_column(&mut to.earned, lane, earned);
        set_column(&mut to.choices, lane, choices);
        set_column(&mut to.now, lane, next.parts());
        if DRAWS {
            set_column(&mut to.delays, lane, delays);
        }
        to.is_unusual[lane] = u64::from(is_unusual | !is_in_time);
        any |= to.is_unusual[lane];
    }
    any != 0
}

/// Steps back and forth between two states. After `n` steps, `states[n % 2]` is the present one.
#[inline(always)]
fn run<const F: usize, const C: usize, const R: usize>(
    course: &Course<F>,
    states: &mut [State<C, R>; 2],
    step: impl Fn(&Course<F>, &State<C, R>, &mut State<C, R>) -> bool,
) -> u64 {
    let [mut from, mut to] = states.each_mut();
    for done in 0..course.steps {
        if step(course, from, to) {
            return done;
        }
        std::mem::swap(&mut from, &mut to);
    }
    course.steps
}

#[cfg(target_arch = "x86_64")]
fn run_on_best<N, const F: usize, const C: usize, const R: usize, const DRAWS: bool>(
    course: &Course<F>,
    states: &mut [State<C, R>; 2],
) -> u64
where
    N: Vectorised<F, C, R>,
{
    macro_rules! variant {
        ($name:ident, $features:literal) => {
            // A function of its own, so that the compiler knows that the states do not overlap.
            #[inline(never)]
            #[target_feature(enable = $features)]
            fn $name<
                N: Vectorised<F, C, R>,
                const F: usize,
                const C: usize,
                const R: usize,
                const DRAWS: bool,
            >(
                course: &Course<F>,
                from: &State<C, R>,
                to: &mut State<C, R>,
            ) -> bool {
                step::<N, F, C, R, DRAWS>(course, from, to)
            }
        };
    }
    variant!(wide, "avx512f,avx512dq,avx512vl");
    variant!(narrow, "avx2");
    assert!(are_available(), "a sprint needs a vector unit");
    let is_wide = std::arch::is_x86_feature_detected!("avx512dq")
        && std::arch::is_x86_feature_detected!("avx512vl")
        && !is_limited_to("avx2");
    run(course, states, |course, from, to| {
        // SAFETY: the processor has just been found to have the features that each variant enables.
        // These calls make small nets several times as fast; docs/performance.md has the figures.
        unsafe {
            if is_wide {
                wide::<N, F, C, R, DRAWS>(course, from, to)
            } else {
                narrow::<N, F, C, R, DRAWS>(course, from, to)
            }
        }
    })
}

#[cfg(not(target_arch = "x86_64"))]
fn run_on_best<N, const F: usize, const C: usize, const R: usize, const DRAWS: bool>(
    course: &Course<F>,
    states: &mut [State<C, R>; 2],
) -> u64
where
    N: Vectorised<F, C, R>,
{
    run(course, states, step::<N, F, C, R, DRAWS>)
}

/// Whether `MODELC_SIMD` holds the engine to this instruction set.
fn is_limited_to(set: &str) -> bool {
    static LIMIT: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    LIMIT.get_or_init(|| std::env::var("MODELC_SIMD").unwrap_or_default()) == set
}

/// Whether the processor has a vector unit that pays.
pub fn are_available() -> bool {
    #[cfg(target_arch = "x86_64")]
    let has_unit = std::arch::is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let has_unit = cfg!(target_arch = "aarch64");
    has_unit && !is_limited_to("off")
}

fn simulation<'a, N: Net>(runner: &'a mut Runner) -> &'a mut Simulation<N> {
    let trajectory: &mut dyn Any = &mut *runner.trajectory;
    trajectory.downcast_mut().expect("the runs are of the model that sprints")
}

/// Makes up to `events` events in each of at most [`LANES`] runs, whose logs want the same.
pub fn sprint<N, const F: usize, const C: usize, const R: usize>(
    runners: &mut [Runner],
    events: u64,
) -> Sprint
where
    N: Vectorised<F, C, R>,
{
    let everyone = Sprint { steps: 0, stopped: u32::MAX };
    let draws = !runners[0].log.means_only();
    let Some(fixed) = simulation::<N>(&mut runners[0]).net().fixed() else { return everyone };
    if runners[0].log.is_watching() || !if draws { N::MODES.1 } else { N::MODES.0 } {
        return everyone;
    }
    let steps = events.min((N::INTEGER_LIMIT / 2.0 / N::GROWTH) as u64);
    let mut course = Course { fixed, until: [0.0; LANES], steps };
    let mut state = State {
        cells: [[0.0; LANES]; C],
        earned: [[0.0; LANES]; R],
        choices: [[0; LANES]; 4],
        delays: [[0; LANES]; 4],
        now: [[0.0; LANES]; 2],
        is_unusual: [0; LANES],
    };
    for lane in 0..LANES {
        // A lane to spare repeats a run, and so stops only when that one does.
        let runner = lane % runners.len();
        if gather::<N, F, C, R>(&mut runners[runner], &mut state, lane).is_none() {
            return Sprint { steps: 0, stopped: 1 << runner };
        }
        course.until[lane] = runners[runner].until.min(1e300);
    }
    let mut states = [state.clone(), state];
    let steps = match draws {
        true if N::MODES.1 => run_on_best::<N, F, C, R, true>(&course, &mut states),
        false if N::MODES.0 => run_on_best::<N, F, C, R, false>(&course, &mut states),
        _ => 0,
    };
    let (present, attempt) = (&states[steps as usize % 2], &states[1 - steps as usize % 2]);
    let mut stopped = 0;
    for (lane, runner) in runners.iter_mut().enumerate() {
        stopped |= u32::from(steps < course.steps && attempt.is_unusual[lane] != 0) << lane;
        if steps > 0 {
            scatter::<N, F, C, R>(runner, present, lane, steps);
        }
    }
    Sprint { steps, stopped }
}

fn gather<N, const F: usize, const C: usize, const R: usize>(
    runner: &mut Runner,
    state: &mut State<C, R>,
    lane: usize,
) -> Option<()>
where
    N: Vectorised<F, C, R>,
{
    let run = simulation::<N>(runner);
    let mut cells = run.net().load(N::INTEGER_LIMIT / 2.0).filter(|_| run.is_between_events())?;
    let core = run.net().core();
    let now = core.now;
    set_column(&mut state.choices, lane, core.choices.state());
    set_column(&mut state.delays, lane, core.delays.state());
    set_column(&mut state.now, lane, now.parts());
    for (cell, condition) in cells[C - N::CONDITIONS..].iter_mut().zip((0..).map(ConditionIndex)) {
        *cell = f64::from(runner.log.wants_condition(condition) && !runner.log.has_held(condition));
    }
    set_column(&mut state.cells, lane, cells);
    for (row, reward) in state.earned.iter_mut().zip((0..).map(RewardIndex)) {
        row[lane] = runner.log.earned(reward, now);
    }
    Some(())
}

fn scatter<N, const F: usize, const C: usize, const R: usize>(
    runner: &mut Runner,
    state: &State<C, R>,
    lane: usize,
    steps: u64,
) where
    N: Vectorised<F, C, R>,
{
    let now = Time::from_parts(column(&state.now, lane));
    for (row, reward) in state.earned.iter().zip((0..).map(RewardIndex)) {
        runner.log.restore(reward, row[lane], now);
    }
    let net = simulation::<N>(runner).skip(steps);
    net.store(column(&state.cells, lane));
    let core = net.core_mut();
    core.now = now;
    core.choices.set_state(column(&state.choices, lane));
    core.delays.set_state(column(&state.delays, lane));
}
