//! Which effort comes next, and when the ladder ends. Work is counted in gradients at effort 1.

use std::ops::RangeInclusive;

use crate::summary::Ending;

pub(crate) const FIRST_EFFORT: f64 = 0.016;
/// `auto` leaves out subsets whose least effort is above this, as even their few steps are over the budget.
pub(crate) const MOST_FIRST_EFFORT: f64 = 5.0;
/// A rung has about this many times the effort of the one before, and is not worth it below the second factor.
const STEP: f64 = 4.0;
const LEAST_STEP: f64 = 1.5;
/// The work of all rungs together. A small instance gets a unit for so many live variables.
const BUDGET: RangeInclusive<f64> = 20.0..=104.0;
const VARIABLES_FOR_A_UNIT: f64 = 12.0;
/// With this many, it goes on within the long budget while a rung lowers the bound by this fraction.
const MANY_VARIABLES: usize = 50_000;
const LONG_BUDGET: f64 = 420.0;
const LARGE_GAIN: f64 = 2e-3;
/// The share of a time limit that the rungs may take. The rest is for precise estimates and the folder.
const TIME_SHARE: f64 = 0.9;
/// Rungs toward a gap are closer, as each may be the last that is needed.
const SHORT_STEP: f64 = 2.0;
/// A rung that starts anew wastes those before it, so their number is rounded up only within this.
const ROUNDING: f64 = 0.25;

/// A rung that has been climbed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rung {
    pub effort: f64,
    /// What its subsets take of that. They may have grown as far as they can, or be over it at their least.
    pub effort_used: f64,
    pub work: f64,
    pub seconds: f64,
    /// The fraction by which it has lowered the bound, if the next rung may do the like.
    pub gain: Option<f64>,
}

/// What ends the ladder.
#[derive(Clone, Copy)]
pub(crate) enum Budget {
    /// Work, for an instance with so many live variables. The seed then decides the result.
    Work { variables: usize },
    /// As much work as any run gets, as the user has asked for a gap.
    Long,
    /// A time limit, which is converted at the last rung's pace.
    Time { limit: f64, elapsed: f64 },
}

/// What is known of the rungs to come.
pub(crate) struct Outlook<'a> {
    pub budget: Budget,
    /// The work of a next rung, for each unit of its effort, if that is about the one given.
    pub unit_work: &'a dyn Fn(f64) -> f64,
    /// The effort at which most neighbourhoods become whole, if they are not yet.
    pub whole_effort: Option<f64>,
    /// The effort at which the subsets get joint terms, if they have none yet.
    pub joint_effort: Option<f64>,
    /// The efforts at which bundles come to be held in pairs, with few steps and with all. Rungs below those
    /// only cost time.
    pub bundle_efforts: Option<RangeInclusive<f64>>,
}

/// The effort of the next rung, or why there is none.
pub(crate) fn next(rungs: &[Rung], outlook: &Outlook) -> Result<f64, Ending> {
    let last = rungs.last().ok_or(Ending::Annealed)?;
    let spent: f64 = rungs.iter().map(|rung| rung.work).sum();
    let long = outlook.effort_within(LONG_BUDGET - spent);
    let has_grown_out = STEP * STEP * last.effort_used < last.effort;
    let or_bundles = |next: Option<f64>, most: f64| {
        let within_reach = outlook.bundle_efforts.as_ref().filter(|efforts| *efforts.start() <= most);
        let for_bundles = within_reach.map(|efforts| efforts.end().min(most)).filter(|&effort| effort > last.effort);
        next.into_iter().chain(for_bundles).reduce(f64::max)
    };
    let next = match outlook.budget {
        _ if has_grown_out => None,
        Budget::Time { limit, elapsed } => {
            let most = outlook.effort_within(seconds_left(limit, elapsed) * last.work / last.seconds);
            return or_bundles(toward(last, most), most).ok_or(Ending::TimeLimit);
        }
        Budget::Long => toward(last, long).map(|effort| effort.min(SHORT_STEP * last.effort.max(last.effort_used))),
        Budget::Work { variables } => {
            let budget = (variables as f64 / VARIABLES_FOR_A_UNIT).clamp(*BUDGET.start(), *BUDGET.end());
            let is_large = variables >= MANY_VARIABLES;
            // No plateau below whole neighbourhoods says anything of them, so the last rung is sized for those.
            let whole = outlook.whole_effort.filter(|&whole| is_large && whole <= long);
            // Joint terms take more steps. A budget that reaches them is not held just below them for that.
            let joint = outlook.joint_effort.filter(|&joint| joint * (outlook.unit_work)(0.0) <= budget - spent);
            let usual = outlook.effort_within(budget - spent).max(LEAST_STEP * joint.unwrap_or(0.0));
            let most =
                whole.map(|whole| LEAST_STEP * whole).filter(|&whole| LEAST_STEP * whole > usual).unwrap_or(usual);
            let promises_more = is_large && last.gain.is_some_and(|gain| gain >= LARGE_GAIN);
            // Subsets that are dear even at their least still get one rung with all its steps.
            let in_full = Some(last.effort_used).filter(|&used| used > last.effort && used <= long);
            toward(last, most).or(toward(last, long).filter(|_| promises_more)).or(in_full)
        }
    };
    or_bundles(next, long).ok_or(Ending::Annealed)
}

