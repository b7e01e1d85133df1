//! Gives a diagram its positions, with the dagre layout engine.

use std::sync::mpsc;
use std::time::Duration;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use index_vec::IndexVec;

use super::diagram::{Diagram, Edge, Line, NodeId, Shape};
use super::geometry::{DETAIL_SIZE, LINE_HEIGHT, Point, text_width};
use crate::limits;
use crate::model::PartId;

/// Nodes and edges together. Nobody can read more, and the engine's time grows quickly.
const MOST_ELEMENTS: usize = 600;
/// Only a net that is small and very tangled takes this long.
const PATIENCE: Duration = Duration::from_secs(10);
const MARGIN: f64 = 16.0;

pub struct Layout {
    pub size: Point,
    pub centres: IndexVec<NodeId, Point>,
    pub routes: Vec<Route>,
    /// The top left corner and the size of each frame.
    pub frames: Vec<(Point, Point)>,
}

pub struct Route {
    /// From border to border.
    pub points: Vec<Point>,
    pub label: Point,
}

/// Absent if the diagram is too large.
pub fn lay_out(diagram: &Diagram) -> Option<Layout> {
    if diagram.nodes.len() + diagram.edges.len() + diagram.frames.len() > MOST_ELEMENTS {
        return None;
    }
    let (sender, receiver) = mpsc::channel();
    let diagram = diagram.clone();
    let thread = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
    thread.spawn(move || drop(sender.send(run_engine(&diagram)))).ok()?;
    receiver.recv_timeout(PATIENCE).ok()?
}

fn node_key(node: NodeId) -> String {
    format!("n{}", node.index())
}

fn frame_key(part: PartId) -> String {
    format!("f{}", part.index())
}

/// For each edge, whether it must run against the direction of reading. A search by breadth from
/// the marked places keeps such edges few and short, which the engine's own search by depth does not.
fn backward_edges(diagram: &Diagram) -> Vec<bool> {
    let is_marked = |node: &NodeId| {
        let node = &diagram.nodes[*node];
        matches!(node.shape, Shape::Place(dots) if dots > 0 || !node.details.is_empty())
    };
    let is_source = |node: &NodeId| diagram.edges.iter().all(|edge| edge.to != *node);
    let all = || diagram.nodes.indices();
    let mut order: Vec<NodeId> = all().filter(|node| is_source(node) || is_marked(node)).collect();
    for next in 0..diagram.nodes.len() {
        if next == order.len() {
            order.extend(all().find(|node| !order.contains(node)));
        }
        let node = order[next];
        for edge in diagram.edges.iter().filter(|edge| edge.from == node) {
            order.extend((!order.contains(&edge.to)).then_some(edge.to));
        }
    }
    let position = |node| order.iter().position(|&other| other == node);
    // Only an edge that closes a cycle has to turn round.
    let mut kept: Vec<(NodeId, NodeId)> = Vec::new();
    let mut backward = vec![false; diagram.edges.len()];
    let mut edges: Vec<(usize, &Edge)> = diagram.edges.iter().enumerate().collect();
    edges.sort_by_cached_key(|(_, edge)| {
        (edge.line != Line::Link, position(edge.from) > position(edge.to), position(edge.from))
    });
    for (number, edge) in edges {
        let (mut reached, mut next) = (vec![edge.to], 0);
        while let Some(&node) = reached.get(next) {
            let onward: Vec<_> = kept
                .iter()
                .filter(|(from, to)| *from == node && !reached.contains(to))
                .map(|(_, to)| *to)
                .collect();
            reached.extend(onward);
            next += 1;
        }
        backward[number] = reached.contains(&edge.from);
        let ends = if backward[number] { (edge.to, edge.from) } else { (edge.from, edge.to) };
        kept.extend((!kept.contains(&ends)).then_some(ends));
    }
    backward
}

