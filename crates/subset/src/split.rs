//! A split of the weights among parts and types: the state of the subset phase.

use cutloop_model::decomposition::SubsetCut;
use cutloop_model::{AdId, Instance};

use crate::cost::Cost;
use crate::cover::Planner;
use crate::guide::Guide;
use crate::part::Part;

#[derive(Clone)]
pub(crate) struct Split {
    pub parts: Vec<Part>,
    /// What each type keeps of its weights, by knot.
    pub type_prices: Vec<Vec<f64>>,
    /// Whether a type needs a price: it has edges in parts, and no part holds them all.
    pub is_priced: Vec<bool>,
}

impl Split {
    /// The split that matches the dynamic LP's multipliers: each ad's surplus goes in equal shares
    /// to the parts that hold it.
    pub fn new(instance: &Instance, sets: Vec<Vec<AdId>>, guide: &Guide) -> Self {
        let mut holders = vec![0.0; instance.ad_count()];
        sets.iter().flatten().for_each(|ad| holders[ad.index()] += 1.0);
        let part = |ads: Vec<AdId>| {
            let shares = ads.iter().map(|ad| 1.0 / holders[ad.index()]).collect();
            Part { shares, ..Part::new(instance, ads, guide.type_prices.len()) }
        };
        let is_priced =
            instance.types().map(|kind| instance.neighbours(kind).any(|ad| holders[ad.index()] > 0.0)).collect();
        let mut split =
            Self { parts: sets.into_iter().map(part).collect(), type_prices: guide.type_prices.clone(), is_priced };
        split.fold_prices(instance, guide);
        split
    }

    /// Grows the parts up to a budget. New ads come in unpaid, so the bound does not rise.
    pub fn grow(&mut self, planner: &Planner, budget: Cost) {
        // Merging frees some of the budget for another pass.
        for _ in 0..3 {
            let mut sets: Vec<Vec<AdId>> = self.parts.iter().map(|part| part.ads.clone()).collect();
            planner.grow(&mut sets, budget);
            let (sets, homes) = planner.maximal(sets);
            let mut parts: Vec<Part> =
                sets.into_iter().map(|ads| Part::new(planner.instance, ads, self.type_prices.len())).collect();
            self.parts.iter().zip(homes).for_each(|(part, home)| parts[home].absorb(part));
            self.parts = parts;
        }
        self.fold_prices(planner.instance, planner.guide);
    }

    /// Gives up all but the `open` ads, which are whole components.
    pub fn keep(&mut self, instance: &Instance, open: &[bool]) {
        self.parts.retain(|part| open[part.ads[0].index()]);
        for (kind, is_priced) in instance.types().zip(&mut self.is_priced) {
            *is_priced &= instance.neighbours(kind).any(|ad| open[ad.index()]);
        }
    }

    /// The share of the types with a price among those with edges.
    pub fn priced_share(&self, instance: &Instance) -> f64 {
        let with_edges = instance.types().filter(|&kind| !instance.edge_range(kind).is_empty()).count();
        self.is_priced.iter().filter(|&&is_priced| is_priced).count() as f64 / with_edges.max(1) as f64
    }

    /// Hands a type's price to a part that holds all its edges, which makes better use of it. The type
    /// keeps only its floor.
    fn fold_prices(&mut self, instance: &Instance, guide: &Guide) {
        let mut homes = vec![None; instance.type_count()];
        for (index, part) in self.parts.iter().enumerate().rev() {
            for (kind, _) in
                part.types.iter().filter(|(kind, positions)| positions.len() == guide.scarcity.degree(instance, *kind))
            {
                homes[kind.index()] = self.is_priced[kind.index()].then_some(index);
            }
        }
        for (index, part) in self.parts.iter_mut().enumerate() {
            for (knot, prices) in self.type_prices.iter().enumerate() {
                for (kind, own, slot) in part.plain_rewards(knot).collect::<Vec<_>>() {
                    if let Some(home) = homes[kind.index()] {
                        let share = f64::from(u8::from(home == index)) - part.shares[own];
                        part.transfers[slot] +=
                            (share * (prices[kind.index()] - guide.floors[knot][kind.index()])) as f32;
                    }
                }
            }
        }
        for (kind, is_priced) in self.is_priced.iter_mut().enumerate() {
            *is_priced &= homes[kind].is_none();
            let knots = self.type_prices.iter_mut().zip(&guide.floors);
            knots.filter(|_| !*is_priced).for_each(|(prices, floors)| prices[kind] = floors[kind]);
        }
    }

    /// The cut of each part, without its right-hand side.
    pub fn cuts(&self) -> impl Iterator<Item = SubsetCut> {
        self.parts.iter().map(|part| {
            let mut rewards = part.transfers.clone();
            charge_prices(part, &self.type_prices, &mut rewards);
            let cut = if part.is_joint { SubsetCut::new } else { SubsetCut::plain };
            cut(part.ads.clone(), part.shares.clone(), rewards)
        })
    }
}

/// The cut of a component that is solved whole. It earns all that its types do beyond their floors.
pub(crate) fn whole_cut(instance: &Instance, guide: &Guide, ads: Vec<AdId>) -> SubsetCut {
    let mut part = Part { shares: vec![1.0; ads.len()], ..Part::new(instance, ads, guide.floors.len()) };
    let mut rewards = std::mem::take(&mut part.transfers);
    charge_prices(&part, &guide.floors, &mut rewards);
    if rewards.iter().all(|&reward| reward == 0.0) {
        rewards.clear();
    }
    SubsetCut::plain(part.ads, part.shares, rewards)
}

/// Takes a part's share of the types' prices off its rewards.
pub(crate) fn charge_prices(part: &Part, type_prices: &[Vec<f64>], rewards: &mut [f32]) {
    for (knot, prices) in type_prices.iter().enumerate() {
        part.plain_rewards(knot)
            .for_each(|(kind, own, slot)| rewards[slot] -= (part.shares[own] * prices[kind.index()]) as f32);
    }
}
