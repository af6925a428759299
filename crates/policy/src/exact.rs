//! The optimal online value and policy, by the subset DP on each connected component.

use cutloop_model::subset_dp::{Restriction, ValueTable};
use cutloop_model::{Instance, Stop};

use crate::TablePolicy;

/// The most ads in a connected component, counting capacity.
pub const ADS: usize = 24;
/// The most states × edges × stages, over all components: some 15 seconds of one core.
pub const WORK: f64 = 5e10;
/// The most states × stages for the optimal policy, which stores each in four bytes.
pub const TABLE_ENTRIES: f64 = 1.5e8;

/// Whether [`value`] is within its limits.
pub fn fits(instance: &Instance) -> bool {
    let components = instance.components();
    components.iter().all(|ads| ads.len() <= ADS)
        && components.iter().map(|ads| Restriction::new(instance, ads).work(instance)).sum::<f64>() <= WORK
}

/// Whether [`policy`] is within its limits.
pub fn policy_fits(instance: &Instance) -> bool {
    let states: f64 = instance.components().iter().map(|ads| (ads.len() as f64).exp2()).sum();
    fits(instance) && states * instance.stages() as f64 <= TABLE_ENTRIES
}

/// The best expected reward of any online policy. `None` if it does not [fit](fits), or if stopped.
pub fn value(instance: &Instance, stop: &Stop) -> Option<f64> {
    let components = fits(instance).then(|| instance.components())?;
    components
        .iter()
        .try_fold(0.0, |sum, ads| Some(sum + Restriction::new(instance, ads).optimum(instance, stop, |_, _| {})?))
}

/// A policy that earns it. `None` if it does not [fit](policy_fits), or if stopped.
pub fn policy(instance: &Instance, stop: &Stop) -> Option<TablePolicy> {
    let components = policy_fits(instance).then(|| instance.components())?;
    let tables = components.iter().map(|ads| {
        let mut table = ValueTable::new(instance, ads);
        Restriction::new(instance, ads)
            .optimum(instance, stop, |stage, values| table.record(stage, values))
            .map(|_| table)
    });
    Some(TablePolicy::new(instance, tables.collect::<Option<_>>()?))
}
