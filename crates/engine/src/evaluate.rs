//! The lower side of the bracket: the policies, the offline matching and the exact optimum.

use std::sync::Arc;

use cutloop_model::Instance;
use cutloop_policy::{Outcomes, Policy, Simulation, exact};
use indexmap::IndexMap;

use crate::findings::DualPrices;
use crate::phase::timed;
use crate::plan::Plan;
use crate::policies::Context;
use crate::run::Run;
use crate::{Failure, Summary, guarded};

/// A sample is costly above this much work, counted in edges that are looked at.
const COSTLY_WORK: f64 = 10_000.0;
const ARRIVAL_WORK: usize = 10;
/// The relative standard error at which a costly estimate stops.
const PRECISION: f64 = 2e-4;

/// A policy that has been simulated.
struct Played {
    policy: Arc<dyn Policy>,
    outcomes: Outcomes,
}

pub(crate) fn evaluate(run: &mut Run, plan: &Plan) -> Result<(), Failure> {
    let problem = run.problem;
    let mut played = IndexMap::new();
    if plan.samples() > 0 {
        played = play_policies(run, plan)?;
        run.summary.offline = measure(run, "offline", "matching offline", |run| {
            let first_prices =
                |DualPrices(prices): &DualPrices| problem.instance().ads().map(|ad| prices.price(ad, 0)).collect();
            let prices: Vec<f64> = run.findings.get().map(first_prices).unwrap_or_default();
            simulation(problem.instance(), plan, run).offline_from(&prices).estimate()
        });
        note_early_stops(run, plan)?;
    }
    let mut optimum = None;
    if exact::fits(problem.instance()) {
        optimum = measure(run, "exact", "solving the exact DP", |run| problem.optimum(false, &run.stop));
        run.summary.exact = optimum.as_ref().map(|optimum| optimum.value);
    }
    let optimal = optimum.and_then(|optimum| optimum.policy).map(|policy| policy as Arc<dyn Policy>);
    let is_optimal = |one: &Played| optimal.as_ref().is_some_and(|optimal| Arc::ptr_eq(optimal, &one.policy));
    let attained = run.summary.exact.filter(|_| played.values().any(is_optimal));
    rank(&mut run.summary, &played);
    set_gap(&mut run.summary, attained);
    run.stopped();
    Ok(())
}

fn simulation<'a>(instance: &'a Instance, plan: &Plan, run: &Run) -> Simulation<'a> {
    let simulation = Simulation::new(instance, plan.samples(), plan.options.seed()).until(&run.stop);
    let is_costly = || (instance.stages() * ARRIVAL_WORK) as f64 + edges_in_a_sample(instance) > COSTLY_WORK;
    if plan.options.samples.is_none() && is_costly() { simulation.to_precision(PRECISION) } else { simulation }
}

fn edges_in_a_sample(instance: &Instance) -> f64 {
    let at = |stage| {
        instance
            .types()
            .map(|kind| instance.probability(kind, stage) * instance.edge_range(kind).len() as f64)
            .sum::<f64>()
    };
    (0..instance.stages()).map(at).sum()
}

fn note_early_stops(run: &mut Run, plan: &Plan) -> Result<(), Failure> {
    let mut estimates = run.summary.policies.values().chain(&run.summary.offline);
    if run.stop.requested() || estimates.all(|estimate| estimate.samples == plan.samples()) {
        return Ok(());
    }
    run.note(format!(
        "costly estimates stop at a standard error of {PRECISION:e} of their mean (--samples fixes their number)"
    ))
}

fn play_policies(run: &mut Run, plan: &Plan) -> Result<IndexMap<String, Played>, Failure> {
    let mut played = IndexMap::new();
    for (index, (name, build)) in plan.policies.iter().enumerate() {
        if run.stopped().is_some() {
            break;
        }
        run.progress().at_step(&format!("simulating {name}"), index, plan.policies.len());
        let who = format!("policy {name}");
        let context = Context { problem: run.problem, findings: &run.findings, stop: &run.stop };
        let play = || {
            let (policy, numbering) = build(&context)?;
            Ok::<_, String>((simulation(context.instance(numbering)?, plan, run).policy(&*policy), policy))
        };
        let (result, seconds) = timed(|| guarded(&who, play));
        match result? {
            Ok((outcomes, policy)) => {
                let outcomes = outcomes.map_err(|error| Failure::new(who, error))?;
                run.summary.policies.extend(outcomes.estimate().map(|estimate| (name.clone(), estimate)));
                run.summary.evaluation_seconds.insert(name.clone(), seconds);
                played.insert(name.clone(), Played { policy, outcomes });
            }
            Err(why) if plan.policies_are_named => run.note(format!("{who} does not apply: {why}"))?,
            Err(_) => {}
        }
    }
    Ok(played)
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
fn set_gap(summary: &mut Summary, attained: Option<f64>) {
    let sampled = summary.best_policy().map(|(_, best)| (best.mean, best.stderr));
    let lower = attained.map(|exact| (exact, 0.0)).or(sampled);
    let gap = match summary.upper_bound.zip(lower) {
        Some((bound, (mean, stderr))) if mean > 0.0 => Some((bound / mean - 1.0, bound / mean * stderr / mean)),
        Some((0.0, _)) => Some((0.0, 0.0)),
        _ => None,
    };
    (summary.gap, summary.gap_stderr) = gap.unzip();
}
