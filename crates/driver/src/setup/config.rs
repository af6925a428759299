//! The settings of a run. A config file and the command line share these keys.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::error::{Error, Result, one_line};

/// The version of the config, run folder and sweep formats that this release writes.
pub(crate) const FORMAT: u32 = 1;
const MOST_SAMPLES: usize = 10_000_000;
const MOST_THREADS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum MasterChoice {
    Auto,
    Clp,
    FirstOrder,
}

/// A list of names, written as a list or with commas.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "a list of names, or one string with commas between them")]
pub(crate) enum Names {
    List(Vec<String>),
    Joined(String),
}

impl Names {
    /// The names; `None` for `auto`.
    pub fn explicit(&self) -> Option<Vec<String>> {
        let names: Vec<String> = match self {
            Self::List(names) => names.clone(),
            Self::Joined(names) => names.split(',').map(|name| name.trim().into()).collect(),
        };
        match names.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["auto"] => None,
            ["none"] => Some(Vec::new()),
            _ => Some(names),
        }
    }
}

/// What is absent is chosen automatically.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    pub format: Option<u32>,
    pub instance: Option<PathBuf>,
    pub generate: Option<String>,
    pub stages: Option<usize>,
    pub unweighted: Option<bool>,
    #[serde(alias = "no_mirror")]
    pub no_mirror: Option<bool>,
    pub separators: Option<Names>,
    pub master: Option<MasterChoice>,
    pub tolerance: Option<f64>,
    pub rounds: Option<usize>,
    pub effort: Option<f64>,
    pub policies: Option<Names>,
    pub samples: Option<usize>,
    pub seed: Option<u64>,
    pub threads: Option<usize>,
    #[serde(alias = "time_limit")]
    pub time_limit: Option<f64>,
    pub memory: Option<f64>,
    pub out: Option<PathBuf>,
    pub json: Option<bool>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub separator: IndexMap<String, Table>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub policy: IndexMap<String, Table>,
}

impl Config {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    /// Says which value is out of range, if one is.
    pub fn check(&self) -> std::result::Result<(), String> {
        fn check<T: Copy + std::fmt::Display>(
            key: &str,
            value: Option<T>,
            wanted: &str,
            accepts: impl Fn(T) -> bool,
        ) -> std::result::Result<(), String> {
            value
                .filter(|&value| !accepts(value))
                .map_or(Ok(()), |value| Err(format!("{key}: {value} is not {wanted}")))
        }
        check("format", self.format, "a version that this release reads (1)", |format| format == FORMAT)?;
        check("stages", self.stages, "at least 1", |stages| stages > 0)?;
        check("tolerance", self.tolerance, "from 1e-9 to 0.5", |gap| (1e-9..=0.5).contains(&gap))?;
        check("effort", self.effort, "from 0.001 to 1000", |effort| (0.001..=1000.0).contains(&effort))?;
        check("samples", self.samples, "0, or from 2 to 10,000,000", |samples| {
            samples != 1 && samples <= MOST_SAMPLES
        })?;
        check("threads", self.threads, "from 1 to 1024", |threads| (1..=MOST_THREADS).contains(&threads))?;
        check("time-limit", self.time_limit, "a number of seconds", |seconds| seconds >= 0.0)?;
        check("memory", self.memory, "a positive number of gigabytes", |gigabytes| gigabytes > 0.0)
    }

    /// This config with `overrides` laid over it. `origin` names those in an error.
    pub fn overridden(&self, overrides: &Table, origin: &str) -> Result<Self> {
        let blame = |cause: &dyn std::fmt::Display| Error::Input(format!("{origin}: {}", one_line(cause)));
        let mut table = Table::try_from(self).map_err(|error| blame(&error))?;
        merge(&mut table, overrides);
        let config: Self = table.try_into().map_err(|error| blame(&error))?;
        config.check().map_err(|cause| blame(&cause))?;
        Ok(config)
    }
}

/// Lays `overrides` over `table`, table by table.
pub(crate) fn merge(table: &mut Table, overrides: &Table) {
    for (key, value) in overrides {
        match (table.get_mut(key), value) {
            (Some(Value::Table(inner)), Value::Table(overrides)) => merge(inner, overrides),
            _ => drop(table.insert(key.clone(), value.clone())),
        }
    }
}

/// The options of a run. Each is also a config key.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Overrides {
    /// Separators in order, such as right-star,pair,biclique:window=2,subset; or none, or auto
    #[arg(long, value_name = "LIST")]
    pub separators: Option<String>,
    /// Who solves the dynamic LP
    #[arg(long)]
    pub master: Option<MasterChoice>,
    /// Relative primal-dual gap at which the first-order master stops
    #[arg(long, value_name = "X")]
    pub tolerance: Option<f64>,
    /// The most rounds for every separator
    #[arg(long, value_name = "N")]
    pub rounds: Option<usize>,
    /// Work of the subset phase; time and memory grow in proportion [default: 1]
    #[arg(long, value_name = "X")]
    pub effort: Option<f64>,
    /// Policies to simulate; or none, or auto
    #[arg(long, value_name = "LIST")]
    pub policies: Option<String>,
    /// Samples for each simulated value; 0 skips all simulation [default: 20000]
    #[arg(long, value_name = "N")]
    pub samples: Option<usize>,
    /// Seed of the samples, and of a generated instance [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Threads; results do not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// End with the best certified bound after this long
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
    /// Refuse a run that is expected to need more [default: what is available]
    #[arg(long, value_name = "GB")]
    pub memory: Option<f64>,
    /// The horizon [default for graph files: the number of types]
    #[arg(long, value_name = "N")]
    pub stages: Option<usize>,
    /// Give every edge weight 1
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unweighted: bool,
    /// Take only the stored entries of a symmetric matrix
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub no_mirror: bool,
    /// Set any config key, such as separator.pair.rounds=3
    #[arg(long, value_name = "KEY=VALUE")]
    #[serde(skip)]
    pub set: Vec<String>,
}

impl Overrides {
    pub fn table(&self) -> Result<Table> {
        let mut table = Table::try_from(self).map_err(|error| Error::Input(format!("command line: {error}")))?;
        for text in &self.set {
            merge(&mut table, &assignment(text).map_err(|cause| Error::Input(format!("--set: {cause}")))?);
        }
        Ok(table)
    }
}

/// Parses `a.b=value`. A value that is not TOML is taken as text.
pub(super) fn assignment(text: &str) -> std::result::Result<Table, String> {
    let malformed = || format!("{text:?} is not of the form KEY=VALUE");
    let (key, value) = text.split_once('=').ok_or_else(malformed)?;
    format!("{key}={value}")
        .parse()
        .or_else(|_| format!("{key}={}", Value::from(value)).parse())
        .map_err(|_| malformed())
}
