//! Which subsets there are: neighbourhoods at first, then grown where ads compete most.

use std::collections::{BTreeMap, BinaryHeap};

use cutloop_model::{AdId, EdgeId, Instance};

use crate::part::work;

/// Chooses sets of ads, given how much each edge is used.
pub(crate) struct Planner<'a> {
    pub instance: &'a Instance,
    pub usage: &'a [f64],
    pub knots: usize,
    pub most_ads: usize,
}

impl Planner<'_> {
    pub fn work(&self, ads: &[AdId]) -> f64 {
        work(self.instance, ads, self.knots)
    }

    /// Neighbourhoods are cut to no fewer ads than this, whatever the budget. A single ad adds to the
    /// LP only if it has a capacity.
    fn fewest_ads(&self) -> usize {
        if self.instance.numbering().is_copies() { self.most_ads.min(2) } else { 1 }
    }

    /// Every type's neighbourhood among the `open` ads. Large ones are cut to their most used
    /// ads, at the largest size that fits the budget; an ad that this leaves out stands alone.
    pub fn neighbourhoods(&self, open: &[bool], budget: f64) -> Vec<Vec<AdId>> {
        let instance = self.instance;
        let ranked = instance.types().map(|kind| {
            let mut edges: Vec<EdgeId> =
                instance.edges_of_type(kind).filter(|&edge| open[instance.edge(edge).ad.index()]).collect();
            edges.sort_by(|a, b| self.usage[b.index()].total_cmp(&self.usage[a.index()]));
            edges.into_iter().map(|edge| instance.edge(edge).ad).collect::<Vec<_>>()
        });
        let ranked: Vec<Vec<AdId>> = ranked.filter(|ads| !ads.is_empty()).collect();
        let cut_to = |size: usize| {
            let heads = ranked.iter().map(|ads| ads[..ads.len().min(size)].to_vec());
            let mut sets: Vec<Vec<AdId>> =
                heads.chain(instance.ads().filter(|ad| open[ad.index()]).map(|ad| vec![ad])).collect();
            sets.iter_mut().for_each(|ads| ads.sort_unstable());
            self.maximal(sets).0
        };
        let fits = |sets: &Vec<Vec<AdId>>| sets.iter().map(|ads| self.work(ads)).sum::<f64>() <= budget;
        (self.fewest_ads()..=self.most_ads)
            .map(cut_to)
            .take_while(fits)
            .last()
            .unwrap_or_else(|| cut_to(self.fewest_ads()))
    }

    /// Adds ads one at a time, each where it meets the most competition for the work that it
    /// adds, until the budget is spent.
    pub fn grow(&self, sets: &mut [Vec<AdId>], budget: f64) {
        let mut spent: f64 = sets.iter().map(|ads| self.work(ads)).sum();
        let proposal = |index: usize, ads: &[AdId]| {
            let (merit, grown) = self.best_addition(ads)?;
            // The bits of a positive float order as it does.
            Some((merit.to_bits(), index, grown))
        };
        let mut queue: BinaryHeap<_> =
            sets.iter().enumerate().filter_map(|(index, ads)| proposal(index, ads)).collect();
        while let Some((_, index, grown)) = queue.pop() {
            let added = self.work(&grown) - self.work(&sets[index]);
            if spent + added <= budget {
                spent += added;
                queue.extend(proposal(index, &grown));
                sets[index] = grown;
            }
        }
    }

    /// The budget at which the first set gets another ad, if all are as small as they come.
    pub fn least_budget_to_grow<'s>(&self, sets: impl Iterator<Item = &'s [AdId]> + Clone) -> Option<f64> {
        if sets.clone().any(|ads| ads.len() > self.fewest_ads()) {
            return None;
        }
        let added = sets.clone().filter_map(|ads| Some(self.work(&self.best_addition(ads)?.1) - self.work(ads)));
        Some(added.reduce(f64::min)? + sets.map(|ads| self.work(ads)).sum::<f64>())
    }

    /// Two ads compete, and their availabilities move together, as far as one type splits its
    /// matches between them. The power favours one strong tie over many weak ones.
    fn best_addition(&self, ads: &[AdId]) -> Option<(f64, Vec<AdId>)> {
        if ads.len() >= self.most_ads {
            return None;
        }
        let instance = self.instance;
        let mut contention: BTreeMap<AdId, f64> = BTreeMap::new();
        for &inside in ads.iter().flat_map(|&ad| instance.edges_of_ad(ad)) {
            let edges = instance.edges_of_type(instance.edge(inside).kind);
            let total: f64 = edges.clone().map(|edge| self.usage[edge.index()]).sum();
            // An edge that is unused now may come into play as prices move.
            let used = |edge: EdgeId| self.usage[edge.index()] + 0.5 * total / edges.len() as f64;
            for outside in edges.clone().filter(|&edge| total > 0.0 && !ads.contains(&instance.edge(edge).ad)) {
                *contention.entry(instance.edge(outside).ad).or_default() +=
                    (used(inside) * used(outside) / total).powf(1.25);
            }
        }
        let with = |ad: AdId| {
            let mut grown = ads.to_vec();
            grown.insert(ads.partition_point(|&other| other < ad), ad);
            grown
        };
        let (ad, score) = contention.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((score / (self.work(&with(ad)) - self.work(ads)), with(ad)))
    }

    /// The sets that no other contains, largest first, and for each given set one that holds it.
    pub fn maximal(&self, sets: Vec<Vec<AdId>>) -> (Vec<Vec<AdId>>, Vec<usize>) {
        let mut order: Vec<usize> = (0..sets.len()).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(sets[index].len()));
        let (mut kept, mut homes): (Vec<Vec<AdId>>, _) = (Vec::new(), vec![0; sets.len()]);
        let mut holders = vec![Vec::new(); self.instance.ad_count()];
        for index in order {
            let ads = &sets[index];
            let holds = |&other: &usize| ads.iter().all(|ad| kept[other].binary_search(ad).is_ok());
            homes[index] = holders[ads[0].index()].iter().copied().find(holds).unwrap_or(kept.len());
            if homes[index] == kept.len() {
                ads.iter().for_each(|ad| holders[ad.index()].push(kept.len()));
                kept.push(ads.clone());
            }
        }
        (kept, homes)
    }
}
