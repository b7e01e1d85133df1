//! Reports as text.

pub mod csv;
pub mod json;
pub mod table;

use std::fmt;
use std::path::Path;

pub use self::csv::line as csv_line;
pub use self::table::aligned;
use crate::interface::number::Exact;
use crate::interface::program::Engine;
use crate::report::results::Caveat;
use crate::report::{Method, Report};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

impl Format {
    pub const ALL: [Format; 3] = [Format::Table, Format::Json, Format::Csv];

    pub fn name(self) -> &'static str {
        match self {
            Format::Table => "table",
            Format::Json => "json",
            Format::Csv => "csv",
        }
    }

    pub fn named(name: &str) -> Option<Format> {
        Format::ALL.into_iter().find(|format| format.name() == name)
    }

    pub(super) fn of_file(path: &Path) -> Option<Format> {
        match path.extension().unwrap_or_default().to_str()?.to_ascii_lowercase().as_str() {
            "" | "txt" | "text" | "log" | "out" => Some(Format::Table),
            "json" | "jsonl" | "ndjson" => Some(Format::Json),
            "csv" => Some(Format::Csv),
            _ => None,
        }
    }

    /// One report on its own, without colour.
    pub fn text(self, report: &Report) -> String {
        Writer::new(self, false).text(report, None)
    }
}

/// What `--resume` knows a point by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    pub study: u64,
    pub point: usize,
}

impl fmt::Display for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}/{}", self.study, self.point)
    }
}

impl Checkpoint {
    fn parse(text: &str) -> Option<Checkpoint> {
        let (study, point) = text.split_once('/')?;
        Some(Checkpoint { study: u64::from_str_radix(study, 16).ok()?, point: point.parse().ok()? })
    }
}

/// What a file of any release holds, in the form that this one writes.
#[derive(Default)]
pub struct Contents {
    pub header: String,
    /// How many of its columns only another release knows.
    pub foreign_columns: usize,
    pub points: Vec<Saved>,
}

/// A point as a file holds it.
pub struct Saved {
    pub checkpoint: Checkpoint,
    pub text: String,
    /// `None` if some of it is missing.
    pub report: Option<Report>,
}

/// Turns the reports of a study into one text, piece by piece.
pub struct Writer {
    format: Format,
    colour: bool,
    is_first: bool,
    foreign_columns: usize,
}

impl Writer {
    pub fn new(format: Format, colour: bool) -> Writer {
        Writer { format, colour, is_first: true, foreign_columns: 0 }
    }

    /// Goes on after the points that a file has.
    pub fn follow(&mut self, foreign_columns: usize) {
        (self.is_first, self.foreign_columns) = (false, foreign_columns);
    }

    pub fn text(&mut self, report: &Report, checkpoint: Option<Checkpoint>) -> String {
        let is_first = std::mem::take(&mut self.is_first);
        match self.format {
            Format::Table if is_first => table::write(report, self.colour),
            Format::Table => format!("\n{}", table::write(report, self.colour)),
            Format::Json => json::write(report, checkpoint),
            Format::Csv => csv::write(report, is_first, self.foreign_columns, checkpoint),
        }
    }
}

/// The text of a number that exists.
pub fn number(x: impl Into<Option<f64>>) -> Option<String> {
    x.into().filter(|x| x.is_finite()).map(|x| Exact(x).to_string())
}

fn method(name: &str, seed: Option<u64>, confidence: Option<f64>) -> Option<Method> {
    let simulation =
        seed.zip(confidence).map(|(seed, confidence)| Method::Simulation { seed, confidence });
    [Method::Exact, Method::Discretised].into_iter().chain(simulation).find(|m| m.name() == name)
}

/// Only `auto` can have chosen an engine that this release does not have.
fn engine(name: &str) -> Engine {
    Engine::named(name).unwrap_or(Engine::Auto)
}

/// One that only another release knows stays in its file, and is left out here.
fn caveats<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Caveat> {
    names.filter_map(Caveat::named).collect()
}

fn seed_and_confidence(method: Method) -> (Option<u64>, Option<f64>) {
    match method {
        Method::Simulation { seed, confidence } => (Some(seed), Some(confidence)),
        Method::Exact | Method::Discretised => (None, None),
    }
}

/// A bin from its ends as they are written, with an infinite one left out.
fn bin(low: Option<f64>, high: Option<f64>) -> Option<(f64, f64)> {
    low.or(high).map(|_| (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)))
}
