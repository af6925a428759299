//! Subset cuts held as a dual decomposition, and the bound that they certify.
//!
//! Each weight is split into a reward for every subset that holds its ad, and a remainder for its
//! type. The subsets' optima and the types' remainders add up to a bound for every split.
//! `docs/subset-cuts.md` has the proof.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use crate::knots::Knots;
use crate::rounding::rounding_margin;
use crate::subset_dp::{Restriction, Rewards, Spell, ValueTable};
use crate::{AdId, Instance, Stop, TypeId};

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
    /// In place of `rewards`, if only each edge's own ad has one: by knot, then by edge.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub own_rewards: Vec<f32>,
}

impl SubsetCut {
    /// A cut whose right-hand side [`Decomposition::certify`] fills in.
    pub fn new(ads: Vec<AdId>, weight_shares: Vec<f64>, rewards: Vec<f32>) -> Self {
        Self { ads, weight_shares, rhs: f64::INFINITY, rewards, own_rewards: Vec::new() }
    }

    /// The same for a cut whose rewards do not depend on other ads.
    pub fn plain(ads: Vec<AdId>, weight_shares: Vec<f64>, own_rewards: Vec<f32>) -> Self {
        Self { own_rewards, ..Self::new(ads, weight_shares, Vec::new()) }
    }

    /// What a match earns besides its share of the weight, whatever the other ads are. `slot` counts
    /// by knot and edge, and `own` is the position of that edge's ad.
    #[inline]
    pub fn own_reward(&self, slot: usize, own: usize) -> f64 {
        self.own_rewards
            .get(slot)
            .or(self.rewards.get(slot * self.ads.len() + own))
            .map_or(0.0, |&reward| reward.into())
    }

    /// The same slot's reward for each ad. Empty if the other ads have none.
    #[inline]
    pub fn joint_rewards(&self, slot: usize) -> &[f32] {
        self.rewards.get(slot * self.ads.len()..(slot + 1) * self.ads.len()).unwrap_or_default()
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
            cut.rewards.iter().chain(&cut.own_rewards).all(|reward| reward.is_finite())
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
        // An edge's own ad is free whenever it is matched, so that reward is a plain one.
        let slots = (0..self.knots.stages().len() * edges.len()).zip(edges.iter().cycle());
        let plain: Vec<f64> = slots.map(|(slot, &(_, own))| self.unit * cut.own_reward(slot, own)).collect();
        let fill = |stage, spell: &Spell, rewards: &mut Rewards| {
            let (probabilities, weights) = (instance.probabilities(stage), instance.weights(stage));
            let shared = self.knots.around(stage);
            for (kind, positions) in &spell.types {
                let knots =
                    if self.knots.has_own_clocks() { self.knots.of_type(instance, *kind, stage) } else { shared };
                let [(first, first_share), (second, second_share)] =
                    knots.map(|(knot, share)| (knot * edges.len(), share));
                let probability = probabilities[kind.index()];
                for position in positions.clone() {
                    let (edge, own) = edges[position];
                    let transfer = first_share * plain[first + position] + second_share * plain[second + position];
                    rewards
                        .add_match(position, probability * (cut.weight_shares[own] * weights[edge.index()] + transfer));
                    if cut.rewards.is_empty() {
                        continue;
                    }
                    let row = &mut rewards.while_free_mut()[position * size..][..size];
                    let ends = cut.joint_rewards(first + position).iter().zip(cut.joint_rewards(second + position));
                    for (amount, (&early, &late)) in row.iter_mut().zip(ends) {
                        *amount =
                            probability * self.unit * (first_share * f64::from(early) + second_share * f64::from(late));
                    }
                    row[own] = 0.0;
                }
            }
        };
        restriction.solve(instance, &restriction.spells(instance), stop, fill, visit)
    }

