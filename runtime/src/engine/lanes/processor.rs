//! Choosing the vector unit, when the program runs.

use super::Vectorised;
use super::kernel::{Course, State, run, step};

#[cfg(target_arch = "x86_64")]
pub fn run_on_best<
    N,
    const F: usize,
    const S: usize,
    const C: usize,
    const R: usize,
    const DRAWS: bool,
>(
    course: &Course<F, S>,
    states: &mut [State<C, R>; 2],
) -> u64
where
    N: Vectorised<F, S, C, R>,
{
    macro_rules! variant {
        ($name:ident, $features:literal) => {
            // A function of its own, so that the compiler knows that the states do not overlap.
            #[inline(never)]
            #[target_feature(enable = $features)]
            fn $name<
                N: Vectorised<F, S, C, R>,
                const F: usize,
                const S: usize,
                const C: usize,
                const R: usize,
                const DRAWS: bool,
            >(
                course: &Course<F, S>,
                from: &State<C, R>,
                to: &mut State<C, R>,
            ) -> bool {
                step::<N, F, S, C, R, DRAWS>(course, from, to)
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
                wide::<N, F, S, C, R, DRAWS>(course, from, to)
            } else {
                narrow::<N, F, S, C, R, DRAWS>(course, from, to)
            }
        }
    })
}

#[cfg(not(target_arch = "x86_64"))]
pub fn run_on_best<
    N,
    const F: usize,
    const S: usize,
    const C: usize,
    const R: usize,
    const DRAWS: bool,
>(
    course: &Course<F, S>,
    states: &mut [State<C, R>; 2],
) -> u64
where
    N: Vectorised<F, S, C, R>,
{
    run(course, states, step::<N, F, S, C, R, DRAWS>)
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
