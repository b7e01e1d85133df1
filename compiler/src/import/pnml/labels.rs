//! The text that PNML attaches to an element.

use std::collections::HashMap;

use roxmltree::Node;

use crate::import::xml::{self, child};

/// The standard keeps it in `<text>`, and PIPE and Storm in `<value>`. A blank one counts as absent.
pub fn label(node: Node, name: &str) -> Option<String> {
    let label = child(node, name)?;
    let holder = child(label, "text").or_else(|| child(label, "value")).unwrap_or(label);
    Some(xml::text(holder)).filter(|text| !text.is_empty())
}

pub fn name_of(node: Node) -> String {
    label(node, "name").unwrap_or_else(|| identifier(node))
}

fn identifier(node: Node) -> String {
    node.attribute("id").unwrap_or_default().into()
}

/// Names need not differ, so elements that share one go by their identifiers.
pub fn distinct_names<'a>(nodes: impl Iterator<Item = Node<'a, 'a>>) -> Vec<String> {
    let named: Vec<_> = nodes.map(|node| (node, name_of(node))).collect();
    let mut uses: HashMap<&str, usize> = HashMap::new();
    named.iter().for_each(|(_, name)| *uses.entry(name).or_default() += 1);
    named
        .iter()
        .map(|(node, name)| if uses[name.as_str()] == 1 { name.clone() } else { identifier(*node) })
        .collect()
}
