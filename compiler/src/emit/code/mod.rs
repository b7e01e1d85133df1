//! Rust for the model's expressions, statements, functions and parameters.
//!
//! It knows nothing of where a marking is kept: an [`Access`] says that. The code expects the items
//! of `modelc_runtime::engine` in scope, and stands in a method that returns an `Outcome`.

mod check;
mod expr;
mod setup;
mod stmt;
mod taylor;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Debug;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

pub use check::Check;
pub use expr::symbol;
pub use setup::Stateless;

use super::names::Namer;
use crate::model::source::Span;
use crate::model::{
    self, Binder, DataId, DimId, Expr, Fold, FunctionId, Model, ParamId, PlaceId, TableId, Type,
    VarId,
};
use crate::plan::ir;

/// How generated code reaches the marking. Indices come checked.
pub trait Access {
    /// The `Setup`.
    fn setup(&self) -> TokenStream {
        quote!(self.setup)
    }

    /// What the model's functions are methods of.
    fn receiver(&self) -> TokenStream {
        quote!(self)
    }

    fn read(&self, code: &Code, place: PlaceId, index: &[TokenStream]) -> TokenStream;

    /// A statement. The value and the indices are variables or literals.
    fn write(
        &self,
        code: &Code,
        place: PlaceId,
        index: &[TokenStream],
        value: TokenStream,
        span: Span,
    ) -> TokenStream;

    /// Statements that add `amount`, followed by `factor`, to a reward.
    fn earn(&self, _: &Code, _reward: &Expr, _amount: &Expr, _factor: TokenStream) -> TokenStream {
        unreachable!("only a step earns")
    }

    /// A loop over the values of an arc's binder.
    fn arc_loop(&self, code: &Code, binder: Binder, body: TokenStream) -> TokenStream {
        code.dense_loop(binder, &code.var(binder.var), body)
    }

    /// A loop over the values of a fold's binder.
    fn fold_loop(&self, code: &Code, fold: &Fold, body: TokenStream) -> TokenStream {
        code.dense_loop(fold.binder, &code.var(fold.binder.var), body)
    }

    /// How many colours or replicas one value of `binder` stands for, if it can be more than one.
    fn copies(&self, _: &Code, _: Binder) -> Option<TokenStream> {
        None
    }

    fn subclass_of(&self, code: &Code, class: DimId, colour: TokenStream) -> TokenStream {
        code.dense_subclass(class, colour)
    }

    /// The `EventFunctions` through which comparisons with a level go, where levels move.
    fn event_functions(&self) -> Option<TokenStream> {
        None
    }

    /// What answers those comparisons in code over a step.
    fn comparer(&self) -> Option<TokenStream> {
        self.event_functions()
    }

    /// Whether a place stands for a level, and so has a path too.
    fn is_shadow(&self, _: PlaceId) -> bool {
        false
    }

    /// The Taylor enclosure of a level over an integration step.
    fn path(&self, _: &Code, _: &model::Cell) -> TokenStream {
        unreachable!("only levels that move have paths")
    }

    /// A word of the memo of the clock at hand, for `old`.
    fn remembered(&self, _: u32) -> TokenStream {
        unreachable!("only a restart condition remembers")
    }
}

/// Something static that code has used, and that the `Setup` must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Param(ParamId),
    Table(TableId),
    Size(DimId),
    /// Where each subclass of a class starts.
    Subclasses(DimId),
    Data(DataId),
}

/// What the pieces of one module share. Only what they use is emitted.
pub struct Context<'a> {
    pub model: &'a Model,
    pub has_fluid: bool,
    fields: RefCell<(Namer, BTreeMap<Item, Ident>)>,
    function_names: RefCell<(Namer, HashMap<FunctionId, Ident>)>,
    /// Each with whether the call is over a step.
    called: RefCell<BTreeSet<(FunctionId, bool)>>,
}

