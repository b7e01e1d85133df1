//! Reads a `.net` file, with the `.def` file beside it.

use std::path::{Path, PathBuf};

use super::definitions::{Definitions, Entry, Kind};
use super::density;
use super::record::{Record, Records};
use crate::import::bag::Bag;
use crate::import::expr::Expr;
use crate::import::formula::{Dialect, Reader};
use crate::import::net::*;
use crate::import::problem::{Origin, Result, quoted};
use crate::model::Type;
use crate::source::{Files, limits};

/// The value of a parameter that has none.
const UNSET: f64 = -7134.0;
/// In place of a rate: the formula is in the `.def` file.
const IN_DEFINITIONS: f64 = -510.0;
const GENERAL_KIND: i64 = 127;
/// Added to the number of a definition in a marking, and to that of a parameter in a multiplicity.
const FIRST_DEFINITION: i64 = 10_000;
const FIRST_PARAMETER: i64 = 20_000;

struct NetFile<'a> {
    records: Records<'a>,
    definitions: Definitions,
    reader: Reader,
    marking_params: Vec<ParamId>,
    rate_params: Vec<ParamId>,
    priorities: Vec<i64>,
}

/// The file beside `path` with this extension, in either case.
pub fn beside(files: &dyn Files, path: &Path, extension: &str) -> Option<PathBuf> {
    let candidates =
        [extension.to_string(), extension.to_uppercase()].map(|end| path.with_extension(end));
    candidates.into_iter().find(|candidate| candidate != path && files.is_file(candidate))
}

pub fn read_file(files: &dyn Files, path: &Path) -> Result<(String, String)> {
    let file = path.display().to_string();
    match files.read(path, limits::SOURCE_BYTES) {
        Ok(text) => Ok((file, text)),
        Err(why) => Err(Origin::start_of(&file).problem(format!("it cannot be read: {why}"))),
    }
}

pub fn read(files: &dyn Files, path: &Path, text: &str) -> Result<ImportedNet> {
    let file = path.display().to_string();
    if let Some((file, text)) =
        beside(files, path, "dis").map(|path| read_file(files, &path)).transpose()?
        && let Some((line, name)) = (1..)
            .zip(text.lines())
            .find_map(|(at, line)| Some((at, line.split_whitespace().next()?)))
    {
        let origin = Origin { file, line, element: format!("transition {}", quoted(name)) };
        return Err(origin.problem(
            "a .dis file overrides the net's distributions, and is not supported; move it away, import the \
             net, and write the distributions into the .san file",
        ));
    }
    let mut reader = Reader::new(Dialect::Classic);
    reader.net.source = "a GreatSPN net".into();
    let definitions =
        match beside(files, path, "def").map(|path| read_file(files, &path)).transpose()? {
            Some((file, text)) => Definitions::parse(&file, &text)?,
            None => {
                let name = path.with_extension("def").display().to_string();
                reader.net.warn(
                    &Origin::start_of(&file),
                    format!("there is no {name}, so no results are read"),
                );
                Definitions::default()
            }
        };
    let (marking_params, rate_params, priorities) = Default::default();
    let records = Records::new(&file, text);
    let mut net_file =
        NetFile { records, definitions, reader, marking_params, rate_params, priorities };
    net_file.sections()?;
    super::finish(&mut net_file.reader.net);
    Ok(net_file.reader.net)
}

/// The entry that a file numbers from 1.
fn numbered<T>(list: &[T], number: i64) -> Option<&T> {
    list.get(usize::try_from(number).ok()?.checked_sub(1)?)
}

