//! The fixed point of the places' intervals, by a worklist with delayed widening.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};

use super::Bounds;
use crate::analysis::interval::Interval;
use crate::model::*;

/// After this many changes of an interval, an end that moves again is widened to its limit.
const WIDENING_DELAY: u8 = 6;

/// How many times over the model may be looked at before the search gives up.
const EFFORT: usize = 64;

/// Something that changes places: an activity, or a function that has been called.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Task {
    Activity(ActivityId),
    Function(FunctionId),
}

struct Search<'m> {
    model: &'m Model,
    bounds: &'m mut Bounds,
    queue: VecDeque<Task>,
    /// By [`Search::slot`], like `sizes`.
    queued: Vec<bool>,
    sizes: Vec<usize>,
    called: IndexVec<FunctionId, bool>,
    readers: IndexVec<PlaceId, Vec<Task>>,
    changes: IndexVec<PlaceId, u8>,
}

pub fn widen(model: &Model, bounds: &mut Bounds) {
    let tasks = model.activities.len() + model.functions.len();
    let mut search = Search {
        model,
        bounds,
        queue: VecDeque::new(),
        queued: vec![false; tasks],
        sizes: vec![1; tasks],
        called: index_vec![false; model.functions.len()],
        readers: index_vec![Vec::new(); model.places.len()],
        changes: index_vec![0; model.places.len()],
    };
    for (id, function) in model.functions.iter_enumerated() {
        search.watch(
            Task::Function(id),
            Uses { code: function.body.iter().collect(), ..Uses::default() },
        );
    }
    for (id, activity) in model.activities.iter_enumerated() {
        search.watch(Task::Activity(id), activity.guards_and_effects());
        search.schedule(Task::Activity(id));
    }
    let mut budget = EFFORT * search.sizes.iter().sum::<usize>();
    while let Some(task) = search.queue.pop_front() {
        let slot = search.slot(task);
        search.queued[slot] = false;
        let Some(left) = budget.checked_sub(search.sizes[slot]) else {
            return give_up(model, bounds);
        };
        budget = left;
        match task {
            Task::Activity(id) => search.activity(id),
            Task::Function(id) if search.called[id] => search.code(&model.functions[id].body),
            Task::Function(_) => {}
        }
    }
}

fn give_up(model: &Model, bounds: &mut Bounds) {
    let widest = |(id, place): (_, &Place)| bounds.stored(model, id, Interval::of_type(place.ty()));
    bounds.places = model.places.iter_enumerated().map(widest).collect();
    bounds.may_be_enabled.raw.fill(true);
}

impl Search<'_> {
    fn slot(&self, task: Task) -> usize {
        match task {
            Task::Activity(id) => id.index(),
            Task::Function(id) => self.model.activities.len() + id.index(),
        }
    }

    fn schedule(&mut self, task: Task) {
        let slot = self.slot(task);
        if !std::mem::replace(&mut self.queued[slot], true) {
            self.queue.push_back(task);
        }
    }

    /// Has the task run again when a place that it reads changes.
    fn watch(&mut self, task: Task, Uses { mut exprs, code, inputs }: Uses) {
        for stmt in code {
            stmt.each_node(&mut |stmt| stmt.each_own_expr(|expr| exprs.push(expr)));
        }
        let (slot, mut read) =
            (self.slot(task), Vec::from_iter(inputs.iter().map(|arc| &arc.cell)));
        for expr in exprs {
            expr.each_node(&mut |node| {
                self.sizes[slot] += 1;
                if let ExprKind::Cell(cell) = &node.kind {
                    read.push(cell);
                }
            });
        }
        for cell in read {
            if self.readers[cell.place].last() != Some(&task) {
                self.readers[cell.place].push(task);
            }
        }
    }

    /// Takes in that `place` can be set to `value`.
    fn reach(&mut self, place: PlaceId, value: Interval) {
        let declared = &self.model.places[place];
        let old = self.bounds.places[place];
        let mut new = old.hull(self.bounds.stored(self.model, place, value));
        if new == old {
            return;
        }
        self.changes[place] = self.changes[place].saturating_add(1);
        if self.changes[place] > WIDENING_DELAY {
            let widest = self.bounds.stored(self.model, place, Interval::of_type(declared.ty()));
            new.low = if new.low < old.low { widest.low } else { new.low };
            new.high = if new.high > old.high { widest.high } else { new.high };
        }
        self.bounds.places[place] = new;
        for at in 0..self.readers[place].len() {
            self.schedule(self.readers[place][at]);
        }
    }

    /// Takes in that `place` can grow by any amount.
    fn fill(&mut self, place: PlaceId) {
        self.reach(place, Interval::new(self.bounds.places[place].low, f64::INFINITY));
    }

    fn activity(&mut self, id: ActivityId) {
        let model = self.model;
        if self.bounds.blocking_guard(model, id).is_some() {
            return;
        }
        self.bounds.may_be_enabled[id] = true;
        let activity = &model.activities[id];
        for arc in activity.inputs() {
            self.reach(arc.cell.place, Interval::ZERO);
            // Code may have set the place since the tokens that come back were taken.
            if matches!(activity.firing, Some(Firing { interrupt: Some(_) })) {
                self.fill(arc.cell.place);
            }
        }
        for flow in &activity.flows {
            match flow.direction {
                Direction::Fill => self.fill(flow.cell.place),
                Direction::Drain => self.reach(flow.cell.place, Interval::ZERO),
            }
        }
        for effect in activity.all_effects() {
            match effect {
                Effect::Output(arc) if self.bounds.value(model, &arc.weight).high <= 0.0 => {}
                Effect::Output(arc) => self.fill(arc.cell.place),
                Effect::Flush(cell, _) => self.reach(cell.place, Interval::ZERO),
                Effect::Code(body) => self.code(body),
            }
        }
    }

    fn code(&mut self, body: &[Stmt]) {
        for stmt in body {
            stmt.each_node(&mut |stmt| {
                if let StmtKind::SetCell(cell, value) = &stmt.kind {
                    self.reach(cell.place, self.bounds.value(self.model, value));
                }
                stmt.each_own_call(|function, _| self.call(function));
            });
        }
    }

    fn call(&mut self, function: FunctionId) {
        if !std::mem::replace(&mut self.called[function], true) {
            self.schedule(Task::Function(function));
        }
    }
}
