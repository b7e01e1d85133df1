//! The reference engine: procedure III.1 of Sanders and Freire, interpreted over the model.
//!
//! It is the oracle for the compiled engines, so it is naive on purpose and shares no code with
//! them but the drawing from a mixture. Every instance of every activity is checked at every step,
//! and every busy server has a clock of its own, exponential ones too.

mod arcs;
mod arithmetic;
mod clocks;
mod eval;
mod fluid;
mod gate;
mod inspect;
pub mod matrix;
mod net;
mod rewards;
mod sample;
mod state;
mod steps;

use std::sync::Arc;

use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::Fault;
use modelc_runtime::interface::program::{Cell, Effort, Halt, Prepared, Program, Step, Trajectory};
use modelc_runtime::interface::spec::{RewardIndex, Spec};
use modelc_runtime::interface::time::Time;
use modelc_runtime::{Engine, Value};

use self::net::UnfoldedNet;
use self::state::{Run, State};
use crate::model::Model;

/// A model on the reference engine.
pub struct Interpreter {
    model: Arc<Model>,
    spec: &'static Spec,
}

impl Interpreter {
    pub fn new(model: Model) -> Interpreter {
        Interpreter { spec: crate::analysis::describe::spec(&model), model: Arc::new(model) }
    }
}

impl Program for Interpreter {
    fn spec(&self) -> &'static Spec {
        self.spec
    }

    fn prepare(&self, given: &[Option<Value>], _: Engine) -> Result<Box<dyn Prepared>, Fault> {
        Ok(Box::new(SharedNet(Arc::new(UnfoldedNet::new(self.model.clone(), given)?))))
    }
}

struct SharedNet(Arc<UnfoldedNet>);

impl Prepared for SharedNet {
    fn engine(&self) -> Engine {
        Engine::Reference
    }

    fn parameters(&self) -> &[Value] {
        &self.0.parameters
    }

    fn constants(&self) -> &[f64] {
        &self.0.constants
    }

    fn population(&self) -> f64 {
        self.0.instances.len() as f64
    }

    fn trajectory(&self) -> Box<dyn Trajectory> {
        Box::new(Simulation { state: State::new(&self.0, 0), net: self.0.clone() })
    }
}

struct Simulation {
    net: Arc<UnfoldedNet>,
    state: State,
}

impl Simulation {
    /// Does `work`, and says of a fault where in the run it happened.
    fn run<T>(&mut self, work: impl FnOnce(&mut Run) -> Result<T, Fault>) -> Result<T, Fault> {
        let result = work(&mut Run { net: &self.net, state: &mut self.state });
        result.map_err(|fault| fault.at(self.state.moment(&self.net)))
    }
}

impl Trajectory for Simulation {
    fn restart(&mut self, seed: u64) -> Result<(), Fault> {
        self.state = State::new(&self.net, seed);
        Ok(())
    }

    fn advance(
        &mut self,
        until: f64,
        events: u64,
        accumulator: &mut Accumulator,
    ) -> Result<Halt, Fault> {
        self.run(|run| run.advance(until, events, accumulator))
    }

    fn step(&mut self, until: f64, accumulator: &mut Accumulator) -> Result<Option<Step>, Fault> {
        self.run(|run| run.step(until, accumulator))
    }

    fn now(&self) -> Time {
        self.state.now
    }

    fn rate_of(&mut self, reward: RewardIndex) -> Result<f64, Fault> {
        self.run(|run| run.reward_rate(reward))
    }

    fn marking(&self) -> Vec<Cell> {
        self.state.marking(&self.net)
    }

    fn has_chosen(&self) -> bool {
        self.state.dice.has_chosen
    }

    fn effort(&self) -> Effort {
        self.state.effort
    }

    fn scheduled(&self) -> u64 {
        self.state.clocks.iter().filter(|clocks| clocks.is_scheduled()).count() as u64
    }
}
