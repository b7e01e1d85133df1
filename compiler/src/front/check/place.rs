//! Places and their initial values.

use super::item::{Item, Selection, Slot, Target};
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::*;

impl<'a> Checker<'a> {
    pub(super) fn place(
        &mut self,
        storage: ast::Storage,
        it: &'a ast::Declarator,
    ) -> Outcome<Item> {
        let span = it.name.span;
        let home = self.frame.index.clone();
        let dims = self.shape(&it.shape)?;
        self.cell_count(&dims, limits::CELLS, span)?;
        let replicas = self.own_replica_ranges(span)?;
        let own: Vec<_> = dims
            .iter()
            .enumerate()
            .map(|(at, &dim)| self.unnamed_range(dim, None, at).binder)
            .collect();
        let (kind, ty) = match storage {
            ast::Storage::Tokens => (PlaceKind::Tokens, Type::Int),
            ast::Storage::Variable(ty) => (PlaceKind::Variable(ty), ty),
            ast::Storage::Fluid => {
                let max = it
                    .max
                    .as_ref()
                    .map(|max| self.per_cell(max, Type::Real, &own, "the `max` of a fluid"));
                (PlaceKind::Fluid { max: max.transpose()? }, Type::Real)
            }
        };
        let initial = match &it.value {
            Some(value) => self.per_cell(value, ty, &own, "an initial value")?,
            None => build::zero(ty, span),
        };
        match (&initial.kind, &kind) {
            (ExprKind::Int(..0), PlaceKind::Tokens) => {
                return refuse(
                    initial.span,
                    "a place cannot hold a negative number of tokens",
                    "a `var int` can",
                );
            }
            (ExprKind::Real(level), PlaceKind::Fluid { max }) => {
                let max = if let Some(Expr { kind: ExprKind::Real(max), .. }) = max {
                    *max
                } else {
                    f64::MAX
                };
                if !(0.0..=max).contains(level) {
                    return fail(
                        initial.span,
                        "the initial level must lie between 0 and the `max`",
                    );
                }
            }
            _ => {}
        }
        let exists =
            build::join(BinaryOp::And, replicas.iter().filter_map(|range| range.filter.clone()));
        let place = self.model.places.push(Place {
            name: self.path_of(&it.name),
            doc: it.doc.clone(),
            part: self.frame.part,
            kind,
            axes: replicas.iter().map(|range| range.binder).chain(own).collect(),
            initial: build::only_if(exists, initial),
            span,
        });
        Ok(Item::Array(Selection::whole(
            Target::Place(place),
            &home,
            dims.iter().map(|&dim| Slot::Open(dim, None)),
        )))
    }

    /// One value for all cells, or a list, as an expression of the axes.
    fn per_cell(
        &mut self,
        written: &'a ast::Expr,
        ty: Type,
        axes: &[Binder],
        what: &str,
    ) -> Outcome<Expr> {
        let span = written.span;
        let dims: Vec<_> = axes.iter().map(|axis| axis.dim).collect();
        let index: Vec<_> = axes.iter().map(|axis| build::index(axis.var, span)).collect();
        if !matches!(written.kind, ast::ExprKind::List(_)) {
            return match self.item(written, ty == Type::Real)? {
                // An array of values gives each cell its own, not their total.
                Item::Array(mut array)
                    if !axes.is_empty() && array.open_slots().next().is_some() =>
                {
                    let open: Vec<_> = array.open_slots().collect();
                    if !open.iter().map(|(_, dim)| dim).eq(&dims) {
                        return fail(
                            span,
                            format!("{} has another shape than this place", self.quote(span)),
                        );
                    }
                    open.iter()
                        .zip(index)
                        .for_each(|((at, _), index)| array.slots[*at] = Slot::At(index));
                    self.read(array, span)
                }
                item => self.value_of_item(item, span),
            }
            .and_then(|value| self.require_static(&value, what).and(self.coerce(value, ty)));
        }
        let Some(shape) = self.lengths(&dims) else {
            let help = "give one value for all, and add tokens for a subclass with `init`";
            return refuse(
                span,
                "a value for each colour would break the symmetry of its class",
                help,
            );
        };
        let values = self.each(self.listed(written, &shape)?, |this, value| {
            this.static_value(value, ty, what)
        })?;
        if values.iter().all(|value| value.free_variables().is_empty()) {
            let name = format!("list{}", self.model.tables.len());
            let table = self.model.tables.push(Table { name, ty, shape, values });
            return Ok(build::table_cell(&self.model, table, index, span));
        }
        // A table cannot depend on the replica, so the values go into a search by position.
        let position =
            shape.iter().zip(index).fold(build::int(0, span), |before, (&length, at)| {
                build::binary(
                    BinaryOp::Add,
                    build::binary(BinaryOp::Multiply, before, build::int(length.into(), span)),
                    at,
                )
            });
        let search = build::balanced((0..).zip(values).collect(), |(first, low), (split, high)| {
            (
                first,
                build::choose(
                    build::binary(BinaryOp::Less, position.clone(), build::int(split, span)),
                    low,
                    high,
                ),
            )
        });
        Ok(search.map_or(build::zero(ty, span), |(_, value)| value))
    }

    pub(super) fn storage(&self, place: PlaceId) -> ast::Storage {
        match self.model.places[place].kind {
            PlaceKind::Tokens => ast::Storage::Tokens,
            PlaceKind::Variable(ty) => ast::Storage::Variable(ty),
            PlaceKind::Fluid { .. } => ast::Storage::Fluid,
        }
    }
}
