//! Exact separation of two-stage biclique cuts, to measure what the heuristic misses.
//!
//! For each type `i₂` and stage, branch and bound finds the set of ads `J` with the largest
//!
//! ```text
//! y(i₂,J,s+1) − 1 + Σ_i p(i,s)·max(0, 1 + (y − a)(i,J,s))
//! ```
//!
//! Each maximum is convex in the ads that are still open, so its chord bounds it from above, and
//! the best `J` for the chords is read off ad by ad. No tolerance enters, which an integer solver
//! could not promise. The worst case is exponential in the number of ads that `i₂` uses.

use cutloop_model::{Point, Stop};

use crate::site::{Grain, Site, search_all};
use crate::{Offers, Search, Separator, SeparatorError};

/// The exact separator of two-stage biclique cuts.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BicliqueExact {}

impl Separator for BicliqueExact {
    fn takes_counts(&self) -> bool {
        true
    }

    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let threshold = offers.threshold();
        let stop = offers.stop().clone();
        search_all(point, offers, |kind, stage| {
            let Some(site) = Site::new(point, &[kind], stage, Grain::Ads) else { return Vec::new() };
            let best = most_violated(&site, threshold, &stop);
            best.iter().map(|ads| site.cut(ads, site.best_types(ads))).collect()
        });
        Ok(if stop.requested() { Search::Heuristic } else { Search::Exact })
    }
}

/// The sets that hold `chosen`, and no other ad before `next`.
struct Node {
    chosen: Vec<usize>,
    next: usize,
}

/// The most violated set of the site's ads, if one is violated by more than `threshold`.
fn most_violated(site: &Site, threshold: f64, stop: &Stop) -> Option<Vec<usize>> {
    let mut best = None;
    let mut to_beat = threshold;
    let mut open = vec![Node { chosen: Vec::new(), next: 0 }];
    while let Some(Node { chosen, next }) = open.pop().filter(|_| !stop.requested()) {
        let violation = site.violation(&chosen);
        if violation > to_beat {
            to_beat = violation;
            best = Some(chosen.clone());
        }
        if next < site.gains.len() && violation + most_to_gain(site, &chosen, next) > to_beat {
            let with_next = chosen.iter().copied().chain([next]).collect();
            open.push(Node { chosen, next: next + 1 });
            open.push(Node { chosen: with_next, next: next + 1 });
        }
    }
    best
}

/// No set of the ads from `next` on adds more than this to the violation of `chosen`.
fn most_to_gain(site: &Site, chosen: &[usize], next: usize) -> f64 {
    let mut gains = site.gains[next..].to_vec();
    for early in &site.early {
        let slacks = &early.slack[next..];
        let room = site.term(early, chosen).max(0.0);
        let depth: f64 = slacks.iter().map(|slack| (-slack).max(0.0)).sum();
        let chord = early.scale.min(room / depth);
        // A slack is positive only by rounding, and then counts in full.
        let slope = |slack: f64| if slack > 0.0 { early.scale } else { chord };
        gains.iter_mut().zip(slacks).for_each(|(gain, &slack)| *gain += slope(slack) * slack);
    }
    gains.iter().map(|gain| gain.max(0.0)).sum()
}
