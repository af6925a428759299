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
use cutloop_model::subset_dp::{ORACLE_ADS, States};
use cutloop_model::{AdId, Instance, Point, Stop};

use cover::Planner;
use guide::Guide;
use lbfgs::Lbfgs;
use objective::{Objective, Setting};
use split::Split;

/// The work of one gradient in the last rounds at effort 1, in states × edges × stages.
const BUDGET: f64 = 4e8;
/// The most work for one pass over the single ads.
const SINGLE_AD_WORK: f64 = 5e10;
/// The most that smoothing may add to the bound in the first round, as a fraction.
const FIRST_BIAS: f64 = 0.03;
/// The least factor on the temperatures.
const COLDEST: f64 = 1e-7;
/// L-BFGS steps in a round.
const STEPS: usize = 20;
/// With capacities there is less to agree on, and this many are enough once they fill the budget.
const COUNT_STEPS: usize = 10;
const FEWEST_STEPS: usize = 3;
/// Knots for stationary data, whose best rewards are smooth in time; for the longer horizons that
/// come with capacities; and for other data.
const KNOTS: usize = 8;
const COUNT_KNOTS: usize = 16;
const VARYING_KNOTS: usize = 64;
/// For each round: the share of the budget to grow to first, and the temperature in units of
/// weight. Small subsets settle the split cheaply; cooling then takes out the smoothing's bias.
const SCHEDULE: [(Option<f64>, f64); 10] = [
    (None, 0.08),
    (None, 0.04),
    (Some(0.25), 0.04),
    (None, 0.024),
    (Some(1.0), 0.024),
    (None, 0.015),
    (None, 0.009),
    (None, 0.0055),
    (None, 0.0033),
    (None, 0.002),
];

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
        let all_ads: Vec<AdId> = instance.ads().collect();
        let most_states =
            instance.type_count() as f64 * States::count_of(instance, &all_ads) * instance.stages() as f64;
        let single_ads =
            instance.ads().map(|ad| States::count_of(instance, &[ad])).sum::<f64>() * instance.stages() as f64;
        f64::min(0.5 * BUDGET * self.effort, 4.0 * most_states) + 4.0 * single_ads + 40e3 * instance.edge_count() as f64
    }
}

/// Why even the subsets of one ad are too much work for an instance, if they are.
pub fn refusal(instance: &Instance) -> Option<String> {
    let units = |ad| instance.edges_of_ad(ad).len() * instance.capacity(ad).min(instance.stages());
    let work = instance.ads().map(units).sum::<usize>() as f64 * instance.stages() as f64;
    (work > SINGLE_AD_WORK).then(|| {
        format!(
            "edges × capacity × stages: {work:.1e} is past the limit of {SINGLE_AD_WORK:e} for subsets; --separators none \
             leaves them out"
        )
    })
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
    /// What the temperatures of the schedule are multiplied by.
    heat: f64,
    usage: Vec<f64>,
    schedule: std::slice::Iter<'static, (Option<f64>, f64)>,
}

impl<'a> Rounds<'a> {
    /// Starts from a primal and a dual solution of the dynamic LP.
    pub fn new(point: &'a Point, multipliers: &Multipliers, settings: &Settings, stop: &Stop) -> Self {
        let instance = point.instance();
        let settings = Settings { ads: settings.ads.clamp(1, ORACLE_ADS), ..settings.clone() };
        let knots = Knots::new(instance.stages(), knot_count(instance));
        let unit = instance.weight_scale();
        let setting = Setting { instance, guide: Guide::new(point, multipliers, &knots, unit), knots, unit };
        let usage = setting.guide.usage.clone();
        let planner = planner(&setting, &settings, &usage);
        let budget = BUDGET * settings.effort;
        let is_small = |ads: &Vec<AdId>| ads.len() <= settings.ads && planner.work(ads) <= budget;
        let (small, large): (Vec<_>, Vec<_>) = instance.components().into_iter().partition(is_small);
        let mut open = vec![false; instance.ad_count()];
        large.iter().flatten().for_each(|ad| open[ad.index()] = true);
        let split = Split::new(instance, planner.neighbourhoods(&open, 0.75 * budget), &setting.guide);
        let objective = Objective::new(&setting, split, false);
        let schedule = if large.is_empty() { &SCHEDULE[..1] } else { &SCHEDULE[..] };
        let heat = calibrate(&setting, &objective, stop).unwrap_or(1.0);
        let optimiser = Lbfgs::new(objective.dimension(), heat * schedule[0].1);
        let exact =
            small.into_iter().map(|ads| SubsetCut::new(ads.clone(), vec![1.0; ads.len()], Vec::new())).collect();
        Self {
            setting,
            settings,
            stop: stop.clone(),
            exact,
            objective,
            optimiser,
            heat,
            usage,
            schedule: schedule.iter(),
        }
    }

