//! The rounds of the subset phase: grow, cool, move the split, certify.

mod climb;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::{Decomposition, SubsetCut};
use cutloop_model::subset_dp::ORACLE_ADS;
use cutloop_model::{AdId, Instance, Point, Stop};

use crate::cost::Cost;
use crate::cover::Planner;
use crate::lbfgs::Lbfgs;
use crate::objective::{Evaluation, Objective, Setting, Smoothing};
use crate::schedule::{FRESH, Level};
use crate::split::{Split, whole_cut};
use crate::{Guide, Settings, single};
use climb::Race;

/// The most that smoothing may add to the bound in the first round, as a fraction.
const FIRST_BIAS: f64 = 0.03;
/// The least factor on the temperatures.
const COLDEST: f64 = 1e-7;
/// L-BFGS steps at a level.
const STEPS: usize = 20;
/// With capacities there is less to agree on, and this many are enough once they fill the budget.
const COUNT_STEPS: usize = 10;
const FEWEST_STEPS: usize = 3;
/// A certificate, the tables and a quick estimate take about as long as this many levels.
const CLOSING_LEVELS: f64 = 1.2;
/// The share of the budget that the first subsets may take.
const FIRST_SHARE: f64 = 0.75;
/// Without bundles, joint terms and shapes pay only where the subsets leave no more than this share of the
/// types a price.
const JOINT_PRICED: f64 = 0.2;
/// A component is solved whole if its one pass takes no more than this many gradients at most do.
const WHOLE_PASSES: f64 = 20.0;
/// A certificate walks every stage, and a gradient only the blocks. Where that walk takes more than
/// this many states even for single ads, with so many for each variable, a round has several levels.
const DEAR_CERTIFICATE: f64 = 2e8;
const DEAR_VARIABLE: f64 = 200.0;
const LEVELS_IN_A_DEAR_ROUND: usize = 5;
/// There the subsets are small beside their edges, and a gradient takes this share of what the model says.
const DEAR_PACE: f64 = 0.43;
/// Where hardly any edge is live, it takes this much more.
const SPELL_PACE: f64 = 0.5;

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

/// The rounds of the subset phase. The iterator ends with its schedule, or at a stop. After
/// [`climb`](Self::climb) it has more.
pub struct Rounds<'a> {
    setting: Setting<'a>,
    settings: Settings,
    stop: Stop,
    /// Components that are solved whole, and the others.
    exact: Vec<SubsetCut>,
    open: Vec<Vec<AdId>>,
    objective: Objective,
    optimiser: Lbfgs,
    /// Whether the parts get joint terms once they are fully grown.
    is_joint: bool,
    /// What the temperatures of the schedule are multiplied by.
    heat: f64,
    /// A further factor, for the way in which the rounds are taken.
    warmth: f64,
    usage: Vec<f64>,
    /// The levels of each round to come.
    schedule: VecDeque<&'static [Level]>,
    is_ladder: bool,
    race: Race,
    deadline: Option<Instant>,
    work: f64,
    /// The work of a gradient, for each unit of effort.
    pace: f64,
    /// The steps at a level, if the subsets are within their effort.
    usual_steps: usize,
}

impl<'a> Rounds<'a> {
    /// Starts from a primal and a dual solution of the dynamic LP.
    pub fn new(point: &'a Point, multipliers: &Multipliers, settings: &Settings, stop: &Stop) -> Self {
        Self::guided(point.instance(), Guide::new(point, multipliers), settings, stop)
    }

