//! One subset of ads, with its share of the weights.

use std::ops::Range;
use std::sync::Arc;

use cutloop_model::decomposition::{Knots, Shapes};
use cutloop_model::subset_dp::{Move, Restriction, Spell, States};
use cutloop_model::{AdId, EdgeId, Instance, TypeId};

#[derive(Clone)]
pub(crate) struct Part {
    /// In order.
    pub ads: Vec<AdId>,
    pub states: States,
    /// Each edge that touches them, with the number of its move; in order, and so grouped by type.
    pub edges: Vec<(EdgeId, usize)>,
    pub moves: Arc<[Move]>,
    /// Each type with the positions of its edges.
    pub types: Vec<(TypeId, Range<usize>)>,
    pub spells: Arc<[Spell]>,
    /// The fraction of each edge's expected weight, net of its type's price, that this part is paid.
    pub shares: Vec<f64>,
    /// What it is paid besides. These sum to 0 over all parts. A knot has those of each edge, by free ad if it
    /// is joint, and then its shapes.
    pub transfers: Vec<f32>,
    pub is_joint: bool,
    pub shapes: Arc<Shapes>,
}

/// When a transfer for an edge is paid.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    /// With the edge's own ad, that is always.
    WhileFree(AdId),
    /// Around one of the knots in an ad's count.
    AtCount(AdId, usize),
}

impl Part {
    /// A part that is paid nothing yet.
    pub fn new(instance: &Instance, ads: Vec<AdId>, knots: usize) -> Self {
        let (restriction, states) = (Restriction::new(instance, &ads), States::new(instance, &ads));
        let edges = restriction.edges().to_vec();
        Self {
            moves: restriction.moves(&states).into(),
            types: restriction.by_type(instance),
            spells: restriction.spells(instance).into(),
            shares: vec![0.0; edges.len()],
            transfers: vec![0.0; knots * edges.len()],
            is_joint: false,
            shapes: Arc::default(),
            ads,
            states,
            edges,
        }
    }

    /// Lets each edge's pay depend on which other ads are free. Its states have to be masks.
    pub fn make_joint(&mut self) {
        if self.is_joint {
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

    /// Lets each edge's pay depend on the counts of its ads. A lone ad is in no other part to agree with.
    pub fn add_shapes(&mut self, count_knots: &[Knots]) {
        if self.has_shapes() || self.ads.len() == 1 {
            return;
        }
        self.shapes = Shapes::new(&self.ads, self.edges.iter().map(|edge| &self.moves[edge.1]), count_knots).into();
        let widened = |plain: &[f32]| [plain, &vec![0.0; self.shapes.slots()]].concat();
        self.transfers = self.transfers.chunks(self.edges.len().max(1)).flat_map(widened).collect();
    }

    #[inline]
    pub fn has_shapes(&self) -> bool {
        self.shapes.slots() > 0
    }

    /// The number of rewards of one edge at one knot, without its shapes.
    #[inline]
    pub fn width(&self) -> usize {
        if self.is_joint { self.ads.len() } else { 1 }
    }

    /// Where among a knot's rewards the plain one of the edge at a position is.
    #[inline]
    pub fn plain(&self, position: usize) -> usize {
        if self.is_joint { position * self.ads.len() + self.edges[position].1 } else { position }
    }

    /// Where among those the shapes start.
    #[inline]
    pub fn first_shape(&self) -> usize {
        self.edges.len() * self.width()
    }

    /// The number of rewards at one knot.
    #[inline]
    pub fn stride(&self) -> usize {
        self.first_shape() + self.shapes.slots()
    }

    /// For each reward at a knot: its edge, and when it is paid.
    pub fn terms<'a>(&'a self, instance: &'a Instance) -> impl Iterator<Item = (EdgeId, Term)> {
        let while_free = self.edges.iter().flat_map(|&(edge, _)| {
            let ads =
                if self.is_joint { &self.ads[..] } else { std::slice::from_ref(&instance.edges()[edge.index()].ad) };
            ads.iter().map(move |&ad| (edge, Term::WhileFree(ad)))
        });
        let by_count = self.shapes.all().iter().flat_map(|shape| {
            (0..shape.slots.len()).map(|knot| (self.edges[shape.edge].0, Term::AtCount(self.ads[shape.ad], knot)))
        });
        while_free.chain(by_count)
    }

    /// For each edge at a knot: its type, its position, and the index of its plain reward.
    pub fn plain_rewards(&self, knot: usize) -> impl Iterator<Item = (TypeId, usize, usize)> {
        let positions =
            self.types.iter().flat_map(|(kind, positions)| positions.clone().map(move |position| (*kind, position)));
        let first = knot * self.stride();
        positions.map(move |(kind, position)| (kind, position, first + self.plain(position)))
    }

    /// Takes over a fraction of the pay of a part whose ads it holds. One policy then has to serve both, so
    /// the bound cannot rise.
    pub fn absorb(&mut self, instance: &Instance, other: &Self, fraction: f64, count_knots: &[Knots]) {
        if other.is_joint {
            self.make_joint();
        }
        if other.has_shapes() {
            self.add_shapes(count_knots);
        }
        let position = |edge: EdgeId| self.edges.partition_point(|own| own.0 < edge);
        let slot = |(edge, term): (EdgeId, Term)| match term {
            Term::WhileFree(ad) if self.is_joint => {
                position(edge) * self.width() + self.ads.partition_point(|&own| own < ad)
            }
            Term::WhileFree(_) => position(edge),
            Term::AtCount(ad, knot) => {
                let shape = self.shapes.of_edge(position(edge)).iter().find(|shape| self.ads[shape.ad] == ad);
                self.first_shape() + shape.map_or(0, |shape| shape.slots.start) + knot
            }
        };
        let (slots, stride): (Vec<usize>, usize) = (other.terms(instance).map(slot).collect(), self.stride());
        for (&(edge, _), share) in other.edges.iter().zip(&other.shares) {
            self.shares[position(edge)] += fraction * share;
        }
        for (own, given) in self.transfers.chunks_exact_mut(stride).zip(other.transfers.chunks_exact(slots.len())) {
            slots.iter().zip(given).for_each(|(&slot, amount)| own[slot] += fraction as f32 * amount);
        }
    }
}
