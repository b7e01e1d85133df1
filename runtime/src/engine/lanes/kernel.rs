//! The steps of all lanes, in a form that the compiler turns into vector code.

use super::Vectorised;
use crate::engine::checked::select;
use crate::engine::random::{exponential_of, step_state, unit};
use crate::interface::program::LANES;
use crate::interface::time::Time;

/// More zero-time steps in a row than this may be a loop, which the scalar engine must look into.
const LONGEST_INSTANT: u64 = 1000;

/// The chance and the time of one run, for one step. Without `DRAWS`, each stable marking lasts its
/// expected time.
pub struct Lane<const DRAWS: bool> {
    choices: [u64; 4],
    delays: [u64; 4],
    now: Time,
    until: f64,
    is_stable: bool,
    is_late: bool,
}

/// The next bits of a stream, which moves on only if they are `used`.
#[inline(always)]
fn bits_if(used: bool, stream: &mut [u64; 4]) -> u64 {
    let mut next = *stream;
    let bits = step_state(&mut next);
    for word in 0..next.len() {
        stream[word] = select(used, next[word], stream[word]);
    }
    bits
}

impl<const DRAWS: bool> Lane<DRAWS> {
    /// A number in `[0, 1)` for a choice that the scalar engine makes if `is_made`.
    #[inline(always)]
    pub fn unit(&mut self, is_made: bool) -> f64 {
        unit(bits_if(is_made, &mut self.choices))
    }

    /// Lets the time pass for which a marking with this total rate lasts, and gives that time.
    #[inline(always)]
    pub fn elapse(&mut self, is_stable: bool, rate: f64) -> f64 {
        let draw = if DRAWS { exponential_of(bits_if(is_stable, &mut self.delays)) } else { 1.0 };
        let (now, next) = (self.now, self.now.after(draw / rate));
        // A rate of 0 makes the time NaN, which is not in time either.
        let is_in_time = (next.rounded() <= self.until) & (rate < 1e300);
        let ([high, low], [next_high, next_low]) = (now.parts(), next.parts());
        self.now = Time::from_parts([
            select(is_stable, next_high, high),
            select(is_stable, next_low, low),
        ]);
        (self.is_stable, self.is_late) = (is_stable, is_stable & !is_in_time);
        next.since(now)
    }
}

pub type Row<T = f64> = [T; LANES];

#[derive(Clone)]
#[repr(align(64))]
pub struct State<const CELLS: usize, const REWARDS: usize> {
    pub cells: [Row; CELLS],
    pub earned: [Row; REWARDS],
    pub choices: [Row<u64>; 4],
    pub delays: [Row<u64>; 4],
    pub now: [Row; 2],
    /// The zero-time steps since the SIMD batch began, and those of the present instant.
    pub zero_time: [Row<u64>; 2],
    pub is_unusual: Row<u64>,
    pub is_watched: Row<u64>,
}

#[inline(always)]
pub fn column<T: Copy + Default, const N: usize>(rows: &[Row<T>; N], lane: usize) -> [T; N] {
    let mut values = [T::default(); N];
    for row in 0..N {
        values[row] = rows[row][lane];
    }
    values
}

#[inline(always)]
pub fn set_column<T: Copy, const N: usize>(rows: &mut [Row<T>; N], lane: usize, values: [T; N]) {
    for row in 0..N {
        rows[row][lane] = values[row];
    }
}

/// What stays the same through a SIMD batch.
pub struct Course<const FIXED: usize, const STEPS: usize> {
    pub fixed: [f64; FIXED],
    /// For each of [`Vectorised::STEPS`], not 0 where the accumulator's recorder waits for it.
    pub watched: [Row; STEPS],
    pub until: Row,
    pub steps: u64,
}

/// One step of every lane, as a loop that the compiler turns into vector code.
#[inline(always)]
pub fn step<N, const F: usize, const S: usize, const C: usize, const R: usize, const DRAWS: bool>(
    course: &Course<F, S>,
    from: &State<C, R>,
    to: &mut State<C, R>,
) -> bool
where
    N: Vectorised<F, S, C, R>,
{
    let mut any = 0;
    for lane in 0..LANES {
        let (mut cells, mut earned) = (column(&from.cells, lane), column(&from.earned, lane));
        let mut run = Lane::<DRAWS> {
            choices: column(&from.choices, lane),
            delays: column(&from.delays, lane),
            now: Time::from_parts(column(&from.now, lane)),
            until: course.until[lane],
            is_stable: true,
            is_late: false,
        };
        let watched = column(&course.watched, lane);
        let (is_unusual, is_watched) =
            N::step(&course.fixed, &watched, &mut cells, &mut earned, &mut run);
        let mut is_unusual = is_unusual | run.is_late;
        set_column(&mut to.cells, lane, cells);
        set_column(&mut to.earned, lane, earned);
        set_column(&mut to.choices, lane, run.choices);
        set_column(&mut to.now, lane, run.now.parts());
        if DRAWS {
            set_column(&mut to.delays, lane, run.delays);
        }
        if N::HAS_ZERO_TIME {
            let [in_simd_batch, in_instant] = column(&from.zero_time, lane);
            let counts = [
                in_simd_batch + u64::from(!run.is_stable),
                select(run.is_stable, 0, in_instant + 1),
            ];
            is_unusual |= counts[1] > LONGEST_INSTANT;
            set_column(&mut to.zero_time, lane, counts);
        }
        to.is_unusual[lane] = is_unusual.into();
        to.is_watched[lane] = is_watched.to_bits();
        any |= to.is_unusual[lane] | to.is_watched[lane];
    }
    any != 0
}

/// Steps back and forth between two states. After `n` steps, `states[n % 2]` is the present one.
#[inline(always)]
pub fn run<const F: usize, const S: usize, const C: usize, const R: usize>(
    course: &Course<F, S>,
    states: &mut [State<C, R>; 2],
    step: impl Fn(&Course<F, S>, &State<C, R>, &mut State<C, R>) -> bool,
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
