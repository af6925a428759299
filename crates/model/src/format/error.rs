//! What can be wrong with a file.

use std::path::{Path, PathBuf};

use crate::InstanceError;

/// A file that cannot be read as an instance.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
#[non_exhaustive]
pub struct ReadError {
    /// The file.
    pub path: PathBuf,
    /// The place and the cause.
    pub fault: Fault,
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// It cannot be opened or decompressed.
    #[error("{0}")]
    Io(#[from] std::io::Error),
    /// A line, counted from 1, is wrong.
    #[error("line {0}: {1}")]
    Line(usize, String),
    /// It is wrong as a whole, or the message names the place.
    #[error("{0}")]
    Content(String),
    /// It is well formed, but not a valid instance.
    #[error(transparent)]
    Instance(#[from] InstanceError),
}

impl Fault {
    /// The same fault, in a part of a file that comes after so many lines.
    pub(super) fn after_lines(self, lines: usize) -> Self {
        match self {
            Self::Line(line, cause) => Self::Line(lines + line, cause),
            other => other,
        }
    }

    pub(super) fn of(self, path: &Path) -> ReadError {
        ReadError { path: path.into(), fault: self }
    }
}
