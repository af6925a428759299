//! How much memory a plan is expected to take.

use cutloop_model::Instance;

use super::machine;
use crate::error::Error;
use crate::settings::{Amount, Master, Settings};

/// CLP's matrix, its factors and our rows, for each variable.
const CLP_BYTES: f64 = 1200.0;
/// The dual prices and two policies' tables, for each ad and stage.
const PRICE_BYTES: f64 = 24.0;
/// A sample's reward under every policy.
const SAMPLE_BYTES: f64 = 160.0;
const GIGABYTE: f64 = 1e9;

/// Refuses a plan that needs more than the settings or the machine allow. `has_rows` says whether
/// cuts enter the dynamic LP, and `phase_bytes` is the most that a phase takes of its own. Returns the
/// most that it could take.
pub(super) fn check(instance: &Instance, settings: &Settings, has_rows: bool, phase_bytes: f64) -> Result<f64, Error> {
    let ad_stages = (instance.ad_count() * instance.stages()) as f64;
    let solver = match settings.master {
        Master::FirstOrder { tolerance } => cutloop_solver::first_order_bytes(instance, tolerance, has_rows) as f64,
        Master::Clp => CLP_BYTES * (instance.variable_count() as f64 + ad_stages),
    };
    let samples = SAMPLE_BYTES * settings.most_samples() as f64;
    let others = samples + if settings.dynamic { solver + PRICE_BYTES * ad_stages } else { 0.0 };
    let needed = (others + phase_bytes) / GIGABYTE;
    let available = match settings.memory {
        Amount::Given(gigabytes) => gigabytes,
        Amount::Measured => machine::available_bytes() / GIGABYTE,
    };
    if needed > available { Err(Error::Memory { needed, available }) } else { Ok(available * GIGABYTE - others) }
}
