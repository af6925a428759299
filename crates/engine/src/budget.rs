//! A run's one budget, and who gets what of it. `cutloop_model::effort` has the constants.

use cutloop_model::Allowance;
use cutloop_model::effort::{BUDGET, ESTIMATE_SHARE, HINDSIGHT_SHARE, LP_MULTIPLE, RUNG_FACTOR, SUBSET_SHARE};

const LATER_SHARES: f64 = HINDSIGHT_SHARE + ESTIMATE_SHARE;

/// What is left for the subsets, the hindsight bound and the estimates. They take from it in that order, so what
/// one leaves goes to those after it.
#[derive(Clone)]
pub(crate) struct Budget(Allowance);

impl Budget {
    /// The work of a run whose dynamic LP has taken so much.
    pub fn usual_work(lp_work: f64) -> f64 {
        BUDGET.max(LP_MULTIPLE * lp_work)
    }

    pub fn new(allowance: Allowance) -> Self {
        Self(allowance)
    }

    /// What is left once the subsets have had their share. The others keep theirs even if those took more.
    pub fn after_subsets(&self) -> Self {
        Self(self.0.renewed(f64::max(self.0.work() - self.0.spent(), LATER_SHARES * self.0.work())))
    }

    /// The same after a fixed effort, or where the bracket has closed: the others' shares of the budget of which
    /// the subsets took theirs. That is never less than one rung below the usual.
    pub fn fitted_to_subsets(&self) -> Self {
        Self(self.0.renewed(LATER_SHARES * f64::max(self.0.spent() / SUBSET_SHARE, BUDGET / RUNG_FACTOR)))
    }

    pub fn for_subsets(&self) -> Allowance {
        self.0.share(SUBSET_SHARE)
    }

    pub fn for_hindsight(&self) -> Allowance {
        self.0.share(HINDSIGHT_SHARE / LATER_SHARES)
    }

    /// All that is left.
    pub fn rest(&self) -> &Allowance {
        &self.0
    }
}

/// The share of what is `left` that the next rung gets: the first of as many rungs as can grow by the fixed factor
/// from at least `least`, and spend it all. The last gets everything.
pub(crate) fn rung_share(left: f64, least: f64) -> f64 {
    let mut in_first_rungs = 1.0;
    while left.is_finite() && least * (1.0 + RUNG_FACTOR * in_first_rungs) <= left {
        in_first_rungs = 1.0 + RUNG_FACTOR * in_first_rungs;
    }
    1.0 / in_first_rungs
}

#[cfg(test)]
mod tests {
    use cutloop_model::Meter;

    use super::*;

    #[test]
    fn rungs_grow_by_the_factor_and_spend_everything() {
        let (mut left, mut rungs) = (170.0, Vec::new());
        while left > 1e-9 {
            rungs.push(left * rung_share(left, rungs.last().map_or(1.0, |last| 2.0 * last)));
            left -= rungs[rungs.len() - 1];
        }
        assert_eq!(rungs.iter().map(|rung| rung.round()).collect::<Vec<_>>(), [2.0, 8.0, 32.0, 128.0]);
        assert_eq!(rung_share(3.0, 10.0), 1.0);
    }

    #[test]
    fn what_one_leaves_goes_to_those_after_it() {
        let meter = Meter::default();
        let budget = Budget::new(Allowance::of(&meter, 100.0));
        meter.add(budget.for_subsets().left());
        assert!((budget.for_hindsight().left() - 100.0 * HINDSIGHT_SHARE).abs() < 1e-6);
        assert!((budget.rest().left() - 100.0 * (HINDSIGHT_SHARE + ESTIMATE_SHARE)).abs() < 1e-6);
        meter.add(900.0 * SUBSET_SHARE);
        assert!((budget.after_subsets().for_hindsight().left() - 100.0 * HINDSIGHT_SHARE).abs() < 1e-6);
        assert!((budget.fitted_to_subsets().for_hindsight().left() - 1000.0 * HINDSIGHT_SHARE).abs() < 1e-6);
    }
}
