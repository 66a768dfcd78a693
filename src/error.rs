//! The one error type, and the two macros that raise it.
//!
//! `refuse!` is for input that cannot be used, and `fail!` for work that went wrong on valid input.
//! The message is for the user to read. Code that must tell errors apart asks for their kind.

use std::fmt;
use std::path::Path;

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in words that name the place, the cause and the way out.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Whether a method does not suit a problem, though both are valid. A study then goes on without it.
    is_unsuitable: bool,
}

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter, an array or a file cannot be used as given. The command exits with 2.
    Input,
    /// The input was valid, but computing or writing the result failed. The command exits with 1.
    Failed,
    /// An [`Observer`](crate::Observer) stopped the work.
    Cancelled,
}

impl Error {
    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            is_unsuitable: false,
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the work was cancelled.")
    }

    pub(crate) fn unsuitable(message: impl Into<String>) -> Self {
        Self::input(message).into_unsuitable()
    }

    /// A failure or a cancellation stays what it is.
    pub(crate) fn into_unsuitable(self) -> Self {
        Self {
            is_unsuitable: self.kind == ErrorKind::Input,
            ..self
        }
    }

    pub(crate) fn is_unsuitable(&self) -> bool {
        self.is_unsuitable
    }

    /// A file cannot be read, which counts as bad input.
    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    /// A file cannot be written, which counts as a failure.
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failed(format!("cannot write {}: {cause}", path.display()))
    }

    /// Puts the file or the step in front of the message.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an [`ErrorKind::Input`] error with a formatted message.
macro_rules! refuse {
    ($($words:tt)*) => {
        return Err($crate::error::Error::input(format!($($words)*)))
    };
}

/// Returns an [`ErrorKind::Failed`] error with a formatted message.
macro_rules! fail {
    ($($words:tt)*) => {
        return Err($crate::error::Error::failed(format!($($words)*)))
    };
}

pub(crate) use {fail, refuse};
