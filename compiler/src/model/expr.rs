//! Expressions and statements. Every conversion is explicit, and the operands of an operator have
//! one type.

use std::hash::{Hash, Hasher};

use super::{
    ActivityId, BinaryOp, Binder, DimId, FunctionId, ParamId, PlaceId, TableId, Type, UnaryOp,
    VarId,
};
use crate::model::source::Span;

/// Equal to another if it is the same tree, spans included. [`super::fingerprint`] ignores those.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Bool(bool),
    Int(i64),
    /// Never NaN.
    Real(f64),
    Param(ParamId),
    Var(VarId),
    /// One index for each of the table's dimensions.
    Table(TableId, Vec<Expr>),
    Cell(Cell),
    Unary(UnaryOp, Box<Expr>),
    /// `And` and `Or` skip their right operand when the left one decides.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// To this expression's type: from `Bool` to a number, from `Int` to `Real`, or from a number
    /// to `Bool`, true when not 0.
    Convert(Box<Expr>),
    Call(FunctionId, Vec<Expr>),
    Fold(Box<Fold>),
    /// The number of the static subclass that a colour of this class lies in.
    SubclassOf(DimId, Box<Expr>),
    /// The colour this many places on in a cyclic class: `next` is 1 and `prev` is -1.
    Shift(DimId, Box<Expr>, i64),
    /// In `restart when`: the value that an entry of `Activity::remembered` had when the clock started.
    Old(u32),
    /// In a reward or condition: the busy servers, or the firings in progress, of one binding.
    Active(ActivityId, Vec<Expr>),
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        (self.ty, self.span) == (other.ty, other.span)
            && match (&self.kind, &other.kind) {
                // 0.0 and -0.0 can give different results.
                (ExprKind::Real(a), ExprKind::Real(b)) => a.to_bits() == b.to_bits(),
                (a, b) => a == b,
            }
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        use ExprKind::*;
        (std::mem::discriminant(&self.kind), self.span).hash(state);
        match &self.kind {
            Bool(value) => value.hash(state),
            Int(value) => value.hash(state),
            Real(value) => value.to_bits().hash(state),
            Param(param) => param.hash(state),
            Var(var) => var.hash(state),
            Table(table, index) => (table, index).hash(state),
            Cell(cell) => cell.hash(state),
            Unary(op, a) => (op, a).hash(state),
            Binary(op, a, b) => (op, a, b).hash(state),
            If(test, a, b) => (test, a, b).hash(state),
            Convert(a) | SubclassOf(_, a) => a.hash(state),
            Call(function, arguments) => (function, arguments).hash(state),
            Fold(fold) => fold.hash(state),
            Shift(_, colour, by) => (colour, by).hash(state),
            Old(at) => at.hash(state),
            Active(activity, index) => (activity, index).hash(state),
        }
    }
}

/// One cell of a place: an index for each of its axes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub place: PlaceId,
    pub index: Vec<Expr>,
}

/// `body` combined over every value of `binder`. `count` is a sum of converted booleans.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fold {
    pub op: FoldOp,
    pub binder: Binder,
    pub body: Expr,
}

/// Over no values, `Min` gives the type's greatest value and `Max` its least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FoldOp {
    Sum,
    Min,
    Max,
}

impl FoldOp {
    /// The operation between its terms.
    pub fn step(self) -> BinaryOp {
        match self {
            FoldOp::Sum => BinaryOp::Add,
            FoldOp::Min => BinaryOp::Min,
            FoldOp::Max => BinaryOp::Max,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

/// Assignments are statements: `+=`, `++` and their kin are spelled out, and an index in their
/// target has no side effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StmtKind {
    /// Declares a local until the end of the enclosing block.
    Let(VarId, Expr),
    /// Sets a local or a function's parameter, never a binder, a replica or a colour.
    SetVar(VarId, Expr),
    /// The value is evaluated before the index. Negative tokens and a NaN fault at once; a level
    /// is clamped to its bounds.
    SetCell(Cell, Expr),
    /// Calls a function and drops its result.
    Call(FunctionId, Vec<Expr>),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// Enters the first arm with a matching label, else the default one, and falls through.
    Switch(Expr, Vec<SwitchArm>),
    /// `while`, `do … while` and `for`: test, `body`, `step`, and again. `continue` goes to `step`.
    Loop {
        test: Expr,
        test_first: bool,
        body: Vec<Stmt>,
        step: Vec<Stmt>,
    },
    Block(Vec<Stmt>),
    /// Leaves the innermost loop or switch.
    Break,
    Continue,
    /// Leaves the function, or the `do` block.
    Return(Option<Expr>),
    Assert(Expr),
}

/// Each arm is a block of its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SwitchArm {
    pub labels: Vec<i64>,
    pub is_default: bool,
    pub body: Vec<Stmt>,
}
