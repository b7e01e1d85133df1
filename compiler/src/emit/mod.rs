//! Prints a plan as Rust. Emitting from a checked model cannot fail.

mod api;
pub mod code;
#[cfg(feature = "cli")]
pub mod explorer;
pub mod names;
mod simulator;
pub mod spec;

use modelc_runtime::Engine;
use modelc_runtime::interface::spec::{Condition, Reward, Spec};
use proc_macro2::TokenStream;
use quote::quote;

use crate::model::Model;
use crate::plan::{self, Plan};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Add the typed items that a program uses: `Params`, `Results`, `Simulator` and their kin.
    pub api: bool,
    /// The checking mode: work everything out afresh after each event, and panic on a difference.
    pub audit: bool,
    /// The one engine that will be asked for, if it is known, so that the code can leave out others.
    pub engine: Option<Engine>,
    /// Leave out the causal connection with this number, to see that the checking mode notices.
    pub omitted_dependency: Option<usize>,
    /// Claim that no reward is earned and no condition holds, to see that the checking mode notices.
    pub false_proofs: bool,
}

/// The items of a simulator, for a module or the root of a crate.
pub fn simulator(model: &Model, options: &Options) -> TokenStream {
    let spec = crate::analysis::describe::spec(model);
    let spec =
        if options.false_proofs { spec::spec(&with_false_proofs(spec)) } else { spec::spec(spec) };
    let (engines, prepare) = engines(model, options);
    let (api, steppable) = options.api.then(|| api(model)).unzip();
    let allow = allowed_lints();
    quote! {
        #[doc(hidden)]
        #[allow(unused_imports)]
        pub use self::__modelc::Program;

        #api

        #allow
        mod __modelc {
            use ::modelc_runtime::engine::*;

            pub static SPEC: ::modelc_runtime::interface::spec::Spec = #spec;

            pub struct Program;

            impl ::modelc_runtime::interface::program::Program for Program {
                fn spec(&self) -> &'static ::modelc_runtime::interface::spec::Spec {
                    &SPEC
                }

                fn prepare(&self, given: &[Option<Value>], engine: Engine) -> Outcome<Box<dyn Prepared>> {
                    #prepare
                }
            }

            #engines
            #steppable
        }
    }
}

fn with_false_proofs(spec: &Spec) -> Spec {
    let rewards = spec.rewards.iter().map(|it| Reward {
        rate_bounds: (0.0, 0.0),
        always_zero: !it.has_rate,
        ..*it
    });
    let conditions = spec.conditions.iter().map(|_| Condition { never_holds: true });
    Spec {
        rewards: rewards.collect::<Vec<_>>().leak(),
        conditions: conditions.collect::<Vec<_>>().leak(),
        ..*spec
    }
}

/// The typed items, and the net behind their `Simulator`: it keeps no measures, and shows its clocks.
fn api(model: &Model) -> (TokenStream, TokenStream) {
    let bare = Model { measures: Default::default(), ..model.clone() };
    let plan = Plan::new(&bare, plan::Options { shows_clocks: true, ..Default::default() });
    let net = simulator::module(&plan, &Options::default(), true);
    (api::items(model, &plan), quote!(pub mod steppable { #net }))
}

/// A model may well have a name that Rust would not choose, or a test that always holds.
pub fn allowed_lints() -> TokenStream {
    quote! {
        #[allow(
            nonstandard_style, unused, unreachable_code, unconditional_panic, unused_comparisons,
            unreachable_pub, missing_debug_implementations, missing_copy_implementations,
            trivial_numeric_casts, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction
        )]
    }
}

/// One net serves every engine, unless `extended` can draw some binder late.
fn engines(model: &Model, options: &Options) -> (TokenStream, TokenStream) {
    let is_plain = |engine| matches!(engine, Engine::Ordinary | Engine::Symbolic);
    let plan = |draws_late| {
        Plan::new(model, plan::Options { draws_late, has_features: true, ..Default::default() })
    };
    let best = plan(!options.engine.is_some_and(is_plain));
    let net = simulator::module(&best, options, false);
    if options.engine.is_some() || !best.draws_late {
        return (quote!(mod net { #net }), quote!(net::Machine::prepare(Given(given), engine)));
    }
    let plain = simulator::module(&plan(false), options, false);
    let prepare = quote! {
        match engine {
            Engine::Ordinary | Engine::Symbolic => plain::Machine::prepare(Given(given), engine),
            _ => net::Machine::prepare(Given(given), engine),
        }
    };
    (quote!(mod net { #net } mod plain { #plain }), prepare)
}
