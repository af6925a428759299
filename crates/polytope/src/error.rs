//! Why a question about Q has no answer.

/// Why there is no face, or no list of facets.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong. The message names the place and the cause.
    #[error("{0}")]
    Invalid(String),
    /// A size is past a limit.
    #[error("{0}")]
    TooLarge(String),
    /// The stop has fired.
    #[error("interrupted")]
    Stopped,
}

pub(crate) fn within(what: &str, size: usize, limit: usize) -> Result<(), Error> {
    if size > limit {
        return Err(Error::TooLarge(format!("{what}: {size} is past the limit of {limit}")));
    }
    Ok(())
}

pub(crate) fn poll(stop: &cutloop_model::Stop) -> Result<(), Error> {
    if stop.requested() { Err(Error::Stopped) } else { Ok(()) }
}