impl<'a> Context<'a> {
    pub fn new(model: &'a Model) -> Context<'a> {
        Context {
            model,
            has_fluid: ir::has_fluid(model),
            fields: RefCell::default(),
            function_names: RefCell::default(),
            called: RefCell::default(),
        }
    }

    /// The scope of one generated function.
    pub fn code(&'a self, access: &'a dyn Access) -> Code<'a> {
        Code {
            context: self,
            model: self.model,
            access,
            locals: RefCell::default(),
            exits: RefCell::default(),
            has_fuel: Cell::new(false),
            checks: Cell::new(0),
            is_over_step: false,
        }
    }

    fn field(&self, item: Item) -> Ident {
        let (namer, fields) = &mut *self.fields.borrow_mut();
        let name = || match item {
            Item::Param(param) => self.model.params[param].name.clone(),
            Item::Table(table) => self.model.tables[table].name.clone(),
            Item::Size(dim) => format!("{}_size", self.model.dims[dim].name),
            Item::Subclasses(dim) => format!("{}_subclasses", self.model.dims[dim].name),
            Item::Data(_) => "samples".to_owned(),
        };
        fields.entry(item).or_insert_with(|| namer.fresh(&name())).clone()
    }

    fn function(&self, id: FunctionId, is_over_step: bool) -> Ident {
        self.called.borrow_mut().insert((id, is_over_step));
        let (namer, names) = &mut *self.function_names.borrow_mut();
        let name = names.entry(id).or_insert_with(|| namer.fresh(&self.model.functions[id].name));
        if is_over_step { format_ident!("enclose_{name}") } else { format_ident!("call_{name}") }
    }

    /// The methods for the functions that have been called since it was last asked.
    pub fn functions(&self, access: &dyn Access) -> TokenStream {
        let mut done = BTreeMap::new();
        loop {
            let next = self.called.borrow().iter().copied().find(|id| !done.contains_key(id));
            let Some(call @ (id, is_over_step)) = next else { break };
            done.insert(call, Code { is_over_step, ..self.code(access) }.function(id));
        }
        self.called.take();
        done.into_values().collect()
    }
}

pub struct Code<'a> {
    context: &'a Context<'a>,
    pub model: &'a Model,
    access: &'a dyn Access,
    locals: RefCell<(Namer, HashMap<VarId, Ident>)>,
    exits: RefCell<stmt::Exits>,
    has_fuel: Cell<bool>,
    /// How many operations that can fault have been emitted.
    checks: Cell<usize>,
    /// Reals are enclosed over an integration step, and not evaluated at one point.
    pub is_over_step: bool,
}

