//! The typed items that a program uses.

mod estimate;
mod names;
mod simulator;

use proc_macro2::TokenStream;
use quote::quote;

use crate::model::Model;
use crate::plan::Plan;

/// `plan` is that of the net behind the `Simulator`.
pub fn items(model: &Model, plan: &Plan) -> TokenStream {
    let (estimate, simulator) = (estimate::items(model), simulator::items(model, plan));
    let allow = super::allowed_lints();
    quote! {
        #[allow(unused_imports)]
        pub use self::__typed::{Activity, Event, Marking, Params, Place, Results, Simulator, estimate};

        #allow
        mod __typed {
            use ::modelc_runtime::engine::{Address, Entry, Given, Names, Stepping, Value, given};
            use ::modelc_runtime::{Engine, Error, Estimate, Options, Snapshot};

            use super::__modelc::steppable::Machine;
            use super::__modelc::{Program, SPEC};

            #estimate
            #simulator
        }
    }
}
