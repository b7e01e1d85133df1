//! The next-state generator, with which the solvers explore a model's reachability graph.
//!
//! It works on a dense marking. Every enabling is worked out afresh, so there are no tables to keep
//! up to date.

mod access;

mod layout;
mod methods;
mod net;
mod obstacles;
mod search;

pub use obstacles::{measure_obstacles, obstacles};
use proc_macro2::TokenStream;
use quote::quote;

use crate::emit;
use crate::model::Model;
use crate::plan::explorer::Explorer;

/// The items of a solver, for a model without [`obstacles`]. Its `Program` is `Solvable`.
pub fn solver(model: &Model) -> TokenStream {
    let spec = emit::spec::spec(crate::analysis::describe::spec(model));
    let (net, allow) = (net::items(&Explorer::new(model)), emit::allowed_lints());
    quote! {
        pub use self::__solver::Program;

        #allow
        mod __solver {
            use ::modelc_runtime::engine::{
                ActivityIndex, Comparison, ConditionIndex, Entry, Fuel, Given, Outcome, Quantity,
                RewardIndex, Site, Taylor, Value, Wide, checked, line, site,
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
