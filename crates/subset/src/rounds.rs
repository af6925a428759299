//! The rounds of the subset phase: grow, cool, move the split, certify.

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, SubsetCut};
use cutloop_model::subset_dp::ORACLE_ADS;
use cutloop_model::{AdId, Instance, Point, Stop};

use crate::cost::Cost;
use crate::cover::Planner;
use crate::lbfgs::Lbfgs;
use crate::objective::{Evaluation, Objective, Setting, Smoothing};
use crate::part::Part;
use crate::split::Split;
use crate::{Guide, Settings, single};

/// The most that smoothing may add to the bound in the first round, as a fraction.
const FIRST_BIAS: f64 = 0.03;
/// The least factor on the temperatures.
const COLDEST: f64 = 1e-7;
/// L-BFGS steps at a level.
const STEPS: usize = 20;
/// With capacities there is less to agree on, and this many are enough once they fill the budget.
const COUNT_STEPS: usize = 10;
const FEWEST_STEPS: usize = 3;
/// The share of the budget that the first subsets may take.
const FIRST_SHARE: f64 = 0.75;
/// Joint terms pay only where the first subsets leave no more than this share of the types a price.
const JOINT_PRICED: f64 = 0.2;
/// A component is solved whole if its one pass takes no more than this many gradients at most do.
const WHOLE_PASSES: f64 = 20.0;
/// A certificate walks every stage, and a gradient only the blocks. Where that walk takes more than
/// this many states even for single ads, with so many for each variable, a round has several levels.
const DEAR_CERTIFICATE: f64 = 2e8;
const DEAR_VARIABLE: f64 = 200.0;
const LEVELS_IN_A_DEAR_ROUND: usize = 5;

/// One temperature of the schedule.
struct Level {
    /// The share of the budget to grow to first.
    growth: Option<f64>,
    smoothing: Smoothing,
}

const fn level(growth: Option<f64>, temperature: f64, coarseness: f64) -> Level {
    Level { growth, smoothing: Smoothing { temperature, coarseness } }
}

/// Small subsets settle the split cheaply. Cooling and shorter blocks then take out the bias.
const SCHEDULE: [Level; 10] = [
    level(None, 0.08, 0.4),
    level(None, 0.04, 0.4),
    level(Some(0.25), 0.04, 0.4),
    level(None, 0.024, 0.4),
    level(Some(1.0), 0.024, 0.4),
    level(None, 0.015, 0.3),
    level(None, 0.009, 0.2),
    level(None, 0.005, 0.1),
    level(None, 0.0028, 0.1),
    level(None, 0.0015, 0.1),
];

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
    schedule: std::slice::Chunks<'static, Level>,
}

impl<'a> Rounds<'a> {
    /// Starts from a primal and a dual solution of the dynamic LP.
    pub fn new(point: &'a Point, multipliers: &Multipliers, settings: &Settings, stop: &Stop) -> Self {
        Self::guided(point.instance(), Guide::new(point, multipliers), settings, stop)
    }

    /// The same from a guide to that instance, so that the point need not be kept.
    pub fn guided(instance: &'a Instance, guide: Guide, settings: &Settings, stop: &Stop) -> Self {
        let mut settings = Settings { ads: settings.ads.clamp(1, ORACLE_ADS), ..settings.clone() };
        let usage = guide.usage.clone();
        let setting = Setting { instance, knots: guide.knots.clone(), guide, unit: instance.weight_scale() };
        let planner = planner(&setting, &settings, &usage);
        let budget = Cost::budget(settings.effort);
        let is_small =
            |ads: &Vec<AdId>| ads.len() <= settings.ads && planner.cost(ads).is_within(budget.share(WHOLE_PASSES));
        let (small, large): (Vec<_>, Vec<_>) = instance.components().into_iter().partition(is_small);
        let mut open = vec![false; instance.ad_count()];
        large.iter().flatten().for_each(|ad| open[ad.index()] = true);
        let split = Split::new(instance, planner.neighbourhoods(&open, budget.share(FIRST_SHARE)), &setting.guide);
        settings.joint &= split.priced_share(instance) <= JOINT_PRICED;
        let objective = Objective::new(&setting, split);
        let is_dear = instance.variable_count() as f64 * DEAR_VARIABLE + single::work(instance) > DEAR_CERTIFICATE;
        let levels = if is_dear { LEVELS_IN_A_DEAR_ROUND } else { 1 };
        let schedule = if large.is_empty() { &SCHEDULE[..1] } else { &SCHEDULE[..] }.chunks(levels);
        let heat = calibrate(&setting, &objective, stop).unwrap_or(1.0);
        let optimiser = Lbfgs::new(objective.dimension(), heat * SCHEDULE[0].smoothing.temperature);
        let whole = |ads: Vec<AdId>| SubsetCut::new(ads.clone(), vec![1.0; ads.len()], Vec::new());
        let exact = small.into_iter().map(whole).collect();
        Self { setting, settings, stop: stop.clone(), exact, objective, optimiser, heat, usage, schedule }
    }

