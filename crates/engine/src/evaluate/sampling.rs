//! How a run simulates its policies and the offline matching.

use std::sync::Arc;

use cutloop_policy::{
    Delivery, Estimate, IllegalMatch, Outcomes, Policy, Regret, Simulation, exact_value, work_of_a_play,
};
use indexmap::IndexMap;

use super::{controlled, measure};
use crate::budget::Share;
use crate::error::{Failure, guarded};
use crate::outcome::RegretProfile;
use crate::policies::{Absence, PolicyBuilder};
use crate::regret;
use crate::run::Run;
use crate::settings::{Amount, Policies};
use crate::standing::timed;
use crate::summary::{Ending, Summary};

/// A sample is costly above this much work.
const COSTLY_WORK: f64 = 25_000.0;
/// The relative standard error at which an estimate stops, and that for costly samples or a policy that trails.
const PRECISION: f64 = 6e-5;
const COSTLY_PRECISION: f64 = 2e-4;
/// The samples of the regret's profile, at most, and where they are costly.
const PROFILE_SAMPLES: usize = 2000;
const COSTLY_PROFILE_SAMPLES: usize = 200;
const DELIVERY_SAMPLES: usize = 500;

/// A policy that has been valued.
struct Played {
    policy: Arc<dyn Policy>,
    /// None if its value is exact, and no samples were asked for.
    outcomes: Option<Outcomes>,
}

pub(super) struct Sampling {
    /// The relative standard error that is enough, or 0.
    precision: f64,
    regret: Option<Arc<Regret>>,
}

impl Sampling {
    pub fn new(run: &mut Run, has_policies: bool) -> Self {
        let precision = match run.settings.samples {
            Amount::Given(_) => 0.0,
            Amount::Measured if work_of_a_play(run.problem.instance()) > COSTLY_WORK => COSTLY_PRECISION,
            Amount::Measured => PRECISION,
        };
        let is_judged = has_policies && run.settings.most_samples() > 0;
        Self { precision, regret: is_judged.then(|| regret::of(run)).flatten() }
    }

    /// Puts the estimates into the summary, and returns the policies that were played.
    pub fn run(&self, run: &mut Run, policies: &[(String, PolicyBuilder)]) -> Result<Vec<Arc<dyn Policy>>, Failure> {
        let mut played = IndexMap::new();
        for (index, (name, build)) in policies.iter().enumerate() {
            if run.stopped().is_some() {
                break;
            }
            run.progress().at_step(&format!("simulating {name}"), index, policies.len());
            played.extend(self.play(run, name, build)?.map(|one| (name.clone(), one)));
        }
        let position = |name: &String| policies.iter().position(|(own, _)| own == name);
        run.summary.policies.sort_by(|first, _, second, _| position(first).cmp(&position(second)));
        rank(&mut run.summary, &played);
        if run.settings.most_samples() > 0 && run.settings.has_extras {
            run.summary.offline = measure(run, "offline", "matching offline", |run| self.offline(run).estimate());
            if !run.problem.instance().is_matching() {
                run.note("the offline value is that of the LP on each sample's arrivals, with expected use: an upper estimate".into())?;
            }
            self.profile_best(run, &played)?;
            run.findings.delivery = delivery(run, &played);
            self.note_early_stops(run)?;
        }
        Ok(played.into_values().map(|one| one.policy).collect())
    }

