//! The page: self-contained, without scripts, and fit to print.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::SIGNATURE;
use super::chart::Figure;
use crate::cli::format::table;
use crate::cli::study::{Findings, Study};
use crate::report::results::Caveat;
use crate::report::{Report, Stats};

/// A longer table starts folded, if a plot shows the same.
const SHORT_TABLE: usize = 30;

const STYLE: &str = "
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: .2rem } h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc } h3 { margin-bottom: .3rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .6rem 0 }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e4e4 }
.number { white-space: nowrap } .quiet, figcaption, summary { color: #595959 } .caveat, dt { color: #9a4a00 }
figure { margin: 1rem 0 } figcaption { font-size: .85rem } figure svg { max-width: 100%; height: auto }
pre { background: #f6f6f6; padding: .8rem; font-size: .82rem; white-space: pre-wrap; overflow-wrap: anywhere }
@media print {
  body { margin: 0; max-width: none; font-size: 10pt } figure, tr { break-inside: avoid } h2, h3, h3 + p { break-after: avoid }
  figure svg { max-height: 22cm } figcaption a, summary { display: none } ::details-content { content-visibility: visible }
}";

fn escaped(text: &str) -> String {
    let mut html = String::new();
    for c in text.chars() {
        match c {
            '&' => html += "&amp;",
            '<' => html += "&lt;",
            '>' => html += "&gt;",
            '"' => html += "&quot;",
            _ => html.push(c),
        }
    }
    html
}

fn element(tag: &str, class: &str, text: &str) -> String {
    let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
    format!("<{tag}{class}>{}</{tag}>\n", escaped(text))
}

/// Columns are given by heading and class. One without any content is left out.
fn table_of(columns: &[(String, &str)], rows: &[Vec<String>]) -> String {
    let shown: Vec<usize> =
        (0..columns.len()).filter(|&c| rows.iter().any(|row| !row[c].is_empty())).collect();
    let mut html = "<table>\n<thead><tr>".to_owned();
    html.extend(shown.iter().map(|&column| element("th", "", &columns[column].0)));
    html += "</tr></thead>\n";
    for row in rows {
        html += "<tr>";
        html.extend(shown.iter().map(|&column| element("td", columns[column].1, &row[column])));
        html += "</tr>\n";
    }
    html + "</table>\n"
}

fn figure(svg: &str, file: &str, caption: &str) -> String {
    let mut data = String::new();
    for byte in svg.bytes() {
        let is_plain = byte.is_ascii_alphanumeric() || b"-.,=/:".contains(&byte);
        let _ =
            if is_plain { data.write_char(char::from(byte)) } else { write!(data, "%{byte:02X}") };
    }
    let link = format!(
        "<a download=\"{}\" href=\"data:image/svg+xml,{data}\">Save as SVG</a>",
        escaped(file)
    );
    let inline = &svg[svg.find("<svg").unwrap_or(0)..];
    format!("<figure>\n{inline}\n<figcaption>{caption} {link}</figcaption>\n</figure>\n")
}

struct Page<'a> {
    study: &'a Study<'a>,
    findings: &'a Findings,
    first: &'a Report,
}

pub fn page(study: &Study, findings: &Findings, figures: &[Figure]) -> String {
    let mut html = format!(
        "<!DOCTYPE html>\n{SIGNATURE}\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         {}<style>{STYLE}</style>\n</head>\n<body>\n{}",
        element("title", "", study.spec.name),
        element("h1", "", study.spec.name),
    );
    if let Some(first) = findings.reports.values().next() {
        let page = Page { study, findings, first };
        html.extend([page.summary(), page.results(figures), page.caveats(), page.parameters()]);
    }
    if !findings.failures.is_empty() {
        html += "<h2>Points that failed</h2>\n";
        html.extend(findings.failures.iter().map(|error| element("pre", "", &error.to_string())));
    }
    if let Some(picture) = &study.settings.output.picture {
        html += "<h2>The net</h2>\n";
        html += &figure(picture, "net.svg", "");
    }
    html += "<h2>The model</h2>\n";
    // A swept constant is compiled in with one value, which is no part of the study as a whole.
    let is_swept = |name: &str| {
        study.sweep.axes().iter().any(|axis| name.strip_prefix("-p ") == Some(&axis.name))
    };
    for file in study.spec.files.iter().filter(|file| !is_swept(file.name)) {
        html.extend([element("h3", "", file.name), element("pre", "", file.text)]);
    }
    html + "</body>\n</html>\n"
}

impl Page<'_> {
    fn summary(&self) -> String {
        let (done, size) = (self.findings.reports.len(), self.study.sweep.size());
        let mut text =
            format!("modelc {}: {}", env!("CARGO_PKG_VERSION"), table::summary(self.first));
        let _ = match (size, self.first.stats) {
            (1, stats) if stats == Stats::default() => Ok(()),
            (1, stats) => write!(text, "; {}", table::cost(&stats)),
            _ => write!(text, "; {done} of {size} points"),
        };
        let options = self.study.settings.deciding_words();
        if !options.is_empty() {
            let _ = write!(text, "; {}", options.join(" "));
        }
        element("p", "quiet", &text)
    }

    fn description(&self, measure: usize) -> &str {
        let measure = &self.first.measures[measure];
        // A point that was read back from CSV has none.
        let declared = || self.study.spec.measures.iter().find(|known| known.name == measure.name);
        if measure.doc.is_empty() { declared().map_or("", |known| known.doc) } else { &measure.doc }
    }

    fn results(&self, figures: &[Figure]) -> String {
        let is_number = |&position: &usize| {
            self.study.sweep.size() == 1
                && matches!(&self.first.measures[position].rows[..], [row] if row.time.is_none())
        };
        let (numbers, others): (Vec<usize>, Vec<usize>) =
            (0..self.first.measures.len()).partition(is_number);
        let mut html = "<h2>Results</h2>\n".to_owned();
        if !numbers.is_empty() {
            html += &self.table(&numbers, true).0;
        }
        for measure in others {
            html += &element("h3", "", &self.first.measures[measure].name);
            if !self.description(measure).is_empty() {
                html += &element("p", "", self.description(measure));
            }
            let own: Vec<_> = figures.iter().filter(|figure| figure.measure == measure).collect();
            html += &self.plots(measure, &own);
            html += &match self.table(&[measure], false) {
                (table, rows) if rows > SHORT_TABLE && !own.is_empty() => {
                    format!("<details>\n<summary>All {rows} values</summary>\n{table}</details>\n")
                }
                (table, _) => table,
            };
        }
        html
    }

    fn plots(&self, measure: usize, figures: &[&Figure]) -> String {
        let results = self.findings.results(&self.study.sweep, measure);
        let estimates = || results.iter().flat_map(|result| result.1).map(|row| &row.estimate);
        let mut caption = String::new();
        if estimates().any(|estimate| estimate.half_width().is_normal()) {
            caption =
                format!("Bands show the {} at each point.", table::headings(self.first.method)[4]);
        }
        let remarks: BTreeSet<String> =
            estimates().flat_map(|estimate| estimate.remarks()).collect();
        if !remarks.is_empty() {
            let remarks = escaped(&Vec::from_iter(remarks).join("; "));
            let _ = write!(
                caption,
                " <span class=\"caveat\">Some values are marked: {remarks}.</span>"
            );
        }
        if self.first.measures[measure].rows[0].bin.is_none() && estimates().any(|e| !e.converged) {
            caption += " Hollow points did not converge.";
        }
        let mut html: String =
            figures.iter().map(|own| figure(&own.svg, &own.file, &caption)).collect();
        if figures.iter().any(|figure| figure.is_cut_short) {
            html +=
                &element("p", "quiet", "Further plots are left out; the table has every value.");
        }
        html
    }

    /// The table and its number of rows.
    fn table(&self, measures: &[usize], with_names: bool) -> (String, usize) {
        let swept = self.study.sweep.axes().iter().filter(|axis| axis.values.len() > 1);
        let headings =
            swept.map(|axis| axis.name.clone()).chain(table::headings(self.first.method));
        let mut columns: Vec<_> = headings.map(|heading| (heading, "number")).collect();
        columns.extend([("caveats".to_owned(), "caveat"), ("description".to_owned(), "quiet")]);
        let mut lines = Vec::new();
        for &measure in measures {
            let named = (self.first.measures[measure].name.as_str(), self.description(measure));
            let (name, description) = if with_names { named } else { ("", "") };
            for (point, rows) in self.findings.results(&self.study.sweep, measure) {
                lines.extend(rows.iter().map(|row| {
                    let values = point.0.iter().map(|(_, value)| value.to_string());
                    let notes = [row.estimate.remarks().join("; "), description.to_owned()];
                    values.chain(table::cells(self.first.method, name, row)).chain(notes).collect()
                }));
            }
        }
        (table_of(&columns, &lines), lines.len())
    }

    fn caveats(&self) -> String {
        let estimates = || self.findings.reports.values().flat_map(Report::estimates);
        let details: BTreeSet<_> = estimates().flat_map(|e| &e.details).collect();
        let details: String = details.iter().map(|detail| element("p", "", detail)).collect();
        let caveats: BTreeSet<Caveat> =
            estimates().flat_map(|e| e.caveats.iter().copied()).collect();
        let entry = |caveat: &Caveat| {
            element("dt", "", caveat.name()) + &element("dd", "", caveat.explanation())
        };
        match caveats.iter().map(entry).collect::<String>() {
            entries if entries.is_empty() => entries,
            entries => format!("<h2>Caveats</h2>\n<dl>\n{entries}</dl>\n{details}"),
        }
    }

    fn parameters(&self) -> String {
        let row = |name: &String| {
            let (mut values, mut seen) = (Vec::new(), BTreeSet::new());
            for report in self.findings.reports.values() {
                let value = report
                    .parameters
                    .iter()
                    .find(|set| set.0 == *name)
                    .map(|set| set.1.to_string());
                values.extend(value.filter(|value| seen.insert(value.clone())));
            }
            let declared = self.study.spec.params.iter().find(|param| param.name == name);
            vec![name.clone(), values.join(", "), declared.map_or("", |param| param.doc).to_owned()]
        };
        let rows: Vec<_> = self.first.parameters.iter().map(|(name, _)| row(name)).collect();
        let columns = [("parameter", ""), ("value", ""), ("description", "quiet")];
        let table = table_of(&columns.map(|(heading, class)| (heading.to_owned(), class)), &rows);
        if rows.is_empty() { String::new() } else { format!("<h2>Parameters</h2>\n{table}") }
    }
}
