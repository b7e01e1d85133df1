//! Pictures of a model: its net in the field's notation, and its Rep/Join tree.

mod access;
mod diagram;
mod direction;
mod dot;
mod geometry;
mod labels;
mod layout;
mod net;
mod svg;
mod tree;

use self::diagram::{Diagram, shortened};
use crate::model::{Model, PartId};

/// A part and those around it, out to the root.
fn lineage(model: &Model, part: PartId) -> impl Iterator<Item = PartId> {
    std::iter::successors(Some(part), |&part| model.parts[part].parent)
}

fn diagrams(model: &Model) -> (Diagram, Option<Diagram>) {
    (net::diagram(model), tree::diagram(model))
}

/// The net above the tree. If only the tree is small enough, a line in the picture says so. The
/// error says how large the net is.
pub fn svg(model: &Model) -> Result<String, String> {
    let (net, tree) = diagrams(model);
    let reason = format!(
        "the net is too large to lay out, with {} nodes and {} edges",
        net.nodes.len(),
        net.edges.len()
    );
    let laid_out = |diagram| layout::lay_out(&diagram).map(|layout| (diagram, layout));
    let (net, tree) = (laid_out(net), tree.and_then(laid_out));
    let note = net.is_none().then(|| format!("Only the Rep/Join tree is shown: {reason}."));
    let drawings: Vec<_> = net.into_iter().chain(tree).collect();
    if drawings.is_empty() {
        return Err(reason);
    }
    Ok(svg::document(&shortened(&model.name), &drawings, note.as_deref()))
}

pub fn dot(model: &Model) -> String {
    let (net, tree) = diagrams(model);
    dot::document(&shortened(&model.name), &net, tree.as_ref())
}
