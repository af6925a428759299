//! What a run's policies were built from, beyond its certificate.

use std::sync::Arc;

use cutloop_model::certificate::{Multipliers, Proof};
use cutloop_model::decomposition::Decomposition;
use cutloop_policy::{LpRounding, OfflineShares};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// What a run's policies were built from, beyond its certificate: `policies.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ingredients {
    pub(crate) format: u32,
    /// For each policy of the run, the built-in one that it is. A user's own has none.
    pub(crate) origins: IndexMap<String, Option<String>>,
    /// Absent if they are the last in the certificate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) subsets: Option<Arc<Decomposition>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stars: Option<Arc<Multipliers>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) offline_shares: Option<Arc<OfflineShares>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) proposals: Option<Arc<LpRounding>>,
}

/// None, as in the folders of releases that stored only the certificate.
impl Default for Ingredients {
    fn default() -> Self {
        Self {
            format: Self::FORMAT,
            origins: IndexMap::new(),
            subsets: None,
            stars: None,
            offline_shares: None,
            proposals: None,
        }
    }
}

impl Ingredients {
    /// The version of the format that this release writes.
    pub const FORMAT: u32 = 1;

    /// Those of them that could be in a certificate, so that their shape can be checked. Ads are counts.
    pub fn proofs(&self) -> impl Iterator<Item = Proof> {
        self.subsets.clone().map(Proof::Subsets).into_iter().chain(self.stars.clone().map(Proof::Multipliers))
    }
}
