//! The sizes past which a model is refused. docs/language.md lists them.

/// Bytes of a model with all that it includes.
pub const SOURCE_BYTES: u64 = 16 << 20;
/// Bytes of one `empirical` file.
pub const DATA_BYTES: u64 = 64 << 20;
/// Files that include each other in a row, and parts within parts.
pub const PART_DEPTH: usize = 32;
/// Levels of an expression or a statement, through the functions that it calls. Every later pass
/// recurses over them.
pub const NESTING: u32 = 200;
/// A longer run of one associative operator is regrouped into a balanced tree.
pub const CHAIN: usize = 16;
/// Declarations and expressions that the checker is inside of at one time.
pub const DEPENDENCY_DEPTH: u32 = 2_000;
/// Expression nodes and declarations after every part, port and reward is written out.
pub const NODES: u64 = 5_000_000;
/// Calls that one call of a function may lead to, loops aside.
pub const CALLS: u64 = 100_000_000;
/// Indices of a place or binders of an activity, those of enclosing `rep`s aside.
pub const RANK: usize = 16;
/// Cells of an array of places, and values of an integer binder.
pub const CELLS: i64 = 100_000_000;
pub const CONST_CELLS: i64 = 1_000_000;
pub const PARAM_CELLS: i64 = 10_000;
/// Steps that working out the constants of a model may take.
pub const CONSTANT_STEPS: u64 = 20_000_000;
/// The stack that the front end runs on: enough for the depths above without optimisation.
pub const STACK_BYTES: usize = 128 << 20;
