//! The runtime of the simulators that modelc generates.
//!
//! Everything here is the same for every model: random streams, the state tree, the future event
//! list, rewards and statistics. The hidden modules serve generated code and the compiler, and may
//! change in any release.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod digest;
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod log;
#[doc(hidden)]
pub mod measure;
#[doc(hidden)]
pub mod mixture;
#[doc(hidden)]
pub mod program;
#[doc(hidden)]
pub mod report;
#[cfg(feature = "solve")]
#[doc(hidden)]
pub mod solve;
#[cfg(feature = "sources")]
#[doc(hidden)]
pub mod sources;
#[doc(hidden)]
pub mod spec;
#[doc(hidden)]
pub mod time;

mod error;
mod estimate;
mod event;
mod number;
mod options;
mod results;
mod sample;

pub use error::Error;
#[doc(hidden)]
pub use estimate::{Monitor, Peers, Progress, estimate, estimate_monitored, estimate_together};
pub use event::{Clock, Event, Snapshot};
pub use options::Options;
pub use program::{Engine, Value};
#[doc(hidden)]
pub use report::Report;
pub use results::{Bin, Caveat, Curve, Estimate, Histogram};
