//! Why a command ends without a result.

use std::fmt::Display;
use std::path::Path;

/// Whose fault it is, which decides the exit status.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad input or usage. The message names the file, the place and the cause.
    #[error("{0}")]
    Input(String),
    /// A run, a check or a write that failed.
    #[error("{0}")]
    Failed(String),
}

/// A result with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// A file that cannot be read, or whose content is wrong.
    pub fn reading(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {}", path.display(), cause.to_string().trim_end()))
    }

    /// Options that are wrong. `origin` says where they were given, and is empty for a function's arguments.
    pub(crate) fn input(origin: &str, cause: impl Display) -> Self {
        Self::Input(if origin.is_empty() { cause.to_string() } else { format!("{origin}: {cause}") })
    }

    /// A file that cannot be written.
    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }

    /// Any other failure.
    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }
}

impl From<cutloop_model::format::ReadError> for Error {
    fn from(error: cutloop_model::format::ReadError) -> Self {
        Self::Input(error.to_string())
    }
}
