//! From what the user typed to a plan: the config, its instance, and the automatic choices.

mod config;
mod memory;
mod plan;
mod source;
mod step;

pub(crate) use config::{Config, FORMAT, MasterChoice, Names, Overrides, merge};
pub(crate) use plan::Plan;
pub(crate) use source::{PRESETS, Source};
pub(crate) use step::{LoopRules, Method, SUBSET, SUBSET_ABOUT, Step};