/// What the rungs may still take of a time limit.
pub(crate) fn seconds_left(limit: f64, elapsed: f64) -> f64 {
    TIME_SHARE * limit - elapsed
}

impl Outlook<'_> {
    fn effort_within(&self, work: f64) -> f64 {
        work / (self.unit_work)(work / (self.unit_work)(0.0))
    }
}

/// The next of some rungs of about the usual step, if a single one could have the effort `most`.
fn toward(last: &Rung, most: f64) -> Option<f64> {
    let reached = last.effort.max(last.effort_used);
    let count = ((most / reached).log(STEP) + ROUNDING).floor().max(1.0);
    let highest = if count > 1.0 { most * (1.0 - 1.0 / STEP) } else { most };
    // Subsets that were over their effort had few steps, so they gain from a rung of the same size.
    let is_worth_it = most >= last.effort_used.max(LEAST_STEP * last.effort);
    is_worth_it.then(|| reached * (highest / reached).powf(1.0 / count))
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIT_WORK: f64 = 100.0;
    const LARGE: Budget = Budget::Work { variables: 1_000_000 };

    /// The efforts of a ladder whose every rung gains this much, and on which a unit of work takes a tenth of a second.
    fn climb(budget: Budget, gain: f64, whole: f64) -> (Vec<f64>, Ending) {
        let rung = |effort: f64| {
            let work = UNIT_WORK * effort;
            Rung { effort, effort_used: effort, work, seconds: work / 10.0, gain: Some(gain) }
        };
        let mut rungs = vec![rung(FIRST_EFFORT)];
        loop {
            let budget = match budget {
                Budget::Time { limit, .. } => {
                    Budget::Time { limit, elapsed: rungs.iter().map(|rung| rung.seconds).sum() }
                }
                other => other,
            };
            let whole_effort = Some(whole).filter(|&whole| whole > rungs[rungs.len() - 1].effort);
            match next(
                &rungs,
                &Outlook { budget, unit_work: &|_| UNIT_WORK, whole_effort, joint_effort: None, bundle_efforts: None },
            ) {
                Ok(effort) => rungs.push(rung(effort)),
                Err(ending) => return (rungs.iter().map(|rung| rung.effort).collect(), ending),
            }
        }
    }

    #[test]
    fn rungs_grow_about_fourfold_and_fill_the_budget() {
        let (efforts, ending) = climb(LARGE, 0.0, 0.0);
        assert!(efforts.windows(2).all(|pair| (2.0..12.0).contains(&(pair[1] / pair[0]))), "{efforts:?}");
        assert!((UNIT_WORK * efforts.iter().sum::<f64>() - BUDGET.end()).abs() < 1e-9);
        assert_eq!(ending, Ending::Annealed);
    }

    #[test]
    fn large_gains_and_whole_neighbourhoods_buy_more_but_not_without_end() {
        let highest = |gain, whole| *climb(LARGE, gain, whole).0.last().unwrap();
        assert!(highest(0.0, 0.0) < 1.0 && highest(0.0, 1000.0) < 1.0);
        assert!((2.0..4.2).contains(&highest(0.01, 0.0)));
        assert!((2.0..4.0).contains(&highest(0.0, 2.0)));
    }

    #[test]
    fn a_budget_that_reaches_joint_terms_buys_them() {
        let rungs = [Rung { effort: 0.2, effort_used: 0.2, work: 20.0, seconds: 1.0, gain: None }];
        let highest = |joint: f64| {
            let unit_work = |effort: f64| if effort < joint { UNIT_WORK } else { 2.0 * UNIT_WORK };
            let outlook = Outlook {
                budget: LARGE,
                unit_work: &unit_work,
                whole_effort: None,
                joint_effort: Some(joint),
                bundle_efforts: None,
            };
            next(&rungs, &outlook).unwrap()
        };
        assert!(highest(0.5) >= 0.5);
        assert!(highest(2.0) < 1.0);
    }

    #[test]
    fn bundles_are_paired_at_once_if_the_long_budget_reaches_them() {
        let rungs = [Rung { effort: FIRST_EFFORT, effort_used: FIRST_EFFORT, work: 1.0, seconds: 1.0, gain: None }];
        let after_the_first = |effort: f64| {
            let bundle_efforts = Some(effort / 2.0..=effort);
            let outlook = Outlook {
                budget: LARGE,
                unit_work: &|_| UNIT_WORK,
                whole_effort: None,
                joint_effort: None,
                bundle_efforts,
            };
            next(&rungs, &outlook).unwrap()
        };
        assert_eq!(after_the_first(2.0), 2.0);
        assert!((4.0..4.2).contains(&after_the_first(6.0)));
        assert!(after_the_first(20.0) < 0.1);
    }

    #[test]
    fn a_time_limit_is_used_and_kept() {
        for limit in [2.0, 10.0, 60.0, 3600.0] {
            let (efforts, ending) = climb(Budget::Time { limit, elapsed: 0.0 }, 0.0, 0.0);
            let seconds = UNIT_WORK * efforts.iter().sum::<f64>() / 10.0;
            assert!(seconds <= limit && seconds > 0.7 * limit, "{limit}: {efforts:?}");
            assert_eq!(ending, Ending::TimeLimit);
        }
    }
}
