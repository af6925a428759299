//! The lower side of the bracket: the policies, the offline matching and the exact optimum.

use std::sync::Arc;

use cutloop_model::{Instance, Numbering};
use cutloop_policy::{Outcomes, Policy, Regret, Simulation, exact};
use indexmap::IndexMap;

use crate::findings::DualPrices;
use crate::phase::timed;
use crate::plan::Plan;
use crate::policies::Context;
use crate::run::Run;
use crate::{Ending, Failure, RegretProfile, Summary, guarded, regret};

/// A sample is costly above this much work, counted in edges that are looked at.
const COSTLY_WORK: f64 = 10_000.0;
const ARRIVAL_WORK: f64 = 10.0;
/// The relative standard error at which an estimate stops, and that for costly samples or a policy that trails.
const PRECISION: f64 = 6e-5;
const COSTLY_PRECISION: f64 = 2e-4;
/// The samples of the regret's profile, at most, and where they are costly.
const PROFILE_SAMPLES: usize = 2000;
const COSTLY_PROFILE_SAMPLES: usize = 200;

/// A policy that has been simulated.
struct Played {
    policy: Arc<dyn Policy>,
    numbering: Numbering,
    outcomes: Outcomes,
}

/// How a run simulates.
struct Sampling<'a> {
    plan: &'a Plan,
    /// The relative standard error that is enough, or 0.
    precision: f64,
    regret: Option<Arc<Regret>>,
}

pub(crate) fn evaluate(run: &mut Run, plan: &Plan) -> Result<(), Failure> {
    let problem = run.problem;
    let mut played = IndexMap::new();
    if plan.samples() > 0 {
        let sampling = Sampling::new(run, plan);
        played = sampling.play_policies(run)?;
        rank(&mut run.summary, &played);
        run.summary.offline = measure(run, "offline", "matching offline", |run| sampling.offline(run).estimate());
        sampling.profile_best(run, &played)?;
        sampling.note_early_stops(run)?;
    }
    let mut optimum = None;
    if exact::fits(problem.instance()) {
        optimum = measure(run, "exact", "solving the exact DP", |run| problem.optimum(false, &run.stop));
        run.summary.exact = optimum.as_ref().map(|optimum| optimum.value);
    }
    let optimal = optimum.and_then(|optimum| optimum.policy).map(|policy| policy as Arc<dyn Policy>);
    let is_optimal = |one: &Played| optimal.as_ref().is_some_and(|optimal| Arc::ptr_eq(optimal, &one.policy));
    let attained = run.summary.exact.filter(|_| played.values().any(is_optimal));
    set_gaps(&mut run.summary, attained);
    run.stopped();
    Ok(())
}

impl<'a> Sampling<'a> {
    fn new(run: &mut Run, plan: &'a Plan) -> Self {
        let precision = match plan.options.samples {
            Some(_) => 0.0,
            None if sample_work(run.problem.instance()) > COSTLY_WORK => COSTLY_PRECISION,
            None => PRECISION,
        };
        Self { plan, precision, regret: (!plan.policies.is_empty()).then(|| regret::of(run)).flatten() }
    }

