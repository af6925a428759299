//! Which ads need a state. Leaving an ad out of every subset treats it as unlimited, which keeps any
//! bound valid, and loses nothing where the ad does not run out.

use cutloop_model::{AdId, Instance, TypeId};

/// An ad is asked for this many standard deviations more than is expected about once in a billion runs.
const DEVIATIONS: f64 = 8.0;

pub(crate) struct Scarcity {
    binds: Vec<bool>,
    /// For each type, its edges to the other ads.
    fallbacks: Vec<Vec<usize>>,
    /// Whether an ad that binds has a capacity.
    pub has_counts: bool,
}

impl Scarcity {
    pub fn of(instance: &Instance) -> Self {
        let may_run_out = |ad: AdId| {
            let kinds = instance.edges_of_ad(ad).iter().map(|&edge| instance.edge(edge).kind);
            let demand: f64 = kinds.map(|kind| instance.expected_arrivals_of(kind)).sum();
            instance.is_scarce(ad) && (instance.capacity(ad) as f64) < demand + DEVIATIONS * (1.0 + demand.sqrt())
        };
        let binds: Vec<bool> = instance.ads().map(may_run_out).collect();
        let fallbacks =
            |kind| instance.edge_range(kind).filter(|&edge| !binds[instance.edges()[edge].ad.index()]).collect();
        let has_counts = instance.ads().any(|ad| binds[ad.index()] && instance.capacity(ad) > 1);
        Self { fallbacks: instance.types().map(fallbacks).collect(), binds, has_counts }
    }

    pub fn binds(&self, ad: AdId) -> bool {
        self.binds[ad.index()]
    }

    pub fn ads(&self) -> impl Iterator<Item = AdId> {
        (0..self.binds.len()).map(AdId::new).filter(|&ad| self.binds(ad))
    }

    /// The number of a type's edges to ads that bind.
    pub fn degree(&self, instance: &Instance, kind: TypeId) -> usize {
        instance.edge_range(kind).len() - self.fallbacks[kind.index()].len()
    }

    /// What a type is sure to earn at a stage without those.
    #[inline]
    pub fn floor(&self, instance: &Instance, kind: TypeId, stage: usize) -> f64 {
        self.fallbacks[kind.index()].iter().map(|&edge| instance.weights(stage)[edge]).fold(0.0, f64::max)
    }
}
