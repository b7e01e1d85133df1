//! One tidy table: a row for each number, with the parameters in the first columns.

use csv::StringRecord;

use super::{Checkpoint, Saved, bin, method, number, seed_and_confidence};
use crate::error::printable;
use crate::program::{Engine, Value};
use crate::report::{Report, Row, Stats};
use crate::results::{Caveat, Estimate};

const COLUMNS: [&str; 15] = [
    "measure",
    "time",
    "bin_low",
    "bin_high",
    "value",
    "low",
    "high",
    "converged",
    "caveats",
    "arrived",
    "model",
    "method",
    "engine",
    "seed",
    "confidence",
];
/// The last column of a file: the study, the point, and the rows that the point has.
const CHECKPOINT: &str = "checkpoint";
/// Goes before a parameter's name while that is another column's.
const PREFIX: &str = "param_";
const SEPARATOR: &str = "; ";
/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA: [char; 4] = ['=', '+', '-', '@'];

fn text(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(FORMULA) { format!("'{text}") } else { text }
}

/// One record of texts, or of numbers that are not negative.
pub fn line(cells: &[&str]) -> String {
    joined(&[cells.iter().map(|cell| text(cell)).collect()])
}

fn is_column(name: &str) -> bool {
    COLUMNS.contains(&name) || name == CHECKPOINT
}

fn header(report: &Report) -> Vec<String> {
    let is_parameter = |name: &str| report.parameters.iter().any(|known| known.0 == name);
    let parameters = report.parameters.iter().map(|(own, _)| {
        let mut name = own.clone();
        while is_column(&name) || name != *own && is_parameter(&name) {
            name.insert_str(0, PREFIX);
        }
        text(&name)
    });
    parameters.chain(COLUMNS.map(str::to_owned)).collect()
}

pub fn write(report: &Report, with_header: bool, checkpoint: Option<Checkpoint>) -> String {
    let mut records = Vec::new();
    if with_header {
        records.push(header(report));
        records[0].extend(checkpoint.map(|_| CHECKPOINT.to_owned()));
    }
    let (seed, confidence) = seed_and_confidence(report.method);
    let checkpoint =
        checkpoint.map(|checkpoint| format!("{checkpoint}/{}", report.estimates().count()));
    for measure in &report.measures {
        for Row { time, bin, estimate } in &measure.rows {
            let caveats: Vec<_> = estimate.caveats.iter().map(|caveat| caveat.name()).collect();
            let cells: [_; COLUMNS.len()] = [
                Some(text(&measure.name)),
                number(*time),
                number(bin.map(|bin| bin.0)),
                number(bin.map(|bin| bin.1)),
                number(estimate.value),
                number(estimate.low),
                number(estimate.high),
                Some(estimate.converged.to_string()),
                Some(caveats.join(SEPARATOR)),
                number(estimate.arrived),
                Some(text(&report.model)),
                Some(report.method.name().to_owned()),
                Some(report.engine.name().to_owned()),
                seed.clone(),
                confidence.clone(),
            ];
            let parameters = report.parameters.iter().map(|(_, value)| value.to_string());
            records.push(
                parameters
                    .chain(cells.map(Option::unwrap_or_default))
                    .chain(checkpoint.clone())
                    .collect(),
            );
        }
    }
    joined(&records)
}

fn joined(records: &[Vec<String>]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing records of one length to memory cannot fail.
    let _ = records.iter().try_for_each(|record| writer.write_record(record));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// The header line of a file, and the points in its other lines.
pub fn read(text: &str) -> Option<(&str, Vec<Saved<'_>>)> {
    // No cell holds a line break, so each record is a line.
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let records: Vec<StringRecord> = reader.into_records().collect::<Result<_, _>>().ok()?;
    let Some((names, rows)) = records.split_first() else { return Some(("", Vec::new())) };
    let parameters = names.len().checked_sub(COLUMNS.len() + 1)?;
    if records.len() != lines.len()
        || !names.iter().skip(parameters).eq(COLUMNS.into_iter().chain([CHECKPOINT]))
    {
        return None;
    }
    let (last, mut line, mut offset) = (names.len() - 1, 1, lines[0].len());
    let saved = rows.chunk_by(|a, b| a[last] == b[last]).map(|rows| {
        let length: usize = lines[line..][..rows.len()].iter().map(|line| line.len()).sum();
        let text = &text[offset..][..length];
        (line, offset) = (line + rows.len(), offset + length);
        let (checkpoint, count) = rows[0][last].rsplit_once('/')?;
        let report =
            Some(read_report(names, rows, parameters)?).filter(|_| count.parse() == Ok(rows.len()));
        Some(Saved { checkpoint: Checkpoint::parse(checkpoint)?, text, report })
    });
    let saved = saved.collect::<Option<_>>()?;
    Some((lines[0], saved))
}

fn read_report(names: &StringRecord, rows: &[StringRecord], parameters: usize) -> Option<Report> {
    let cells =
        |row| -> [&str; COLUMNS.len()] { std::array::from_fn(|i| cell(row, parameters + i)) };
    let [.., model, method_name, engine, seed, confidence] = cells(&rows[0]);
    let parameter = |column| {
        let (name, text) = (cell(names, column), cell(&rows[0], column));
        let own = name.strip_prefix(PREFIX).filter(|own| is_column(own)).unwrap_or(name);
        let exact = text.parse().map(Value::Bool).ok().or(text.parse().map(Value::Int).ok());
        Some((own.to_owned(), exact.or(text.parse().map(Value::Real).ok())?))
    };
    let mut report = Report {
        model: model.to_owned(),
        method: method(method_name, seed.parse().ok(), confidence.parse().ok())?,
        engine: Engine::named(engine)?,
        parameters: (0..parameters).map(parameter).collect::<Option<_>>()?,
        measures: Vec::new(),
        stats: Stats::default(),
    };
    for row in rows {
        let [name, time, bin_low, bin_high, value, low, high, converged, caveats, arrived, ..] =
            cells(row);
        let estimate = Estimate {
            value: value.parse().unwrap_or(f64::NAN),
            low: low.parse().ok(),
            high: high.parse().ok(),
            converged: converged.parse().ok()?,
            caveats: caveats
                .split_terminator(SEPARATOR)
                .map(Caveat::named)
                .collect::<Option<_>>()?,
            arrived: arrived.parse().ok(),
        };
        let bin = bin(bin_low.parse().ok(), bin_high.parse().ok());
        report.push(name, "", Row { time: time.parse().ok(), bin, estimate });
    }
    Some(report)
}

fn cell(record: &StringRecord, column: usize) -> &str {
    let cell = &record[column];
    cell.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(FORMULA)).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Method;

    #[test]
    fn parameters_named_like_columns_are_read_back() {
        let mut report = Report {
            model: "net".into(),
            method: Method::Exact,
            engine: Engine::Ordinary,
            parameters: ["time", CHECKPOINT].map(|name| (name.into(), Value::Int(2))).into(),
            measures: Vec::new(),
            stats: Stats::default(),
        };
        report.push("m", "", Row { time: None, bin: None, estimate: Estimate::exact(0.5) });
        let text = write(&report, true, Some(Checkpoint { study: 1, point: 0 }));
        assert_eq!(read(&text).unwrap().1[0].report, Some(report));
    }
}
