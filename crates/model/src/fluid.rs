//! The fluid bound. Charge each ad a price `v ≥ 0` for each unit used, and refund it for every unit of capacity:
//!
//! ```text
//! bound = Σ_j capacity(j)·v(j) + Σ_periods stages · Σ_i p(i)·max(0, max_e q(e)·(w(e) − Σ_j u(e,j)·v(j)))
//! ```
//!
//! This holds for any prices, and for the offline matching too. The fluid LP's make it least.

use crate::rounding::rounding_margin;
use crate::{Instance, TypeId};

/// What an arrival can earn at a stage beyond its ads' prices.
#[inline]
pub fn surplus(instance: &Instance, prices: &[f64], kind: TypeId, stage: usize) -> f64 {
    let offers = instance.expected_weights(stage)[instance.edge_range(kind)].iter().zip(instance.edges_of_type(kind));
    offers.map(|(weight, edge)| weight - instance.charge(edge, |ad| prices[ad.index()])).fold(0.0, f64::max)
}

/// The expected surplus of all arrivals.
pub fn expected_surplus(instance: &Instance, prices: &[f64]) -> f64 {
    let of_period = |period: &crate::Period| {
        let of_type = |&(kind, chance): &(TypeId, f64)| chance * surplus(instance, prices, kind, period.stages().start);
        period.stages().len() as f64 * period.arrivals().iter().map(of_type).sum::<f64>()
    };
    instance.periods().iter().map(of_period).sum()
}

/// The bound that a price for each ad proves. None may be negative.
pub fn certify(instance: &Instance, prices: &[f64]) -> f64 {
    let refunds: f64 = prices.iter().zip(instance.initial_availability()).map(|(price, units)| price * units).sum();
    // Adding 0 turns the −0 of an empty sum into +0.
    (refunds + expected_surplus(instance, prices)) * (1.0 + rounding_margin(instance)) + 0.0
}
