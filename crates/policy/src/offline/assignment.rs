//! Maximum weight matching on a sparse graph, by shortest augmenting paths with prices.
//!
//! Arrivals enter one at a time. Each has a profit and each ad a price, with profit + price ≥ weight
//! on every edge, equality on matched ones, and 0 for whatever is unmatched. Dijkstra's search on the
//! slacks ends at a free ad, or at an arrival whose profit would fall to 0 and which gives up its ad.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cutloop_model::{Instance, TypeId};

use super::NONE;

pub(super) struct Assignment<'a> {
    instance: &'a Instance,
    prices: Vec<f64>,
    /// The arrival that each ad is matched to.
    owners: Vec<u32>,
    /// Each arrival's ad and the weight of that match.
    matches: Vec<(u32, f64)>,
    distances: Vec<f64>,
    /// The arrival that the search reached each ad from, and the weight of that edge.
    parents: Vec<(u32, f64)>,
    reached: Vec<u32>,
    /// Distances are not negative, so their bits order as they do.
    heap: BinaryHeap<Reverse<(u64, u32)>>,
}

impl<'a> Assignment<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let ads = instance.ad_count();
        Self {
            instance,
            prices: vec![0.0; ads],
            owners: vec![NONE; ads],
            matches: Vec::with_capacity(instance.stages()),
            distances: vec![f64::INFINITY; ads],
            parents: vec![(NONE, 0.0); ads],
            reached: Vec::with_capacity(ads),
            heap: BinaryHeap::with_capacity(ads),
        }
    }

    pub fn value(&mut self, sequence: &[(usize, TypeId)]) -> f64 {
        self.prices.fill(0.0);
        self.owners.fill(NONE);
        self.matches.clear();
        for arrival in 0..sequence.len() as u32 {
            self.matches.push((NONE, 0.0));
            self.insert(sequence, arrival);
        }
        self.matches.iter().map(|&(_, weight)| weight).sum::<f64>() + 0.0
    }

    fn edges(&self, (stage, kind): (usize, TypeId)) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let weights = &self.instance.weights(stage)[self.instance.edge_range(kind)];
        self.instance.neighbours(kind).map(|ad| ad.index()).zip(weights.iter().copied())
    }

    fn insert(&mut self, sequence: &[(usize, TypeId)], root: u32) {
        let profit =
            self.edges(sequence[root as usize]).map(|(ad, weight)| weight - self.prices[ad]).fold(0.0, f64::max);
        // The cheapest end so far: its distance, and who gives up an ad or which free ad is taken.
        let (mut limit, mut loser, mut free_ad) = (profit, root, NONE);
        self.relax(sequence, root, 0.0, profit, limit);
        while let Some(Reverse((bits, ad))) = self.heap.pop() {
            let (distance, owner) = (f64::from_bits(bits), self.owners[ad as usize]);
            if distance >= limit {
                break;
            } else if distance > self.distances[ad as usize] {
                continue;
            } else if owner == NONE {
                (limit, free_ad) = (distance, ad);
                break;
            }
            let profit = self.matches[owner as usize].1 - self.prices[ad as usize];
            if distance + profit < limit {
                (limit, loser) = (distance + profit, owner);
            }
            self.relax(sequence, owner, distance, profit, limit);
        }
        self.heap.clear();
        for ad in self.reached.drain(..) {
            self.prices[ad as usize] +=
                (limit - std::mem::replace(&mut self.distances[ad as usize], f64::INFINITY)).max(0.0);
        }
        let mut ad =
            if free_ad == NONE { std::mem::replace(&mut self.matches[loser as usize], (NONE, 0.0)).0 } else { free_ad };
        while ad != NONE {
            let (arrival, weight) = self.parents[ad as usize];
            self.owners[ad as usize] = arrival;
            ad = std::mem::replace(&mut self.matches[arrival as usize], (ad, weight)).0;
        }
    }

    fn relax(&mut self, sequence: &[(usize, TypeId)], arrival: u32, base: f64, profit: f64, limit: f64) {
        for (ad, weight) in self.edges(sequence[arrival as usize]) {
            let distance = base + (profit + self.prices[ad] - weight).max(0.0);
            if distance < self.distances[ad].min(limit) {
                self.reached.extend(self.distances[ad].is_infinite().then_some(ad as u32));
                (self.distances[ad], self.parents[ad]) = (distance, (arrival, weight));
                self.heap.push(Reverse((distance.to_bits(), ad as u32)));
            }
        }
    }
}
