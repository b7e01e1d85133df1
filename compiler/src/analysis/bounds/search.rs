//! Widens the bounds of the places until no activity can leave them.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};

use super::{Bounds, Interval};
use crate::model::*;

/// After this many changes, an end that moves again goes all the way.
const PATIENCE: u8 = 6;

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
        search.watch_code(Task::Function(id), &function.body);
    }
    for (id, activity) in model.activities.iter_enumerated() {
        search.watch_activity(Task::Activity(id), activity);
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

    fn watch_place(&mut self, task: Task, place: PlaceId) {
        if self.readers[place].last() != Some(&task) {
            self.readers[place].push(task);
        }
    }

    fn watch(&mut self, task: Task, expr: &Expr) {
        let slot = self.slot(task);
        expr.each_node(&mut |node| {
            self.sizes[slot] += 1;
            if let ExprKind::Cell(cell) = &node.kind {
                self.watch_place(task, cell.place);
            }
        });
    }

    fn watch_code(&mut self, task: Task, body: &[Stmt]) {
        for stmt in body {
            stmt.each_node(&mut |stmt| stmt.each_own_expr(|expr| self.watch(task, expr)));
        }
    }

    fn watch_activity(&mut self, task: Task, activity: &Activity) {
        for guard in &activity.guards {
            match guard {
                Guard::When(test) => self.watch(task, test),
                Guard::Input(arc) => {
                    self.watch_place(task, arc.cell.place);
                    self.watch(task, &arc.weight);
                }
            }
        }
        for effect in activity.all_effects() {
            match effect {
                Effect::Output(arc) => self.watch(task, &arc.weight),
                Effect::Code(body) => self.watch_code(task, body),
                Effect::Flush(..) => {}
            }
        }
    }

    fn reach(&mut self, place: PlaceId, value: Interval) {
        let declared = &self.model.places[place];
        let old = self.bounds.places[place];
        let mut new = old.hull(self.bounds.stored(self.model, place, value));
        if new == old {
            return;
        }
        self.changes[place] = self.changes[place].saturating_add(1);
        if self.changes[place] > PATIENCE {
            let widest = self.bounds.stored(self.model, place, Interval::of_type(declared.ty()));
            new.low = if new.low < old.low { widest.low } else { new.low };
            new.high = if new.high > old.high { widest.high } else { new.high };
        }
        self.bounds.places[place] = new;
        for at in 0..self.readers[place].len() {
            self.schedule(self.readers[place][at]);
        }
    }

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
