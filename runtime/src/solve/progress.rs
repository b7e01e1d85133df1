//! Progress reports from the solvers, and the request to stop.

use std::fmt;

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Exploring { found: usize, done: usize },
    Eliminating { done: usize, of: usize },
    Iterating { sweeps: usize, error: f64 },
    Squaring { done: usize, of: usize },
    Advancing { time: f64, until: f64 },
    Stepping { points: usize, time: f64, until: f64 },
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Stage::Exploring { found, done } => {
                write!(f, "exploring: {found} markings found, {} to visit", found - done)
            }
            Stage::Eliminating { done, of } => write!(f, "eliminating: {done} of {of} markings"),
            Stage::Iterating { sweeps, error } => {
                write!(f, "iterating: {sweeps} sweeps, relative error {error:.1e}")
            }
            Stage::Squaring { done, of } => write!(f, "squaring: {done} of {of}"),
            Stage::Advancing { time, until } => {
                write!(f, "uniformising: time {time:.3} of {until}")
            }
            Stage::Stepping { points, time, until } => {
                write!(f, "stepping over {points} points: time {time:.3} of {until}")
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Is told of the work often, and must be quick.
    pub progress: &'a dyn Fn(Stage),
    /// Whether to give up.
    pub stop: &'a dyn Fn() -> bool,
}

impl Watch<'_> {
    pub fn silent() -> Watch<'static> {
        Watch { progress: &|_| (), stop: &|| false }
    }

    pub(super) fn tell(&self, stage: Stage) {
        (self.progress)(stage);
    }

    pub(super) fn is_stopped(&self) -> bool {
        (self.stop)()
    }
}
