//! `--report` and `--plots`: a study as one web page, and its plots as SVG files.

mod chart;
mod html;
mod plot;

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use super::settings::Output;
use super::sink::{self, cannot_write};
use super::study::{Findings, Study};
use crate::report::error::Error;

/// Near the start of every file written here, so that it can be told from someone else's.
const SIGNATURE: &str = "<!-- Written by modelc -->";

/// Fails now, and not after the work, if the files cannot be written.
pub fn check(output: &Output) -> Result<(), Error> {
    if let Some(path) = &output.report {
        if output.file.as_ref() == Some(path) {
            return Err(Error::usage("-o and --report name the same file"));
        }
        refuse_foreign(path)?;
        drop(sink::Sink::open(Some(path))?);
    }
    match &output.plots {
        Some(folder) if folder.exists() && !folder.is_dir() => {
            Err(Error::usage(format!("{} is a file; --plots takes a folder", folder.display())))
        }
        _ => Ok(()),
    }
}

fn refuse_foreign(path: &Path) -> Result<(), Error> {
    sink::refuse_folder(path)?;
    if !path.exists() {
        return Ok(());
    }
    let mut start = Vec::new();
    let is_read = path.is_file()
        && File::open(path).and_then(|file| file.take(512).read_to_end(&mut start)).is_ok();
    if is_read && (start.is_empty() || String::from_utf8_lossy(&start).contains(SIGNATURE)) {
        return Ok(());
    }
    Err(Error::usage(format!(
        "{} exists, and modelc did not write it; choose another name",
        path.display()
    )))
}

pub fn write(study: &Study, findings: &Findings) -> Result<(), Error> {
    let output = &study.settings.output;
    if !output.draws() {
        return Ok(());
    }
    let figures = chart::figures(&study.sweep, findings)?;
    if let Some(path) = &output.report {
        refuse_foreign(path)?;
        sink::replace(path, &html::page(study, findings, &figures))?;
    }
    if let Some(folder) = &output.plots {
        if figures.is_empty() {
            super::warn("there is nothing to plot: no curve, histogram or sweep");
        }
        for figure in &figures {
            fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))?;
            let path = folder.join(&figure.file);
            refuse_foreign(&path)?;
            sink::replace(&path, &figure.svg)?;
        }
    }
    Ok(())
}
