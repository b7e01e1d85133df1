//! Gives a diagram its positions by Sugiyama's layered method, with the dagre layout engine.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::Duration;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use index_vec::IndexVec;

use super::diagram::{Diagram, Edge, Line, NodeId};
use super::direction::backward_edges;
use super::geometry::{DETAIL_SIZE, LINE_HEIGHT, Point, text_width};
use crate::front::limits;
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
    thread.spawn(move || drop(sender.send(shortest(&diagram)))).ok()?;
    receiver.recv_timeout(PATIENCE).ok()?
}

fn node_key(node: NodeId) -> String {
    format!("n{}", node.index())
}

fn frame_key(part: PartId) -> String {
    format!("f{}", part.index())
}

/// Of two layouts, the one with less line in it.
fn shortest(diagram: &Diagram) -> Option<Layout> {
    let mut choices = [false, true].map(|at_once| backward_edges(diagram, at_once)).to_vec();
    choices.dedup();
    let length = |layout: &Layout| -> f64 {
        let steps = layout.routes.iter().flat_map(|route| route.points.windows(2));
        steps.map(|step| step[0].distance(step[1])).sum()
    };
    let layouts = choices.iter().filter_map(|backward| run_engine(diagram, backward));
    let mut layout = layouts.min_by(|a, b| length(a).total_cmp(&length(b)))?;
    if !diagram.downwards {
        attach(diagram, &mut layout);
    }
    Some(layout)
}

/// The engine ends a line at the room for a node's text, which is wider than its shape. This leads
/// the lines on to the shape, spread out over each side so that their heads stay apart.
fn attach(diagram: &Diagram, layout: &mut Layout) {
    let mut sides: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (number, (edge, route)) in diagram.edges.iter().zip(&mut layout.routes).enumerate() {
        let bends = route.points[1..route.points.len() - 1].to_vec();
        for (node, bend, is_end) in
            [(edge.from, bends[0], false), (edge.to, bends[bends.len() - 1], true)]
        {
            sides
                .entry((node, bend.x < layout.centres[node].x))
                .or_default()
                .push((bend.y, number, is_end));
        }
        route.points = bends;
    }
    for ((node, is_left), mut lines) in sides {
        lines.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (at, &(_, number, is_end)) in lines.iter().enumerate() {
            let height = 0.9 * ((2 * at + 1) as f64 / lines.len() as f64 - 1.0);
            let side = if is_left { -1.0 } else { 1.0 };
            let [border, beside] = diagram.nodes[node].port(layout.centres[node], side, height);
            let points = &mut layout.routes[number].points;
            if is_end {
                points.extend([beside, border])
            } else {
                drop(points.splice(0..0, [border, beside]))
            }
        }
    }
}

fn run_engine(diagram: &Diagram, backward: &[bool]) -> Option<Layout> {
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
    let routes = (0..diagram.edges.len()).map(|number| {
        let (from, to, name) = keys(number);
        let found = graph.edge(&from, &to, Some(&name))?;
        let mut points: Vec<_> =
            found.points.iter().map(|point| Point { x: point.x, y: point.y }).collect();
        if backward[number] {
            points.reverse();
        }
        let middle = *points.get(points.len() / 2).filter(|_| points.len() > 2)?;
        let label = found.x.zip(found.y).map_or(middle, |(x, y)| Point { x, y });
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
