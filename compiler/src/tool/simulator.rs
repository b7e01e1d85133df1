//! A model made ready to run: compiled through the cache, or on the reference engine.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use modelc_runtime::cli::warn;
use modelc_runtime::interface::program::Program;
use modelc_runtime::{Engine, Error};

use super::cache::{self, Binary, Build};
use super::failure::OnPath;
use super::package::{self, Runtime};
use crate::emit;
use crate::model::Model;
use crate::reference::Interpreter;

pub enum Simulator {
    Compiled(Binary),
    Interpreted(Interpreter),
}

impl Simulator {
    /// `main` is the function of the runtime's `cli` module that a binary starts in.
    pub fn new(model: Model, engine: Engine, main: &str) -> Result<Simulator, Error> {
        if engine != Engine::Reference {
            let options = emit::Options { engine: Some(engine), ..Default::default() };
            let items = emit::simulator(&model, &options);
            match cache::build(&package::single_file(items, main), Runtime::Plain)? {
                Build::Done(binary) => return Ok(Simulator::Compiled(binary)),
                Build::NoToolchain(reason) if engine == Engine::Auto => warn(format_args!(
                    "{reason}, so the reference engine is used, which is far slower\n{INSTALL}"
                )),
                Build::NoToolchain(reason) => {
                    return Err(Error::other(format!(
                        "{reason}, and the {} engine is compiled\n{INSTALL}, \
                         or use `--engine reference`",
                        engine.name()
                    )));
                }
            }
        }
        Ok(Simulator::Interpreted(Interpreter::new(model)))
    }

    /// Hands the process over to the binary with `arguments`, or calls `interpret`, which must do
    /// the same.
    pub fn finish(
        self,
        arguments: Vec<OsString>,
        interpret: impl FnOnce(&dyn Program) -> ExitCode,
    ) -> Result<ExitCode, Error> {
        match self {
            Simulator::Interpreted(interpreter) => Ok(interpret(&interpreter)),
            Simulator::Compiled(binary) => start(&binary, arguments),
        }
    }
}

pub const INSTALL: &str = "help: install Rust from https://rustup.rs";

/// Hands the process over to a binary.
pub fn start(binary: &Binary, arguments: Vec<OsString>) -> Result<ExitCode, Error> {
    hand_over(Command::new(&binary.path).args(arguments)).on_path("run", &binary.path)
}

/// The simulator takes this process's place, so signals reach it and nothing can be left behind.
#[cfg(unix)]
fn hand_over(command: &mut Command) -> std::io::Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(command))
}

/// The console sends Ctrl-C to the simulator too; this process only has to outlive it.
#[cfg(not(unix))]
fn hand_over(command: &mut Command) -> std::io::Result<ExitCode> {
    modelc_runtime::cli::catch_interrupts();
    let code = command.status()?.code();
    Ok(code.and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}
