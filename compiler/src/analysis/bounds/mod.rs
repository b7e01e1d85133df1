//! Structural bounds: what a model's text proves about its reachable markings, whatever the
//! parameters.
//!
//! This is abstract interpretation over intervals. Each place has one
//! interval for all of its cells, which starts at the initial marking and grows by what each
//! activity does that may be enabled so far. Place invariants cap the intervals.

mod invariants;
mod widening;

use index_vec::IndexVec;

use super::interval::Interval;
use super::range::range_given;
use crate::model::*;

pub struct Bounds {
    places: IndexVec<PlaceId, Interval>,
    /// The most tokens that a cell of each place can hold.
    capacities: IndexVec<PlaceId, f64>,
    tables: IndexVec<TableId, Interval>,
    may_be_enabled: IndexVec<ActivityId, bool>,
}

impl Bounds {
    pub fn of(model: &Model) -> Bounds {
        let mut bounds = Bounds {
            places: IndexVec::new(),
            capacities: model.places.iter().map(|_| f64::INFINITY).collect(),
            tables: model.tables.iter().map(|table| Interval::of_type(table.ty)).collect(),
            may_be_enabled: model.activities.iter().map(|_| false).collect(),
        };
        for (id, table) in model.tables.iter_enumerated() {
            let values = table.values.iter().map(|value| bounds.value(model, value));
            bounds.tables[id] = values.reduce(Interval::hull).unwrap_or(Interval::ZERO);
        }
        let initial = |id| bounds.stored(model, id, bounds.value(model, &model.places[id].initial));
        bounds.places = model.places.indices().map(initial).collect();
        for arc in &model.init {
            let added = bounds.value(model, &arc.weight).hull(Interval::ZERO);
            let place = &mut bounds.places[arc.cell.place];
            *place = place.binary(BinaryOp::Add, added, Type::Int).integral().not_negative();
        }
        let total = |(place, cell): (&Place, &Interval)| {
            let times = |total: Interval, axis: &Binder| {
                let size = bounds.value(model, &model.dims[axis.dim].size).not_negative();
                total.binary(BinaryOp::Multiply, size, Type::Int)
            };
            place.axes.iter().fold(*cell, times).integral().high
        };
        bounds.capacities = invariants::capacities(
            model,
            model.places.iter().zip(&bounds.places).map(total).collect(),
        );
        widening::widen(model, &mut bounds);
        bounds
    }

    /// What a place holds once a value in this interval is put there.
    fn stored(&self, model: &Model, place: PlaceId, value: Interval) -> Interval {
        match &model.places[place].kind {
            PlaceKind::Variable(_) => value,
            PlaceKind::Tokens => {
                let capacity = Interval::point(self.capacities[place]).integral();
                value.binary(BinaryOp::Min, capacity, Type::Int).not_negative()
            }
            PlaceKind::Fluid { max: None } => value.not_negative(),
            PlaceKind::Fluid { max: Some(max) } => {
                value.binary(BinaryOp::Min, self.value(model, max), Type::Real).not_negative()
            }
        }
    }

    /// The range of every cell of a place.
    pub fn of_place(&self, place: PlaceId) -> Interval {
        self.places[place]
    }

    /// The range of `expr` over the reachable markings.
    pub fn value(&self, model: &Model, expr: &Expr) -> Interval {
        range_given(model, expr, &|node| match &node.kind {
            ExprKind::Table(table, _) => Some(self.tables[*table]),
            ExprKind::Cell(cell) => Some(self.places[cell.place]),
            ExprKind::Active(activity, _) if !self.may_be_enabled[*activity] => {
                Some(Interval::ZERO)
            }
            _ => None,
        })
    }

    /// A guard that no reachable marking passes.
    pub fn blocking_guard<'m>(&self, model: &'m Model, activity: ActivityId) -> Option<&'m Guard> {
        model.activities[activity].guards.iter().find(|guard| match guard {
            Guard::When(test) => self.value(model, test) == Interval::ZERO,
            // An arc over a set of cells may have none to take from.
            Guard::Input(arc) => {
                arc.over.is_empty()
                    && self.value(model, &arc.weight).low > self.places[arc.cell.place].high
            }
        })
    }

    pub fn may_occur(&self, model: &Model, occurrence: Occurrence) -> bool {
        match occurrence {
            Occurrence::Started(id) | Occurrence::Interrupted(id) => self.may_be_enabled[id],
            Occurrence::Fired(id, case) => {
                let activity = &model.activities[id];
                let probability =
                    case.and_then(|case| activity.cases[case as usize].probability.as_ref());
                let is_zero = |expr| self.value(model, expr) == Interval::ZERO;
                self.may_be_enabled[id]
                    && !probability.is_some_and(is_zero)
                    && match &activity.timing {
                        Timing::Never => false,
                        Timing::Exponential(rate) => !is_zero(rate),
                        Timing::Instant | Timing::General(..) => true,
                    }
            }
            // The bounds also count a token that leaves again within the same completion.
            Occurrence::Entered(place) => self.places[place].high > 0.0,
        }
    }
}
