//! The model that a command names, and what `-p` and `-m` change in it.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use modelc_runtime::cli::{self, Axis, Settings, Sweep};
use modelc_runtime::interface::spec::{Spec, Type};
use modelc_runtime::{Error, Value};

use super::failure::{self, Failure};
use crate::front::{self, Request};
use crate::import;
use crate::model::Model;
use crate::tool::picture;

pub fn model_argument() -> Arg {
    Arg::new("model")
        .value_name("MODEL")
        .help("The model's file")
        .required(true)
        .value_hint(ValueHint::FilePath)
        .value_parser(value_parser!(PathBuf))
}

pub fn net_argument() -> Arg {
    Arg::new("net")
        .long("net")
        .value_name("NAME")
        .help("Which net, if another tool's file holds several")
}

/// Every command that takes a model takes `--net` too.
pub fn with_net_argument(command: Command) -> Command {
    let takes_model = command.get_arguments().any(|argument| argument.get_id() == "model");
    if takes_model { command.arg(net_argument()) } else { command }
}

/// `-p`, for a command that takes one value of each name.
pub fn parameter_argument() -> Arg {
    shared_argument("param").help("Set a parameter or a constant (repeatable)")
}

/// `-p`, for a command that sweeps.
pub fn sweep_argument() -> Arg {
    shared_argument("param").help("Set a parameter or a constant; 1,2,5 or FROM:TO:STEP sweeps it")
}

/// `-o`, for a command that writes one text.
pub fn output_argument() -> Arg {
    Arg::new("output")
        .short('o')
        .long("output")
        .value_name("FILE")
        .help("Write to FILE, and not to standard output")
        .value_hint(ValueHint::FilePath)
        .value_parser(value_parser!(PathBuf))
}

pub fn measure_argument() -> Arg {
    shared_argument("measure")
        .help("Only this measure, or a new one such as 'busy = steady(p > 0)' (repeatable)")
}

pub fn importance_argument() -> Arg {
    Arg::new("importance")
        .long("importance")
        .value_name("EXPRESSION")
        .help("One more feature of the marking for splitting to use (repeatable)")
        .allow_hyphen_values(true)
        .action(ArgAction::Append)
}

fn shared_argument(id: &str) -> Arg {
    cli::model_arguments().into_iter().find(|arg| arg.get_id() == id).expect("the runtime has it")
}

#[derive(Clone)]
pub struct Input {
    pub path: PathBuf,
    /// What must be known before the model is compiled.
    pub request: Request,
    /// What is left for the simulator.
    pub settings: Settings,
}

impl Input {
    /// For a command that compiles every `-p` and `-m` into the model.
    pub fn whole(matches: &ArgMatches) -> Input {
        let mut settings = Settings::from_matches(matches);
        let hints = matches.try_get_many::<String>("importance").ok().flatten();
        let request = Request {
            import: import::Request {
                net: matches.get_one("net").cloned(),
                fallbacks: settings.parameters.iter().map(first_value).collect(),
            },
            overrides: std::mem::take(&mut settings.parameters),
            measures: std::mem::take(&mut settings.options.measures),
            hints: hints.into_iter().flatten().cloned().collect(),
        };
        let path = matches.get_one::<PathBuf>("model").expect("it is required").clone();
        Input { path, request, settings }
    }

    /// For a command that runs the model. Parameters and the choice of measures are left for the
    /// simulator, so that a change to them needs no build.
    pub fn split(matches: &ArgMatches) -> Result<Input, Failure> {
        let mut input = Input::whole(matches);
        if !input.request.overrides.is_empty() {
            let constants = front::constant_names(&input.path, &input.request)?;
            let is_parameter = |(name, _): &mut (String, String)| {
                !constants.iter().any(|constant| name.split('[').next() == Some(constant))
            };
            input.settings.parameters =
                input.request.overrides.extract_if(.., is_parameter).collect();
        }
        let measures = &mut input.request.measures;
        if !measures.iter().any(|measure| measure.contains('=')) {
            input.settings.options.measures = std::mem::take(measures);
        }
        Ok(input)
    }

    /// The checked model, after its warnings are printed.
    pub fn load(&self) -> Result<Model, Failure> {
        let checked = front::load(&self.path, &self.request)?;
        failure::print(&checked.warnings);
        let files = checked.files();
        if let Some(output) = &self.settings.output.file
            && files.iter().any(|file| self.writes_over(file))
        {
            let text = format!("`-o {}` would overwrite a file of the model", output.display());
            return Err(Error::usage(text).into());
        }
        Ok(checked.model)
    }

    /// The settings, with the net for a report to show.
    pub fn settings_with_picture(&self, model: &Model) -> Settings {
        let mut settings = self.settings.clone();
        if settings.output.report.is_some() {
            let picture = picture::svg(model);
            let left_out = |why: &_| cli::warn(format_args!("the report has no picture: {why}"));
            settings.output.picture = picture.inspect_err(left_out).ok();
        }
        settings
    }

    pub fn writes_over(&self, file: &Path) -> bool {
        self.settings.output.file.as_ref().is_some_and(|output| is_same_file(file, output))
    }

    /// The parameters, for a command that does not sweep.
    pub fn given(&self, spec: &Spec) -> Result<Vec<Option<Value>>, Error> {
        Sweep::single_point(spec, &self.settings.parameters)
    }
}

/// The first value of a sweep, or the text as it is if it is no sweep.
fn first_value((name, text): &(String, String)) -> (String, String) {
    let sweep = Axis::parse(name, text, Type::Real).and_then(|axis| Sweep::new(vec![axis]));
    let first = sweep.ok().and_then(|sweep| sweep.point(0).0.pop());
    (name.clone(), first.map_or(text.clone(), |(_, value)| value.to_string()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