impl NetFile<'_> {
    fn sections(&mut self) -> Result<()> {
        self.reader.net.notes.extend(self.records.comments()?);
        let mut header = self.records.next("the header")?;
        if header.word("`f`")? != "f" {
            return Err(header.origin.problem("the header must start with `f`"));
        }
        let mut count = |what| header.count(what);
        let (marking_params, places) =
            (count("the number of marking parameters")?, count("the number of places")?);
        let (rate_params, transitions) =
            (count("the number of rate parameters")?, count("the number of transitions")?);
        let groups = count("the number of groups")?;
        let layers = count("0").and_then(|_| count("the number of layers")).unwrap_or(0);

        self.marking_params =
            (0..marking_params).map(|_| self.param(Type::Int)).collect::<Result<_>>()?;
        self.definitions.declare(&mut self.reader)?;
        (0..places).try_for_each(|_| self.place())?;
        self.rate_params =
            (0..rate_params).map(|_| self.param(Type::Real)).collect::<Result<_>>()?;
        for _ in 0..groups {
            let (mut record, _) = self.records.named("group")?;
            record.skip_coordinates(2)?;
            self.priorities.push(record.integer("a priority")?);
        }
        (1..=transitions).try_for_each(|number| self.transition(number))?;
        self.records.finish(layers)?;
        self.results()
    }

    fn param(&mut self, ty: Type) -> Result<ParamId> {
        let (mut record, name) = self.records.named("parameter")?;
        let value = if ty == Type::Int {
            record.integer("a value")? as f64
        } else {
            record.real("a value")?
        };
        let value = (value != UNSET).then(|| Expr::number(value));
        let id = self.reader.net.params.push(Param {
            name: name.into(),
            origin: record.origin.clone(),
            ty,
            value,
        });
        match self.reader.scope.params.insert(name.into(), id) {
            Some(_) => Err(record.origin.problem("an earlier parameter has this name")),
            None => Ok(id),
        }
    }

    fn place(&mut self) -> Result<()> {
        let (mut record, name) = self.records.named("place")?;
        let marking = record.integer("a marking")?;
        record.skip_coordinates(4)?;
        let missing = |what: String| {
            record.origin.problem(format!("there is no {what} in the .net and .def files"))
        };
        let classes = record
            .clone()
            .inscription()?
            .into_iter()
            .flat_map(|text| text.split(',').map(str::trim));
        let domain = classes.map(|name| {
            self.reader
                .scope
                .classes
                .get(name)
                .copied()
                .ok_or_else(|| missing(format!("colour class {}", quoted(name))))
        });
        let domain = domain.collect::<Result<Vec<_>>>()?;
        let is_plain = domain.is_empty();
        let id = self.reader.net.places.push(Place {
            name: name.into(),
            domain,
            continuous: false,
            initial: Bag::default(),
        });
        let number = marking.saturating_neg();
        self.reader.net.places[id].initial = match marking {
            0 => Bag::default(),
            _ if number > FIRST_DEFINITION => {
                match numbered(&self.definitions.list, number - FIRST_DEFINITION) {
                    Some((Kind::Marking, entry)) => {
                        self.reader.marking(&entry.text, id, &entry.origin)?
                    }
                    _ => {
                        return Err(missing(format!(
                            "marking as definition {}",
                            number - FIRST_DEFINITION
                        )));
                    }
                }
            }
            _ if !is_plain => {
                return Err(record.origin.problem("a coloured place cannot hold plain tokens"));
            }
            1.. => Bag::plain(Expr::Int(marking)),
            _ => {
                let param = numbered(&self.marking_params, number);
                Bag::plain(Expr::Param(
                    *param.ok_or_else(|| missing(format!("marking parameter {number}")))?,
                ))
            }
        };
        self.reader.scope.places.entry(name.into()).or_insert(id);
        Ok(())
    }

    fn transition(&mut self, number: usize) -> Result<()> {
        let (mut record, name) = self.records.named("transition")?;
        let (value, servers) = (record.real("a rate")?, record.integer("a number of servers")?);
        let (kind, inputs) = (record.integer("a kind")?, record.count("the number of input arcs")?);
        record.skip_coordinates(7)?;
        let guard = record.inscription()?;
        let origin = record.origin;
        let servers = match servers {
            0 => Servers::Infinite,
            1 => Servers::One,
            2.. => Servers::UpTo(Expr::Int(servers)),
            _ => return Err(origin.problem("a table of load-dependent rates is not supported")),
        };
        self.reader.scope.variables.clear();
        let arcs = self.arcs(inputs, &origin)?;
        let guard = guard.map_or(Ok(Expr::TRUE), |guard| self.reader.condition(guard, &origin))?;
        let formula = match self.definitions.formulas.remove(&number) {
            _ if value != IN_DEFINITIONS => None,
            Some(entry) => Some(Entry {
                origin: Origin { element: origin.element.clone(), ..entry.origin },
                ..entry
            }),
            None => {
                return Err(
                    origin.problem(format!("the .def file has no formula `|{number}` for it"))
                );
            }
        };
        let (timing, servers) = match (kind, &formula) {
            (GENERAL_KIND, Some(entry)) => (
                Timing::General(density::read(&mut self.reader, &entry.text, &entry.origin)?),
                servers,
            ),
            (GENERAL_KIND, None) => {
                (Timing::General(Delay::Fixed(self.value(value, None, &origin)?)), servers)
            }
            (0, Some(_)) => {
                (Timing::Exponential(self.value(value, formula, &origin)?), Servers::One)
            }
            (0, None) => (Timing::Exponential(self.value(value, None, &origin)?), servers),
            _ => {
                let priority = numbered(&self.priorities, kind);
                let priority = Expr::Int(
                    *priority.ok_or_else(|| origin.problem(format!("there is no group {kind}")))?,
                );
                (
                    Timing::Immediate { weight: self.value(value, formula, &origin)?, priority },
                    Servers::One,
                )
            }
        };
        let id = self.reader.net.transitions.push(Transition {
            guard,
            arcs,
            ..Transition::new(name, origin, timing, servers)
        });
        self.reader.scope.transitions.entry(name.into()).or_insert(id);
        Ok(())
    }

    fn value(&mut self, value: f64, formula: Option<Entry>, origin: &Origin) -> Result<Expr> {
        match formula {
            Some(entry) => self.reader.number(&entry.text, Type::Real, &entry.origin),
            None if value >= 0.0 => Ok(Expr::number(value)),
            None => {
                let param = Expr::number(-value)
                    .as_int()
                    .and_then(|number| numbered(&self.rate_params, number));
                let param = param.ok_or_else(|| {
                    origin.problem(format!("there is no rate parameter {}", -value))
                })?;
                Ok(Expr::Param(*param))
            }
        }
    }

    fn arcs(&mut self, inputs: usize, transition: &Origin) -> Result<Vec<Arc>> {
        let mut written = Vec::new();
        for kind in [ArcKind::Input, ArcKind::Output, ArcKind::Inhibitor] {
            let count = match kind {
                ArcKind::Input => inputs,
                _ => self.records.within(transition, "a number of arcs")?.only_count()?,
            };
            for _ in 0..count {
                let mut record: Record = self.records.within(transition, "an arc")?;
                // The sign only says how the arc is drawn.
                let multiplicity = record.integer("a multiplicity")?.saturating_abs();
                let number = record.count("the number of a place")?;
                if !(1..=self.reader.net.places.len()).contains(&number) {
                    return Err(record.origin.problem(format!("there is no place {number}")));
                }
                let place = PlaceId::new(number - 1);
                for _ in 0..record.count("a number of points")? {
                    self.records.within(transition, "a point")?.only_point()?;
                }
                let function = record.inscription()?;
                function.map_or(Ok(()), |text| {
                    self.reader.declare_variables(text, place, &record.origin)
                })?;
                written.push((kind, place, multiplicity, function, record.origin));
            }
        }
        let arcs = written.into_iter().map(|(kind, place, multiplicity, function, origin)| {
            let param = numbered(&self.marking_params, multiplicity - FIRST_PARAMETER + 1);
            let bag = match function {
                Some(text) if multiplicity == 1 => self.reader.tokens(text, place, &origin)?,
                Some(_) => {
                    return Err(
                        origin.problem("an arc with a function must have the multiplicity 1")
                    );
                }
                None if !self.reader.net.places[place].domain.is_empty() => {
                    return Err(origin.problem("an arc of a coloured place needs a function"));
                }
                None => {
                    Bag::plain(param.map_or(Expr::Int(multiplicity), |&param| Expr::Param(param)))
                }
            };
            Ok(Arc { kind, place, bag })
        });
        arcs.collect()
    }

    /// GreatSPN reports the results of the `.def` file as well as the basic measures.
    fn results(&mut self) -> Result<()> {
        self.reader.scope.variables.clear();
        for Entry { name, text, origin } in std::mem::take(&mut self.definitions.results) {
            let formula = self.reader.measure(&text, &origin)?;
            self.reader.net.measures.push(Measure { name, doc: text, formula, time: None });
        }
        let net = &mut self.reader.net;
        if !net.measures.is_empty() {
            net.measures.extend(net.basic_measures(None));
        }
        Ok(())
    }
}
