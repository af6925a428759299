//! Subset cuts: exact dynamic programs on overlapping sets of ads, tied together by a split of
//! the weights. `docs/subset-cuts.md` has the inequality, its proof and the method.
//!
//! The cuts are dense, so they never enter an LP. Each round moves the split by L-BFGS on a
//! smoothed bound, replaces every subset's cut, and certifies the bound without smoothing.

mod cover;
mod guide;
mod kernel;
mod lbfgs;
mod objective;
mod part;
mod split;

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, Knots, SubsetCut};
use cutloop_model::subset_dp::ORACLE_ADS;
use cutloop_model::{AdId, Instance, Point, Stop};

use cover::Planner;
use guide::Guide;
use lbfgs::Lbfgs;
use objective::{Objective, Setting};
use split::Split;

pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static K: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    K.get_or_init(|| {
        std::env::vars().filter_map(|(k, v)| Some((k.strip_prefix("K_")?.to_string(), v.parse().ok()?))).collect()
    })
    .iter()
    .find(|k| k.0 == name)
    .map_or(default, |k| k.1)
}

/// The work of one gradient in the last rounds at effort 1, in states × edges × stages.
const BUDGET: f64 = 4e8;

/// How hard the phase works.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Time and memory grow in proportion to this.
    pub effort: f64,
    /// The most ads in a subset, up to 16.
    pub ads: usize,
    /// Whether subsets also have to agree on which of their common ads are free at a match.
    pub joint: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { effort: 1.0, ads: 14, joint: true }
    }
}

impl Settings {
    /// Says which value is out of range, if one is.
    pub fn check(&self) -> Result<(), &'static str> {
        if !(0.001..=1000.0).contains(&self.effort) {
            return Err("`effort` must be from 0.001 to 1000");
        }
        if (1..=ORACLE_ADS).contains(&self.ads) { Ok(()) } else { Err("`ads` must be from 1 to 16") }
    }

    /// The memory that the phase and its value tables are expected to take at most.
    pub fn expected_bytes(&self, instance: &Instance) -> f64 {
        // A table has four bytes for each state and stage, and the budget pays for each edge too.
        let most_states = (instance.type_count() as f64)
            * (self.ads.min(instance.ad_count()) as f64).exp2()
            * instance.stages() as f64;
        f64::min(0.5 * BUDGET * self.effort, 4.0 * most_states) + 40e3 * instance.edge_count() as f64
    }
}

/// The state after a round.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Round {
    /// The certified bound of this round's cuts. It may be above an earlier round's.
    pub bound: f64,
    /// The cuts.
    pub decomposition: Arc<Decomposition>,
    /// How often the gradient was computed.
    pub evaluations: u64,
    /// The largest difference between a subset's chance of using an edge and the mean over subsets.
    pub disagreement: f64,
}

/// The rounds of the subset phase. The iterator ends with its schedule, or at a stop.
pub struct Rounds<'a> {
    setting: Setting<'a>,
    settings: Settings,
    stop: Stop,
    /// Components that are solved whole.
    exact: Vec<SubsetCut>,
    objective: Objective,
    optimiser: Lbfgs,
    usage: Vec<f64>,
    /// For each round still to come: the share of the budget to grow to first, and the temperature.
    schedule: std::vec::IntoIter<(Option<f64>, f64)>,
}

