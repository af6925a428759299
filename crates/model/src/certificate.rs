//! The data that proves a run's bounds, as stored in `certificate.json`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::decomposition::Decomposition;
use crate::{Cut, Instance, Relaxation};

/// The version of the certificate format that this release writes.
pub const FORMAT: u32 = 1;

/// Lagrange multipliers for a relaxation. Any non-negative values certify a bound.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Multipliers {
    /// The LP that they belong to.
    pub relaxation: Relaxation,
    /// λ for each type's row, stage by stage.
    pub types: Vec<f64>,
    /// π and its cut, for each cut with a positive multiplier.
    pub cuts: Vec<(f64, Arc<Cut>)>,
}

impl Multipliers {
    /// Pairs `cuts` with `prices`, and raises whatever is negative or not finite to 0.
    pub fn new(
        relaxation: Relaxation,
        mut types: Vec<f64>,
        cuts: &[Arc<Cut>],
        prices: impl IntoIterator<Item = f64>,
    ) -> Self {
        let usable = |value: f64| value > 0.0 && value.is_finite();
        types.iter_mut().filter(|value| !usable(**value)).for_each(|value| *value = 0.0);
        let cuts = prices.into_iter().zip(cuts).filter(|(price, _)| usable(*price));
        Self { relaxation, types, cuts: cuts.map(|(price, cut)| (price, Arc::clone(cut))).collect() }
    }

    /// All zero: what a solver has to show before its first iteration.
    pub fn zero(instance: &Instance, relaxation: Relaxation) -> Self {
        Self::new(relaxation, vec![0.0; instance.type_count() * relaxation.stages(instance)], &[], [])
    }
}

/// What proves one bound.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Proof {
    /// Multipliers for the static or the dynamic LP with cuts.
    Multipliers(Arc<Multipliers>),
    /// Subset cuts whose rewards split the weights.
    Subsets(Arc<Decomposition>),
}

/// A bound and its proof.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claim {
    /// The phase that ended with this bound.
    pub phase: String,
    /// An upper bound on the expected reward of every online policy.
    pub bound: f64,
    /// Why it holds.
    pub proof: Proof,
}

impl Claim {
    /// A claim for a phase.
    pub fn new(phase: impl Into<String>, bound: f64, proof: Proof) -> Self {
        Self { phase: phase.into(), bound, proof }
    }
}

/// Every bound of a run with its proof.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Certificate {
    /// The version of this format.
    pub format: u32,
    /// The [fingerprint](Instance::fingerprint) of the instance.
    pub instance_sha256: String,
    /// One claim for each phase.
    pub claims: Vec<Claim>,
}

impl Certificate {
    /// The certificate of `claims` about an instance.
    pub fn new(instance: &Instance, claims: Vec<Claim>) -> Self {
        Self { format: FORMAT, instance_sha256: instance.fingerprint(), claims }
    }
}
