//! `Params`, `Results` and `estimate`.

use modelc_runtime::interface::spec::{Op, View};
use proc_macro2::TokenStream;
use quote::quote;

use super::names::{documentation, identifiers};
use crate::emit::code::{int, real, rust_type, variant};
use crate::model::{ExprKind, Measure, Model};

/// With more measures than this, `Results` has no field for each: rustc would take minutes.
const MOST_FIELDS: usize = 500;

pub fn items(model: &Model) -> TokenStream {
    let (params, results) = (params(model), results(model));
    quote! {
        #params
        #results

        /// Simulates until the measures are as precise as `options` asks.
        ///
        /// # Errors
        ///
        /// An option or a parameter is wrong, or a run has a run-time error.
        pub fn estimate(params: &Params, options: &Options) -> Result<Results, Error> {
            let report = ::modelc_runtime::estimate(&Program, given(&SPEC, &params.values())?, options)?;
            Ok(Results::of(report))
        }
    }
}

fn params(model: &Model) -> TokenStream {
    let names = identifiers(model.params.iter().map(|param| param.name.as_str()));
    let (mut fields, mut defaults, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for (param, name) in model.params.iter().zip(&names) {
        let (doc, ty, kind) = (
            documentation(&param.doc, "parameter", &param.name),
            rust_type(param.ty),
            variant(param.ty),
        );
        let default = match param.default.kind {
            ExprKind::Bool(value) => quote!(#value),
            ExprKind::Int(value) => int(value),
            ExprKind::Real(value) => real(value),
            _ => {
                fields.push(quote!(#doc #[doc = ""] #[doc = " `None` follows the other parameters."] pub #name: Option<#ty>));
                defaults.push(quote!(#name: None));
                values.push(quote!(self.#name.map(Value::#kind)));
                continue;
            }
        };
        fields.push(quote!(#doc pub #name: #ty));
        // An error then names only the parameters that were changed.
        values.push(quote!((self.#name != #default).then_some(Value::#kind(self.#name))));
        defaults.push(quote!(#name: #default));
    }
    quote! {
        /// The model's parameters.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Params { #(#fields),* }

        impl Default for Params {
            fn default() -> Params {
                Params { #(#defaults),* }
            }
        }

        impl Params {
            fn values(&self) -> Vec<Option<Value>> {
                vec![#(#values),*]
            }
        }
    }
}

/// The type of a measure's result, and the method of a report that gives it.
fn shape(model: &Model, measure: &Measure) -> (TokenStream, TokenStream) {
    let mut statistics = measure.formula.iter().filter_map(|op| match op {
        Op::Statistic(index) => Some(&model.measures.statistics[index.index()]),
        _ => None,
    });
    let is_histogram =
        statistics.clone().any(|statistic| matches!(statistic.view, View::Histogram { .. }));
    let is_curve = statistics.any(|statistic| statistic.variable.is_curve());
    match (is_curve, is_histogram) {
        (false, false) => (quote!(Estimate), quote!(estimate)),
        (true, false) => (quote!(::modelc_runtime::Curve), quote!(curve)),
        (false, true) => (quote!(::modelc_runtime::Histogram), quote!(histogram)),
        (true, true) => {
            (quote!(::modelc_runtime::Curve<::modelc_runtime::Histogram>), quote!(histograms))
        }
    }
}

fn results(model: &Model) -> TokenStream {
    let measures =
        if model.measures.list.len() <= MOST_FIELDS { &model.measures.list[..] } else { &[] };
    let mut names =
        identifiers(measures.iter().map(|measure| measure.name.as_str()).chain(["(report)"]));
    let report = names.pop().expect("it was added");
    let docs = measures.iter().map(|measure| documentation(&measure.doc, "measure", &measure.name));
    let (types, getters): (Vec<_>, Vec<_>) =
        measures.iter().map(|measure| shape(model, measure)).unzip();
    let keys = measures.iter().map(|measure| &measure.name);
    let labels = names.iter().map(|name| name.to_string());
    quote! {
        /// The model's measures.
        #[derive(Clone)]
        pub struct Results {
            #(#docs pub #names: #types,)*
            #report: ::modelc_runtime::Report,
        }

        impl Results {
            fn of(report: ::modelc_runtime::Report) -> Results {
                Results { #(#names: report.#getters(#keys),)* #report: report }
            }

            /// The result of a measure that is one number, by its name in the model.
            pub fn get(&self, measure: &str) -> Option<&Estimate> {
                match self.#report.rows(measure) {
                    [row] => Some(&row.estimate),
                    _ => None,
                }
            }

            /// Whether every result met its precision, and nothing speaks against its interval.
            pub fn converged(&self) -> bool {
                self.#report.converged()
            }

            /// The timed completions that were simulated.
            pub fn events(&self) -> u64 {
                self.#report.stats.events.unwrap_or(0)
            }
        }

        impl ::std::fmt::Debug for Results {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct("Results") #(.field(#labels, &self.#names))* .finish()
            }
        }
    }
}
