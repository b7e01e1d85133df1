//! Recovers the finished points from the file of a study that was cut short.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use super::format::{Format, Saved, csv, json};
use super::{sink, terminal};
use crate::error::Error;
use crate::report::Report;
use crate::results::Caveat;

/// The finished points by number. The file is left with just those.
pub fn salvage(
    path: &Path,
    format: Format,
    study: u64,
    size: usize,
) -> Result<BTreeMap<usize, Report>, Error> {
    let refuse = |why: &str| Error::usage(format!("cannot resume {}: {why}", path.display()));
    let read = match format {
        Format::Table => return Err(refuse("a table is not read back; use --format csv or json")),
        Format::Json => json::read,
        Format::Csv => csv::read,
    };
    if path.exists() && !path.is_file() {
        return Err(refuse("it is not a plain file"));
    }
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(BTreeMap::new()),
        read => read.map_err(|error| refuse(&error.to_string()))?,
    };
    let whole_lines =
        &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)];
    let Some((header, saved)) = str::from_utf8(whole_lines).ok().and_then(read) else {
        return Err(refuse(&format!("it is not the {} that modelc writes with -o", format.name())));
    };
    if saved.iter().any(|saved| saved.checkpoint.study != study || saved.checkpoint.point >= size) {
        return Err(refuse("it comes from another model, other settings or another version"));
    }

    let (mut kept, mut reports) = (String::new(), BTreeMap::new());
    for Saved { checkpoint, text, report } in saved {
        let was_interrupted =
            |report: &Report| report.estimates().any(|e| e.caveats.contains(&Caveat::Interrupted));
        if let Some(report) = report.filter(|report| !was_interrupted(report))
            && reports.insert(checkpoint.point, report).is_none()
        {
            kept += text;
        }
    }
    if !kept.is_empty() {
        kept.insert_str(0, header);
    }
    if kept.as_bytes() != bytes {
        sink::replace(path, &kept)?;
    }
    terminal::note(format_args!("{} holds {} of {size} points", path.display(), reports.len()));
    Ok(reports)
}
