//! Tools for the model's expressions: building, walking, simplifying and judging them.

mod bounds;
mod build;
mod facts;
mod levels;
mod shape;
mod simplify;
mod walk;

pub use bounds::{Bounds, bounds, is_in_range};
pub use build::*;
pub use facts::*;
pub use levels::*;
pub use shape::shape_of;
pub use simplify::{simplify, substitute};
pub use walk::{Visitor, Walk, children, for_each_expr, statement_parts};
