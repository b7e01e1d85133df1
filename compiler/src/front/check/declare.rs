//! Constants, parameters, and the lists that fill arrays.

use super::item::{Item, Selection, Slot, Target};
use super::scope::Declaration;
use super::{Checker, Context, Outcome, ROOT, build, fail, refuse};
use crate::front::diagnostic::{Diagnostic, counted};
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::constant::{Evaluator, Obstacle};
use crate::model::source::Span;
use crate::model::*;

impl<'a> Checker<'a> {
    /// Checks the declaration at this position in the current model.
    pub(super) fn declare(&mut self, at: usize) -> Outcome<Item> {
        match self.instances[self.frame.part].template.declarations[at].1 {
            Declaration::Port(port) => self.port(at, port),
            Declaration::Const(ty, it) => self.values(ty, it, false),
            Declaration::Param(ty, it) => self.values(ty, it, true),
            Declaration::Class(class) => self.class(class),
            Declaration::Subclass(class, number) => self.subclass(class, number),
            Declaration::Place(storage, it) => self.place(storage, it),
            Declaration::Function(function) => self.function(function),
            Declaration::Model(template) => Ok(Item::Model(template)),
            Declaration::Part(part) => self.part(part),
            Declaration::Activity(activity) => self.activity(activity),
            Declaration::Reward(reward) => {
                self.frame.context = Context::Reward;
                self.term(&reward.value, true).map(Item::from)
            }
        }
    }

    /// The value of an expression that must have one before any parameter is set.
    pub(super) fn constant(&mut self, expr: &Expr, what: &str) -> Outcome<Expr> {
        if build::value_of(expr).is_some() {
            return Ok(expr.clone());
        }
        match Evaluator::new(&self.model, &mut self.constant_steps).value(expr) {
            Ok(value) => Ok(build::literal(value, expr.span)),
            Err(Obstacle::Fault(span, why)) => {
                fail(span, format!("{what} cannot be worked out: {why}"))
            }
            Err(Obstacle::NotConstant(span)) => {
                let error = Diagnostic::error(
                    span,
                    format!("{what} must be constant, and {} is not", self.quote(span)),
                );
                let is_param =
                    |node: &Expr| node.span == span && matches!(node.kind, ExprKind::Param(_));
                let help = "a `param` is set at run time; `-p` can set a `const` too";
                Err(if expr.any_node(is_param) { error.help(help) } else { error }.into())
            }
        }
    }

    /// Where an expression first reads the state, if it does.
    pub(super) fn state_read_by(&self, expr: &Expr) -> Option<Span> {
        let mut first = None;
        expr.each_node(&mut |node| match node.kind {
            ExprKind::Call(id, _) if !self.functions[id].uses_state => {}
            ExprKind::Cell(_) | ExprKind::Active(..) | ExprKind::Old(_) | ExprKind::Call(..) => {
                first.get_or_insert(node.span);
            }
            _ => {}
        });
        first
    }

    pub(super) fn require_static(&self, expr: &Expr, what: &str) -> Outcome<()> {
        self.state_read_by(expr)
            .map_or(Ok(()), |span| fail(span, format!("{what} cannot depend on the marking")))
    }

    pub(super) fn static_value(
        &mut self,
        expr: &'a ast::Expr,
        ty: Type,
        what: &str,
    ) -> Outcome<Expr> {
        let value = self.typed(expr, ty)?;
        self.require_static(&value, what)?;
        Ok(value)
    }

