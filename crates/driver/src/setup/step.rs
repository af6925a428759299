//! One entry of the list of separators, built from its `[separator.NAME]` table.

use std::path::{Path, PathBuf};

use cutloop_model::Relaxation;
use cutloop_separation::{External, Separator, Trust};
use serde::Deserialize;
use toml::Table;

use super::config::assignment;
use super::{Config, merge};
use crate::Cutloop;
use crate::engine::Finder;
use crate::error::one_line;

pub(crate) const SUBSET: &str = "subset";
pub(crate) const SUBSET_ABOUT: &str = "exact DPs on overlapping sets of ads, kept dualised; the strongest";
/// The names of the two base LPs, which no separator may take.
const RESERVED: [&str; 2] = ["max-flow", "dynamic"];

/// The keys that the driver reads. All others are the separator's own parameters.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Keys {
    #[serde(rename = "use")]
    base: Option<String>,
    command: Option<Vec<String>>,
    directory: Option<PathBuf>,
    relaxation: Option<Relaxation>,
    timeout: Option<f64>,
    #[serde(default)]
    allow_unchecked: bool,
    audit: Option<String>,
    rounds: Option<usize>,
    cuts_per_round: Option<usize>,
    retire_after: Option<usize>,
    stall: Option<f64>,
    tolerance: Option<f64>,
    #[serde(flatten)]
    parameters: Table,
}

/// When a phase ends, and how it manages its cuts.
#[derive(Clone, Copy)]
pub(crate) struct LoopRules {
    pub rounds: usize,
    pub cuts_per_round: usize,
    /// Rounds that a cut may stay slack.
    pub retire_after: usize,
    /// The relative fall of the bound below which rounds have stalled.
    pub stall: Option<f64>,
    /// A looser gap for the first-order master in this phase, or 0.
    pub tolerance: f64,
}

pub(crate) enum Method {
    Cuts(Finder),
    Subset(cutloop_subset::Settings),
}

pub(crate) struct Step {
    pub name: String,
    /// The registered separator behind it, if there is one.
    pub base: String,
    pub rules: LoopRules,
    pub method: Method,
}

impl Step {
    /// `name` may carry settings, as in `biclique:window=2:seeds=1`. An error names the key.
    pub fn new(app: &Cutloop, config: &Config, directory: &Path, name: &str) -> Result<Self, String> {
        let mut parts = name.split(':');
        let plain = parts.next().unwrap_or_default();
        let blame = |cause: &dyn std::fmt::Display| format!("separator.{plain}: {}", one_line(cause));
        let mut table = config.separator.get(plain).cloned().unwrap_or_default();
        for text in parts {
            merge(&mut table, &assignment(text).map_err(|cause| blame(&cause))?);
        }
        let keys: Keys = table.try_into().map_err(|error| blame(&error))?;
        if RESERVED.contains(&plain) {
            return Err(format!("{plain:?} is a base LP, which is always solved, and not a separator"));
        }
        let rules = LoopRules {
            rounds: keys.rounds.or(config.rounds).unwrap_or(500),
            cuts_per_round: keys.cuts_per_round.unwrap_or(5000),
            retire_after: keys.retire_after.unwrap_or(3),
            stall: keys.stall,
            tolerance: keys.tolerance.unwrap_or(0.0),
        };
        if rules.cuts_per_round == 0 || keys.timeout.is_some_and(|seconds| seconds.is_nan() || seconds <= 0.0) {
            return Err(blame(&"`cuts-per-round` and `timeout` must be positive"));
        }
        if keys.stall.into_iter().chain(keys.tolerance).any(|fraction| !(0.0..=0.5).contains(&fraction)) {
            return Err(blame(&"`stall` and `tolerance` must be from 0 to 0.5"));
        }
        let base = keys.base.clone().unwrap_or(plain.into());
        if keys.command.is_none() && base != SUBSET && !app.separators.contains_key(&base) {
            return Err(unknown(app, &base));
        }
        let method = keys.into_method(app, config, directory, &base).map_err(|cause| blame(&cause))?;
        Ok(Self { name: name.into(), base, rules, method })
    }

    pub fn relaxation(&self) -> Relaxation {
        match &self.method {
            Method::Cuts(finder) => finder.separator.relaxation(),
            Method::Subset(_) => Relaxation::Dynamic,
        }
    }
}

fn unknown(app: &Cutloop, name: &str) -> String {
    let known: Vec<&str> = app.separators.keys().map(String::as_str).chain([SUBSET]).collect();
    format!(
        "unknown separator {name:?}; there are {}, and any [separator.NAME] with `command` or `use`",
        known.join(", ")
    )
}

impl Keys {
    fn into_method(
        mut self,
        app: &Cutloop,
        config: &Config,
        directory: &Path,
        base: &str,
    ) -> Result<Method, Box<dyn std::error::Error>> {
        let (separator, trust): (Box<dyn Separator>, _) = if let Some(arguments) = &self.command {
            let (program, arguments) = arguments.split_first().ok_or("`command` is empty")?;
            let directory = std::path::absolute(directory.join(self.directory.unwrap_or(".".into())))?;
            // A program with a slash is a path, and is relative to the same place as its arguments.
            let mut command = std::process::Command::new(if program.contains('/') {
                directory.join(program)
            } else {
                program.into()
            });
            command.args(arguments).current_dir(directory);
            let (relaxation, timeout) = (self.relaxation.unwrap_or(Relaxation::Dynamic), self.timeout.unwrap_or(60.0));
            (
                Box::new(External::new(command, relaxation, timeout, serde_json::to_value(&self.parameters)?)),
                Trust::Checked,
            )
        } else if self.directory.is_some() || self.relaxation.is_some() || self.timeout.is_some() {
            return Err("`directory`, `relaxation` and `timeout` belong to a `command`".into());
        } else if let Some(entry) = app.separators.get(base) {
            ((entry.build)(self.parameters)?, entry.trust)
        } else {
            self.parameters.entry("effort").or_insert(config.effort.unwrap_or(1.0).into());
            let settings: cutloop_subset::Settings = self.parameters.try_into()?;
            settings.check()?;
            return Ok(Method::Subset(settings));
        };
        let trust = if self.allow_unchecked && trust == Trust::Checked { Trust::UncheckedIfWide } else { trust };
        let auditor = match &self.audit {
            Some(name) => {
                let entry = app.separators.get(name).ok_or_else(|| unknown(app, name))?;
                Some(Box::new(Finder { separator: (entry.build)(Table::new())?, trust: entry.trust, auditor: None }))
            }
            None => None,
        };
        if auditor.as_ref().is_some_and(|auditor| auditor.separator.relaxation() != separator.relaxation()) {
            return Err("`audit` names a separator of the other relaxation".into());
        }
        Ok(Method::Cuts(Finder { separator, trust, auditor }))
    }
}
