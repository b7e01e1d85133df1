//! The abstract syntax tree: a model as it was written.

pub use super::clause::{Clause, ClauseKind};
use crate::model::source::Span;
use crate::model::{BinaryOp, Type};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    /// The text in quotes after a declared name.
    pub label: Option<String>,
    pub span: Span,
}

impl Name {
    /// What results call it.
    pub fn shown(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.text)
    }
}

#[derive(Debug)]
pub enum Item {
    Const(Type, Declarator),
    Param(Type, Declarator),
    Place(Storage, Declarator),
    Class(Class),
    Init(Vec<Expr>),
    Function(Function),
    Model(Model),
    Part(Part),
    Activity(Activity),
    Reward(Definition),
    Measure(Definition),
    Include(String, Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Tokens,
    Variable(Type),
    Fluid,
}

/// `name[shape] = value max limit`
#[derive(Debug)]
pub struct Declarator {
    pub name: Name,
    pub doc: String,
    pub shape: Vec<Expr>,
    pub value: Option<Expr>,
    pub max: Option<Expr>,
}

#[derive(Debug)]
pub struct Class {
    pub name: Name,
    /// Absent when there are subclasses.
    pub size: Option<Expr>,
    /// One without a size is a single colour.
    pub subclasses: Vec<(Name, Option<Expr>)>,
    pub cyclic: bool,
}

#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    pub doc: String,
    pub value: Expr,
}

/// The type of a function's parameter, or of a port that takes a value.
#[derive(Debug)]
pub enum ValueType {
    Plain(Type),
    Colour(Name),
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub result: Option<Type>,
    pub params: Vec<(ValueType, Name)>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Model {
    pub name: Name,
    pub ports: Vec<Port>,
    pub items: Vec<Item>,
}

#[derive(Debug)]
pub struct Port {
    pub kind: PortKind,
    pub name: Name,
    pub shape: Vec<Expr>,
}

#[derive(Debug)]
pub enum PortKind {
    State(Storage),
    Value(ValueType),
}

/// A `join`, or with `count` a `rep`.
#[derive(Debug)]
pub struct Part {
    pub name: Name,
    /// `N`, or `i in N`.
    pub count: Option<Expr>,
    pub model: Name,
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub struct Activity {
    pub name: Name,
    pub doc: String,
    pub binders: Vec<(Name, Expr)>,
    pub timing: Name,
    pub arguments: Vec<Argument>,
    pub clauses: Vec<Clause>,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// Its first word.
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Locals(Type, Vec<Declarator>),
    /// Expressions parted by commas, evaluated for what they do.
    Effects(Vec<Expr>),
    Block(Vec<Stmt>),
    /// `if`, any number of `else if`, and `else`.
    If(Vec<(Expr, Stmt)>, Option<Box<Stmt>>),
    Switch(Expr, Vec<Arm>),
    Loop(Box<Loop>),
    Break,
    Continue,
    Return(Option<Expr>),
}

#[derive(Debug)]
pub struct Loop {
    pub start: Option<Stmt>,
    pub test: Option<Expr>,
    pub test_first: bool,
    pub step: Vec<Expr>,
    pub body: Stmt,
}

#[derive(Debug)]
pub struct Arm {
    /// `default` has no expression.
    pub labels: Vec<(Option<Expr>, Span)>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Levels of the tree, a chain counting as one.
    pub height: u32,
}

#[derive(Debug)]
pub enum ExprKind {
    Bool(bool),
    Int(i64),
    Real(f64),
    Text(String),
    All,
    Name(String),
    List(Vec<Expr>),
    Member(Box<Expr>, Name),
    Index(Box<Expr>, Vec<Expr>),
    Call(Box<Expr>, Vec<Argument>),
    Prefix(Prefix, Box<Expr>),
    Cast(Type, Box<Expr>),
    /// Operators of one precedence, applied from the left. Generated models have thousands in a row.
    Chain(Box<Expr>, Vec<Link>),
    In(Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `++` or `--`.
    Step {
        op: BinaryOp,
        target: Box<Expr>,
        yields_old: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Plus,
    Minus,
    Not,
    BitNot,
}

#[derive(Debug)]
pub struct Link {
    pub op: BinaryOp,
    pub operand: Expr,
}

/// `value`, `mean: value` or `i in K: value`.
#[derive(Debug)]
pub struct Argument {
    pub label: Option<Expr>,
    pub value: Expr,
}

impl Expr {
    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    /// `name(arguments)`
    pub fn as_call(&self) -> Option<(&str, &[Argument])> {
        match &self.kind {
            ExprKind::Call(callee, arguments) => Some((callee.as_name()?, arguments)),
            _ => None,
        }
    }

    /// `name in range`
    pub fn as_binder(&self) -> Option<(&str, &Expr)> {
        match &self.kind {
            ExprKind::In(name, range) => Some((name.as_name()?, range)),
            _ => None,
        }
    }
}

impl ExprKind {
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match self {
            Bool(_) | Int(_) | Real(_) | Text(_) | All | Name(_) => Vec::new(),
            List(values) => values.iter().collect(),
            Member(a, _) | Prefix(_, a) | Cast(_, a) | Step { target: a, .. } => vec![a],
            Index(base, index) => std::iter::once(&**base).chain(index).collect(),
            Call(callee, arguments) => {
                let parts = arguments.iter().flat_map(|a| a.label.iter().chain([&a.value]));
                std::iter::once(&**callee).chain(parts).collect()
            }
            Chain(first, links) => {
                std::iter::once(&**first).chain(links.iter().map(|link| &link.operand)).collect()
            }
            In(a, b) | Assign(_, a, b) => vec![a, b],
            If(a, b, c) => vec![a, b, c],
        }
    }
}
