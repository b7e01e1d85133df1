//! The declarations of a symmetric net: sorts, their constants, partitions and variables.

use std::collections::HashMap;

use roxmltree::Node;

use super::Pnml;
use crate::import::colour::{Base, Class, Colour, Run, Subclass};
use crate::import::expr::Expr;
use crate::import::net::ClassId;
use crate::import::problem::{Problem, Result, quoted};
use crate::import::xml::{attribute, child, children, tag};
use crate::source::limits;

/// All by identifier. A sort is a list of classes: none for `dot`, and several for a product.
#[derive(Default)]
pub struct Declarations<'a> {
    written: HashMap<&'a str, Node<'a, 'a>>,
    /// A sort that is being read has no classes yet.
    sorts: HashMap<&'a str, Option<Vec<ClassId>>>,
    pub constants: HashMap<&'a str, Colour>,
    pub parts: HashMap<&'a str, (ClassId, usize)>,
    pub variables: HashMap<&'a str, Vec<Colour>>,
    /// The class of PIPE's tokens, if they have several colours.
    pub tokens: Option<ClassId>,
    booleans: Option<ClassId>,
    depth: usize,
}

impl<'a> Pnml<'a> {
    /// The term or sort in a label.
    pub(super) fn structure(&self, label: Node<'a, 'a>) -> Result<Node<'a, 'a>> {
        child(label, "structure").and_then(|structure| children(structure).next()).ok_or_else(
            || {
                self.problem_in(
                    label,
                    format!(
                        "its <{}> has no <structure>, and the text alone is not read",
                        tag(label)
                    ),
                )
            },
        )
    }

    /// Names the place, transition, arc or declaration that holds `node`, at the line of `node`.
    pub(super) fn problem_in(&self, node: Node, message: impl Into<String>) -> Problem {
        let owner = node.ancestors().find(|owner| owner.has_attribute("id")).unwrap_or(node);
        let mut problem = self.xml.problem(owner, message);
        problem.origin.line = self.xml.origin(node).line;
        problem
    }

    pub(super) fn declare(&mut self, labels: impl Iterator<Item = Node<'a, 'a>>) -> Result<()> {
        let lists = labels.map(|label| self.structure(label)).collect::<Result<Vec<_>>>()?;
        let all: Vec<_> = lists.into_iter().flat_map(children).collect();
        for &node in &all {
            if !matches!(tag(node), "namedsort" | "partition" | "variabledecl") {
                return Err(self.xml.problem(node, "this declaration is not supported"));
            }
            self.declarations.written.insert(self.xml.required(node, "id")?, node);
        }
        for kind in ["namedsort", "partition", "variabledecl"] {
            for &node in all.iter().filter(|node| tag(**node) == kind) {
                match kind {
                    "namedsort" => {
                        self.named_sort(self.xml.required(node, "id")?, node).map(drop)?
                    }
                    "partition" => self.partition(node)?,
                    _ => self.variable(node)?,
                }
            }
        }
        Ok(())
    }

    fn sort_of(&mut self, declaration: Node<'a, 'a>) -> Result<Vec<ClassId>> {
        let sort = children(declaration).next();
        self.sort(sort.ok_or_else(|| self.xml.problem(declaration, "it has no sort"))?)
    }

    fn named_sort(&mut self, id: &'a str, user: Node) -> Result<Vec<ClassId>> {
        const DEEPEST: usize = 32;
        let declaration =
            self.declarations.written.get(id).copied().filter(|node| tag(*node) == "namedsort");
        let declaration = declaration
            .ok_or_else(|| self.problem_in(user, format!("there is no sort {}", quoted(id))))?;
        match self.declarations.sorts.get(id) {
            Some(Some(classes)) => return Ok(classes.clone()),
            None if self.declarations.depth < DEEPEST => self.declarations.sorts.insert(id, None),
            _ => {
                return Err(self
                    .xml
                    .problem(declaration, "it is defined by itself, or through too many others"));
            }
        };
        self.declarations.depth += 1;
        let classes = self.sort_of(declaration)?;
        self.declarations.depth -= 1;
        self.declarations.sorts.insert(id, Some(classes.clone()));
        Ok(classes)
    }

