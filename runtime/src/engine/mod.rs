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
mod reuse;
mod roster;
mod simulation;
mod steering;
pub mod tree;
mod wide;

pub use audit::{AUDITS, Snapshot, audit_condition, audit_impulse, audit_rate};
pub use checked::{Fuel, line, site};
pub use choice::{
    Ballot, Board, CASE_TOLERANCE, Joint, Race, Rank, Stage, Teams, TreeBoard, Urn, pick_case,
};
pub use clock::{Choice, ClockId, Clocks, Policy, Timers};
pub use derived::{Extreme, Memo, Sum};
pub use dirty::{Dirty, Flags};
pub use fluid::{Comparison, Dynamics, Flowing, Tape, Taylor};
pub use lanes::{Lane, Vectorised, sprint};
pub use links::Links;
pub use net::{CellVisitor, ClockedRule, Core, Net, Outcome, Steerable};
pub use prepared::{Entry, Given, Settings, prepare};
pub use roster::Roster;
pub use simulation::Simulation;
pub use steering::{Address, Names, Steering, given};
pub use tree::{Pool, Shape};
pub use wide::Wide;

pub use crate::interface::fault::{Cause, Fault, Quantity};
pub use crate::interface::log::Inspection;
pub use crate::interface::program::{Action, Engine, Prepared, Runner, Sprint, Value};
pub use crate::interface::spec::{ActivityIndex, ConditionIndex, RewardIndex, Site};

/// The most cells of eight bytes that one run may hold.
const STATE_LIMIT: u64 = 250_000_000;

/// Refuses a state of `cells` cells if it is too large.
pub fn check_size(cells: f64) -> Outcome {
    if cells > STATE_LIMIT as f64 {
        return Err(Fault::without_site(Cause::TooLarge { needed: cells, limit: STATE_LIMIT }));
    }
    Ok(())
}