    /// The rounds still to come. An instance that is solved exactly has one in all.
    pub fn remaining(&self) -> usize {
        self.schedule.len()
    }

    /// If the effort buys nothing beyond the smallest subsets, the least that would.
    pub fn effort_for_larger_subsets(&self) -> Option<f64> {
        let least = self.planner().least_work_to_grow(self.objective.sets())? / Cost::budget(1.0).work;
        (least > self.settings.effort).then(|| least.ceil())
    }

    fn planner(&self) -> Planner<'_> {
        planner(&self.setting, &self.settings, &self.usage)
    }

    /// The steps at a level. Where even the smallest subsets are over the budget, they get fewer.
    fn steps(&self) -> usize {
        let Setting { instance, knots, .. } = &self.setting;
        let work: f64 = self.objective.sets().map(|ads| Cost::of(instance, ads, knots.stages().len()).work).sum();
        let usual = if instance.has_capacities() { COUNT_STEPS } else { STEPS };
        ((usual as f64 * Cost::budget(self.settings.effort).work / work) as usize).clamp(FEWEST_STEPS, STEPS)
    }

    /// Moves the split at one level, and returns the last evaluation and their number. `None` if stopped.
    fn descend(&mut self, level: &Level) -> Option<(Evaluation, u64)> {
        let smoothing = Smoothing { temperature: self.heat * level.smoothing.temperature, ..level.smoothing };
        if let Some(share) = level.growth {
            let mut split = self.objective.split(&self.optimiser.x);
            split.grow(&self.planner(), Cost::budget(self.settings.effort).share(share));
            // Joint terms multiply the variables, and would only slow the early rounds.
            if self.settings.joint && share == 1.0 {
                split.parts.iter_mut().for_each(Part::make_joint);
            }
            self.objective = Objective::new(&self.setting, split);
            self.optimiser = Lbfgs::new(self.objective.dimension(), smoothing.temperature);
        }
        let (before, steps) = (self.optimiser.evaluations, self.steps());
        let last =
            self.optimiser.descend(steps, |x| self.objective.evaluate(&self.setting, x, smoothing, &self.stop))?;
        tracing::debug!(smoothing.temperature, smoothed_bound = last.value * self.setting.unit, "subset level");
        self.usage.clone_from(&last.usage);
        Some((last, self.optimiser.evaluations - before))
    }
}

fn planner<'a>(setting: &Setting<'a>, settings: &Settings, usage: &'a [f64]) -> Planner<'a> {
    Planner::new(setting.instance, usage, setting.knots.stages().len(), settings.ads)
}

/// The factor on the temperatures at which smoothing first adds no more than [`FIRST_BIAS`]. Many
/// subsets on one ad, near ties, or a few huge weights all call for a colder start.
fn calibrate(setting: &Setting, objective: &Objective, stop: &Stop) -> Option<f64> {
    let (origin, first) = (vec![0.0; objective.dimension()], SCHEDULE[0].smoothing);
    let value = |heat: f64| {
        let smoothing = Smoothing { temperature: heat * first.temperature, ..first };
        Some(objective.evaluate(setting, &origin, smoothing, stop)?.value)
    };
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
        let (mut evaluations, mut disagreement) = (0, 0.0);
        for level in self.schedule.next()? {
            let (last, count) = self.descend(level)?;
            evaluations += count;
            disagreement = last.disagreement;
        }
        let cuts = self.objective.split(&self.optimiser.x).cuts().chain(self.exact.iter().cloned()).collect();
        let Setting { instance, knots, unit, .. } = &self.setting;
        let (decomposition, bound) = Decomposition::certify(instance, knots.clone(), *unit, cuts, &self.stop)?;
        Some(Round { bound, decomposition: Arc::new(decomposition), evaluations, disagreement })
    }
}
