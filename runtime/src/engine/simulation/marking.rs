//! The marking as a user sees it.

use std::collections::BTreeMap;

use crate::engine::CellVisitor;
use crate::interface::program::{Cell, Value};
use crate::interface::spec::PlaceIndex;

/// The cells that are not zero, in order, with those of counted replicas added up.
pub fn totals(cells: &dyn Fn(CellVisitor)) -> Vec<Cell> {
    let mut totals = BTreeMap::new();
    cells(&mut |place, index, value, copies| {
        let value = match value {
            Value::Bool(false) | Value::Int(0) | Value::Real(0.0) => return,
            Value::Bool(true) if index.contains(&None) => Value::Int(copies as i64),
            Value::Bool(true) => value,
            Value::Int(tokens) => Value::Int(tokens.saturating_mul(copies as i64)),
            Value::Real(level) => Value::Real(level * copies),
        };
        let add = |total: &mut Value| match (total, value) {
            (Value::Int(total), Value::Int(more)) => *total = total.saturating_add(more),
            (Value::Real(total), Value::Real(more)) => *total += more,
            _ => {}
        };
        totals.entry((PlaceIndex(place), index.to_vec())).and_modify(add).or_insert(value);
    });
    totals.into_iter().map(|((place, index), value)| Cell { place, index, value }).collect()
}
