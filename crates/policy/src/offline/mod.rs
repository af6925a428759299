//! The best matching of a known sequence of arrivals.

mod cardinality;
mod transport;

use cutloop_model::{Instance, TypeId};

use cardinality::Cardinality;
use transport::Transport;

/// No ad, or no arrival.
const NONE: u32 = u32::MAX;

/// Solves one sample after another, reusing its buffers.
#[derive(Clone)]
pub struct OfflineMatcher<'a>(Method<'a>);

#[derive(Clone)]
enum Method<'a> {
    EqualWeights(Cardinality, f64),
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
        Self(match instance.common_weight().filter(|_| !instance.has_capacities()) {
            Some(weight) => Method::EqualWeights(Cardinality::new(instance), weight.max(0.0)),
            None => Method::Weighted(Transport::new(instance, prices)),
        })
    }

    /// The largest total weight of a matching, given the stage and type of each arrival.
    pub fn best_value(&mut self, sequence: &[(usize, TypeId)]) -> f64 {
        match &mut self.0 {
            Method::EqualWeights(matcher, weight) => *weight * matcher.size(sequence) as f64,
            Method::Weighted(matcher) => matcher.value(sequence),
        }
    }
}
