//! The runtime of the simulators that modelc generates.
//!
//! Everything here is the same for every model: random streams, the state tree, the future event
//! list, rewards and statistics. The hidden modules serve generated code and the compiler, and may
//! change in any release.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod engine;
mod estimate;
#[doc(hidden)]
pub mod interface;
#[doc(hidden)]
pub mod report;
#[cfg(feature = "solve")]
#[doc(hidden)]
pub mod solve;

#[doc(hidden)]
pub use estimate::{Monitor, Peers, Progress, estimate, estimate_monitored, estimate_together};
pub use interface::program::{Engine, Value};
#[doc(hidden)]
pub use report::Report;
pub use report::error::Error;
pub use report::event::{Clock, Event, Snapshot};
pub use report::options::{Method, Options};
pub use report::results::{Bin, Caveat, Curve, Estimate, Histogram};
