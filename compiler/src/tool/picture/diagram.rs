//! A picture before it is laid out.

use index_vec::IndexVec;

use crate::model::PartId;

index_vec::define_index_type! { pub struct NodeId = u32; }

#[derive(Clone, Default)]
pub struct Diagram {
    pub nodes: IndexVec<NodeId, Node>,
    pub edges: Vec<Edge>,
    /// A frame for each part below the root that has nodes, parents first.
    pub frames: Vec<Frame>,
    /// It reads from top to bottom, as a tree does, and not from left to right.
    pub downwards: bool,
}

#[derive(Clone)]
pub struct Node {
    pub shape: Shape,
    pub name: String,
    /// Short lines that go with the shape.
    pub details: Vec<String>,
    pub frame: Option<PartId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// With the number of dots in it.
    Place(u8),
    Variable,
    Fluid,
    Exponential,
    General,
    Instant,
    /// An activity that only carries flows.
    Never,
    Case,
    InputGate,
    OutputGate,
    /// In the tree, a `rep` or a `join`.
    Operator,
    /// In the tree, a model.
    Leaf,
}

#[derive(Clone)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub line: Line,
    pub label: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Arc,
    Inhibitor,
    Interrupt,
    /// A gate reads the place.
    Read,
    /// It joins an activity to its gate or case, or a part to its parent.
    Link,
    Flow,
    Flush,
}

#[derive(Clone)]
pub struct Frame {
    pub part: PartId,
    pub parent: Option<PartId>,
    pub title: String,
}

/// On one line, without anything that XML cannot hold, and cut short if it is long.
pub fn shortened(text: &str) -> String {
    const LONGEST: usize = 44;
    let words = text.split(|c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')
    });
    let text = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    match text.char_indices().nth(LONGEST) {
        Some(_) => text.chars().take(LONGEST - 1).chain(['…']).collect(),
        None => text,
    }
}
