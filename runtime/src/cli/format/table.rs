//! A report for people to read.

use std::collections::BTreeSet;
use std::fmt::Write;

use clap::builder::styling::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::cli::sweep::Point;
use crate::interface::number::{Exact, Rounded, significant};
use crate::report::error::printable;
use crate::report::results::Caveat;
use crate::report::{Method, Report, Row, Stats};

/// The cells that name and give one result. Those that do not apply are empty.
pub fn cells(method: Method, name: &str, row: &Row) -> [String; 6] {
    let estimate = &row.estimate;
    let [value, low, high] = Rounded::interval(estimate.value, estimate.low, estimate.high);
    let share = estimate.half_width() / estimate.value.abs();
    let is_point = estimate.half_width() == 0.0 && estimate.caveats.is_empty();
    let has_interval =
        estimate.low.or(estimate.high).is_some() && !(is_point && method == Method::Exact);
    let bin = match row.bin {
        None => String::new(),
        Some((f64::NEG_INFINITY, high)) => format!("P(< {})", Exact(high)),
        Some((low, f64::INFINITY)) => format!("P(>= {})", Exact(low)),
        Some((low, high)) => format!("[{}, {})", Exact(low), Exact(high)),
    };
    let time = row.time.map(|time| Exact(time).to_string()).unwrap_or_default();
    let is_sharp = method == Method::Exact && share < 1e-9 && !is_point;
    if is_sharp {
        let error = format!("+/- {}", Rounded::new(estimate.half_width(), 1));
        return [printable(name), time, bin, value.to_string(), error, String::new()];
    }
    let is_exact = method == Method::Exact && estimate.half_width() == f64::INFINITY;
    let value = if is_exact { Rounded::new(estimate.value, 10) } else { value };
    let interval = if has_interval { format!("[{low}, {high}]") } else { String::new() };
    let percent = share.is_normal().then(|| format!("{}%", Rounded::new(100.0 * share, 2)));
    [printable(name), time, bin, value.to_string(), interval, percent.unwrap_or_default()]
}

pub fn headings(method: Method) -> [String; 6] {
    let interval = match method {
        Method::Simulation { confidence, .. } => {
            format!("{}% interval", significant(100.0 * confidence, 12))
        }
        Method::Exact => "error bounds".to_owned(),
        Method::Discretised => "estimated range".to_owned(),
    };
    ["measure", "time", "bin", "value", &interval, "+/-"].map(str::to_owned)
}

/// How the results were found.
pub fn summary(report: &Report) -> String {
    let seed = match report.method {
        Method::Simulation { seed, .. } => format!(", seed {seed}"),
        Method::Exact | Method::Discretised => String::new(),
    };
    format!("{}, {} engine{seed}", report.method.name(), report.engine.name())
}

pub fn cost(stats: &Stats) -> String {
    let count = |count: Option<u64>, unit| count.map(|count| format!("{} {unit}", grouped(count)));
    let mean = |mean: Option<f64>, digits, name| {
        mean.map(|mean| format!("{name} {}", Rounded::new(mean, digits)))
    };
    let parts = [
        count(stats.events, "events"),
        count(stats.runs, "runs"),
        count(stats.states, "states"),
        count(stats.dead, "dead"),
        count(stats.vanishing, "vanishing"),
        count(stats.points, "points"),
        mean(stats.time_step, 6, "time step"),
        mean(stats.fluid_step, 6, "fluid step"),
        mean(stats.residual, 2, "residual"),
        Some(format!("{:.2} s", stats.seconds)),
        mean(stats.mean_fel_length, 4, "mean event list length"),
        mean(stats.checks_per_event, 4, "checks per event"),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn grouped(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

pub fn write(report: &Report, colour: bool) -> String {
    let style = |style: Style| if colour { style } else { Style::new() };
    let (bold, dim) = (style(Style::new().bold()), style(Style::new().dimmed()));
    let warning = style(AnsiColor::Yellow.on_default());

    let mut lines = Vec::new();
    for measure in &report.measures {
        for (position, row) in measure.rows.iter().enumerate() {
            let mut notes = String::new();
            if let remarks @ [_, ..] = row.estimate.remarks().as_slice() {
                let _ = write!(notes, "{warning}{}{warning:#}  ", remarks.join("; "));
            }
            if position == 0 && !measure.doc.is_empty() {
                let _ = write!(notes, "{dim}{}{dim:#}", printable(&measure.doc));
            }
            lines.push((cells(report.method, &measure.name, row), notes));
        }
    }
    let headings = headings(report.method);
    let widths: [usize; 6] = std::array::from_fn(|column| {
        let widest = lines.iter().map(|line| width(&line.0[column])).max().unwrap_or(0);
        if widest == 0 { 0 } else { widest.max(headings[column].len()) }
    });
    let padded = |cells: &[String; 6]| -> String {
        let shown = cells.iter().zip(widths).filter(|(_, width)| *width > 0);
        shown.map(|(cell, width)| left(cell, width) + "  ").collect()
    };

    let mut text = format!("{bold}{}{bold:#}: {}\n", printable(&report.model), summary(report));
    if !report.parameters.is_empty() {
        let _ = writeln!(text, "{}", printable(&Point(report.parameters.clone()).to_string()));
    }
    if !lines.is_empty() {
        let _ = writeln!(text, "\n{bold}{}{bold:#}", padded(&headings).trim_end());
    }
    for (cells, notes) in &lines {
        let _ = writeln!(text, "{}", (padded(cells) + notes).trim_end());
    }
    let _ = writeln!(text, "\n{dim}{}{dim:#}", cost(&report.stats));
    let caveats: BTreeSet<Caveat> =
        report.estimates().flat_map(|e| e.caveats.iter().copied()).collect();
    for caveat in caveats {
        let _ = writeln!(text, "{warning}{caveat}{warning:#}: {}", caveat.explanation());
    }
    for detail in BTreeSet::from_iter(report.estimates().flat_map(|e| &e.details)) {
        let _ = writeln!(text, "  {detail}");
    }
    text
}

/// The columns of a terminal that a text takes, once it is printable.
pub fn width(text: &str) -> usize {
    printable(text).width()
}

/// A text, filled with spaces to so many columns.
pub fn left(text: &str, room: usize) -> String {
    printable(text) + &" ".repeat(room.saturating_sub(width(text)))
}

/// Lines of cells as a table, with names on the left and the other columns set to the right.
pub fn aligned(lines: &[Vec<String>]) -> String {
    let mut widths = vec![0; lines.first().map_or(0, Vec::len)];
    for line in lines {
        widths.iter_mut().zip(line).for_each(|(w, cell)| *w = width(cell).max(*w));
    }
    let mut text = String::new();
    for line in lines {
        for (column, (cell, &room)) in line.iter().zip(&widths).enumerate() {
            let (cell, gap) = (printable(cell), " ".repeat(room - width(cell)));
            text += &if column == 0 { cell + &gap } else { format!("  {gap}{cell}") };
        }
        text.push('\n');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_and_combining_letters_keep_columns_straight() {
        let lines = [["待ち", "1"], ["e\u{301}", "22"], ["a\tb", "列"]];
        let text = aligned(&lines.map(|line| line.map(str::to_owned).into()));
        assert_eq!(text, "待ち   1\ne\u{301}     22\na b   列\n");
    }
}