    pub(super) fn sort(&mut self, node: Node<'a, 'a>) -> Result<Vec<ClassId>> {
        let named = node.parent().filter(|parent| tag(*parent) == "namedsort");
        let mut class = Class::new(named.map_or("Sort", declared_name), Vec::new());
        let id = self.reader.net.classes.next_idx();
        match tag(node) {
            "dot" => return Ok(Vec::new()),
            "bool" => return Ok(vec![self.booleans()]),
            "usersort" => return self.named_sort(self.xml.required(node, "declaration")?, node),
            "productsort" => {
                let classes = children(node)
                    .map(|factor| self.sort(factor))
                    .collect::<Result<Vec<_>>>()?
                    .concat();
                if classes.len() > limits::RANK {
                    return Err(self.problem_in(
                        node,
                        format!("a product has more sorts than the limit of {}", limits::RANK),
                    ));
                }
                return Ok(classes);
            }
            "cyclicenumeration" | "finiteenumeration" => {
                class.cyclic = tag(node) == "cyclicenumeration";
                for (run, constant) in children(node).enumerate() {
                    let (key, name) = (self.xml.required(constant, "id")?, declared_name(constant));
                    // The contest's models call their colours 1, 2, 3 in every sort.
                    let is_word = name.starts_with(char::is_alphabetic);
                    class.runs.push(Run::Named(if is_word { name } else { key }.into()));
                    self.declarations.constants.insert(key, Colour::of_run(id, run));
                }
            }
            "finiteintrange" => {
                let (low, high) = (self.integer(node, "start")?, self.integer(node, "end")?);
                let prefix = format!("{}_", class.name);
                class.runs.extend((low <= high).then_some(Run::Numbered {
                    prefix,
                    low: Expr::Int(low),
                    high: Expr::Int(high),
                }));
            }
            other => {
                return Err(self.problem_in(
                    node,
                    format!("the sort <{other}> is not one of a symmetric net"),
                ));
            }
        }
        if class.runs.is_empty() {
            return Err(self.problem_in(node, "the sort is empty"));
        }
        Ok(vec![self.reader.net.classes.push(class)])
    }

    /// The class of `false` and `true`, in that order.
    pub(super) fn booleans(&mut self) -> ClassId {
        *self.declarations.booleans.get_or_insert_with(|| {
            let runs = ["False", "True"].map(|name| Run::Named(name.into())).into();
            self.reader.net.classes.push(Class::new("Bool", runs))
        })
    }

    pub(super) fn integer(&self, node: Node, key: &str) -> Result<i64> {
        let value = attribute(node, key).and_then(|text| text.parse::<i32>().ok());
        value.map(i64::from).ok_or_else(|| {
            self.problem_in(node, format!("<{}> needs an integer `{key}`", tag(node)))
        })
    }

    fn partition(&mut self, node: Node<'a, 'a>) -> Result<()> {
        let &[class] = &self.sort_of(node)?[..] else {
            return Err(self.xml.problem(node, "only an enumeration can be partitioned"));
        };
        for part in children(node).skip(1) {
            let runs = children(part).map(|member| {
                let colour =
                    self.declarations.constants.get(self.xml.required(member, "declaration")?);
                let position = colour
                    .filter(|colour| colour.class == class)
                    .and_then(|colour| colour.constant());
                position
                    .map(|position| position.run)
                    .ok_or_else(|| self.problem_in(member, "a member is no constant of the sort"))
            });
            let mut runs = runs.collect::<Result<Vec<_>>>()?;
            runs.sort_unstable();
            let subclasses = &mut self.reader.net.classes[class].subclasses;
            self.declarations
                .parts
                .insert(self.xml.required(part, "id")?, (class, subclasses.len()));
            subclasses.push(Subclass {
                name: Some(declared_name(part).into()),
                runs,
                is_static: true,
            });
        }
        Ok(())
    }

    /// A variable of a product becomes one for each class.
    fn variable(&mut self, node: Node<'a, 'a>) -> Result<()> {
        let (classes, name) = (self.sort_of(node)?, declared_name(node));
        let colours = classes.iter().zip(1..).map(|(&class, number)| {
            let mut name =
                if classes.len() == 1 { name.into() } else { format!("{name}_{number}") };
            if self.reader.net.variables.iter().any(|other| other.name == name) {
                name += &format!(" ({})", self.reader.net.variables.len());
            }
            Colour::new(class, Base::Variable(self.reader.net.add_variable(&name, class)))
        });
        self.declarations.variables.insert(self.xml.required(node, "id")?, colours.collect());
        Ok(())
    }
}

fn declared_name<'n>(node: Node<'n, '_>) -> &'n str {
    attribute(node, "name").or(node.attribute("id")).unwrap_or_default()
}
