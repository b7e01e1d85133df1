//! The state tree: a [`RepNode`] for each `rep` and each colour class that can be counted.
//!
//! A replicate node is a bag of sub-states. A sub-state is a local marking, with the number of
//! replicas that are in it and, for nested replicas, bags of its own. To change one replica,
//! generated code takes a split node of it with [`detach`], changes the split node, and gives it
//! back with [`attach`], which merges it with its equal node if it has one. A replicate node that
//! is not merged has one sub-state for each replica, changed in place, so the same generated code
//! is the ordinary and the symbolic engine.

mod members;
mod moves;
mod nested;
mod rep_node;
mod shape;
mod shortcuts;

pub use moves::{attach, detach, detach_member, seal, shift};
pub use nested::{attach_inner, detach_inner};
pub use rep_node::{Change, RepNode};
pub use shape::{Shape, engine_in_use, plant};
pub use shortcuts::Move;
