//! The runtime's description of a model, as static data.

use std::fmt::Debug;

use modelc_runtime::interface::spec::{Feature, Op, Spec, Statistic, Term};
use proc_macro2::TokenStream;
use quote::quote;

use super::code::{number, real, variant};

/// A constant expression for `spec`.
pub fn spec(spec: &Spec) -> TokenStream {
    let name = spec.name;
    let files = spec.files.iter().map(|file| {
        let (name, text) = (file.name, file.text);
        quote!(File { name: #name, text: #text })
    });
    let params = spec.params.iter().map(|param| {
        let (name, doc, ty) = (param.name, param.doc, variant(param.ty));
        quote!(Param { name: #name, doc: #doc, ty: Type::#ty })
    });
    let places = spec.places.iter().map(|place| {
        let (name, is_array) = (place.name, place.is_array);
        quote!(Place { name: #name, is_array: #is_array })
    });
    let features = spec.features.iter().map(|feature| match feature {
        Feature::Distance(node) => {
            let node = literal(node);
            quote!(Feature::Distance(Node::#node))
        }
        Feature::Hint => quote!(Feature::Hint),
    });
    let activities = spec.activities.iter().map(|activity| {
        let (name, cases, site) = (activity.name, activity.cases, literal(&activity.site));
        let (step, delay, is_uneven) =
            (number(activity.first_step.0), variant(activity.delay), activity.is_uneven);
        quote!(Activity {
            name: #name, cases: &[#(#cases),*], site: #site,
            first_step: StepIndex(#step), delay: Delay::#delay, is_uneven: #is_uneven
        })
    });
    let rewards = spec.rewards.iter().map(|reward| {
        let (has_rate, has_impulses, always_zero) = (reward.has_rate, reward.has_impulses, reward.always_zero);
        let (low, high) = (real(reward.rate_bounds.0), real(reward.rate_bounds.1));
        quote!(Reward { has_rate: #has_rate, has_impulses: #has_impulses, rate_bounds: (#low, #high), always_zero: #always_zero })
    });
    let conditions = spec.conditions.iter().map(|condition| condition.never_holds);
    let statistics = spec.statistics.iter().map(statistic);
    let measures = spec.measures.iter().map(|measure| {
        let (name, doc, site, formula) =
            (measure.name, measure.doc, literal(&measure.site), measure.formula.iter().map(op));
        quote!(Measure { name: #name, doc: #doc, site: #site, formula: &[#(#formula),*] })
    });
    let gauges = spec.gauges.iter().map(|gauge| {
        let (formula, is_distance) = (gauge.formula.iter().map(term), gauge.is_distance);
        let readers = gauge.readers.iter().map(|&node| number(node));
        quote!(Gauge { formula: &[#(#formula),*], is_distance: #is_distance, readers: &[#(#readers),*] })
    });
    let [ends, targets] =
        [spec.influences.ends, spec.influences.targets].map(|list| list.iter().map(|&n| number(n)));
    let (data, has_fluid) = (spec.data, spec.has_fluid);
    quote!({
        use ::modelc_runtime::interface::spec::{Times::*, *};
        Spec {
            name: #name,
            files: &[#(#files),*],
            data: #data,
            params: &[#(#params),*],
            places: &[#(#places),*],
            activities: &[#(#activities),*],
            rewards: &[#(#rewards),*],
            conditions: &[#(Condition { never_holds: #conditions }),*],
            statistics: &[#(#statistics),*],
            measures: &[#(#measures),*],
            has_fluid: #has_fluid,
            influences: Influences { ends: &[#(#ends),*], targets: &[#(#targets),*] },
            gauges: &[#(#gauges),*],
            features: &[#(#features),*],
        }
    })
}

/// The derived `Debug` text of a value, which is Rust where its variants are in scope. Only for
/// types that hold nothing but indices.
fn literal(value: &impl Debug) -> TokenStream {
    format!("{value:?}").parse().expect("derived `Debug` text is made of Rust tokens")
}

fn op(op: &Op) -> TokenStream {
    let op = literal(op);
    quote!(Op::#op)
}

fn term(term: &Term) -> TokenStream {
    match *term {
        Term::Number(bits) => {
            let value = real(f64::from_bits(bits));
            quote!(Term::Number(f64::to_bits(#value)))
        }
        Term::Apply(operator) => {
            let operator = op(&operator);
            quote!(Term::Apply(#operator))
        }
        plain => {
            let plain = literal(&plain);
            quote!(Term::#plain)
        }
    }
}

fn statistic(statistic: &Statistic) -> TokenStream {
    let (variable, view) = (literal(&statistic.variable), literal(&statistic.view));
    let site = literal(&statistic.site);
    quote!(Statistic { variable: Variable::#variable, view: View::#view, site: #site })
}
