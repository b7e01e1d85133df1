//! The dynamic incidence matrix of Shon, Hwang and Baik: the net's structure beside one of its
//! states.

use std::collections::{BTreeMap, BTreeSet};

use modelc_runtime::Value;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::fault::{Cause, Fault};

use super::net::{Grid, InstanceId, UnfoldedNet};
use super::state::{Run, State};
use super::{Interpreter, Simulation};
use crate::model::{
    Activity, ActivityId, Cell, Distribution, Effect, Expr, ExprKind, FunctionId, PlaceId, Stmt,
    StmtKind, Timing, VarId,
};

/// The most entries that a matrix may have.
const ENTRY_LIMIT: u64 = 1_000_000;

pub struct Matrix {
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
}

/// One cell of a place.
pub struct Row {
    pub place: PlaceId,
    pub index: Vec<i64>,
    pub initial: Value,
    pub current: Value,
}

/// One case of one binding of an activity.
pub struct Column {
    pub activity: ActivityId,
    pub binding: Vec<i64>,
    pub case: Option<usize>,
    /// Output arcs less input arcs, by row, as the current marking gives them.
    pub incidence: BTreeMap<usize, i128>,
    /// The rows that gate code may change.
    pub gated: BTreeSet<usize>,
    /// The places of the arcs that cannot be evaluated in the current marking.
    pub unknown: BTreeSet<PlaceId>,
    pub waiting: Waiting,
    /// What is left on each of its clocks.
    pub remaining: Vec<f64>,
}

pub enum Waiting {
    Fixed(f64),
    /// A distribution, with its arguments if they can be evaluated in the current marking.
    Random(&'static str, Option<Vec<f64>>),
}

impl Interpreter {
    /// The matrix after the events at `time` in the run of `seed`, or before any step.
    pub fn matrix(
        &self,
        given: &[Option<Value>],
        time: Option<f64>,
        seed: u64,
    ) -> Result<Matrix, Fault> {
        let net = UnfoldedNet::new(self.model.clone(), given)?;
        let cases = |activity: ActivityId| net.model.activities[activity].cases.len().max(1);
        let columns: usize = net.instances.iter().map(|instance| cases(instance.activity)).sum();
        let needed = (net.initial.len() + 2) as f64 * (columns + 2) as f64;
        if needed > ENTRY_LIMIT as f64 {
            return Err(Fault::without_site(Cause::TooLarge { needed, limit: ENTRY_LIMIT }));
        }
        Simulation { state: State::new(&net, seed), net: net.into() }.run(|run| {
            if let Some(time) = time {
                let measures = &run.net.model.measures;
                let accumulator =
                    &mut Accumulator::new(measures.rewards.len(), measures.conditions.len());
                run.advance(time, u64::MAX, accumulator)?;
            }
            let mut columns = Vec::new();
            for id in run.net.instances.indices() {
                run.within(id, |run, activity| {
                    let cases = (0..activity.cases.len().max(1)).map(Some);
                    let cases = cases.map(|case| case.filter(|_| !activity.cases.is_empty()));
                    columns.extend(cases.map(|case| run.column(id, activity, case)));
                    Ok(())
                })?;
            }
            Ok(Matrix { rows: run.rows(), columns })
        })
    }
}

impl Run<'_> {
    fn rows(&self) -> Vec<Row> {
        let cells = self.net.cells.iter_enumerated();
        let cells = cells.flat_map(|(place, grid)| grid.numbers().map(move |n| (place, grid, n)));
        let row = |(place, grid, number): (_, &Grid, _)| Row {
            place,
            index: grid.point(number),
            initial: self.net.initial[number],
            current: self.state.cells[number],
        };
        cells.map(row).collect()
    }

