//! The values of parameters and of the cells of places.

use super::spec::PlaceIndex;

/// The value of a parameter, or the content of a place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// A `bool`.
    Bool(bool),
    /// An `int`, or a number of tokens.
    Int(i64),
    /// A `real`, or a fluid level.
    Real(f64),
}

impl Value {
    pub(crate) fn as_real(self) -> f64 {
        match self {
            Value::Bool(value) => f64::from(value),
            Value::Int(value) => value as f64,
            Value::Real(value) => value,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub place: PlaceIndex,
    /// `None` stands for the total over replicas or colours that the engine only counts.
    pub index: Vec<Option<i64>>,
    pub value: Value,
}
