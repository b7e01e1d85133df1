//! Reads a `.def` file: formulas of transitions, results, colour classes and markings.

use std::collections::HashMap;

use crate::import::colour::{Class, Run, Subclass};
use crate::import::expr::Expr;
use crate::import::formula::Reader;
use crate::import::problem::{At, Origin, Result, quoted};
use crate::model::Type;

#[derive(Default)]
pub struct Definitions {
    /// By the number of the transition.
    pub formulas: HashMap<usize, Entry>,
    pub results: Vec<Entry>,
    /// In the order of the file, which is how a place refers to its marking.
    pub list: Vec<(Kind, Entry)>,
}

pub struct Entry {
    pub name: String,
    pub text: String,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Class,
    Marking,
    Function,
}

impl Definitions {
    pub fn parse(file: &str, text: &str) -> Result<Definitions> {
        let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
        let mut lines = lines.peekable();
        let mut found = Definitions::default();
        let mut in_results = false;
        while let Some((head, line)) = lines.next() {
            let mut origin = Origin { file: file.into(), line, element: String::new() };
            let mut body = |ends: fn(&str) -> bool| {
                let body = std::iter::from_fn(|| lines.next_if(|(line, _)| !ends(line)));
                body.map(|(line, _)| line).collect::<Vec<_>>().join(" ")
            };
            if let Some(head) = head.strip_prefix('(') {
                let mut fields = head.split_whitespace();
                let name = fields.next().unwrap_or_default().to_string();
                origin.element = format!("definition {}", quoted(&name));
                let kind = match fields.next() {
                    Some("c") => Kind::Class,
                    Some("m") => Kind::Marking,
                    Some("f") => Kind::Function,
                    _ => return Err(origin.problem("its type must be `c`, `m` or `f`")),
                };
                let text = body(|line| line == "))");
                lines.next().ok_or_else(|| origin.problem("it has no closing `))`"))?;
                found.list.push((kind, Entry { name, text, origin }));
            } else if let Some(head) = head.strip_prefix('|') {
                if head.is_empty() {
                    continue;
                }
                let text = body(|line| {
                    let next = line.strip_prefix('|').map(|rest| rest.split_whitespace().next());
                    // A formula may start with the size of a class, `|C|`.
                    next.is_some_and(|word| word.is_none_or(|word| !word.contains('|')))
                });
                if in_results {
                    let (name, formula) =
                        head.split_once(char::is_whitespace).unwrap_or((head, ""));
                    origin.element = format!("result {}", quoted(name));
                    let whole = format!("{formula} {text}");
                    let (_, formula) =
                        whole.split_once(':').ok_or_else(|| origin.problem("it has no `:`"))?;
                    let text = formula.trim().trim_end_matches(';').into();
                    found.results.push(Entry { name: name.into(), text, origin });
                } else if head == "256" && (text.is_empty() || text.starts_with('%')) {
                    in_results = true;
                } else {
                    let number = head
                        .trim()
                        .parse()
                        .map_err(|_| origin.problem("expected the number of a transition"))?;
                    found.formulas.insert(number, Entry { name: head.into(), text, origin });
                }
            } else {
                return Err(origin.problem(format!("{} is no part of a .def file", quoted(head))));
            }
        }
        Ok(found)
    }

    fn of_kind(&self, wanted: Kind) -> impl Iterator<Item = &Entry> {
        self.list.iter().filter(move |(kind, _)| *kind == wanted).map(|(_, entry)| entry)
    }

    /// The marking parameters must be known, since a class's size may be one.
    pub fn declare(&self, reader: &mut Reader) -> Result<()> {
        for entry in self.of_kind(Kind::Function) {
            reader.scope.macros.insert(entry.name.clone(), entry.text.clone());
        }
        for entry in self.of_kind(Kind::Class).filter(|entry| !entry.text.contains('{')) {
            let class = self.class(entry, reader)?;
            reader.scope.classes.insert(entry.name.clone(), reader.net.classes.push(class));
        }
        let mut dynamic = self
            .of_kind(Kind::Marking)
            .filter(|entry| entry.text.starts_with('(') && entry.text.contains(':'));
        dynamic.try_for_each(|entry| dynamic_subclass(entry, reader))
    }

    fn class(&self, entry: &Entry, reader: &mut Reader) -> Result<Class> {
        let mut words = entry
            .text
            .split(|c: char| c == ',' || c.is_whitespace())
            .filter(|word| !word.is_empty());
        let cyclic = match words.next() {
            Some("o") => true,
            Some("u") => false,
            _ => return Err(entry.origin.problem("a class starts with `u` or `o`")),
        };
        let mut class = Class { cyclic, ..Class::new(&entry.name, Vec::new()) };
        for name in words {
            let part =
                self.of_kind(Kind::Class).find(|part| part.name == name && part.text.contains('{'));
            let part = part.ok_or_else(|| {
                entry.origin.problem(format!("there is no subclass {}", quoted(name)))
            })?;
            class.add_subclass(
                Some(name.into()),
                reader.class(name, &part.text, &part.origin)?.runs,
            );
        }
        if class.runs.is_empty() {
            return Err(entry.origin.problem("it has no subclass"));
        }
        Ok(class)
    }
}

/// `(Subclass: size)` names some colours of a static subclass for a symbolic initial marking. Any
/// would do, so they are the first that no earlier definition took.
fn dynamic_subclass(entry: &Entry, reader: &mut Reader) -> Result<()> {
    let (whole, size) = entry.text.trim_matches(['(', ')']).split_once(':').unwrap_or_default();
    let size = reader.number(size, Type::Int, &entry.origin)?;
    let mut classes = reader.net.classes.iter_mut();
    let found = classes.find_map(|class| Some((class.subclass_named(whole.trim())?, class)));
    let (whole, class) = found
        .ok_or_else(|| entry.origin.problem(format!("there is no subclass {}", quoted(whole))))?;
    let runs = match size {
        _ if size == class.size_of(whole) => class.subclasses[whole].runs.clone(),
        Expr::Int(size @ 1..) => carve(class, whole, size).at(&entry.origin)?,
        _ => return Err(entry.origin.problem("its size must be a positive number")),
    };
    class.subclasses.push(Subclass { name: Some(entry.name.clone()), runs, is_static: false });
    Ok(())
}

fn carve(class: &mut Class, whole: usize, mut wanted: i64) -> Result<Vec<usize>, String> {
    let mut taken = Vec::new();
    for run in class.subclasses[whole].runs.clone() {
        if wanted == 0
            || class.subclasses.iter().any(|other| !other.is_static && other.runs.contains(&run))
        {
            continue;
        }
        let size =
            class.runs[run].size().as_int().ok_or("the size of its subclass is a parameter")?;
        if let Run::Numbered { prefix, low, high } = class.runs[run].clone()
            && size > wanted
        {
            let next = low.clone().plus(Expr::Int(wanted));
            let first =
                Run::Numbered { prefix: prefix.clone(), low, high: next.clone().minus(Expr::ONE) };
            class.runs.splice(run..=run, [first, Run::Numbered { prefix, low: next, high }]);
            let renumber =
                |&old: &usize| old + usize::from(old > run)..=old + usize::from(old >= run);
            class.subclasses.iter_mut().for_each(|subclass| {
                subclass.runs = subclass.runs.iter().flat_map(renumber).collect()
            });
        }
        wanted -= size.min(wanted);
        taken.push(run);
    }
    if wanted > 0 { Err("its subclass has too few colours left".into()) } else { Ok(taken) }
}
