//! The layout of a marking, and the symmetries that the solver may use.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::code::{Code, number};
use crate::model::{Binder, DimId, DimKind, ExprKind, Model, Place, PlaceKind, Type};
use crate::plan::{Act, Plan, ir};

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

/// The binders that say whose replicas the one at `position` runs over, outermost first.
pub fn owners(model: &Model, binders: &[Binder], position: usize) -> Vec<usize> {
    let DimKind::Replicas { outer } = &model.dims[binders[position].dim].kind else {
        return Vec::new();
    };
    let over = |dim: &DimId| binders[..position].iter().rposition(|binder| binder.dim == *dim);
    outer.iter().filter_map(over).collect()
}

/// The dimensions whose order can matter after all: a fold with side effects runs over them, or an
/// activity binds inner replicas without a clear owner.
fn ordered_dims(plan: &Plan) -> BTreeSet<DimId> {
    let (model, mut ordered) = (&plan.model, BTreeSet::new());
    for rule in &plan.rules {
        for gate in rule.after.iter().flat_map(Act::gates) {
            for expr in ir::Reach::of_body(model, gate).exprs {
                if let ExprKind::Fold(fold) = &expr.kind
                    && ir::writes_state(model, &fold.body)
                {
                    ordered.insert(fold.binder.dim);
                }
            }
        }
        for (position, binder) in rule.binders.iter().enumerate() {
            let DimKind::Replicas { outer } = &model.dims[binder.dim].kind else { continue };
            let uses =
                |dim: &DimId| rule.binders[..position].iter().filter(|b| b.dim == *dim).count();
            if outer.iter().any(|dim| uses(dim) != 1) {
                ordered.extend(outer.iter().chain([&binder.dim]));
            }
        }
    }
    ordered
}
