//! Telling whether two pieces of a plan are the same but for names and positions.

use std::collections::HashMap;
use std::fmt::Debug;

use super::{Visitor, Walk};
use crate::model::VarId;
use crate::model::source::{FileId, Span};

struct Canonical<F> {
    numbers: HashMap<VarId, VarId>,
    position: F,
}

impl<F: FnMut(Span) -> u32> Visitor for Canonical<F> {
    fn var(&mut self, var: &mut VarId) {
        let next = VarId::new(self.numbers.len());
        *var = *self.numbers.entry(*var).or_insert(next);
    }

    fn span(&mut self, span: &mut Span) {
        *span = Span { file: FileId::new(0), start: (self.position)(*span), end: 0 };
    }
}

/// A key that ignores which variables are used, apart from `fixed`, and keeps of each span only
/// what `position` makes of it. It comes from `Debug`, which cannot forget a field.
pub fn shape_of<T: Walk + Debug>(
    mut piece: T,
    fixed: &[VarId],
    position: impl FnMut(Span) -> u32,
) -> String {
    let numbers =
        fixed.iter().enumerate().map(|(number, &var)| (var, VarId::new(number))).collect();
    piece.walk(&mut Canonical { numbers, position });
    format!("{piece:?}")
}
