//! Tools for the model's expressions: building, walking, simplifying and judging them.

mod bounds;
mod build;
mod facts;
mod levels;
mod shape;
mod simplify;
mod substitute;
mod walk;

pub use bounds::{Bounds, bounds, is_in_range};
pub use build::*;
pub use facts::*;
pub use levels::*;
pub use shape::shape_of;
pub use simplify::simplify;
pub use substitute::{instantiate, substitute};
pub use walk::{Visitor, Walk, children, for_each_expr, for_each_root, statement_parts};
