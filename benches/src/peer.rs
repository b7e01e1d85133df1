//! The unit of speed: one event of rebop's `define_system!` on the Vilar oscillator.

use std::time::Instant;

macro_rules! oscillator {
    ($name:ident $(, $count:ident)?) => {
        rebop::define_system! {
            ;
            $name { da, dr, dpa, dpr, ma, mr, a, r, c $(, $count)? }
            bind_a:   da + a => dpa $(+ $count)?      @ 1.0
            bind_r:   dr + a => dpr $(+ $count)?      @ 1.0
            unbind_a: dpa    => da + a $(+ $count)?   @ 50.0
            unbind_r: dpr    => dr + a $(+ $count)?   @ 100.0
            basal_a:  da     => da + ma $(+ $count)?  @ 50.0
            basal_r:  dr     => dr + mr $(+ $count)?  @ 0.01
            active_a: dpa    => dpa + ma $(+ $count)? @ 500.0
            active_r: dpr    => dpr + mr $(+ $count)? @ 50.0
            make_a:   ma     => ma + a $(+ $count)?   @ 50.0
            make_r:   mr     => mr + r $(+ $count)?   @ 5.0
            complex:  a + r  => c $(+ $count)?        @ 2.0
            release:  c      => r $(+ $count)?        @ 1.0
            decay_ma: ma     => $($count)?            @ 10.0
            decay_mr: mr     => $($count)?            @ 0.5
            decay_a:  a      => $($count)?            @ 1.0
            decay_r:  r      => $($count)?            @ 0.2
        }

        impl $name {
            fn run(seed: u64) -> $name {
                let mut system = $name { da: 1, dr: 1, ..$name::new() };
                system.seed(seed);
                system.advance_until(200.0);
                system
            }
        }
    };
}

// rebop does not count its events, so a twin with one more species counts them, untimed.
mod systems {
    #![allow(clippy::all, unused)]
    oscillator!(Timed);
    oscillator!(Counted, events);

    /// Runs up to time 200, and gives the activator's final count.
    pub fn run(seed: u64) -> isize {
        Timed::run(seed).a
    }

    pub fn events(seed: u64) -> u64 {
        let counted = Counted::run(seed);
        assert_eq!(counted.a, run(seed), "the twin takes the same course");
        counted.events as u64
    }
}
pub use systems::{events, run};

/// The seconds that one event takes now.
pub fn unit() -> f64 {
    static EVENTS: std::sync::LazyLock<u64> =
        std::sync::LazyLock::new(|| (0..RUNS).map(events).sum());
    const RUNS: u64 = 10;
    let (events, start) = (*EVENTS, Instant::now());
    std::hint::black_box((0..RUNS).map(run).sum::<isize>());
    start.elapsed().as_secs_f64() / events as f64
}
