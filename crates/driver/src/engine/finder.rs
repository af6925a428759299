//! What stands between a separator and the pool: the check of its cuts, and the count of its misses.

use std::collections::HashSet;

use cutloop_model::{Point, Stop};
use cutloop_separation::{Offers, Search, Separator, Trust, vet};
use rayon::prelude::*;

use super::failed;
use super::pool::Candidate;
use crate::error::{Result, guarded};
use crate::store::Audit;

pub(crate) struct Finder {
    pub separator: Box<dyn Separator>,
    pub trust: Trust,
    /// An exact separator that sees the same points.
    pub auditor: Option<Box<Finder>>,
}

impl Finder {
    /// Asks the separator, vets all that it offers, and keeps what the point breaks.
    pub(super) fn find(
        &mut self,
        name: &str,
        point: &Point,
        threshold: f64,
        stop: &Stop,
    ) -> Result<(Vec<Candidate>, Search)> {
        let (who, trust) = (format!("separator {name}"), self.trust);
        let mut offers = Offers::new(threshold, stop.clone());
        let search =
            guarded(&who, || self.separator.separate(point, &mut offers))?.map_err(|error| failed(&who, error))?;
        let offers = offers.into_list();
        let vetted: Vec<_> =
            offers.par_iter().map(|offer| vet(point.instance(), point.relaxation(), offer, trust, stop)).collect();
        let mut found = Vec::new();
        for (index, vetted) in vetted.into_iter().enumerate() {
            let Some(vetted) =
                vetted.map_err(|refusal| failed(&format!("{who}, cut {} of {}", index + 1, offers.len()), refusal))?
            else {
                continue;
            };
            let violation = point.violation(&vetted.cut);
            found.extend((violation > threshold).then_some(Candidate {
                cut: vetted.cut,
                violation,
                is_proven: vetted.is_proven,
            }));
        }
        Ok((found, search))
    }

    /// How many of the auditor's sites have a cut in `found`, if there is an auditor.
    pub(super) fn audit(
        &mut self,
        found: &[Candidate],
        point: &Point,
        threshold: f64,
        stop: &Stop,
    ) -> Result<Option<Audit>> {
        let Some(auditor) = &mut self.auditor else { return Ok(None) };
        let (all, _) = auditor.find("of the audit", point, threshold, stop)?;
        let site = |found: &Candidate| {
            found.cut.lhs.y_terms().last().map(|&(edge, stage, _)| (point.instance().edge(edge).kind, stage))
        };
        let [found, all] = [found, &all].map(|cuts| cuts.iter().map(site).collect::<HashSet<_>>());
        Ok(Some(Audit { sites: all.len(), hits: all.intersection(&found).count() }))
    }
}
