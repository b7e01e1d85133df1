//! What the structure of a model proves about its markings, whatever the parameters.
//!
//! Each place gets one interval for all of its cells. It starts from the initial marking, and
//! widens by what each activity does that the intervals so far allow to be enabled.

mod conserve;
mod interval;
mod search;

use index_vec::IndexVec;
pub use interval::Interval;

use crate::model::*;

pub struct Bounds {
    places: IndexVec<PlaceId, Interval>,
    /// The most tokens that a cell of each place can hold.
    capacities: IndexVec<PlaceId, f64>,
    tables: IndexVec<TableId, Interval>,
    sizes: IndexVec<DimId, Interval>,
    may_be_enabled: IndexVec<ActivityId, bool>,
}

impl Bounds {
    pub fn of(model: &Model) -> Bounds {
        let mut bounds = Bounds {
            places: IndexVec::new(),
            capacities: model.places.iter().map(|_| f64::INFINITY).collect(),
            tables: model.tables.iter().map(|table| Interval::of_type(table.ty)).collect(),
            sizes: model.dims.iter().map(|_| Interval::NOT_NEGATIVE).collect(),
            may_be_enabled: model.activities.iter().map(|_| false).collect(),
        };
        for (id, table) in model.tables.iter_enumerated() {
            let values = table.values.iter().map(|value| bounds.value(model, value));
            bounds.tables[id] = values.reduce(Interval::hull).unwrap_or(Interval::ZERO);
        }
        for (id, dim) in model.dims.iter_enumerated() {
            bounds.sizes[id] = bounds.value(model, &dim.size).not_negative();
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
                total.binary(BinaryOp::Multiply, bounds.sizes[axis.dim], Type::Int)
            };
            place.axes.iter().fold(*cell, times).integral().high
        };
        bounds.capacities = conserve::capacities(
            model,
            model.places.iter().zip(&bounds.places).map(total).collect(),
        );
        search::widen(model, &mut bounds);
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

    /// Holds every cell of a place.
    pub fn of_place(&self, place: PlaceId) -> Interval {
        self.places[place]
    }

    /// Holds the value of `expr` in every reachable marking.
    pub fn value(&self, model: &Model, expr: &Expr) -> Interval {
        let value = |expr| self.value(model, expr);
        let result = match &expr.kind {
            ExprKind::Bool(value) => Interval::point(u8::from(*value).into()),
            ExprKind::Int(value) => Interval::point(*value as f64),
            ExprKind::Real(value) => Interval::point(*value),
            ExprKind::Var(var) => match model.vars[*var].dim {
                Some(dim) => Interval::new(0.0, self.sizes[dim].high - 1.0),
                None => Interval::of_type(expr.ty),
            },
            ExprKind::Table(table, _) => self.tables[*table],
            ExprKind::Cell(cell) => self.places[cell.place],
            ExprKind::Unary(op, a) => value(a).unary(*op),
            ExprKind::Binary(op, a, b) => value(a).binary(*op, value(b), expr.ty),
            ExprKind::If(test, a, b) => match value(test) {
                Interval { high: 0.0, .. } => value(b),
                Interval { low: 1.0, .. } => value(a),
                _ => value(a).hull(value(b)),
            },
            ExprKind::Convert(a) if expr.ty == Type::Bool => value(a).truth(),
            ExprKind::Convert(a) => value(a),
            ExprKind::Fold(fold) => self.fold(model, fold),
            ExprKind::Active(activity, _) if !self.may_be_enabled[*activity] => Interval::ZERO,
            ExprKind::Active(activity, _) => match model.activities[*activity].servers {
                Servers::One => Interval::new(0.0, 1.0),
                _ => Interval::NOT_NEGATIVE,
            },
            ExprKind::SubclassOf(..) | ExprKind::Shift(..) => Interval::NOT_NEGATIVE,
            ExprKind::Param(_) | ExprKind::Call(..) | ExprKind::Old(_) => {
                Interval::of_type(expr.ty)
            }
        };
        if expr.ty == Type::Int { result.integral() } else { result }
    }

    fn fold(&self, model: &Model, fold: &Fold) -> Interval {
        let count = match fold.binder.subclass {
            Some(_) => self.value(model, model.size_of(fold.binder)).not_negative(),
            None => self.sizes[fold.binder.dim],
        };
        let body = self.value(model, &fold.body);
        match fold.op {
            FoldOp::Sum if fold.body.ty == Type::Int => {
                body.binary(BinaryOp::Multiply, count, Type::Int)
            }
            // Repeated addition rounds otherwise than one multiplication.
            FoldOp::Sum => {
                let slack = Interval::new(1.0 - 1e-6, 1.0 + 1e-6);
                body.binary(BinaryOp::Multiply, count, Type::Real).binary(
                    BinaryOp::Multiply,
                    slack,
                    Type::Real,
                )
            }
            _ if count.low >= 1.0 => body,
            FoldOp::Min => Interval::new(body.low, f64::INFINITY),
            FoldOp::Max => Interval::new(f64::NEG_INFINITY, body.high),
        }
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
                        _ => true,
                    }
            }
            // A token that passes through within one completion shows in the bounds too.
            Occurrence::Entered(place) => self.places[place].high > 0.0,
        }
    }
}
