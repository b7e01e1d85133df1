//! Indices: from an array to its cells, and from cells to a value.

use super::item::{Colour, Item, Range, Replicas, Selection, Slot, Target, Which, total};
use super::{Checker, Outcome, ROOT, build, fail, refuse};
use crate::front::diagnostic::{Diagnostic, counted};
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

impl<'a> Checker<'a> {
    /// `base[index]`
    pub(super) fn index(
        &mut self,
        base: &'a ast::Expr,
        index: &'a [ast::Expr],
        span: Span,
    ) -> Outcome<Item> {
        let mut selection = match self.item(base, false)? {
            Item::Array(selection) => selection,
            Item::Part(replicas) => {
                return self.index_replicas(replicas, base.span, index).map(Item::Part);
            }
            other => return self.mismatch(base.span, &other, "an array"),
        };
        let open: Vec<_> = selection.open_slots().collect();
        if open.is_empty() {
            return fail(span, format!("{} takes no index", self.quote(base.span)));
        }
        if open.len() != index.len() {
            let needed = counted(open.len(), "index", "indices");
            let message = format!("{} takes {needed}, not {}", self.quote(base.span), index.len());
            let help = "write `all` for every value of an index";
            return if index.len() < open.len() {
                refuse(span, message, help)
            } else {
                fail(span, message)
            };
        }
        let over = &mut selection.over;
        let slots = self
            .each(open.iter().zip(index), |this, (&(_, dim), index)| this.slot(index, dim, over))?;
        for ((at, _), slot) in open.into_iter().zip(slots) {
            if let Some(slot) = slot {
                selection.slots[at] = slot;
            }
        }
        Ok(Item::Array(selection))
    }

    /// Absent for `all`, which leaves the slot open.
    fn slot(
        &mut self,
        index: &'a ast::Expr,
        dim: DimId,
        over: &mut Vec<Range>,
    ) -> Outcome<Option<Slot>> {
        let is_all = |expr: &ast::Expr| matches!(expr.kind, ast::ExprKind::All);
        match &index.kind {
            ast::ExprKind::All => Ok(None),
            ast::ExprKind::In(name, _) if self.frame.arc_binders.contains(&index.span) => {
                self.slot(name, dim, over)
            }
            ast::ExprKind::Name(name)
                if *name == self.model.dims[dim].name && self.is_class(dim) =>
            {
                match self.lookup(name, index.span)? {
                    Item::Class(..) => Ok(None),
                    _ => self.colour_slot(index, dim, over).map(Some),
                }
            }
            _ if self.is_class(dim) => self.colour_slot(index, dim, over).map(Some),
            ast::ExprKind::Chain(first, links)
                if is_all(first) && links.iter().all(|link| link.op == BinaryOp::Subtract) =>
            {
                let binder = self.unnamed_range(dim, None, over.len()).binder;
                let var = build::index(binder.var, index.span);
                let tests = self.each(links, |this, link| {
                    Ok(build::binary(
                        BinaryOp::NotEqual,
                        var.clone(),
                        this.typed(&link.operand, Type::Int)?,
                    ))
                })?;
                over.push(self.register(binder, build::join(BinaryOp::And, tests)));
                Ok(Some(Slot::At(var)))
            }
            _ => {
                let at = self.typed(index, Type::Int)?;
                // Only a warning, as a guard may keep the run from it. In a submodel that is usual.
                if let (Some(at), Some(len)) =
                    (build::as_int(&at), build::as_int(&self.model.dims[dim].size))
                    && !(0..len).contains(&at)
                    && (self.frame.part == ROOT || matches!(index.kind, ast::ExprKind::Int(_)))
                {
                    let message = format!("index {at} is out of range for a length of {len}");
                    self.report(
                        Diagnostic::warning(index.span, message).help("indices start at 0"),
                    );
                }
                Ok(Some(Slot::At(at)))
            }
        }
    }

