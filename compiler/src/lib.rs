//! The modelc compiler: a `.san` model goes in, and a Rust simulator specialised to it comes out.
//!
//! The hidden modules serve the `modelc` command, the macros and the tests, and may change in any
//! release.

#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod source;
