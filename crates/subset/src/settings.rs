//! How hard the phase works, and how far it reaches.

use cutloop_model::effort::EFFORT;
use cutloop_model::subset_dp::{ORACLE_ADS, ValueTable};
use cutloop_model::{AdId, Instance};

use crate::cost::Room;
use crate::scarcity::Scarcity;
use crate::schedule::Schedule;
use crate::single;

/// The most work for one pass over the single ads.
const SINGLE_AD_WORK: f64 = 5e10;
/// The optimiser's vectors, for each edge.
const EDGE_BYTES: f64 = 12e3;
const ENTRY_BYTES: f64 = 4.0;

/// How hard the phase works.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Time and memory grow in proportion to this.
    pub effort: f64,
    /// The most ads in a subset, up to 16.
    pub ads: usize,
    /// Whether subsets also have to agree on which of their common ads are free at a match.
    pub joint: bool,
    /// Whether they have to agree at each count of an ad. By default they do where that pays.
    pub by_count: Option<bool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { effort: 1.0, ads: 14, joint: true, by_count: None }
    }
}

impl Settings {
    /// Says which value is out of range, if one is.
    pub fn check(&self) -> Result<(), &'static str> {
        if !(0.001..=1000.0).contains(&self.effort) {
            return Err("`effort` must be from 0.001 to 1000");
        }
        if (1..=ORACLE_ADS).contains(&self.ads) { Ok(()) } else { Err("`ads` must be from 1 to 16") }
    }

    /// The memory that the phase and its value tables are expected to take at most.
    pub fn expected_bytes(&self, instance: &Instance) -> f64 {
        let entries = |ads: &[AdId]| ValueTable::thinned_entries(instance, ads);
        let all_ads: Vec<AdId> = Scarcity::of(instance).ads().collect();
        let grown =
            (instance.type_count() as f64 * entries(&all_ads)).min(Room::of(EFFORT * self.effort).most_entries());
        f64::max(ENTRY_BYTES * grown, single::single_ad_bytes(instance)) + optimiser_bytes(instance)
    }
}

fn optimiser_bytes(instance: &Instance) -> f64 {
    EDGE_BYTES * instance.edge_count() as f64
}

/// The table entries that fit in so much memory.
pub(crate) fn entries_within(instance: &Instance, bytes: f64) -> f64 {
    (bytes - optimiser_bytes(instance)) / ENTRY_BYTES
}

/// Whether subsets of one ad, with the fewest steps, are expected to take no more than this work.
#[doc(hidden)]
pub fn affords_a_rung(instance: &Instance, work: f64) -> bool {
    let (cost, schedule) = (single::cost(instance), Schedule::of(Scarcity::of(instance).has_counts));
    let fits = cost.work_with(schedule.fewest_gradients()) <= work && cost.entries <= Room::of(work).entries;
    fits && refusal(instance).is_none()
}

/// The effort that subsets of one ad take.
pub fn least_effort(instance: &Instance) -> f64 {
    single::cost(instance).work() / EFFORT
}

/// Why even the subsets of one ad are too much work for an instance, if they are.
pub fn refusal(instance: &Instance) -> Option<String> {
    let work = single::work(instance);
    (work > SINGLE_AD_WORK).then(|| {
        format!(
            "edges × capacity × stages: {work:.1e} is past the limit of {SINGLE_AD_WORK:e} for subsets; --separators none \
             leaves them out"
        )
    })
}
