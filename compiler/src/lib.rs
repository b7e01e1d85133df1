//! The modelc compiler: a `.san` model goes in, and a Rust simulator specialised to it comes out.
//!
//! The hidden modules serve the `modelc` command, the macros and the tests, and may change in any
//! release.

mod bounds;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod describe;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod embed;
#[doc(hidden)]
pub mod emit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod explore;
#[doc(hidden)]
pub mod frontend;
#[doc(hidden)]
pub mod import;
mod limits;
#[doc(hidden)]
pub mod model;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod picture;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod reference;
mod samples;
#[doc(hidden)]
pub mod source;
mod syntax;
#[doc(hidden)]
pub mod text;

pub use embed::{BuildError, build};
