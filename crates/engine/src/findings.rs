//! What phases leave for later phases and for the policies.

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Decomposition;
use cutloop_policy::{PriceTable, Regret};
use cutloop_subset::Guide;

use crate::lp::Lp;
use crate::outcome::RegretProfile;

/// The price of each ad at each stage in the dynamic LP without cuts.
pub(crate) struct DualPrices {
    pub table: PriceTable,
    /// What they come from.
    pub multipliers: Arc<Multipliers>,
}

#[derive(Default)]
pub(crate) struct Findings {
    /// The relaxation that was solved last, with its cuts.
    pub lp: Option<Lp>,
    /// The price of each ad in the fluid LP, or the static one.
    pub fluid_prices: Option<Arc<Vec<f64>>>,
    pub dual_prices: Option<DualPrices>,
    /// That LP's solution for the ladder, if cuts have since taken its place.
    pub guide: Option<Guide>,
    /// Multipliers of the static LP with cuts that each touch a single ad.
    pub stars: Option<Arc<Multipliers>>,
    /// The subset cuts with the least bound of their own.
    pub subsets: Option<Arc<Decomposition>>,
    /// The work that the subsets have taken, in gradients at effort 1.
    pub gradients: f64,
    /// Kept, as its tables take a pass over every subset.
    pub regret: Option<Arc<Regret>>,
    pub profile: Option<RegretProfile>,
}
