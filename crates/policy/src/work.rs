//! A forecast of a sample's work, for callers that plan their own simulations. A run counts instead.

use cutloop_model::Instance;
use cutloop_model::effort::{NANOSECOND, Operation};

/// About the nanoseconds that a policy without tables takes on one sequence.
pub fn of_play(instance: &Instance) -> f64 {
    let of_arrival =
        |kind| Operation::Decision.times(1.0) + Operation::Look.times(instance.edge_range(kind).len() as f64);
    let of_arrivals: f64 = instance.types().map(|kind| instance.expected_arrivals_of(kind) * of_arrival(kind)).sum();
    (Operation::Draw.times(instance.stages() as f64) + of_arrivals) / NANOSECOND
}
