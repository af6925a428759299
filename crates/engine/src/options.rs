//! What a user asks of a run. A config file, the command line and programs share these keys.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};
use toml::Table;

const SEED: u64 = 1;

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
    /// The work of the subset phase. Without it, that phase climbs a ladder of efforts.
    pub effort: Option<f64>,
    /// The certified gap, as a fraction, at which the run is done. A config may give it in percent, as `"1%"`.
    #[serde(default, deserialize_with = "fraction")]
    pub gap: Option<f64>,
    /// Whether the dynamic LP is solved. Without it, the bracket is that of the fluid LP.
    pub dynamic: Option<bool>,
    /// The policies to simulate. `all` has those of the literature too.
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
    /// The seconds after which the run ends with what it has. They are also the ladder's budget.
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

/// A number, or text such as `1%`.
fn fraction<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a fraction such as 0.01, or a percentage such as \"1%\"")]
    enum Written {
        Number(f64),
        Text(String),
    }
    let read = |written| match written {
        Written::Number(number) => Ok(number),
        Written::Text(text) => parse_fraction(&text).map_err(de::Error::custom),
    };
    Option::<Written>::deserialize(deserializer)?.map(read).transpose()
}

/// Reads `0.01` or `1%`.
#[doc(hidden)]
pub fn parse_fraction(text: &str) -> Result<f64, String> {
    // An exponent gives the very number that the fraction's own digits would.
    let digits = text.trim().strip_suffix('%').map_or(text.trim().into(), |percent| format!("{}e-2", percent.trim()));
    digits.parse().map_err(|_| format!("{text:?} is neither a fraction such as 0.01 nor a percentage such as 1%"))
}

impl Options {
    /// The seed, which is 1 by default.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(SEED)
    }
}