    fn simulation<'r>(&self, samples: usize, share: Share, run: &Run<'r>) -> Simulation<'r> {
        let work = if run.settings.samples == Amount::Measured { run.work_for(share) } else { f64::INFINITY };
        let simulation = Simulation::new(run.problem.instance(), samples, run.settings.seed);
        simulation.until(&run.stop).to_precision(self.precision).within(work)
    }

    /// A policy gets much work if no other has been played, or if its quick estimate is the best.
    fn share(run: &Run, name: &str) -> Share {
        let is_best = run.summary.best_policy().is_some_and(|(best, _)| best == name);
        let is_first = run.summary.evaluation_seconds.is_empty();
        match (is_first || is_best, run.settings.dynamic) {
            (true, true) => Share::LEADER,
            (true, false) => Share::SOLE_LEADER,
            (false, _) => Share::OTHER,
        }
    }

    /// `None` if the run goes on without this policy.
    fn play(&self, run: &mut Run, name: &str, build: &PolicyBuilder) -> Result<Option<Played>, Failure> {
        let (who, regret) = (format!("policy {name}"), self.regret.as_deref());
        let context = run.context(regret);
        let (made, build_seconds) = timed(|| guarded(&who, || build(&context)));
        let is_built_in = run.quick_policies.iter().any(|policy| policy.name == name);
        let policy = match (made?, &run.settings.policies) {
            (Ok(policy), _) => policy,
            (Err(Absence::DoesNotApply(why)), wanted) if matches!(wanted, Policies::Named(_)) || !is_built_in => {
                return run.note(format!("{who} does not apply: {why}")).map(|()| None);
            }
            (Err(_), _) => return Ok(None),
        };
        let (valued, seconds) = timed(|| guarded(&who, || self.value(run, name, &*policy)));
        let (estimate, outcomes) = match valued? {
            Ok(valued) => valued,
            // The interrupt may be what made it fail.
            Err(_) if run.stopped() == Some(Ending::Interrupted) => return Ok(None),
            Err(error) => return Err(Failure::new(who, error)),
        };
        // After a stop, a bracket's estimate may be the better one.
        let known = run.summary.policies.get(name).filter(|_| run.stop.requested());
        let is_better = |new: &Estimate| new.exact.is_some() || known.is_none_or(|known| new.samples >= known.samples);
        let estimate = estimate.filter(is_better);
        run.summary.policies.extend(estimate.map(|estimate| (name.into(), estimate)));
        run.summary.evaluation_seconds.insert(name.into(), build_seconds + seconds);
        Ok(Some(Played { policy, outcomes }))
    }

    /// A policy with an exact value is simulated only if a number of samples is given.
    fn value(
        &self,
        run: &Run,
        name: &str,
        policy: &dyn Policy,
    ) -> Result<(Option<Estimate>, Option<Outcomes>), IllegalMatch> {
        let exact = exact_value(run.problem.instance(), policy, &run.stop)?;
        let known = exact.map(Estimate::exactly);
        if run.settings.most_samples() == 0 || (exact.is_some() && run.settings.samples == Amount::Measured) {
            return Ok((known, None));
        }
        let mut simulation = self.simulation(run.settings.most_samples(), Self::share(run, name), run);
        if let Some((_, leader)) = run.summary.best_policy().filter(|(best, _)| *best != name) {
            simulation = simulation.trailing(leader.mean, COSTLY_PRECISION);
        }
        let outcomes = controlled(simulation, run, self.regret.as_deref()).policy(policy)?;
        let mut estimate = outcomes.estimate();
        estimate.iter_mut().for_each(|estimate| estimate.exact = exact);
        Ok((estimate.or(known), Some(outcomes)))
    }

    fn offline(&self, run: &Run) -> Outcomes {
        let simulation = controlled(self.simulation(run.settings.most_samples(), Share::OTHER, run), run, None);
        let instance = run.problem.instance();
        if !instance.is_matching()
            && let Ok(Some(fluid)) = run.problem.fluid(&run.stop)
        {
            return simulation.offline_lp(fluid);
        }
        simulation.offline_from(&run.findings.first_prices(instance))
    }

    /// Leaves the best policy's regret by stage and by type.
    fn profile_best(&self, run: &mut Run, played: &IndexMap<String, Played>) -> Result<(), Failure> {
        let Some((regret, (name, value))) = self.regret.as_ref().zip(run.summary.best_policy()) else { return Ok(()) };
        let most = if self.precision == COSTLY_PRECISION { COSTLY_PROFILE_SAMPLES } else { PROFILE_SAMPLES };
        let Some(best) = played.get(name) else { return Ok(()) };
        let (name, samples) = (name.clone(), if best.outcomes.is_some() { value.samples.min(most) } else { most });
        let who = format!("policy {name}");
        let profile = measure(run, "regret", "measuring the regret", |run| {
            let simulation = self.simulation(samples, Share::OTHER, run).corrected_by(regret);
            Some(guarded(&who, || simulation.profile(&*best.policy)))
        });
        let profile = profile.transpose()?.transpose().map_err(|error| Failure::new(who, error))?;
        let stored = |profile| RegretProfile { format: Summary::FORMAT, policy: name, bound: regret.bound(), profile };
        run.findings.profile = profile.flatten().map(stored);
        Ok(())
    }

    fn note_early_stops(&self, run: &mut Run) -> Result<(), Failure> {
        let mut estimates = run.summary.policies.values().chain(&run.summary.offline);
        if run.stop.requested()
            || estimates.all(|estimate| [0, run.settings.most_samples()].contains(&estimate.samples))
        {
            return Ok(());
        }
        let when = format!("at a standard error of {:e} of their mean", self.precision);
        run.note(format!("estimates stop {when}, or sooner if far behind or costly (--samples fixes their number)"))
    }
}

/// That of the best policy, unless it is a user's, which may keep state.
fn delivery(run: &Run, played: &IndexMap<String, Played>) -> Option<Delivery> {
    let (name, _) =
        run.summary.best_policy().filter(|(name, _)| run.origins.get(*name).is_some_and(Option::is_some))?;
    let simulation = Simulation::new(run.problem.instance(), DELIVERY_SAMPLES, run.settings.seed);
    simulation.until(&run.stop).within(run.work_for(Share::DELIVERY)).delivery(name, &*played.get(name)?.policy).ok()?
}

/// How far each policy is behind the best.
fn rank(summary: &mut Summary, played: &IndexMap<String, Played>) {
    let Some((best, leader)) = summary.best_policy().and_then(|(name, _)| played.get_key_value(name)) else { return };
    let others = played.iter().filter(|(name, _)| *name != best);
    let lead = |(name, other): (&String, &Played)| {
        let lead = match leader.outcomes.as_ref().zip(other.outcomes.as_ref()) {
            Some((leader, other)) => leader.lead_over(other)?,
            None => summary.policies[best].lead_over(*summary.policies.get(name)?),
        };
        Some((name.clone(), lead))
    };
    summary.behind_best = others.filter_map(lead).collect();
}
