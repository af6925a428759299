//! The rungs of a ladder: rounds at one effort after another.

use std::ops::RangeInclusive;
use std::time::Instant;

use cutloop_model::AdId;

use super::{COUNT_STEPS, FIRST_SHARE, JOINT_PRICED, Rounds, is_dear};
use crate::cost::Cost;
use crate::objective::Setting;
use crate::schedule::{BRIEF, FRESH, ONWARD, SHAPED};
use crate::split::Split;

/// The steps at a level of a rung. One that starts anew has twice the levels, and without joint terms
/// needs no more steps in all.
const RUNG_STEPS: usize = 18;
const PLAIN_STEPS: usize = 10;
const SHAPED_STEPS: usize = 15;
/// A rung has too few steps to follow the temperatures of a fixed effort, and ends lower at this many times those.
const RUNG_WARMTH: f64 = 2.0;
const PAIR: usize = 2;
/// Pairs are worth it even with this share of their steps.
const FEWEST_PAIR_STEPS: f64 = 0.5;
/// The share of the types that is most of them.
const MOST: f64 = 0.5;
/// With more than this share priced, growth has found no clusters to hold.
const HARDLY_WHOLE: f64 = 0.9;
/// Up to this effort a rung is cheap enough to be climbed both ways.
const RACE_EFFORT: f64 = 0.2;

/// Whether growth or new neighbourhoods do better where neither holds most types whole. That depends on
/// the instance, so it is measured once.
#[derive(Default)]
pub(super) enum Race {
    #[default]
    Open,
    /// The grown subsets are being cooled, and these come next.
    Growing(Split),
    /// What the grown subsets have reached.
    Restarted {
        split: Split,
        heat: f64,
        is_joint: bool,
        bound: f64,
    },
    WonByGrowth,
    WonByRestart,
}

