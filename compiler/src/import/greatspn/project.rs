//! Reads a net from a `.PNPRO` project.

use std::collections::{HashMap, HashSet};

use roxmltree::Node;

use super::{density, pages};
use crate::import::bag::Bag;
use crate::import::expr::Expr;
use crate::import::formula::{Dialect, Reader};
use crate::import::net::{
    Arc, ArcKind, ClassId, Delay, ImportedNet, Param, Place, Servers, Timing, Transition,
};
use crate::import::problem::{Result, quoted};
use crate::import::xml::{self, Xml, attribute, children, tag};
use crate::model::Type;

/// The first versions that keep an arc's kind in `kind`, and its multiplicity in `mult`.
const KIND_VERSION: u32 = 110;
const MULT_VERSION: u32 = 120;

/// Attributes that only say how to draw an element, or how to combine its net with others.
const DECORATION: [&str; 14] = [
    "x",
    "y",
    "width",
    "height",
    "rotation",
    "magnets",
    "broken",
    "alt-name-fn",
    "shown-as",
    "text-size",
    "partition",
    "superposition-tags",
    "mult-k",
    "multiplicity-k",
];

struct Project<'a> {
    xml: &'a Xml<'a>,
    version: u32,
    reader: Reader,
    domains: HashMap<&'a str, Vec<ClassId>>,
}

pub fn read<'a>(xml: &'a Xml<'a>, wanted: Option<&str>) -> Result<ImportedNet> {
    let root = xml.document.root_element();
    let version = xml.required(root, "version")?.trim().parse();
    let version = version.map_err(|_| xml.problem(root, "its version is not a number"))?;
    let page = pages::choose_net(xml, wanted)?;
    let name = page.attribute("name").unwrap_or_default();
    let mut project =
        Project { xml, version, reader: Reader::new(Dialect::Editor), domains: HashMap::new() };
    project.reader.net.source = format!("the net {} of a GreatSPN project", quoted(name));
    let list = |name| children(page).filter(move |list| tag(*list) == name).flat_map(children);
    project.nodes(&list("nodes").collect::<Vec<_>>())?;
    list("edges").try_for_each(|arc| project.arc(arc))?;
    pages::read_measures(xml, name, &mut project.reader)?;
    super::finish(&mut project.reader.net);
    Ok(project.reader.net)
}

