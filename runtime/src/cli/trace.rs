//! `trace`: one run, step by step.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Arg, Command};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::arguments::{model_arguments, output_arguments, pick, simulation_arguments};
use super::format::table::{left, width};
use super::format::{Format, csv_line, json};
use super::settings::Settings;
use super::sink::{Reader, Sink};
use super::sweep::Sweep;
use super::terminal::{fail, note};
use crate::interface::accumulator::Accumulator;
use crate::interface::fault::{Cause, Fault};
use crate::interface::number::{Exact, significant};
use crate::interface::program::{Action, Cell, Engine, Prepared, Program, Step, Value};
use crate::interface::spec::{ConditionIndex, PlaceIndex, RewardIndex, Spec};
use crate::report::error::{Error, printable};

/// Text is written once there are this many bytes of it.
const CHUNK: usize = 8192;
const COLUMNS: [&str; 6] = ["time", "activity", "binding", "action", "case", "changes"];

pub fn command() -> Command {
    Command::new("trace")
        .about("Prints one run: the time, activity, case and changed places of each step")
        .args(pick(model_arguments(), &["param", "engine"]))
        .mut_arg("param", |arg| arg.help("Set a parameter (repeatable)"))
        .mut_arg("engine", |arg| arg.help("How the model is run [default: ordinary]"))
        .args([until_argument(), seed_argument()])
        .args(pick(simulation_arguments(), &["events"]))
        .mut_arg("events", |arg| arg.help("Stop after N timed completions"))
        .args(pick(output_arguments(), &["format", "output"]))
        .mut_arg("output", |arg| arg.help("Write to FILE"))
}

pub fn until_argument() -> Arg {
    let time = |text: &str| {
        let time = text.trim().parse().ok().filter(|time: &f64| time.is_finite() && *time >= 0.0);
        time.ok_or("expected a time of 0 or more")
    };
    let argument = Arg::new("until").long("until").value_name("T").allow_negative_numbers(true);
    argument.help("Stop after the events at this time").value_parser(time)
}

pub fn seed_argument() -> Arg {
    pick(simulation_arguments(), &["seed"]).remove(0).help("The seed of the run [default: 1]")
}

/// The word that passes `--until` on to a generated binary.
pub fn until_word(until: f64) -> OsString {
    format!("--until={until}").into()
}

pub fn run(program: &dyn Program, settings: &Settings, until: Option<f64>) -> ExitCode {
    let until = until.unwrap_or(f64::INFINITY);
    try_run(program, settings, until).map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS)
}

fn try_run(program: &dyn Program, settings: &Settings, mut until: f64) -> Result<(), Error> {
    let (spec, options) = (program.spec(), &settings.options);
    let given = Sweep::single_point(spec, &settings.parameters)?;
    let explain = |fault, engine| Error::in_run(spec, &given, fault, engine);
    let prepared =
        prepare(program, &given, options.engine).map_err(|f| explain(f, options.engine))?;
    let mut run = prepared.trajectory();
    run.restart(options.seed).map_err(|fault| explain(fault, prepared.engine()))?;
    let mut accumulator = complete_accumulator(spec);
    let mut sink = Sink::open(settings.output.file.as_deref())?;
    let mut printer = Printer::new(spec, settings.output.format, run.marking());

    let events = options.events.unwrap_or(u64::MAX);
    let outcome = loop {
        // The zero-time steps after the last completion still belong to it.
        if run.effort().events == events {
            until = run.now().rounded();
        }
        match run.step(until, &mut accumulator) {
            Ok(Some(step)) if run.effort().events <= events => {
                printer.step(run.now().rounded(), &step, run.marking());
            }
            end => break end,
        }
        if printer.text.len() >= CHUNK
            && sink.write(&std::mem::take(&mut printer.text))? == Reader::Gone
        {
            return Ok(());
        }
    };
    sink.write(&printer.text)?;
    outcome.map_err(|fault| explain(fault, prepared.engine()))?;
    if until == f64::INFINITY {
        note(format_args!("nothing can happen after time {}", Exact(run.now().rounded())));
    }
    Ok(())
}

/// Unless told otherwise, on the engine that can say which replica or colour moved.
fn prepare(
    program: &dyn Program,
    given: &[Option<Value>],
    engine: Engine,
) -> Result<Box<dyn Prepared>, Fault> {
    if engine == Engine::Auto {
        match program.prepare(given, Engine::Ordinary) {
            Err(fault) if matches!(fault.0.cause, Cause::TooLarge { .. }) => {}
            prepared => return prepared,
        }
    }
    program.prepare(given, engine)
}

/// An accumulator that wants everything, so that a fault in a measure is repeated too.
pub(super) fn complete_accumulator(spec: &Spec) -> Accumulator {
    let mut accumulator = Accumulator::new(spec.rewards.len(), spec.conditions.len());
    (0..spec.rewards.len() as u32).for_each(|reward| accumulator.follow(RewardIndex(reward)));
    (0..spec.conditions.len() as u32).for_each(|n| accumulator.follow_condition(ConditionIndex(n)));
    accumulator
}

