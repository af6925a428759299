//! The engine of cutloop. Data flows one way:
//!
//! ```text
//! instance → phases → what they proved and priced → policies → outcome
//! ```
//!
//! [`Registry::run`] is the way in. While it runs, [`Event`]s are all that leaves it: the console,
//! the run folder and the tracing log are [`Listener`]s, and live in other crates.

mod error;
mod evaluate;
mod event;
mod findings;
mod options;
mod outcome;
mod phase;
mod plan;
mod policies;
mod problem;
mod registry;
mod regret;
mod round;
mod run;
mod summary;

pub use error::{Cause, Error, Failure, guarded};
pub use event::{Event, Listener};
pub use options::{MasterChoice, Names, Options, assignment, merge};
pub use outcome::{Outcome, RegretProfile};
pub use plan::Separation;
pub use policies::{Built, Context};
pub use problem::Problem;
pub use registry::Registry;
pub use round::{AddedCut, Audit, CutChanges, RoundRecord, SubsetSizes};
pub use summary::{Ending, PhaseRecord, Sizes, Status, Summary};
