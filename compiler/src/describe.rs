//! Describes a model to the runtime.

use modelc_runtime::digest;
use modelc_runtime::spec::{self, Spec};

use crate::bounds::{Bounds, Interval};
use crate::model::{Model, Reward};

/// Leaks its result, which generated code holds as static data.
pub fn spec(model: &Model) -> &'static Spec {
    let bounds = Bounds::of(model);
    let measures = &model.measures;
    Box::leak(Box::new(Spec {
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
        places: list(&model.places, |place| spec::Place { name: text(&place.name) }),
        activities: list(&model.activities, |activity| spec::Activity {
            name: text(&activity.name),
            site: model.sources.site(activity.span),
            cases: list(activity.cases.iter().zip(1..), |(case, number)| {
                text(&case.name.clone().unwrap_or_else(|| format!("{number}")))
            }),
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
    }))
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

fn text(text: &str) -> &'static str {
    text.to_owned().leak()
}

fn list<S, T>(from: impl IntoIterator<Item = S>, convert: impl FnMut(S) -> T) -> &'static [T] {
    from.into_iter().map(convert).collect::<Vec<_>>().leak()
}
