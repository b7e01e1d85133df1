//! Writes diagrams in Graphviz's language, for any size and any layout.

use std::collections::BTreeMap;

use super::diagram::{Diagram, Frame, Line, Node, NodeId, Shape};
use crate::model::PartId;

/// The net, and the tree in a frame of its own.
pub fn document(title: &str, net: &Diagram, tree: Option<&Diagram>) -> String {
    let mut text = format!(
        "digraph {} {{\n  rankdir=LR; forcelabels=true; nodesep=0.5; ranksep=0.6; fontname=Helvetica;\n  \
         node [fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7];\n",
        quoted([title])
    );
    text += &graph(net, 'n');
    if let Some(tree) = tree {
        text += &format!(
            "  subgraph cluster_tree {{\n  label=\"Rep/Join tree\";\n{}  }}\n",
            graph(tree, 't')
        );
    }
    text + "}\n"
}

/// Graphviz reads backslashes and entities even in a plain label.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let lines = lines.into_iter().filter(|line| !line.is_empty());
    let lines: Vec<_> = lines
        .map(|line| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
        .collect();
    format!("\"{}\"", lines.join("\\n"))
}

/// The nodes and the frames directly within each frame, and within none.
type Contents<'a> = BTreeMap<Option<PartId>, (Vec<(NodeId, &'a Node)>, Vec<&'a Frame>)>;

fn graph(diagram: &Diagram, prefix: char) -> String {
    let mut contents = Contents::new();
    diagram
        .nodes
        .iter_enumerated()
        .for_each(|node| contents.entry(node.1.frame).or_default().0.push(node));
    diagram.frames.iter().for_each(|frame| contents.entry(frame.parent).or_default().1.push(frame));
    let mut text = within(None, &contents, prefix, "  ");
    for edge in &diagram.edges {
        let style = match edge.line {
            Line::Arc => "arrowhead=normal",
            Line::Inhibitor => "arrowhead=odot",
            Line::Interrupt => "arrowhead=dot, color=red",
            Line::Read => "arrowhead=none, style=dashed",
            Line::Link => "arrowhead=none, weight=4",
            Line::Flow => "color=blue, penwidth=3",
            Line::Flush => "color=blue, penwidth=2, style=dashed",
        };
        let (from, to, label) = (edge.from.index(), edge.to.index(), quoted([edge.label.as_str()]));
        text += &format!("  {prefix}{from} -> {prefix}{to} [label={label}, {style}];\n");
    }
    text
}

fn within(frame: Option<PartId>, contents: &Contents, prefix: char, indent: &str) -> String {
    let Some((nodes, frames)) = contents.get(&frame) else { return String::new() };
    let nodes = nodes
        .iter()
        .map(|(id, node)| format!("{indent}{prefix}{} [{}];\n", id.index(), attributes(node)));
    let frames = frames.iter().map(|frame| {
        let inner = within(Some(frame.part), contents, prefix, &format!("{indent}  "));
        let (number, title) = (frame.part.index(), quoted([frame.title.as_str()]));
        format!("{indent}subgraph cluster_{number} {{\n{indent}  label={title}; style=rounded;\n{inner}{indent}}}\n")
    });
    nodes.chain(frames).collect()
}

fn attributes(node: &Node) -> String {
    let words = quoted([&node.name].into_iter().chain(&node.details).map(String::as_str));
    let (shape, style) = match node.shape {
        Shape::Operator => return format!("shape=box, style=rounded, label={words}"),
        Shape::Leaf => return format!("shape=box, label={words}"),
        Shape::Place(_) => ("circle", ""),
        Shape::Variable => ("circle", ", style=filled, fillcolor=orange"),
        Shape::Fluid => ("doublecircle", ", color=blue"),
        Shape::Case => ("circle", ""),
        Shape::Exponential => ("box", ""),
        Shape::General | Shape::Instant => ("box", ", style=filled, fillcolor=black"),
        Shape::Never => ("box", ", style=dashed"),
        Shape::InputGate => ("triangle", ", orientation=90, style=filled, color=red"),
        Shape::OutputGate => ("triangle", ", orientation=270, style=filled, fillcolor=black"),
    };
    let inside = match node.shape {
        Shape::Place(1) => "●".into(),
        Shape::Place(count @ 2..) => count.to_string(),
        _ => String::new(),
    };
    let (width, height) = (node.radii().x / 36.0, node.radii().y / 36.0);
    format!(
        "shape={shape}, fixedsize=true, width={width:.2}, height={height:.2}, label=\"{inside}\", xlabel={words}{style}"
    )
}
