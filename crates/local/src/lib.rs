//! Local cuts: any inequality on a small set of ads `J`, with no family in mind.
//!
//! Scale the point down until it lies in Q restricted to `J`. If that takes any scaling, the dual of
//! this small LP is a violated inequality: a target cut, after Buchheim, Liers and Oswald. The subset
//! DP gives its right-hand side.
//!
//! In a short window every stage has its own coefficients, and the LP is a flow over the states. The
//! cut is then as a rule a facet, and over the whole horizon separation is exact. In a long window the
//! coefficients are linear in time between a few knots. The LP has only a row for each edge and knot,
//! and gets its columns from the DP.

mod columns;
mod flow;
mod oracle;
mod sets;
mod site;
mod window;

use cutloop_model::subset_dp::{ORACLE_ADS, Restriction};
use cutloop_model::{AdId, Expression, Instance, Point, Stop};
use cutloop_separation::{Offers, Search, Separator, SeparatorError};
use rayon::prelude::*;
use serde::Deserialize;

use sets::Budget;
use site::Site;
use window::Window;

/// By default a window of up to this many stages has a knot at each, and a longer one only at its ends.
const SHORT_WINDOW: usize = 24;
/// States × edges × stages: of a flow that CLP solves in about a second, of one set, and by default of a round's sets.
const FLOW_WORK: f64 = 3e4;
const SET_WORK: f64 = 2e6;
const ROUND_WORK: f64 = 4e6;
/// The most rows of an LP whose columns are generated.
const MOST_ROWS: usize = 400;
/// By default a set is tried at this many last stages in a round, or once for each window that fits the horizon.
const ENDS: usize = 5;
/// Where separation is not exact, rounds tail off for long. The rows of a long window are dense as
/// well, which slows the first-order master down.
const SHORT_PRECISION: f64 = 2e-4;
const LONG_PRECISION: f64 = 2e-3;

/// The separator of target cuts on small sets of ads.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Settings")]
pub struct Local {
    settings: Settings,
    /// The rounds so far. The last stages that are tried move on with them.
    round: usize,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The ads in a set.
    ads: usize,
    /// The most stages in a cut.
    window: usize,
    /// The stages of a window that have coefficients of their own.
    knots: Option<usize>,
    /// The most sets in a round.
    sets: Option<usize>,
    /// The most cuts on one set in a round.
    ends: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { ads: 2, window: usize::MAX, knots: None, sets: None, ends: None }
    }
}

impl TryFrom<Settings> for Local {
    type Error = String;

    fn try_from(settings: Settings) -> Result<Self, String> {
        if !(1..=ORACLE_ADS).contains(&settings.ads) {
            return Err(format!("`ads` must be from 1 to {ORACLE_ADS}"));
        }
        if settings.knots.is_some_and(|knots| knots < 2) {
            return Err("`knots` must be at least 2".into());
        }
        if [Some(settings.window), settings.sets, settings.ends].contains(&Some(0)) {
            return Err("`window`, `sets` and `ends` must be positive".into());
        }
        Ok(Self { settings, round: 0 })
    }
}

/// What the search at a site, or on a set, has come to.
#[derive(Default)]
struct Found {
    cuts: Vec<Expression>,
    /// Whether a cut may have been missed.
    has_gaps: bool,
}

impl Separator for Local {
    fn takes_counts(&self) -> bool {
        true
    }

    fn precision(&self, instance: &Instance) -> Option<f64> {
        let precision = if self.window(instance) <= SHORT_WINDOW { SHORT_PRECISION } else { LONG_PRECISION };
        (self.knots(instance) < instance.stages()).then_some(precision)
    }

    fn separate(&mut self, point: &Point, offers: &mut Offers) -> Result<Search, SeparatorError> {
        let (threshold, stop) = (offers.threshold(), offers.stop().clone());
        let budget = Budget {
            ads: self.settings.ads,
            set_work: SET_WORK,
            sets: self.settings.sets.unwrap_or(usize::MAX),
            work: self.settings.sets.map_or(ROUND_WORK, |_| f64::INFINITY),
        };
        let (sets, are_all) = sets::choose(point, &budget, threshold, &stop);
        let found: Vec<Found> = sets.par_iter().map(|ads| self.search_set(point, ads, threshold, &stop)).collect();
        self.round += 1;
        let is_exact = are_all && found.iter().all(|found| !found.has_gaps);
        found.into_iter().flat_map(|found| found.cuts).for_each(|lhs| offers.tightest(lhs));
        Ok(match (is_exact, sets.is_empty()) {
            (true, _) => Search::Exact,
            (false, true) => Search::Skipped,
            (false, false) => Search::Heuristic,
        })
    }
}

impl Local {
    fn window(&self, instance: &Instance) -> usize {
        self.settings.window.min(instance.stages())
    }

    fn knots(&self, instance: &Instance) -> usize {
        let window = self.window(instance);
        self.settings.knots.unwrap_or(if window <= SHORT_WINDOW { window } else { 2 }).min(window)
    }

    fn search_set(&self, point: &Point, ads: &[AdId], threshold: f64, stop: &Stop) -> Found {
        let instance = point.instance();
        let restriction = Restriction::new(instance, ads);
        let contested = sets::contested_stages(point, &restriction, threshold);
        let work_per_stage = restriction.work(instance) / instance.stages() as f64;
        let mut found = Found::default();
        for last in self.last_stages(instance, &contested).take_while(|_| !stop.requested()) {
            let stages = (last + 1).saturating_sub(self.window(instance))..last + 1;
            let is_affordable = self.settings.knots.is_some() || work_per_stage * stages.len() as f64 <= FLOW_WORK;
            let window = Window::new(stages, if is_affordable { self.knots(instance) } else { 2 });
            let site = Site::new(instance, ads, &restriction, window);
            let target = site.coordinates(point);
            let inequality = if site.window.has_every_knot() {
                flow::separate(&site, &target, stop)
            } else {
                (target.len() <= MOST_ROWS).then(|| columns::separate(&site, &target, stop))
            };
            let is_exact = inequality.is_some() && site.window.has_every_knot() && site.window.stages.start == 0;
            found.has_gaps |= !is_exact;
            match inequality.filter(|normal| site::violation(normal, &target) > threshold) {
                Some(normal) => found.cuts.push(site.left_side(&normal)),
                // The windows that are left lie within this one.
                None if is_exact => break,
                None => {}
            }
        }
        found
    }

    /// Some of the contested stages, evenly spread, from the last one back.
    fn last_stages(&self, instance: &Instance, contested: &[usize]) -> impl Iterator<Item = usize> {
        let ends = self.settings.ends.unwrap_or(ENDS.max(instance.stages() / self.window(instance)));
        let stride = contested.len().div_ceil(ends).max(1);
        let earlier = contested.iter().rev().skip(stride - self.round % stride).step_by(stride);
        contested.last().into_iter().chain(earlier).take(ends).copied()
    }
}
