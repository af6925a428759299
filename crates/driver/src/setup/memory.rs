//! How much memory a plan is expected to take, and how much there is.

use cutloop_model::{Instance, Relaxation};

use super::{MasterChoice, Method, Step};

/// CLP's matrix, its factors and our rows, for each variable.
const CLP_BYTES: f64 = 1200.0;

pub(super) fn expected_bytes(
    instance: &Instance,
    master: MasterChoice,
    tolerance: f64,
    steps: &[Step],
    samples: usize,
) -> f64 {
    let dynamic = || steps.iter().filter(|step| step.relaxation() == Relaxation::Dynamic);
    let has_cuts = dynamic().any(|step| matches!(step.method, Method::Cuts(_)));
    let variables = (instance.variable_count() + instance.ad_count() * instance.stages()) as f64;
    let solver = match master {
        MasterChoice::Clp => CLP_BYTES * variables,
        _ => cutloop_solver::first_order_bytes(instance, tolerance, has_cuts) as f64,
    };
    let point = if dynamic().next().is_some() { 8.0 * variables } else { 0.0 };
    let subsets = dynamic().map(|step| match &step.method {
        Method::Subset(settings) => settings.expected_bytes(instance),
        Method::Cuts(_) => 0.0,
    });
    let prices = 24.0 * (instance.ad_count() * instance.stages()) as f64;
    solver + point + subsets.fold(0.0, f64::max) + prices + 160.0 * samples as f64
}

/// The least of the free memory, the container's limit and the process's.
pub(super) fn available_bytes() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limits =
        [Some(system.available_memory()), system.cgroup_limits().map(|limits| limits.total_memory), address_space()];
    limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().map_or(f64::INFINITY, |bytes| bytes as f64)
}

fn address_space() -> Option<u64> {
    #[cfg(unix)]
    return rustix::process::getrlimit(rustix::process::Resource::As).current;
    #[cfg(not(unix))]
    None
}
