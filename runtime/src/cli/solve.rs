//! The command line of the solvers.

use std::cell::Cell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Arg, ArgAction, ArgMatches, value_parser};

use super::arguments::{flag, number, option, output_arguments, real, simulation_arguments, whole};
use super::settings::{many, one};
use super::terminal::{CLEAR_LINE, TICK, is_capable};
use super::{Format, Settings, fail, run_with, warn_of_unknown_ending};
use crate::interface::program::{Engine, Value};
use crate::report::error::Error;
use crate::report::results::Estimate;
use crate::report::{Report, Row};
use crate::solve::net::Solvable;
use crate::solve::{self, Joint, JointRequest, Stage, Watch};

/// The time between lines of progress where standard error is no terminal.
const LOG_TICK: Duration = Duration::from_secs(20);

/// The options that only `solve` has.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub solver: solve::Settings,
    density_file: Option<PathBuf>,
}

pub fn command() -> clap::Command {
    let fluid = [
        number("time-step", "D", "The time step [default: halved until the precision is met]")
            .value_parser(real),
        number("fluid-step", "D", "The step of every level [default: one that fits the flows]")
            .value_parser(real),
        option("density", "FILE", "Write the joint density of two levels to FILE, as CSV")
            .value_parser(value_parser!(PathBuf)),
        option("level", "NAME", "A level of the joint density; give two if the model has more")
            .action(ArgAction::Append)
            .requires("density"),
        option("at", "T", "A time of the joint density (repeatable) [default: the last measured]")
            .action(ArgAction::Append)
            .value_parser(real)
            .requires("density"),
    ];
    let exact = [
        flag("states", "Only count the markings").conflicts_with("density"),
        number(
            "max-states",
            "N",
            "Give up beyond N stable markings [default: 1e7, or fewer wide ones]",
        )
        .value_parser(whole),
    ];
    // The options of a simulation are accepted, so that one command line serves both.
    let adapted = |argument: Arg| {
        let (heading, help) = match argument.get_id().as_str() {
            "precision" => (
                "Fluid",
                "Halve the steps until each error is within this share of its value [default: 0.01]",
            ),
            "absolute" => ("Fluid", "An error below this is small enough too"),
            "max-time" => (
                "Solving",
                "Give up after this long [default: no limit, but 60 for halving the steps]",
            ),
            _ => return argument.hide(true),
        };
        argument.help(help).help_heading(heading)
    };
    clap::Command::new("solve")
        .about("Computes the measures numerically, for a model whose delays are exponential")
        .args(super::model_arguments())
        .mut_arg("engine", |engine| {
            engine.help("`ordinary` keeps equal replicas and colours apart")
        })
        .args(exact.map(|argument| argument.help_heading("Solving")))
        .args(fluid.map(|argument| argument.help_heading("Fluid")))
        .args(simulation_arguments().into_iter().map(adapted))
        .args(output_arguments())
}

impl Request {
    pub fn from_matches(matches: &ArgMatches) -> Request {
        let density_file: Option<PathBuf> = one(matches, "density");
        let joint = || JointRequest { levels: many(matches, "level"), times: many(matches, "at") };
        let solver = solve::Settings {
            count_only: matches.get_flag("states"),
            max_states: one(matches, "max-states"),
            time_step: one(matches, "time-step"),
            fluid_step: one(matches, "fluid-step"),
            joint: density_file.is_some().then(joint),
        };
        Request { solver, density_file }
    }

    /// The words that give a generated binary this request, from `solve` on.
    pub fn to_arguments(&self) -> Vec<OsString> {
        let solver = &self.solver;
        let mut words = vec!["solve".to_owned()];
        words.extend(solver.count_only.then(|| "--states".to_owned()));
        words.extend(solver.max_states.map(|most| format!("--max-states={most}")));
        words.extend(solver.time_step.map(|step| format!("--time-step={step}")));
        words.extend(solver.fluid_step.map(|step| format!("--fluid-step={step}")));
        if let Some(joint) = &solver.joint {
            words.extend(joint.levels.iter().map(|level| format!("--level={level}")));
            words.extend(joint.times.iter().map(|time| format!("--at={time}")));
        }
        let file = self.density_file.iter().map(|path| ["--density=".as_ref(), path.as_os_str()]);
        words.into_iter().map(Into::into).chain(file.map(OsString::from_iter)).collect()
    }

