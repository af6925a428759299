//! One subset of ads, with its share of the weights.

use std::ops::Range;
use std::sync::Arc;

use cutloop_model::subset_dp::{Restriction, Spell, States};
use cutloop_model::{AdId, EdgeId, Instance, TypeId};

#[derive(Clone)]
pub(crate) struct Part {
    /// In order.
    pub ads: Vec<AdId>,
    pub states: States,
    /// Each edge that touches them, with the position of its ad; in order, and so grouped by type.
    pub edges: Vec<(EdgeId, usize)>,
    /// Each type with the positions of its edges.
    pub types: Vec<(TypeId, Range<usize>)>,
    pub spells: Arc<[Spell]>,
    /// The fraction of each ad's weights, net of the types' prices, that this part is paid.
    pub shares: Vec<f64>,
    /// What it is paid besides, by knot and edge; and if it is joint, by free ad. These sum to 0 over all parts.
    pub transfers: Vec<f32>,
    pub is_joint: bool,
}

impl Part {
    /// A part that is paid nothing yet.
    pub fn new(instance: &Instance, ads: Vec<AdId>, knots: usize) -> Self {
        let restriction = Restriction::new(instance, &ads);
        let (edges, types) = (restriction.edges().to_vec(), restriction.by_type(instance));
        let spells = restriction.spells(instance).into();
        let (states, shares) = (States::new(instance, &ads), vec![0.0; ads.len()]);
        Self { transfers: vec![0.0; knots * edges.len()], is_joint: false, ads, states, edges, types, spells, shares }
    }

    /// Lets each edge's pay depend on which other ads are free. Parts with counts have no such terms.
    pub fn make_joint(&mut self) {
        if self.is_joint || !self.states.are_masks() {
            return;
        }
        let mut transfers = vec![0.0; self.transfers.len() * self.ads.len()];
        for ((row, &plain), &(_, own)) in
            transfers.chunks_exact_mut(self.ads.len()).zip(&self.transfers).zip(self.edges.iter().cycle())
        {
            row[own] = plain;
        }
        self.transfers = transfers;
        self.is_joint = true;
    }

    /// The number of rewards of one edge at one knot.
    #[inline]
    pub fn width(&self) -> usize {
        if self.is_joint { self.ads.len() } else { 1 }
    }

    /// Where among those the plain reward is, for an edge of the ad at position `own`.
    #[inline]
    pub fn plain(&self, own: usize) -> usize {
        if self.is_joint { own } else { 0 }
    }

    /// The number of rewards at one knot.
    #[inline]
    pub fn stride(&self) -> usize {
        self.edges.len() * self.width()
    }

    /// For each reward at a knot: its edge, and the ad that has to be free.
    pub fn terms(&self) -> impl Iterator<Item = (EdgeId, AdId)> {
        self.edges.iter().flat_map(|&(edge, own)| {
            let ads = if self.is_joint { &self.ads[..] } else { &self.ads[own..=own] };
            ads.iter().map(move |&ad| (edge, ad))
        })
    }

    /// For each edge at a knot: its type, its ad's position, and the index of its plain reward,
    /// which is the one for its own ad being free.
    pub fn plain_rewards(&self, knot: usize) -> impl Iterator<Item = (TypeId, usize, usize)> {
        let positions =
            self.types.iter().flat_map(|(kind, positions)| positions.clone().map(move |position| (*kind, position)));
        positions.map(move |(kind, position)| {
            let own = self.edges[position].1;
            (kind, own, knot * self.stride() + position * self.width() + self.plain(own))
        })
    }

    /// Takes over the pay of a part whose ads it holds. One policy then has to serve both, so the
    /// bound cannot rise.
    pub fn absorb(&mut self, other: &Self) {
        if other.is_joint {
            self.make_joint();
        }
        let position = |ad: AdId| self.ads.partition_point(|&own| own < ad);
        let slot = |(edge, ad): (EdgeId, AdId)| {
            self.edges.partition_point(|own| own.0 < edge) * self.width() + self.plain(position(ad))
        };
        let (slots, stride): (Vec<usize>, usize) = (other.terms().map(slot).collect(), self.stride());
        for (&ad, share) in other.ads.iter().zip(&other.shares) {
            self.shares[position(ad)] += share;
        }
        for (own, given) in self.transfers.chunks_exact_mut(stride).zip(other.transfers.chunks_exact(slots.len())) {
            slots.iter().zip(given).for_each(|(&slot, amount)| own[slot] += amount);
        }
    }
}
