//! The layout of a marking, and the symmetries that the solver may use.

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::code::{Code, number};
use crate::model::{DimKind, Place, PlaceKind, Type};
use crate::plan::Plan;
use crate::plan::explorer::ordered_dims;

/// An expression for the `Layout` of these places, as an `Outcome`.
pub fn layout(plan: &Plan, code: &Code, places: &[Place]) -> TokenStream {
    let ordered = ordered_dims(plan);
    let dims = plan.model.dims.iter_enumerated().map(|(id, dim)| {
        let freedom = match &dim.kind {
            _ if ordered.contains(&id) => quote!(None),
            DimKind::Replicas { outer } => {
                let outer = outer.iter().map(|dim| number(dim.raw()));
                quote!(Replicas(&[#(#outer),*]))
            }
            DimKind::Colours { cyclic: false, .. } => {
                let starts = code.subclass_starts(id);
                quote!(Colours(#starts.windows(2).map(|ends| ends[1] - ends[0]).collect()))
            }
            DimKind::Colours { subclasses, .. } if subclasses.len() == 1 => quote!(Rotations),
            DimKind::Colours { .. } | DimKind::Index => quote!(None),
        };
        let size = code.size(id);
        quote!(layout::Dim { size: #size, freedom: layout::Freedom::#freedom })
    });
    let places = places.iter().map(|place| {
        let content = match place.kind {
            PlaceKind::Fluid { .. } => quote!(Level),
            PlaceKind::Variable(Type::Real) => quote!(Real),
            _ => quote!(Integer),
        };
        let (name, site) = (&place.name, code.site(place.span));
        let axes = place.axes.iter().map(|axis| number(axis.dim.raw()));
        quote!(layout::Place { name: #name, site: #site, content: layout::Content::#content, axes: &[#(#axes),*] })
    });
    quote!({
        static PLACES: &[layout::Place] = &[#(#places),*];
        layout::Layout::new(vec![#(#dims),*], PLACES)
    })
}