    fn simulation<'s>(&self, instance: &'s Instance, samples: usize, run: &Run) -> Simulation<'s> {
        Simulation::new(instance, samples, self.plan.options.seed()).until(&run.stop).to_precision(self.precision)
    }

    fn play_policies(&self, run: &mut Run) -> Result<IndexMap<String, Played>, Failure> {
        let (plan, regret) = (self.plan, self.regret.as_deref());
        let mut played = IndexMap::new();
        for (index, (name, build)) in plan.policies.iter().enumerate() {
            if run.stopped().is_some() {
                break;
            }
            run.progress().at_step(&format!("simulating {name}"), index, plan.policies.len());
            let who = format!("policy {name}");
            let context = Context { problem: run.problem, findings: &run.findings, regret, stop: &run.stop };
            let play = || {
                let (policy, numbering) = build(&context)?;
                let mut simulation = self.simulation(context.instance(numbering)?, plan.samples(), run);
                if let Some((_, leader)) = run.summary.best_policy() {
                    simulation = simulation.trailing(leader.mean, COSTLY_PRECISION);
                }
                if let Some(regret) = regret.filter(|_| plan.options.control_variate != Some(false)) {
                    simulation = simulation.corrected_by(regret);
                }
                Ok::<_, String>(simulation.policy(&*policy).map(|outcomes| Played { policy, numbering, outcomes }))
            };
            let (result, seconds) = timed(|| guarded(&who, play));
            match result? {
                // The interrupt may be what made it fail.
                Ok(Err(_)) if run.stopped() == Some(Ending::Interrupted) => break,
                Ok(one) => {
                    let one = one.map_err(|error| Failure::new(who, error))?;
                    run.summary.policies.extend(one.outcomes.estimate().map(|estimate| (name.clone(), estimate)));
                    run.summary.evaluation_seconds.insert(name.clone(), seconds);
                    played.insert(name.clone(), one);
                }
                Err(why) if plan.policies_are_named => run.note(format!("{who} does not apply: {why}"))?,
                Err(_) => {}
            }
        }
        Ok(played)
    }

    /// The LP's first prices are close to those of each sample's matching.
    fn offline(&self, run: &Run) -> Outcomes {
        let instance = run.problem.instance();
        let first_prices = |prices: &DualPrices| instance.ads().map(|ad| prices.table.price(ad, 0)).collect();
        let prices: Vec<f64> = run.findings.get().map(first_prices).unwrap_or_default();
        self.simulation(instance, self.plan.samples(), run).offline_from(&prices)
    }

    /// Leaves the best policy's regret by stage and by type.
    fn profile_best(&self, run: &mut Run, played: &IndexMap<String, Played>) -> Result<(), Failure> {
        let Some((regret, (name, value))) = self.regret.as_ref().zip(run.summary.best_policy()) else { return Ok(()) };
        let most = if self.precision == COSTLY_PRECISION { COSTLY_PROFILE_SAMPLES } else { PROFILE_SAMPLES };
        let (name, best, samples) = (name.clone(), &played[name], value.samples.min(most));
        let who = format!("policy {name}");
        let profile = measure(run, "regret", "measuring the regret", |run| {
            let simulation =
                self.simulation(run.problem.numbered(best.numbering).ok()?, samples, run).corrected_by(regret);
            Some(guarded(&who, || simulation.profile(&*best.policy)))
        });
        let profile = profile.transpose()?.transpose().map_err(|error| Failure::new(who, error))?;
        if let Some(profile) = profile.flatten() {
            run.findings.put(RegretProfile { format: Summary::FORMAT, policy: name, bound: regret.bound(), profile });
        }
        Ok(())
    }

    fn note_early_stops(&self, run: &mut Run) -> Result<(), Failure> {
        let mut estimates = run.summary.policies.values().chain(&run.summary.offline);
        if run.stop.requested() || estimates.all(|estimate| estimate.samples == self.plan.samples()) {
            return Ok(());
        }
        let precision = self.precision;
        run.note(format!("estimates stop at a standard error of {precision:e} of their mean, or sooner if far behind (--samples fixes their number)"))
    }
}

/// The expected work of one sample.
fn sample_work(instance: &Instance) -> f64 {
    let edges_at = |stage| -> f64 {
        instance.types().map(|kind| instance.probability(kind, stage) * instance.edge_range(kind).len() as f64).sum()
    };
    (0..instance.stages()).map(|stage| ARRIVAL_WORK + edges_at(stage)).sum()
}

/// Does a job and records its time, unless the run has been stopped.
fn measure<T>(run: &mut Run, name: &str, activity: &str, job: impl FnOnce(&Run) -> Option<T>) -> Option<T> {
    if run.stopped().is_some() {
        return None;
    }
    run.progress().working(activity);
    let (result, seconds) = timed(|| job(run));
    run.summary.evaluation_seconds.insert(name.into(), seconds);
    result
}

/// How far each policy is behind the best.
fn rank(summary: &mut Summary, played: &IndexMap<String, Played>) {
    let Some((best, leader)) = summary.best_policy().and_then(|(name, _)| played.get_key_value(name)) else { return };
    let others = played.iter().filter(|(name, _)| *name != best);
    let lead = |(name, other): (&String, &Played)| Some((name.clone(), leader.outcomes.lead_over(&other.outcomes)?));
    summary.behind_best = others.filter_map(lead).collect();
}

/// `attained` is the exact optimum, if one of the policies is known to earn it.
fn set_gaps(summary: &mut Summary, attained: Option<f64>) {
    let sampled = summary.best_policy().map(|(_, best)| (best.mean, best.stderr));
    let Some(lower) = attained.map(|exact| (exact, 0.0)).or(sampled) else { return };
    let certified = summary.upper_bound.and_then(|bound| gap((bound, 0.0), lower));
    (summary.gap, summary.gap_stderr) = certified.unzip();
    let estimated = summary.best_upper_estimate().and_then(|(_, mean, stderr)| gap((mean, stderr), lower));
    (summary.estimated_gap, summary.estimated_gap_stderr) = estimated.unzip();
}

/// One value over another, minus 1. Each comes with its standard error, and so does the result.
fn gap((upper, upper_error): (f64, f64), (lower, lower_error): (f64, f64)) -> Option<(f64, f64)> {
    if lower > 0.0 {
        return Some((upper / lower - 1.0, upper_error.hypot(upper / lower * lower_error) / lower));
    }
    (upper == 0.0).then_some((0.0, 0.0))
}
