//! What stands between a separator and the pool: the view of copies, the check of its cuts, and the
//! count of its misses.

use std::collections::HashSet;

use cutloop_model::{Copies, Instance, Point, Relaxation, Stop};
use cutloop_separation::{Offer, Offers, Search, Separator, Trust, Vetted, vet};
use rayon::prelude::*;

use crate::error::{Cause, Failure, guarded};
use crate::lp::Candidate;
use crate::round::Audit;
use crate::run::Run;
use crate::scope::Scope;
use crate::standing::{Searched, timed};

pub(crate) struct Finder {
    separator: Box<dyn Separator>,
    trust: Trust,
    /// An exact separator that sees the same points.
    auditor: Option<Box<Finder>>,
}

/// The result of one separation.
pub(super) struct Found {
    pub cuts: Vec<Candidate>,
    pub search: Search,
    pub searched: Searched,
}

impl Finder {
    pub fn new(separator: Box<dyn Separator>, trust: Trust) -> Self {
        Self { separator, trust, auditor: None }
    }

    /// Lets cuts in that are too wide to check.
    pub fn allow_unchecked(&mut self) {
        if self.trust == Trust::Checked {
            self.trust = Trust::UncheckedIfWide;
        }
    }

    pub fn audit_by(&mut self, auditor: Self) -> Result<(), Cause> {
        if auditor.relaxation() != self.relaxation() {
            return Err("`audit` names a separator of the other relaxation".into());
        }
        self.auditor = Some(Box::new(auditor));
        Ok(())
    }

    pub(super) fn relaxation(&self) -> Relaxation {
        self.separator.relaxation()
    }

    /// Whether it and its auditor both know of bundles.
    pub(super) fn takes_bundles(&self) -> bool {
        self.separator.takes_bundles() && self.auditor.as_ref().is_none_or(|auditor| auditor.takes_bundles())
    }

    /// Whether it, or its auditor, has to be shown copies.
    pub(super) fn sees_copies(&self, instance: &Instance) -> bool {
        self.is_on_copies(instance) || self.auditor.as_ref().is_some_and(|auditor| auditor.sees_copies(instance))
    }

    fn is_on_copies(&self, instance: &Instance) -> bool {
        Scope::Matching.covers(instance) && instance.has_capacities() && !self.separator.takes_counts()
    }

    fn view<'a>(&self, run: &Run<'a>) -> Result<Option<&'a Copies>, Failure> {
        let copies = self.is_on_copies(run.problem.instance()).then(|| run.problem.copies().map(|view| &**view));
        copies.transpose().map_err(|why| Failure::new(run.place(), why))
    }

    pub(super) fn precision(&self, run: &Run) -> Result<Option<f64>, Failure> {
        Ok(self.separator.precision(self.view(run)?.map_or(run.problem.instance(), |copies| copies.instance())))
    }

    /// The checked cuts that the point breaks by more than `threshold`.
    pub(super) fn separate(&mut self, point: &Point, threshold: f64, run: &Run) -> Result<Found, Failure> {
        run.progress().working("separating");
        let mut found = self.find(&format!("separator {}", run.phase_name()), point, threshold, run)?;
        if let Some(auditor) = &mut self.auditor {
            let all = auditor.find("separator of the audit", point, threshold, run)?;
            found.searched.audit = Some(audit(point.instance(), &found.cuts, &all.cuts));
        }
        Ok(found)
    }

    fn find(&mut self, who: &str, point: &Point, threshold: f64, run: &Run) -> Result<Found, Failure> {
        let view = self.view(run)?;
        let spread = view.map(|copies| copies.spread(point));
        let shown = spread.as_ref().unwrap_or(point);

        let mut offers = Offers::new(threshold, run.stop.clone());
        let (search, offer_seconds) = timed(|| guarded(who, || self.separator.separate(shown, &mut offers)));
        let search = search?.map_err(|error| Failure::new(who, error))?;
        let (vetted, check_seconds) = timed(|| self.check(who, &offers.into_list(), shown, &run.stop));

        let candidate = |Vetted { cut, is_proven, .. }| {
            let violation = Some(shown.violation(&cut)).filter(|&violation| violation > threshold)?;
            Some(match view {
                Some(copies) => Candidate { cut: copies.fold(&cut), source: Some(cut), violation, is_proven },
                None => Candidate { cut, source: None, violation, is_proven },
            })
        };
        let cuts: Vec<Candidate> = vetted?.into_iter().filter_map(candidate).collect();
        let searched = Searched {
            cuts_found: cuts.len(),
            max_violation: cuts.iter().map(|found| found.violation).fold(0.0, f64::max),
            seconds: offer_seconds + check_seconds,
            check_seconds,
            audit: None,
            is_on_copies: view.is_some(),
        };
        Ok(Found { cuts, search, searched })
    }

    /// Checks every offer. After a stop, some are missing.
    fn check(&self, who: &str, offers: &[Offer], point: &Point, stop: &Stop) -> Result<Vec<Vetted>, Failure> {
        let trust = self.trust;
        let verdicts: Vec<_> =
            offers.par_iter().map(|offer| vet(point.instance(), point.relaxation(), offer, trust, stop)).collect();
        let mut vetted = Vec::new();
        for (number, verdict) in (1..).zip(verdicts) {
            let blame = |refusal| Failure::new(format!("{who}, cut {number} of {}", offers.len()), refusal);
            vetted.extend(verdict.map_err(blame)?);
        }
        Ok(vetted)
    }
}

/// How many of the sites of `all` have a cut in `found`.
fn audit(instance: &Instance, found: &[Candidate], all: &[Candidate]) -> Audit {
    let site =
        |found: &Candidate| found.cut.lhs.y_terms().last().map(|&(edge, stage, _)| (instance.edge(edge).kind, stage));
    let [found, all] = [found, all].map(|cuts| cuts.iter().map(site).collect::<HashSet<_>>());
    Audit { sites: all.len(), hits: all.intersection(&found).count() }
}
