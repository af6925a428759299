//! What stands between a separator and the pool: the check of its cuts, and the count of its misses.

use std::collections::HashSet;

use cutloop_model::{Instance, Point, Relaxation, Stop};
use cutloop_separation::{Offer, Offers, Search, Separator, Trust, vet};
use rayon::prelude::*;

use super::pool::Candidate;
use super::{Recipe, Searched, timed};
use crate::run::Run;
use crate::{Audit, Cause, Failure, guarded};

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

    /// Applies the keys `allow-unchecked` and `audit`.
    pub(super) fn with_keys(mut self, recipe: &Recipe) -> Result<Self, Cause> {
        if recipe.keys.allow_unchecked && self.trust == Trust::Checked {
            self.trust = Trust::UncheckedIfWide;
        }
        if let Some(name) = &recipe.keys.audit {
            let auditor = recipe.registry.finder(name)?;
            if auditor.relaxation() != self.relaxation() {
                return Err("`audit` names a separator of the other relaxation".into());
            }
            self.auditor = Some(Box::new(auditor));
        }
        Ok(self)
    }

    pub(super) fn relaxation(&self) -> Relaxation {
        self.separator.relaxation()
    }

    pub(super) fn takes_counts(&self) -> bool {
        self.separator.takes_counts() && self.auditor.as_ref().is_none_or(|auditor| auditor.takes_counts())
    }

    pub(super) fn precision(&self, instance: &Instance) -> Option<f64> {
        self.separator.precision(instance)
    }

    /// The checked cuts that the point breaks by more than `threshold`.
    pub(super) fn separate(&mut self, point: &Point, threshold: f64, run: &Run) -> Result<Found, Failure> {
        run.progress().working("separating");
        let who = format!("separator {}", run.phase_name());
        let (offered, offer_seconds) = timed(|| self.offers(&who, point, threshold, &run.stop));
        let (offers, search) = offered?;
        let (cuts, check_seconds) = timed(|| self.violated(&who, &offers, point, threshold, &run.stop));
        let cuts = cuts?;
        let searched = Searched {
            cuts_found: cuts.len(),
            max_violation: cuts.iter().map(|found| found.violation).fold(0.0, f64::max),
            seconds: offer_seconds + check_seconds,
            check_seconds,
            audit: self.audit(&cuts, point, threshold, &run.stop)?,
        };
        Ok(Found { cuts, search, searched })
    }

    fn offers(
        &mut self,
        who: &str,
        point: &Point,
        threshold: f64,
        stop: &Stop,
    ) -> Result<(Vec<Offer>, Search), Failure> {
        let mut offers = Offers::new(threshold, stop.clone());
        let search = guarded(who, || self.separator.separate(point, &mut offers))?;
        Ok((offers.into_list(), search.map_err(|error| Failure::new(who, error))?))
    }

    /// Checks every offer, and keeps those that the point breaks.
    fn violated(
        &self,
        who: &str,
        offers: &[Offer],
        point: &Point,
        threshold: f64,
        stop: &Stop,
    ) -> Result<Vec<Candidate>, Failure> {
        let trust = self.trust;
        let verdicts: Vec<_> =
            offers.par_iter().map(|offer| vet(point.instance(), point.relaxation(), offer, trust, stop)).collect();
        let mut found = Vec::new();
        for (index, verdict) in verdicts.into_iter().enumerate() {
            let blame = |refusal| Failure::new(format!("{who}, cut {} of {}", index + 1, offers.len()), refusal);
            let Some(vetted) = verdict.map_err(blame)? else { continue };
            let violation = point.violation(&vetted.cut);
            if violation > threshold {
                found.push(Candidate { cut: vetted.cut, violation, is_proven: vetted.is_proven });
            }
        }
        Ok(found)
    }

    /// How many of the auditor's sites have a cut in `found`, if there is an auditor.
    fn audit(
        &mut self,
        found: &[Candidate],
        point: &Point,
        threshold: f64,
        stop: &Stop,
    ) -> Result<Option<Audit>, Failure> {
        let Some(auditor) = &mut self.auditor else { return Ok(None) };
        let who = "separator of the audit";
        let (offers, _) = auditor.offers(who, point, threshold, stop)?;
        let all = auditor.violated(who, &offers, point, threshold, stop)?;
        let site = |found: &Candidate| {
            found.cut.lhs.y_terms().last().map(|&(edge, stage, _)| (point.instance().edge(edge).kind, stage))
        };
        let [found, all] = [found, &all].map(|cuts| cuts.iter().map(site).collect::<HashSet<_>>());
        Ok(Some(Audit { sites: all.len(), hits: all.intersection(&found).count() }))
    }
}
