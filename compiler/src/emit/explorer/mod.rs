//! The next-state generator, with which the solvers explore a model's reachability graph.
//!
//! It starts from the simulator's rules before any optimisation, and works on a dense marking. Every
//! enabling is worked out afresh, so there are no tables to keep up to date.

mod access;

mod clocks;
mod layout;
mod methods;
mod net;
mod obstacles;
mod search;
mod thresholds;

pub use obstacles::{measure_obstacles, obstacles};
use proc_macro2::TokenStream;
use quote::quote;

use crate::emit;
use crate::model::{Model, Timing};
use crate::plan::{Plan, ir};

/// The items of a solver, for a model without [`obstacles`]. Its `Program` is `Solvable`.
pub fn solver(model: &Model) -> TokenStream {
    let spec = emit::spec::spec(crate::analysis::describe::spec(model));
    let mut plan = plan(model);
    let settle = clocks::count(&mut plan);
    let shadows = thresholds::expose(&mut plan);
    let (net, allow) = (net::items(&plan, &settle, &shadows), emit::allowed_lints());
    quote! {
        pub use self::__solver::Program;

        #allow
        mod __solver {
            use ::modelc_runtime::engine::{
                ActivityIndex, ConditionIndex, Entry, Fuel, Given, Outcome, Quantity, RewardIndex,
                Site, Value, Wide, checked, line, site,
            };
            use ::modelc_runtime::solve::{Search, layout, net, probe};

            static SPEC: ::modelc_runtime::interface::spec::Spec = #spec;

            pub struct Program;

            impl net::Solvable for Program {
                fn spec(&self) -> &'static ::modelc_runtime::interface::spec::Spec {
                    &SPEC
                }

                fn net(&self, given: &[Option<Value>]) -> Outcome<Box<dyn net::NextStateGenerator>> {
                    Ok(Box::new(Machine::new(Given(given))?))
                }
            }

            #net
        }
    }
}

/// An activity that never completes needs a rule all the same, for its flows.
fn plan(model: &Model) -> Plan {
    let mut model = model.clone();
    for activity in &mut model.activities {
        if matches!(activity.timing, Timing::Never) {
            activity.timing = Timing::Exponential(ir::real(0.0, activity.span));
        }
    }
    Plan::literal(&model, Default::default())
}
