//! The bound that a price for each ad proves.

use cutloop_model::{Instance, Period, TypeId};

use crate::{Flaw, dp, ensure, up};

/// `Σ_j capacity·v + Σ_periods stages·Σ_i p·max(0, max_e q·(w − Σ u·v))`.
pub fn bound(instance: &Instance, prices: &[f64]) -> Result<f64, Flaw> {
    ensure(prices.len() == instance.ad_count(), "the wrong number of prices")?;
    ensure(prices.iter().all(|price| price.is_finite() && *price >= 0.0), "a price is negative or not finite")?;
    let of_period = |period: &Period| {
        let net = |edge| {
            let costs = instance.uses(edge).iter().map(|taken| up::mul(taken.units.into(), -prices[taken.ad.index()]));
            dp::times_chance(instance, edge, up::add(instance.weight(edge, period.stages().start), up::sum(costs)))
        };
        let of_type = |&(kind, p): &(TypeId, f64)| up::mul(p, instance.edges_of_type(kind).map(net).fold(0.0, up::max));
        up::mul(period.stages().len() as f64, up::sum(period.arrivals().iter().map(of_type)))
    };
    let refunds = instance.ads().zip(prices).map(|(ad, &price)| up::mul(instance.capacity(ad) as f64, price));
    Ok(up::add(up::sum(refunds), up::sum(instance.periods().iter().map(of_period))))
}
