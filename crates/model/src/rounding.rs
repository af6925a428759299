//! The allowance for floating-point error that every certified bound carries.

use crate::Instance;

/// The relative amount by which every bound is raised, so that it still holds when it is
/// recomputed with each operation rounded upward. About 2e-11 on the paper's instances.
pub fn rounding_margin(instance: &Instance) -> f64 {
    64.0 * f64::EPSILON * (1000 + instance.stages() + instance.type_count() + instance.ad_count()) as f64
}
