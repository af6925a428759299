//! How much memory a plan is expected to take.

use cutloop_model::Instance;

use super::{Step, machine};
use crate::{Error, MasterChoice, Options};

/// CLP's matrix, its factors and our rows, for each variable.
const CLP_BYTES: f64 = 1200.0;
/// The dual prices and two policies' tables, for each ad and stage.
const PRICE_BYTES: f64 = 24.0;
/// A sample's reward under every policy.
const SAMPLE_BYTES: f64 = 160.0;
const GIGABYTE: f64 = 1e9;

/// Refuses a plan that needs more than the options or the machine allow.
pub(super) fn check(instance: &Instance, options: &Options, steps: &[Step]) -> Result<(), Error> {
    let needed = expected_bytes(instance, options, steps) / GIGABYTE;
    let available = options.memory.unwrap_or_else(|| machine::available_bytes() / GIGABYTE);
    if needed > available { Err(Error::Memory { needed, available }) } else { Ok(()) }
}

fn expected_bytes(instance: &Instance, options: &Options, steps: &[Step]) -> f64 {
    let needs = || steps.iter().filter(|step| !step.is_static()).map(|step| step.phase.needs(instance));
    let ad_stages = (instance.ad_count() * instance.stages()) as f64;
    let solver = match options.tolerance.filter(|_| options.master != Some(MasterChoice::Clp)) {
        Some(tolerance) => {
            cutloop_solver::first_order_bytes(instance, tolerance, needs().any(|needs| needs.rows)) as f64
        }
        None => CLP_BYTES * (instance.variable_count() as f64 + ad_stages),
    };
    let phases = needs().map(|needs| needs.bytes).fold(0.0, f64::max);
    solver + phases + PRICE_BYTES * ad_stages + SAMPLE_BYTES * options.most_samples() as f64
}
