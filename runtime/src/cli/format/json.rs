//! One object on one line for each report.

use std::io;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value as Json;
use serde_json::ser::Formatter;

use super::{Checkpoint, Contents, Saved, bin, caveats, engine, method, seed_and_confidence};
use crate::interface::number::Exact;
use crate::interface::program::Value;
use crate::report::results::Estimate;
use crate::report::{Measured, Report, Row, Stats};

/// It changes only if a field loses its meaning, and not for a new one.
pub const FORMAT: u64 = 1;

/// A space after each comma and colon, and numbers as the other formats have them.
struct Spaced;

impl Formatter for Spaced {
    fn write_f64<W: ?Sized + io::Write>(&mut self, out: &mut W, x: f64) -> io::Result<()> {
        write!(out, "{}", Exact(x))
    }

    fn begin_array_value<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        first: bool,
    ) -> io::Result<()> {
        out.write_all(if first { b"" } else { b", " })
    }

    fn begin_object_key<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        first: bool,
    ) -> io::Result<()> {
        self.begin_array_value(out, first)
    }

    fn begin_object_value<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }
}

/// One line of JSON, in which a number that is not finite is `null`.
pub fn line(value: &impl Serialize) -> String {
    let mut bytes = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, Spaced);
    value.serialize(&mut serializer).expect("every key is a text");
    String::from_utf8(bytes).expect("JSON is UTF-8") + "\n"
}

/// An object whose fields keep their order.
pub struct Named<'a>(pub &'a [(String, Value)]);

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, Plain(*value))))
    }
}

struct Plain(Value);

impl Serialize for Plain {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(value) => value.serialize(serializer),
            Value::Int(value) => value.serialize(serializer),
            Value::Real(value) => value.serialize(serializer),
        }
    }
}

/// A field that is left out without a value.
fn optional<M: SerializeMap>(
    map: &mut M,
    name: &str,
    value: Option<impl Serialize>,
) -> Result<(), M::Error> {
    value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
}

fn finite(x: Option<f64>) -> Option<f64> {
    x.filter(|x| x.is_finite())
}

pub fn write(report: &Report, checkpoint: Option<Checkpoint>) -> String {
    line(&Point(report, checkpoint))
}

struct Point<'a>(&'a Report, Option<Checkpoint>);

impl Serialize for Point<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Point(report, checkpoint) = self;
        let (seed, confidence) = seed_and_confidence(report.method);
        let entries =
            report.measures.iter().flat_map(|m| m.rows.iter().map(move |row| Entry(m, row)));
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("format", &FORMAT)?;
        map.serialize_entry("model", &report.model)?;
        map.serialize_entry("method", report.method.name())?;
        map.serialize_entry("engine", report.engine.name())?;
        map.serialize_entry("seed", &seed)?;
        map.serialize_entry("confidence", &confidence)?;
        map.serialize_entry("parameters", &Named(&report.parameters))?;
        map.serialize_entry("measures", &Vec::from_iter(entries))?;
        map.serialize_entry("stats", &report.stats)?;
        optional(&mut map, "checkpoint", checkpoint.map(|checkpoint| checkpoint.to_string()))?;
        map.end()
    }
}

struct Entry<'a>(&'a Measured, &'a Row);

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Entry(measure, Row { time, bin, estimate }) = self;
        let caveats = Vec::from_iter(estimate.caveats.iter().map(|caveat| caveat.name()));
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &measure.name)?;
        map.serialize_entry("time", time)?;
        optional(&mut map, "bin_low", bin.map(|bin| bin.0))?;
        optional(&mut map, "bin_high", bin.map(|bin| bin.1))?;
        map.serialize_entry("value", &estimate.value)?;
        map.serialize_entry("low", &estimate.low)?;
        map.serialize_entry("high", &estimate.high)?;
        map.serialize_entry("converged", &estimate.converged)?;
        optional(&mut map, "caveats", Some(caveats).filter(|caveats| !caveats.is_empty()))?;
        optional(&mut map, "details", Some(&estimate.details).filter(|list| !list.is_empty()))?;
        optional(&mut map, "arrived", finite(estimate.arrived))?;
        optional(&mut map, "description", Some(&measure.doc).filter(|doc| !doc.is_empty()))?;
        map.end()
    }
}

impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        optional(&mut map, "events", self.events)?;
        optional(&mut map, "runs", self.runs)?;
        optional(&mut map, "states", self.states)?;
        optional(&mut map, "dead", self.dead)?;
        optional(&mut map, "vanishing", self.vanishing)?;
        optional(&mut map, "points", self.points)?;
        optional(&mut map, "time_step", finite(self.time_step))?;
        optional(&mut map, "fluid_step", finite(self.fluid_step))?;
        optional(&mut map, "residual", finite(self.residual))?;
        map.serialize_entry("seconds", &(libm::ceil(self.seconds * 1e6) / 1e6))?;
        optional(&mut map, "mean_fel_length", finite(self.mean_fel_length))?;
        optional(&mut map, "checks_per_event", finite(self.checks_per_event))?;
        map.end()
    }
}

/// The points in a file's lines. Each line stays as it is, whatever fields it has.
pub fn read(text: &str) -> Option<Contents> {
    let saved = text.split_inclusive('\n').map(|text| {
        let json: Json = serde_json::from_str(text).ok()?;
        let checkpoint = Checkpoint::parse(json["checkpoint"].as_str()?)?;
        Some(Saved { checkpoint, text: text.to_owned(), report: Some(Report::from_json(text)?) })
    });
    Some(Contents { points: saved.collect::<Option<_>>()?, ..Contents::default() })
}

impl Report {
    /// Reads a line of `--format json`.
    pub fn from_json(line: &str) -> Option<Report> {
        let json: Json =
            serde_json::from_str(line).ok().filter(|json: &Json| json["format"] == FORMAT)?;
        let stats = &json["stats"];
        let mut report = Report {
            model: json["model"].as_str()?.to_owned(),
            method: method(
                json["method"].as_str()?,
                json["seed"].as_u64(),
                json["confidence"].as_f64(),
            )?,
            engine: engine(json["engine"].as_str()?),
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
        report.parameters.sort_by_cached_key(|(name, _)| {
            parameters[1..].find(&format!("{}:", Json::from(&**name)))
        });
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
    let names = entry["caveats"].as_array().into_iter().flatten();
    let details = entry["details"].as_array().into_iter().flatten();
    let estimate = Estimate {
        value: entry["value"].as_f64().unwrap_or(f64::NAN),
        low: entry["low"].as_f64(),
        high: entry["high"].as_f64(),
        converged: entry["converged"].as_bool()?,
        caveats: caveats(names.filter_map(Json::as_str)),
        details: details.filter_map(Json::as_str).map(str::to_owned).collect(),
        arrived: entry["arrived"].as_f64(),
    };
    let bin = bin(entry["bin_low"].as_f64(), entry["bin_high"].as_f64());
    Some(Row { time: entry["time"].as_f64(), bin, estimate })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_texts_keep_their_form() {
        let numbers = [2.0, -0.0, 0.1, 1e-5, 2.5e-7, 1e15, 1e16, f64::NAN, f64::INFINITY];
        assert_eq!(
            line(&numbers),
            "[2, 0, 0.1, 0.00001, 2.5e-7, 1000000000000000, 1e16, null, null]\n"
        );
        let fields = [("z\"\n".into(), Value::Bool(true)), ("é".into(), Value::Int(i64::MIN))];
        assert_eq!(line(&Named(&fields)), "{\"z\\\"\\n\": true, \"é\": -9223372036854775808}\n");
    }
}
