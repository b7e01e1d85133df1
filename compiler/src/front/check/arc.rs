//! Checks arc expressions, of activities and of `init`.

use super::item::{Item, Range, Slot, total};
use super::scope::Declaration;
use super::{Checker, Outcome, build, fail, refuse};
use crate::front::syntax::ast;
use crate::model::*;

impl<'a> Checker<'a> {
    /// `factor * … * place`. An index `c in Class` declares a variable that the factors may read.
    pub(super) fn arc(&mut self, arc: &'a ast::Expr) -> Outcome<Arc> {
        let place = match &arc.kind {
            ast::ExprKind::Chain(_, links) => links.last().map_or(arc, |last| &last.operand),
            _ => arc,
        };
        let outer = self.frame.locals.len();
        let checked = self.bind_indices(place).and_then(|ranges| self.arc_over(arc, ranges));
        self.frame.locals.truncate(outer);
        self.frame.arc_binders.clear();
        checked
    }

    fn bind_indices(&mut self, place: &'a ast::Expr) -> Outcome<Vec<Range>> {
        let ast::ExprKind::Index(_, indices) = &place.kind else { return Ok(Vec::new()) };
        let mut ranges = Vec::new();
        for index in indices {
            if let Some((name, range)) = index.as_binder()
                && self.frame.locals.iter().all(|(local, _)| *local != name)
                && !matches!(self.find(name), Some((.., Declaration::Port(_))))
            {
                let range = self.plain_range(name, range)?;
                self.frame.locals.push((name, self.bound_item(range.binder, index.span)));
                self.frame.arc_binders.push(index.span);
                ranges.push(range);
            }
        }
        Ok(ranges)
    }

    fn arc_over(&mut self, arc: &'a ast::Expr, ranges: Vec<Range>) -> Outcome<Arc> {
        const FORM: &str =
            "an arc is a place after any factors, as in `p` or `2 * q`; commas part several";
        let Some((weight, place)) = self.weighted(arc, false)? else {
            return refuse(arc.span, "this is not an arc", FORM);
        };
        let item = self.item(place, false)?;
        let (noun, text) = (item.noun(&self.model), self.quote(place.span));
        if matches!(item, Item::Value(_)) {
            return refuse(place.span, format!("{text} is {noun}, not a place"), FORM);
        }
        let (id, mut selection) = self.own_place(item, place.span)?;
        selection.over.splice(0..0, ranges);
        let help = match self.storage(id) {
            ast::Storage::Tokens => None,
            ast::Storage::Fluid => Some("use `fill`, `drain` or `flush`"),
            ast::Storage::Variable(_) => Some("test it with `when`, and set it in a `do` block"),
        };
        if let Some(help) = help {
            return refuse(place.span, format!("{text} is {noun}, and an arc moves tokens"), help);
        }
        if selection.open_slots().next().is_some()
            && !matches!(place.kind, ast::ExprKind::Index(..))
        {
            let help = "name one cell, or write `all` as an index for each of them";
            return refuse(place.span, format!("an arc to {text} needs an index"), help);
        }
        // Each variable of an arc must be a whole index, so `next(me)` gets one of its own.
        for (position, slot) in selection.slots.iter_mut().enumerate() {
            if let Slot::Named { dim, subclass, shift } = *slot
                && shift != 0
            {
                let binder = self.unnamed_range(dim, None, position).binder;
                let var = build::index(binder.var, place.span);
                let filter =
                    build::in_subclass(dim, build::shift(dim, var.clone(), -shift), subclass);
                selection.over.push(Range { binder, filter: Some(filter) });
                *slot = Slot::At(var);
            }
        }
        let (index, over) = self.close(selection, place.span);
        Ok(Arc {
            filter: build::join(
                BinaryOp::And,
                over.iter().filter_map(|range| range.filter.clone()),
            ),
            over: over.iter().map(|range| range.binder).collect(),
            cell: Cell { place: id, index },
            weight: self.coerce(weight, Type::Int)?,
            span: arc.span,
        })
    }

    /// In a replicated model, every replica adds the tokens.
    pub(super) fn init(&mut self, written: &'a ast::Expr) -> Outcome<()> {
        let replicas = self.own_replica_ranges(written.span)?;
        let mut arc = self.arc(written)?;
        for part in arc.parts() {
            self.require_static(part, "`init`")?;
        }
        if let Some(tokens @ ..0) = build::as_int(&arc.weight) {
            return fail(arc.weight.span, format!("`init` cannot add {tokens} tokens"));
        }
        for range in replicas.into_iter().rev() {
            let var = range.binder.var;
            let reads = |expr: &Expr| expr.any_node(|node| node.is_variable(var));
            if arc.cell.index.iter().any(|index| index.is_variable(var)) {
                arc.over.insert(0, range.binder);
                arc.filter = build::join(BinaryOp::And, range.filter.into_iter().chain(arc.filter));
            } else if arc.cell.index.iter().any(reads) {
                let message = "`init` cannot reach a shared cell whose index is worked out from the replica's";
                return refuse(written.span, message, "put the `init` where the place is declared");
            } else {
                arc.weight = total(&[range], build::only_if(arc.filter.take(), arc.weight));
            }
        }
        self.model.init.push(arc);
        Ok(())
    }
}