    /// What tells this request from another when a study is resumed.
    pub fn method(&self) -> String {
        self.to_arguments().join(" ".as_ref()).to_string_lossy().into_owned()
    }

    /// Finds the mistakes that do not depend on the model.
    pub fn validate(&self, settings: &Settings, sweeps_constants: bool) -> Result<(), Error> {
        if settings.options.engine == Engine::Reference {
            let text =
                "the reference engine only simulates; `--engine ordinary` solves without lumping";
            return Err(Error::usage(text));
        }
        self.solver.validate()?;
        let Some(path) = &self.density_file else { return Ok(()) };
        let is_swept = |(_, text): &(String, String)| text.contains([',', ':']);
        let problem = if sweeps_constants || settings.parameters.iter().any(is_swept) {
            "cannot hold the densities of a sweep; give each parameter one value"
        } else if settings.output.file.as_ref() == Some(path) {
            "is named by `-o` too"
        } else if path.exists() && !holds_density(path) {
            "exists, and is no density that may be overwritten"
        } else if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            "lies in a folder that does not exist"
        } else {
            return Ok(());
        };
        Err(Error::usage(format!("`{}` {problem}", path.display())))
    }
}

fn holds_density(path: &Path) -> bool {
    let mut header = String::new();
    let read = |file: File| BufReader::new(file.take(4096)).read_line(&mut header);
    path.is_file()
        && File::open(path).and_then(read).is_ok()
        && (header.is_empty() || header.trim_end().ends_with(Joint::LAST_COLUMNS))
}

/// All that a generated binary does when its first argument is `solve`.
pub fn main(program: &dyn Solvable) -> ExitCode {
    super::report_panics();
    let spec = program.spec();
    let matches = clap::Command::new(spec.name).subcommand(command()).get_matches();
    let Some((_, matches)) = matches.subcommand() else {
        return fail(&Error::usage("the first argument must be `solve`"));
    };
    warn_of_unknown_ending(matches);
    let (settings, request) = (Settings::from_matches(matches), Request::from_matches(matches));
    if let Err(error) = request.validate(&settings, false) {
        return fail(&error);
    }
    run_with(spec, &settings, &request.method(), |given| {
        solve_point(program, given, &settings, &request)
    })
}

fn solve_point(
    program: &dyn Solvable,
    given: &[Option<Value>],
    settings: &Settings,
    request: &Request,
) -> Result<Report, Error> {
    let (started, is_terminal) = (Instant::now(), is_capable(&io::stderr()));
    let shown = Cell::new(started);
    // There is nowhere left to report that standard error is closed.
    let show = |text: String| drop(io::stderr().write_all(text.as_bytes()));
    let progress = |stage: Stage| {
        if shown.get().elapsed() >= if is_terminal { TICK } else { LOG_TICK } {
            shown.set(Instant::now());
            let line = format!("{stage}, {} s", started.elapsed().as_secs());
            show(if is_terminal { format!("{CLEAR_LINE}{line}") } else { line + "\n" });
        }
    };
    let limit = settings.options.max_time.filter(|limit| !limit.is_zero());
    let stop = || limit.is_some_and(|limit| started.elapsed() > limit);
    let watch = Watch { progress: &progress, stop: &stop };
    let solution = solve::solve(program, given, &settings.options, &request.solver, watch);
    if is_terminal {
        show(CLEAR_LINE.to_owned());
    }
    let solution = solution?;
    if let Some((joint, path)) = solution.joint.zip(request.density_file.as_ref()) {
        let write = |file: File| {
            let mut out = BufWriter::new(file);
            joint.write_csv(&mut out).and_then(|()| out.flush())
        };
        let written = File::create(path).and_then(write);
        written.map_err(|e| Error::other(format!("cannot write `{}`: {e}", path.display())))?;
    }
    let mut report = solution.report;
    if request.solver.count_only && settings.output.format == Format::Csv {
        list_counts(&mut report);
    }
    Ok(report)
}

/// CSV has rows for measures only.
fn list_counts(report: &mut Report) {
    let stats = report.stats;
    for (name, count) in
        [("states", stats.states), ("dead", stats.dead), ("vanishing", stats.vanishing)]
    {
        if let Some(count) = count {
            let estimate = Estimate::exact(count as f64);
            report.push(name, "", Row { time: None, bin: None, estimate });
        }
    }
}