impl Code<'_> {
    /// A local of its own. It starts in lower case, so that it is never taken for a constant.
    pub fn temp(&self, name: &str) -> Ident {
        self.locals.borrow_mut().0.fresh(&name.to_lowercase())
    }

    pub fn var(&self, var: VarId) -> Ident {
        let known = self.locals.borrow().1.get(&var).cloned();
        known.unwrap_or_else(|| {
            let name = self.temp(&self.model.vars[var].name);
            self.locals.borrow_mut().1.insert(var, name.clone());
            name
        })
    }

    pub fn vars(&self, binders: &[Binder]) -> Vec<Ident> {
        binders.iter().map(|binder| self.var(binder.var)).collect()
    }

    pub fn values(&self, binders: &[Binder]) -> Vec<TokenStream> {
        self.vars(binders).iter().map(Ident::to_token_stream).collect()
    }

    pub fn site(&self, span: Span) -> TokenStream {
        let site = self.model.sources.site(span);
        let (file, line) = (number(site.file), number(site.line));
        if site.file == 0 { quote!(line(#line)) } else { quote!(site(#file, #line)) }
    }

    /// Something that gives an `Outcome`, as its value.
    pub fn attempt(&self, outcome: TokenStream) -> TokenStream {
        self.checks.set(self.checks.get() + 1);
        quote!(#outcome?)
    }

    /// What `emit` gives, and whether it can never fault.
    pub fn watching<T>(&self, emit: impl FnOnce() -> T) -> (T, bool) {
        let before = self.checks.get();
        (emit(), self.checks.get() == before)
    }

    fn item(&self, item: Item) -> TokenStream {
        let (setup, field) = (self.access.setup(), self.context.field(item));
        quote!(#setup.#field)
    }

    pub fn samples(&self, data: DataId) -> TokenStream {
        self.item(Item::Data(data))
    }

    /// The size of a dimension, as an `i64`.
    pub fn size(&self, dim: DimId) -> TokenStream {
        match ir::as_int(&self.model.dims[dim].size) {
            Some(size @ 0..) => int(size),
            _ => self.item(Item::Size(dim)),
        }
    }

    /// The first colour of each subclass, and then the size of the class.
    pub fn subclass_starts(&self, class: DimId) -> TokenStream {
        self.item(Item::Subclasses(class))
    }

    /// The first value of a binder, and the one after its last.
    pub fn range(&self, binder: Binder) -> (TokenStream, TokenStream) {
        let Some(subclass) = binder.subclass else { return (quote!(0_i64), self.size(binder.dim)) };
        let (starts, first, next) =
            (self.subclass_starts(binder.dim), number(subclass), number(subclass + 1));
        (quote!(#starts[#first]), quote!(#starts[#next]))
    }

    pub fn dense_loop(&self, binder: Binder, var: &Ident, body: TokenStream) -> TokenStream {
        let (first, end) = self.range(binder);
        quote!(for #var in #first..#end { #body })
    }

    pub fn dense_subclass(&self, class: DimId, colour: TokenStream) -> TokenStream {
        let starts = self.subclass_starts(class);
        quote!(checked::subclass(&#starts, #colour))
    }
}

pub fn rust_type(ty: Type) -> TokenStream {
    match ty {
        Type::Bool => quote!(bool),
        Type::Int => quote!(i64),
        Type::Real => quote!(f64),
    }
}

/// A value of type `ty` as one word of a row or a memo.
pub fn to_word(ty: Type, value: TokenStream) -> TokenStream {
    match ty {
        Type::Bool => quote!(i64::from(#value)),
        Type::Int => value,
        Type::Real => quote!(f64::to_bits(#value) as i64),
    }
}

pub fn from_word(ty: Type, word: TokenStream) -> TokenStream {
    match ty {
        Type::Bool => quote!((#word != 0)),
        Type::Int => word,
        Type::Real => quote!(f64::from_bits(#word as u64)),
    }
}

/// An index, of whatever type its place calls for.
pub fn number(value: impl TryInto<u64, Error: Debug>) -> Literal {
    Literal::u64_unsuffixed(value.try_into().expect("an index is not negative"))
}

pub fn int(value: i64) -> TokenStream {
    let digits = match i32::try_from(value) {
        Ok(_) => Literal::u64_unsuffixed(value.unsigned_abs()),
        Err(_) if value == i64::MIN => return quote!(i64::MIN),
        Err(_) if value == i64::MAX => return quote!(i64::MAX),
        Err(_) => Literal::i64_suffixed(value.abs()),
    };
    if value < 0 { quote!(-#digits) } else { quote!(#digits) }
}

pub fn real(value: f64) -> TokenStream {
    let digits = match value.abs() {
        _ if value.is_nan() => return quote!(f64::NAN),
        f64::INFINITY => quote!(f64::INFINITY),
        // `Debug` gives the shortest digits that read back, with an exponent where that is shorter.
        size => format!("{size:?}").parse().expect("a float is a literal"),
    };
    if value.is_sign_negative() { quote!(-#digits) } else { digits }
}

pub fn optional(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or(quote!(None), |value| quote!(Some(#value)))
}

/// The name of a variant without fields.
pub fn variant(value: impl Debug) -> Ident {
    format_ident!("{}", format!("{value:?}"))
}
