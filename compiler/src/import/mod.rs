//! Converts the files of GreatSPN, PIPE, Storm and the PNML standard to `.san`.
//!
//! A reader for each format builds a [`net::ImportedNet`], and one writer turns that into text. The text
//! then goes through the front end like any other model.

mod bag;
mod colour;
mod expr;
mod formula;
mod greatspn;
mod net;
mod pnml;
mod problem;
mod values;
mod write;
mod xml;

use std::path::Path;

use greatspn::net_file;
use problem::{Origin, Problem, Result};

use crate::model::source::Sources;
use crate::source::Files;
use crate::source::diagnostic::{Diagnostic, Diagnostics, Severity};

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// `--net`: which of several nets in the file.
    pub net: Option<String>,
    /// Defaults for the parameters that the file gives no value. Others keep theirs, so that the
    /// text, and with it the build, stays the same.
    pub fallbacks: Vec<(String, String)>,
}

pub struct Imported {
    pub text: String,
    pub warnings: Vec<Diagnostic>,
}

/// No `.san` text starts as these formats do.
pub fn is_foreign(text: &str) -> bool {
    text.trim_start().starts_with(['<', '|'])
}

/// `text` is the decoded content of `path`, beside which a format may keep further files.
/// `overrides` replace the values of parameters.
pub fn convert(
    files: &dyn Files,
    path: &Path,
    text: &str,
    request: &Request,
    overrides: &[(String, String)],
) -> Result<Imported, Diagnostics> {
    let imported = read(files, path, text, request.net.as_deref()).and_then(|mut net| {
        values::assign(&mut net, overrides, &request.fallbacks)?;
        let text = write::write(&mut net, &path.file_name().unwrap_or_default().to_string_lossy())?;
        let warnings = net.warnings.iter().map(|warning| diagnostic(warning, Severity::Warning));
        Ok(Imported { text, warnings: warnings.collect() })
    });
    imported.map_err(|problem| {
        Diagnostics::new(vec![diagnostic(&problem, Severity::Error)], Sources::default())
    })
}

fn diagnostic(problem: &Problem, severity: Severity) -> Diagnostic {
    Diagnostic {
        severity,
        in_request: problem.in_request,
        ..Diagnostic::error(None, problem.to_string())
    }
}

fn read(
    files: &dyn Files,
    path: &Path,
    text: &str,
    wanted: Option<&str>,
) -> Result<net::ImportedNet> {
    let file = path.display().to_string();
    let start = Origin::start_of(&file);
    if text.trim_start().starts_with('<') {
        // Text that was pasted from a page has these, and XML does not count them as blanks.
        let text = text.replace('\u{a0}', " ");
        let xml = xml::Xml::parse(&file, &text)?;
        let root = xml.document.root_element();
        return match xml::tag(root) {
            "project" => greatspn::project::read(&xml, wanted),
            "pnml" => pnml::read(&xml, wanted),
            _ => {
                Err(xml
                    .problem(root, "the file is XML, but neither a GreatSPN <project> nor <pnml>"))
            }
        };
    }
    if text.trim().is_empty() {
        return Err(start.problem("the file is empty"));
    }
    if wanted.is_some() {
        return Err(start.request("the file holds only one net, so --net does not apply"));
    }
    if text.trim_start().starts_with("|0|") {
        return net_file::read(files, path, text);
    }
    let net = net_file::beside(files, path, "net").filter(|_| is_foreign(text));
    let net = net.ok_or_else(|| {
        start.problem("the file is no GreatSPN project, PNML file or GreatSPN .net file, nor a .def file beside one")
    })?;
    net_file::read(files, &net, &net_file::read_file(files, &net)?.1)
}
