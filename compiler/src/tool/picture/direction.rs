//! Cycle removal for a layered layout: chooses the edges to reverse. A breadth-first search from
//! the marked places keeps them few and short, which the layout engine's own depth-first search
//! does not.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::diagram::{Diagram, Line, NodeId, Shape};

/// For each edge, whether it is turned round to break a cycle. The search starts from every marked
/// place `at_once`, or else from one after another.
pub fn backward_edges(diagram: &Diagram, at_once: bool) -> Vec<bool> {
    let position = search(diagram, at_once);
    let mut edges: Vec<_> = diagram.edges.iter().enumerate().collect();
    // The later an edge comes, the likelier it is to be the one that closes a cycle.
    edges.sort_by_key(|(_, edge)| {
        (edge.line != Line::Link, position[edge.from] > position[edge.to], position[edge.from])
    });
    let mut onward: IndexVec<NodeId, Vec<NodeId>> =
        diagram.nodes.iter().map(|_| Vec::new()).collect();
    let mut backward = vec![false; edges.len()];
    for (number, edge) in edges {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![edge.to]);
        while let Some(node) = pending.pop() {
            pending.extend(onward[node].iter().filter(|&&next| reached.insert(next)));
        }
        backward[number] = reached.contains(&edge.from);
        if backward[number] {
            onward[edge.to].push(edge.from)
        } else {
            onward[edge.from].push(edge.to)
        }
    }
    backward
}

/// When the search comes to each node.
fn search(diagram: &Diagram, at_once: bool) -> IndexVec<NodeId, usize> {
    let starts = diagram.nodes.iter_enumerated().filter(|&(id, node)| {
        let is_marked =
            matches!(node.shape, Shape::Place(dots) if dots > 0 || !node.details.is_empty());
        is_marked || diagram.edges.iter().all(|edge| edge.to != id)
    });
    let starts: Vec<_> = starts.map(|(id, _)| id).collect();
    let mut order = if at_once { starts.clone() } else { Vec::new() };
    let mut position: IndexVec<NodeId, usize> = diagram.nodes.iter().map(|_| 0).collect();
    for next in 0..diagram.nodes.len() {
        if next == order.len() {
            let mut candidates = starts.iter().copied().chain(diagram.nodes.indices());
            order.extend(candidates.find(|node| !order.contains(node)));
        }
        let node = order[next];
        position[node] = next;
        for edge in diagram.edges.iter().filter(|edge| edge.from == node) {
            order.extend((!order.contains(&edge.to)).then_some(edge.to));
        }
    }
    position
}
