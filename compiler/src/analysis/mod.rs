//! What can be known of a model without running it, for the checker and the planner alike.

pub(crate) mod bounds;
pub mod describe;
