//! Reads PNML: the standard's P/T and symmetric nets, and the dialects of PIPE and Storm.

mod arcs;
mod labels;
mod sorts;
mod terms;
mod timed;

use std::collections::{BTreeMap, HashMap};

use roxmltree::Node;

use self::labels::{label, name_of};
use self::sorts::Declarations;
use self::timed::Tool;
use super::bag::Bag;
use super::expr::Expr;
use super::formula::{Dialect, Reader};
use super::net::{ImportedNet, Place, Servers, Timing, Transition};
use super::problem::{Result, quoted};
use super::xml::{self, Xml, child, children, tag};

struct Pnml<'a> {
    xml: &'a Xml<'a>,
    /// Its scope knows places and transitions by their identifiers.
    reader: Reader,
    declarations: Declarations<'a>,
    /// Absent for a net without timing.
    tool: Option<Tool>,
}

/// The elements of a net and of all its pages, by tag.
type Elements<'a> = HashMap<&'a str, Vec<Node<'a, 'a>>>;

pub fn read<'a>(xml: &'a Xml<'a>, wanted: Option<&str>) -> Result<ImportedNet> {
    let nets = children(xml.document.root_element()).filter(|net| tag(*net) == "net");
    let named = |net: Node<'a, 'a>| match name_of(net) {
        name if Some(name.as_str()) == wanted => (name, net),
        _ => (net.attribute("id").unwrap_or_default().into(), net),
    };
    let net = xml.choose(&nets.map(named).collect::<Vec<_>>(), wanted)?;
    let mut pnml = Pnml {
        xml,
        reader: Reader::new(Dialect::Pipe),
        declarations: Declarations::default(),
        tool: None,
    };
    let mut elements = Elements::new();
    pnml.gather(net, &mut elements)?;
    let each = |tag: &str| elements.get(tag).into_iter().flatten().copied();

    pnml.tool = Tool::of(each("place"), each("transition"), each("arc"));
    pnml.describe(net);
    pnml.declare(each("declaration"))?;
    pnml.declare_tokens(each("token").chain(each("tokenclass")))?;
    let names = labels::distinct_names(each("place"));
    each("place").zip(names).try_for_each(|(place, name)| pnml.place(place, name))?;
    pnml.rate_params(each("definition"))?;
    let names = labels::distinct_names(each("transition"));
    each("transition").zip(names).try_for_each(|(node, name)| pnml.transition(node, &name))?;
    let references = each("referencePlace").chain(each("referenceTransition"));
    let references =
        references.map(|node| Ok((xml.required(node, "id")?, xml.required(node, "ref")?)));
    let references = references.collect::<Result<_>>()?;
    pnml.arcs(each("arc"), &references)?;
    pnml.enforce_capacities()?;
    pnml.measure_each_colour();
    Ok(pnml.reader.net)
}

impl<'a> Pnml<'a> {
    fn gather(&mut self, page: Node<'a, 'a>, elements: &mut Elements<'a>) -> Result<()> {
        for node in children(page) {
            let known: &[&str] = match tag(node) {
                "page" => {
                    self.gather(node, elements)?;
                    continue;
                }
                "labels" | "note" => {
                    self.reader.net.notes.extend(child(node, "text").map(xml::text));
                    continue;
                }
                "name" | "graphics" | "toolspecific" | "finalmarkings" | "stategroup" => continue,
                "place" => &["initialMarking", "hlinitialMarking", "type", "capacity", "parameter"],
                "transition" => &[
                    "condition",
                    "rate",
                    "timed",
                    "infiniteServer",
                    "priority",
                    "orientation",
                    "parameter",
                ],
                "arc" => &["inscription", "hlinscription", "type", "arctype", "tagged", "arcpath"],
                "declaration" => &["structure", "text"],
                "referencePlace"
                | "referenceTransition"
                | "token"
                | "tokenclass"
                | "definition" => &[],
                _ => return Err(self.xml.problem(node, "this element is not supported in a net")),
            };
            let is_known =
                |tag| known.contains(&tag) || ["name", "graphics", "toolspecific"].contains(&tag);
            if let Some(unknown) = children(node).find(|label| !is_known(tag(*label))) {
                return Err(self
                    .xml
                    .problem(node, format!("its label <{}> is not supported", tag(unknown))));
            }
            elements.entry(tag(node)).or_default().push(node);
        }
        Ok(())
    }

    fn describe(&mut self, node: Node) {
        let net = &mut self.reader.net;
        let format = self.tool.map_or("PNML", Tool::name);
        net.source = format!("the net {} of a {format} file", quoted(&name_of(node)));
        if self.tool.is_none() {
            net.warn(
                &self.xml.origin(node),
                "it has no timing, so each transition gets the rate 1 and one server",
            );
        }
        // The units of `nupn` only describe the structure.
        let extras = node.descendants().filter(|extra| tag(*extra) == "toolspecific");
        let mut first_by_tool = BTreeMap::new();
        for extra in extras.filter(|extra| extra.attribute("tool") != Some("nupn")) {
            first_by_tool.entry(extra.attribute("tool").unwrap_or_default()).or_insert(extra);
        }
        for (tool, extra) in first_by_tool {
            net.warn(
                &self.xml.origin(extra),
                format!("what the file holds for the tool {} is left out", quoted(tool)),
            );
        }
    }

    fn identify(&self, node: Node) -> Result<String> {
        let (id, scope) = (self.xml.required(node, "id")?, &self.reader.scope);
        if scope.places.contains_key(id) || scope.transitions.contains_key(id) {
            return Err(self
                .xml
                .problem(node, "an earlier place or transition has this identifier"));
        }
        Ok(id.into())
    }

    fn place(&mut self, node: Node<'a, 'a>, name: String) -> Result<()> {
        let key = self.identify(node)?;
        let domain = match child(node, "type") {
            Some(sort) => self.sort(self.structure(sort)?)?,
            None => self.declarations.tokens.into_iter().collect(),
        };
        let place =
            Place { name, domain: domain.clone(), continuous: false, initial: Bag::default() };
        let id = self.reader.net.places.push(place);
        let initial = match (child(node, "hlinitialMarking"), label(node, "initialMarking")) {
            (Some(marking), _) => self.bag(self.structure(marking)?, &domain)?,
            (None, Some(text)) => self.token_list(&text, id, node)?,
            (None, None) => Bag::default(),
        };
        if !initial.is_constant() {
            return Err(self.xml.problem(node, "its marking reads a place or a variable"));
        }
        self.reader.net.places[id].initial = initial;
        self.capacity(node, &key)?;
        self.reader.scope.places.insert(key, id);
        Ok(())
    }

    fn transition(&mut self, node: Node<'a, 'a>, name: &str) -> Result<()> {
        let key = self.identify(node)?;
        let (timing, servers) = match self.tool {
            Some(tool) => self.timing(node, tool)?,
            None => (Timing::Exponential(Expr::ONE), Servers::One),
        };
        let mut transition = Transition::new(name, self.xml.origin(node), timing, servers);
        if let Some(condition) = child(node, "condition") {
            transition.guard = self.condition(self.structure(condition)?)?;
        }
        self.reader.scope.transitions.insert(key, self.reader.net.transitions.push(transition));
        Ok(())
    }
}
