//! Vector lanes: whether many runs of a net can be made side by side in SIMD registers.
//!
//! They can if a whole step, by Gillespie's direct method, has a form without branches. That form is
//! found by if-conversion. A step that would fault, or
//! that needs any other care, is marked *unusual* and left to the scalar engine.

mod converter;
mod effects;
mod program;
mod step;

use converter::IfConverter;
pub use program::{Op, Register, Statement, Value};

use super::{FLAT_RATE_TABLE, Plan, Rule, Storage, ir};
use crate::model::source::Span;
use crate::model::{DimKind, Expr, PlaceId};

/// With more cells and rewards than this, carrying them all through each step no longer pays.
const MOST_VALUES: usize = 128;

/// Each zero-time step costs a lane as much as an event, so it pays only up to this many rules.
const MOST_WITH_ZERO_TIME: usize = 24;

/// A SIMD batch that could not be this long does not pay.
const LEAST_STEPS: f64 = 16.0;

#[derive(Clone, Debug, Default)]
pub struct Lanes {
    /// The place, and the offset in it, of each [`Register::Cell`].
    pub cells: Vec<(PlaceId, i64)>,
    /// Each [`Register::Fixed`]: a static expression, which is evaluated once for a SIMD batch.
    pub fixed: Vec<Expr>,
    /// The activity and the case of each [`Register::Watched`].
    pub completions: Vec<(u32, Option<u32>)>,
    pub statements: Vec<Statement>,
    /// While no integer in the marking is larger, all that is computed from them is exact as a float.
    pub limit: f64,
    /// The most that a cell grows in a step.
    pub growth: f64,
}

/// Why a net has no lanes, and where the model shows it if one place does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoLanes(pub LaneObstacle, pub Option<Span>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LaneObstacle {
    FluidPlace,
    Clocks,
    ReplicasOrColours,
    OpenSize,
    TooManyInstances(usize),
    TooManyValues(usize),
    TooManyStatements,
    NoTimedActivity,
    NoMeasure,
    EnteredReward,
    /// One reward has both a rate and an impulse from a zero-time step.
    MixedReward,
    VaryingPriority,
    Fold,
    Call,
    ControlFlow,
    Operator(&'static str),
    WideIndex,
    WholeArray,
    LateDraw,
    LargeIntegers,
}

type Converted<T = Value> = Result<T, NoLanes>;

impl LaneObstacle {
    fn at(self, span: Span) -> NoLanes {
        NoLanes(self, Some(span))
    }

    fn unless(self, is_fine: bool, span: Option<Span>) -> Converted<()> {
        if is_fine { Ok(()) } else { Err(NoLanes(self, span)) }
    }
}

impl Lanes {
    pub fn new(plan: &Plan) -> Result<Lanes, NoLanes> {
        check_rules(plan)?;
        let cells = cells(plan)?;
        let within = |bits| {
            let limit = 2_f64.powi(bits);
            let lanes = Lanes { cells: cells.clone(), limit, growth: 1.0, ..Lanes::default() };
            let lanes = IfConverter::new(&plan.model, lanes).step(plan)?;
            LaneObstacle::LargeIntegers.unless(limit / 2.0 / lanes.growth >= LEAST_STEPS, None)?;
            Ok(lanes)
        };
        // The more integers a net multiplies, the smaller they must stay.
        [24, 16, 12].into_iter().fold(within(48), |lanes, bits| match lanes {
            Err(NoLanes(LaneObstacle::LargeIntegers, _)) => within(bits),
            settled => settled,
        })
    }
}

/// Every rule must be a single instance without a clock.
fn check_rules(plan: &Plan) -> Converted<()> {
    use LaneObstacle::*;
    let (model, rules) = (&plan.model, &plan.rules);
    for (id, place) in model.places.iter_enumerated() {
        FluidPlace.unless(!ir::is_level(model, id), Some(place.span))?;
    }
    for rule in rules {
        Clocks.unless(rule.clocked().is_none(), Some(rule.origin.span))?;
    }
    if let Some(rep_node) = plan.rep_nodes.first() {
        return Err(ReplicasOrColours.at(model.dims[rep_node.dim].span));
    }
    for dim in rules.iter().flat_map(|rule| &rule.binders).map(|binder| &model.dims[binder.dim]) {
        ReplicasOrColours.unless(matches!(dim.kind, DimKind::Index), Some(dim.span))?;
        OpenSize.unless(ir::as_int(&dim.size).is_some(), Some(dim.span))?;
    }
    let most = if rules.iter().all(Rule::is_timed) { FLAT_RATE_TABLE } else { MOST_WITH_ZERO_TIME };
    // A small net has had its bindings written out.
    let is_small = rules.len() <= most && rules.iter().all(|rule| rule.binders.is_empty());
    TooManyInstances(most).unless(is_small, None)?;
    NoMeasure.unless(!model.measures.list.is_empty(), None)
}

fn cells(plan: &Plan) -> Converted<Vec<(PlaceId, i64)>> {
    use LaneObstacle::*;
    let (measures, mut cells) = (&plan.model.measures, Vec::new());
    for (id, place) in plan.model.places.iter_enumerated() {
        let at = Some(place.span);
        match plan.storage[id] {
            Storage::Marking | Storage::Firings => {}
            Storage::Derived(_) => return Err(NoLanes(Fold, at)),
            Storage::Counts(_) => return Err(NoLanes(ReplicasOrColours, at)),
            Storage::Packed(_) | Storage::Within(..) => {
                return Err(NoLanes(TooManyValues(MOST_VALUES), None));
            }
        }
        EnteredReward.unless(plan.entry_rewards(id).is_empty(), at)?;
        let len = plan.fixed_len(&place.axes).ok_or(NoLanes(OpenSize, at))?;
        TooManyValues(MOST_VALUES).unless(len <= MOST_VALUES as i64, at)?;
        cells.extend((0..len).map(|offset| (id, offset)));
    }
    let is_small = cells.len() + measures.rewards.len() + measures.conditions.len() <= MOST_VALUES
        && plan.observers.iter().all(|observer| observer.binders.is_empty());
    TooManyValues(MOST_VALUES).unless(is_small, None)?;
    Ok(cells)
}
