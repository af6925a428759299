//! The record of a round. Scripts rely on its JSON: fields may be added, with a default, but never
//! changed.

use std::fmt;
use std::sync::Arc;

use cutloop_model::{AdId, Cut, Numbering, Relaxation};
use serde::{Deserialize, Serialize};

/// The figures of a round: a line of `rounds.jsonl`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundRecord {
    /// Its phase.
    pub phase: String,
    /// Its number in the phase, from 1. A base LP is round 0.
    pub round: usize,
    /// The best bound of the phase so far.
    pub bound: f64,
    /// False if that rests on a cut that was not checked.
    pub certified: bool,
    /// Violated cuts that the separator offered.
    pub cuts_found: usize,
    /// Those that were taken.
    pub cuts_added: usize,
    /// Slack cuts that left the LP.
    pub cuts_retired: usize,
    /// The largest violation.
    pub max_violation: f64,
    /// Pivots, first-order iterations or gradients.
    pub lp_iterations: u64,
    /// The time to solve.
    pub lp_seconds: f64,
    /// The time to separate.
    pub separation_seconds: f64,
    /// The part of it that went into checking the cuts.
    #[serde(default)]
    pub check_seconds: f64,
    /// Seconds since the run began.
    pub elapsed: f64,
    /// What an exact separator found at the same point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audit: Option<Audit>,
    /// The bound of this round's cuts, where those stand apart from the LP's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_bound: Option<f64>,
    /// How large this round's subsets are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subsets: Option<SubsetSizes>,
}

/// A separator's hits. A site is the type and stage of a cut's last term.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// Sites where the exact separator found a violated cut.
    pub sites: usize,
    /// Those of them where the phase's separator found one too.
    pub hits: usize,
}

/// How many subsets there are, and how many ads they hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SubsetSizes {
    /// The subsets.
    pub count: usize,
    /// The ads of the smallest.
    pub fewest_ads: usize,
    /// The ads of the largest.
    pub most_ads: usize,
}

impl SubsetSizes {
    pub(crate) fn of(subsets: &[(Vec<AdId>, f64)]) -> Option<Self> {
        let sizes = || subsets.iter().map(|(ads, _)| ads.len());
        Some(Self { count: subsets.len(), fewest_ads: sizes().min()?, most_ads: sizes().max()? })
    }
}

impl fmt::Display for SubsetSizes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        write!(formatter, "{} subset{} of ", self.count, plural(self.count))?;
        if self.fewest_ads < self.most_ads {
            write!(formatter, "{} to ", self.fewest_ads)?;
        }
        write!(formatter, "{} ad{}", self.most_ads, plural(self.most_ads))
    }
}

/// What a round changed: a line of `cuts.jsonl`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CutChanges {
    /// Its phase.
    pub phase: String,
    /// Its number in the phase.
    pub round: usize,
    /// The LP that the cuts belong to.
    pub relaxation: Relaxation,
    /// How they number ads and edges.
    #[serde(default, skip_serializing_if = "Numbering::is_copies")]
    pub numbering: Numbering,
    /// Cuts that came into the LP.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub added: Vec<AddedCut>,
    /// Ids of cuts that left it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<usize>,
    /// The ads and the right-hand side of each subset cut.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subsets: Vec<(Vec<AdId>, f64)>,
}

/// A cut as it came into the LP.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AddedCut {
    /// Unique within a relaxation.
    pub id: usize,
    /// By how much the point broke it.
    pub violation: f64,
    /// The inequality.
    pub cut: Arc<Cut>,
}
