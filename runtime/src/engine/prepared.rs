//! Fixing the parameters of a compiled model.

use std::sync::Arc;

use super::simulation::Splittable;
use super::{Net, Outcome, Simulation};
use crate::interface::accumulator::Accumulator;
use crate::interface::program::{Engine, LaneRun, Prepared, SimdBatch, Trajectory, Value};
use crate::interface::trial::Trial;

/// The parameters that the user set.
#[derive(Clone, Copy)]
pub struct Given<'a>(pub &'a [Option<Value>]);

impl Given<'_> {
    pub fn has(self, param: usize) -> bool {
        matches!(self.0.get(param), Some(Some(_)))
    }

    /// Every parameter's value.
    pub fn or(self, defaults: &[Value]) -> Vec<Value> {
        let given = self.0.iter().copied().chain(std::iter::repeat(None));
        defaults.iter().zip(given).map(|(&default, given)| given.unwrap_or(default)).collect()
    }
}

/// A value in a table. As data, ten thousand of them cost rustc next to nothing.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    Int(i64),
    Real(f64),
    Param(u32),
}

impl From<Value> for Entry {
    fn from(value: Value) -> Entry {
        match value {
            Value::Bool(value) => Entry::Int(value.into()),
            Value::Int(value) => Entry::Int(value),
            Value::Real(value) => Entry::Real(value),
        }
    }
}

impl Entry {
    pub fn all<T>(entries: &[Entry], params: &[Value], get: fn(Entry, &[Value]) -> T) -> Vec<T> {
        entries.iter().map(|&entry| get(entry, params)).collect()
    }

    pub fn bool(self, params: &[Value]) -> bool {
        self.int(params) != 0
    }

    pub fn int(self, params: &[Value]) -> i64 {
        match self {
            Entry::Int(value) => value,
            Entry::Real(value) => value as i64,
            Entry::Param(param) => Entry::from(params[param as usize]).int(params),
        }
    }

    pub fn real(self, params: &[Value]) -> f64 {
        match self {
            Entry::Int(value) => value as f64,
            Entry::Real(value) => value,
            Entry::Param(param) => Entry::from(params[param as usize]).real(params),
        }
    }
}

/// What the statistics ask of a prepared model.
#[derive(Clone, Debug)]
pub struct Settings {
    pub engine: Engine,
    pub parameters: Vec<Value>,
    pub constants: Vec<f64>,
    pub population: f64,
}

struct Compiled<N> {
    initial: Arc<N>,
    settings: Settings,
}

/// Every run starts as a copy of `initial`.
pub fn prepare<N: Net>(initial: N, settings: Settings) -> Outcome<Box<dyn Prepared>> {
    Ok(Box::new(Compiled { initial: Simulation::origin(initial)?, settings }))
}

impl<N: Net> Prepared for Compiled<N> {
    fn engine(&self) -> Engine {
        self.settings.engine
    }

    fn parameters(&self) -> &[Value] {
        &self.settings.parameters
    }

    fn constants(&self) -> &[f64] {
        &self.settings.constants
    }

    fn population(&self) -> f64 {
        self.settings.population
    }

    fn trajectory(&self) -> Box<dyn Trajectory> {
        Box::new(Simulation::new(Arc::clone(&self.initial), self.settings.population))
    }

    fn trial(&self, accumulator: &Accumulator) -> Option<Box<dyn Trial>> {
        let simulation = Simulation::new(Arc::clone(&self.initial), self.settings.population);
        Some(Box::new(Splittable::new(simulation, accumulator)))
    }

    fn has_lanes(&self) -> bool {
        N::SIMD_BATCH.is_some()
    }

    fn can_simd_batch(&self) -> bool {
        N::SIMD_BATCH.is_some() && super::lanes::are_available()
    }

    fn simd_batch(&self, lane_runs: &mut [LaneRun], events: u64) -> SimdBatch {
        N::SIMD_BATCH.expect("the net can sprint")(lane_runs, events)
    }
}
