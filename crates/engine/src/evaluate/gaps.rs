//! The two sides of the bracket against each other: their gaps, and their contradictions.

use cutloop_policy::Estimate;

use crate::figure::Figure;
use crate::summary::Summary;

/// No policy is above the optimum, and no upper estimate is below it. An estimate that says otherwise
/// is known to be off by that much, so that becomes its error. Returns a note for each.
pub(super) fn reconcile(summary: &mut Summary) -> Vec<String> {
    let mut notes = Vec::new();
    let mut widen = |estimate: &mut Estimate, miss: f64, what: String| {
        notes.push(format!("{what} by {miss:.1e}, which its samples do not explain; its error is raised to that"));
        estimate.stderr = miss;
    };
    let (exact, bound) = (summary.exact.map(Figure::sure), summary.upper_bound.map(Figure::sure));
    let ceiling = exact.or(bound.filter(|_| summary.certified));
    for (name, estimate) in &mut summary.policies {
        if let Some(miss) = ceiling.and_then(|ceiling| Figure::sampled(estimate).excess_over(ceiling)) {
            widen(estimate, miss, format!("policy {name} is above what any policy can earn"));
        }
    }
    let Some(floor) = exact.or(summary.best_policy().map(|(_, best)| Figure::sampled(best))) else { return notes };
    for (name, estimate) in [("offline matching", &mut summary.offline), ("hindsight bound", &mut summary.hindsight)] {
        let Some(estimate) = estimate else { continue };
        if let Some(miss) = floor.excess_over(Figure::sampled(estimate)) {
            widen(estimate, miss, format!("the {name} is below what a policy earns"));
        }
    }
    if !summary.certified && bound.is_some_and(|bound| floor.excess_over(bound).is_some()) {
        notes.push("a policy earns more than the bound, so a cut that was not checked is invalid".into());
    }
    notes
}

/// `is_attained` says that one of the policies is known to earn the exact optimum.
pub(super) fn set(summary: &mut Summary, is_attained: bool) {
    let attained = summary.exact.filter(|_| is_attained).map(Figure::sure);
    let Some(lower) = attained.or(summary.best_policy().map(|(_, best)| Figure::sampled(best))) else { return };
    let gap = |upper: Option<Figure>| upper?.gap_to(lower).map(|gap| (gap.value, gap.error));
    (summary.gap, summary.gap_stderr) = gap(summary.upper_bound.map(Figure::sure)).unzip();
    let estimated = summary.best_upper_estimate().map(|(_, value, error)| Figure { value, error });
    (summary.estimated_gap, summary.estimated_gap_stderr) = gap(estimated).unzip();
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(mean: f64, error: f64) -> Estimate {
        Estimate::of(&[mean - error, mean + error]).unwrap()
    }

    #[test]
    fn a_contradiction_becomes_an_error_and_a_note() {
        let mut summary = Summary { upper_bound: Some(500.0), certified: true, ..Summary::default() };
        summary.policies.insert("good".into(), estimate(415.0, 0.5));
        summary.hindsight = Some(estimate(414.0, 0.5));
        summary.offline = Some(estimate(159.0, 0.125));
        assert_eq!(reconcile(&mut summary).len(), 1);
        assert_eq!((summary.offline.unwrap().stderr, summary.hindsight.unwrap().stderr), (256.0, 0.5));
        assert_eq!(summary.best_upper_estimate(), Some(("offline", 159.0, 256.0)));

        summary.policies.insert("lucky".into(), estimate(504.0, 0.0));
        assert!(reconcile(&mut summary)[0].starts_with("policy lucky is above"));
        assert_eq!(summary.policies["lucky"].stderr, 4.0);
    }
}
