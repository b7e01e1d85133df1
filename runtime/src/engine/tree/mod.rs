//! The state tree of Sanders and Freire: a replicate node ([`RepNode`]) for each `rep`, and for
//! each colour class that can be counted.
//!
//! A replicate node holds *sub-states*. Each is a local marking, with the number of replicas that
//! are in it; for colours it is a dynamic subclass. To change one replica, generated code splits it
//! off with [`detach`], changes that *split node*, and gives it back with [`attach`], which merges
//! it into an equal node if there is one. A replicate node that is not merged has one sub-state for
//! each replica, changed in place, so the same generated code is the ordinary and the symbolic
//! engine.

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
