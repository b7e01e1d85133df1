//! Why a command stopped.

use std::io;
use std::path::Path;
use std::process::ExitCode;

use modelc_runtime::Error;
use modelc_runtime::cli::{self, Status};

use crate::front::diagnostic::Diagnostics;

pub enum Failure {
    /// Mistakes that point into the model's text.
    Model(Diagnostics),
    Other(Error),
}

impl Failure {
    pub fn report(self) -> ExitCode {
        match self {
            Failure::Model(mistakes) => {
                print(&mistakes);
                if mistakes.blames_request() { Status::Usage } else { Status::Fault }.into()
            }
            Failure::Other(error) => cli::fail(&error),
        }
    }
}

pub fn print(diagnostics: &Diagnostics) {
    let text = diagnostics.render(cli::has_colour(&io::stderr()));
    // There is nowhere left to report that standard error is closed.
    let _ = io::Write::write_all(&mut io::stderr(), text.as_bytes());
}

impl From<Diagnostics> for Failure {
    fn from(mistakes: Diagnostics) -> Failure {
        Failure::Model(mistakes)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Other(error)
    }
}

pub trait OnPath<T> {
    /// Says what could not be done, and to which file.
    fn on_path(self, verb: &str, path: &Path) -> Result<T, Error>;
}

impl<T> OnPath<T> for io::Result<T> {
    fn on_path(self, verb: &str, path: &Path) -> Result<T, Error> {
        self.map_err(|error| Error::other(format!("cannot {verb} `{}`: {error}", path.display())))
    }
}
