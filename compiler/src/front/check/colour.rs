//! Colour classes, subclasses and the colour functions of symmetric (well-formed) nets.

use super::item::{Colour, Item, Range, Slot, Which, total};
use super::scope::Declaration;
use super::{Checker, Outcome, REPORTED, build, fail, refuse};
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

pub const OPAQUE: &str = "colours are interchangeable: they allow only `==`, `!=`, `x in subclass`, \
                          `class(x)`, and `next(x)` and `prev(x)` in a cyclic class";

impl<'a> Checker<'a> {
    pub(super) fn class(&mut self, class: &'a ast::Class) -> Outcome<Item> {
        let whole = class.size.as_ref().map(|size| (&class.name, Some(size)));
        let parts = class.subclasses.iter().map(|(name, size)| (name, size.as_ref()));
        let subclasses = self.each(whole.into_iter().chain(parts), |this, (name, size)| {
            let size = size.map_or(Ok(build::int(1, name.span)), |size| this.size(size))?;
            Ok(Subclass { name: name.text.clone(), size })
        })?;
        let size =
            build::join(BinaryOp::Add, subclasses.iter().map(|subclass| subclass.size.clone()));
        let dim = self.model.dims.push(Dim {
            name: class.name.text.clone(),
            size: size.expect("the grammar requires a size or a subclass"),
            kind: DimKind::Colours { cyclic: class.cyclic, subclasses },
            span: class.name.span,
        });
        Ok(Item::Class(dim, None))
    }

    pub(super) fn subclass(&mut self, class_at: usize, subclass: u32) -> Outcome<Item> {
        let part = self.frame.part;
        let (_, Declaration::Class(class)) = self.instances[part].template.declarations[class_at]
        else {
            unreachable!("a subclass follows its class")
        };
        let (name, size) = &class.subclasses[subclass as usize];
        let Item::Class(dim, _) = *self.force(part, class_at, name.span)? else {
            return Err(REPORTED);
        };
        Ok(match size {
            Some(_) => Item::Class(dim, Some(subclass)),
            None => Item::Colour(Colour { dim, which: Which::Named { subclass, shift: 0 } }),
        })
    }

    pub(super) fn class_named(&mut self, name: &ast::Name) -> Outcome<DimId> {
        match self.lookup(&name.text, name.span)? {
            Item::Class(dim, None) => Ok(dim),
            other => self.mismatch(name.span, &other, "a type or a colour class"),
        }
    }

    pub(super) fn colour(&mut self, expr: &'a ast::Expr, dim: DimId) -> Outcome<Colour> {
        match self.item(expr, false)? {
            Item::Colour(colour) => self.same_class(colour.dim, dim, expr.span).map(|()| colour),
            other => self.not_a_colour(&other, dim, expr.span),
        }
    }

    fn not_a_colour<T>(&self, item: &Item, dim: DimId, span: Span) -> Outcome<T> {
        let class = &self.model.dims[dim].name;
        let noun = if matches!(item, Item::Value(_) | Item::Local(_)) {
            "a number"
        } else {
            item.noun(&self.model)
        };
        let message = format!("{} is {noun}, not a colour of `{class}`", self.quote(span));
        let help = format!(
            "colours have no numbers, as that would break their symmetry; to single one out, name it: \
             `color {class} = me + others[…]`"
        );
        if noun == "a number" { refuse(span, message, help) } else { fail(span, message) }
    }

    fn same_class(&self, found: DimId, wanted: DimId, span: Span) -> Outcome<()> {
        if found == wanted {
            return Ok(());
        }
        let (found, wanted) = (&self.model.dims[found].name, &self.model.dims[wanted].name);
        fail(span, format!("{} belongs to `{found}`, not to `{wanted}`", self.quote(span)))
    }

