//! Recovers the finished points from the file of a study that was cut short.

use std::collections::BTreeMap;
use std::path::Path;

use super::format::{Contents, Format, Saved, Writer, csv, json};
use super::sink::Sink;
use super::terminal;
use crate::report::Report;
use crate::report::error::Error;
use crate::report::results::Caveat;

/// The finished points by number, and the file, which is left with just those. `writer` is set to
/// go on after them.
pub fn salvage(
    path: &Path,
    format: Format,
    writer: &mut Writer,
    study: u64,
    size: usize,
) -> Result<(BTreeMap<usize, Report>, Sink), Error> {
    let refuse = |why: &str| Error::usage(format!("cannot resume {}: {why}", path.display()));
    let read = match format {
        Format::Table => return Err(refuse("a table is not read back; use --format csv or json")),
        Format::Json => json::read,
        Format::Csv => csv::read,
    };
    let existed = path.exists();
    if existed && !path.is_file() {
        return Err(refuse("it is not a plain file"));
    }
    let (mut sink, bytes) = Sink::reopen(path)?;
    let whole_lines =
        &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)];
    let Some(Contents { header, foreign_columns, points }) =
        str::from_utf8(whole_lines).ok().and_then(read)
    else {
        return Err(refuse(&format!("it is not the {} that modelc writes with -o", format.name())));
    };
    if points.iter().any(|saved| saved.checkpoint.study != study || saved.checkpoint.point >= size)
    {
        return Err(refuse("it comes from another model or other settings"));
    }

    let (mut kept, mut reports) = (String::new(), BTreeMap::new());
    for Saved { checkpoint, text, report } in points {
        let was_interrupted =
            |report: &Report| report.estimates().any(|e| e.caveats.contains(&Caveat::Interrupted));
        if let Some(report) = report.filter(|report| !was_interrupted(report))
            && reports.insert(checkpoint.point, report).is_none()
        {
            kept += &text;
        }
    }
    if !kept.is_empty() {
        kept.insert_str(0, &header);
        writer.follow(foreign_columns);
    }
    if kept.as_bytes() != bytes {
        sink.replace(&kept)?;
    }
    if existed {
        terminal::note(format_args!("{} holds {} of {size} points", path.display(), reports.len()));
    }
    Ok((reports, sink))
}
