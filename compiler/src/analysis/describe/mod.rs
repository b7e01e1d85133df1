//! The `Spec` of a model: the names, measures and static facts that the runtime needs of it.

mod gauges;
mod influences;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use modelc_runtime::interface::digest;
use modelc_runtime::interface::spec::{self, Spec};

use crate::analysis::bounds::Bounds;
use crate::analysis::interval::Interval;
use crate::model::{Activity, DimKind, Expr, ExprKind, Model, PlaceKind, Reward, Timing};

/// A `Spec` is static data, so each call leaks its lists. Each text is kept only once.
pub fn spec(model: &Model) -> &'static Spec {
    let bounds = Bounds::of(model);
    let measures = &model.measures;
    let mut steps = 0;
    let mut spec = Spec {
        name: text(&model.name),
        files: list(model.sources.files(), |file| spec::File {
            name: text(&file.name),
            text: text(&file.text),
        }),
        data: digest::of_numbers(model.data.iter().flat_map(|data| &data.values).copied()),
        params: list(&model.params, |param| spec::Param {
            name: text(&param.name),
            doc: text(&param.doc),
            ty: param.ty,
        }),
        places: list(&model.places, |place| spec::Place {
            name: text(&place.name),
            is_array: !place.axes.is_empty()
                && place
                    .axes
                    .iter()
                    .all(|axis| matches!(model.dims[axis.dim].kind, DimKind::Index)),
        }),
        activities: list(&model.activities, |activity| spec::Activity {
            name: text(&activity.name),
            site: model.sources.site(activity.span),
            cases: list(activity.cases.iter().zip(1..), |(case, number)| {
                text(&case.name.clone().unwrap_or_else(|| format!("{number}")))
            }),
            first_step: {
                let next = steps + 1 + activity.cases.len() as u32;
                spec::StepIndex(std::mem::replace(&mut steps, next))
            },
            delay: delay(&activity.timing),
            is_uneven: is_uneven(model, activity),
        }),
        rewards: list(&measures.rewards, |it| reward(model, &bounds, it)),
        conditions: list(&measures.conditions, |test| spec::Condition {
            never_holds: bounds.value(model, test) == Interval::ZERO,
        }),
        statistics: list(&measures.statistics, |statistic| *statistic),
        measures: list(&measures.list, |measure| spec::Measure {
            name: text(&measure.name),
            doc: text(&measure.doc),
            site: model.sources.site(measure.span),
            formula: list(&measure.formula, |op| *op),
        }),
        has_fluid: model.places.iter().any(|place| matches!(place.kind, PlaceKind::Fluid { .. })),
        influences: spec::Influences::default(),
        gauges: &[],
        features: list(&measures.features, |&(feature, _)| feature),
    };
    spec.influences = influences::influences(model, &spec);
    spec.gauges = gauges::gauges(model, &bounds, &spec);
    Box::leak(Box::new(spec))
}

fn delay(timing: &Timing) -> spec::Delay {
    match timing {
        Timing::Instant | Timing::Never => spec::Delay::Fixed,
        Timing::Exponential(_) => spec::Delay::Exponential,
        Timing::General(distribution, _) => distribution.delay(),
    }
}

/// Whether the delay, the weight or a case reads a table, makes a choice, or reads an index or a
/// colour other than to find a cell.
fn is_uneven(model: &Model, activity: &Activity) -> bool {
    fn reads(expr: &Expr, is_own: &dyn Fn(&Expr) -> bool) -> bool {
        let mut found = is_own(expr);
        if !matches!(expr.kind, ExprKind::Cell(_)) {
            expr.each_child(|child| found |= reads(child, is_own));
        }
        found
    }
    let named = activity.binders.iter();
    let named = named.filter(|it| !matches!(model.dims[it.dim].kind, DimKind::Replicas { .. }));
    let is_own = |expr: &Expr| {
        matches!(expr.kind, ExprKind::If(..) | ExprKind::Table(..))
            || named.clone().any(|binder| expr.is_variable(binder.var))
    };
    let arguments = match &activity.timing {
        Timing::Instant | Timing::Never => &[],
        Timing::Exponential(rate) => std::slice::from_ref(rate),
        Timing::General(_, arguments) => arguments,
    };
    let chances = activity.cases.iter().flat_map(|case| &case.probability);
    arguments.iter().chain(&activity.weight).chain(chances).any(|value| reads(value, &is_own))
}

fn reward(model: &Model, bounds: &Bounds, reward: &Reward) -> spec::Reward {
    let rate = reward.rate.as_ref().map_or(Interval::ZERO, |rate| bounds.value(model, rate));
    let earns_impulses = reward.impulses.iter().any(|impulse| {
        bounds.may_occur(model, impulse.source)
            && bounds.value(model, &impulse.amount) != Interval::ZERO
    });
    spec::Reward {
        has_rate: reward.rate.is_some(),
        has_impulses: !reward.impulses.is_empty(),
        rate_bounds: (rate.low, rate.high),
        always_zero: rate == Interval::ZERO && !earns_impulses,
    }
}

/// Interned, since the models of a sweep share their source and their names.
fn text(text: &str) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = texts.get(text).copied().unwrap_or_else(|| text.to_owned().leak());
    texts.insert(kept);
    kept
}

fn list<S, T>(from: impl IntoIterator<Item = S>, convert: impl FnMut(S) -> T) -> &'static [T] {
    from.into_iter().map(convert).collect::<Vec<_>>().leak()
}