fn run_engine(diagram: &Diagram) -> Option<Layout> {
    let mut graph =
        Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for frame in &diagram.frames {
        graph.set_node(frame_key(frame.part), Some(NodeLabel::default()));
        graph.set_parent(&frame_key(frame.part), frame.parent.map(frame_key).as_deref());
    }
    for (id, node) in diagram.nodes.iter_enumerated() {
        let Point { x: width, y: height } = node.extent();
        graph.set_node(node_key(id), Some(NodeLabel { width, height, ..NodeLabel::default() }));
        graph.set_parent(&node_key(id), node.frame.map(frame_key).as_deref());
    }
    let backward = backward_edges(diagram);
    let keys = |number: usize| {
        let Edge { from, to, .. } = diagram.edges[number];
        let (from, to) = if backward[number] { (to, from) } else { (from, to) };
        (node_key(from), node_key(to), number.to_string())
    };
    for (number, edge) in diagram.edges.iter().enumerate() {
        let (from, to, name) = keys(number);
        let width = text_width(&edge.label, DETAIL_SIZE);
        let height = if edge.label.is_empty() { 0.0 } else { 1.5 * LINE_HEIGHT };
        let weight = if edge.line == Line::Link {
            8
        } else if backward[number] {
            1
        } else {
            2
        };
        let label =
            EdgeLabel { width, height, weight, labelpos: LabelPos::Center, ..EdgeLabel::default() };
        graph.set_edge(from, to, Some(label), Some(&name));
    }
    let options = LayoutOptions {
        rankdir: if diagram.downwards { RankDir::TB } else { RankDir::LR },
        nodesep: if diagram.downwards { 24.0 } else { 14.0 },
        edgesep: if diagram.frames.is_empty() { 12.0 } else { 20.0 },
        ranksep: if diagram.downwards { 36.0 } else { 56.0 },
        tie_keep_first: true,
        marginx: MARGIN,
        marginy: MARGIN,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(options));

    let placed = |key: String| {
        let node = graph.node(&key)?;
        Some((Point { x: node.x?, y: node.y? }, Point { x: node.width, y: node.height }))
    };
    let centres = diagram.nodes.indices().map(|node| Some(placed(node_key(node))?.0));
    let centres = centres.collect::<Option<IndexVec<NodeId, _>>>()?;
    let frames = diagram.frames.iter().map(|frame| {
        let (centre, size) = placed(frame_key(frame.part))?;
        Some((Point { x: centre.x - size.x / 2.0, y: centre.y - size.y / 2.0 }, size))
    });
    let frames = frames.collect::<Option<Vec<_>>>()?;
    let routes = diagram.edges.iter().enumerate().map(|(number, edge)| {
        let (from, to, name) = keys(number);
        let found = graph.edge(&from, &to, Some(&name))?;
        let mut points: Vec<_> =
            found.points.iter().map(|point| Point { x: point.x, y: point.y }).collect();
        if backward[number] {
            points.reverse();
        }
        // The engine ends a line at the room for a node's text, which is wider than its shape.
        let last = points.len().checked_sub(1).filter(|&last| last >= 2)?;
        let label = found.x.zip(found.y).map_or(points[last / 2], |(x, y)| Point { x, y });
        let ends = |node: NodeId, bend: Point| {
            let (node, centre) = (&diagram.nodes[node], centres[node]);
            let side = (!diagram.downwards).then(|| node.approach(centre, bend));
            std::iter::once(node.border(centre, side.unwrap_or(bend))).chain(side)
        };
        let (start, end) = (ends(edge.from, points[1]), ends(edge.to, points[last - 1]));
        let points = start.chain(points[1..last].iter().copied()).chain(end.rev()).collect();
        Some(Route { points, label })
    });
    let routes = routes.collect::<Option<Vec<_>>>()?;

    let corners =
        diagram.nodes.iter().zip(&centres).map(|(node, centre)| {
            (centre.x + node.extent().x / 2.0, centre.y + node.extent().y / 2.0)
        });
    let titled = frames.iter().zip(&diagram.frames);
    let corners = corners.chain(titled.map(|((at, size), frame)| {
        (at.x + size.x.max(text_width(&frame.title, DETAIL_SIZE) + 12.0), at.y + size.y)
    }));
    let corners = corners
        .chain(routes.iter().flat_map(|route| &route.points).map(|point| (point.x, point.y)));
    let labels = routes.iter().zip(&diagram.edges).map(|(route, edge)| {
        (route.label.x + text_width(&edge.label, DETAIL_SIZE) / 2.0, route.label.y)
    });
    let size = corners.chain(labels).fold(Point::default(), |size, (x, y)| Point {
        x: size.x.max(x + MARGIN),
        y: size.y.max(y + MARGIN),
    });
    Some(Layout { size, centres, routes, frames })
}
