//! What may be evaluated, or left out, where the model would do otherwise.

use super::{Derived, Plan, Rule, Storage, Test, ir};
use crate::model::{BinaryOp, Expr, ExprKind, FoldOp, PlaceKind, Type, UnaryOp};

impl Plan {
    /// Stricter than [`ir::can_fault`]: a test may well be there to keep a huge number, or an infinite
    /// one, out of a sum.
    pub fn is_harmless(&self, expr: &Expr) -> bool {
        let model = &self.model;
        let is_risky = |part: &Expr| match &part.kind {
            ExprKind::Cell(cell) => match &self.storage[cell.place] {
                Storage::Derived(Derived::Memo(expr) | Derived::Pointer(expr)) => {
                    !self.is_harmless(expr)
                }
                Storage::Derived(Derived::Fold { body, .. }) => {
                    !self.is_harmless(body) || !self.is_modest(body)
                }
                _ => false,
            },
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply, ..)
            | ExprKind::Unary(UnaryOp::Negate | UnaryOp::Abs, _)
            | ExprKind::Fold(_) => !self.is_modest(part),
            ExprKind::Binary(BinaryOp::Divide, ..) => {
                part.ty == Type::Real && !self.is_modest(part)
            }
            _ => false,
        };
        !ir::can_fault(model, expr) && !expr.any_node(is_risky)
    }

    /// Made of tokens, indices and everyday numbers in such a way that it is far from overflowing.
    pub fn is_modest(&self, expr: &Expr) -> bool {
        let range = ir::bounds(&self.model, expr);
        range.is_small()
            || match &expr.kind {
                ExprKind::Var(_) => true,
                ExprKind::Cell(cell) => match &self.storage[cell.place] {
                    // Over no terms, the least and the greatest are huge.
                    Storage::Derived(
                        Derived::Memo(expr) | Derived::Fold { op: FoldOp::Sum, body: expr, .. },
                    ) => self.is_modest(expr),
                    Storage::Derived(_) => false,
                    _ => matches!(self.model.places[cell.place].kind, PlaceKind::Tokens),
                },
                ExprKind::Convert(operand) => self.is_modest(operand),
                ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Min, a, b)
                | ExprKind::If(_, a, b) => self.is_modest(a) && self.is_modest(b),
                ExprKind::Binary(BinaryOp::Multiply, a, b) if expr.ty == Type::Real => {
                    self.is_modest(a) && self.is_modest(b)
                }
                ExprKind::Fold(fold) => fold.op == FoldOp::Sum && self.is_modest(&fold.body),
                _ => false,
            }
    }

    /// The tests of a rule that are an instance's own, and before which nothing can fault. While one
    /// of them fails, it does not matter what else changes.
    pub fn arming_tests<'a>(&self, rule: &'a Rule) -> Vec<&'a Expr> {
        let is_harmless =
            |test: &&Test| matches!(test, Test::Holds(expr) if self.is_harmless(expr));
        let tests = rule.tests.iter().take_while(is_harmless).map(Test::expr);
        tests.filter(|test| !test.free_variables().is_empty()).collect()
    }
}
