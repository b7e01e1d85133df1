//! Everything that changes during a run.

use index_vec::{IndexVec, index_vec};
use modelc_runtime::Value;
use modelc_runtime::interface::accumulator::Inspection;
use modelc_runtime::interface::fault::{Fault, Moment};
use modelc_runtime::interface::program::{Cell, Effort};
use modelc_runtime::interface::spec::{ActivityIndex, PlaceIndex};
use modelc_runtime::interface::time::Time;

use super::arcs::Tokens;
use super::clocks::Clocks;
use super::fluid::Fluid;
use super::net::{InstanceId, UnfoldedNet};
use super::sample::Dice;
use crate::model::{Activity, ActivityId, Binder, VarId};

pub struct State {
    pub seed: u64,
    pub dice: Dice,
    pub now: Time,
    pub phase: Phase,
    pub cells: Vec<Value>,
    pub clocks: IndexVec<InstanceId, Clocks>,
    /// How many clocks have been drawn, which orders them by age.
    pub clocks_drawn: u64,
    pub fluid: Fluid,
    pub effort: Effort,
    /// Steps since time last passed.
    pub steps_now: u64,
    /// The value of `steps_now` at each activity's latest step.
    pub last_step: IndexVec<ActivityId, u64>,

    /// No function is recursive, so one slot for each variable will do.
    pub vars: IndexVec<VarId, Value>,
    /// What `old(…)` reads.
    pub old: Vec<Value>,
    /// Iterations made by the gate or function that is running.
    pub iterations: Option<u64>,
    /// The input arcs of the instance that was checked last.
    pub demand: Vec<Tokens>,
    /// Tokens that have entered a place and not yet earned their impulses.
    pub entered: Vec<Tokens>,
    /// The conflict set that the current step was chosen from.
    pub rivals: Inspection,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// A firing has ended, and others may end with it.
    Ending,
    /// Zero-time steps may be possible.
    Vanishing,
    /// The clocks and the accumulator have seen the marking.
    Stable,
}

impl State {
    pub fn new(net: &UnfoldedNet, seed: u64) -> State {
        State {
            seed,
            dice: Dice::new(seed),
            now: Time::ZERO,
            phase: Phase::Vanishing,
            cells: net.initial.clone(),
            clocks: net.instances.iter().map(|_| Clocks::default()).collect(),
            clocks_drawn: 0,
            fluid: Fluid::new(seed),
            effort: Effort::default(),
            steps_now: 0,
            last_step: index_vec![0; net.model.activities.len()],
            vars: index_vec![Value::Int(0); net.model.vars.len()],
            old: Vec::new(),
            iterations: None,
            demand: Vec::new(),
            entered: Vec::new(),
            rivals: Inspection::default(),
        }
    }

    pub fn marking(&self, net: &UnfoldedNet) -> Vec<Cell> {
        let mut marking = Vec::new();
        for (place, grid) in net.cells.iter_enumerated() {
            for number in grid.numbers() {
                let value = self.cells[number];
                if ![Value::Bool(false), Value::Int(0), Value::Real(0.0)].contains(&value) {
                    let index = grid.point(number).into_iter().map(Some).collect();
                    marking.push(Cell { place: PlaceIndex(place.raw()), index, value });
                }
            }
        }
        marking
    }

    pub fn moment(&self, net: &UnfoldedNet) -> Moment {
        Moment { seed: Some(self.seed), time: self.now.rounded(), marking: self.marking(net) }
    }
}

/// A state beside its net. The other modules each add one part of the semantics to it.
pub struct Run<'a> {
    pub net: &'a UnfoldedNet,
    pub state: &'a mut State,
}

impl<'a> Run<'a> {
    pub fn bind(&mut self, binders: &[Binder], values: &[i64]) {
        for (binder, &value) in binders.iter().zip(values) {
            self.state.vars[binder.var] = Value::Int(value);
        }
    }

    /// Does `work` with the instance's binders set, and blames its activity for a fault.
    pub fn within<T>(
        &mut self,
        id: InstanceId,
        work: impl FnOnce(&mut Self, &'a Activity) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let instance = &self.net.instances[id];
        let activity = &self.net.model.activities[instance.activity];
        self.bind(&activity.binders, &instance.binding);
        work(self, activity).map_err(|f| f.in_activity(ActivityIndex(instance.activity.raw())))
    }
}
