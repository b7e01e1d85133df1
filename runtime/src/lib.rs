//! The runtime of the simulators that modelc generates.
//!
//! Everything here is the same for every model: random streams, the state tree, the future event
//! list, rewards and statistics. The hidden modules serve generated code and the compiler, and may
//! change in any release.

#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod log;
#[doc(hidden)]
pub mod program;
#[doc(hidden)]
pub mod spec;
#[doc(hidden)]
pub mod time;

pub use program::{Engine, Value};
