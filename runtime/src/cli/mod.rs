//! The command line of a generated binary, in parts that `modelc` shares.
//!
//! [`arguments`] are parsed into [`Settings`]. A [`Study`] then asks for a report at each point of
//! the sweep and writes it out, whether it comes from simulation, a solver or another process.

mod arguments;
#[cfg(feature = "mpi")]
mod cluster;
pub mod counts;
mod format;
mod launcher;
#[cfg(feature = "report")]
mod page;
mod resume;
mod settings;
mod sink;
#[cfg(feature = "solve")]
pub mod solve;
#[cfg(feature = "sources")]
pub mod sources;
mod study;
mod sweep;
mod terminal;
pub mod trace;

use std::process::ExitCode;

pub use arguments::{arguments, model_arguments};
pub use clap;
pub use format::{Format, aligned};
pub use settings::{Output, Settings, warn_of_unknown_ending};
pub use sink::write_output;
pub use study::{Status, Study};
pub use sweep::{Axis, Point, Sweep};
pub use terminal::{catch_interrupts, fail, has_colour, note, report_panics, warn, with_progress};

use crate::estimate::estimate_monitored;
use crate::interface::program::{Engine, Program, Value};
use crate::interface::spec::{Spec, Type};
use crate::report::Report;
use crate::report::error::{Error, printable};

/// All that a generated binary does.
pub fn main(program: &dyn Program) -> ExitCode {
    report_panics();
    let command = command(program.spec()).subcommand(trace::command());
    let matches = command.args_conflicts_with_subcommands(true).get_matches();
    let trace = matches.subcommand_matches("trace");
    let own = trace.unwrap_or(&matches);
    warn_of_unknown_ending(own);
    let settings = Settings::from_matches(own);
    if settings.options.engine == Engine::Reference {
        return fail(&Error::usage("only `modelc run` has the reference engine"));
    }
    match trace {
        Some(matches) => trace::run(program, &settings, matches.get_one("until").copied()),
        #[cfg(feature = "mpi")]
        None => cluster::run(program, &settings),
        #[cfg(not(feature = "mpi"))]
        None => run(program, &settings),
    }
}

/// The command of a generated binary, with the model's parameters and measures in its help.
fn command(spec: &Spec) -> clap::Command {
    let entry = |name: &str, doc: &str| {
        printable(format!("  {} {doc}", format::table::left(name, 24)).trim_end()) + "\n"
    };
    let mut help = String::new();
    if !spec.params.is_empty() {
        help += "Parameters:\n";
        help.extend(
            spec.params.iter().map(|p| entry(&format!("{} ({})", p.name, type_name(p.ty)), p.doc)),
        );
        help += "\n";
    }
    help += "Measures:\n";
    help.extend(spec.measures.iter().map(|measure| entry(measure.name, measure.doc)));
    help += "\n";
    help += &examples(&printable(spec.name));
    clap::Command::new(spec.name)
        .about(format!("Simulates the model `{}`", printable(spec.name)))
        .version(env!("CARGO_PKG_VERSION"))
        .args(arguments())
        .after_help(help)
}

/// Examples of the options after `command`, and the exit statuses, for the end of a help text.
pub fn examples(command: &str) -> String {
    format!(
        "Examples:
  {command}
  {command} -p N=10 -m queue --precision 0.001
  {command} --replications 1000 --format json
  {command} -p load=0.1:0.9:0.1 -p N=2,5,10 -o study.csv --report study.html

Exit status: 0 done; 1 a fault in the model or its run; 2 a wrong command line;
3 results printed, but not all of them converged."
    )
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Int => "int",
        Type::Real => "real",
    }
}

/// Simulates `program` at every point of the sweep.
pub fn run(program: &dyn Program, settings: &Settings) -> ExitCode {
    run_with(program.spec(), settings, "simulation", |given| simulate(program, given, settings))
}

/// Simulates one point, with a progress bar, until Ctrl-C at the latest.
pub fn simulate(
    program: &dyn Program,
    given: &[Option<Value>],
    settings: &Settings,
) -> Result<Report, Error> {
    let (options, monitor) = (&settings.options, catch_interrupts());
    terminal::with_progress(options, monitor, || {
        estimate_monitored(program, given, options, monitor)
    })
}

/// Like [`run`], with reports from `compute`, which gets the parameters as `Program::prepare` does.
/// `method` must tell apart whatever changes the results and is not in `settings`.
fn run_with(
    spec: &Spec,
    settings: &Settings,
    method: &str,
    mut compute: impl FnMut(&[Option<Value>]) -> Result<Report, Error>,
) -> ExitCode {
    match Sweep::of_parameters(spec, &settings.parameters) {
        Ok(sweep) => {
            Study { spec, settings, sweep, method }.run(|point| compute(&point.given(spec)))
        }
        Err(error) => fail(&error),
    }
}
