//! Errors as a user reads them.

mod fault_text;

use std::fmt;

use crate::interface::fault::Fault;
use crate::interface::program::{Engine, Value};
use crate::interface::spec::{Site, Spec};

/// Why there is no result: a fault in the model or its run, or a wrong option.
///
/// It displays as a message for the modeller, of several lines where a run went wrong.
#[derive(Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq)]
struct Details {
    /// The request is wrong, and not the model.
    usage: bool,
    text: String,
    replay: Option<Replay>,
    fault: Option<Fault>,
}

#[derive(Clone, PartialEq)]
struct Replay {
    seed: u64,
    time: f64,
    /// The words of a command that repeats the run.
    command: Vec<String>,
}

impl Error {
    /// The seed of the run that went wrong, with which it can be repeated.
    pub fn seed(&self) -> Option<u64> {
        self.0.replay.as_ref().map(|replay| replay.seed)
    }

    /// The simulated time at which a run went wrong.
    pub fn time(&self) -> Option<f64> {
        self.0.replay.as_ref().map(|replay| replay.time)
    }

    /// A wrong command line or option.
    #[doc(hidden)]
    pub fn usage(text: impl Into<String>) -> Error {
        Error(Box::new(Details { usage: true, text: text.into(), replay: None, fault: None }))
    }

    /// Any other failure.
    #[doc(hidden)]
    pub fn other(text: impl Into<String>) -> Error {
        Error(Box::new(Details { usage: false, text: text.into(), replay: None, fault: None }))
    }

    /// A mistake on a line of the model.
    pub(crate) fn at(spec: &Spec, site: Site, text: impl fmt::Display) -> Error {
        Error::other(format!("{text}{}", fault_text::quotation(spec, site)))
    }

    pub(crate) fn from_fault(spec: &Spec, fault: Fault, engine: Engine) -> Error {
        let replay = fault.0.moment.as_ref().and_then(|moment| {
            let model = spec.files.first().map_or(spec.name, |file| file.name);
            let seed = moment.seed?.to_string();
            let words = ["modelc", "trace", model, "--seed", &seed, "--engine", engine.name()];
            let command = words.map(Into::into).into_iter().chain(compiled_options(spec)).collect();
            Some(Replay { seed: moment.seed?, time: moment.time, command })
        });
        let text = fault_text::describe(spec, &fault.0);
        Error(Box::new(Details { usage: false, text, replay, fault: Some(fault) }))
    }

    /// For a run that no command can repeat, since a program steered it.
    pub(crate) fn without_command(mut self) -> Error {
        self.0.replay.iter_mut().for_each(|replay| replay.command.clear());
        self
    }

    /// A fault, with the parameters that were set in the command that repeats the run.
    #[doc(hidden)]
    pub fn in_run(spec: &Spec, given: &[Option<Value>], fault: Fault, engine: Engine) -> Error {
        let mut error = Error::from_fault(spec, fault, engine);
        if let Some(replay) = &mut error.0.replay {
            let set = spec.params.iter().zip(given).filter_map(|(p, v)| Some((p.name, (*v)?)));
            replay.command.extend(set.flat_map(|(name, v)| ["-p".into(), format!("{name}={v}")]));
        }
        error
    }

    /// Adds a labelled line to the message.
    #[doc(hidden)]
    #[must_use]
    pub fn noting(mut self, label: &str, text: impl fmt::Display) -> Error {
        self.0.text += &format!("\n  {:<9} {text}", format!("{label}:"));
        self
    }

    #[doc(hidden)]
    pub fn fault(&self) -> Option<&Fault> {
        self.0.fault.as_ref()
    }

    #[doc(hidden)]
    pub fn is_usage(&self) -> bool {
        self.0.usage
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)?;
        let Some(replay) = &self.0.replay else { return Ok(()) };
        write!(f, "\n  seed:     {}", replay.seed)?;
        if !replay.command.is_empty() {
            f.write_str("\n  replay:  ")?;
        }
        replay.command.iter().try_for_each(|word| write!(f, " {}", shell_word(word)))
    }
}

/// The same as `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The `-p` and `-m` that were compiled into the model, which holds each as a file of that name.
fn compiled_options(spec: &Spec) -> impl Iterator<Item = String> {
    let option = |file: &crate::interface::spec::File| match file.name.strip_prefix("-p ") {
        Some(name) => Some(["-p".to_owned(), format!("{name}={}", file.text.trim())]),
        None => (file.name == "-m").then(|| ["-m".to_owned(), file.text.trim().to_owned()]),
    };
    spec.files.iter().skip(1).filter_map(option).flatten()
}

fn shell_word(word: &str) -> String {
    if word.chars().all(|c| c.is_alphanumeric() || "_-+=./,:".contains(c)) {
        return word.to_owned();
    }
    format!("'{}'", printable(word).replace('\'', r"'\''"))
}

/// Text from a model without the characters that would steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}
