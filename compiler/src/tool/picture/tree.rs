//! The diagram of the Rep/Join tree.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::access;
use super::diagram::*;
use super::{labels, lineage};
use crate::model::{Model, PartId, PlaceId};

/// Absent for a model without parts.
pub fn diagram(model: &Model) -> Option<Diagram> {
    if model.parts.len() < 2 {
        return None;
    }
    let shared = shared_places(model);
    let parents: BTreeSet<_> = model.parts.iter().filter_map(|part| part.parent).collect();
    let owners = model.activities.iter().map(|activity| activity.part);
    let owners: BTreeSet<_> = owners.chain(model.places.iter().map(|place| place.part)).collect();
    let mut tree = Diagram { downwards: true, ..Diagram::default() };
    let mut joins = vec![None; model.parts.len()];
    for (id, part) in model.parts.iter_enumerated() {
        let places: Vec<_> = shared[id].iter().map(|&place| &model.places[place]).collect();
        let places: Vec<_> =
            places.iter().map(|place| labels::local_name(model, &place.name, place.part)).collect();
        let mut label = shortened(&places.join(", "));
        let mut add = |above: Option<NodeId>, shape, name: &str, detail: &str| {
            let details = [shortened(detail)].into_iter().filter(|line| !line.is_empty()).collect();
            let to = tree.nodes.push(Node { shape, name: shortened(name), details, frame: None });
            let label = std::mem::take(&mut label);
            tree.edges.extend(above.map(|from| Edge { from, to, line: Line::Link, label }));
            Some(to)
        };
        let mut above = part.parent.and_then(|parent| joins[parent.index()]);
        let mut name = part.name.as_str();
        if let Some(dim) = part.dim {
            above = add(
                above,
                Shape::Operator,
                &format!("Rep × {}", labels::size(model, dim)),
                std::mem::take(&mut name),
            );
        }
        if parents.contains(&id) {
            above = add(above, Shape::Operator, "Join", std::mem::take(&mut name));
            joins[id.index()] = above;
        }
        if owners.contains(&id) || !parents.contains(&id) {
            add(above, Shape::Leaf, &part.model, name);
        }
    }
    Some(tree)
}

/// For each part, the places outside it that an activity within it is joined to.
fn shared_places(model: &Model) -> IndexVec<PartId, BTreeSet<PlaceId>> {
    let mut shared: IndexVec<_, _> = model.parts.iter().map(|_| BTreeSet::new()).collect();
    for activity in &model.activities {
        for (place, _) in access::of_activity(model, activity) {
            let holds = |part| lineage(model, model.places[place].part).any(|owner| owner == part);
            for part in lineage(model, activity.part).take_while(|&part| !holds(part)) {
                shared[part].insert(place);
            }
        }
    }
    shared
}
