//! What the readers of XML formats share.

use roxmltree::{Document, Node, ParsingOptions};

use super::problem::{Origin, Problem, Result, quoted};

/// The parser and the readers recurse over the elements.
const DEEPEST: usize = 500;

pub struct Xml<'a> {
    pub document: Document<'a>,
    lines: Lines<'a>,
}

struct Lines<'a> {
    file: &'a str,
    /// The offset of each line break in the file.
    breaks: Vec<usize>,
    /// The length of the blanks before the first tag, which XML forbids and editors add.
    skipped: usize,
}

impl Lines<'_> {
    fn origin(&self, offset: usize, element: String) -> Origin {
        let line = self.breaks.partition_point(|&at| at < offset + self.skipped) + 1;
        Origin { file: self.file.into(), line, element }
    }
}

impl<'a> Xml<'a> {
    pub fn parse(file: &'a str, whole: &'a str) -> Result<Xml<'a>> {
        let text = whole.trim_start();
        let breaks = whole.match_indices('\n').map(|(at, _)| at).collect();
        let lines = Lines { file, breaks, skipped: whole.len() - text.len() };
        if let Err((offset, message)) = screen(text) {
            return Err(lines.origin(offset, String::new()).problem(message));
        }
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let text = text.trim_end();
        match Document::parse_with_options(text, options) {
            Ok(document) => Ok(Xml { document, lines }),
            Err(error) => {
                use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
                let cut_short = matches!(error, UnclosedRootNode | UnexpectedEndOfStream);
                let mut origin =
                    lines.origin(if cut_short { text.len() } else { 0 }, String::new());
                origin.line += error.pos().row as usize - 1;
                Err(origin.problem(format!("the XML is malformed: {error}")))
            }
        }
    }

    /// The element goes by its tag and its name or identifier.
    pub fn origin(&self, node: Node) -> Origin {
        let tag = tag(node);
        let ends = [("tail", "head"), ("source", "target")];
        let ends =
            ends.iter().find_map(|(from, to)| node.attribute(*from).zip(node.attribute(*to)));
        let name = ["name", "id", "varname"].iter().find_map(|key| node.attribute(*key));
        let element = match (ends, name) {
            (Some((from, to)), _) => format!("{tag} from {} to {}", quoted(from), quoted(to)),
            (None, Some(name)) => format!("{tag} {}", quoted(name)),
            (None, None) => format!("<{tag}>"),
        };
        self.lines.origin(node.range().start, element)
    }

    pub fn problem(&self, node: Node, message: impl Into<String>) -> Problem {
        self.origin(node).problem(message)
    }

    pub fn required<'n>(&self, node: Node<'n, '_>, key: &str) -> Result<&'n str> {
        node.attribute(key)
            .ok_or_else(|| self.problem(node, format!("it has no attribute `{key}`")))
    }

    /// The net that the user asked for, or the only one.
    pub fn choose<'n>(
        &self,
        nets: &[(String, Node<'n, 'a>)],
        wanted: Option<&str>,
    ) -> Result<Node<'n, 'a>> {
        let root = self.origin(self.document.root_element());
        let names = || super::problem::listed(nets.iter().map(|(name, _)| name.as_str()));
        match (nets, wanted) {
            ([], _) => Err(root.problem("it holds no net")),
            ([(_, only)], None) => Ok(*only),
            (_, None) => {
                let count = nets.len();
                Err(root
                    .request(format!("it holds {count} nets; choose one with --net: {}", names())))
            }
            (_, Some(wanted)) => match nets.iter().find(|(name, _)| name == wanted) {
                Some((_, net)) => Ok(*net),
                None => {
                    let wanted = quoted(wanted);
                    Err(root.request(format!("it holds no net {wanted}; --net can be {}", names())))
                }
            },
        }
    }
}

/// Refuses entities, which no modelling tool declares, and nesting past the limit.
fn screen(text: &str) -> Result<(), (usize, String)> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        if rest.starts_with("<!ENTITY") {
            return Err((
                start,
                "the file declares an XML entity, and entities are not read".into(),
            ));
        }
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", "!")];
        let length = match opaque.iter().find(|(open, _)| rest.starts_with(open)) {
            Some((_, close)) => rest.find(close),
            None => {
                let end = end_of_tag(rest);
                if rest.starts_with("</") {
                    depth = depth.saturating_sub(1);
                } else if end.is_some_and(|end| !rest[..end].ends_with('/')) {
                    depth += 1;
                }
                end
            }
        };
        if depth > DEEPEST {
            return Err((start, format!("elements nest deeper than the limit of {DEEPEST}")));
        }
        let Some(length) = length else { break };
        at = start + length;
    }
    Ok(())
}

fn end_of_tag(tag: &str) -> Option<usize> {
    let mut quote = None;
    tag.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })
}

pub fn tag<'a>(node: Node<'_, 'a>) -> &'a str {
    node.tag_name().name()
}

pub fn children<'n, 'a>(node: Node<'n, 'a>) -> impl Iterator<Item = Node<'n, 'a>> {
    node.children().filter(Node::is_element)
}

pub fn child<'n, 'a>(node: Node<'n, 'a>, name: &str) -> Option<Node<'n, 'a>> {
    children(node).find(|child| tag(*child) == name)
}

/// The value of an attribute, unless it is blank.
pub fn attribute<'n>(node: Node<'n, '_>, key: &str) -> Option<&'n str> {
    node.attribute(key).map(str::trim).filter(|value| !value.is_empty())
}

/// All the text directly in an element, which comments may have split.
pub fn text(node: Node) -> String {
    let pieces = node.children().filter(Node::is_text).filter_map(|piece| piece.text());
    pieces.collect::<String>().trim().into()
}
