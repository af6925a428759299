//! cutloop brackets the best online policy for bipartite matching: certified LP bounds from above,
//! simulated policies from below.
//!
//! This library is the whole command line. Register your own [`Separator`] or [`Policy`] and call
//! [`Cutloop::main`]:
//!
//! ```no_run
//! use cutloop::model::Point;
//! use cutloop::{Cutloop, Offers, Search, Separator, SeparatorError};
//!
//! /// The fields are read from `[separator.mine]` in the config.
//! #[derive(serde::Deserialize)]
//! struct Mine {}
//!
//! impl Separator for Mine {
//!     fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
//!         Ok(Search::Skipped)
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     Cutloop::new().separator::<Mine>("mine", "my own cuts").main()
//! }
//! ```

mod cli;
mod commands;
mod console;
mod engine;
mod error;
mod registry;
mod setup;
mod store;
mod table;

pub use cutloop_model as model;
pub use cutloop_policy::{Player, Policy, PriceTable, Turn};
pub use cutloop_separation::{Offers, Search, Separator, SeparatorError};
pub use engine::PolicyContext;
pub use registry::Cutloop;
