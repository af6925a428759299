//! The temperatures that a split goes through.

use crate::objective::Smoothing;

/// One temperature of a schedule.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    /// The share of the budget to grow to first.
    pub growth: Option<f64>,
    pub smoothing: Smoothing,
}

const fn level(growth: Option<f64>, temperature: f64, coarseness: f64) -> Level {
    Level { growth, smoothing: Smoothing { temperature, coarseness } }
}

/// From the LP. Small subsets settle the split cheaply. Cooling and shorter blocks then take out the bias.
pub(crate) const FRESH: [Level; 10] = [
    level(None, 0.08, 0.4),
    level(None, 0.04, 0.4),
    level(Some(0.25), 0.04, 0.4),
    level(None, 0.024, 0.4),
    level(Some(1.0), 0.024, 0.4),
    level(None, 0.015, 0.3),
    level(None, 0.009, 0.2),
    level(None, 0.005, 0.1),
    level(None, 0.0028, 0.1),
    level(None, 0.0015, 0.1),
];

/// From the cooled split of a smaller effort, which has to be warmed again to take in its new ads.
pub(crate) const ONWARD: [Level; 5] = [
    level(None, 0.024, 0.4),
    level(None, 0.013, 0.3),
    level(None, 0.007, 0.2),
    level(None, 0.0035, 0.1),
    level(None, 0.0017, 0.1),
];

/// The same with shapes. They need more warmth, and a block may have more matches where there are many units.
pub(crate) const SHAPED: [Level; 5] = [
    level(None, 0.036, 1.2),
    level(None, 0.018, 0.9),
    level(None, 0.009, 0.6),
    level(None, 0.0045, 0.3),
    level(None, 0.002, 0.1),
];

/// A first rung on an instance where even that takes long.
pub(crate) const BRIEF: [Level; 5] = [
    level(None, 0.06, 0.4),
    level(Some(1.0), 0.024, 0.4),
    level(None, 0.011, 0.3),
    level(None, 0.005, 0.2),
    level(None, 0.002, 0.1),
];