impl<'a> Rounds<'a> {
    /// Starts from a primal and a dual solution of the dynamic LP.
    pub fn new(point: &'a Point, multipliers: &Multipliers, settings: &Settings, stop: &Stop) -> Self {
        let instance = point.instance();
        let settings = Settings { ads: settings.ads.clamp(1, ORACLE_ADS), ..settings.clone() };
        let knots = Knots::new(instance.stages(), if instance.is_stationary() { knob("KN", 8.0) as usize } else { 64 });
        let unit = instance.weight_scale();
        let setting = Setting { instance, guide: Guide::new(point, multipliers, &knots, unit), knots, unit };
        let usage = setting.guide.usage.clone();
        let planner = planner(&setting, &settings, &usage);
        let budget = BUDGET * settings.effort;
        let is_small = |ads: &Vec<AdId>| ads.len() <= settings.ads && planner.work(ads) <= budget;
        let (small, large): (Vec<_>, Vec<_>) = instance.components().into_iter().partition(is_small);
        let mut open = vec![false; instance.ad_count()];
        large.iter().flatten().for_each(|ad| open[ad.index()] = true);
        let split = Split::new(instance, planner.neighbourhoods(&open, budget * knob("NB", 0.5)), &setting.guide);
        let objective = Objective::new(&setting, split, settings.joint);
        let schedule = if large.is_empty() { vec![(None, 1.0)] } else { schedule() };
        let optimiser = Lbfgs::new(objective.dimension(), schedule[0].1);
        let exact =
            small.into_iter().map(|ads| SubsetCut::new(ads.clone(), vec![1.0; ads.len()], Vec::new())).collect();
        Self {
            setting,
            settings,
            stop: stop.clone(),
            exact,
            objective,
            optimiser,
            usage,
            schedule: schedule.into_iter(),
        }
    }

    /// The rounds still to come. An instance that is solved exactly has one in all.
    pub fn remaining(&self) -> usize {
        self.schedule.len()
    }
}

fn planner<'a>(setting: &Setting<'a>, settings: &Settings, usage: &'a [f64]) -> Planner<'a> {
    Planner { instance: setting.instance, usage, knots: setting.knots.stages().len(), most_ads: settings.ads }
}

/// Subsets grow in steps, and after each the temperature falls, the last time furthest.
fn schedule() -> Vec<(Option<f64>, f64)> {
    let (t0, t1) = (knob("T0", 0.04), knob("T1", 0.002));
    let levels = [
        (None, knob("R0", 2.0) as usize, 2.0 * t0, t0),
        (Some(0.25), knob("R1", 2.0) as usize, t0, t0 * 0.6),
        (Some(1.0), knob("R2", 6.0) as usize, t0 * 0.6, t1),
    ];
    let rounds = |(growth, count, first, last): (Option<f64>, usize, f64, f64)| {
        (0..count).map(move |round| {
            (growth.filter(|_| round == 0), first * (last / first).powf(round as f64 / (count - 1).max(1) as f64))
        })
    };
    levels.into_iter().flat_map(rounds).collect()
}

impl Iterator for Rounds<'_> {
    type Item = Round;

    fn next(&mut self) -> Option<Round> {
        let (growth, temperature) = self.schedule.next()?;
        if let Some(share) = growth {
            let mut split = self.objective.split(&self.optimiser.x);
            split.grow(&planner(&self.setting, &self.settings, &self.usage), share * BUDGET * self.settings.effort);
            self.objective = Objective::new(&self.setting, split, self.settings.joint);
            self.optimiser = Lbfgs::new(self.objective.dimension(), temperature);
        }
        let before = self.optimiser.evaluations;
        let last = self.optimiser.descend(knob("ST", 20.0) as usize, |x| {
            self.objective.evaluate(&self.setting, x, temperature, &self.stop)
        })?;
        tracing::debug!(temperature, smoothed_bound = last.value * self.setting.unit, "subset round");
        self.usage = last.usage;
        let cuts = self.objective.split(&self.optimiser.x).cuts().chain(self.exact.iter().cloned()).collect();
        let Setting { instance, knots, unit, .. } = &self.setting;
        let (decomposition, bound) = Decomposition::certify(instance, knots.clone(), *unit, cuts, &self.stop)?;
        let evaluations = self.optimiser.evaluations - before;
        Some(Round { bound, decomposition: Arc::new(decomposition), evaluations, disagreement: last.disagreement })
    }
}
