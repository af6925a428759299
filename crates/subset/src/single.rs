//! The dynamic LP's bound as subsets of one ad each.

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, Knots, SubsetCut};
use cutloop_model::subset_dp::ValueTable;
use cutloop_model::{Instance, Stop};

use crate::scarcity::Scarcity;

/// Enough to follow the types' prices closely.
const KNOTS: usize = 32;
const GRADING: f64 = 1.3;
/// Some seconds for a pass, and tables of less than a gigabyte.
const MOST_WORK: f64 = 5e8;
const MOST_ENTRIES: f64 = 2e8;

/// Live edges × capacity × stages, which a pass over the single ads takes.
pub(crate) fn work(instance: &Instance) -> f64 {
    let lives = |ad| instance.edges_of_ad(ad).iter().map(|&edge| instance.live_stages(instance.edge(edge).kind).len());
    Scarcity::of(instance).ads().map(|ad| instance.capacity(ad) as f64 * lives(ad).sum::<usize>() as f64).sum()
}

/// A cut for each ad, which earns its weights less the types' prices in the dynamic LP. The bound is
/// near the LP's, and with capacities below it. `None` if that is much work, or if stopped.
pub fn single_ads(instance: &Instance, multipliers: &Multipliers, stop: &Stop) -> Option<Decomposition> {
    let scarcity = Scarcity::of(instance);
    let entries: f64 = scarcity.ads().map(|ad| ValueTable::entries(instance, &[ad])).sum();
    if work(instance) > MOST_WORK || entries > MOST_ENTRIES {
        return None;
    }
    let (knots, unit) = (Knots::fitted(instance, KNOTS, GRADING), instance.weight_scale());
    // Each type's price at the live stage that is nearest to each knot, with that stage's share of it.
    let mut prices = vec![vec![(0.0, 0.0); instance.type_count()]; knots.stages().len()];
    for stage in 0..instance.stages() {
        for &(kind, chance) in instance.period(stage).arrivals() {
            let price = multipliers.types[stage * instance.type_count() + kind.index()] / chance;
            for (knot, share) in knots.of_type(instance, kind, stage) {
                let nearest = &mut prices[knot][kind.index()];
                *nearest = if share > nearest.1 { (price, share) } else { *nearest };
            }
        }
    }
    let cut = |ad| {
        let kinds = || instance.edges_of_ad(ad).iter().map(|&edge| instance.edge(edge).kind.index());
        let rewards = prices.iter().flat_map(|prices| kinds().map(|kind| (-prices[kind].0 / unit) as f32));
        SubsetCut::plain(
            vec![ad],
            vec![1.0],
            rewards.map(|reward| if reward.is_finite() { reward } else { 0.0 }).collect(),
        )
    };
    let cuts = scarcity.ads().map(cut).collect();
    Decomposition::certify(instance, knots, unit, cuts, stop).map(|(decomposition, _)| decomposition)
}
