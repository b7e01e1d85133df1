//! The unfolded net: a model with its parameters fixed, and every replica, colour and binding
//! spelled out.

use std::ops::Range;
use std::sync::Arc;

use index_vec::IndexVec;
use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Fault};
use modelc_runtime::interface::spec::Site;

use super::fluid::Tank;
use super::state::{Run, State};
use crate::model::source::Span;
use crate::model::{Activity, ActivityId, Binder, DimId, Model, PlaceId, Timing};

/// The most cells, activity instances or clocks of each kind. A step looks at all of them, so a
/// run near this size is too slow to be of use long before it is too large for memory.
pub const SIZE_LIMIT: u64 = 4_000_000;

index_vec::define_index_type! { pub struct InstanceId = u32; }

/// One binding of an activity.
pub struct Instance {
    pub activity: ActivityId,
    pub binding: Box<[i64]>,
}

/// The values of some binders in row-major order, numbered from `first`.
#[derive(Clone)]
pub struct Grid {
    pub first: usize,
    pub axes: Vec<Range<i64>>,
}

impl Grid {
    pub fn len(&self) -> usize {
        self.size() as usize
    }

    fn size(&self) -> f64 {
        self.axes.iter().map(|axis| (axis.end - axis.start) as f64).product()
    }

    pub fn numbers(&self) -> Range<usize> {
        self.first..self.first + self.len()
    }

    pub fn point(&self, number: usize) -> Vec<i64> {
        let mut rest = (number - self.first) as i64;
        let mut point = vec![0; self.axes.len()];
        for (index, axis) in point.iter_mut().zip(&self.axes).rev() {
            *index = axis.start + rest % (axis.end - axis.start);
            rest /= axis.end - axis.start;
        }
        point
    }
}

#[derive(Default)]
pub struct UnfoldedNet {
    pub model: Arc<Model>,
    pub parameters: Vec<Value>,
    pub constants: Vec<f64>,
    /// Where each subclass of a dimension starts, and last its size.
    pub bounds: IndexVec<DimId, Vec<i64>>,
    pub cells: IndexVec<PlaceId, Grid>,
    pub initial: Vec<Value>,
    /// In the order of their cells.
    pub tanks: Vec<Tank>,
    pub bindings: IndexVec<ActivityId, Grid>,
    pub instances: IndexVec<InstanceId, Instance>,
    pub instantaneous: Vec<InstanceId>,
    /// The instances of `take` activities.
    pub taking: Vec<InstanceId>,
    /// The instances that are not instantaneous.
    pub timed: Vec<InstanceId>,
}

impl UnfoldedNet {
    pub fn new(model: Arc<Model>, given: &[Option<Value>]) -> Result<UnfoldedNet, Fault> {
        let mut net = UnfoldedNet { model: model.clone(), ..UnfoldedNet::default() };
        let state = &mut State::new(&net, 0);
        for (param, given) in model.params.iter().zip(given) {
            let value = match given {
                Some(value) => *value,
                None => Run { net: &net, state }.value(&param.default)?,
            };
            net.parameters.push(value);
        }
        for dim in model.dims.indices() {
            let bounds = Run { net: &net, state }.bounds(dim)?;
            net.bounds.push(bounds);
        }
        for constant in &model.measures.constants {
            let value = Run { net: &net, state }.real(constant)?;
            net.constants.push(value);
        }
        let mut cells = 0;
        for place in &model.places {
            let grid = Run { net: &net, state }.grid(&place.axes, cells, place.span)?;
            cells += grid.len();
            net.cells.push(grid);
        }
        for (id, activity) in model.activities.iter_enumerated() {
            let first = net.instances.len();
            let grid = Run { net: &net, state }.grid(&activity.binders, first, activity.span)?;
            net.add_instances(id, activity, grid);
        }
        net.tanks = Run { net: &net, state }.tanks()?;
        Run { net: &net, state }.set_initial_marking()?;
        net.initial = std::mem::take(&mut state.cells);
        Ok(net)
    }

    fn add_instances(&mut self, id: ActivityId, activity: &Activity, grid: Grid) {
        for number in grid.numbers() {
            let binding = grid.point(number).into();
            let instance = self.instances.push(Instance { activity: id, binding });
            match activity.timing {
                Timing::Instant => self.instantaneous.push(instance),
                _ => self.timed.push(instance),
            }
            if activity.firing.is_some() {
                self.taking.push(instance);
            }
        }
        self.bindings.push(grid);
    }

    pub fn site(&self, span: Span) -> Site {
        self.model.sources.site(span)
    }

    #[cold]
    pub fn fault(&self, cause: Cause, span: Span) -> Fault {
        Fault::new(cause, self.site(span))
    }

    pub fn check_size(&self, needed: f64, span: Span) -> Result<(), Fault> {
        if needed > SIZE_LIMIT as f64 {
            return Err(self.fault(Cause::TooLarge { needed, limit: SIZE_LIMIT }, span));
        }
        Ok(())
    }
}

impl Run<'_> {
    fn grid(&mut self, binders: &[Binder], first: usize, span: Span) -> Result<Grid, Fault> {
        let axes = binders.iter().map(|binder| self.range(binder)).collect::<Result<_, _>>()?;
        let grid = Grid { first, axes };
        self.net.check_size(first as f64 + grid.size(), span)?;
        Ok(grid)
    }

    fn set_initial_marking(&mut self) -> Result<(), Fault> {
        let net = self.net;
        for (id, place) in net.model.places.iter_enumerated() {
            for number in net.cells[id].numbers() {
                self.bind(&place.axes, &net.cells[id].point(number));
                let value = self.value(&place.initial)?;
                self.check_content(id, value, place.span)?;
                self.state.cells.push(value);
            }
        }
        for arc in &net.model.init {
            let mut tokens = Vec::new();
            self.resolve_arc(arc, &mut tokens)?;
            self.deposit(&tokens)?;
        }
        Ok(())
    }
}
