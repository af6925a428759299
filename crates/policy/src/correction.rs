//! Regret as a control variate: `reward + regret − B` has the mean 0, so any multiple of it can be
//! taken off a reward.

use crate::Estimate;
use crate::score::Played;

/// A correction that is costly has to leave less than this share of the variance.
const FUTILE_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(crate) struct Correction {
    coefficient: f64,
    bound: f64,
}

impl Correction {
    /// Chosen on samples that are not counted, so the mean stays unbiased. The coefficient is 1,
    /// which leaves only the regret's noise. A policy whose rewards vary less than its regret does
    /// gets the least-squares one instead. `None` where it would save nothing, or less than it costs.
    pub fn fit(pilot: &[Played], bound: f64, is_costly: bool) -> Option<Self> {
        let variance = |value: fn(&Played) -> f64| {
            let values: Vec<f64> = pilot.iter().map(value).collect();
            Estimate::of(&values).map_or(0.0, |estimate| estimate.stderr.powi(2))
        };
        let of_reward = variance(|one| one.reward);
        let of_regret = variance(|one| one.regret);
        let of_control = variance(|one| one.reward + one.regret);
        if of_reward == 0.0 || of_control == 0.0 {
            return None;
        }
        let covariance = (of_control + of_reward - of_regret) / 2.0;
        let coefficient = if of_regret < of_reward { 1.0 } else { (covariance / of_control).clamp(0.0, 1.0) };
        let remaining = of_reward - coefficient * (2.0 * covariance - coefficient * of_control);
        let is_futile = is_costly && remaining > FUTILE_SHARE * of_reward;
        (coefficient > 0.0 && !is_futile).then_some(Self { coefficient, bound })
    }

    pub fn apply(self, Played { reward, regret }: Played) -> f64 {
        reward - self.coefficient * (reward + regret - self.bound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pilot(samples: [(f64, f64); 4]) -> Vec<Played> {
        samples.map(|(reward, regret)| Played { reward, regret }).to_vec()
    }

    #[test]
    fn a_steady_regret_replaces_the_reward() {
        let samples = pilot([(3.0, 1.0), (5.0, 1.0), (2.0, 1.0), (6.0, 1.0)]);
        let correction = Correction::fit(&samples, 5.0, true).unwrap();
        assert!(samples.iter().all(|&one| correction.apply(one) == 4.0));
    }

    #[test]
    fn a_steady_reward_is_left_alone_and_so_is_a_small_gain_at_a_high_cost() {
        assert!(Correction::fit(&pilot([(3.0, 1.0), (3.0, 2.0), (3.0, 0.0), (3.0, 5.0)]), 5.0, false).is_none());
        let unrelated = pilot([(1.0, 0.0), (1.0, 4.0), (3.0, 0.0), (3.0, 4.0)]);
        assert!((Correction::fit(&unrelated, 4.0, false).unwrap().coefficient - 0.2).abs() < 1e-12);
        assert!(Correction::fit(&unrelated, 4.0, true).is_none());
    }
}
