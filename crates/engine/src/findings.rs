//! What phases leave for later phases and for the policies.

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Decomposition;
use cutloop_policy::{PriceTable, Regret};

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
    pub dual_prices: Option<DualPrices>,
    /// Multipliers of the static LP with cuts that each touch a single ad.
    pub stars: Option<Arc<Multipliers>>,
    /// The subset cuts with the least bound of their own.
    pub subsets: Option<Arc<Decomposition>>,
    /// Kept, as its tables take a pass over every subset.
    pub regret: Option<Arc<Regret>>,
    pub profile: Option<RegretProfile>,
}
