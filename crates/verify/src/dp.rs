//! Upper bounds on what any policy can earn from a few ads.
//!
//! Each table is a supersolution: it is at least the right-hand side of the Bellman equation,
//! evaluated exactly on the next stage's table. By induction it is at least the true value.

use cutloop_model::{AdId, EdgeId, Expression, Instance, TypeId};

use crate::up;

/// The most ads whose subsets are enumerated.
const MOST_ADS: usize = 16;
/// The most states that they may have with their capacities.
const MOST_STATES: f64 = (1 << 24) as f64;

/// No sum that is rounded upward comes out as this.
const NO_MATCH: f64 = f64::NEG_INFINITY;

/// The edges that touch `ads`, in order, each with the position of its ad.
pub fn edges_of(instance: &Instance, ads: &[AdId]) -> Vec<(EdgeId, usize)> {
    let mut edges = Vec::new();
    for (bit, &ad) in ads.iter().enumerate() {
        edges.extend(instance.edges_of_ad(ad).iter().map(|&edge| (edge, bit)));
    }
    edges.sort();
    edges
}

/// How many counts an ad can have. What is beyond the number of stages is never used.
fn levels(instance: &Instance, ad: AdId) -> usize {
    1 + instance.capacity(ad).min(instance.stages())
}

/// Whether the states of these ads can be enumerated.
pub fn is_enumerable(instance: &Instance, ads: &[AdId]) -> bool {
    ads.len() <= MOST_ADS && ads.iter().map(|&ad| levels(instance, ad) as f64).product::<f64>() <= MOST_STATES
}

/// The subset DP over the first `stages` stages, from all ads unused. A state has the count of each
/// ad as one digit. Assigning an edge earns, for each ad `k` that is not used up, the term `k` that
/// `assign(stage, position of the edge, terms)` writes, whether or not its type arrives, and each unit of `k` earns `hold(stage)[k]`.
/// Where `counts(type, stage)` is false, the type cannot arrive and its terms are 0.
pub fn over_subsets(
    instance: &Instance,
    ads: &[AdId],
    stages: usize,
    counts: impl Fn(TypeId, usize) -> bool,
    assign: impl Fn(usize, usize, &mut [f64]),
    hold: impl Fn(usize) -> Vec<f64>,
) -> f64 {
    let edges: Vec<_> = edges_of(instance, ads).into_iter().enumerate().collect();
    let kind = |edge: EdgeId| instance.edge(edge).kind;
    let levels: Vec<usize> = ads.iter().map(|&ad| levels(instance, ad)).collect();
    let units = |k: usize, count: usize| (count + instance.capacity(ads[k]) + 1 - levels[k]) as f64;
    let mut value = vec![0.0; levels.iter().product()];
    let (mut best, mut terms) = (value.clone(), vec![0.0; ads.len()]);
    for stage in (0..stages).rev() {
        let held = hold(stage);
        let groups = edges.chunk_by(|(_, a), (_, b)| kind(a.0) == kind(b.0));
        let groups: Vec<_> = groups.filter(|group| counts(kind(group[0].1.0), stage)).collect();
        if groups.is_empty() && held.iter().all(|&amount| amount == 0.0) {
            continue;
        }
        let mut gain = sums_over_states(&levels, |k, count| up::mul(held[k], units(k, count)));
        let changes: Vec<Vec<f64>> = (0..ads.len()).map(|k| changes(&value, &levels, k)).collect();
        for group in groups {
            best.fill(0.0);
            for &(position, (edge, own)) in group {
                terms.fill(0.0);
                assign(stage, position, &mut terms);
                let (p, plain) = (instance.probability(kind(edge), stage), std::mem::take(&mut terms[own]));
                let surpluses = best
                    .iter_mut()
                    .zip(&changes[own])
                    .map(|(best, &change)| (best, change, up::add(plain, up::mul(p, change))));
                let consider = |(best, change, surplus): (&mut f64, f64, f64)| {
                    *best = if change == NO_MATCH { *best } else { up::max(*best, surplus) }
                };
                if terms.iter().all(|&term| term == 0.0) {
                    surpluses.for_each(consider);
                } else {
                    let joint = sums_over_states(&levels, |k, count| if count > 0 { terms[k] } else { 0.0 });
                    surpluses
                        .zip(joint)
                        .map(|((best, change, surplus), joint)| (best, change, up::add(surplus, joint)))
                        .for_each(consider);
                }
            }
            gain.iter_mut().zip(&best).for_each(|(gain, &best)| *gain = up::add(*gain, best));
        }
        value.iter_mut().zip(gain).for_each(|(value, gain)| *value = up::add(*value, gain));
    }
    value[value.len() - 1]
}

