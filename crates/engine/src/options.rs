//! The settings of a run. A config file, the command line and programs share these keys.

use std::fmt::Display;
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::Error;
use crate::error::one_line;

const SAMPLES: usize = 20_000;
const MOST_SAMPLES: usize = 10_000_000;
const MOST_THREADS: usize = 1024;
/// Keys that separators have too. Set at the top, they are meant for every separator.
const SHARED_KEYS: [&str; 2] = ["rounds", "effort"];

/// Who solves the dynamic LP.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MasterChoice {
    /// Chosen by size.
    Auto,
    /// The simplex method, re-solved warm. It ends at a vertex.
    Clp,
    /// Matrix-free, to a certified gap.
    FirstOrder,
}

/// Names of separators or policies; or `none`, or `auto`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "a list of names, or one string with commas between them")]
#[non_exhaustive]
pub enum Names {
    /// One by one.
    List(Vec<String>),
    /// With commas between them.
    Joined(String),
}

impl From<&str> for Names {
    fn from(names: &str) -> Self {
        Self::Joined(names.into())
    }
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

/// How to run an instance. What is absent is chosen automatically; `docs/config.md` says how.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Options {
    /// The separators, in order. A name may carry settings, as in `biclique:window=2`.
    pub separators: Option<Names>,
    /// Who solves the dynamic LP.
    pub master: Option<MasterChoice>,
    /// The relative gap at which the first-order master stops.
    pub tolerance: Option<f64>,
    /// The most rounds of every separator.
    pub rounds: Option<usize>,
    /// The work of the subset phase.
    pub effort: Option<f64>,
    /// The policies to simulate.
    pub policies: Option<Names>,
    /// The samples of each simulated value; 0 skips all simulation. Without it there are up to
    /// 20,000, and an estimate stops once it is precise enough.
    pub samples: Option<usize>,
    /// Whether policies are estimated by their regret, which they are by default, or by their plain rewards.
    pub control_variate: Option<bool>,
    /// The sequences of the hindsight bound; 0 turns it off.
    pub hindsight: Option<usize>,
    /// The seed of the samples.
    pub seed: Option<u64>,
    /// The threads. Results do not depend on them.
    pub threads: Option<usize>,
    /// The seconds after which the run ends with what it has.
    #[serde(alias = "time_limit")]
    pub time_limit: Option<f64>,
    /// The gigabytes above which a run is refused.
    pub memory: Option<f64>,
    /// The table `[separator.NAME]` of each name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub separator: IndexMap<String, Table>,
    /// The table `[policy.NAME]` of each name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub policy: IndexMap<String, Table>,
    /// What the commands of external separators are relative to.
    #[serde(skip)]
    pub directory: PathBuf,
}

impl Options {
    /// The seed, which is 1 by default.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(1)
    }

    pub(crate) fn most_samples(&self) -> usize {
        self.samples.unwrap_or(SAMPLES)
    }

    pub(crate) fn samples_hindsight(&self) -> bool {
        self.samples != Some(0) && self.hindsight != Some(0)
    }

    /// Says which value is out of range, if one is.
    pub fn check(&self) -> Result<(), Error> {
        check("tolerance", self.tolerance, "from 1e-9 to 0.5", |gap| (1e-9..=0.5).contains(&gap))?;
        check("effort", self.effort, "from 0.001 to 1000", |effort| (0.001..=1000.0).contains(&effort))?;
        check("samples", self.samples, "0, or from 2 to 10,000,000", |samples| {
            samples != 1 && samples <= MOST_SAMPLES
        })?;
        check("hindsight", self.hindsight, "0, or from 2 to 10,000,000", |count| count != 1 && count <= MOST_SAMPLES)?;
        check("threads", self.threads, "from 1 to 1024", |threads| (1..=MOST_THREADS).contains(&threads))?;
        check("time-limit", self.time_limit, "a number of seconds", |seconds| seconds >= 0.0)?;
        check("memory", self.memory, "a positive number of gigabytes", |gigabytes| gigabytes > 0.0)
    }

    /// Sets any key, as `--set separator.pair.rounds=3` does.
    pub fn set(&mut self, key_and_value: &str) -> Result<(), Error> {
        *self = self.overridden(&assignment(key_and_value)?)?;
        Ok(())
    }

    /// These options with `overrides` laid over them. A round limit or an effort among those also
    /// replaces the ones that single separators have.
    pub fn overridden(&self, overrides: &Table) -> Result<Self, Error> {
        let mut base = self.clone();
        for table in base.separator.values_mut() {
            table.retain(|key, _| !(SHARED_KEYS.contains(&key) && overrides.contains_key(key)));
        }
        let mut table = Table::try_from(&base).map_err(|error| Error::Options(one_line(error)))?;
        merge(&mut table, overrides);
        let options: Self = table.try_into().map_err(|error| Error::Options(one_line(error)))?;
        options.check()?;
        Ok(Self { directory: base.directory, ..options })
    }
}

fn check<T: Copy + Display>(key: &str, value: Option<T>, wanted: &str, accepts: fn(T) -> bool) -> Result<(), Error> {
    match value {
        Some(value) if !accepts(value) => Err(Error::Options(format!("{key}: {value} is not {wanted}"))),
        _ => Ok(()),
    }
}

/// Lays `overrides` over `table`, table by table.
pub fn merge(table: &mut Table, overrides: &Table) {
    for (key, value) in overrides {
        match (table.get_mut(key), value) {
            (Some(Value::Table(inner)), Value::Table(overrides)) => merge(inner, overrides),
            _ => drop(table.insert(key.clone(), value.clone())),
        }
    }
}

/// Parses `a.b=value`. A value that is not TOML is taken as text.
pub fn assignment(text: &str) -> Result<Table, Error> {
    let malformed = || Error::Options(format!("{text:?} is not of the form KEY=VALUE"));
    let (key, value) = text.split_once('=').ok_or_else(malformed)?;
    format!("{key}={value}")
        .parse()
        .or_else(|_| format!("{key}={}", Value::from(value)).parse())
        .map_err(|_| malformed())
}
