//! Which cells an expression or a gate reads and writes.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use crate::model::*;

/// A place, with the index of one cell if that is constant.
pub type Target = (PlaceId, Option<Vec<i64>>);

/// Whether each target is written, or only read.
pub type Touched = BTreeMap<Target, bool>;

/// Past this, an array is one place in the picture whatever its indices.
const MOST_CELLS: usize = 64;

pub struct Access<'a> {
    model: &'a Model,
    functions: IndexVec<FunctionId, Touched>,
}

pub fn target(cell: &Cell) -> Target {
    (cell.place, cell.index.iter().map(integer).collect())
}

pub fn integer(expr: &Expr) -> Option<i64> {
    match expr.kind {
        ExprKind::Int(value) => Some(value),
        _ => None,
    }
}

impl<'a> Access<'a> {
    pub fn new(model: &'a Model) -> Access<'a> {
        let mut access = Access { model, functions: IndexVec::new() };
        for function in &model.functions {
            let touched = access.of_code(&function.body);
            access.functions.push(touched);
        }
        access
    }

    fn add_call(&self, function: FunctionId, touched: &mut Touched) {
        for (target, writes) in &self.functions[function] {
            *touched.entry(target.clone()).or_default() |= writes;
        }
    }

    fn add_expr(&self, expr: &Expr, touched: &mut Touched) {
        expr.each_node(&mut |node| match &node.kind {
            ExprKind::Cell(cell) => {
                touched.entry(target(cell)).or_default();
            }
            ExprKind::Call(function, _) => self.add_call(*function, touched),
            _ => {}
        });
    }

    pub fn of_expr(&self, expr: &Expr) -> Touched {
        let mut touched = Touched::new();
        self.add_expr(expr, &mut touched);
        touched
    }

    pub fn of_code(&self, code: &[Stmt]) -> Touched {
        let mut touched = Touched::new();
        for stmt in code {
            stmt.each_node(&mut |stmt| {
                stmt.each_own_expr(|expr| self.add_expr(expr, &mut touched));
                match &stmt.kind {
                    StmtKind::SetCell(cell, _) => touched.extend([(target(cell), true)]),
                    StmtKind::Call(function, _) => self.add_call(*function, &mut touched),
                    _ => {}
                }
            });
        }
        touched
    }

    /// Everything that the picture joins the activity to.
    pub fn of_activity(&self, activity: &Activity) -> BTreeSet<Target> {
        let mut all: BTreeSet<_> = activity.flows.iter().map(|flow| target(&flow.cell)).collect();
        for guard in &activity.guards {
            match guard {
                Guard::Input(arc) => all.extend([target(&arc.cell)]),
                Guard::When(test) => all.extend(self.of_expr(test).into_keys()),
            }
        }
        let interrupt = activity.firing.iter().flat_map(|firing| &firing.interrupt);
        all.extend(interrupt.flat_map(|test| self.of_expr(test).into_keys()));
        for effect in
            activity.effects.iter().chain(activity.cases.iter().flat_map(|case| &case.effects))
        {
            match effect {
                Effect::Output(Arc { cell, .. }) | Effect::Flush(cell, _) => {
                    all.extend([target(cell)])
                }
                Effect::Code(code) => all.extend(self.of_code(code).into_keys()),
            }
        }
        all
    }

    /// For each array that is only ever used with constant indices, the cells that are used. Those
    /// are places in all but name.
    pub fn separate_cells(&self) -> BTreeMap<PlaceId, BTreeSet<Vec<i64>>> {
        let mut cells: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        let activities =
            self.model.activities.iter().flat_map(|activity| self.of_activity(activity));
        for (place, index) in activities.chain(self.model.init.iter().map(|arc| target(&arc.cell)))
        {
            cells.entry(place).or_default().insert(index);
        }
        let small = cells.into_iter().filter(|(place, cells)| {
            !self.model.places[*place].axes.is_empty() && cells.len() <= MOST_CELLS
        });
        small
            .filter_map(|(place, cells)| Some((place, cells.into_iter().collect::<Option<_>>()?)))
            .collect()
    }
}
