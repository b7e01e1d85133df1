//! Incrementalisation, or finite differencing.
//!
//! A fold becomes a derived place that is updated term by term. So does a test that many instances
//! share, so that they are looked at only when its answer changes.

use std::collections::{BTreeSet, HashMap};

use crate::model::{
    BinaryOp, Binder, DimId, DimKind, Expr, ExprKind, FoldOp, FunctionId, PlaceId, PlaceKind, Type,
    VarId,
};
use crate::plan::ir::{self, Visitor, Walk};
use crate::plan::space::depth;
use crate::plan::{Act, Derived, ObserverKind, Plan, Space, Storage, Test, owner_of};

/// An index with fewer values gets no pointer, since comparing it with each is as fast.
const LEAST_POINTED: i64 = 8;

pub fn hoist(plan: &mut Plan) {
    super::rewrite_exprs(plan, |model, expr| {
        if let ExprKind::Fold(fold) = &mut expr.kind
            && owner_of(model, fold).is_none()
        {
            // It reads nothing of the replicas, so any index will do.
            let size = model.size_of(fold.binder).clone();
            let counter = ir::counter(model, "replica", size);
            ir::substitute(&mut fold.body, &[(fold.binder.var, ir::index(counter.var, expr.span))]);
            fold.binder = counter;
        }
    });
    let (mut rules, mut observers) =
        (std::mem::take(&mut plan.rules), std::mem::take(&mut plan.observers));
    let mut hoister = Hoister {
        plan,
        scope: Vec::new(),
        written: None,
        known: HashMap::new(),
        variants: HashMap::new(),
    };
    for rule in &mut rules {
        hoister.enter(&rule.binders);
        rule.tests.walk(&mut hoister);
        rule.tests.iter_mut().for_each(|test| hoister.share_test(test, &rule.binders));
        rule.trigger.walk(&mut hoister);
        rule.before.walk(&mut hoister);
        hoister.written = Some(rule.writes(&hoister.plan.model));
        rule.after.walk(&mut hoister);
        hoister.written = None;
    }
    for observer in observers.iter_mut().filter(|observer| observer.kind != ObserverKind::Sample) {
        hoister.enter(&observer.binders);
        observer.value.walk(&mut hoister);
    }
    let mut motions = std::mem::take(&mut hoister.plan.motions);
    for motion in &mut motions {
        hoister.enter(&motion.binders);
        motion.walk(&mut hoister);
    }
    (plan.rules, plan.observers, plan.motions) = (rules, observers, motions);
}

/// A binder in scope, with those of its enclosing replicas, unless one of them is no variable.
#[derive(Clone)]
struct Bound {
    binder: Binder,
    outer: Option<Vec<VarId>>,
}

struct Hoister<'a> {
    plan: &'a mut Plan,
    scope: Vec<Bound>,
    /// In the effects of a rule: the places that it writes, whose derived places are out of date.
    written: Option<BTreeSet<PlaceId>>,
    known: HashMap<(Vec<DimId>, Expr), PlaceId>,
    /// For a function with folds, its copy that reads derived places.
    variants: HashMap<FunctionId, FunctionId>,
}

impl Visitor for Hoister<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let ExprKind::Fold(fold) = &expr.kind else {
            expr.walk_parts(self);
            if let ExprKind::Call(function, _) = &mut expr.kind
                && self.written.is_none()
            {
                *function = self.variant(*function);
            }
            self.point(expr);
            return;
        };
        let owner = owner_of(&self.plan.model, fold).expect("a fold over replicas reads them");
        let bound = Bound { binder: fold.binder, outer: owner.iter().map(ir::as_var).collect() };
        let axes = self.axes_of(expr).filter(|axes| self.is_current(expr, axes));
        let written = if axes.is_some() { self.written.take() } else { None };
        self.scope.push(bound.clone());
        expr.walk_parts(self);
        self.scope.pop();
        self.written = self.written.take().or(written);
        if let Some(axes) = axes {
            let derived =
                self.by_terms(expr, &axes, &bound).unwrap_or_else(|| Derived::Memo(expr.clone()));
            self.replace(expr, axes, derived);
        }
    }

    fn act(&mut self, act: &mut Act) {
        let declared = match act {
            Act::Draw(binders, _) => binders.clone(),
            Act::Each(binder, _) => vec![*binder],
            Act::Let(..) | Act::NotNegative(..) | Act::PickCase(..) | Act::Set(..) => Vec::new(),
            Act::Earn { .. } | Act::When(..) | Act::Code(_) => Vec::new(),
            Act::StartFiring { .. } | Act::StopFiring { .. } => Vec::new(),
        };
        self.scope
            .extend(declared.into_iter().map(|binder| Bound { binder, outer: Some(Vec::new()) }));
        act.walk_parts(self);
    }
}

