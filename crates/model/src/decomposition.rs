//! Subset cuts held as a dual decomposition, and the bound that they certify.
//!
//! Each weight is split into a reward for every subset that holds its ad, and a remainder for its
//! type. The subsets' optima and the types' remainders add up to a bound for every split.
//! `docs/subset-cuts.md` has the proof.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::rounding::rounding_margin;
use crate::subset_dp::{Restriction, Rewards, ValueTable};
use crate::{AdId, Instance, Stop};

/// The stages at which rewards are given; between two of them a reward changes linearly.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Knots(Vec<usize>);

impl Knots {
    /// At most `count` knots, but always the first and the last stage. They are closer toward the
    /// end, where prices change fastest.
    pub fn new(stages: usize, count: usize) -> Self {
        let count = count.max(2).min(stages);
        let from_end = |knot: usize| {
            knot + ((stages - count) as f64 * (knot as f64 / (count - 1).max(1) as f64).powf(1.3)).round() as usize
        };
        Self((0..count).rev().map(|knot| stages - 1 - from_end(knot)).collect())
    }

    /// The stage of each knot, in order.
    pub fn stages(&self) -> &[usize] {
        &self.0
    }

    /// The two knots around a stage, each with its weight.
    pub fn around(&self, stage: usize) -> [(usize, f64); 2] {
        let before = self.0.partition_point(|&knot| knot <= stage).saturating_sub(1);
        match self.0.get(before + 1) {
            Some(&after) => {
                let share = (stage - self.0[before]) as f64 / (after - self.0[before]) as f64;
                [(before, 1.0 - share), (before + 1, share)]
            }
            None => [(before, 1.0), (before, 0.0)],
        }
    }
}

/// The cut `E[Σ θ over matches to ads] ≤ rhs`. Matching edge `e` to ad `j` at stage `s`, when the
/// subset's ads that are not used up are `S`, earns `θ = weight_shares[j]·w(e,s) + unit·Σ_{k∈S} rewards[s][e][k]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SubsetCut {
    /// The ads, in order.
    pub ads: Vec<AdId>,
    /// One for each ad.
    pub weight_shares: Vec<f64>,
    /// The optimum with these rewards.
    pub rhs: f64,
    /// By knot, then by edge that touches the ads, then by ad. Empty if all are 0.
    pub rewards: Vec<f32>,
}

impl SubsetCut {
    /// A cut whose right-hand side [`Decomposition::certify`] fills in.
    pub fn new(ads: Vec<AdId>, weight_shares: Vec<f64>, rewards: Vec<f32>) -> Self {
        Self { ads, weight_shares, rhs: f64::INFINITY, rewards }
    }
}

/// One cut for each subset.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decomposition {
    /// Where the rewards are given.
    pub knots: Knots,
    /// The weight that the rewards are measured in.
    pub unit: f64,
    /// The cuts.
    pub subsets: Vec<SubsetCut>,
}

impl Decomposition {
    /// Derives each right-hand side by the exact subset DP, and returns the decomposition with the
    /// bound that it proves. `None` if stopped.
    pub fn certify(
        instance: &Instance,
        knots: Knots,
        unit: f64,
        subsets: Vec<SubsetCut>,
        stop: &Stop,
    ) -> Option<(Self, f64)> {
        let mut whole = Self { knots, unit, subsets };
        let optima = whole.subsets.par_iter().with_max_len(1).map(|cut| whole.solve(instance, cut, stop, |_, _| {}));
        let optima: Vec<f64> = optima.collect::<Option<_>>()?;
        whole.subsets.iter_mut().zip(&optima).for_each(|(cut, &optimum)| cut.rhs = optimum);
        let (remainder, magnitude) = whole.remainder(instance);
        // A maximum would hide a NaN, and with it a reward that nobody accounts for.
        let is_sound = |cut: &SubsetCut| {
            cut.rewards.iter().all(|reward| reward.is_finite())
                && cut.weight_shares.iter().all(|share| share.is_finite())
        };
        let bound =
            if whole.subsets.iter().all(is_sound) { optima.iter().sum::<f64>() + remainder } else { f64::INFINITY };
        Some((whole, bound + rounding_margin(instance) * f64::max(bound + magnitude, 0.0) + 0.0))
    }

