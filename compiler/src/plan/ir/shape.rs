//! Keys for pieces of a plan that are the same but for their variables and spans
//! (alpha-equivalence).

use std::collections::HashMap;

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

/// The piece as a key: its variables are numbered as they occur, after those of `fixed`, and each
/// span keeps only what `position` makes of it.
pub fn shape_of<T: Walk>(mut piece: T, fixed: &[VarId], position: impl FnMut(Span) -> u32) -> T {
    let numbers =
        fixed.iter().enumerate().map(|(number, &var)| (var, VarId::new(number))).collect();
    piece.walk(&mut Canonical { numbers, position });
    piece
}