impl Hoister<'_> {
    fn enter(&mut self, binders: &[Binder]) {
        let bound = |(position, &binder): (usize, &Binder)| {
            let outer = &binders[position - depth(&self.plan.model, binder)..position];
            Bound { binder, outer: Some(outer.iter().map(|outer| outer.var).collect()) }
        };
        self.scope = binders.iter().enumerate().map(bound).collect();
    }

    fn find(&self, var: VarId) -> Option<&Bound> {
        self.scope.iter().rev().find(|bound| bound.binder.var == var)
    }

    /// The binders from the outermost replica down to `bound`, if all are in scope and exact.
    fn chain(&self, bound: &Bound) -> Option<Vec<Binder>> {
        let DimKind::Replicas { outer: dims } = &self.plan.model.dims[bound.binder.dim].kind else {
            return Some(vec![bound.binder]);
        };
        let outer = bound.outer.as_ref()?.iter().zip(dims);
        let outer = outer
            .map(|(&var, &dim)| Some(self.find(var)?.binder).filter(|binder| binder.dim == dim));
        let chain: Vec<_> = outer.chain([Some(bound.binder)]).collect::<Option<_>>()?;
        let vars: BTreeSet<_> = chain.iter().map(|binder| binder.var).collect();
        (vars.len() == chain.len()).then_some(chain)
    }

    /// `chain` first, then the rest of `binders`, unless one of those is over a replicate node.
    fn after_chain(
        &self,
        mut chain: Vec<Binder>,
        binders: impl Iterator<Item = Binder>,
    ) -> Option<Vec<Binder>> {
        for binder in binders {
            if !chain.iter().any(|known| known.var == binder.var) {
                chain.push(
                    Some(binder).filter(|binder| self.plan.rep_node_of(binder.dim).is_none())?,
                );
            }
        }
        Some(chain)
    }

    /// The axes of a derived place for `expr`, if it can have one.
    fn axes_of(&self, expr: &Expr) -> Option<Vec<Binder>> {
        // A level changes between events, when nothing is brought up to date.
        if ir::remembers(expr) || ir::reads_level(&self.plan.model, expr) {
            return None;
        }
        let free: Vec<_> =
            expr.free_variables().into_iter().map(|var| self.find(var)).collect::<Option<_>>()?;
        let replicated =
            free.iter().filter(|bound| self.plan.rep_node_of(bound.binder.dim).is_some());
        let chain = match replicated.max_by_key(|bound| depth(&self.plan.model, bound.binder)) {
            Some(innermost) => self.chain(innermost)?,
            None => Vec::new(),
        };
        let axes = self.after_chain(chain, free.iter().map(|bound| bound.binder))?;
        Some(axes.into_iter().map(|axis| Binder { subclass: None, ..axis }).collect())
    }

    /// Whether a derived place for `expr` is up to date where it is read.
    fn is_current(&self, expr: &Expr, axes: &[Binder]) -> bool {
        let Some(written) = &self.written else { return true };
        let reach = ir::Reach::of_expr(&self.plan.model, expr);
        // A split node has no derived places of its own.
        Space::new(self.plan, axes).anchors.is_empty()
            && reach.writes().next().is_none()
            && !reach.reads().any(|place| written.contains(&place))
    }

    /// The form that keeps each term, unless the terms are too many or never change.
    fn by_terms(&self, expr: &Expr, axes: &[Binder], bound: &Bound) -> Option<Derived> {
        let ExprKind::Fold(fold) = &expr.kind else { return None };
        if fold.op != FoldOp::Sum && !axes.is_empty() || !ir::reads_state(&self.plan.model, expr) {
            return None;
        }
        let mut binder = fold.binder;
        let mut body = fold.body.clone();
        let terms = if self.plan.rep_node_of(binder.dim).is_some() {
            self.after_chain(self.chain(bound)?, axes.iter().copied())?
        } else {
            let counts = ir::in_range_of(binder, ir::index(binder.var, expr.span));
            body = ir::choose(counts, body, ir::empty_fold(fold.op, expr.ty, expr.span));
            ir::simplify(&self.plan.model, &mut body);
            binder.subclass = None;
            axes.iter().copied().chain([binder]).collect()
        };
        Some(Derived::Fold { op: fold.op, binder, terms, body })
    }

    /// Makes a pointer of a comparison such as `turn == i`, where `i` has many values.
    fn point(&mut self, expr: &mut Expr) {
        let ExprKind::Binary(op @ (BinaryOp::Equal | BinaryOp::NotEqual), a, b) = &expr.kind else {
            return;
        };
        let (index, target) = if ir::as_var(a).is_some() { (a, b) } else { (b, a) };
        let Some(bound) = ir::as_var(index).and_then(|var| self.find(var)) else { return };
        let (binder, dim) = (bound.binder, &self.plan.model.dims[bound.binder.dim]);
        let has_many = ir::as_int(&dim.size).is_none_or(|size| size >= LEAST_POINTED);
        if matches!(dim.kind, DimKind::Index)
            && has_many
            && self.written.is_none()
            && self.axes_of(target).is_some_and(|axes| axes.is_empty())
            && ir::reads_state(&self.plan.model, target)
            && self.plan.is_harmless(target)
        {
            let (is_negated, pointer) =
                (*op == BinaryOp::NotEqual, Derived::Pointer((**target).clone()));
            let mut equal = ir::binary(BinaryOp::Equal, (**index).clone(), (**target).clone());
            self.replace(&mut equal, vec![binder], pointer);
            *expr = if is_negated { ir::not(equal) } else { equal };
        }
    }

    fn replace(&mut self, expr: &mut Expr, axes: Vec<Binder>, derived: Derived) {
        let vars: Vec<_> = axes.iter().map(|axis| axis.var).collect();
        let dims: Vec<_> = axes.iter().map(|axis| axis.dim).collect();
        // A fault must name the line that reads the place, so only safe expressions are shared.
        let can_fault = ir::can_fault(&self.plan.model, expr);
        let key =
            (dims, ir::shape_of(expr.clone(), &vars, |s| if can_fault { s.start } else { 0 }));
        let index = ir::indices(&axes, expr.span);
        let place =
            self.known.get(&key).copied().unwrap_or_else(|| self.add_place(expr, axes, derived));
        self.known.insert(key, place);
        *expr = ir::cell(&self.plan.model, place, index, expr.span);
    }

    fn add_place(&mut self, expr: &Expr, axes: Vec<Binder>, derived: Derived) -> PlaceId {
        let model = &self.plan.model;
        let subject =
            ir::Reach::of_expr(model, expr).reads().next().map(|place| &model.places[place].name);
        let kind = if matches!(expr.kind, ExprKind::Fold(_)) { "total" } else { "test" };
        let name =
            format!("{}.{kind}", subject.map_or("fixed", |name| name.trim_end_matches(".total")));
        let is_count = expr.ty == Type::Int && ir::bounds(model, expr).is_not_negative();
        let place = self.plan.add_place(name, axes, expr.ty, Storage::Derived(derived), expr.span);
        if is_count {
            self.plan.model.places[place].kind = PlaceKind::Tokens;
        }
        place
    }

    /// Whether many instances share a test: it does not read their replica or, without one, any binder.
    fn share_test(&mut self, test: &mut Test, binders: &[Binder]) {
        let Test::Holds(expr) = test else { return };
        let Some(axes) = self.axes_of(expr) else { return };
        let is_shared = match Space::new(self.plan, binders).anchors.as_slice() {
            [] => axes.is_empty() && !binders.is_empty(),
            anchors => {
                anchors.iter().all(|anchor| axes.iter().all(|axis| axis.var != anchor.binder.var))
            }
        };
        if is_shared && ir::reads_state(&self.plan.model, expr) {
            self.replace(expr, axes, Derived::Memo(expr.clone()));
        }
    }

    fn variant(&mut self, id: FunctionId) -> FunctionId {
        if let Some(&variant) = self.variants.get(&id) {
            return variant;
        }
        let model = &self.plan.model;
        let mut function = model.functions[id].clone();
        let mut variant = id;
        if ir::Reach::of_body(model, &function.body).has(|kind| matches!(kind, ExprKind::Fold(_))) {
            let binder =
                |&var: &VarId| Some(Binder { var, dim: model.vars[var].dim?, subclass: None });
            let enclosing: Vec<_> = function.params.iter().map_while(binder).collect();
            let is_chain =
                enclosing.iter().enumerate().all(|(at, &binder)| depth(model, binder) <= at);
            let caller = std::mem::take(&mut self.scope);
            self.enter(if is_chain { &enclosing } else { &[] });
            function.body.walk(self);
            self.scope = caller;
            variant = self.plan.model.functions.push(function);
        }
        self.variants.insert(id, variant);
        variant
    }
}
