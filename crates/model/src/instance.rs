//! A checked instance, laid out in flat arrays for the hot loops.

use std::ops::Range;

use petgraph::unionfind::UnionFind;
use sha2::{Digest, Sha256};

use crate::{AdId, EdgeId, InstanceError, InstanceSpec, TypeId};

/// The two ends of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// The impression type.
    pub kind: TypeId,
    /// The ad.
    pub ad: AdId,
}

/// One row of numbers for each stage, stored once if all rows are the same.
#[derive(Clone, Debug)]
struct StageTable {
    values: Vec<f64>,
    width: usize,
    varies: bool,
}

impl StageTable {
    fn new(width: usize, stages: usize, varies: bool, value: impl Fn(usize, usize) -> f64) -> Self {
        let rows = if varies { stages } else { 1 };
        let values = (0..rows * width).map(|cell| value(cell % width, cell / width)).collect();
        Self { values, width, varies }
    }

    #[inline]
    fn row(&self, stage: usize) -> &[f64] {
        let start = if self.varies { stage * self.width } else { 0 };
        &self.values[start..start + self.width]
    }
}

/// An online bipartite matching problem. An ad of capacity `b` appears here as `b` ads.
#[derive(Clone, Debug)]
pub struct Instance {
    spec: InstanceSpec,
    edges: Vec<Edge>,
    type_starts: Vec<usize>,
    ad_edges: Vec<Vec<EdgeId>>,
    /// For each ad, its position in the specification and which copy of that ad it is.
    ad_origins: Vec<(usize, usize)>,
    probabilities: StageTable,
    weights: StageTable,
}

impl Instance {
    /// Checks a specification and expands its capacities.
    pub fn new(spec: InstanceSpec) -> Result<Self, InstanceError> {
        let resolved = spec.resolve()?;
        let mut ad_origins = Vec::new();
        let mut copies = Vec::with_capacity(spec.ads.len());
        for (position, ad) in spec.ads.iter().enumerate() {
            let first = ad_origins.len();
            ad_origins.extend((0..ad.copies() as usize).map(|copy| (position, copy)));
            copies.push(first..ad_origins.len());
        }
        let (mut edges, mut edge_origins) = (Vec::new(), Vec::new());
        let mut ad_edges = vec![Vec::new(); ad_origins.len()];
        for (kind, ad, position) in resolved {
            for copy in copies[ad].clone() {
                ad_edges[copy].push(EdgeId::new(edges.len()));
                edges.push(Edge { kind: TypeId::new(kind), ad: AdId::new(copy) });
                edge_origins.push(position);
            }
        }
        let type_starts =
            (0..=spec.types.len()).map(|kind| edges.partition_point(|edge| edge.kind.index() < kind)).collect();
        let probabilities = StageTable::new(spec.types.len(), spec.stages, spec.probabilities_vary(), |kind, stage| {
            spec.probability(kind, stage)
        });
        let weights = StageTable::new(edges.len(), spec.stages, spec.weights_vary(), |edge, stage| {
            spec.edges[edge_origins[edge]].weight.as_ref().map_or(1.0, |weight| weight.at(stage))
        });
        Ok(Self { spec, edges, type_starts, ad_edges, ad_origins, probabilities, weights })
    }

    /// The instance as it was written, with capacities not expanded.
    pub fn spec(&self) -> &InstanceSpec {
        &self.spec
    }

    /// The number of arrivals.
    #[inline]
    pub fn stages(&self) -> usize {
        self.spec.stages
    }

    /// The number of impression types.
    #[inline]
    pub fn type_count(&self) -> usize {
        self.spec.types.len()
    }

    /// The number of ads, counting capacity.
    #[inline]
    pub fn ad_count(&self) -> usize {
        self.ad_edges.len()
    }

    /// The number of edges, counting capacity.
    #[inline]
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Edges × stages: the number of `y` variables in the dynamic LP.
    pub fn variable_count(&self) -> usize {
        self.edge_count() * self.stages()
    }

