//! The dynamic LP's bound as subsets of one ad each.

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, Knots, SubsetCut};
use cutloop_model::{Instance, Stop};

/// Enough to follow the types' prices closely.
const KNOTS: usize = 32;
/// Some seconds for a pass, and tables of less than a gigabyte.
const MOST_WORK: f64 = 5e8;
const MOST_ENTRIES: usize = 200_000_000;

/// Edges × capacity × stages, which a pass over the single ads takes.
pub(crate) fn work(instance: &Instance) -> f64 {
    let units = |ad| instance.edges_of_ad(ad).len() * instance.capacity(ad).min(instance.stages());
    instance.ads().map(units).sum::<usize>() as f64 * instance.stages() as f64
}

/// A cut for each ad, which earns its weights less the types' prices in the dynamic LP. The bound is
/// near the LP's, and with capacities below it. `None` if that is much work, or if stopped.
pub fn single_ads(instance: &Instance, multipliers: &Multipliers, stop: &Stop) -> Option<Decomposition> {
    let states: usize = instance.ads().map(|ad| 1 + instance.capacity(ad).min(instance.stages())).sum();
    if work(instance) > MOST_WORK || states * instance.stages() > MOST_ENTRIES {
        return None;
    }
    let (knots, unit) = (Knots::new(instance.stages(), KNOTS), instance.weight_scale());
    let minus_price = |stage: usize, edge| {
        let kind = instance.edge(edge).kind;
        let price = multipliers.types[stage * instance.type_count() + kind.index()] / instance.probability(kind, stage);
        Some((-price / unit) as f32).filter(|reward| reward.is_finite()).unwrap_or(0.0)
    };
    let cut = |ad| {
        let slots =
            knots.stages().iter().flat_map(|&stage| instance.edges_of_ad(ad).iter().map(move |&edge| (stage, edge)));
        SubsetCut::plain(vec![ad], vec![1.0], slots.map(|(stage, edge)| minus_price(stage, edge)).collect())
    };
    let cuts = instance.ads().filter(|&ad| !instance.edges_of_ad(ad).is_empty()).map(cut).collect();
    Decomposition::certify(instance, knots, unit, cuts, stop).map(|(decomposition, _)| decomposition)
}
