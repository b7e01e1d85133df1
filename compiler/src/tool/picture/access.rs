//! Which cells an expression or a gate reads and writes.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::access::Reach;
use crate::model::build::as_int;
use crate::model::*;

/// A place, with the index of one cell if that is constant.
pub type Target = (PlaceId, Option<Vec<i64>>);

/// Whether each target is written, or only read.
pub type Touched = BTreeMap<Target, bool>;

/// Past this, an array is one place in the picture whatever its indices.
const MOST_CELLS: usize = 64;

pub fn target(cell: &Cell) -> Target {
    (cell.place, cell.index.iter().map(as_int).collect())
}

fn touched(reach: Reach) -> Touched {
    let reads = reach.cells_read().map(|cell| (target(cell), false));
    let mut touched: Touched = reads.collect();
    touched.extend(reach.cells_written().map(|cell| (target(cell), true)));
    touched
}

pub fn of_expr(model: &Model, expr: &Expr) -> Touched {
    touched(Reach::of_expr(model, expr))
}

pub fn of_code(model: &Model, code: &[Stmt]) -> Touched {
    touched(Reach::of_body(model, code))
}

/// Everything that the picture joins the activity to.
pub fn of_activity(model: &Model, activity: &Activity) -> BTreeSet<Target> {
    let mut all: BTreeSet<_> = activity.flows.iter().map(|flow| target(&flow.cell)).collect();
    for guard in &activity.guards {
        match guard {
            Guard::Input(arc) => all.extend([target(&arc.cell)]),
            Guard::When(test) => all.extend(of_expr(model, test).into_keys()),
        }
    }
    let interrupt = activity.firing.iter().flat_map(|firing| &firing.interrupt);
    all.extend(interrupt.flat_map(|test| of_expr(model, test).into_keys()));
    for effect in activity.all_effects() {
        match effect {
            Effect::Output(Arc { cell, .. }) | Effect::Flush(cell, _) => all.extend([target(cell)]),
            Effect::Code(code) => all.extend(of_code(model, code).into_keys()),
        }
    }
    all
}

/// For each array that is only ever used with constant indices, the cells that are used. Those
/// are places in all but name.
pub fn separate_cells(model: &Model) -> BTreeMap<PlaceId, BTreeSet<Vec<i64>>> {
    let mut cells: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    let activities = model.activities.iter().flat_map(|activity| of_activity(model, activity));
    for (place, index) in activities.chain(model.init.iter().map(|arc| target(&arc.cell))) {
        cells.entry(place).or_default().insert(index);
    }
    let small = cells.into_iter().filter(|(place, cells)| {
        !model.places[*place].axes.is_empty() && cells.len() <= MOST_CELLS
    });
    small
        .filter_map(|(place, cells)| Some((place, cells.into_iter().collect::<Option<_>>()?)))
        .collect()
}
