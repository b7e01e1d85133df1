//! The model that a command names, and what `-p` and `-m` change in it.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgMatches, ValueHint, value_parser};
use modelc_runtime::cli::{self, Settings, Sweep};
use modelc_runtime::spec::Spec;
use modelc_runtime::{Error, Value};

use super::failure::{self, Failure};
use crate::frontend::{self, Request};
use crate::model::Model;

pub fn model_argument() -> Arg {
    Arg::new("model")
        .value_name("MODEL")
        .help("The model's file")
        .required(true)
        .value_hint(ValueHint::FilePath)
        .value_parser(value_parser!(PathBuf))
}

/// `-p`, for a command that takes one value of each name.
pub fn parameter_argument() -> Arg {
    shared_argument("param").help("Set a parameter or a constant (repeatable)")
}

pub fn measure_argument() -> Arg {
    shared_argument("measure")
        .help("Only this measure, or a new one such as 'busy = steady(p > 0)' (repeatable)")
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
        let request = Request {
            overrides: std::mem::take(&mut settings.parameters),
            measures: std::mem::take(&mut settings.options.measures),
        };
        let path = matches.get_one::<PathBuf>("model").expect("it is required").clone();
        Input { path, request, settings }
    }

    /// For a command that runs the model. Parameters and the choice of measures are left for the
    /// simulator, so that a change to them needs no build.
    pub fn split(matches: &ArgMatches) -> Result<Input, Failure> {
        let mut input = Input::whole(matches);
        let Request { overrides, measures } = &mut input.request;
        if !overrides.is_empty() {
            let constants = frontend::constant_names(&input.path)?;
            let is_parameter = |(name, _): &mut (String, String)| {
                !constants.iter().any(|constant| name.split('[').next() == Some(constant))
            };
            input.settings.parameters = overrides.extract_if(.., is_parameter).collect();
        }
        if !measures.iter().any(|measure| measure.contains('=')) {
            input.settings.options.measures = std::mem::take(measures);
        }
        Ok(input)
    }

    /// The checked model, after its warnings are printed.
    pub fn load(&self) -> Result<Model, Failure> {
        let checked = frontend::load(&self.path, &self.request)?;
        failure::print(&checked.warnings);
        let files = checked.files();
        if let Some(output) = &self.settings.output.file
            && files.iter().any(|file| is_same_file(file, output))
        {
            let text = format!("`-o {}` would overwrite a file of the model", output.display());
            return Err(Error::usage(text).into());
        }
        Ok(checked.model)
    }

    /// The parameters, for a command that does not sweep.
    pub fn given(&self, spec: &Spec) -> Result<Vec<Option<Value>>, Error> {
        Sweep::single_point(spec, &self.settings.parameters)
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
