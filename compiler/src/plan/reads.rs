//! Read sets: the array cells that an expression may read, in terms of its binders.

use std::collections::{HashMap, HashSet};

use super::ir::{self, statement_parts};
use super::{Plan, owner_of};
use crate::model::{Expr, ExprKind, FunctionId, PlaceId, Stmt, StmtKind, VarId};

/// An index that takes more than this to work out is not worth a table.
const LARGEST_INDEX: usize = 200;

#[derive(Clone, Debug)]
pub struct Read {
    pub place: PlaceId,
    /// For each axis, a static expression in the reader's binders, or `None` for any index.
    pub index: Vec<Option<Expr>>,
}

/// The cells that `exprs` may read, each once. Only `binders` count as known.
pub fn reads_of<'a>(
    plan: &Plan,
    binders: &[VarId],
    exprs: impl IntoIterator<Item = &'a Expr>,
) -> Vec<Read> {
    let mut reader = Reader { plan, binders, reads: Vec::new(), seen: HashSet::new() };
    for expr in exprs {
        let mut known = binders.iter().map(|&var| (var, ir::index(var, expr.span))).collect();
        reader.expr(expr, &mut known);
    }
    reader.reads
}

/// The variables whose value follows from the binders.
type Known = HashMap<VarId, Expr>;

struct Reader<'a> {
    plan: &'a Plan,
    binders: &'a [VarId],
    reads: Vec<Read>,
    seen: HashSet<(Subject, Vec<Option<Expr>>)>,
}

#[derive(PartialEq, Eq, Hash)]
enum Subject {
    Place(PlaceId),
    Function(FunctionId),
}

impl Reader<'_> {
    /// `expr` in terms of the binders, if they decide it.
    fn resolve(&self, expr: &Expr, known: &Known) -> Option<Expr> {
        let model = &self.plan.model;
        let is_opaque = |kind: &ExprKind| matches!(kind, ExprKind::Fold(fold) if self.plan.rep_node_of(fold.binder.dim).is_some());
        if ir::reads_state(model, expr) || ir::Reach::of_expr(model, expr).has(is_opaque) {
            return None;
        }
        let values =
            expr.free_variables().into_iter().map(|var| Some((var, known.get(&var)?.clone())));
        let mut resolved = expr.clone();
        ir::substitute(&mut resolved, &values.collect::<Option<Vec<_>>>()?);
        ir::simplify(model, &mut resolved);
        let is_replicated = |var: &VarId| {
            model.vars[*var].dim.is_some_and(|dim| self.plan.rep_node_of(dim).is_some())
        };
        // A variable that holds a sub-state may be an index as it stands, but not an operand.
        let is_usable =
            ir::as_var(&resolved).is_some() || !resolved.free_variables().iter().any(is_replicated);
        (is_usable && ir::size_of(&resolved) <= LARGEST_INDEX).then_some(resolved)
    }

    fn is_new(&mut self, subject: Subject, index: &[Option<Expr>]) -> bool {
        self.seen.insert((subject, ir::shape_of(index.to_vec(), self.binders, |_| 0)))
    }

    fn note(&mut self, place: PlaceId, index: Vec<Option<Expr>>) {
        if self.is_new(Subject::Place(place), &index) {
            self.reads.push(Read { place, index });
        }
    }

    fn expr(&mut self, expr: &Expr, known: &mut Known) {
        use ExprKind::*;
        match &expr.kind {
            Cell(cell) => {
                self.note(
                    cell.place,
                    cell.index.iter().map(|index| self.resolve(index, known)).collect(),
                );
            }
            Call(function, arguments) => self.call(*function, arguments, known),
            Fold(fold) => {
                if let Some(rep_node) = self.plan.rep_node_of(fold.binder.dim) {
                    let owner =
                        owner_of(&self.plan.model, fold).expect("a fold over replicas reads them");
                    let index = owner
                        .iter()
                        .map(|index| self.resolve(index, known))
                        .chain([None])
                        .collect();
                    self.note(self.plan.rep_nodes[rep_node].counts, index);
                }
                let shadowed = known.remove_entry(&fold.binder.var);
                self.expr(&fold.body, known);
                known.extend(shadowed);
                return;
            }
            Bool(_) | Int(_) | Real(_) | Param(_) | Var(_) | Table(..) | Old(_) => {}
            Unary(..) | Binary(..) | If(..) | Convert(_) | SubclassOf(..) | Shift(..) => {}
            Active(..) => unreachable!("the plan spells out `active`"),
        }
        ir::children(expr).into_iter().for_each(|child| self.expr(child, known));
    }

    fn call(&mut self, id: FunctionId, arguments: &[Expr], known: &Known) {
        let values: Vec<_> =
            arguments.iter().map(|argument| self.resolve(argument, known)).collect();
        if !self.is_new(Subject::Function(id), &values) {
            return;
        }
        let function = &self.plan.model.functions[id];
        let reach = ir::Reach::of_body(&self.plan.model, &function.body);
        let changed = reach.stmts.iter().filter_map(|stmt| match stmt.kind {
            StmtKind::SetVar(var, _) => Some(var),
            _ => None,
        });
        let changed: HashSet<_> = changed.collect();
        let params =
            function.params.iter().zip(values).filter(|(param, _)| !changed.contains(param));
        let mut known = params.filter_map(|(&param, value)| Some((param, value?))).collect();
        function.body.iter().for_each(|stmt| self.stmt(stmt, &mut known, &changed));
    }

    fn stmt(&mut self, stmt: &Stmt, known: &mut Known, changed: &HashSet<VarId>) {
        let (exprs, stmts) = statement_parts(stmt);
        exprs.into_iter().for_each(|expr| self.expr(expr, known));
        match &stmt.kind {
            StmtKind::Let(var, value) if !changed.contains(var) => {
                known.extend(self.resolve(value, known).map(|value| (*var, value)));
            }
            StmtKind::Call(function, arguments) => self.call(*function, arguments, known),
            _ => stmts.into_iter().for_each(|stmt| self.stmt(stmt, known, changed)),
        }
    }
}
