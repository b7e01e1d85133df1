//! `Simulator`, and the types that name its activities and places.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::names::{documentation, identifiers};
use crate::emit::code::{number, rust_type, variant};
use crate::emit::names::comment;
use crate::model::{Binder, Model, PlaceId, PlaceKind};
use crate::plan::{Plan, Storage};

pub fn items(model: &Model, plan: &Plan) -> TokenStream {
    let (activities, places, simulator) = (activities(model), places(model, plan), simulator());
    quote!(#simulator #activities #places)
}

fn binder_names(model: &Model, binders: &[Binder]) -> Vec<Ident> {
    identifiers(binders.iter().map(|binder| model.vars[binder.var].name.as_str()))
}

fn activities(model: &Model) -> TokenStream {
    let names = identifiers(model.activities.iter().map(|activity| activity.name.as_str()));
    let (mut variants, mut table, mut arms) = (Vec::new(), Vec::new(), Vec::new());
    for ((id, activity), name) in model.activities.iter_enumerated().zip(&names) {
        let (doc, fields) = (
            documentation(&activity.doc, "activity", &activity.name),
            binder_names(model, &activity.binders),
        );
        if fields.is_empty() {
            variants.push(quote!(#doc #name));
            table.push(quote!(Some(Activity::#name)));
            continue;
        }
        let (id, positions) = (number(id.raw()), (0..fields.len()).map(number));
        let about = comment("The number of a replica, a colour or an index, from 0.");
        variants.push(quote!(#doc #name { #(#about #fields: i64),* }));
        table.push(quote!(None));
        arms.push(quote!(#id => Activity::#name { #(#fields: value(#positions)),* },));
    }
    quote! {
        /// An activity of the model, with a value for each enclosing `rep` and each binder.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Activity { #(#variants),* }

        /// The completion of an activity.
        pub type Event = ::modelc_runtime::Event<Activity>;

        impl Names for Activity {
            fn spec() -> &'static ::modelc_runtime::interface::spec::Spec {
                &SPEC
            }

            fn of(activity: u32, binding: &[Option<i64>]) -> Activity {
                static PLAIN: &[Option<Activity>] = &[#(#table),*];
                let value = |position: usize| binding[position].expect("replicas are kept apart");
                match activity {
                    #(#arms)*
                    _ => PLAIN[activity as usize].expect("it has no binders"),
                }
            }
        }
    }
}

/// The number of the place that stores a cell, and the cell's indices there.
fn address(plan: &Plan, place: PlaceId, indices: &[Ident]) -> (proc_macro2::Literal, TokenStream) {
    match plan.storage[place] {
        Storage::Within(packed, position) => {
            let position = number(position);
            (number(packed.raw()), quote!([#(#indices,)* #position]))
        }
        _ => (number(place.raw()), quote!([#(#indices),*])),
    }
}

fn places(model: &Model, plan: &Plan) -> TokenStream {
    let names = identifiers(model.places.iter().map(|place| place.name.as_str()));
    let (mut accessors, mut variants, mut arms) = (Vec::new(), Vec::new(), Vec::new());
    for ((id, place), name) in model.places.iter_enumerated().zip(&names) {
        let indices: Vec<_> =
            (0..place.axes.len()).map(|axis| format_ident!("index_{axis}")).collect();
        let (doc, (stored, index)) =
            (documentation(&place.doc, "place", &place.name), address(plan, id, &indices));
        let (ty, getter) = (
            rust_type(place.ty()),
            format_ident!("{}", variant(place.ty()).to_string().to_lowercase()),
        );
        let value =
            quote!(self.0.peek(#stored, &#index).map(|value| Entry::from(value).#getter(&[])));
        accessors.push(if indices.is_empty() {
            quote!(#doc #[inline] pub fn #name(&self) -> #ty { #value.unwrap_or_default() })
        } else {
            let more = comment("`None` for an index out of range.");
            quote!(#doc #[doc = ""] #more #[inline] pub fn #name(&self, #(#indices: i64),*) -> Option<#ty> { #value })
        });
        if matches!(place.kind, PlaceKind::Tokens) {
            let types = indices.iter().map(|_| quote!(i64));
            let (types, pattern) = (!indices.is_empty())
                .then(|| (quote!((#(#types),*)), quote!((#(#indices),*))))
                .unzip();
            variants.push(quote!(#doc #name #types));
            arms.push(quote!(Place::#name #pattern => at(#stored, &#index),));
        }
    }
    quote! {
        /// The marking of a run. A place takes an index for each enclosing `rep`, and then its own.
        #[derive(Clone, Copy)]
        pub struct Marking<'a>(&'a Stepping<Machine, Activity>);

        impl Marking<'_> {
            #(#accessors)*
        }

        /// A cell that holds tokens, for a program to put some in or take them out.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Place { #(#variants),* }

        #[inline]
        fn address(place: Place) -> Address {
            let at = |place: u32, index: &[i64]| (place, index.to_vec());
            match place { #(#arms)* }
        }
    }
}

fn simulator() -> TokenStream {
    quote! {
        /// One run of the model, which a program drives. A clone goes on from the same state, with
        /// the same random numbers until it is reseeded.
        ///
        /// A method fails with the model's run-time error, if there is one, and the run then stays
        /// where it stopped.
        #[derive(Clone)]
        pub struct Simulator(Stepping<Machine, Activity>);

        impl Simulator {
            /// A run at time 0, in the initial marking, before any step.
            pub fn new(params: &Params, seed: u64) -> Result<Simulator, Error> {
                let values = params.values();
                let net = Machine::new(Given(given(&SPEC, &values)?), Engine::Ordinary);
                Stepping::new(net, seed).map(Simulator)
            }

            /// Takes new random numbers from here on. Delays that are running stay as they are.
            pub fn reseed(&mut self, seed: u64) {
                self.0.reseed(seed);
            }

            /// The simulated time.
            pub fn time(&self) -> f64 {
                self.0.time()
            }

            /// The present marking.
            pub fn marking(&self) -> Marking<'_> {
                Marking(&self.0)
            }

            /// Runs up to the next completion, timed or instantaneous; `None` if there is no more.
            pub fn step(&mut self) -> Result<Option<Event>, Error> {
                self.0.step()
            }

            /// Runs through every event up to and at `time`, which must not lie in the past.
            pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
                self.0.advance_to(time)
            }

            /// The time until the net next moves by itself; infinite if it never does.
            pub fn time_advance(&mut self) -> Result<f64, Error> {
                self.0.time_advance()
            }

            /// Lets the time advance pass, and makes every step of that instant.
            pub fn internal_transition(&mut self) -> Result<Vec<Event>, Error> {
                self.0.internal_transition()
            }

            /// Lets `after` pass, which must not exceed the time advance, and then adds tokens to
            /// places. Delays that stay enabled go on running.
            pub fn external_transition(&mut self, after: f64, deposits: &[(Place, i64)]) -> Result<(), Error> {
                let deposits: Vec<_> = deposits.iter().map(|&(place, tokens)| (address(place), tokens)).collect();
                self.0.external_transition(after, &deposits)
            }

            /// Takes all the tokens out of a place, and says how many there were.
            pub fn output(&mut self, place: Place) -> Result<i64, Error> {
                self.0.output(&address(place))
            }

            /// The elapsed and remaining time of the marking, and of each activity.
            pub fn snapshot(&mut self) -> Result<Snapshot<Activity>, Error> {
                self.0.snapshot()
            }
        }

        impl ::std::fmt::Debug for Simulator {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct("Simulator").field("time", &self.time()).finish_non_exhaustive()
            }
        }
    }
}
