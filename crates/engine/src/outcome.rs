//! The result of a run, as a value.

use cutloop_model::certificate::Certificate;
use cutloop_policy::PriceTable;

use crate::{Options, RoundRecord, Summary};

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
    /// The options with every automatic choice made. They repeat the run.
    pub options: Options,
}
