//! One tidy table: a row for each number, with the parameters in the first columns.
//!
//! Files are read by the names of their columns, so a release may add to the end of [`COLUMNS`].

use csv::StringRecord;

use super::{
    Checkpoint, Contents, Saved, bin, caveats, engine, method, number, seed_and_confidence,
};
use crate::interface::program::Value;
use crate::report::error::printable;
use crate::report::results::Estimate;
use crate::report::{Report, Row, Stats};

const COLUMNS: [&str; 16] = [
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
    "details",
];
/// The last column of a file: the study, the point, and the rows that the point has.
const CHECKPOINT: &str = "checkpoint";
/// So many of the columns keep their names beside any parameter. A later one gives way, as a model
/// may have had a parameter of its name before it.
const RESERVED: usize = 15;
/// Goes before a parameter's name while that is a reserved column's.
const PREFIX: &str = "param_";
/// Goes before a later column's name while that is a parameter's.
const LATER_PREFIX: &str = "result_";
const SEPARATOR: &str = "; ";
const DETAIL_SEPARATOR: &str = " | ";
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

fn is_reserved(name: &str) -> bool {
    COLUMNS[..RESERVED].contains(&name) || name == CHECKPOINT
}

fn header(report: &Report) -> Vec<String> {
    let is_parameter = |name: &str| report.parameters.iter().any(|known| known.0 == name);
    let parameters = report.parameters.iter().map(|(own, _)| {
        let mut name = own.clone();
        while is_reserved(&name) || name != *own && is_parameter(&name) {
            name.insert_str(0, PREFIX);
        }
        text(&name)
    });
    with_columns(parameters.collect(), &COLUMNS)
}

fn with_columns(mut names: Vec<String>, columns: &[&str]) -> Vec<String> {
    for column in columns {
        let mut name = column.to_string();
        while names.contains(&name) {
            name.insert_str(0, LATER_PREFIX);
        }
        names.push(name);
    }
    names
}

pub fn write(
    report: &Report,
    with_header: bool,
    foreign_columns: usize,
    checkpoint: Option<Checkpoint>,
) -> String {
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
                seed.map(|seed| seed.to_string()),
                number(confidence),
                Some(text(&estimate.details.join(DETAIL_SEPARATOR))),
            ];
            let parameters = report.parameters.iter().map(|(_, value)| value.to_string());
            records.push(
                parameters
                    .chain(cells.map(Option::unwrap_or_default))
                    .chain(vec![String::new(); foreign_columns])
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

/// The points of a file. The columns that it lacks are added, empty; those that only it has go
/// before the checkpoint.
pub fn read(text: &str) -> Option<Contents> {
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let cells = |record: StringRecord| Vec::from_iter(record.iter().map(str::to_owned));
    let records: Vec<_> =
        reader.into_records().map(|r| r.ok().map(cells)).collect::<Option<_>>()?;
    let Some((found, rows)) = records.split_first() else { return Some(Contents::default()) };
    let position = |name: &str| found.iter().position(|known| known == name);
    let (parameters, _) = position(COLUMNS[0]).zip(position(CHECKPOINT))?;
    let mut names = with_columns(found[..parameters].to_vec(), &COLUMNS);
    let foreign = found.iter().filter(|&name| !names.contains(name) && name != CHECKPOINT);
    let foreign: Vec<_> = foreign.cloned().collect();
    let foreign_columns = foreign.len();
    names.extend(foreign.into_iter().chain([CHECKPOINT.to_owned()]));

    let sources: Vec<_> = names.iter().map(|name| position(name)).collect();
    // Of two columns with one name, one would be lost.
    if (0..found.len()).any(|column| !sources.contains(&Some(column))) {
        return None;
    }
    let arranged = |row: &Vec<String>| {
        Vec::from_iter(sources.iter().map(|at| at.map_or_else(String::new, |at| row[at].clone())))
    };
    let rows: Vec<_> = rows.iter().map(arranged).collect();
    let points = rows.chunk_by(|a, b| a.last() == b.last()).map(|rows| {
        let (checkpoint, count) = rows[0].last()?.rsplit_once('/')?;
        let report = Some(read_report(&names, rows, parameters)?)
            .filter(|_| count.parse() == Ok(rows.len()));
        Some(Saved { checkpoint: Checkpoint::parse(checkpoint)?, text: joined(rows), report })
    });
    let points = points.collect::<Option<_>>()?;
    Some(Contents { header: joined(&[names]), foreign_columns, points })
}

fn read_report(names: &[String], rows: &[Vec<String>], parameters: usize) -> Option<Report> {
    let column = |name| COLUMNS.iter().position(|&known| known == name).expect("it is a column");
    let cell = |row: usize, name| unguarded(&rows[row][parameters + column(name)]);
    let number = |row, name| cell(row, name).parse::<f64>().ok();
    let parameter = |column: usize| {
        let (name, text) = (unguarded(&names[column]), unguarded(&rows[0][column]));
        let own = name.strip_prefix(PREFIX).filter(|own| is_reserved(own)).unwrap_or(name);
        let exact = text.parse().map(Value::Bool).ok().or(text.parse().map(Value::Int).ok());
        Some((own.to_owned(), exact.or(text.parse().map(Value::Real).ok())?))
    };
    let mut report = Report {
        model: cell(0, "model").to_owned(),
        method: method(cell(0, "method"), cell(0, "seed").parse().ok(), number(0, "confidence"))?,
        engine: engine(cell(0, "engine")),
        parameters: (0..parameters).map(parameter).collect::<Option<_>>()?,
        measures: Vec::new(),
        stats: Stats::default(),
    };
    for row in 0..rows.len() {
        let estimate = Estimate {
            value: number(row, "value").unwrap_or(f64::NAN),
            low: number(row, "low"),
            high: number(row, "high"),
            converged: cell(row, "converged").parse().ok()?,
            caveats: caveats(cell(row, "caveats").split_terminator(SEPARATOR)),
            details: cell(row, "details")
                .split_terminator(DETAIL_SEPARATOR)
                .map(str::to_owned)
                .collect(),
            arrived: number(row, "arrived"),
        };
        let bin = bin(number(row, "bin_low"), number(row, "bin_high"));
        report.push(cell(row, "measure"), "", Row { time: number(row, "time"), bin, estimate });
    }
    Some(report)
}

/// Undoes [`text`].
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(FORMULA)).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interface::program::Engine;
    use crate::report::Method;

    #[test]
    fn parameters_named_like_columns_are_read_back() {
        let names = COLUMNS.into_iter().chain([CHECKPOINT]);
        let mut report = Report {
            model: "net".into(),
            method: Method::Exact,
            engine: Engine::Ordinary,
            parameters: names.map(|name| (name.into(), Value::Int(2))).collect(),
            measures: Vec::new(),
            stats: Stats::default(),
        };
        report.push("m", "", Row { time: None, bin: None, estimate: Estimate::exact(0.5) });
        let text = write(&report, true, 0, Some(Checkpoint { study: 1, point: 0 }));
        assert_eq!(read(&text).unwrap().points[0].report, Some(report));
    }

    #[test]
    fn a_later_column_leaves_a_parameter_its_name() {
        let names = with_columns(vec!["cost".into()], &["measure", "cost"]);
        assert_eq!(names, ["cost", "measure", "result_cost"]);
    }
}