    /// Each subset's value table, or `None` if stopped.
    pub fn value_tables(&self, instance: &Instance, stop: &Stop) -> Option<Vec<ValueTable>> {
        let table = |cut: &SubsetCut| {
            let mut table = ValueTable::new(instance, &cut.ads);
            self.solve(instance, cut, stop, |stage, values| table.record(stage, values)).map(|_| table)
        };
        self.subsets.par_iter().with_max_len(1).map(table).collect()
    }

    fn solve(
        &self,
        instance: &Instance,
        cut: &SubsetCut,
        stop: &Stop,
        visit: impl FnMut(usize, &[f64]),
    ) -> Option<f64> {
        let restriction = Restriction::new(instance, &cut.ads);
        let (edges, size) = (restriction.edges(), cut.ads.len());
        let stride = edges.len() * size;
        let is_other = |index: usize| edges[index % stride / size].1 != index % size;
        let is_joint = cut.rewards.iter().enumerate().any(|(index, &reward)| reward != 0.0 && is_other(index));
        let fill = |stage, rewards: &mut Rewards| {
            let [(first, first_share), (second, second_share)] = self.knots.around(stage);
            let at =
                |knot: usize, slot: usize| f64::from(cut.rewards.get(knot * stride + slot).copied().unwrap_or(0.0));
            let reward = |slot: usize| self.unit * (first_share * at(first, slot) + second_share * at(second, slot));
            let (probabilities, weights) = (instance.probabilities(stage), instance.weights(stage));
            for (position, &(edge, own)) in edges.iter().enumerate() {
                let probability = probabilities[instance.edge(edge).kind.index()];
                // An edge's own ad is free whenever it is matched.
                let plain = cut.weight_shares[own] * weights[edge.index()] + reward(position * size + own);
                rewards.add_match(position, probability * plain);
                if is_joint {
                    let row = &mut rewards.while_free_mut()[position * size..][..size];
                    for (other, amount) in row.iter_mut().enumerate().filter(|&(other, _)| other != own) {
                        *amount = probability * reward(position * size + other);
                    }
                }
            }
        };
        restriction.solve(instance, instance.stages(), stop, fill, visit)
    }

    /// The most that the types can earn from what the subsets leave of each weight, in any state;
    /// and the size of the numbers that cancel in it.
    fn remainder(&self, instance: &Instance) -> (f64, f64) {
        let knots = self.knots.stages().len();
        let mut shares = vec![0.0; instance.ad_count()];
        let mut totals: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        let mut sizes = vec![0.0; instance.edge_count()];
        for cut in &self.subsets {
            cut.ads.iter().zip(&cut.weight_shares).for_each(|(ad, share)| shares[ad.index()] += share);
            let restriction = Restriction::new(instance, &cut.ads);
            let terms = restriction.edges().iter().flat_map(|&(edge, _)| cut.ads.iter().map(move |&ad| (edge, ad)));
            let stride = cut.rewards.len() / knots;
            for (index, (edge, ad)) in terms.take(stride).enumerate() {
                for (knot, total) in totals.entry((edge, ad)).or_insert_with(|| vec![0.0; knots]).iter_mut().enumerate()
                {
                    let reward = self.unit * f64::from(cut.rewards[knot * stride + index]);
                    *total += reward;
                    sizes[edge.index()] += reward.abs() / knots as f64;
                }
            }
        }
        let mut left = vec![0.0; instance.edge_count() * knots];
        for ((edge, ad), totals) in totals {
            // An edge's own ad is free whenever it is matched; any other may or may not be.
            let floor = if instance.edge(edge).ad == ad { f64::NEG_INFINITY } else { 0.0 };
            left[edge.index() * knots..]
                .iter_mut()
                .zip(totals)
                .for_each(|(left, total)| *left += f64::max(-total, floor));
        }
        let (mut remainder, mut magnitude) = (0.0, 0.0);
        for stage in 0..instance.stages() {
            let around = self.knots.around(stage);
            for kind in instance.types() {
                let (mut best, mut size) = (0.0, 0.0);
                for edge in instance.edges_of_type(kind) {
                    let unshared = (1.0 - shares[instance.edge(edge).ad.index()]) * instance.weight(edge, stage);
                    let left: f64 = around.iter().map(|&(knot, share)| share * left[edge.index() * knots + knot]).sum();
                    (best, size) = (f64::max(best, unshared + left), f64::max(size, sizes[edge.index()]));
                }
                remainder += instance.probability(kind, stage) * best;
                magnitude += instance.probability(kind, stage) * size;
            }
        }
        (remainder, magnitude)
    }
}