    /// The rounds still to come. An instance that is solved exactly has one in all.
    pub fn remaining(&self) -> usize {
        self.schedule.len()
    }

    /// The steps of a round. Where even the smallest subsets are over the budget, they get fewer.
    fn steps(&self) -> usize {
        let planner = planner(&self.setting, &self.settings, &self.usage);
        let work: f64 = self.objective.sets().map(|ads| planner.work(ads)).sum();
        let usual = if self.setting.instance.numbering().is_copies() { STEPS } else { COUNT_STEPS };
        ((usual as f64 * BUDGET * self.settings.effort / work) as usize).clamp(FEWEST_STEPS, STEPS)
    }

    /// If the effort buys nothing beyond the smallest subsets, the least that would.
    pub fn effort_for_larger_subsets(&self) -> Option<f64> {
        let planner = planner(&self.setting, &self.settings, &self.usage);
        let least = planner.least_budget_to_grow(self.objective.sets())? / BUDGET;
        (least > self.settings.effort).then(|| least.ceil())
    }
}

fn knot_count(instance: &Instance) -> usize {
    match (instance.is_stationary(), instance.numbering().is_copies()) {
        (false, _) => VARYING_KNOTS,
        (true, false) => COUNT_KNOTS,
        (true, true) => KNOTS,
    }
}

fn planner<'a>(setting: &Setting<'a>, settings: &Settings, usage: &'a [f64]) -> Planner<'a> {
    Planner { instance: setting.instance, usage, knots: setting.knots.stages().len(), most_ads: settings.ads }
}

/// The factor on the temperatures at which smoothing first adds no more than [`FIRST_BIAS`]. Many
/// subsets on one ad, near ties, or a few huge weights all call for a colder start.
fn calibrate(setting: &Setting, objective: &Objective, stop: &Stop) -> Option<f64> {
    let origin = vec![0.0; objective.dimension()];
    let value = |heat: f64| Some(objective.evaluate(setting, &origin, heat * SCHEDULE[0].1, stop)?.value);
    let (sharp, mut heat) = (value(COLDEST)?, 1.0);
    let allowed = FIRST_BIAS * sharp;
    while heat > COLDEST {
        let bias = value(heat)? - sharp;
        if bias <= allowed {
            break;
        }
        // The bias is at least linear in the temperature, so this nearly always ends the search.
        heat = f64::max(COLDEST, heat * 0.9 * allowed / bias);
    }
    Some(heat)
}

impl Iterator for Rounds<'_> {
    type Item = Round;

    fn next(&mut self) -> Option<Round> {
        let &(growth, temperature) = self.schedule.next()?;
        let temperature = self.heat * temperature;
        if let Some(share) = growth {
            let mut split = self.objective.split(&self.optimiser.x);
            split.grow(&planner(&self.setting, &self.settings, &self.usage), share * BUDGET * self.settings.effort);
            // Joint terms multiply the variables, and would only slow the early rounds.
            self.objective = Objective::new(&self.setting, split, self.settings.joint && share == 1.0);
            self.optimiser = Lbfgs::new(self.objective.dimension(), temperature);
        }
        let (before, steps) = (self.optimiser.evaluations, self.steps());
        let last =
            self.optimiser.descend(steps, |x| self.objective.evaluate(&self.setting, x, temperature, &self.stop))?;
        tracing::debug!(temperature, smoothed_bound = last.value * self.setting.unit, "subset round");
        self.usage = last.usage;
        let cuts = self.objective.split(&self.optimiser.x).cuts().chain(self.exact.iter().cloned()).collect();
        let Setting { instance, knots, unit, .. } = &self.setting;
        let (decomposition, bound) = Decomposition::certify(instance, knots.clone(), *unit, cuts, &self.stop)?;
        let evaluations = self.optimiser.evaluations - before;
        Some(Round { bound, decomposition: Arc::new(decomposition), evaluations, disagreement: last.disagreement })
    }
}