impl<'a> Project<'a> {
    fn nodes(&mut self, nodes: &[Node<'a, 'a>]) -> Result<()> {
        let mut names = HashSet::new();
        for &node in nodes {
            let meaningful: &[&str] = match tag(node) {
                "place" => &["marking", "domain", "type"],
                "transition" => &["type", "delay", "nservers", "weight", "priority", "guard"],
                "constant" => &["consttype", "value", "domain"],
                "template" => &["type", "last-binding"],
                "color-class" => &["definition"],
                "color-var" => &["domain"],
                "text-box" => {
                    let is_text = !node.has_attribute("image-uuid");
                    self.reader.net.notes.extend(is_text.then(|| xml::text(node)));
                    continue;
                }
                _ => return Err(self.xml.problem(node, "a net cannot hold this element")),
            };
            self.check_attributes(node, meaningful);
            if !names.insert(self.xml.required(node, "name")?) {
                return Err(self.xml.problem(node, "an earlier element has this name"));
            }
        }
        let each = |kinds: &'static [&str]| {
            nodes.iter().copied().filter(|node| kinds.contains(&tag(*node)))
        };
        each(&["constant", "template"]).try_for_each(|node| self.declare_param(node))?;
        let is_product =
            |node: &Node| node.attribute("definition").is_some_and(|text| text.contains('*'));
        each(&["color-class"])
            .filter(|node| !is_product(node))
            .try_for_each(|node| self.class(node))?;
        each(&["color-class"]).filter(is_product).try_for_each(|node| self.product(node))?;
        each(&["color-var"]).try_for_each(|node| self.variable(node))?;
        each(&["constant", "template"]).try_for_each(|node| self.define_param(node))?;
        each(&["place"]).try_for_each(|node| self.place(node))?;
        each(&["transition"]).try_for_each(|node| self.transition(node))
    }

    fn check_attributes(&mut self, node: Node, meaningful: &[&str]) {
        for key in node.attributes().map(|attribute| attribute.name()) {
            let is_position = ["-x", "-y", "-magnet"].iter().any(|end| key.ends_with(end));
            if key != "name"
                && !is_position
                && !meaningful.contains(&key)
                && !DECORATION.contains(&key)
            {
                let message = format!(
                    "the attribute {} means nothing in version {}, and is left out",
                    quoted(key),
                    self.version
                );
                self.reader.net.warn(&self.xml.origin(node), message);
            }
        }
    }

    fn declare_param(&mut self, node: Node) -> Result<()> {
        let name = name_of(node).to_string();
        let is_template = tag(node) == "template";
        let ty = match self.xml.required(node, if is_template { "type" } else { "consttype" })? {
            "INTEGER" => Type::Int,
            "REAL" => Type::Real,
            other => {
                return Err(self
                    .xml
                    .problem(node, format!("the type {} is not supported", quoted(other))));
            }
        };
        if attribute(node, "domain").is_some() {
            let value = format!("({})", self.xml.required(node, "value")?);
            self.reader.scope.macros.insert(name, value);
        } else {
            let param =
                Param { name: name.clone(), origin: self.xml.origin(node), ty, value: None };
            self.reader.scope.params.insert(name, self.reader.net.params.push(param));
        }
        Ok(())
    }

    fn define_param(&mut self, node: Node) -> Result<()> {
        let Some(&id) = self.reader.scope.params.get(name_of(node)) else { return Ok(()) };
        let text = match tag(node) {
            "template" => attribute(node, "last-binding"),
            _ => Some(self.xml.required(node, "value")?),
        };
        let (ty, origin) = (self.reader.net.params[id].ty, self.xml.origin(node));
        self.reader.net.params[id].value =
            text.map(|text| self.reader.number(text, ty, &origin)).transpose()?;
        Ok(())
    }

    fn class(&mut self, node: Node<'a, 'a>) -> Result<()> {
        let name = name_of(node);
        let class = self.reader.class(
            name,
            self.xml.required(node, "definition")?,
            &self.xml.origin(node),
        )?;
        let id = self.reader.net.classes.push(class);
        self.reader.scope.classes.insert(name.into(), id);
        self.domains.insert(name, vec![id]);
        Ok(())
    }

    fn product(&mut self, node: Node<'a, 'a>) -> Result<()> {
        let factors = self.xml.required(node, "definition")?.split('*');
        let factors =
            factors.map(|name| self.domain(node, name.trim())).collect::<Result<Vec<_>>>()?;
        self.domains.insert(name_of(node), factors.concat());
        Ok(())
    }

    fn domain(&self, node: Node, name: &str) -> Result<Vec<ClassId>> {
        let domain = self.domains.get(name).cloned();
        domain.ok_or_else(|| {
            self.xml.problem(node, format!("there is no colour class {}", quoted(name)))
        })
    }

    fn variable(&mut self, node: Node) -> Result<()> {
        let &[class] = &self.domain(node, self.xml.required(node, "domain")?.trim())?[..] else {
            return Err(self
                .xml
                .problem(node, "a variable cannot range over a product of classes"));
        };
        let id = self.reader.net.add_variable(name_of(node), class);
        self.reader.scope.variables.insert(name_of(node).into(), id);
        Ok(())
    }

    fn place(&mut self, node: Node) -> Result<()> {
        let origin = self.xml.origin(node);
        let domain =
            attribute(node, "domain").map_or(Ok(Vec::new()), |name| self.domain(node, name))?;
        let continuous = match attribute(node, "type").unwrap_or("DISCRETE") {
            "DISCRETE" => false,
            "CONTINUOUS" if domain.is_empty() => true,
            "CONTINUOUS" => {
                return Err(origin.problem("a continuous place with colours is not supported"));
            }
            other => {
                return Err(origin.problem(format!("the type {} is not supported", quoted(other))));
            }
        };
        let name = name_of(node).to_string();
        let id = self.reader.net.places.push(Place {
            name: name.clone(),
            domain,
            continuous,
            initial: Bag::default(),
        });
        if let Some(marking) = attribute(node, "marking") {
            self.reader.net.places[id].initial = self.reader.marking(marking, id, &origin)?;
        }
        self.reader.scope.places.insert(name, id);
        Ok(())
    }

    fn transition(&mut self, node: Node) -> Result<()> {
        let (origin, reader) = (self.xml.origin(node), &mut self.reader);
        let text = |key| attribute(node, key).unwrap_or("1");
        let (timing, servers) = match self.xml.required(node, "type")? {
            "EXP" => {
                let servers = match attribute(node, "nservers").filter(|text| *text != "Infinite") {
                    None => Servers::Infinite,
                    Some(text) => match reader.number(text, Type::Int, &origin)? {
                        Expr::Int(1) => Servers::One,
                        Expr::Int(..=0) => {
                            return Err(origin.problem("it needs at least one server"));
                        }
                        servers => Servers::UpTo(servers),
                    },
                };
                let rate = reader.number(text("delay"), Type::Real, &origin)?;
                // A rate that reads the marking has one server, whatever the file says.
                let servers = if rate.reads_marking() { Servers::One } else { servers };
                (Timing::Exponential(rate), servers)
            }
            "IMM" => {
                let weight = reader.number(text("weight"), Type::Real, &origin)?;
                let priority = reader.number(text("priority"), Type::Int, &origin)?;
                (Timing::Immediate { weight, priority }, Servers::One)
            }
            "GEN" => {
                (Timing::General(density::read(reader, text("delay"), &origin)?), Servers::One)
            }
            "DET" => (
                Timing::General(Delay::Fixed(reader.number(text("delay"), Type::Real, &origin)?)),
                Servers::One,
            ),
            "CONT" => {
                return Err(origin.problem(
                    "a fluid transition is not supported, since the file does not say how it behaves when a \
                     place runs dry; in .san it is an activity with `fill` and `drain`",
                ));
            }
            other => {
                return Err(origin.problem(format!("the type {} is not supported", quoted(other))));
            }
        };
        let guard = attribute(node, "guard")
            .map_or(Ok(Expr::TRUE), |guard| reader.condition(guard, &origin))?;
        let transition =
            Transition { guard, ..Transition::new(name_of(node), origin, timing, servers) };
        reader
            .scope
            .transitions
            .insert(name_of(node).into(), reader.net.transitions.push(transition));
        Ok(())
    }

    fn arc(&mut self, node: Node) -> Result<()> {
        let origin = self.xml.origin(node);
        // Scripts write these files too, with any version, so the other spelling serves if it is alone.
        let key = |old, new, version| {
            let (own, other) = if self.version < version { (old, new) } else { (new, old) };
            if node.has_attribute(other) && !node.has_attribute(own) { other } else { own }
        };
        let (kind_key, mult_key) =
            (key("type", "kind", KIND_VERSION), key("multiplicity", "mult", MULT_VERSION));
        self.check_attributes(node, &["head", "tail", kind_key, mult_key]);
        let (tail, head) = (self.xml.required(node, "tail")?, self.xml.required(node, "head")?);
        let scope = &self.reader.scope;
        let ends = |place, transition| {
            Some((*scope.places.get(place)?, *scope.transitions.get(transition)?))
        };
        // GreatSPN goes by the ends of an ordinary arc, whichever direction its kind names.
        let (kind, (place, transition)) =
            match (self.xml.required(node, kind_key)?, ends(tail, head), ends(head, tail)) {
                (_, None, None) => {
                    return Err(origin.problem("it does not join a place and a transition"));
                }
                ("INHIBITOR", Some(ends), _) => (ArcKind::Inhibitor, ends),
                ("INHIBITOR", ..) => {
                    return Err(origin.problem("an inhibitor arc must start at a place"));
                }
                ("INPUT" | "OUTPUT" | "INPUT_OR_OUTPUT", Some(ends), _) => (ArcKind::Input, ends),
                ("INPUT" | "OUTPUT" | "INPUT_OR_OUTPUT", _, Some(ends)) => (ArcKind::Output, ends),
                (other, ..) => {
                    return Err(
                        origin.problem(format!("the kind {} is not supported", quoted(other)))
                    );
                }
            };
        let bag = self.reader.tokens(attribute(node, mult_key).unwrap_or("1"), place, &origin)?;
        let net = &mut self.reader.net;
        if net.places[place].continuous
            && kind != ArcKind::Inhibitor
            && bag.weights().any(Expr::reads_marking)
        {
            return Err(
                origin.problem("an amount of fluid that depends on the marking is not supported")
            );
        }
        net.transitions[transition].arcs.push(Arc { kind, place, bag });
        Ok(())
    }
}

/// Of a node whose name has been checked.
fn name_of<'n>(node: Node<'n, '_>) -> &'n str {
    node.attribute("name").unwrap_or_default()
}
