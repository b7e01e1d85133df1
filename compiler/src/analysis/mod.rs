//! Static analysis: what can be known of a model without running it, for the checker and the
//! planner alike.

pub mod access;
pub(crate) mod bounds;
pub mod describe;
pub mod distance;
pub mod interval;
pub mod levels;
pub mod range;