    /// What the subsets leave unpaid of each weight.
    pub fn unpaid(&self, instance: &Instance) -> Unpaid {
        let (knots, edge_count) = (self.knots.stages().len(), instance.edge_count());
        let mut unshared = vec![1.0; instance.ad_count()];
        let mut owed = vec![0.0; knots * edge_count];
        let mut sizes = vec![0.0; edge_count];
        let mut joint_totals: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for cut in &self.subsets {
            cut.ads.iter().zip(&cut.weight_shares).for_each(|(ad, share)| unshared[ad.index()] -= share);
            let restriction = Restriction::new(instance, &cut.ads);
            for (position, &(edge, own)) in restriction.edges().iter().enumerate() {
                let slots = || (0..knots).map(|knot| knot * restriction.edges().len() + position);
                for (knot, slot) in slots().enumerate() {
                    let reward = self.unit * cut.own_reward(slot, own);
                    owed[knot * edge_count + edge.index()] -= reward;
                    sizes[edge.index()] += reward.abs() / knots as f64;
                }
                for (other, &ad) in
                    cut.ads.iter().enumerate().filter(|&(other, _)| other != own && !cut.rewards.is_empty())
                {
                    let totals = joint_totals.entry((edge, ad)).or_insert_with(|| vec![0.0; knots]);
                    for (total, slot) in totals.iter_mut().zip(slots()) {
                        let reward = self.unit * f64::from(cut.joint_rewards(slot)[other]);
                        *total += reward;
                        sizes[edge.index()] += reward.abs() / knots as f64;
                    }
                }
            }
        }
        // Another ad may or may not be free.
        for ((edge, _), totals) in joint_totals {
            totals
                .iter()
                .enumerate()
                .for_each(|(knot, total)| owed[knot * edge_count + edge.index()] += f64::max(-total, 0.0));
        }
        let unshared = instance.edges().iter().map(|edge| unshared[edge.ad.index()]).collect();
        Unpaid { knots: self.knots.clone(), unshared, owed, sizes }
    }

    /// The most that the types can earn from what is unpaid, and the size of the numbers that cancel in it.
    fn remainder(&self, instance: &Instance) -> (f64, f64) {
        let unpaid = self.unpaid(instance);
        let largest = |kind| unpaid.sizes[instance.edge_range(kind)].iter().copied().fold(0.0, f64::max);
        let magnitude = instance.types().map(|kind| instance.expected_arrivals_of(kind) * largest(kind)).sum();
        (unpaid.expected(instance), magnitude)
    }
}

/// What a [`Decomposition`] leaves unpaid of each weight, in the state where that is the most.
#[derive(Clone, Debug)]
pub struct Unpaid {
    knots: Knots,
    /// For each edge, the share of its weight that no subset has.
    unshared: Vec<f64>,
    /// Minus the rewards, by knot and edge.
    owed: Vec<f64>,
    /// For each edge, the size of the numbers that cancel in those.
    sizes: Vec<f64>,
}

impl Unpaid {
    /// For each of a type's edges at a stage.
    #[inline]
    pub fn of_edges(&self, instance: &Instance, kind: TypeId, stage: usize) -> impl Iterator<Item = f64> {
        let range = instance.edge_range(kind);
        let [(first, first_share), (second, second_share)] = self
            .knots
            .of_type(instance, kind, stage)
            .map(|(knot, share)| (&self.owed[knot * self.unshared.len()..][range.clone()], share));
        let shares = self.unshared[range.clone()].iter().zip(&instance.weights(stage)[range]);
        shares
            .zip(first.iter().zip(second))
            .map(move |((share, weight), (early, late))| share * weight + (first_share * early + second_share * late))
    }

    /// `r(i,s)`: the most that a type can earn from it at a stage.
    #[inline]
    pub fn of_type(&self, instance: &Instance, kind: TypeId, stage: usize) -> f64 {
        self.of_edges(instance, kind, stage).fold(0.0, f64::max)
    }

    /// `Σ p·r` over all types and stages.
    pub fn expected(&self, instance: &Instance) -> f64 {
        let at = |stage| {
            let arrivals = instance.period(stage).arrivals().iter();
            arrivals.map(|&(kind, probability)| probability * self.of_type(instance, kind, stage)).sum::<f64>()
        };
        (0..instance.stages()).into_par_iter().map(at).collect::<Vec<_>>().iter().sum()
    }
}
