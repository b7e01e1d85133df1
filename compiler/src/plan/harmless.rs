//! Safety of speculation: what a pass may evaluate where the model would not, or leave out where it
//! would, without a change in faults.

use super::{Derived, Plan, Rule, Storage, Test, ir};
use crate::model::{BinaryOp, Expr, ExprKind, FoldOp, PlaceKind, Type, UnaryOp};

impl Plan {
    /// Stricter than [`ir::can_fault`], as it rules out overflow too: a test may well be there to keep
    /// a huge or infinite number out of a sum.
    pub fn is_harmless(&self, expr: &Expr) -> bool {
        use ExprKind::*;
        let can_overflow = |part: &Expr| match &part.kind {
            Cell(cell) => match &self.storage[cell.place] {
                Storage::Derived(Derived::Memo(expr) | Derived::Pointer(expr)) => {
                    !self.is_harmless(expr)
                }
                Storage::Derived(Derived::Fold { body, .. }) => {
                    !self.is_harmless(body) || !self.is_modest(body)
                }
                Storage::Marking | Storage::Firings | Storage::Counts(_) => false,
                Storage::Packed(_) | Storage::Within(..) => false,
            },
            Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply, ..)
            | Unary(UnaryOp::Negate | UnaryOp::Abs, _)
            | Fold(_) => !self.is_modest(part),
            Binary(BinaryOp::Divide, ..) => part.ty == Type::Real && !self.is_modest(part),
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Old(_) | Active(..) => {
                false
            }
            Unary(..) | Binary(..) | If(..) | Convert(_) | Call(..) | SubclassOf(..)
            | Shift(..) => false,
        };
        !ir::can_fault(&self.model, expr) && !expr.any_node(can_overflow)
    }

    /// Whether it is far from overflow, given that token counts and indices are.
    pub fn is_modest(&self, expr: &Expr) -> bool {
        use BinaryOp::{Add, Min, Multiply, Subtract};
        use ExprKind::*;
        let both = |a, b| self.is_modest(a) && self.is_modest(b);
        ir::bounds(&self.model, expr).is_small()
            || match &expr.kind {
                Var(_) => true,
                Cell(cell) => match &self.storage[cell.place] {
                    Storage::Derived(Derived::Memo(expr)) => self.is_modest(expr),
                    // Over no terms, the least and the greatest are huge.
                    Storage::Derived(Derived::Fold { op, body, .. }) => {
                        *op == FoldOp::Sum && self.is_modest(body)
                    }
                    Storage::Derived(Derived::Pointer(_)) => false,
                    Storage::Marking
                    | Storage::Firings
                    | Storage::Counts(_)
                    | Storage::Packed(_)
                    | Storage::Within(..) => {
                        matches!(self.model.places[cell.place].kind, PlaceKind::Tokens)
                    }
                },
                Convert(operand) => self.is_modest(operand),
                Binary(Add | Subtract | Min, a, b) | If(_, a, b) => both(a, b),
                Binary(Multiply, a, b) => expr.ty == Type::Real && both(a, b),
                Fold(fold) => fold.op == FoldOp::Sum && self.is_modest(&fold.body),
                Bool(_) | Int(_) | Real(_) | Param(_) | Table(..) | Call(..) | Old(_) => false,
                Unary(..) | Binary(..) | SubclassOf(..) | Shift(..) | Active(..) => false,
            }
    }

    /// The tests of a rule that read its binders, and before which nothing can fault. While one of
    /// them fails, the instance need not be looked at when anything else changes.
    pub fn arming_tests<'a>(&self, rule: &'a Rule) -> Vec<&'a Expr> {
        let is_harmless =
            |test: &&Test| matches!(test, Test::Holds(expr) if self.is_harmless(expr));
        let tests = rule.tests.iter().take_while(is_harmless).map(Test::expr);
        tests.filter(|test| !test.free_variables().is_empty()).collect()
    }
}
