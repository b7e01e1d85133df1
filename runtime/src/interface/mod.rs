//! What generated code, the compiler and the estimators share. It depends on no other part.

pub mod accumulator;
pub mod digest;
pub mod distribution;
pub mod fault;
pub mod law;
pub mod mixture;
pub(crate) mod number;
pub mod program;
pub(crate) mod reuse;
pub(crate) mod sample;
pub mod spec;
pub mod time;
pub mod trial;
mod value;
mod wire;

pub(crate) use wire::wire;
