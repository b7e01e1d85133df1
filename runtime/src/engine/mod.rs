//! The parts from which generated code builds a simulator.
//!
//! Generated code knows what each activity reads and does. These parts hold what it has worked out,
//! so that an event costs only as much as it changes.

mod audit;
pub mod checked;
mod choice;
mod clock;
pub mod delay;
mod derived;
mod dirty;
mod elementary;
mod fluid;
mod lanes;
mod links;
mod net;
mod prepared;
mod random;
mod script;
mod simulation;
mod sparse_set;
mod stepping;
pub mod tree;
mod wide;

pub use audit::{AUDITS, Snapshot, audit_condition, audit_impulse, audit_rate};
pub use checked::{Fuel, line, site};
pub use choice::{
    CASE_TOLERANCE, ConflictSet, FactorGroups, Joint, Race, Rank, RateTable, RateTree, Stage,
    WeightedSampler, pick_case,
};
pub use clock::{Choice, ClockId, Clocks, Policy, Timers};
pub use derived::{Extreme, Memo, Sum};
pub use dirty::{Dirty, Flags};
pub use fluid::{Comparison, Dynamics, EventFunctions, Flowing, Taylor};
pub use lanes::{Lane, Vectorised, simd_batch};
pub use links::Links;
pub use net::{ClockedRule, Core, Net, Outcome, Steppable};
pub use prepared::{Entry, Given, Settings, prepare};
pub use simulation::Simulation;
pub use sparse_set::SparseSet;
pub use stepping::{Address, Names, Stepping, given};
pub use tree::{RepNode, Shape};
pub use wide::Wide;

pub use crate::interface::accumulator::Inspection;
pub use crate::interface::distribution::Distribution;
pub use crate::interface::fault::{Cause, Fault, Quantity};
pub use crate::interface::program::{Action, Engine, LaneRun, Prepared, SimdBatch, Value};
pub use crate::interface::spec::{ActivityIndex, ConditionIndex, RewardIndex, Site};
pub use crate::interface::trial::CellVisitor;

/// The most cells of eight bytes that one run may hold.
const STATE_LIMIT: u64 = 250_000_000;

/// Refuses a state of `cells` cells if it is too large.
pub fn check_size(cells: f64) -> Outcome {
    if cells > STATE_LIMIT as f64 {
        return Err(Fault::without_site(Cause::TooLarge { needed: cells, limit: STATE_LIMIT }));
    }
    Ok(())
}
