//! One module for each command, with its arguments.

mod batch;
pub mod compare;
pub mod export;
pub mod generate;
pub mod inspect;
pub mod list;
mod notation;
pub mod report;
pub mod run;
pub mod study;
pub mod sweep;
pub mod verify;
