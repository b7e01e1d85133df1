//! `run --counts`: the raw figures of one run, as Zuberek's simulator gives them.
//!
//! The program's rewards must be these, in order. For each activity: its starts, completions,
//! interrupts and busy servers. Then for each place: the tokens that enter it, and those in it;
//! both are empty where it holds no tokens.

use std::process::ExitCode;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::format::{Format, aligned, csv_line, json, number};
use super::settings::Settings;
use super::sweep::Sweep;
use super::terminal::fail;
use super::{arguments, trace, write_output};
use crate::interface::fault::Fault;
use crate::interface::number::{Exact, significant};
use crate::interface::program::{Engine, Prepared, Program};
use crate::interface::spec::{RewardIndex, Spec};
use crate::report::error::{Error, printable};

struct Counts {
    model: &'static str,
    engine: Engine,
    seed: u64,
    until: f64,
    sections: [Section; 2],
}

/// The activities or the places, each with one figure for each column.
struct Section {
    singular: &'static str,
    plural: &'static str,
    columns: &'static [&'static str],
    rows: Vec<(&'static str, Vec<f64>)>,
}

/// All that a binary built for `--counts` does.
pub fn main(program: &dyn Program) -> ExitCode {
    super::report_panics();
    let command = clap::Command::new("counts").args(arguments());
    let matches = command.arg(trace::until_argument().required(true)).get_matches();
    run(program, &Settings::from_matches(&matches), *matches.get_one("until").expect("required"))
}

pub fn run(program: &dyn Program, settings: &Settings, until: f64) -> ExitCode {
    try_run(program, settings, until).map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS)
}

fn try_run(program: &dyn Program, settings: &Settings, until: f64) -> Result<(), Error> {
    let (spec, options) = (program.spec(), &settings.options);
    let given = Sweep::single_point(spec, &settings.parameters)?;
    let explain = |fault, engine| Error::in_run(spec, &given, fault, engine);
    let prepared =
        program.prepare(&given, options.engine).map_err(|f| explain(f, options.engine))?;
    let sections = count(spec, &*prepared, options.seed, until)
        .map_err(|fault| explain(fault, prepared.engine()))?;
    let counts =
        Counts { model: spec.name, engine: prepared.engine(), seed: options.seed, until, sections };
    let text = match settings.output.format {
        Format::Table => table(&counts),
        Format::Json => json::line(&counts),
        Format::Csv => csv(&counts.sections),
    };
    write_output(settings.output.file.as_deref(), &text)
}

fn count(spec: &Spec, model: &dyn Prepared, seed: u64, until: f64) -> Result<[Section; 2], Fault> {
    let (mut run, mut accumulator) = (model.trajectory(), trace::complete_accumulator(spec));
    run.restart(seed)?;
    run.advance(until, u64::MAX, &mut accumulator)?;

    let earned = |reward: usize| accumulator.earned(RewardIndex(reward as u32), run.now());
    let activities = spec.activities.iter().zip((0..).step_by(4));
    let activities =
        activities.map(|(a, first)| (a.name, (first..first + 4).map(earned).collect()));
    let places = spec.places.iter().zip((4 * spec.activities.len()..).step_by(2));
    let places = places.filter(|&(_, first)| spec.rewards[first + 1].has_rate).map(|(p, first)| {
        let remaining = accumulator.present_rate(RewardIndex(first as u32 + 1));
        (p.name, vec![earned(first), remaining, earned(first + 1)])
    });
    Ok([
        Section {
            singular: "activity",
            plural: "activities",
            columns: &["started", "completed", "interrupted", "firing_time"],
            rows: activities.collect(),
        },
        Section {
            singular: "place",
            plural: "places",
            columns: &["entered", "remaining", "waiting_time"],
            rows: places.collect(),
        },
    ])
}

fn table(Counts { model, engine, seed, until, sections }: &Counts) -> String {
    let (model, until, engine) = (printable(model), Exact(*until), engine.name());
    let mut text = format!("{model}: one run up to time {until}, {engine} engine, seed {seed}\n");
    for section in sections {
        let headings = std::iter::once(&section.singular).chain(section.columns);
        let mut lines = vec![headings.map(|heading| heading.replace('_', " ")).collect()];
        for (name, figures) in &section.rows {
            let short = |&x: &f64| Exact(if x == libm::floor(x) { x } else { significant(x, 7) });
            let figures = figures.iter().map(|figure| short(figure).to_string());
            lines.push(std::iter::once(name.to_string()).chain(figures).collect());
        }
        text += &format!("\n{}", aligned(&lines));
    }
    text
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("format", &json::FORMAT)?;
        map.serialize_entry("model", self.model)?;
        map.serialize_entry("method", "counts")?;
        map.serialize_entry("engine", self.engine.name())?;
        map.serialize_entry("seed", &self.seed)?;
        map.serialize_entry("until", &self.until)?;
        for Section { plural, columns, rows, .. } in &self.sections {
            let entries = rows.iter().map(|(name, figures)| Entry { name, columns, figures });
            map.serialize_entry(plural, &Vec::from_iter(entries))?;
        }
        map.end()
    }
}

struct Entry<'a> {
    name: &'a str,
    columns: &'a [&'a str],
    figures: &'a [f64],
}

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", self.name)?;
        for (column, figure) in self.columns.iter().zip(self.figures) {
            map.serialize_entry(column, figure)?;
        }
        map.end()
    }
}

fn csv(sections: &[Section]) -> String {
    let mut text = csv_line(&["kind", "name", "quantity", "value"]);
    for section in sections {
        for (name, figures) in &section.rows {
            for (column, &figure) in section.columns.iter().zip(figures) {
                let value = number(figure).unwrap_or_default();
                text += &csv_line(&[section.singular, name, column, &value]);
            }
        }
    }
    text
}
