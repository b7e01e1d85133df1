//! The branch-free program that one lane runs for a step.

use crate::model::BinaryOp;

#[derive(Clone, Debug)]
pub enum Statement {
    /// Declares a [`Value::Local`]. The name is only for the reader.
    Let(String, Value),
    Set(Register, Value),
    /// Where this holds, the scalar engine must make the step instead.
    Unusual(Value),
}

/// A float that lies outside the step.
#[derive(Clone, Copy, Debug)]
pub enum Register {
    /// The cells of the marking, and then for each condition whether it is awaited.
    Cell(usize),
    /// What a reward has earned.
    Earned(usize),
    Fixed(usize),
    /// Whether a measure waits for one of the completions.
    Watched(usize),
    /// The same, for the completion that this step made.
    IsWatched,
}

/// A truth value, or a number of either type as a float.
#[derive(Clone, Debug)]
pub enum Value {
    Bool(bool),
    Real(f64),
    /// By the position of the statement that declares it.
    Local(usize),
    Read(Register),
    /// Every operand is evaluated, also for `And`, `Or` and `Select`.
    Apply(Op, Vec<Value>),
}

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Binary(BinaryOp),
    Negate,
    Not,
    Abs,
    Sqrt,
    Trunc,
    IsNan,
    IsFinite,
    Select,
    /// The time to the next event, given whether the marking is stable and its total rate.
    Elapse,
    /// A random number in `[0, 1)`, given whether the lane uses one up.
    Uniform,
}

impl From<f64> for Value {
    fn from(value: f64) -> Value {
        Value::Real(value)
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Value {
        value.clone()
    }
}

/// A *mask* is a truth value that says whether the scalar engine would have come this way.
pub(super) const ALWAYS: &Value = &Value::Bool(true);

impl Value {
    pub(super) fn apply(&self, op: Op) -> Value {
        Value::Apply(op, vec![self.clone()])
    }

    pub(super) fn not(&self) -> Value {
        self.apply(Op::Not)
    }

    pub(super) fn op(&self, op: BinaryOp, right: impl Into<Value>) -> Value {
        match (self, op) {
            (Value::Bool(true), BinaryOp::And) => right.into(),
            _ => Value::Apply(Op::Binary(op), vec![self.clone(), right.into()]),
        }
    }

    pub(super) fn select(&self, yes: impl Into<Value>, no: impl Into<Value>) -> Value {
        match self {
            Value::Bool(true) => yes.into(),
            _ => Value::Apply(Op::Select, vec![self.clone(), yes.into(), no.into()]),
        }
    }
}

/// The values from left to right, with `op` between them.
pub(super) fn join(op: BinaryOp, values: impl IntoIterator<Item = Value>) -> Option<Value> {
    values.into_iter().reduce(|left, right| left.op(op, right))
}
