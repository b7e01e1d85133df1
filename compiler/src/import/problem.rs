//! Errors and warnings about another tool's file.

use std::fmt;

/// An element of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub file: String,
    pub line: usize,
    /// Such as "transition `T1`". Empty for the file as a whole.
    pub element: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub origin: Origin,
    pub message: String,
    /// The file is sound, and the command line must say more.
    pub in_request: bool,
}

pub type Result<T, E = Problem> = std::result::Result<T, E>;

impl Origin {
    pub fn start_of(file: &str) -> Origin {
        Origin { file: file.into(), line: 1, element: String::new() }
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { origin: self.clone(), message: message.into(), in_request: false }
    }

    pub fn request(&self, message: impl Into<String>) -> Problem {
        Problem { in_request: true, ..self.problem(message) }
    }
}

/// Says where a message from a part that knows no positions belongs.
pub trait At<T> {
    fn at(self, origin: &Origin) -> Result<T>;
}

impl<T> At<T> for Result<T, String> {
    fn at(self, origin: &Origin) -> Result<T> {
        self.map_err(|message| origin.problem(message))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Origin { file, line, element } = &self.origin;
        let separator = if element.is_empty() { "" } else { ": " };
        write!(f, "{file}:{line}: {element}{separator}{}", self.message)
    }
}

/// Text from a file in backquotes, on one line and cut short if it is long.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 80;
    let plain = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let rest = if text.trim().chars().count() > LONGEST { "..." } else { "" };
    format!("`{}{rest}`", plain.take(LONGEST).collect::<String>())
}

pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(quoted).collect::<Vec<_>>().join(", ")
}