/// What using one unit of ad `k` adds to the value of each state, or [`NO_MATCH`] if it has none left.
fn changes(value: &[f64], levels: &[usize], k: usize) -> Vec<f64> {
    let unit: usize = levels[..k].iter().product();
    let mut changes = vec![NO_MATCH; value.len()];
    for (changes, value) in changes.chunks_mut(unit * levels[k]).zip(value.chunks(unit * levels[k])) {
        for ((change, &after), &before) in changes[unit..].iter_mut().zip(value).zip(&value[unit..]) {
            *change = up::add(after, -before);
        }
    }
    changes
}

/// `Σ_k term(k, count of k)` for every state.
fn sums_over_states(levels: &[usize], term: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; levels.iter().product()];
    let mut unit = 1;
    for (k, &counts) in levels.iter().enumerate() {
        let (lowest, others) = sums[..unit * counts].split_at_mut(unit);
        for (count, block) in (1..).zip(others.chunks_mut(unit)) {
            let term = term(k, count);
            block.iter_mut().zip(&*lowest).for_each(|(sum, &lower)| *sum = up::add(lower, term));
        }
        let term = term(k, 0);
        lowest.iter_mut().for_each(|sum| *sum = up::add(*sum, term));
        unit *= counts;
    }
    sums
}

/// The left-hand side of a cut by the subset DP. Its terms are sorted and distinct.
pub fn cut_over_subsets(instance: &Instance, lhs: &Expression, ads: &[AdId]) -> f64 {
    let edges = edges_of(instance, ads);
    let assign = |stage, position: usize, terms: &mut [f64]| {
        terms[edges[position].1] = coefficient(lhs.y_terms(), edges[position].0, stage);
    };
    let hold = |stage| ads.iter().map(|&ad| coefficient(lhs.a_terms(), ad, stage)).collect();
    over_subsets(instance, ads, lhs.window().end, |_, _| true, assign, hold)
}

fn coefficient<Id: Ord + Copy>(terms: &[(Id, usize, f64)], id: Id, stage: usize) -> f64 {
    terms.binary_search_by_key(&(stage, id), |term| (term.1, term.0)).map_or(0.0, |index| terms[index].2)
}

/// The left-hand side of a cut by a relaxation that only counts free ads: any number of them may
/// be free when the window opens, and every ad is as good as the best. It is exact for the
/// built-in families, at any width.
pub fn cut_over_counts(instance: &Instance, lhs: &Expression, ads: &[AdId]) -> f64 {
    let units: usize = ads.iter().map(|&ad| instance.capacity(ad)).sum();
    let mut value = vec![0.0; units + 1];
    let mut terms = lhs.y_terms().iter().rev().peekable();
    for stage in lhs.window().rev() {
        let here: Vec<_> = std::iter::from_fn(|| terms.next_if(|term| term.1 == stage)).collect();
        let mut gain = vec![0.0; value.len()];
        for group in here.chunk_by(|a, b| instance.edge(a.0).kind == instance.edge(b.0).kind) {
            let p = instance.probability(instance.edge(group[0].0).kind, stage);
            let reward = group.iter().map(|term| term.2).fold(0.0, up::max);
            for free in 1..value.len() {
                // Matching outside the terms also uses up an ad, which the maximum below allows.
                let change = up::add(value[free - 1], -value[free]);
                gain[free] = up::add(gain[free], up::max(0.0, up::add(reward, up::mul(p, change))));
            }
        }
        let holding = ads.iter().map(|&ad| coefficient(lhs.a_terms(), ad, stage)).fold(f64::NEG_INFINITY, up::max);
        for free in 1..value.len() {
            let own = up::add(value[free], up::add(gain[free], up::mul(holding, free as f64)));
            // Ads may be thrown away at any time.
            value[free] = up::max(own, value[free - 1]);
        }
    }
    value[units]
}
