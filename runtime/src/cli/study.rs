//! Goes through the points of a sweep, and writes each report as it comes.

use std::collections::BTreeMap;
use std::io;
use std::process::ExitCode;

use super::format::{Checkpoint, Writer};
use super::resume;
use super::settings::Settings;
use super::sink::{self, Reader, Sink};
use super::sweep::{Point, Sweep};
use super::terminal::{self, MONITOR, fail};
use crate::error::Error;
use crate::report::Report;
use crate::spec::Spec;

/// In rising order of gravity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

impl Study<'_> {
    pub fn run(&self, mut compute: impl FnMut(&Point) -> Result<Report, Error>) -> ExitCode {
        self.try_run(&mut compute).map_or_else(|error| fail(&error), ExitCode::from)
    }

    fn try_run(
        &self,
        compute: &mut dyn FnMut(&Point) -> Result<Report, Error>,
    ) -> Result<Status, Error> {
        let (output, size, study) = (&self.settings.output, self.sweep.size(), self.fingerprint());
        self.settings.options.validate()?;
        output.file.as_deref().map(sink::refuse_folder).transpose()?;
        let mut reports = match output.file.as_deref().filter(|_| output.resume) {
            Some(path) => resume::salvage(path, output.format, study, size)?,
            None => BTreeMap::new(),
        };
        let mut sink = Sink::open(output.file.as_deref(), output.resume)?;
        let colour = output.file.is_none() && terminal::has_colour(&io::stdout());
        let mut writer = Writer::new(output.format, colour, reports.is_empty());

        let mut failures = 0;
        for number in 0..size {
            if reports.contains_key(&number) || MONITOR.is_interrupted() && number > 0 {
                continue;
            }
            let point = self.sweep.point(number);
            if size > 1 && output.file.is_some() {
                terminal::announce(format_args!("point {} of {size}: {point}", number + 1));
            }
            match compute(&point) {
                Ok(mut report) => {
                    add_constants(&mut report, point);
                    let checkpoint =
                        output.file.as_ref().map(|_| Checkpoint { study, point: number });
                    if sink.write(&writer.text(&report, checkpoint))? == Reader::Gone {
                        return Ok(Status::Done);
                    }
                    reports.insert(number, report);
                }
                Err(error) if size == 1 || error.is_usage() => return Err(error),
                Err(error) => {
                    failures += 1;
                    fail(&Error::other(format!("at {point}: {error}")));
                }
            }
        }
        Ok(self.conclude(&reports, failures))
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

    /// A hash (FNV-1a) of all that decides the results.
    fn fingerprint(&self) -> u64 {
        let texts = self.spec.files.iter().flat_map(|file| file.text.lines().map(str::to_owned));
        let axes = self.sweep.axes().iter().flat_map(|axis| {
            std::iter::once(axis.name.clone()).chain(axis.values.iter().map(ToString::to_string))
        });
        let method = [env!("CARGO_PKG_VERSION"), self.spec.name, self.method].map(str::to_owned);
        let parts = texts.chain(axes).chain(self.settings.deciding_words()).chain(method);
        let bytes = parts.flat_map(|part| part.into_bytes().into_iter().chain([0xff]));
        bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        })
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