    fn index_replicas(
        &mut self,
        mut replicas: Replicas,
        base: Span,
        index: &'a [ast::Expr],
    ) -> Outcome<Replicas> {
        let instance = &self.instances[replicas.part];
        let Some(own) = instance.ranges.get(replicas.index.len()) else {
            return fail(
                base,
                format!("{} is a single part, and takes no index", self.quote(base)),
            );
        };
        let dim = own.binder.dim;
        let [index] = index else {
            return fail(base, format!("{} takes 1 index", self.quote(base)));
        };
        if instance.anonymous && !matches!(index.kind, ast::ExprKind::All) {
            let name = &self.model.parts[replicas.part].name;
            let message =
                format!("the replicas of `{name}` are interchangeable, so none has an index");
            let help =
                format!("use a total, `sum(each in {name}: …)`, or declare `rep {name}[i in …]`");
            return refuse(index.span, message, help);
        }
        let is_partial = own.filter.is_some();
        let Some(slot) = self.slot(index, dim, &mut replicas.over)? else { return Ok(replicas) };
        let at = self.close_slot(slot, &mut replicas.over, index.span);
        let len = build::as_int(&self.model.dims[dim].size);
        if let (Some(at), Some(len), ROOT) = (build::as_int(&at), len, self.frame.part)
            && !(0..len).contains(&at)
        {
            return fail(index.span, format!("{} has no replica {at}", self.quote(base)));
        }
        replicas.index.push(at);
        // Only those values of the index count that have a replica.
        if is_partial {
            let ranges = &self.instances[replicas.part].ranges;
            let with: Vec<_> =
                ranges.iter().map(|range| range.binder.var).zip(replicas.index.clone()).collect();
            let exists = ranges[with.len() - 1].filter.clone().expect("the range is partial");
            let exists = self.substitute(&exists, &with)?;
            let filter =
                replicas.over.last_mut().map_or(&mut replicas.exists, |last| &mut last.filter);
            *filter = build::join(BinaryOp::And, filter.take().into_iter().chain([exists]));
        }
        Ok(replicas)
    }

    fn close_slot(&mut self, slot: Slot, over: &mut Vec<Range>, span: Span) -> Expr {
        match slot {
            Slot::At(index) => index,
            Slot::Open(dim, subclass) => {
                over.push(self.unnamed_range(dim, subclass, over.len()));
                build::index(over[over.len() - 1].binder.var, span)
            }
            Slot::Named { dim, subclass, shift } => self.colour_index(
                Colour { dim, which: Which::Named { subclass, shift } },
                over,
                span,
            ),
        }
    }

    /// An index for every slot, and the ranges of the variables in them.
    pub(super) fn close(&mut self, selection: Selection, span: Span) -> (Vec<Expr>, Vec<Range>) {
        let Selection { slots, mut over, .. } = selection;
        (slots.into_iter().map(|slot| self.close_slot(slot, &mut over, span)).collect(), over)
    }

    /// The value of one cell, or the total of several.
    pub(super) fn read(&mut self, selection: Selection, span: Span) -> Outcome<Expr> {
        let target = selection.target;
        let is_single = selection.is_single();
        let (index, over) = self.close(selection, span);
        let cell = match target {
            Target::Table(table) => build::table_cell(&self.model, table, index, span),
            Target::Place(place) => {
                self.read_places.insert(place);
                Expr {
                    kind: ExprKind::Cell(Cell { place, index }),
                    ty: self.model.places[place].ty(),
                    span,
                }
            }
            Target::Activity(..) => {
                let name = self.model.sources.text(span);
                let help = format!(
                    "`fired({name})` counts its completions, and `active({name})` its busy servers"
                );
                return refuse(
                    span,
                    format!("{} is an activity, and has no value", self.quote(span)),
                    help,
                );
            }
        };
        let ty = cell.ty;
        let sum = total(&over, cell);
        Ok(if is_single { build::convert(sum, ty) } else { sum })
    }

    /// Cells of the model's own place, or of one that it was passed.
    pub(super) fn own_place(&self, item: Item, span: Span) -> Outcome<(PlaceId, Selection)> {
        match item {
            Item::Array(Selection { target: Target::Place(_), in_part: true, .. }) => refuse(
                span,
                format!("{} belongs to a part, so it can only be read here", self.quote(span)),
                "declare the place here, and pass it to the part through a port",
            ),
            Item::Array(selection @ Selection { target: Target::Place(place), .. }) => {
                Ok((place, selection))
            }
            other => self.mismatch(span, &other, "a place"),
        }
    }

    /// The one cell that an assignment, a flow or a `flush` changes.
    pub(super) fn single_cell(&mut self, item: Item, span: Span) -> Outcome<Cell> {
        let (place, selection) = self.own_place(item, span)?;
        if !selection.is_single() {
            let message = format!("{} is several cells", self.quote(span));
            return refuse(span, message, "index it, to name one");
        }
        let index = selection.slots.into_iter().map(|slot| match slot {
            Slot::Named { dim, subclass, shift } => {
                build::shift(dim, self.held_colour(dim, subclass, span), shift)
            }
            slot => self.close_slot(slot, &mut Vec::new(), span),
        });
        Ok(Cell { place, index: index.collect() })
    }
}
