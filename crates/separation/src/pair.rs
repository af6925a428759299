//! Pair cuts, the paper's family for two ads `J`:
//!
//! ```text
//! y(i₂,J,s+1) + p(i₁,s)·(y(i₁,J,s) + 1 − a(J,s)) ≤ 1
//! ```
//!
//! If both ads are free at `s`, or neither, the bracket is at most 0, or 1 with nothing left for
//! `i₂`. If one is free and promised to `i₁`, it is gone by `s + 1` with probability `p(i₁,s)`.
//! Only two ads that `i₂` uses at once can break it, so enumerating those is exact.
//! With capacities, `J` is two copies, of one ad or of two.

use cutloop_model::Point;

use crate::site::{Grain, Site, search_all};
use crate::{Offers, Search, Separator, SeparatorError};

/// The exact, enumerative separator of pair cuts.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pair {}

impl Separator for Pair {
    fn takes_counts(&self) -> bool {
        true
    }

    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let threshold = offers.threshold();
        search_all(point, offers, |kind, stage| {
            let Some(site) = Site::new(point, &[kind], stage, Grain::Copies) else { return Vec::new() };
            let most = site.early.iter().map(|early| early.scale).fold(0.0, f64::max);
            let mut cuts = Vec::new();
            for first in 0..site.gains.len() {
                let pairs = (first + 1..site.gains.len()).map(|second| [first, second]);
                for pair in pairs.take_while(|pair| site.base(pair) + most > threshold) {
                    let violated =
                        site.early.iter().filter(|early| site.base(&pair) + site.term(early, &pair) > threshold);
                    cuts.extend(violated.map(|early| site.cut(&pair, [early])));
                }
            }
            cuts
        });
        Ok(Search::Exact)
    }
}
