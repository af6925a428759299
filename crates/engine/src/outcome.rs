//! The result of a run, as a value.

use std::sync::Arc;

use cutloop_model::Instance;
use cutloop_model::certificate::Certificate;
use cutloop_policy::{Delivery, PriceTable, Profile};
use serde::{Deserialize, Serialize};

use crate::ingredients::Ingredients;
use crate::options::Options;
use crate::round::RoundRecord;
use crate::summary::Summary;

/// All that a run has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The bounds, the policies' values and the gap.
    pub summary: Summary,
    /// Every round of every phase, in order.
    pub rounds: Vec<RoundRecord>,
    /// The proof of each bound.
    pub certificate: Certificate,
    /// The dynamic LP's price for each ad and stage, if it was solved.
    pub prices: Option<PriceTable>,
    /// Where the best policy's regret arises, if it was measured.
    pub regret: Option<RegretProfile>,
    /// The options with every automatic choice made. They repeat the run.
    pub options: Options,
    /// The instance, with its ads as counts.
    pub instance: Arc<Instance>,
    /// How the best policy uses the ads up, if it is a built-in one.
    pub delivery: Option<Delivery>,
    /// What the [policies](Self::policy) need beyond the certificate.
    pub ingredients: Ingredients,
}

/// Where the distance between a policy and the subsets' bound arises: `regret.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegretProfile {
    /// The version of this format.
    pub format: u32,
    /// The policy.
    pub policy: String,
    /// The bound of the cuts that its regret is measured against.
    pub bound: f64,
    /// Its regret.
    #[serde(flatten)]
    pub profile: Profile,
}
