//! The bound that a decomposition into subset cuts proves: the cuts' right-hand sides, plus the
//! most that each type can earn from the weight that they leave unpaid.

use std::collections::BTreeMap;

use cutloop_model::decomposition::{Decomposition, SubsetCut};
use cutloop_model::{Edge, EdgeId, Instance};
use rayon::prelude::*;

use crate::{Flaw, check_rhs, dp, ensure, up};

pub fn bound(instance: &Instance, whole: &Decomposition) -> Result<f64, Flaw> {
    let knots = whole.knots.stages();
    let spans = knots == [0] || (knots.first() == Some(&0) && knots.last() == Some(&(instance.stages() - 1)));
    ensure(spans && knots.is_sorted_by(|a, b| a < b), "the knots do not rise from the first stage to the last")?;
    ensure(whole.unit.is_finite() && whole.unit > 0.0, "the unit is not positive")?;
    whole.subsets.iter().try_for_each(|cut| check_shape(instance, knots.len(), cut))?;
    let optima: Vec<f64> = whole.subsets.par_iter().with_max_len(1).map(|cut| optimum(instance, whole, cut)).collect();
    let mut total = 0.0;
    for (index, (cut, optimum)) in whole.subsets.iter().zip(optima).enumerate() {
        total = up::add(total, check_rhs(index, cut.rhs, optimum, whole.unit)?);
    }
    Ok(up::add(total, unpaid(instance, whole)))
}

fn check_shape(instance: &Instance, knots: usize, cut: &SubsetCut) -> Result<(), Flaw> {
    let ads_exist = cut.ads.last().is_some_and(|last| last.index() < instance.ad_count());
    ensure(
        ads_exist && cut.ads.is_sorted_by(|a, b| a < b) && dp::is_enumerable(instance, &cut.ads),
        "a subset is not 1 to 16 ads in order, or has too many states",
    )?;
    let slots = knots * dp::edges_of(instance, &cut.ads).len();
    let shapes = [(0, 0), (slots * cut.ads.len(), 0), (0, slots)];
    ensure(
        cut.weight_shares.len() == cut.ads.len() && shapes.contains(&(cut.rewards.len(), cut.own_rewards.len())),
        "a subset has the wrong number of rewards",
    )?;
    let mut numbers = cut
        .rewards
        .iter()
        .chain(&cut.own_rewards)
        .map(|&reward| f64::from(reward))
        .chain(cut.weight_shares.iter().copied());
    ensure(numbers.all(f64::is_finite), "a reward is not finite")
}

/// Interpolates between knots. The two weights are rounded, but they are not negative and are the
/// same wherever they are used, so they simply define the rewards.
fn at_stage(whole: &Decomposition, knots: [(usize, f64); 2], at_knot: impl Fn(usize) -> f64) -> f64 {
    up::mul(whole.unit, up::sum(knots.map(|(knot, weight)| up::mul(weight, at_knot(knot)))))
}

/// The reward of the edge at `position` while the ad at `bit` is free.
fn reward(cut: &SubsetCut, edges: &[(EdgeId, usize)], knot: usize, position: usize, bit: usize) -> f64 {
    let slot = knot * edges.len() + position;
    let own = cut.own_rewards.get(slot).filter(|_| bit == edges[position].1);
    own.or(cut.rewards.get(slot * cut.ads.len() + bit)).map_or(0.0, |&reward| reward.into())
}

/// The positions of the ads that an edge has a reward for.
fn rewarded(cut: &SubsetCut, own: usize) -> std::ops::Range<usize> {
    if cut.rewards.is_empty() { own..own + 1 } else { 0..cut.ads.len() }
}

fn optimum(instance: &Instance, whole: &Decomposition, cut: &SubsetCut) -> f64 {
    let edges = dp::edges_of(instance, &cut.ads);
    let assign = |stage, position: usize, terms: &mut [f64]| {
        let (edge, own) = edges[position];
        let knots = whole.knots.of_type(instance, instance.edge(edge).kind, stage);
        for bit in rewarded(cut, own) {
            let share = if bit == own { up::mul(cut.weight_shares[own], instance.weight(edge, stage)) } else { 0.0 };
            let theta = up::add(share, at_stage(whole, knots, |knot| reward(cut, &edges, knot, position, bit)));
            terms[bit] = up::mul(instance.probability(instance.edge(edge).kind, stage), theta);
        }
    };
    let can_arrive = |kind, stage| instance.live_stages(kind).contains(stage);
    dp::over_subsets(instance, &cut.ads, instance.stages(), can_arrive, assign, |_| vec![0.0; cut.ads.len()])
}

/// `Σ_s Σ_i p·max(0, max_e max_S w − Σ θ)`.
fn unpaid(instance: &Instance, whole: &Decomposition) -> f64 {
    let knots = whole.knots.stages().len();
    let mut shares = vec![Vec::new(); instance.ad_count()];
    // Minus the total reward, for each edge, knot and free ad.
    let mut owed = BTreeMap::new();
    for cut in &whole.subsets {
        cut.ads.iter().zip(&cut.weight_shares).for_each(|(ad, &share)| shares[ad.index()].push(share));
        let edges = dp::edges_of(instance, &cut.ads);
        for (position, &(edge, own)) in edges.iter().enumerate() {
            for (knot, bit) in (0..knots).flat_map(|knot| rewarded(cut, own).map(move |bit| (knot, bit))) {
                let total = owed.entry((edge, knot, cut.ads[bit])).or_insert(0.0);
                *total = up::add(*total, -reward(cut, &edges, knot, position, bit));
            }
        }
    }
    let mut worst = vec![vec![0.0; knots]; instance.edge_count()];
    for ((edge, knot, ad), total) in owed {
        // The edge's own ad is free at every match. Any other is taken to be whatever is worse.
        let term = if instance.edge(edge).ad == ad { total } else { up::max(total, 0.0) };
        worst[edge.index()][knot] = up::add(worst[edge.index()][knot], term);
    }
    let unshared_at = |stage| -> Vec<f64> {
        let unshared = |(edge, &weight): (&Edge, &f64)| {
            let paid = shares[edge.ad.index()]
                .iter()
                .map(|&share| if share == 1.0 { -weight } else { up::mul(share, -weight) });
            up::sum(paid.chain([weight]))
        };
        instance.edges().iter().zip(instance.weights(stage)).map(unshared).collect()
    };
    let mut unshared = unshared_at(0);
    up::sum((0..instance.stages()).map(|stage| {
        let period = instance.period(stage);
        if !instance.has_constant_weights() && stage == period.stages().start {
            unshared = unshared_at(stage);
        }
        let best = |kind| {
            let knots = whole.knots.of_type(instance, kind, stage);
            let left = |edge: usize| up::add(unshared[edge], at_stage(whole, knots, |knot| worst[edge][knot]));
            instance.edge_range(kind).map(left).fold(0.0, up::max)
        };
        up::sum(period.arrivals().iter().map(|&(kind, p)| up::mul(p, best(kind))))
    }))
}
