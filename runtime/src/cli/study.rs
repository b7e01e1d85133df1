//! Goes through the points of a sweep, and writes each report as it comes.

use std::collections::BTreeMap;
use std::io;
use std::process::ExitCode;

use super::format::{Checkpoint, Writer};
#[cfg(feature = "report")]
use super::page;
use super::settings::Settings;
use super::sink::{self, Reader, Sink};
use super::sweep::{Point, Sweep};
use super::terminal::{self, MONITOR, fail};
use super::{launcher, resume};
use crate::interface::digest;
use crate::interface::spec::Spec;
use crate::report::Report;
use crate::report::error::Error;

/// A part of every checkpoint that has been written. It must not follow the version of modelc.
const SALT: &str = "0.1.0";

#[derive(Clone, Copy, Debug)]
pub enum Status {
    Done,
    NotConverged,
    Fault,
    Usage,
}

impl Status {
    pub fn of(error: &Error) -> Status {
        if error.is_usage() { Status::Usage } else { Status::Fault }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(match status {
            Status::Done => 0,
            Status::Fault => 1,
            Status::Usage => 2,
            Status::NotConverged => 3,
        })
    }
}

pub struct Study<'a> {
    pub spec: &'a Spec,
    pub settings: &'a Settings,
    /// It may name more than parameters: `modelc` sweeps constants too.
    pub sweep: Sweep,
    /// Whatever else decides the results, so that `--resume` can tell studies apart.
    pub method: &'a str,
}

/// What a study has found so far.
pub(super) struct Findings {
    /// By the number of the point.
    pub reports: BTreeMap<usize, Report>,
    pub failures: Vec<Error>,
}

/// Gives the report for the first of the points that are still to do.
type Compute<'a> = &'a mut dyn FnMut(&[usize]) -> Result<Report, Error>;

impl Study<'_> {
    pub fn run(&self, mut compute: impl FnMut(&Point) -> Result<Report, Error>) -> ExitCode {
        if let Err(error) = launcher::refuse_copies(launcher::WITHOUT_MPI) {
            return fail(&error);
        }
        self.run_ahead(&mut |to_do| compute(&self.sweep.point(to_do[0])))
    }

    /// For a `compute` that works on later points in advance.
    pub(super) fn run_ahead(&self, compute: Compute) -> ExitCode {
        self.try_run(compute).map_or_else(|error| fail(&error), ExitCode::from)
    }

    fn try_run(&self, compute: Compute) -> Result<Status, Error> {
        let (output, size, study) = (&self.settings.output, self.sweep.size(), self.fingerprint());
        self.settings.options.validate()?;
        output.file.as_deref().map(sink::refuse_folder).transpose()?;
        page::check(output)?;
        let colour = output.file.is_none() && terminal::has_colour(&io::stdout());
        let mut writer = Writer::new(output.format, colour);
        let (reports, mut sink) = match output.file.as_deref() {
            Some(path) if output.resume => {
                resume::salvage(path, output.format, &mut writer, study, size)?
            }
            path => (BTreeMap::new(), Sink::open(path)?),
        };
        let mut findings = Findings { reports, failures: Vec::new() };

        let to_do: Vec<usize> = (0..size).filter(|n| !findings.reports.contains_key(n)).collect();
        for (position, &number) in to_do.iter().enumerate() {
            let point = self.sweep.point(number);
            if size > 1 && output.file.is_some() {
                terminal::announce(format_args!("point {} of {size}: {point}", number + 1));
            }
            match compute(&to_do[position..]) {
                Ok(mut report) => {
                    add_constants(&mut report, point);
                    let checkpoint =
                        output.file.as_ref().map(|_| Checkpoint { study, point: number });
                    let reader = sink.write(&writer.text(&report, checkpoint))?;
                    if reader == Reader::Gone && !output.draws() {
                        return Ok(Status::Done);
                    }
                    findings.reports.insert(number, report);
                }
                Err(error) if size == 1 || error.is_usage() => return Err(error),
                Err(error) => {
                    let error = Error::other(format!("at {point}: {error}"));
                    fail(&error);
                    findings.failures.push(error);
                }
            }
            if MONITOR.is_interrupted() {
                break;
            }
        }
        page::write(self, &findings)?;
        Ok(self.conclude(&findings.reports, findings.failures.len()))
    }

    fn conclude(&self, reports: &BTreeMap<usize, Report>, failures: usize) -> Status {
        let size = self.sweep.size();
        let skipped = size - reports.len() - failures;
        let estimates = || reports.values().flat_map(Report::estimates);
        let unconverged = estimates().filter(|estimate| !estimate.converged).count();
        if unconverged > 0 {
            terminal::warn(format_args!(
                "{unconverged} of {} results did not converge",
                estimates().count()
            ));
        }
        if skipped > 0 {
            terminal::warn(format_args!("interrupted with {skipped} of {size} points still to do"));
        }
        if failures > 0 {
            fail(&Error::other(format!("{failures} of {size} points failed")));
            return Status::Fault;
        }
        if unconverged + skipped > 0 { Status::NotConverged } else { Status::Done }
    }

    /// A hash of all that decides the results.
    fn fingerprint(&self) -> u64 {
        let texts = self.spec.files.iter().flat_map(|file| {
            // A path depends on the working folder, but the name of an option that was compiled in counts.
            let option = Some(file.name).filter(|name| name.starts_with('-'));
            option.into_iter().chain(file.text.lines()).map(str::to_owned)
        });
        let axes = self.sweep.axes().iter().flat_map(|axis| {
            std::iter::once(axis.name.clone()).chain(axis.values.iter().map(ToString::to_string))
        });
        let method = [SALT, self.spec.name, self.method].map(str::to_owned);
        let parts = texts.chain(axes).chain(self.settings.deciding_words()).chain(method);
        digest::of_words(parts.chain([self.spec.data.to_string()]))
    }
}

/// Shows a swept constant, of which the simulator knows nothing, beside the parameters.
fn add_constants(report: &mut Report, point: Point) {
    for (name, value) in point.0 {
        if report.parameters.iter().all(|known| known.0 != name) {
            report.parameters.push((name, value));
        }
    }
}

#[cfg(not(feature = "report"))]
mod page {
    use super::{Error, Findings, Study};

    pub fn check(output: &crate::cli::Output) -> Result<(), Error> {
        let refusal =
            || Error::usage("--report and --plots need a build with the feature `report`");
        if output.draws() { Err(refusal()) } else { Ok(()) }
    }

    pub fn write(study: &Study, _: &Findings) -> Result<(), Error> {
        check(&study.settings.output)
    }
}
