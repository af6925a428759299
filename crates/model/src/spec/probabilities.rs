//! The checks on a specification's probabilities.

use super::InstanceSpec;
use crate::error::{InstanceError, invalid};
use crate::{Schedule, TypeId};

/// Decimal probabilities that sum to 1 may exceed it by this much in binary.
const PROBABILITY_ROUNDING: f64 = 1e-9;
/// Probabilities that were once in single precision may exceed 1 by this much.
const SINGLE_PRECISION: f64 = 1e-6;
/// A larger excess is a mistake, however few digits there are.
const MOST_PRINTING_ERROR: f64 = 0.005;

impl InstanceSpec {
    pub(crate) fn check_probabilities(&self) -> Result<(), InstanceError> {
        self.check_each_probability()?;
        for (period, arrivals) in self.distinct_arrivals().enumerate() {
            let (total, noun) = (total(&arrivals), self.period_noun());
            if total > 1.0 + PROBABILITY_ROUNDING {
                return Err(invalid("types", format!("the probabilities at {noun} {period} sum to {total}, above 1")));
            }
        }
        Ok(())
    }

    /// Scales down each period whose probabilities exceed 1 by no more than their printing explains,
    /// and returns the largest such sum.
    pub(crate) fn scale_rounded_probabilities(&mut self) -> Option<f64> {
        self.types.iter().try_for_each(|kind| kind.probability.as_ref().map(drop))?;
        self.check_each_probability().ok()?;
        let rounded_total = |arrivals: Vec<(TypeId, f64)>| {
            let is_rounded =
                |&total: &f64| total > 1.0 + PROBABILITY_ROUNDING && total <= 1.0 + printing_error(&arrivals);
            Some(total(&arrivals)).filter(is_rounded)
        };
        let totals: Vec<Option<f64>> = self.distinct_arrivals().map(rounded_total).collect();
        let largest = totals.iter().flatten().copied().reduce(f64::max)?;
        let scaled = |period: usize, value: f64| value / totals[period].unwrap_or(1.0);
        for schedule in self.types.iter_mut().flat_map(|kind| &mut kind.probability) {
            *schedule = match &*schedule {
                any if totals.len() == 1 => Schedule::Constant(scaled(0, any.at(0))),
                Schedule::Sparse(values) => {
                    Schedule::Sparse(values.iter().map(|(&period, &value)| (period, scaled(period, value))).collect())
                }
                dense => Schedule::PerStage((0..totals.len()).map(|period| scaled(period, dense.at(period))).collect()),
            };
        }
        Some(largest)
    }

    fn check_each_probability(&self) -> Result<(), InstanceError> {
        for (index, kind) in self.types.iter().enumerate() {
            let Some(probability) = &kind.probability else { continue };
            self.check_schedule(probability, "a probability between 0 and 1", |value| (0.0..=1.0).contains(&value))
                .map_err(|cause| invalid(format!("types[{index}].probability"), cause))?;
        }
        self.check_periods(0)
    }

    /// Those of each period, or of the first if they are the same in all.
    fn distinct_arrivals(&self) -> impl Iterator<Item = Vec<(TypeId, f64)>> {
        self.arrivals().take(if self.probabilities_vary() { usize::MAX } else { 1 })
    }
}

fn total(arrivals: &[(TypeId, f64)]) -> f64 {
    arrivals.iter().map(|(_, chance)| chance).sum()
}

/// By how much a sum of chances can exceed that of those they were rounded from.
fn printing_error(arrivals: &[(TypeId, f64)]) -> f64 {
    let decimals = |value: f64| value.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let most_decimals = arrivals.iter().map(|&(_, chance)| decimals(chance)).max().unwrap_or(0);
    (arrivals.len() as f64 * 0.5 * 0.1f64.powi(most_decimals as i32)).clamp(SINGLE_PRECISION, MOST_PRINTING_ERROR)
}