    /// The same from a guide to that instance, so that the point need not be kept.
    pub fn guided(instance: &'a Instance, guide: Guide, settings: &Settings, stop: &Stop) -> Self {
        let (usage, open) = (guide.usage.clone(), instance.components_among(|ad| guide.scarcity.binds(ad)));
        let has_counts = guide.scarcity.has_counts;
        let setting = Setting { instance, guide, unit: instance.weight_scale() };
        let mut rounds = Self {
            objective: Objective::new(&setting, Split::new(instance, Vec::new(), &setting.guide)),
            optimiser: Lbfgs::new(0, 1.0),
            settings: Settings { ads: settings.ads.clamp(1, ORACLE_ADS), ..settings.clone() },
            stop: stop.clone(),
            exact: Vec::new(),
            is_joint: false,
            heat: 1.0,
            warmth: 1.0,
            schedule: VecDeque::new(),
            is_ladder: false,
            race: Race::Open,
            deadline: None,
            work: 0.0,
            pace: pace(instance, has_counts),
            usual_steps: if has_counts { COUNT_STEPS } else { STEPS },
            setting,
            open,
            usage,
        };
        rounds.solve_small_components();
        rounds.start(rounds.fresh_split());
        rounds.plan(&FRESH, if is_dear(instance) { LEVELS_IN_A_DEAR_ROUND } else { 1 });
        rounds
    }

    /// The rounds still to come. An instance that is solved exactly has one in all.
    pub fn remaining(&self) -> usize {
        self.schedule.len()
    }

    /// Whether every component is solved whole, so that the bound is the optimum.
    pub fn is_exact(&self) -> bool {
        self.open.is_empty()
    }

    /// If the effort buys nothing beyond the smallest subsets, the least that would.
    pub fn effort_for_larger_subsets(&self) -> Option<f64> {
        let least = self.planner().least_work_to_grow(self.objective.sets())? / Cost::budget(1.0).work;
        (least > self.settings.effort).then(|| least.ceil())
    }

    fn plan(&mut self, levels: &'static [Level], in_a_round: usize) {
        self.schedule = if self.is_exact() { [&levels[..0]].into() } else { levels.chunks(in_a_round).collect() };
    }

    fn solve_small_components(&mut self) {
        let (planner, budget) = (self.planner(), Cost::budget(self.settings.effort).share(WHOLE_PASSES));
        let is_small = |ads: &Vec<AdId>| ads.len() <= self.settings.ads && planner.cost(ads).is_within(budget);
        let (small, large): (Vec<_>, Vec<_>) = self.open.iter().cloned().partition(is_small);
        self.exact.extend(small.into_iter().map(|ads| whole_cut(self.setting.instance, &self.setting.guide, ads)));
        self.open = large;
    }

    fn open_ads(&self) -> Vec<bool> {
        let mut is_open = vec![false; self.setting.instance.ad_count()];
        self.open.iter().flatten().for_each(|ad| is_open[ad.index()] = true);
        is_open
    }

    /// The LP's split among the neighbourhoods that the effort affords.
    fn fresh_split(&self) -> Split {
        let Setting { instance, guide, .. } = &self.setting;
        let planner = Planner::new(instance, guide, &guide.usage, self.settings.ads);
        let sets = planner.neighbourhoods(&self.open_ads(), Cost::budget(self.settings.effort).share(FIRST_SHARE));
        Split::new(instance, sets, guide)
    }

    fn start(&mut self, split: Split) {
        self.is_joint = self.allows_joint(&split);
        self.objective = Objective::new(&self.setting, split);
        self.heat = calibrate(&self.setting, &self.objective, &self.stop).unwrap_or(1.0);
        self.optimiser = Lbfgs::new(self.objective.dimension(), self.heat * FRESH[0].smoothing.temperature);
    }

    fn allows_joint(&self, split: &Split) -> bool {
        let instance = self.setting.instance;
        let pays = instance.guest_count() > 0 || split.priced_share(instance) <= JOINT_PRICED;
        let asked = self.settings.by_count.filter(|_| self.setting.guide.scarcity.has_counts);
        asked.unwrap_or(self.settings.joint && pays)
    }

    fn adopt(&mut self, split: Split, temperature: f64) {
        self.objective = Objective::new(&self.setting, split);
        self.optimiser = Lbfgs::new(self.objective.dimension(), temperature);
    }

