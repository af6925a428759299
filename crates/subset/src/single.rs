//! The dynamic LP's bound as subsets of one ad each.

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, Knots};
use cutloop_model::effort::{BUDGET, ESTIMATE_SHARE, TABLE_ENTRIES};
use cutloop_model::subset_dp::{Restriction, ValueTable};
use cutloop_model::{AdId, EdgeId, Instance, Stop};

use crate::bands::Bands;
use crate::cost::{Cost, Forecast};
use crate::guide;
use crate::scarcity::Scarcity;
use crate::schedule::Schedule;
use crate::split::plain_cut;

/// Enough to follow the types' prices closely.
const KNOTS: usize = 32;
const GRADING: f64 = 1.3;
/// Live edges × capacity × stages, which a pass over the single ads takes.
pub(crate) fn work(instance: &Instance) -> f64 {
    let lives = |ad| instance.edges_of_ad(ad).iter().map(|&edge| instance.live_stages(instance.edge(edge).kind).len());
    Scarcity::of(instance).ads().map(|ad| instance.capacity(ad) as f64 * lives(ad).sum::<usize>() as f64).sum()
}

/// That of the single ads, on all their counts.
pub(crate) fn cost(instance: &Instance) -> Cost {
    let (scarcity, bands) = (Scarcity::of(instance), Bands::whole(instance));
    let knots = guide::knots(instance, &scarcity).stages().len();
    let coarseness = Schedule::of(scarcity.has_counts).typical_coarseness();
    let forecast = Forecast { instance, bands: &bands, knots, coarseness, is_joint: false };
    scarcity.ads().map(|ad| forecast.of(&[ad])).sum()
}

/// About the memory of their tables, and of the recursions that fill those.
#[doc(hidden)]
pub fn single_ad_bytes(instance: &Instance) -> f64 {
    let scarcity = Scarcity::of(instance);
    let entries: f64 = scarcity.ads().map(|ad| ValueTable::thinned_entries(instance, &[ad])).sum();
    let recursions = scarcity.ads().map(|ad| Restriction::new(instance, &[ad]).bytes(instance));
    let at_once = scarcity.ads().count().min(rayon::current_num_threads());
    size_of::<f32>() as f64 * entries + at_once as f64 * recursions.fold(0.0, f64::max)
}

/// A cut for each ad, which earns its weights less the types' prices in the dynamic LP. The bound is
/// near the LP's, and with capacities below it. `None` if that is much work, or if stopped.
pub fn single_ads(instance: &Instance, multipliers: &Multipliers, stop: &Stop) -> Option<Decomposition> {
    let scarcity = Scarcity::of(instance);
    let cost = cost(instance);
    // These cuts serve only the estimates.
    if cost.work_with(0.0) > ESTIMATE_SHARE * BUDGET / 2.0 || cost.entries > TABLE_ENTRIES {
        return None;
    }
    let (knots, unit) = (Knots::fitted(instance, KNOTS, GRADING), instance.weight_scale());
    // For each knot and type, the live stage that is nearest, with that stage's share of the knot.
    let mut nearest = vec![vec![(0, 0.0); instance.type_count()]; knots.stages().len()];
    for stage in 0..instance.stages() {
        for &(kind, _) in instance.period(stage).arrivals() {
            for (knot, share) in knots.of_type(instance, kind, stage) {
                let own = &mut nearest[knot][kind.index()];
                *own = if share > own.1 { (stage, share) } else { *own };
            }
        }
    }
    let cut = |ad: AdId| {
        let edges = instance.edges_of_ad(ad);
        let reward = |edge: EdgeId, nearest: &[(usize, f64)]| {
            let kind = instance.edge(edge).kind;
            let (stage, _) = nearest[kind.index()];
            let reward =
                (pay(instance, multipliers, edge, ad, stage) / instance.probability(kind, stage) / unit) as f32;
            if reward.is_finite() { reward } else { 0.0 }
        };
        let rewards = nearest.iter().flat_map(|row| edges.iter().map(|&edge| reward(edge, row))).collect();
        let shares = edges.iter().map(|&edge| f64::from(u8::from(instance.edge(edge).ad == ad))).collect();
        plain_cut(instance, vec![ad], shares, rewards)
    };
    let cuts = scarcity.ads().map(cut).collect();
    Decomposition::certify(instance, knots, unit, cuts, stop).map(|(decomposition, _)| decomposition)
}

/// What the dynamic LP pays an ad for an edge besides its weight, which goes to the edge's own ad.
fn pay(instance: &Instance, multipliers: &Multipliers, edge: EdgeId, ad: AdId, stage: usize) -> f64 {
    let pays = || instance.guests(edge).map(|(guest, taken)| (taken.ad, multipliers.pay(instance, guest, stage)));
    let price = multipliers.types[stage * instance.type_count() + instance.edge(edge).kind.index()];
    pays().find(|pay| pay.0 == ad).map_or_else(|| -price - pays().map(|pay| pay.1).sum::<f64>(), |pay| pay.1)
}
