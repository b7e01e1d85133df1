//! The intermediate representation: a stochastic activity network that is typed and flat, with
//! every name resolved.
//!
//! Composition is gone. A `join` is inlined, and ports are replaced by what was passed. A `rep` is a
//! [`Dim`]: each place in it gains that dimension in front of its own, each activity a binder over
//! it, and each function a parameter for it. So `racks.servers.up` is an array over
//! `[racks, servers]`, and the total `stations.A` is a [`Fold`].
//!
//! An expression is *static* when it reads no state. Any expression may fault when evaluated; none
//! but a call in a `do` block writes.

mod activity;
pub mod build;
pub mod constant;
mod expr;
mod measure;
mod operator;
mod print;
mod simplify;
pub mod source;
mod substitute;
mod walk;

pub use activity::*;
pub use expr::*;
use index_vec::IndexVec;
pub use measure::*;
pub use modelc_runtime::interface::spec::Type;
pub use operator::{BinaryOp, UnaryOp};
pub use simplify::simplify_node;
pub use substitute::{Fingerprint, fingerprint, instantiate};
pub use walk::Uses;

use crate::model::source::{Sources, Span};

pub type Distribution = modelc_runtime::interface::distribution::Distribution<DataId>;

macro_rules! ids {
    ($($name:ident),*) => {$( index_vec::define_index_type! { pub struct $name = u32; } )*};
}
ids!(ActivityId, DataId, DimId, FunctionId, ParamId, PartId, PlaceId, TableId, VarId);

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub name: String,
    pub sources: Sources,
    /// A default reads only earlier parameters.
    pub params: IndexVec<ParamId, Param>,
    pub tables: IndexVec<TableId, Table>,
    pub data: IndexVec<DataId, Data>,
    pub dims: IndexVec<DimId, Dim>,
    pub vars: IndexVec<VarId, Var>,
    /// The Rep/Join tree, root first and parents before children. It has no effect on behaviour.
    pub parts: IndexVec<PartId, Part>,
    pub places: IndexVec<PlaceId, Place>,
    /// Tokens from `init`, added to the places' initial values. Static.
    pub init: Vec<Arc>,
    /// A function calls only earlier ones.
    pub functions: IndexVec<FunctionId, Function>,
    pub activities: IndexVec<ActivityId, Activity>,
    pub measures: Measures,
}

impl Model {
    /// The number of values that a binder takes.
    pub fn size_of(&self, binder: Binder) -> &Expr {
        let dim = &self.dims[binder.dim];
        match (&dim.kind, binder.subclass) {
            (DimKind::Colours { subclasses, .. }, Some(at)) => &subclasses[at as usize].size,
            (DimKind::Colours { .. } | DimKind::Index | DimKind::Replicas { .. }, _) => &dim.size,
        }
    }
}

/// A run-time parameter. Each cell of a `param` array is one, named like `mu[0]`.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub doc: String,
    pub ty: Type,
    pub default: Expr,
    pub span: Span,
}

/// An array of static values without variables, in row-major order. A scalar `const` is inlined.
#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub ty: Type,
    pub shape: Vec<u32>,
    pub values: Vec<Expr>,
}

/// The values of an `empirical` file: at least one, all finite and not negative.
#[derive(Clone, Debug)]
pub struct Data {
    pub path: std::path::PathBuf,
    pub values: Vec<f64>,
}

/// A range `0..size` that places are indexed by and binders run over.
#[derive(Clone, Debug)]
pub struct Dim {
    pub name: String,
    /// A static `int` without free variables.
    pub size: Expr,
    pub kind: DimKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DimKind {
    /// Plain integers: an array's length, `i in K`, or replicas that know their index. Two such
    /// dimensions are interchangeable, and an index into one is checked.
    Index,
    /// Anonymous replicas. An index is always a variable over this dimension. `outer` holds the
    /// dimensions of the enclosing `rep`s, outermost first; they precede it wherever it is used.
    Replicas { outer: Vec<DimId> },
    /// A colour class. An index is a variable over it, or `Shift` of one. A named colour is a
    /// subclass of size 1, reached by a binder over that subclass.
    Colours { cyclic: bool, subclasses: Vec<Subclass> },
}

/// A static subclass: consecutive colours. A class that declares none has one, with its own name.
#[derive(Clone, Debug)]
pub struct Subclass {
    pub name: String,
    /// A static `int` without free variables.
    pub size: Expr,
}

/// A binder, a local or a function's parameter. Each is declared by one construct, though an
/// expression that declares one may be copied.
#[derive(Clone, Debug)]
pub struct Var {
    pub name: String,
    /// Replicas and colours are `Int`.
    pub ty: Type,
    /// The dimension of a variable that holds a replica or a colour, or of a binder. Its value
    /// lies in that dimension.
    pub dim: Option<DimId>,
}

/// Declares a variable that takes every value of its dimension, or of one subclass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binder {
    pub var: VarId,
    pub dim: DimId,
    pub subclass: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Part {
    /// The last segment of its path; empty for the root.
    pub name: String,
    /// The `model` that it is an instance of.
    pub model: String,
    pub parent: Option<PartId>,
    /// Present for a `rep`.
    pub dim: Option<DimId>,
}

#[derive(Clone, Debug)]
pub struct Place {
    /// The path from the root, such as `racks.servers.up`.
    pub name: String,
    pub doc: String,
    pub part: PartId,
    pub kind: PlaceKind,
    /// One binder for each dimension: those of the enclosing `rep`s, then its own. They are in
    /// scope in `initial`, in a fluid's `max` and in an `entered` impulse.
    pub axes: Vec<Binder>,
    /// Static, of the place's type. It tells colours apart by subclass at most.
    pub initial: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PlaceKind {
    Tokens,
    Variable(Type),
    /// `max` is a static real.
    Fluid {
        max: Option<Expr>,
    },
}

impl Place {
    pub fn ty(&self) -> Type {
        match self.kind {
            PlaceKind::Tokens => Type::Int,
            PlaceKind::Variable(ty) => ty,
            PlaceKind::Fluid { .. } => Type::Real,
        }
    }
}

/// One instance of a function: a model that is joined twice has two.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// The indices of the enclosing replicas, then the declared parameters.
    pub params: Vec<VarId>,
    /// With a result, every path through the body ends in a `Return`.
    pub result: Option<Type>,
    pub body: Vec<Stmt>,
    pub span: Span,
}