    fn planner(&self) -> Planner<'_> {
        Planner::new(self.setting.instance, &self.setting.guide, &self.usage, self.settings.ads)
    }

    /// Of the present subsets.
    fn cost(&self) -> Cost {
        let knots = self.setting.guide.knots.stages().len();
        self.objective.sets().map(|ads| Cost::of(self.setting.instance, ads, knots)).sum()
    }

    /// The steps at a level. Where even the smallest subsets are over the budget, they get fewer.
    fn steps(&self, effort_used: f64) -> usize {
        let usual = self.usual_steps;
        let most = if self.is_ladder { usual } else { STEPS };
        ((usual as f64 * self.settings.effort / effort_used) as usize).clamp(FEWEST_STEPS, most)
    }

    /// Moves the split at one level, and returns the last evaluation and their number. `None` if stopped.
    /// `levels_left` counts this one too.
    fn descend(&mut self, level: &Level, levels_left: usize) -> Option<(Evaluation, u64)> {
        let temperature = self.warmth * self.heat * level.smoothing.temperature;
        let smoothing = Smoothing { temperature, ..level.smoothing };
        if let Some(share) = level.growth {
            let mut split = self.objective.split(&self.optimiser.x);
            split.grow(&self.planner(), Cost::budget(self.settings.effort).share(share));
            // Joint terms multiply the variables, and would only slow the early rounds.
            if self.is_joint && share == 1.0 {
                split.enrich(&self.setting.guide);
            }
            self.adopt(split, smoothing.temperature);
        }
        let shares = levels_left as f64 + CLOSING_LEVELS / self.pace;
        let due =
            self.deadline.map(|end| Instant::now() + end.saturating_duration_since(Instant::now()).div_f64(shares));
        let (before, cost) = (self.optimiser.evaluations, self.cost());
        let (steps, resolution) = (self.steps(cost.effort()), self.objective.resolution(&self.setting, smoothing));
        let steps = (0..steps).take_while(|&step| step < FEWEST_STEPS || due.is_none_or(|due| Instant::now() < due));
        let last =
            self.optimiser.descend(steps, |x| self.objective.evaluate(&self.setting, x, &resolution, &self.stop))?;
        tracing::debug!(smoothing.temperature, smoothed_bound = last.value * self.setting.unit, "subset level");
        self.usage.clone_from(&last.usage);
        let evaluations = self.optimiser.evaluations - before;
        self.work += evaluations as f64 * cost.effort() * self.pace;
        Some((last, evaluations))
    }
}

fn is_dear(instance: &Instance) -> bool {
    instance.live_variable_count() as f64 * DEAR_VARIABLE + single::work(instance) > DEAR_CERTIFICATE
}

/// The cost model sizes subsets, so `--effort` is defined by it. This corrects it for a ladder's budget.
fn pace(instance: &Instance, has_counts: bool) -> f64 {
    let dead_share = 1.0 - instance.live_variable_count() as f64 / instance.variable_count().max(1) as f64;
    match (has_counts, is_dear(instance)) {
        (true, _) => 1.0,
        (false, true) => DEAR_PACE,
        (false, false) => 1.0 + SPELL_PACE * dead_share,
    }
}

/// The factor on the temperatures at which smoothing first adds no more than [`FIRST_BIAS`]. Many
/// subsets on one ad, near ties, or a few huge weights all call for a colder start.
fn calibrate(setting: &Setting, objective: &Objective, stop: &Stop) -> Option<f64> {
    let (origin, first) = (vec![0.0; objective.dimension()], FRESH[0].smoothing);
    let value = |heat: f64| {
        let smoothing = Smoothing { temperature: heat * first.temperature, ..first };
        Some(objective.evaluate(setting, &origin, &objective.resolution(setting, smoothing), stop)?.value)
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
        let planned: usize = self.schedule.iter().map(|levels| levels.len()).sum();
        for (done, level) in self.schedule.pop_front()?.iter().enumerate() {
            let (last, count) = self.descend(level, planned - done)?;
            evaluations += count;
            disagreement = last.disagreement;
        }
        let Setting { instance, guide, unit } = &self.setting;
        let cuts = self.objective.split(&self.optimiser.x).cuts(instance).chain(self.exact.iter().cloned()).collect();
        let (decomposition, bound) = Decomposition::certify_by_count(
            instance,
            guide.knots.clone(),
            &guide.count_knots,
            *unit,
            cuts,
            &self.stop,
        )?;
        self.follow_race(bound);
        Some(Round { bound, decomposition: Arc::new(decomposition), evaluations, disagreement })
    }
}
