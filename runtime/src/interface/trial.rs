//! What splitting needs of an engine: runs that can be copied, and steps that can be forced.

use std::any::Any;
use std::ops::Range;

use super::accumulator::Accumulator;
use super::fault::Fault;
use super::law::Law;
use super::program::{Action, Halt, Value};
use super::spec::{ActivityIndex, RewardIndex};
use super::time::Time;

/// Takes the number of a place, the index of a cell, its value, and how many cells it stands for.
pub type CellVisitor<'a> = &'a mut dyn FnMut(u32, &[Option<i64>], Value, f64);

/// A run that owns its accumulator.
pub trait Trial: Send + Any {
    fn duplicate(&self) -> Box<dyn Trial>;

    /// Becomes equal to another trial of the same model, so that both would take the same course.
    fn copy(&mut self, other: &dyn Trial);

    /// Goes back to time 0 and the initial marking, before any zero-time step.
    fn restart(&mut self, seed: u64) -> Result<(), Fault>;

    /// Takes new random streams, and forgets what was drawn for the next exponential completion.
    fn reseed(&mut self, seed: u64);

    /// Draws again each clock whose law is known, given its age.
    fn redraw(&mut self);

    /// Like [`Trajectory::advance`](super::program::Trajectory::advance). It follows the script, if
    /// that is on, and begins a new [sojourn](Accumulator::sojourn).
    fn advance(&mut self, until: f64, events: u64) -> Result<Halt, Fault>;

    /// Lets time pass in a stable marking. No event may be due within it.
    fn idle(&mut self, time: f64) -> Result<(), Fault>;

    /// Adds what could complete at this instant of a stable marking, each with its rate.
    fn hazards(&self, list: &mut Vec<Alternative>);

    /// The clocks whose delays are not exponential.
    fn each_clock(&self, visit: &mut dyn FnMut(ActivityIndex, Age));

    fn each_cell(&self, visit: CellVisitor);

    /// In a stable marking: the rate of a reward, or the value of one of the spec's features.
    fn rate_of(&self, reward: RewardIndex) -> Result<f64, Fault>;

    fn now(&self) -> Time;

    /// Timed completions, and segments of fluid motion, since the last restart.
    fn events(&self) -> u64;

    fn accumulator(&self) -> &Accumulator;

    fn script(&mut self) -> &mut Script;
}

#[derive(Clone, Copy, Debug)]
pub struct Age {
    pub elapsed: f64,
    /// As it was drawn. Nothing may depend on it where the law has a hazard, for it is drawn again.
    pub delay: f64,
    pub law: Law,
    pub is_running: bool,
}

/// Where an engine keeps an enabled activity instance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Instance {
    pub entry: u32,
    pub slot: u64,
}

/// The outcome of one random choice.
#[derive(Clone, Copy, Debug)]
pub enum Pick {
    /// This exponential instance completes at once.
    Exponential(Instance),
    /// This clock runs out at once.
    Clock(u32),
    /// This zero-time instance wins its conflict.
    Rival(Instance),
    Case(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Alternative {
    pub activity: ActivityIndex,
    pub pick: Pick,
    /// Its rate, weight or probability.
    pub weight: f64,
}

/// A step that was made, with the alternatives that it had.
#[derive(Clone, Debug)]
pub struct Made {
    pub activity: ActivityIndex,
    pub action: Action,
    /// The clock that ended last had a law with a hazard.
    pub had_hazard: bool,
    /// Positions in [`Script::alternatives`].
    pub rivals: Range<usize>,
    pub cases: Range<usize>,
}

/// What the next call must do, and then what it did. It is no part of a trial's state, so a copy
/// keeps its own.
#[derive(Debug, Default)]
pub struct Script {
    pub is_on: bool,
    /// Whether `alternatives` is filled.
    pub lists_alternatives: bool,
    /// Each pick with the number of its step in the call.
    pub forced: Vec<(usize, Pick)>,
    /// The first [`Script::LONGEST`] steps.
    pub made: Vec<Made>,
    pub alternatives: Vec<Alternative>,
}

impl Script {
    pub const LONGEST: usize = 32;
}

impl Clone for Script {
    fn clone(&self) -> Script {
        Script::default()
    }

    fn clone_from(&mut self, _: &Script) {}
}
