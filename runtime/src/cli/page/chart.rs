//! Chooses the plots of a study: what goes along each axis, and what makes a line.

use std::collections::BTreeMap;

use super::plot::{self, Chart, Mark, Series};
use crate::cli::study::Findings;
use crate::cli::sweep::{Axis, Point, Sweep};
use crate::interface::number::Exact;
use crate::report::error::Error;
use crate::report::{Row, by_time};

/// Past these, the tables have to do.
pub const MOST_FOR_A_MEASURE: usize = 24;
pub const MOST_IN_ALL: usize = 300;
const LONGEST_NAME: usize = 60;

pub struct Figure {
    /// The measure's position in a report.
    pub measure: usize,
    /// A name that is safe as a file's, and that no other figure has.
    pub file: String,
    pub svg: String,
    /// The measure has further plots that were left out.
    pub is_cut_short: bool,
}

/// One measure at each point of the sweep.
type Results<'a> = Vec<(Point, &'a [Row])>;

impl Findings {
    /// The rows of the measure at `position`, each with the values that are swept.
    pub fn results(&self, sweep: &Sweep, position: usize) -> Results<'_> {
        let swept = |number| {
            let values = sweep.point(number).0.into_iter().zip(sweep.axes());
            Point(values.filter(|(_, axis)| axis.values.len() > 1).map(|(set, _)| set).collect())
        };
        let rows = self
            .reports
            .iter()
            .filter_map(|(&n, report)| Some((n, report.measures.get(position)?)));
        rows.map(|(number, measure)| (swept(number), &measure.rows[..])).collect()
    }
}

pub fn figures(sweep: &Sweep, findings: &Findings) -> Result<Vec<Figure>, Error> {
    let mut figures: Vec<Figure> = Vec::new();
    let measures = findings.reports.values().next().map_or(&[][..], |report| &report.measures);
    for (position, measure) in measures.iter().enumerate() {
        let results = findings.results(sweep, position);
        let (x_label, series) = match measure.rows.first() {
            Some(Row { bin: Some(_), .. }) => (measure.name.as_str(), histograms(&results)),
            Some(Row { time: Some(_), .. }) => ("time", curves(&results)),
            _ => match longest_axis(sweep) {
                Some(axis) => (axis.name.as_str(), along(axis, &results)),
                None => continue,
            },
        };
        let is_histogram = measure.rows[0].bin.is_some();
        let y_label = if is_histogram { "density" } else { &measure.name };
        let room = MOST_FOR_A_MEASURE.min(MOST_IN_ALL - figures.len());

        let plots = series.len().div_ceil(plot::MOST_SERIES);
        for series in series.chunks(series.len().div_ceil(plots)).take(room) {
            let svg = plot::draw(&Chart { x_label, y_label, is_histogram, series })?;
            let file = file_name(&measure.name, &figures);
            figures.push(Figure { measure: position, file, svg, is_cut_short: plots > room });
        }
    }
    Ok(figures)
}

fn file_name(measure: &str, earlier: &[Figure]) -> String {
    let safe = |c: char| if c.is_alphanumeric() { c } else { '_' };
    let stem: String = measure.chars().take(LONGEST_NAME).map(safe).collect();
    let stem = stem.trim_end_matches('_');
    let numbered = (2..).map(|number| format!("{stem}-{number}.svg"));
    let is_free =
        |name: &String| earlier.iter().all(|f| f.file.to_lowercase() != name.to_lowercase());
    std::iter::once(format!("{stem}.svg")).chain(numbered).find(is_free).unwrap_or_default()
}

/// The first of the axes with the most values, if any has several.
fn longest_axis(sweep: &Sweep) -> Option<&Axis> {
    sweep
        .axes()
        .iter()
        .rev()
        .filter(|axis| axis.values.len() > 1)
        .max_by_key(|axis| axis.values.len())
}

fn mark(x: f64, row: &Row) -> Mark {
    let estimate = &row.estimate;
    Mark {
        x,
        y: estimate.value,
        band: estimate.low.zip(estimate.high),
        converged: estimate.converged,
    }
}

fn in_order(mut series: Series) -> Series {
    series.marks.sort_by(|a, b| a.x.total_cmp(&b.x));
    series
}

/// A line along `axis` for each setting of the other axes.
fn along(axis: &Axis, results: &Results) -> Vec<Series> {
    let (mut series, mut positions) = (Vec::new(), BTreeMap::new());
    for (point, rows) in results {
        let (own, others): (Vec<_>, _) =
            point.0.iter().cloned().partition(|set| set.0 == axis.name);
        let x = own[0].1.as_real();
        let position = *positions.entry(Point(others).to_string()).or_insert_with_key(|label| {
            series.push(Series { label: label.clone(), marks: Vec::new() });
            series.len() - 1
        });
        series[position].marks.extend(rows.first().map(|row| mark(x, row)));
    }
    series.into_iter().map(in_order).collect()
}

fn curves(results: &Results) -> Vec<Series> {
    let curve = |(point, rows): &(Point, &[Row])| {
        let marks = rows.iter().filter_map(|row| Some(mark(row.time?, row)));
        in_order(Series { label: point.to_string(), marks: marks.collect() })
    };
    results.iter().map(curve).collect()
}

/// A staircase for each point and time.
fn histograms(results: &Results) -> Vec<Series> {
    let staircase = |point: &Point, rows: &[Row]| {
        let time = rows[0].time.map(|time| format!("time {}", Exact(time)));
        let label: Vec<_> =
            (!point.0.is_empty()).then(|| point.to_string()).into_iter().chain(time).collect();
        let step = |row: &Row| {
            let (low, high) = row.bin.filter(|(low, high)| (high - low).is_finite())?;
            Some([mark(low, row), mark(high, row)])
        };
        Series { label: label.join(", "), marks: rows.iter().filter_map(step).flatten().collect() }
    };
    results
        .iter()
        .flat_map(|(point, rows)| by_time(rows).map(|rows| staircase(point, rows)))
        .collect()
}