impl Rounds<'_> {
    /// Makes this the first rung of a ladder: one round, with fewer steps, as later rungs improve on it.
    pub fn begin_ladder(&mut self) {
        self.is_ladder = true;
        self.warmth = RUNG_WARMTH;
        self.set_steps(true);
        let levels = if is_dear(self.setting.instance) { &BRIEF[..] } else { &FRESH[..] };
        self.plan(levels, levels.len());
    }

    /// Takes fewer steps from now on if the rounds that are planned would not be over by then.
    pub fn finish_by(&mut self, deadline: Instant) {
        self.deadline = Some(deadline);
    }

    /// Whether the subsets have joint terms.
    pub fn is_joint(&self) -> bool {
        self.is_joint
    }

    /// The effort that the present subsets take.
    pub fn effort_used(&self) -> f64 {
        self.cost().effort()
    }

    /// The work so far, in gradients at effort 1.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// About the work of a [climb](Self::climb) to this effort, for each unit of it.
    pub fn work_of_a_climb(&self, effort: f64) -> f64 {
        let Setting { instance, guide, .. } = &self.setting;
        let has_prices = self.objective.priced_share(instance) > 0.0;
        let restarts_joint =
            || has_prices && (self.is_joint || self.effort_for_joint_terms().is_some_and(|least| least <= effort));
        // The first levels of a fresh start have smaller subsets, which saves about one.
        let gradients = match guide.scarcity.has_counts {
            true if self.is_joint => (1 + SHAPED_STEPS) * SHAPED.len(),
            true => (1 + COUNT_STEPS) * ONWARD.len(),
            false if restarts_joint() => (1 + RUNG_STEPS) * (FRESH.len() - 1),
            false => (1 + RUNG_STEPS) * ONWARD.len(),
        };
        gradients as f64 * self.pace
    }

    fn set_steps(&mut self, is_fresh: bool) {
        self.usual_steps = match self.setting.guide.scarcity.has_counts {
            true if self.is_joint && !is_fresh => SHAPED_STEPS,
            true => COUNT_STEPS,
            false if is_fresh && !self.is_joint => PLAIN_STEPS,
            false => RUNG_STEPS,
        };
    }

    fn restart(&mut self, split: Split) {
        self.start(split);
        self.set_steps(true);
    }

    /// Whether most types have ads that no one subset holds together.
    pub fn are_neighbourhoods_cut(&self) -> bool {
        self.objective.priced_share(self.setting.instance) > MOST
    }

    /// If they are, the effort at which they no longer are. Much of the gain comes only there.
    pub fn effort_for_neighbourhoods(&self) -> Option<f64> {
        self.effort_to_price_only(MOST)
    }

    /// The efforts from which bundles are held in pairs of ads, and at which those get all their steps. There
    /// are none if they are held so already.
    pub fn efforts_for_bundles(&self) -> Option<RangeInclusive<f64>> {
        let effort = self.planner().total_cost(&self.missing_pairs()?).effort();
        Some(FEWEST_PAIR_STEPS * effort..=effort)
    }

    /// The neighbourhoods of two ads, unless there are no bundles or the subsets hold them all.
    fn missing_pairs(&self) -> Option<Vec<Vec<AdId>>> {
        let may_come = self.setting.instance.guest_count() > 0 && self.settings.ads >= PAIR;
        let is_held = |pair: &Vec<AdId>| self.objective.sets().any(|set| pair.iter().all(|ad| set.contains(ad)));
        may_come.then(|| self.planner().cut_to(&self.open_ads(), PAIR)).filter(|pairs| !pairs.iter().all(is_held))
    }

    /// Growth only ever enlarges sets, but bundles need many that overlap.
    fn cover_bundles(&self, split: &mut Split, budget: Cost) {
        let planner = self.planner();
        let are_affordable = |pairs: &Vec<_>| planner.total_cost(pairs).share(FEWEST_PAIR_STEPS).is_within(budget);
        let mut sets = planner.neighbourhoods(&self.open_ads(), budget);
        sets.extend(self.missing_pairs().filter(are_affordable).into_iter().flatten());
        split.spread_over(&planner, sets);
    }

    /// The effort at which a rung that starts anew has joint terms, if the subsets have none yet.
    pub fn effort_for_joint_terms(&self) -> Option<f64> {
        let may_come = self.settings.joint && !self.is_joint && !self.setting.guide.scarcity.has_counts;
        may_come.then(|| self.effort_to_price_only(JOINT_PRICED)).flatten()
    }

    /// The effort at which neighbourhoods leave only this share of the types a price, if more have one now.
    fn effort_to_price_only(&self, share: f64) -> Option<f64> {
        let Setting { instance, guide, .. } = &self.setting;
        let degrees = instance.types().map(|kind| guide.scarcity.breadth(instance, kind)).filter(|&degree| degree > 0);
        let mut degrees: Vec<usize> = degrees.collect();
        degrees.sort_unstable();
        let size = *degrees.iter().rev().nth((share * degrees.len() as f64) as usize)?;
        let (planner, is_to_come) = (self.planner(), self.objective.priced_share(instance) > share);
        let effort = || planner.total_cost(&planner.cut_to(&self.open_ads(), size)).effort().next_up() / FIRST_SHARE;
        (is_to_come && size <= self.settings.ads).then(effort)
    }

    /// Plans a rung at a larger effort. The subsets grow, and keep their rewards. But where new
    /// neighbourhoods hold more types whole, or growth holds hardly any, it may start anew from those.
    pub fn climb(&mut self, effort: f64) {
        self.settings.effort = effort;
        self.solve_small_components();
        let instance = self.setting.instance;
        let mut grown = self.objective.split(&self.optimiser.x);
        grown.keep(instance, &self.open_ads());
        if instance.guest_count() > 0 {
            self.cover_bundles(&mut grown, Cost::budget(effort));
        }
        grown.grow(&self.planner(), Cost::budget(effort));
        let priced = grown.priced_share(instance);
        let fresh = (priced > 0.0 && !self.setting.guide.scarcity.has_counts).then(|| self.fresh_split());
        let Some(fresh) = fresh.filter(|fresh| priced > HARDLY_WHOLE || fresh.priced_share(instance) < priced) else {
            return self.go_on(grown);
        };
        match (&self.race, fresh.priced_share(instance) > JOINT_PRICED) {
            (Race::WonByGrowth, true) => self.go_on(grown),
            (Race::Open, true) if effort <= RACE_EFFORT => {
                self.go_on(grown);
                self.schedule.push_back(&FRESH);
                self.race = Race::Growing(fresh);
            }
            _ => {
                self.restart(fresh);
                self.plan(&FRESH, FRESH.len());
            }
        }
    }

    fn go_on(&mut self, mut split: Split) {
        self.is_joint |= self.allows_joint(&split);
        if self.is_joint {
            split.enrich(&self.setting.guide);
        }
        let levels = if self.setting.guide.scarcity.has_counts && self.is_joint { &SHAPED } else { &ONWARD };
        self.adopt(split, self.heat * levels[0].smoothing.temperature);
        self.set_steps(false);
        self.plan(levels, levels.len());
    }

    /// Takes the race a step on, after a round with this bound.
    pub(super) fn follow_race(&mut self, bound: f64) {
        self.race = match std::mem::take(&mut self.race) {
            Race::Growing(fresh) => {
                let (split, heat, is_joint) = (self.objective.split(&self.optimiser.x), self.heat, self.is_joint);
                self.restart(fresh);
                Race::Restarted { split, heat, is_joint, bound }
            }
            Race::Restarted { split, heat, is_joint, bound: grown } if grown < bound => {
                (self.heat, self.is_joint) = (heat, is_joint);
                self.adopt(split, heat);
                Race::WonByGrowth
            }
            Race::Restarted { .. } => Race::WonByRestart,
            other => other,
        };
    }
}
