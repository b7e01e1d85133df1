//! Dimensions, and the ranges of binders.

use modelc_runtime::Value;

use super::item::{Colour, Item, Range, Which};
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::constant::Evaluator;
use crate::model::source::Span;
use crate::model::*;

impl<'a> Checker<'a> {
    pub(super) fn register(&mut self, binder: Binder, filter: Option<Expr>) -> Range {
        let range = Range { binder, filter };
        self.ranges.insert(binder.var, range.clone());
        range
    }

    pub(super) fn whole_range(&mut self, name: &str, dim: DimId, subclass: Option<u32>) -> Range {
        let var =
            self.model.vars.push(Var { name: name.to_owned(), ty: Type::Int, dim: Some(dim) });
        self.register(Binder { var, dim, subclass }, None)
    }

    /// A range whose variable the model does not name. `position` tells those of one cell apart.
    pub(super) fn unnamed_range(
        &mut self,
        dim: DimId,
        subclass: Option<u32>,
        position: usize,
    ) -> Range {
        let letter = if self.is_class(dim) { 'c' } else { 'i' };
        self.whole_range(&format!("{letter}{position}"), dim, subclass)
    }

    pub(super) fn is_class(&self, dim: DimId) -> bool {
        matches!(self.model.dims[dim].kind, DimKind::Colours { .. })
    }

    /// What the variable of a binder is to the model: a colour or an integer.
    pub(super) fn bound_item(&self, binder: Binder, span: Span) -> Item {
        let var = build::index(binder.var, span);
        if self.is_class(binder.dim) {
            Item::Colour(Colour { dim: binder.dim, which: Which::Bound(var) })
        } else {
            Item::Value(var)
        }
    }

    /// A number of replicas, of colours, or of values of a binder.
    pub(super) fn size(&mut self, size: &'a ast::Expr) -> Outcome<Expr> {
        let value = self.typed(size, Type::Int)?;
        self.checked_size(value)
    }

    fn checked_size(&mut self, size: Expr) -> Outcome<Expr> {
        self.require_static(&size, "a size")?;
        match Evaluator::new(&self.model, &mut self.constant_steps).value(&size) {
            Ok(Value::Int(value @ ..0)) => {
                fail(size.span, format!("a size cannot be negative, and this is {value}"))
            }
            Ok(value) => Ok(build::literal(value, size.span)),
            Err(_) => Ok(size),
        }
    }

    /// `size` has no free variables.
    pub(super) fn index_dim(&mut self, size: Expr) -> Outcome<DimId> {
        if build::as_int(&size).is_some_and(|size| size > limits::CELLS) {
            return fail(size.span, format!("an index can take at most {} values", limits::CELLS));
        }
        Ok(*self.index_dims.entry(fingerprint(&size)).or_insert_with(|| {
            let (name, span) = (self.model.show_expr(&size), size.span);
            self.model.dims.push(Dim { name, size, kind: DimKind::Index, span })
        }))
    }

    /// `0..size`. A size that depends on other binders becomes its greatest value and a filter.
    pub(super) fn integer_range(&mut self, name: &str, size: Expr) -> Outcome<Range> {
        let span = size.span;
        let mut greatest = size.clone();
        // The range of a variable reads only earlier ones.
        while let Some(&var) = greatest.free_variables().last() {
            let Some(Range { binder, filter }) = self.ranges.get(&var).cloned() else {
                let message = format!(
                    "a range cannot depend on the variable `{}`",
                    self.model.vars[var].name
                );
                return refuse(
                    span,
                    message,
                    "use a `for` loop, or a fixed range with a test in the body",
                );
            };
            greatest = self.shallow(build::fold_where(FoldOp::Max, binder, filter, greatest))?;
        }
        if size.free_variables().is_empty() {
            let dim = self.index_dim(size)?;
            return Ok(self.whole_range(name, dim, None));
        }
        let greatest =
            build::binary(BinaryOp::Max, self.substitute(&greatest, &[])?, build::int(0, span));
        let greatest = self.checked_size(greatest)?;
        let dim = self.index_dim(greatest)?;
        let binder = self.whole_range(name, dim, None).binder;
        Ok(self.register(
            binder,
            Some(build::binary(BinaryOp::Less, build::index(binder.var, span), size)),
        ))
    }

    fn range_of(&mut self, name: &str, item: Item, span: Span) -> Outcome<Range> {
        match item {
            Item::Class(dim, subclass) => Ok(self.whole_range(name, dim, subclass)),
            Item::Colour(Colour { dim, which: Which::Named { subclass, shift: 0 } }) => {
                Ok(self.whole_range(name, dim, Some(subclass)))
            }
            Item::Part(_) => refuse(
                span,
                "only `sum`, `count`, `min` and `max` can run over replicas",
                "what each replica does belongs in its own model",
            ),
            _ => {
                let size = self.value_of_item(item, span)?;
                let size = self.coerce(size, Type::Int)?;
                if let Some(read) = self.state_read_by(&size) {
                    let help = "use a fixed range, and test the marking in the body or with `when`";
                    return refuse(
                        read,
                        "the range of a binder cannot depend on the marking",
                        help,
                    );
                }
                let size = self.checked_size(size)?;
                self.integer_range(name, size)
            }
        }
    }

    /// The range of an activity's binder or of a `rep`'s index.
    pub(super) fn plain_range(&mut self, name: &str, range: &'a ast::Expr) -> Outcome<Range> {
        let item = self.item(range, false)?;
        self.range_of(name, item, range.span)
    }

    /// Declares the variable of a fold. Replicas within replicas take several ranges.
    pub(super) fn bind(&mut self, name: &'a str, range: &'a ast::Expr) -> Outcome<Vec<Range>> {
        let (item, ranges) = match self.item(range, false)? {
            Item::Part(replicas) => {
                let mut replicas = self.all_replicas(replicas, range.span)?;
                let over = std::mem::take(&mut replicas.over);
                let Some(innermost) = over.last() else {
                    return fail(
                        range.span,
                        format!("{} is a single part, not a `rep`", self.quote(range.span)),
                    );
                };
                self.model.vars[innermost.binder.var].name = name.to_owned();
                (Item::Part(replicas), over)
            }
            item => {
                let one = self.range_of(name, item, range.span)?;
                (self.bound_item(one.binder, range.span), vec![one])
            }
        };
        self.frame.locals.push((name, item));
        Ok(ranges)
    }

    /// The dimensions of an array: constant lengths and colour classes.
    pub(super) fn shape(&mut self, shape: &'a [ast::Expr]) -> Outcome<Vec<DimId>> {
        if let Some(extra) = shape.get(limits::RANK) {
            return fail(extra.span, format!("an array has at most {} indices", limits::RANK));
        }
        self.each(shape, |this, length| match this.item(length, false)? {
            Item::Class(dim, None) => Ok(dim),
            Item::Class(dim, _) | Item::Colour(Colour { dim, .. }) => {
                let help =
                    format!("write `{}`; `init` can mark a subclass", this.model.dims[dim].name);
                refuse(length.span, "a place is declared over a whole colour class", help)
            }
            item => {
                let size = this.value_of_item(item, length.span)?;
                let size = this.coerce(size, Type::Int)?;
                let size = this.constant(&size, "the length of an array")?;
                let size = this.checked_size(size)?;
                this.index_dim(size)
            }
        })
    }
}
