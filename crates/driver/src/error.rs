//! Why a command ends without a result, and with which exit status.

use std::fmt::Display;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    /// Bad input or usage.
    #[error("{0}")]
    Input(String),
    /// A run or a check that failed.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Failed(_) => 1,
        }
    }

    /// A file that cannot be read, or whose content is wrong.
    pub fn reading(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {}", path.display(), cause.to_string().trim_end()))
    }

    pub fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!("cannot write {}: {cause}", path.display()))
    }
}

impl From<cutloop_model::format::ReadError> for Error {
    fn from(error: cutloop_model::format::ReadError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<cutloop_solver::SolverError> for Error {
    fn from(error: cutloop_solver::SolverError) -> Self {
        Self::Failed(error.to_string())
    }
}

/// A cause on one line. TOML puts the key that it was reading on a second one.
pub(crate) fn one_line(cause: impl Display) -> String {
    cause.to_string().trim_end().replace('\n', " ")
}

/// Runs a user's code, and turns a panic into an error so that the run folder is still finished.
pub(crate) fn guarded<T>(what: &str, job: impl FnOnce() -> T) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)).map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Error::Failed(format!("{what} panicked: {}", message.unwrap_or("no message")))
    })
}