type Marking = BTreeMap<(PlaceIndex, Vec<Option<i64>>), Value>;

struct Printer<'a> {
    spec: &'a Spec,
    format: Format,
    marking: Marking,
    /// Of the table's column of activities. It grows with what is seen.
    width: usize,
    text: String,
}

impl<'a> Printer<'a> {
    fn new(spec: &'a Spec, format: Format, initial: Vec<Cell>) -> Printer<'a> {
        let names = spec.activities.iter().map(|activity| {
            let case = activity.cases.iter().map(|case| width(case) + 1).max();
            width(activity.name) + case.unwrap_or(0)
        });
        let width = names.max().unwrap_or(0).max("activity".len());
        let mut printer =
            Printer { spec, format, marking: Marking::new(), width, text: String::new() };
        let changes = listed(&printer.changes(initial));
        match format {
            Format::Table => {
                printer.row("time", "activity", "action", "changes");
                printer.row("0", "", "initial", &changes);
            }
            Format::Csv => printer.text = csv_line(&COLUMNS),
            Format::Json => {}
        }
        printer
    }

    /// The cells that differ from the last marking, with their new values.
    fn changes(&mut self, cells: Vec<Cell>) -> Vec<(String, Value)> {
        let new: Marking = cells.into_iter().map(|c| ((c.place, c.index), c.value)).collect();
        let old = std::mem::replace(&mut self.marking, new);
        let emptied = old.iter().filter(|(key, _)| !self.marking.contains_key(key));
        let emptied = emptied.map(|(key, value)| (key, zero(*value)));
        let changed = self.marking.iter().filter(|&(key, value)| old.get(key) != Some(value));
        let all: BTreeMap<_, _> =
            changed.map(|(key, value)| (key, *value)).chain(emptied).collect();
        let name = |place: PlaceIndex| self.spec.places[place.index()].name;
        all.into_iter().map(|((place, at), value)| (indexed(name(*place), at), value)).collect()
    }

    fn step(&mut self, time: f64, step: &Step, marking: Vec<Cell>) {
        let changes = self.changes(marking);
        let activity = &self.spec.activities[step.activity.index()];
        let (action, case) = match step.action {
            Action::Completed(case) => ("completed", case.map(|n| activity.cases[n as usize])),
            Action::Started => ("started", None),
            Action::Interrupted => ("interrupted", None),
        };
        match self.format {
            Format::Table => {
                let mut name = indexed(activity.name, &step.binding);
                name.extend(case.map(|case| format!(".{case}")));
                self.row(
                    &Exact(significant(time, 10)).to_string(),
                    &name,
                    action,
                    &listed(&changes),
                );
            }
            Format::Csv => {
                let (time, binding) = (Exact(time).to_string(), indices(&step.binding, " "));
                let (case, changes) = (case.unwrap_or_default(), listed(&changes));
                self.text += &csv_line(&[&time, activity.name, &binding, action, case, &changes]);
            }
            Format::Json => {
                let (activity, binding, changes) = (activity.name, &step.binding[..], &changes[..]);
                self.text += &json::line(&Line { time, activity, binding, action, case, changes });
            }
        }
    }

    fn row(&mut self, time: &str, activity: &str, action: &str, changes: &str) {
        self.width = self.width.max(width(activity));
        self.text += printable(&format!(
            "{time:<12}  {}  {action:<11}  {changes}",
            left(activity, self.width)
        ))
        .trim_end();
        self.text.push('\n');
    }
}

struct Line<'a> {
    time: f64,
    activity: &'a str,
    binding: &'a [Option<i64>],
    action: &'a str,
    case: Option<&'a str>,
    changes: &'a [(String, Value)],
}

impl Serialize for Line<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("time", &self.time)?;
        map.serialize_entry("activity", self.activity)?;
        map.serialize_entry("binding", self.binding)?;
        map.serialize_entry("action", self.action)?;
        map.serialize_entry("case", &self.case)?;
        map.serialize_entry("changes", &json::Named(self.changes))?;
        map.end()
    }
}

fn zero(like: Value) -> Value {
    match like {
        Value::Bool(_) => Value::Bool(false),
        Value::Int(_) => Value::Int(0),
        Value::Real(_) => Value::Real(0.0),
    }
}

fn listed(changes: &[(String, Value)]) -> String {
    changes.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
}

fn indexed(name: &str, index: &[Option<i64>]) -> String {
    if index.is_empty() { name.to_owned() } else { format!("{name}[{}]", indices(index, ",")) }
}

fn indices(index: &[Option<i64>], separator: &str) -> String {
    let texts = index.iter().map(|index| index.map_or("*".to_owned(), |i| i.to_string()));
    texts.collect::<Vec<_>>().join(separator)
}
