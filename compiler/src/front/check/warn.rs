//! Warnings about the structure of a model that is otherwise sound.

use std::collections::{BTreeMap, HashSet};

use index_vec::{IndexVec, index_vec};

use super::{Checker, constant_arguments};
use crate::analysis::bounds::Bounds;
use crate::front::diagnostic::Diagnostic;
use crate::model::source::Span;
use crate::model::*;

#[derive(Clone, Copy, Default)]
struct Use {
    filled: bool,
    /// Tokens or fluid leave it, or code does more than add to it.
    emptied: bool,
}

impl Checker<'_> {
    pub(super) fn warn_of_structure(&mut self) {
        let model = &self.model;
        let (uses, bounds) = (uses(model), Bounds::of(model));
        // Text that is joined several times is at fault only if every instance of it is.
        let mut findings: BTreeMap<_, Option<Diagnostic>> = BTreeMap::new();
        let mut note = |span: Span, finding: Option<Diagnostic>| {
            let entry = findings.entry((span.file, span.start)).or_insert_with(|| finding.clone());
            if finding.is_none() {
                *entry = None;
            }
        };
        for (id, place) in model.places.iter_enumerated() {
            let warning = |what| {
                Diagnostic::warning(place.span, format!("{} {what}", self.quote(place.span)))
            };
            let finding = match (uses[id], &place.kind) {
                (Use { emptied: true, .. }, _) => None,
                _ if self.read_places.contains(&id) => None,
                (Use { filled: false, .. }, _) => Some(warning("is never used")),
                (_, PlaceKind::Variable(_)) => None,
                _ => Some(
                    warning("is only ever filled")
                        .help("nothing empties it or reads it; is an input arc missing?"),
                ),
            };
            note(place.span, finding);
        }
        let mut delays = Vec::new();
        for (id, activity) in model.activities.iter_enumerated() {
            let finding = bounds.blocking_guard(model, id).map(|guard| {
                let warning = Diagnostic::warning(
                    activity.span,
                    format!("{} can never be enabled", self.quote(activity.span)),
                );
                match guard {
                    Guard::Input(arc) => {
                        warning.related(arc.span, "there are never enough tokens for this")
                    }
                    Guard::When(test) => warning.related(test.span, "this never holds"),
                }
            });
            // One instance that draws such a delay is enough to stop the run.
            if finding.is_none() {
                delays.extend(constant_arguments::delay(model, activity));
            }
            note(activity.span, finding);
            if let Some(first) = activity.cases.first() {
                note(first.span, constant_arguments::case_sum(activity));
            }
        }
        let joined: HashSet<&str> = model.parts.iter().skip(1).map(|part| &*part.model).collect();
        for name in self.templates.iter().filter_map(|template| Some(&template.definition?.name)) {
            // An included file is a library, of which a model takes what it needs.
            if name.span.file == 0 && !joined.contains(&*name.text) {
                let warning =
                    Diagnostic::warning(name.span, format!("`{}` is never used", name.text));
                note(
                    name.span,
                    Some(
                        warning
                            .help("a model is checked, and runs, where a `join` or `rep` names it"),
                    ),
                );
            }
        }
        findings.into_values().flatten().chain(delays).for_each(|warning| self.report(warning));
    }
}

fn uses(model: &Model) -> IndexVec<PlaceId, Use> {
    let mut uses = index_vec![Use::default(); model.places.len()];
    let mut code: Vec<&Stmt> = model.functions.iter().flat_map(|function| &function.body).collect();
    for activity in &model.activities {
        for arc in activity.inputs() {
            uses[arc.cell.place].emptied = true;
        }
        for flow in &activity.flows {
            match flow.direction {
                Direction::Fill => uses[flow.cell.place].filled = true,
                Direction::Drain => uses[flow.cell.place].emptied = true,
            }
        }
        for effect in activity.all_effects() {
            match effect {
                Effect::Output(arc) => uses[arc.cell.place].filled = true,
                Effect::Flush(cell, _) => uses[cell.place].emptied = true,
                Effect::Code(body) => code.extend(body),
            }
        }
    }
    for stmt in code {
        stmt.each_node(&mut |stmt| {
            let StmtKind::SetCell(cell, value) = &stmt.kind else { return };
            match &value.kind {
                ExprKind::Binary(BinaryOp::Add, old, step)
                    if matches!(&old.kind, ExprKind::Cell(old) if old.place == cell.place)
                        && matches!(step.kind, ExprKind::Int(1..)) =>
                {
                    uses[cell.place].filled = true;
                }
                _ => uses[cell.place].emptied = true,
            }
        });
    }
    uses
}
