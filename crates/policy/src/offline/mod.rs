//! The best matching of a known sequence of arrivals.

mod cardinality;
mod transport;

use cutloop_model::{Instance, TypeId, limits};

use cardinality::Cardinality;
use transport::Transport;

/// No ad, or no arrival.
const NONE: u32 = u32::MAX;

/// Solves one sample after another, reusing its buffers.
#[derive(Clone)]
pub struct OfflineMatcher<'a>(Method<'a>);

#[derive(Clone)]
enum Method<'a> {
    /// With room for a sequence.
    EqualWeights(Cardinality, f64, Vec<(usize, TypeId)>),
    Weighted(Transport<'a>),
}

impl<'a> OfflineMatcher<'a> {
    /// A matcher for an instance.
    pub fn new(instance: &'a Instance) -> Self {
        Self::with_prices(instance, &[])
    }

    /// A matcher that starts each sample from a price for each ad. Any prices give the same values,
    /// and an LP's give them sooner. Those that are missing are 0.
    pub fn with_prices(instance: &'a Instance, prices: &[f64]) -> Self {
        let is_short = instance.stages() as u64 <= limits::DYNAMIC_STAGES;
        Self(match instance.common_weight().filter(|_| is_short && !instance.has_capacities()) {
            Some(weight) => Method::EqualWeights(Cardinality::new(instance), weight.max(0.0), Vec::new()),
            None => Method::Weighted(Transport::new(instance, prices)),
        })
    }

    /// The largest total weight of a matching, given the stage and type of each arrival.
    pub fn best_value(&mut self, sequence: &[(usize, TypeId)]) -> f64 {
        self.best_value_of(sequence.iter().copied())
    }

    pub(crate) fn best_value_of(&mut self, sequence: impl Iterator<Item = (usize, TypeId)>) -> f64 {
        match &mut self.0 {
            Method::EqualWeights(matcher, weight, arrivals) => {
                arrivals.clear();
                arrivals.extend(sequence);
                *weight * matcher.size(arrivals) as f64
            }
            Method::Weighted(matcher) => matcher.value(sequence),
        }
    }
}
