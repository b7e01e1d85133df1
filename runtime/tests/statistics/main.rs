//! The statistics against closed forms, on a hand-written engine, so that no compiler is involved.

mod driver;
mod long_run;
mod transient;
mod walk;

use modelc_runtime::{Estimate, Options};

/// No clock, so that the outcome is the same on any machine, and a confidence that makes a miss a
/// sign of a fault.
fn options() -> Options {
    Options::default().confidence(0.999).precision(0.02).max_time(std::time::Duration::ZERO)
}

#[track_caller]
fn assert_finds(estimate: &Estimate, truth: f64) {
    assert!(estimate.converged && estimate.covers(truth), "{estimate} should find {truth}");
    assert!(estimate.half_width() <= 0.05 * truth.abs(), "{estimate} is wide");
}