    /// A colour as an expression. A named one adds the range of its variable to `over`.
    pub(super) fn colour_index(
        &mut self,
        colour: Colour,
        over: &mut Vec<Range>,
        span: Span,
    ) -> Expr {
        match colour.which {
            Which::Bound(expr) => expr,
            Which::Named { subclass, shift } => {
                let range = self.named_range(colour.dim, subclass);
                let index = build::shift(colour.dim, build::index(range.binder.var, span), shift);
                over.push(range);
                index
            }
        }
    }

    pub(super) fn named_range(&mut self, dim: DimId, subclass: u32) -> Range {
        let DimKind::Colours { subclasses, .. } = &self.model.dims[dim].kind else {
            unreachable!("only a class has subclasses")
        };
        self.whole_range(&subclasses[subclass as usize].name.clone(), dim, Some(subclass))
    }

    /// A variable that holds a named colour throughout the current activity or function.
    pub(super) fn held_colour(&mut self, dim: DimId, subclass: u32, span: Span) -> Expr {
        let held = self
            .frame
            .named_colours
            .iter()
            .find(|it| (it.dim, it.subclass) == (dim, Some(subclass)));
        let binder = held.copied().unwrap_or_else(|| {
            let binder = self.named_range(dim, subclass).binder;
            self.frame.named_colours.push(binder);
            binder
        });
        build::index(binder.var, span)
    }

    /// Whether the colour `index` is the colour, or lies in the class or subclass, that `set` is.
    fn contains(&self, set: &Item, dim: DimId, index: Expr, span: Span) -> Outcome<Expr> {
        match set {
            Item::Class(own, _) | Item::Colour(Colour { dim: own, .. }) => {
                self.same_class(*own, dim, span)?
            }
            other => return self.not_a_colour(other, dim, span),
        }
        Ok(match set {
            Item::Class(_, Some(subclass)) => build::in_subclass(dim, index, *subclass),
            Item::Colour(Colour { which: Which::Bound(other), .. }) => {
                build::binary(BinaryOp::Equal, index, other.clone())
            }
            Item::Colour(Colour { which: Which::Named { subclass, shift }, .. }) => {
                build::in_subclass(dim, build::shift(dim, index, -shift), *subclass)
            }
            _ => build::boolean(true, span),
        })
    }

    fn colour_in(&mut self, colour: Colour, set: &Item, span: Span) -> Outcome<Expr> {
        let (dim, mut over) = (colour.dim, Vec::new());
        let index = self.colour_index(colour, &mut over, span);
        Ok(build::convert(total(&over, self.contains(set, dim, index, span)?), Type::Bool))
    }

    /// `x in weak`
    pub(super) fn membership(
        &mut self,
        colour: &'a ast::Expr,
        set: &'a ast::Expr,
    ) -> Outcome<Expr> {
        match self.item(colour, false)? {
            Item::Colour(colour) => {
                let item = self.item(set, false)?;
                self.colour_in(colour, &item, set.span)
            }
            other => {
                self.mismatch(colour.span, &other, "a colour, which `in` needs outside a binder")
            }
        }
    }

    /// `a == b`, where one of them is a colour or `class(x)`.
    pub(super) fn colours_equal(&mut self, a: (Item, Span), b: (Item, Span)) -> Outcome<Expr> {
        let is_named =
            |item: &Item| matches!(item, Item::Colour(Colour { which: Which::Named { .. }, .. }));
        let keeps_order = matches!(a.0, Item::ClassOf(..))
            || matches!(a.0, Item::Colour(_))
                && !matches!(b.0, Item::ClassOf(..))
                && !is_named(&a.0)
            || !matches!(b.0, Item::Colour(_) | Item::ClassOf(..));
        let ((a, _), (b, span)) = if keeps_order { (a, b) } else { (b, a) };
        let (dim, number, other) = match (a, &b) {
            (Item::Colour(_), Item::Class(..)) => {
                return refuse(span, "a colour cannot equal a class", "write `x in subclass`");
            }
            (Item::Colour(colour), _) => return self.colour_in(colour, &b, span),
            (Item::ClassOf(dim, number), Item::ClassOf(own, other)) => {
                self.same_class(*own, dim, span)?;
                return Ok(build::binary(BinaryOp::Equal, number, other.clone()));
            }
            (Item::ClassOf(dim, number), Item::Class(own, Some(subclass)))
            | (
                Item::ClassOf(dim, number),
                Item::Colour(Colour { dim: own, which: Which::Named { subclass, shift: 0 } }),
            ) => (dim, number, (*own, *subclass)),
            _ => return self.mismatch(span, &b, "a subclass"),
        };
        self.same_class(other.0, dim, span)?;
        Ok(build::binary(BinaryOp::Equal, number, build::int(other.1.into(), span)))
    }