    /// Every type.
    pub fn types(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.type_count()).map(TypeId::new)
    }

    /// Every ad.
    pub fn ads(&self) -> impl Iterator<Item = AdId> + use<> {
        (0..self.ad_count()).map(AdId::new)
    }

    /// The ends of every edge, by [`EdgeId`].
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The ends of an edge.
    #[inline]
    pub fn edge(&self, edge: EdgeId) -> Edge {
        self.edges[edge.index()]
    }

    /// The positions of a type's edges in [`edges`](Self::edges) and [`weights`](Self::weights).
    #[inline]
    pub fn edge_range(&self, kind: TypeId) -> Range<usize> {
        self.type_starts[kind.index()]..self.type_starts[kind.index() + 1]
    }

    /// A type's edges, by ad.
    #[inline]
    pub fn edges_of_type(&self, kind: TypeId) -> impl ExactSizeIterator<Item = EdgeId> + Clone + use<> {
        self.edge_range(kind).map(EdgeId::new)
    }

    /// An ad's edges, by type.
    #[inline]
    pub fn edges_of_ad(&self, ad: AdId) -> &[EdgeId] {
        &self.ad_edges[ad.index()]
    }

    /// The ads that a type can be matched to, in order.
    pub fn neighbours(&self, kind: TypeId) -> impl ExactSizeIterator<Item = AdId> + Clone {
        self.edges[self.edge_range(kind)].iter().map(|edge| edge.ad)
    }

    /// The edge between a type and an ad, if there is one.
    pub fn find_edge(&self, kind: TypeId, ad: AdId) -> Option<EdgeId> {
        let range = self.edge_range(kind);
        let offset = self.edges[range.clone()].binary_search_by_key(&ad, |edge| edge.ad).ok()?;
        Some(EdgeId::new(range.start + offset))
    }

    /// The arrival probability of every type at a stage.
    #[inline]
    pub fn probabilities(&self, stage: usize) -> &[f64] {
        self.probabilities.row(stage)
    }

    /// The chance that a type arrives at a stage.
    #[inline]
    pub fn probability(&self, kind: TypeId, stage: usize) -> f64 {
        self.probabilities(stage)[kind.index()]
    }

    /// The weight of every edge at a stage.
    #[inline]
    pub fn weights(&self, stage: usize) -> &[f64] {
        self.weights.row(stage)
    }

    /// The reward for using an edge at a stage.
    #[inline]
    pub fn weight(&self, edge: EdgeId, stage: usize) -> f64 {
        self.weights(stage)[edge.index()]
    }

    /// Whether probabilities and weights are the same at every stage.
    pub fn is_stationary(&self) -> bool {
        !self.probabilities.varies && !self.weights.varies
    }

    /// The one weight that all edges have at all stages, if there is one.
    pub fn common_weight(&self) -> Option<f64> {
        let first = self.weights.values.first().copied().unwrap_or(1.0);
        self.weights.values.iter().all(|&weight| weight == first).then_some(first)
    }

    /// A positive weight typical of those that carry the reward, for solvers to divide by.
    pub fn weight_scale(&self) -> f64 {
        let positive = || self.weights.values.iter().map(|weight| weight.max(0.0));
        let total: f64 = positive().sum();
        if total > 0.0 { positive().map(|weight| weight * (weight / total)).sum() } else { 1.0 }
    }

    /// A type's name.
    pub fn type_name(&self, kind: TypeId) -> &str {
        &self.spec.types[kind.index()].name
    }

    /// An ad's name, which its copies share.
    pub fn ad_name(&self, ad: AdId) -> &str {
        &self.spec.ads[self.ad_origins[ad.index()].0].name
    }

    /// Which unit of its ad's capacity this is, from 0.
    pub fn ad_copy(&self, ad: AdId) -> usize {
        self.ad_origins[ad.index()].1
    }

    /// The ads of each connected component that has an edge. The optimum is a sum over them.
    pub fn components(&self) -> Vec<Vec<AdId>> {
        let mut joined = UnionFind::new(self.ad_count());
        for pair in self.edges.windows(2).filter(|pair| pair[0].kind == pair[1].kind) {
            joined.union(pair[0].ad.index(), pair[1].ad.index());
        }
        let mut components = vec![Vec::new(); self.ad_count()];
        for ad in self.ads().filter(|&ad| !self.edges_of_ad(ad).is_empty()) {
            components[joined.find_mut(ad.index())].push(ad);
        }
        components.retain(|ads| !ads.is_empty());
        components
    }

    /// The SHA-256 of the names and numbers, in hexadecimal. File layout does not change it.
    pub fn fingerprint(&self) -> String {
        let mut hash = Sha256::new();
        let sizes = [self.stages(), self.type_count(), self.ad_count(), self.edge_count()];
        let ends = self.edges.iter().flat_map(|edge| [edge.kind.index(), edge.ad.index()]);
        sizes.into_iter().chain(ends).for_each(|number| hash.update((number as u64).to_le_bytes()));
        for table in [&self.probabilities, &self.weights] {
            hash.update([u8::from(table.varies)]);
            table.values.iter().for_each(|value| hash.update(value.to_le_bytes()));
        }
        for name in self.types().map(|kind| self.type_name(kind)).chain(self.ads().map(|ad| self.ad_name(ad))) {
            hash.update((name.len() as u64).to_le_bytes());
            hash.update(name);
        }
        format!("{:x}", hash.finalize())
    }
}