    fn column(&mut self, id: InstanceId, activity: &Activity, case: Option<usize>) -> Column {
        let instance = &self.net.instances[id];
        let mut column = Column {
            activity: instance.activity,
            binding: instance.binding.to_vec(),
            case,
            incidence: BTreeMap::new(),
            gated: BTreeSet::new(),
            unknown: BTreeSet::new(),
            waiting: self.waiting(&activity.timing),
            remaining: self.state.clocks[id].remaining(self.state.now),
        };
        let mut arcs: Vec<_> = activity.inputs().map(|arc| (arc, -1)).collect();
        let known: Vec<_> = activity.binders.iter().map(|binder| binder.var).collect();
        let of_case = case.into_iter().flat_map(|case| &activity.cases[case].effects);
        for effect in activity.effects.iter().chain(of_case) {
            match effect {
                Effect::Output(arc) => arcs.push((arc, 1)),
                Effect::Code(body) => self.writes(body, &known, &mut column.gated),
                Effect::Flush(cell, _) => self.cells_named(cell, &known, &mut column.gated),
            }
        }
        for (arc, sign) in arcs {
            let mut tokens = Vec::new();
            if self.resolve_arc(arc, &mut tokens).is_err() {
                column.unknown.insert(arc.cell.place);
            }
            for tokens in tokens {
                *column.incidence.entry(tokens.cell).or_default() +=
                    sign * i128::from(tokens.count);
            }
        }
        column
    }

    fn waiting(&mut self, timing: &Timing) -> Waiting {
        match timing {
            Timing::Instant => Waiting::Fixed(0.0),
            Timing::Never => Waiting::Fixed(f64::INFINITY),
            Timing::Exponential(rate) => {
                Waiting::Random("exp", self.real(rate).ok().map(|x| vec![x]))
            }
            Timing::General(distribution, arguments) => {
                let values: Option<Vec<_>> = arguments.iter().map(|x| self.real(x).ok()).collect();
                match (distribution, values) {
                    (Distribution::Deterministic, Some(delay)) => Waiting::Fixed(delay[0]),
                    (_, values) => Waiting::Random(distribution.name(), values),
                }
            }
        }
    }

    /// Collects the cells that `body` may change, when only the `known` variables have a value.
    fn writes(&mut self, body: &[Stmt], known: &[VarId], cells: &mut BTreeSet<usize>) {
        let mut calls = Vec::new();
        for stmt in body {
            stmt.each_node(&mut |stmt| {
                if let StmtKind::SetCell(cell, _) = &stmt.kind {
                    self.cells_named(cell, known, cells);
                }
                stmt.each_own_call(|function, arguments| calls.push((function, arguments)));
            });
        }
        for (function, arguments) in calls {
            self.call_writes(function, arguments, known, cells);
        }
    }

    fn call_writes(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        known: &[VarId],
        cells: &mut BTreeSet<usize>,
    ) {
        let function = &self.net.model.functions[function];
        let (outer, mut inner) = (self.state.vars.clone(), Vec::new());
        for (&param, argument) in function.params.iter().zip(arguments) {
            // Any other parameter may be assigned to.
            if self.net.model.vars[param].dim.is_some()
                && let Some(value) = self.fixed(argument, known)
            {
                self.state.vars[param] = Value::Int(value);
                inner.push(param);
            }
        }
        self.writes(&function.body, &inner, cells);
        self.state.vars = outer;
    }

    fn cells_named(&mut self, cell: &Cell, known: &[VarId], cells: &mut BTreeSet<usize>) {
        let index: Vec<_> = cell.index.iter().map(|x| self.fixed(x, known)).collect();
        let grid = &self.net.cells[cell.place];
        cells.extend(grid.numbers().filter(|&number| {
            index.iter().zip(grid.point(number)).all(|(wanted, at)| wanted.is_none_or(|i| i == at))
        }));
    }

    /// The value of an integer that is the same whenever it is evaluated.
    fn fixed(&mut self, expr: &Expr, known: &[VarId]) -> Option<i64> {
        let varies = expr.any_node(|node| match &node.kind {
            ExprKind::Var(var) => !known.contains(var),
            kind => matches!(kind, ExprKind::Cell(_) | ExprKind::Call(..)),
        });
        if varies { None } else { self.int(expr).ok() }
    }
}