    fn take_override(&mut self, name: &str) -> Option<&'a ast::Expr> {
        let overrides = self.input.overrides.iter().filter(|_| self.frame.part == ROOT);
        let (name, value) = overrides.rev().find(|(given, _)| given == name)?;
        self.used_overrides.insert(name);
        Some(value)
    }

    pub(super) fn check_overrides(&mut self) {
        let template = self.templates[0].clone();
        let settable = template.declarations.iter().filter_map(|(name, declaration)| {
            matches!(declaration, Declaration::Const(..) | Declaration::Param(..))
                .then_some(&*name.text)
        });
        // An override may be unused only because its declaration has an error.
        let all_declared = self.errors == 0;
        for (name, _) in &self.input.overrides {
            if all_declared && !self.used_overrides.contains(name.as_str()) {
                let error = Diagnostic::error(
                    None,
                    format!("the model has no `param` or `const` called `{name}`"),
                );
                let error = match settable.clone().take(20).collect::<Vec<_>>() {
                    known if known.is_empty() => error,
                    known => error.help(format!("it has {}", known.join(", "))),
                };
                self.report(Diagnostic {
                    in_request: true,
                    ..error.suggest(name, settable.clone())
                });
            }
        }
    }

    /// A `const` or a `param`, single or an array.
    fn values(&mut self, ty: Type, it: &'a ast::Declarator, is_param: bool) -> Outcome<Item> {
        let span = it.name.span;
        let dims = self.shape(&it.shape)?;
        let Some(shape) = self.lengths(&dims) else {
            let help = "colours are told apart by subclass only: write `x in weak ? a : b`";
            return refuse(
                span,
                "a value for each colour would break the symmetry of its class",
                help,
            );
        };
        let cells = self.cell_count(
            &dims,
            if is_param { limits::PARAM_CELLS } else { limits::CONST_CELLS },
            span,
        )?;
        self.spend(cells as u64, span)?;
        let by_label =
            it.name.label.as_ref().and_then(|label| self.take_override(&label.replace(' ', "")));
        let Some(written) =
            by_label.or_else(|| self.take_override(&it.name.text)).or(it.value.as_ref())
        else {
            let what = if is_param { "a default value" } else { "a value" };
            return refuse(
                span,
                format!("`{}` needs {what}", it.name.text),
                format!("write `{} = …`", it.name.text),
            );
        };
        let written = match written.kind {
            ast::ExprKind::List(_) => self.listed(written, &shape)?,
            ast::ExprKind::Name(_)
                if !shape.is_empty() && matches!(self.item(written, false)?, Item::Array(_)) =>
            {
                return refuse(
                    written.span,
                    "this would give every cell the total of the array",
                    "list its cells: `{a[0], a[1]}`",
                );
            }
            ast::ExprKind::Index(..)
                if cells > 1
                    && matches!(self.item(written, false)?, Item::Array(it) if !it.is_single()) =>
            {
                let message = "this gives every cell the total of the slice";
                let help = "list the cells, or write the total with `sum`";
                self.report(Diagnostic::warning(written.span, message).help(help));
                vec![written; cells]
            }
            _ => vec![written; cells],
        };
        let mut values = Vec::new();
        for (at, written) in written.into_iter().enumerate() {
            let name = cell_name(it.name.shown(), &shape, at);
            let written =
                if shape.is_empty() { None } else { self.take_override(&name) }.unwrap_or(written);
            values.push(self.cell_value(written, ty, is_param, shape.is_empty())?);
            if is_param {
                let param =
                    Param { name, doc: it.doc.clone(), ty, default: values[at].clone(), span };
                values[at].kind = ExprKind::Param(self.model.params.push(param));
            }
        }
        if shape.is_empty() {
            return Ok(Item::Value(values.remove(0)));
        }
        let table =
            self.model.tables.push(Table { name: self.path_of(&it.name), ty, shape, values });
        Ok(Item::Array(Selection::whole(
            Target::Table(table),
            &[],
            dims.iter().map(|&dim| Slot::Open(dim, None)),
        )))
    }

    fn cell_value(
        &mut self,
        written: &'a ast::Expr,
        ty: Type,
        is_param: bool,
        single: bool,
    ) -> Outcome<Expr> {
        // `-p N=1e6` is a natural way to ask for a million.
        if let ast::ExprKind::Real(value) = written.kind
            && ty == Type::Int
            && self.input.overrides.iter().any(|(_, given)| given.span == written.span)
        {
            if value.fract() != 0.0 || value.abs() >= i64::MAX as f64 {
                return fail(written.span, format!("{} is not an `int`", self.quote(written.span)));
            }
            return Ok(build::int(value as i64, written.span));
        }
        let what = if is_param { "the default of a `param`" } else { "the value of a `const`" };
        let value = self.static_value(written, ty, what)?;
        // In a submodel, a constant may depend on the ports.
        if is_param || single && self.frame.part != ROOT {
            Ok(value)
        } else {
            self.constant(&value, what)
        }
    }

    /// Absent when a dimension is a colour class.
    pub(super) fn lengths(&self, dims: &[DimId]) -> Option<Vec<u32>> {
        let length = |&dim: &DimId| {
            build::as_int(&self.model.dims[dim].size).filter(|_| !self.is_class(dim))
        };
        dims.iter().map(|dim| length(dim).map(|length| length as u32)).collect()
    }

    pub(super) fn cell_count(&self, dims: &[DimId], limit: i64, span: Span) -> Outcome<usize> {
        let lengths: Vec<_> =
            dims.iter().filter_map(|dim| self.lengths(&[*dim])).flatten().collect();
        if lengths.iter().fold(1, |cells: i64, &length| cells.saturating_mul(length.max(1).into()))
            > limit
        {
            return fail(span, format!("{} has more than {limit} cells", self.quote(span)));
        }
        Ok(lengths.iter().map(|&length| length as usize).product())
    }

    /// The entries of a list in row-major order. It is flat, or nested like the array.
    pub(super) fn listed(&self, list: &'a ast::Expr, shape: &[u32]) -> Outcome<Vec<&'a ast::Expr>> {
        let (entries, rows, inner) = match (&list.kind, shape) {
            (ast::ExprKind::List(entries), [rows, inner @ ..]) => (entries, *rows as usize, inner),
            (_, []) => return fail(list.span, "expected a single value, found a list"),
            _ => return fail(list.span, "expected a list for this row"),
        };
        let is_nested = entries.iter().any(|entry| matches!(entry.kind, ast::ExprKind::List(_)))
            && !inner.is_empty();
        let needed =
            if is_nested { rows } else { shape.iter().map(|&length| length as usize).product() };
        if entries.len() != needed {
            let needed = if is_nested {
                counted(needed, "row", "rows")
            } else {
                counted(needed, "value", "values")
            };
            return fail(list.span, format!("expected {needed}, found {}", entries.len()));
        }
        if !is_nested {
            return Ok(entries.iter().collect());
        }
        Ok(entries.iter().map(|row| self.listed(row, inner)).collect::<Outcome<Vec<_>>>()?.concat())
    }
}

/// `mu`, `mu[0]`, `link[1,2]`
fn cell_name(name: &str, shape: &[u32], mut position: usize) -> String {
    let mut index = Vec::new();
    for &length in shape.iter().rev() {
        index.insert(0, (position % length as usize).to_string());
        position /= length as usize;
    }
    if shape.is_empty() { name.to_owned() } else { format!("{name}[{}]", index.join(",")) }
}
