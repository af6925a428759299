//! A search for the instance with the least ratio of two figures, such as a policy's value and the optimum.
//! What it finds is an upper bound on the worst case.
//!
//! ```
//! use cutloop_engine::Registry;
//! use cutloop_hardest::{Arrivals, Quest, hardest};
//! use cutloop_model::Stop;
//!
//! let mut quest = Quest::new("greedy", "exact", 2, 2);
//! (quest.arrivals, quest.is_unweighted) = (Arrivals::Bernoulli, true);
//! let found = hardest(&Registry::new(), &quest, &Stop::default(), &mut |_| {})?;
//! assert!((found.ratio - 0.75).abs() < 1e-9);
//! # Ok::<(), cutloop_hardest::Error>(())
//! ```

mod draft;
mod evolve;
mod found;
mod genes;
mod judge;
mod polish;
mod quest;
mod search;

use cutloop_engine::Registry;
use cutloop_model::Stop;

pub use found::{Found, Progress};
pub use quest::{Arrivals, Quest};

/// Why a search has no result, or has ended early.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The quest is wrong, or past a limit. The message names the option and the cause.
    #[error("{0}")]
    Invalid(String),
    /// A run has failed.
    #[error("{cause}")]
    #[non_exhaustive]
    Failed {
        /// Who failed, why, and on which instance.
        cause: String,
        /// The best instance before that.
        so_far: Option<Box<Found>>,
    },
    /// The stop fired before any instance had a ratio.
    #[error("stopped before any instance had a ratio")]
    Stopped,
}

/// Searches every size up to the quest's, each from the best of the smaller ones, so a larger quest never
/// does worse. The seed decides the result, unless `stop` fires; then it is the best so far.
pub fn hardest(
    registry: &Registry,
    quest: &Quest,
    stop: &Stop,
    progress: &mut (dyn FnMut(&Progress) + Send),
) -> Result<Found, Error> {
    quest.check()?;
    let threads = rayon::ThreadPoolBuilder::new().num_threads(quest.threads.unwrap_or(0)).build();
    let threads = threads.map_err(|error| Error::Failed { cause: error.to_string(), so_far: None })?;
    threads.install(|| search::run(registry, quest, stop, progress))
}
