//! The best matching of a known sequence of arrivals.

mod assignment;
mod cardinality;

use cutloop_model::{Instance, TypeId};

use assignment::Assignment;
use cardinality::Cardinality;

/// No ad, or no arrival.
const NONE: u32 = u32::MAX;

/// Solves one sample after another, reusing its buffers.
pub struct OfflineMatcher<'a>(Method<'a>);

enum Method<'a> {
    EqualWeights(Cardinality, f64),
    Weighted(Assignment<'a>),
}

impl<'a> OfflineMatcher<'a> {
    /// A matcher for an instance.
    pub fn new(instance: &'a Instance) -> Self {
        Self(match instance.common_weight() {
            Some(weight) => Method::EqualWeights(Cardinality::new(instance), weight.max(0.0)),
            None => Method::Weighted(Assignment::new(instance)),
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
