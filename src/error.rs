//! The one error type, and the exit status that each kind maps to.

use std::fmt::{self, Display};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// Why a command stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Error {
    /// The case, the mesh or the command line is wrong.
    Input(String),
    /// The input was accepted, but the run could not go on.
    Failed(String),
    /// The time stepping broke down; the run adds the step and the likely cause.
    Unstable(String),
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The process's exit status: 2 for bad input, 1 for any other failure.
    pub fn exit_status(&self) -> i32 {
        match self {
            Self::Input(_) => 2,
            Self::Failed(_) | Self::Unstable(_) => 1,
        }
    }

    /// The same error, with the place where it arose in front.
    pub fn within(mut self, place: impl Display) -> Self {
        let (Self::Input(text) | Self::Failed(text) | Self::Unstable(text)) = &mut self;
        *text = format!("{place}: {text}");
        self
    }

    /// A failure to write `path`, for `map_err`.
    pub fn writing<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }

    /// A failure to read the input `path`, for `map_err`.
    pub fn reading<E: Display>(path: &Path) -> impl Fn(E) -> Self {
        move |cause| Self::Input(format!("cannot read {}: {cause}", path.display()))
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(text) | Self::Failed(text) | Self::Unstable(text)) = self;
        formatter.write_str(text)
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