    /// `next(x)`, `prev(x)` and `class(x)`.
    pub(super) fn colour_function(
        &mut self,
        name: &str,
        argument: &'a ast::Expr,
        span: Span,
    ) -> Outcome<Item> {
        let colour = match self.item(argument, false)? {
            Item::Colour(colour) => colour,
            other => return self.mismatch(argument.span, &other, "a colour"),
        };
        let dim = colour.dim;
        if name == "class" {
            let mut over = Vec::new();
            let index = self.colour_index(colour, &mut over, span);
            return Ok(Item::ClassOf(dim, total(&over, build::subclass_of(dim, index))));
        }
        if !matches!(self.model.dims[dim].kind, DimKind::Colours { cyclic: true, .. }) {
            let message = format!("the colours of `{}` have no order", self.model.dims[dim].name);
            return refuse(
                span,
                message,
                format!("`{name}` needs a class that is declared `cyclic`"),
            );
        }
        let by = if name == "next" { 1 } else { -1 };
        let which = match colour.which {
            Which::Bound(expr) => Which::Bound(build::shift(dim, expr, by)),
            Which::Named { subclass, shift } => Which::Named { subclass, shift: shift + by },
        };
        Ok(Item::Colour(Colour { dim, which }))
    }

    /// An index into a class: a colour, a subclass or a difference. A set adds its range to `over`.
    pub(super) fn colour_slot(
        &mut self,
        index: &'a ast::Expr,
        dim: DimId,
        over: &mut Vec<Range>,
    ) -> Outcome<Slot> {
        let (first, links) = match &index.kind {
            ast::ExprKind::Chain(first, links)
                if links.iter().all(|link| link.op == BinaryOp::Subtract) =>
            {
                (&**first, &links[..])
            }
            ast::ExprKind::Chain(..) => {
                let help = format!("write an arc or a term for each; {OPAQUE}");
                return refuse(index.span, "colours and their sets can only be subtracted", help);
            }
            _ => (index, &[][..]),
        };
        let base = match first.kind {
            ast::ExprKind::All => Item::Class(dim, None),
            _ => self.item(first, false)?,
        };
        let mut tests = Vec::new();
        let subclass = if let Item::Class(own, subclass) = base
            && own == dim
        {
            subclass
        } else {
            None
        };
        if let (Item::Colour(colour), []) = (&base, links) {
            self.same_class(colour.dim, dim, first.span)?;
            return Ok(match colour.which.clone() {
                Which::Bound(expr) => Slot::At(expr),
                Which::Named { subclass, shift } => Slot::Named { dim, subclass, shift },
            });
        }
        let binder = self.unnamed_range(dim, subclass, over.len()).binder;
        let var = build::index(binder.var, index.span);
        if !matches!(base, Item::Class(own, _) if own == dim) {
            tests.push(self.contains(&base, dim, var.clone(), first.span)?);
        }
        for ast::Link { operand, .. } in links {
            let removed = self.item(operand, false)?;
            tests.push(negated(self.contains(&removed, dim, var.clone(), operand.span)?));
        }
        over.push(self.register(binder, build::join(BinaryOp::And, tests)));
        Ok(Slot::At(var))
    }
}

pub fn negated(test: Expr) -> Expr {
    let span = test.span;
    match test.kind {
        ExprKind::Binary(BinaryOp::Equal, a, b) => build::binary(BinaryOp::NotEqual, *a, *b),
        _ => build::unary(UnaryOp::Not, test, span),
    }
}
