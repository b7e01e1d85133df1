//! One object on one line for each report.

use serde_json::Value as Json;

use super::{Checkpoint, Saved, bin, method, number, seed_and_confidence};
use crate::program::{Engine, Value};
use crate::report::{Measured, Report, Row, Stats};
use crate::results::{Caveat, Estimate};

/// An object whose fields keep the order in which they are given.
#[derive(Default)]
pub struct Object(Vec<String>);

impl Object {
    /// A field that is `null` without a value.
    pub fn field(&mut self, name: &str, json: Option<String>) -> &mut Object {
        self.0.push(format!("{}: {}", string(name), json.as_deref().unwrap_or("null")));
        self
    }

    /// A field that is left out without a value.
    fn optional(&mut self, name: &str, json: Option<String>) -> &mut Object {
        if json.is_some() { self.field(name, json) } else { self }
    }

    pub fn text(&mut self, name: &str, text: &str) -> &mut Object {
        self.field(name, Some(string(text)))
    }

    pub fn json(&self) -> Option<String> {
        Some(format!("{{{}}}", self.0.join(", ")))
    }
}

pub fn string(text: &str) -> String {
    Json::from(text).to_string()
}

pub fn value(value: Value) -> Option<String> {
    match value {
        Value::Real(real) => number(real),
        _ => Some(value.to_string()),
    }
}

pub fn array(items: impl Iterator<Item = String>) -> Option<String> {
    Some(format!("[{}]", items.collect::<Vec<_>>().join(", ")))
}

pub fn write(report: &Report, checkpoint: Option<Checkpoint>) -> String {
    let (seed, confidence) = seed_and_confidence(report.method);
    let mut parameters = Object::default();
    for (name, set) in &report.parameters {
        parameters.field(name, value(*set));
    }
    let rows =
        report.measures.iter().flat_map(|m| m.rows.iter().filter_map(move |row| entry(m, row)));
    let mut line = Object::default();
    line.field("format", number(1.0))
        .text("model", &report.model)
        .text("method", report.method.name())
        .text("engine", report.engine.name())
        .field("seed", seed)
        .field("confidence", confidence)
        .field("parameters", parameters.json())
        .field("measures", array(rows))
        .field("stats", stats(&report.stats))
        .optional("checkpoint", checkpoint.map(|checkpoint| string(&checkpoint.to_string())));
    line.json().unwrap_or_default() + "\n"
}

fn entry(measure: &Measured, row: &Row) -> Option<String> {
    let estimate = &row.estimate;
    let caveats = array(estimate.caveats.iter().map(|caveat| string(caveat.name())));
    let mut entry = Object::default();
    entry.text("name", &measure.name).field("time", number(row.time));
    if let Some((low, high)) = row.bin {
        entry.field("bin_low", number(low)).field("bin_high", number(high));
    }
    entry
        .field("value", number(estimate.value))
        .field("low", number(estimate.low))
        .field("high", number(estimate.high))
        .field("converged", Some(estimate.converged.to_string()))
        .optional("caveats", caveats.filter(|_| !estimate.caveats.is_empty()))
        .optional("arrived", number(estimate.arrived))
        .optional("description", (!measure.doc.is_empty()).then(|| string(&measure.doc)))
        .json()
}

fn stats(stats: &Stats) -> Option<String> {
    let count = |count: Option<u64>| count.map(|count| count.to_string());
    Object::default()
        .optional("events", count(stats.events))
        .optional("runs", count(stats.runs))
        .optional("states", count(stats.states))
        .optional("dead", count(stats.dead))
        .optional("vanishing", count(stats.vanishing))
        .optional("points", count(stats.points))
        .optional("time_step", number(stats.time_step))
        .optional("fluid_step", number(stats.fluid_step))
        .optional("residual", number(stats.residual))
        .field("seconds", number(libm::ceil(stats.seconds * 1e6) / 1e6))
        .optional("mean_fel_length", number(stats.mean_fel_length))
        .optional("checks_per_event", number(stats.checks_per_event))
        .json()
}

/// The points in a file's lines, after a header that is empty.
pub fn read(text: &str) -> Option<(&str, Vec<Saved<'_>>)> {
    let saved = text.split_inclusive('\n').map(|text| {
        let json: Json = serde_json::from_str(text).ok()?;
        let checkpoint = Checkpoint::parse(json["checkpoint"].as_str()?)?;
        Some(Saved { checkpoint, text, report: Some(Report::from_json(text)?) })
    });
    Some(("", saved.collect::<Option<_>>()?))
}

impl Report {
    /// Reads a line of `--format json`.
    pub fn from_json(line: &str) -> Option<Report> {
        let json: Json = serde_json::from_str(line).ok()?;
        let stats = &json["stats"];
        let mut report = Report {
            model: json["model"].as_str()?.to_owned(),
            method: method(
                json["method"].as_str()?,
                json["seed"].as_u64(),
                json["confidence"].as_f64(),
            )?,
            engine: Engine::named(json["engine"].as_str()?)?,
            parameters: json["parameters"].as_object()?.iter().map(read_parameter).collect(),
            measures: Vec::new(),
            stats: Stats {
                seconds: stats["seconds"].as_f64()?,
                events: stats["events"].as_u64(),
                runs: stats["runs"].as_u64(),
                states: stats["states"].as_u64(),
                dead: stats["dead"].as_u64(),
                vanishing: stats["vanishing"].as_u64(),
                points: stats["points"].as_u64(),
                time_step: stats["time_step"].as_f64(),
                fluid_step: stats["fluid_step"].as_f64(),
                residual: stats["residual"].as_f64(),
                mean_fel_length: stats["mean_fel_length"].as_f64(),
                checks_per_event: stats["checks_per_event"].as_f64(),
            },
        };
        // The parser sorts an object's fields.
        let parameters = &line[line.find("\"parameters\":")?..];
        report
            .parameters
            .sort_by_cached_key(|(name, _)| parameters[1..].find(&(string(name) + ":")));
        for entry in json["measures"].as_array()? {
            let doc = entry["description"].as_str().unwrap_or_default();
            report.push(entry["name"].as_str()?, doc, read_row(entry)?);
        }
        Some(report)
    }
}

fn read_parameter((name, json): (&String, &Json)) -> (String, Value) {
    let exact = json.as_bool().map(Value::Bool).or(json.as_i64().map(Value::Int));
    (name.clone(), exact.unwrap_or(Value::Real(json.as_f64().unwrap_or(f64::INFINITY))))
}

fn read_row(entry: &Json) -> Option<Row> {
    let caveats = entry["caveats"].as_array().into_iter().flatten();
    let estimate = Estimate {
        value: entry["value"].as_f64().unwrap_or(f64::NAN),
        low: entry["low"].as_f64(),
        high: entry["high"].as_f64(),
        converged: entry["converged"].as_bool()?,
        caveats: caveats.map(|name| Caveat::named(name.as_str()?)).collect::<Option<_>>()?,
        arrived: entry["arrived"].as_f64(),
    };
    let bin = bin(entry["bin_low"].as_f64(), entry["bin_high"].as_f64());
    Some(Row { time: entry["time"].as_f64(), bin, estimate })
}
