//! Lumpability: finds where a model tells replicas apart, so that equal ones cannot share a sub-state.

use std::collections::BTreeSet;

use crate::model::source::Span;
use crate::model::{
    Cell, DimId, DimKind, Expr, ExprKind, Function, FunctionId, PlaceId, PlaceKind, Stmt, StmtKind,
};
use crate::plan::ir::{self, Visitor, Walk};
use crate::plan::{Act, Obstacle, Plan, Reason, Rule};

pub fn find_obstacles(plan: &mut Plan) {
    let mut search =
        Search { plan, split_replica: None, visited: BTreeSet::new(), found: Vec::new() };
    let model = &plan.model;
    for place in model.places.indices().filter(|&place| ir::is_level(model, place)) {
        let place = &model.places[place];
        place.axes.iter().for_each(|axis| search.note(axis.dim, Reason::Fluid, place.span));
    }
    plan.clone().walk(&mut search);
    let found = search.found;
    for rep_node in &mut plan.rep_nodes {
        rep_node.obstacle = found.iter().find(|(dim, _)| *dim == rep_node.dim).map(|found| found.1);
    }
}

struct Search<'a> {
    plan: &'a Plan,
    /// In the effects of a rule: the dimensions in which it has split off a replica.
    split_replica: Option<Vec<DimId>>,
    visited: BTreeSet<(FunctionId, Option<Vec<DimId>>)>,
    found: Vec<(DimId, Obstacle)>,
}

impl Search<'_> {
    fn note(&mut self, dim: DimId, reason: Reason, span: Span) {
        self.found.push((dim, Obstacle { reason, span }));
    }

    /// A variable that is only passed on, as an index or an argument, does not reveal its identity.
    fn pass_on(&mut self, indices: &mut [Expr]) {
        indices
            .iter_mut()
            .filter(|index| ir::as_var(index).is_none())
            .for_each(|index| index.walk(self));
    }

    fn call(&mut self, function: FunctionId, arguments: &mut [Expr]) {
        self.pass_on(arguments);
        if self.visited.insert((function, self.split_replica.clone())) {
            self.plan.model.functions[function].body.clone().walk(self);
        }
    }

    /// A write evaluates the bound of a level, and what a token earns by entering.
    fn write(&mut self, place: PlaceId) {
        let plan = self.plan;
        if let PlaceKind::Fluid { max } = &plan.model.places[place].kind {
            max.clone().walk(self);
        }
        plan.entry_rewards(place).into_iter().for_each(|(_, amount)| amount.clone().walk(self));
    }
}

impl Visitor for Search<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let model = &self.plan.model;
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
                // A replica that is split off is not counted in any sub-state, so a fold would miss it.
                let dim = fold.binder.dim;
                if self
                    .split_replica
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
            StmtKind::SetCell(cell, _) => {
                self.write(cell.place);
                stmt.walk_parts(self);
            }
            _ => stmt.walk_parts(self),
        }
    }

    /// Only a function that is still called matters, and it is seen from its calls.
    fn function(&mut self, _: &mut Function) {}

    /// The origin only names an instance.
    fn rule(&mut self, rule: &mut Rule) {
        let Rule { name: _, origin: _, binders, tests, trigger, step: _, before, after } = rule;
        tests.walk(self);
        trigger.walk(self);
        before.walk(self);
        self.split_replica = Some(binders.iter().map(|binder| binder.dim).collect());
        after.walk(self);
        self.split_replica = None;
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
                    span.unwrap_or(self.plan.model.dims[binder.dim].span),
                );
                acts.walk(self);
            }
            Act::Set(cell, ..) => {
                self.write(cell.place);
                act.walk_parts(self);
            }
            Act::Let(..) | Act::NotNegative(..) | Act::PickCase(..) | Act::Draw(..) => {
                act.walk_parts(self)
            }
            Act::Earn { .. } | Act::When(..) | Act::Code(_) => act.walk_parts(self),
        }
    }

    fn cell(&mut self, cell: &mut Cell) {
        self.pass_on(&mut cell.index);
    }
}
