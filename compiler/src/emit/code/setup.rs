//! `Setup`: the parameters, and the sizes and tables that follow from them.

use std::collections::BTreeSet;

use modelc_runtime::interface::fault::Quantity;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{Access, Check, Code, Context, Item, int, number, real, rust_type, variant};
use crate::model::source::Span;
use crate::model::{DimId, DimKind, Expr, ExprKind, Model, PlaceId, Type};
use crate::plan::ir;

/// Access for static expressions, which need the `Setup` and no marking.
pub struct Stateless {
    pub setup: TokenStream,
}

impl Access for Stateless {
    fn setup(&self) -> TokenStream {
        self.setup.clone()
    }

    fn read(&self, _: &Code, _: PlaceId, _: &[TokenStream]) -> TokenStream {
        unreachable!("a static expression reads no state")
    }

    fn write(
        &self,
        _: &Code,
        _: PlaceId,
        _: &[TokenStream],
        _: TokenStream,
        _: Span,
    ) -> TokenStream {
        unreachable!("a static expression writes no state")
    }
}

impl Context<'_> {
    /// The struct, with `new(Given)`, `values` and `constants()`. It must be emitted last, since it
    /// holds what the other code used.
    pub fn setup(&self) -> TokenStream {
        let stateless = Stateless { setup: quote!(self) };
        let (model, code) = (self.model, self.code(&stateless));
        let constants = entries(&code, &model.measures.constants, Type::Real);
        let computed =
            model.params.iter_enumerated().filter(|(_, param)| !ir::is_literal(&param.default));
        let checked_sizes = model.dims.iter_enumerated().filter_map(|(id, dim)| match dim.kind {
            DimKind::Colours { .. } => Some(Item::Subclasses(id)),
            _ => ir::as_int(&dim.size).is_none().then_some(Item::Size(id)),
        });
        let mut wanted: Vec<_> =
            computed.map(|(id, _)| Item::Param(id)).chain(checked_sizes).collect();
        let (mut order, mut seen) = (Vec::new(), BTreeSet::new());
        wanted.extend(model.measures.constants.iter().flat_map(|constant| needs(model, constant)));
        wanted.extend(self.fields.borrow().1.keys());
        wanted.into_iter().for_each(|item| visit(model, item, &mut seen, &mut order));

        let steps: Vec<_> = order.iter().map(|&item| self.step(&code, item)).collect();
        let fields = order.iter().map(|&item| {
            let (name, ty) = (self.field(item), field_type(model, item));
            quote!(#name: #ty)
        });
        let fields: Vec<_> = fields.collect();
        let defaults = model.params.iter().map(|param| {
            let known = if ir::is_literal(&param.default) {
                param.default.clone()
            } else {
                ir::zero(param.ty, param.span)
            };
            let (kind, value) = (variant(param.ty), code.expr(&known));
            quote!(Value::#kind(#value))
        });
        let defaults: Vec<_> = defaults.collect();
        let functions = self.functions(&stateless);
        quote! {
            /// The parameters, and what follows from them.
            #[derive(Clone, Default)]
            struct Setup {
                values: ::std::sync::Arc<Vec<Value>>,
                #(#fields,)*
            }

            impl Setup {
                fn new(given: Given) -> Outcome<Setup> {
                    static DEFAULTS: &[Value] = &[#(#defaults),*];
                    let mut setup = Setup { values: given.or(DEFAULTS).into(), ..Setup::default() };
                    setup.derive(given)?;
                    Ok(setup)
                }

                fn derive(&mut self, given: Given) -> Outcome {
                    #(#steps)*
                    Ok(())
                }

                /// The numbers in the measures.
                fn constants(&self) -> Outcome<Vec<f64>> {
                    Ok(#constants)
                }

                #functions
            }
        }
    }

    fn step(&self, code: &Code, item: Item) -> TokenStream {
        let (model, field) = (self.model, self.field(item));
        let size = |size: &Expr| code.count(size, Quantity::Size);
        let value = match item {
            Item::Param(id) => {
                let (param, index) = (&model.params[id], number(id.raw()));
                let (kind, getter, default) =
                    (variant(param.ty), getter(param.ty), code.expr(&param.default));
                let follow = (!ir::is_literal(&param.default)).then(|| {
                    quote! {
                        if !given.has(#index) {
                            let value = Value::#kind(#default);
                            ::std::sync::Arc::make_mut(&mut self.values)[#index] = value;
                        }
                    }
                });
                return quote!(#follow self.#field = Entry::Param(#index).#getter(&self.values););
            }
            Item::Table(id) => {
                let values = entries(code, &model.tables[id].values, model.tables[id].ty);
                quote!(Vec::into(#values))
            }
            Item::Size(dim) => size(&model.dims[dim].size),
            Item::Subclasses(dim) => {
                let sizes = subclass_sizes(model, dim).into_iter().map(size);
                code.checked(Check::Starts, &[quote!(&[#(#sizes),*])], model.dims[dim].span)
            }
            Item::Data(id) => {
                let values = model.data[id].values.iter().flat_map(|value| value.to_le_bytes());
                let bytes = proc_macro2::Literal::byte_string(&values.collect::<Vec<_>>());
                quote!(delay::samples(#bytes))
            }
        };
        quote!(self.#field = #value;)
    }
}

fn getter(ty: Type) -> proc_macro2::Ident {
    format_ident!("{}", variant(ty).to_string().to_lowercase())
}

/// A vector of the values. Literals and parameters are data; only the rest is code.
fn entries(code: &Code, values: &[Expr], ty: Type) -> TokenStream {
    let mut patches = Vec::new();
    let entries = values.iter().enumerate().map(|(position, value)| {
        let (kind, data) = match value.kind {
            ExprKind::Bool(value) => (quote!(Int), int(value.into())),
            ExprKind::Int(value) => (quote!(Int), int(value)),
            ExprKind::Real(value) => (quote!(Real), real(value)),
            ExprKind::Param(param) => (quote!(Param), int(param.raw().into())),
            _ => {
                let (position, value) = (number(position), code.expr(value));
                patches.push(quote!(values[#position] = #value;));
                (quote!(Int), int(0))
            }
        };
        quote!(Entry::#kind(#data))
    });
    let (entries, getter, ty): (Vec<_>, _, _) = (entries.collect(), getter(ty), rust_type(ty));
    quote!({
        static ENTRIES: &[Entry] = &[#(#entries),*];
        let mut values: Vec<#ty> = Entry::all(ENTRIES, &self.values, Entry::#getter);
        #(#patches)*
        values
    })
}

fn field_type(model: &Model, item: Item) -> TokenStream {
    let shared = |ty| {
        let ty = rust_type(ty);
        quote!(::std::sync::Arc<[#ty]>)
    };
    match item {
        Item::Param(param) => rust_type(model.params[param].ty),
        Item::Table(table) => shared(model.tables[table].ty),
        Item::Size(_) => quote!(i64),
        Item::Subclasses(_) => shared(Type::Int),
        Item::Data(_) => shared(Type::Real),
    }
}

fn subclass_sizes(model: &Model, dim: DimId) -> Vec<&Expr> {
    match &model.dims[dim].kind {
        DimKind::Colours { subclasses, .. } => {
            subclasses.iter().map(|subclass| &subclass.size).collect()
        }
        _ => vec![&model.dims[dim].size],
    }
}

/// The items that a static expression may use.
fn needs(model: &Model, expr: &Expr) -> Vec<Item> {
    use ExprKind::*;
    let reach = ir::Reach::of_expr(model, expr);
    let of_dim = |dim| vec![Item::Subclasses(dim), Item::Size(dim)];
    let params = reach.functions.iter().flat_map(|&function| &model.functions[function].params);
    let dims = params.filter_map(|&param| model.vars[param].dim).flat_map(of_dim);
    let items = reach.exprs.iter().flat_map(|expr| match &expr.kind {
        Param(param) => vec![Item::Param(*param)],
        Table(table, _) => vec![Item::Table(*table)],
        Fold(fold) => of_dim(fold.binder.dim),
        SubclassOf(dim, _) | Shift(dim, ..) => of_dim(*dim),
        Bool(_) | Int(_) | Real(_) | Var(_) | Cell(_) | Old(_) | Active(..) => Vec::new(),
        Unary(..) | Binary(..) | If(..) | Convert(_) | Call(..) => Vec::new(),
    });
    items.chain(dims).collect()
}

/// Puts `item` in `order` after all that it needs.
fn visit(model: &Model, item: Item, seen: &mut BTreeSet<Item>, order: &mut Vec<Item>) {
    if !seen.insert(item) {
        return;
    }
    let sources = match item {
        Item::Param(param) => vec![&model.params[param].default],
        Item::Table(table) => {
            // A parameter with a literal default is read as data, and needs no field.
            let is_data = |value: &&Expr| matches!(value.kind, ExprKind::Param(p) if ir::is_literal(&model.params[p].default));
            model.tables[table].values.iter().filter(|value| !is_data(value)).collect()
        }
        Item::Size(dim) => vec![&model.dims[dim].size],
        Item::Subclasses(dim) => subclass_sizes(model, dim),
        Item::Data(_) => Vec::new(),
    };
    sources
        .into_iter()
        .flat_map(|source| needs(model, source))
        .for_each(|need| visit(model, need, seen, order));
    order.push(item);
}
