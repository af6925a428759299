//! One module for each command, with its arguments.

pub mod compare;
pub mod export;
pub mod face;
pub mod facets;
pub mod generate;
pub mod hardest;
pub mod inspect;
pub mod list;
mod overrides;
pub mod replay;
pub mod report;
pub mod run;
pub mod simulate;
mod stored;
pub mod study;
pub mod sweep;
pub mod verify;

use cutloop_report::Channel;
use cutloop_store::{Error, Result};
use overrides::{Input, Overrides};

/// Prints a line of a command's result.
pub fn say(text: impl std::fmt::Display) -> Result<()> {
    Channel::Stdout.line(text)
}

fn say_json(value: &impl serde::Serialize) -> Result<()> {
    say(serde_json::to_string_pretty(value).map_err(Error::failed)?)
}

/// Prints a line on standard error, where a failure has nowhere to be told.
pub fn warn(text: impl std::fmt::Display) {
    Channel::Stderr.line(text).ok();
}
