//! The modelc compiler: a `.san` model goes in, and a Rust simulator specialised to it comes out.
//!
//! The hidden modules serve the `modelc` command, the macros and the tests, and may change in any
//! release.

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod embed;
#[doc(hidden)]
pub mod emit;
#[doc(hidden)]
pub mod front;
#[doc(hidden)]
pub mod import;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod plan;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod reference;
#[doc(hidden)]
pub mod source;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod tool;

pub use embed::{BuildError, build};
