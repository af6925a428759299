//! The cuts that a run measures regret against.

use std::sync::Arc;

use cutloop_policy::Regret;

use crate::findings::{DualPrices, Subsets};
use crate::run::Run;

/// Kept, as its tables take a pass over every subset.
struct Known(Option<Arc<Regret>>);

/// Against the best subset cuts, or else against the dynamic LP's single ads. `None` if those would
/// be much work, or if stopped.
pub(crate) fn of(run: &mut Run) -> Option<Arc<Regret>> {
    if let Some(Known(regret)) = run.findings.get() {
        return regret.clone();
    }
    run.progress().working("solving the subsets' tables");
    let instance = run.problem.instance();
    let single_ads = || {
        cutloop_subset::single_ads(instance, &run.findings.get::<DualPrices>()?.multipliers, &run.stop).map(Arc::new)
    };
    let cuts = run.findings.get().map(|Subsets(cuts)| Arc::clone(cuts)).or_else(single_ads);
    let regret = cuts.and_then(|cuts| Regret::new(Arc::clone(instance), cuts, &run.stop)).map(Arc::new);
    if !run.stop.requested() {
        run.findings.put(Known(regret.clone()));
    }
    regret
}
