//! The units that keep prices near 1, whatever the weights are.

use cutloop_model::Instance;

/// A type's prices are taken to be ordinary up to this many units.
const ORDINARY: f64 = 2.0;

pub(super) struct Scales {
    /// The weight that prices are measured in: the best one that an arrival has, on average.
    pub unit: f64,
    /// For each type, how much larger than ordinary its prices can get; at least 1. A rare type with
    /// huge weights needs long steps for its prices, and would starve all others if it set the unit.
    pub stakes: Vec<f64>,
}

impl Scales {
    pub fn of(instance: &Instance) -> Self {
        let mut largest = vec![0.0; instance.type_count()];
        let (mut reward, mut mass) = (0.0, 0.0);
        for period in instance.periods() {
            let (weights, share) = (
                instance.expected_weights(period.stages().start),
                period.stages().len() as f64 / instance.stages() as f64,
            );
            for &(kind, chance) in period.arrivals() {
                let best = weights[instance.edge_range(kind)].iter().copied().fold(0.0, f64::max);
                largest[kind.index()] = best.max(largest[kind.index()]);
                reward += share * chance * best;
                mass += if best > 0.0 { share * chance } else { 0.0 };
            }
        }
        let unit = if reward > 0.0 { reward / mass } else { instance.weight_scale() };
        Self { unit, stakes: largest.iter().map(|weight| (weight / (ORDINARY * unit)).max(1.0)).collect() }
    }
}
