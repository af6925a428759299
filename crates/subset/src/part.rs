//! One subset of ads, with its share of the weights.

use std::ops::Range;

use cutloop_model::subset_dp::{Restriction, States};
use cutloop_model::{AdId, EdgeId, Instance, TypeId};

/// The fixed cost of an edge at a stage, in states.
const EDGE_OVERHEAD: f64 = 200.0;
/// The optimiser's cost for one reward, in states.
const REWARD_OVERHEAD: f64 = 60.0;

#[derive(Clone)]
pub(crate) struct Part {
    /// In order.
    pub ads: Vec<AdId>,
    pub states: States,
    /// Each edge that touches them, with the position of its ad; in order, and so grouped by type.
    pub edges: Vec<(EdgeId, usize)>,
    /// Each type with the positions of its edges.
    pub types: Vec<(TypeId, Range<usize>)>,
    /// The fraction of each ad's weights, net of the types' prices, that this part is paid.
    pub shares: Vec<f64>,
    /// What it is paid besides, by knot, edge and free ad. These sum to 0 over all parts.
    pub transfers: Vec<f32>,
}

/// The time for one gradient of a part with these ads, in states.
pub(crate) fn work(instance: &Instance, ads: &[AdId], knots: usize) -> f64 {
    let edges: usize = ads.iter().map(|&ad| instance.edges_of_ad(ad).len()).sum();
    let recursion = (States::count_of(instance, ads) + EDGE_OVERHEAD) * instance.stages() as f64;
    edges as f64 * (recursion + REWARD_OVERHEAD * (ads.len() * knots) as f64)
}

impl Part {
    /// A part that is paid nothing yet.
    pub fn new(instance: &Instance, ads: Vec<AdId>, knots: usize) -> Self {
        let edges = Restriction::new(instance, &ads).edges().to_vec();
        let mut types: Vec<(TypeId, Range<usize>)> = Vec::new();
        for (position, &(edge, _)) in edges.iter().enumerate() {
            match types.last_mut() {
                Some((kind, positions)) if *kind == instance.edge(edge).kind => positions.end += 1,
                _ => types.push((instance.edge(edge).kind, position..position + 1)),
            }
        }
        Self {
            states: States::new(instance, &ads),
            shares: vec![0.0; ads.len()],
            transfers: vec![0.0; knots * edges.len() * ads.len()],
            ads,
            edges,
            types,
        }
    }

    /// The number of rewards at one knot.
    pub fn stride(&self) -> usize {
        self.edges.len() * self.ads.len()
    }

    /// For each edge at a knot: its type, its ad's position, and the index of its plain reward,
    /// which is the one for its own ad being free.
    pub fn plain_rewards(&self, knot: usize) -> impl Iterator<Item = (TypeId, usize, usize)> {
        let positions =
            self.types.iter().flat_map(|(kind, positions)| positions.clone().map(move |position| (*kind, position)));
        positions.map(move |(kind, position)| {
            let own = self.edges[position].1;
            (kind, own, knot * self.stride() + position * self.ads.len() + own)
        })
    }

    /// Takes over the pay of a part whose ads it holds. One policy then has to serve both, so the
    /// bound cannot rise.
    pub fn absorb(&mut self, other: &Self) {
        let bits: Vec<usize> = other.ads.iter().map(|ad| self.ads.partition_point(|own| own < ad)).collect();
        bits.iter().zip(&other.shares).for_each(|(&bit, share)| self.shares[bit] += share);
        let (size, stride) = (self.ads.len(), self.stride());
        let rows = other.transfers.chunks_exact(other.ads.len()).zip(other.edges.iter().cycle());
        for (index, (row, &(edge, _))) in rows.enumerate() {
            let start = index / other.edges.len() * stride + self.edges.partition_point(|own| own.0 < edge) * size;
            bits.iter().zip(row).for_each(|(&bit, transfer)| self.transfers[start + bit] += transfer);
        }
    }
}
