//! The optimal online value and policy, by the subset DP on each connected component.

use std::sync::Arc;

use cutloop_model::subset_dp::{Restriction, States, ValueTable};
use cutloop_model::{Instance, Stop};

use crate::TablePolicy;

/// The most ads of capacity 1 in a connected component. With capacities, it may have as many states.
pub const ADS: usize = 24;
/// The most states × edges × stages, over all components: some 15 seconds of one core.
pub const WORK: f64 = 5e10;
/// The most states × stages for the optimal policy, which stores each in four bytes.
pub const TABLE_ENTRIES: f64 = 1.5e8;

/// Whether [`value`] is within its limits.
pub fn fits(instance: &Instance) -> bool {
    let components = instance.components();
    components.iter().all(|ads| States::count_of(instance, ads) <= (1 << ADS) as f64)
        && components.iter().map(|ads| Restriction::new(instance, ads).work(instance)).sum::<f64>() <= WORK
}

/// Whether [`policy`] is within its limits.
pub fn policy_fits(instance: &Instance) -> bool {
    let states: f64 = instance.components().iter().map(|ads| States::count_of(instance, ads)).sum();
    fits(instance) && states * instance.stages() as f64 <= TABLE_ENTRIES
}

/// The best expected reward of any online policy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// The reward.
    pub value: f64,
    /// A policy that earns it, if that was asked for.
    pub policy: Option<Arc<TablePolicy>>,
}

/// Runs the DP once, and keeps its tables if `with_policy`. `None` if that does not fit, or if stopped.
pub fn solve(instance: &Instance, with_policy: bool, stop: &Stop) -> Option<Optimum> {
    let is_within_limits = if with_policy { policy_fits(instance) } else { fits(instance) };
    let mut value = 0.0;
    let mut tables = Vec::new();
    for ads in is_within_limits.then(|| instance.components())? {
        let mut table = with_policy.then(|| ValueTable::new(instance, &ads));
        let record = |stage, values: &[f64]| table.iter_mut().for_each(|table| table.record(stage, values));
        value += Restriction::new(instance, &ads).optimum(instance, stop, record)?;
        tables.extend(table);
    }
    Some(Optimum { value, policy: with_policy.then(|| Arc::new(TablePolicy::new(instance, tables))) })
}

/// The best expected reward of any online policy. `None` if it does not [fit](fits), or if stopped.
pub fn value(instance: &Instance, stop: &Stop) -> Option<f64> {
    Some(solve(instance, false, stop)?.value)
}

/// A policy that earns it. `None` if it does not [fit](policy_fits), or if stopped.
pub fn policy(instance: &Instance, stop: &Stop) -> Option<TablePolicy> {
    solve(instance, true, stop)?.policy.map(Arc::unwrap_or_clone)
}
