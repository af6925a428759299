//! The JSON that a run leaves behind. Scripts rely on these names: fields may be added, with a
//! default, but never changed.

use std::sync::Arc;

use cutloop_model::{AdId, Cut, Instance, Relaxation};
use cutloop_policy::Estimate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// How a run ended. A later one outranks an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    #[default]
    Converged,
    RoundLimit,
    TimeLimit,
    Interrupted,
    Failed,
}

/// Why a phase ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ending {
    Solved,
    NoneExists,
    NoneFound,
    NotSearched,
    Stalled,
    Annealed,
    RoundLimit,
    IterationLimit,
    TimeLimit,
    Interrupted,
    Failed,
}

impl Ending {
    pub fn status(self) -> Status {
        match self {
            Self::RoundLimit | Self::IterationLimit => Status::RoundLimit,
            Self::TimeLimit => Status::TimeLimit,
            Self::Interrupted => Status::Interrupted,
            Self::Failed => Status::Failed,
            _ => Status::Converged,
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::NoneExists => "no violated cut exists",
            Self::NoneFound => "no violated cut found",
            Self::NotSearched => "the separator did not run",
            Self::Stalled => "the bound has stalled",
            Self::Annealed => "last temperature reached",
            Self::RoundLimit => "round limit",
            Self::IterationLimit => "iteration limit",
            Self::TimeLimit => "time limit",
            Self::Interrupted => "interrupted",
            Self::Failed => "failed",
        }
    }
}

/// The name that a unit variant has in JSON.
pub(crate) fn json_name(value: &impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|value| value.as_str().map(String::from)).unwrap_or_default()
}

/// The sizes as written, with capacities not expanded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sizes {
    pub types: usize,
    pub ads: usize,
    pub stages: usize,
    pub edges: usize,
}

impl Sizes {
    pub fn of(instance: &Instance) -> Self {
        let spec = instance.spec();
        Self { types: spec.types.len(), ads: spec.ads.len(), stages: spec.stages, edges: spec.edges.len() }
    }
}

impl std::fmt::Display for Sizes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} types, {} ads, {} edges, {} stages", self.types, self.ads, self.edges, self.stages)
    }
}

/// `summary.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format: u32,
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    pub name: String,
    pub instance: Sizes,
    pub bounds: IndexMap<String, f64>,
    pub seconds: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
    /// False if any phase used a cut that was not checked.
    pub certified: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offline: Option<Estimate>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub policies: IndexMap<String, Estimate>,
    /// How far each other policy is behind the best, with the paired standard error.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub behind_best: IndexMap<String, Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_stderr: Option<f64>,
    pub phases: IndexMap<String, PhaseRecord>,
    /// The wall time of the exact DP, the offline matching and each policy.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub evaluation_seconds: IndexMap<String, f64>,
    pub notes: Vec<String>,
}

impl Summary {
    /// The policy with the largest mean; the first of equals.
    pub fn best_policy(&self) -> Option<(&String, &Estimate)> {
        self.policies.iter().rev().max_by(|a, b| a.1.mean.total_cmp(&b.1.mean))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PhaseRecord {
    pub ending: Ending,
    pub rounds: usize,
    pub cuts_added: usize,
    /// The phase's own cuts that have a positive multiplier at its end.
    pub cuts_binding: usize,
    pub certified: bool,
    /// The relative distance from the bound to a feasible point of the last LP.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lp_gap: Option<f64>,
}

/// A line of `rounds.jsonl`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoundRecord {
    pub phase: String,
    pub round: usize,
    pub bound: f64,
    pub certified: bool,
    pub cuts_found: usize,
    pub cuts_added: usize,
    pub cuts_retired: usize,
    pub max_violation: f64,
    pub lp_iterations: u64,
    pub lp_seconds: f64,
    pub separation_seconds: f64,
    /// Seconds since the run began.
    pub elapsed: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audit: Option<Audit>,
}

/// A site is the type and stage of a cut's last term.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// Sites where the exact separator found a violated cut.
    pub sites: usize,
    /// Those of them where the phase's separator found one too.
    pub hits: usize,
}

/// A line of `cuts.jsonl`: what one round changed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CutChanges {
    pub phase: String,
    pub round: usize,
    pub relaxation: Relaxation,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub added: Vec<AddedCut>,
    /// Ids of cuts that left the LP.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<usize>,
    /// The ads and the right-hand side of each subset cut.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subsets: Vec<(Vec<AdId>, f64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AddedCut {
    /// Unique within a relaxation.
    pub id: usize,
    pub violation: f64,
    pub cut: Arc<Cut>,
}
