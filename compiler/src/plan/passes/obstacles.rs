//! Finds what would go wrong if equal replicas of a pool shared a slot.

use std::collections::BTreeSet;

use crate::model::{Cell, DimId, DimKind, Expr, ExprKind, FunctionId, Model, Stmt, StmtKind};
use crate::plan::ir::{self, Visitor, Walk};
use crate::plan::{Act, Derived, Obstacle, Plan, Reason, Storage};
use crate::source::Span;

pub fn find_obstacles(plan: &mut Plan) {
    let Plan { model, storage, rules, probes, motions, pools, .. } = plan;
    let mut search = Search { model, drafted: None, visited: BTreeSet::new(), found: Vec::new() };
    for rule in rules.iter_mut() {
        rule.tests.walk(&mut search);
        rule.trigger.walk(&mut search);
        rule.before.walk(&mut search);
        search.drafted = Some(rule.binders.iter().map(|binder| binder.dim).collect());
        rule.after.walk(&mut search);
        search.drafted = None;
    }
    probes.raw.walk(&mut search);
    motions.walk(&mut search);
    for place in model.places.indices().filter(|&place| ir::is_level(model, place)) {
        let place = &model.places[place];
        place.axes.iter().for_each(|axis| search.note(axis.dim, Reason::Fluid, place.span));
    }
    for storage in storage.iter_mut() {
        if let Storage::Derived(
            Derived::Memo(expr) | Derived::Pointer(expr) | Derived::Fold { body: expr, .. },
        ) = storage
        {
            expr.walk(&mut search);
        }
    }
    for mut arc in model.init.clone() {
        arc.filter.walk(&mut search);
        arc.cell.walk(&mut search);
    }
    for pool in pools {
        pool.obstacle = search.found.iter().find(|(dim, _)| *dim == pool.dim).map(|found| found.1);
    }
}

struct Search<'a> {
    model: &'a Model,
    /// In the effects of a rule: the dimensions in which it holds a draft.
    drafted: Option<Vec<DimId>>,
    visited: BTreeSet<(FunctionId, Option<Vec<DimId>>)>,
    found: Vec<(DimId, Obstacle)>,
}

impl Search<'_> {
    fn note(&mut self, dim: DimId, reason: Reason, span: Span) {
        self.found.push((dim, Obstacle { reason, span }));
    }

    /// A variable that is just passed on says nothing about who it is.
    fn pass_on(&mut self, indices: &mut [Expr]) {
        indices
            .iter_mut()
            .filter(|index| ir::as_var(index).is_none())
            .for_each(|index| index.walk(self));
    }

    fn call(&mut self, function: FunctionId, arguments: &mut [Expr]) {
        self.pass_on(arguments);
        if self.visited.insert((function, self.drafted.clone())) {
            self.model.functions[function].body.clone().walk(self);
        }
    }
}

impl Visitor for Search<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let model = self.model;
        match &mut expr.kind {
            ExprKind::Var(var) => {
                if let Some(dim) = model.vars[*var]
                    .dim
                    .filter(|&dim| !matches!(model.dims[dim].kind, DimKind::Index))
                {
                    self.note(dim, Reason::Compared, expr.span);
                }
            }
            ExprKind::SubclassOf(_, colour) => self.pass_on(std::slice::from_mut(colour)),
            ExprKind::Call(function, arguments) => self.call(*function, arguments),
            ExprKind::Fold(fold) => {
                // A draft is in no bag, so a fold over its own pool would miss it.
                let dim = fold.binder.dim;
                if self
                    .drafted
                    .as_ref()
                    .is_some_and(|dims| dims.contains(&dim) || ir::writes_state(model, &fold.body))
                {
                    self.note(dim, Reason::TotalInGate, expr.span);
                }
                fold.body.walk(self);
            }
            _ => expr.walk_parts(self),
        }
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        match &mut stmt.kind {
            StmtKind::Call(function, arguments) => self.call(*function, arguments),
            _ => stmt.walk_parts(self),
        }
    }

    fn act(&mut self, act: &mut Act) {
        match act {
            Act::StartFiring { .. } | Act::StopFiring { .. } => {}
            Act::Each(binder, acts) => {
                let span = acts
                    .iter()
                    .flat_map(Act::targets)
                    .find_map(|cell| cell.index.first())
                    .map(|index| index.span);
                self.note(
                    binder.dim,
                    Reason::Broadcast,
                    span.unwrap_or(self.model.dims[binder.dim].span),
                );
                acts.walk(self);
            }
            _ => act.walk_parts(self),
        }
    }

    fn cell(&mut self, cell: &mut Cell) {
        self.pass_on(&mut cell.index);
    }
}
