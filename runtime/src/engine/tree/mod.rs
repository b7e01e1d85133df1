//! The state tree: a [`Pool`] for each `rep` and each colour class that can be counted.
//!
//! A pool is a bag of slots. A slot is a local marking, with the number of replicas that are in it
//! and, for nested replicas, bags of its own. To change one replica, generated code takes a draft
//! of it with [`detach`], changes the draft, and gives it back with [`attach`], which merges it
//! with its twin if it has one. A pool that is not merged has one slot for each replica, changed in
//! place, so the same generated code is the ordinary and the symbolic engine.

mod members;
mod moves;
mod nested;
mod pool;
mod shape;
mod shortcuts;

pub use moves::{attach, detach, detach_member, seal, shift};
pub use nested::{attach_inner, detach_inner};
pub use pool::{Change, Pool};
pub use shape::{Shape, engine_in_use, plant};
pub use shortcuts::Move;
