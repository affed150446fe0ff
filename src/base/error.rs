//! What can go wrong, and where in the user's files it went wrong.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Everything in this crate that can fail returns this result.
pub type Result<T> = std::result::Result<T, Error>;

/// Failures fall into these classes, which callers and scripts tell apart. Each has its own exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The config, a geometry file or an argument is at fault.
    Input,
    /// The iteration ended above its tolerance.
    NotConverged,
    /// A signal stopped the iteration.
    Interrupted,
    /// Anything else, such as a full disk.
    System,
}

impl ErrorKind {
    pub(crate) fn exit_code(self) -> u8 {
        match self {
            Self::System => 1,
            Self::Input => 2,
            Self::NotConverged => 3,
            Self::Interrupted => 4,
        }
    }
}

/// An error describes a failure by its class, its message and, for bad input, its place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    kind: ErrorKind,
    place: Option<Box<Place>>,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, place: None, message: message.into() }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn system(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::System, message)
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(out, "{place}: {}", self.message),
            None => out.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

/// A place points into the input: it names a file or an argument, and the line and the key where they apply.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub source: String,
    pub line: Option<usize>,
    pub key: Option<String>,
}

impl Place {
    pub fn file(source: &str) -> Self {
        Self { source: source.to_owned(), line: None, key: None }
    }

    pub fn line(source: &str, line: usize) -> Self {
        Self { line: Some(line), ..Self::file(source) }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error { place: Some(Box::new(self.clone())), ..Error::input(message) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.source)?;
        if let Some(line) = self.line {
            write!(out, ", line {line}")?;
        }
        match &self.key {
            Some(key) => write!(out, ": `{key}`"),
            None => Ok(()),
        }
    }
}
