//! The lower side of the bracket: the exact optimum, the policies and the offline matching.

use std::time::Instant;

use cutloop_model::certificate::Multipliers;
use cutloop_model::decomposition::Decomposition;
use cutloop_model::{Instance, Stop};
use cutloop_policy::{Greedy, Outcomes, PriceTable, Ranking, Simulation, TablePolicy, exact};

use super::{Run, failed};
use crate::Cutloop;
use crate::error::{Result, guarded};
use crate::setup::Plan;

/// What a policy can be built from, once the cut rounds are over.
pub struct PolicyContext<'a> {
    instance: &'a Instance,
    dual_prices: Option<&'a PriceTable>,
    right_star: Option<&'a Multipliers>,
    subsets: Option<&'a Decomposition>,
    stop: &'a Stop,
}

impl PolicyContext<'_> {
    /// The instance.
    pub fn instance(&self) -> &Instance {
        self.instance
    }

    /// The dynamic LP's price for each ad and stage, or why there is none.
    pub fn dual_prices(&self) -> std::result::Result<&PriceTable, String> {
        self.dual_prices.ok_or("the dynamic LP was not solved".into())
    }
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct NoSettings {}

/// The strongest come first, as a time limit may leave no room for the rest.
pub(crate) fn builtin_policies(app: Cutloop) -> Cutloop {
    app.policy("optimal", "the exact DP's own policy, where its tables fit", |_: &NoSettings, context| {
        exact::policy(context.instance, context.stop).ok_or("the exact DP's tables do not fit".into())
    })
    .policy("subset-price", "prices from the subset cuts' tables, given the free ads", |_: &NoSettings, context| {
        let tables =
            context.subsets.ok_or("it needs the subset separator")?.value_tables(context.instance, context.stop);
        Ok(TablePolicy::new(context.instance, tables.ok_or("it was stopped")?))
    })
    .policy("dual-price", "the paper's policy: prices from the dynamic LP", |_: &NoSettings, context| {
        context.dual_prices().cloned()
    })
    .policy("td-ranking", "the paper's benchmark: prices from the static LP", |_: &NoSettings, context| {
        let why = if context.instance.is_stationary() {
            "it needs the right-star separator"
        } else {
            "it needs data that does not vary over time"
        };
        Ok(PriceTable::td_ranking(context.instance, context.right_star.ok_or(why)?))
    })
    .policy("greedy", "the heaviest free edge", |_: &NoSettings, _| Ok(Greedy::default()))
    .policy("ranking", "one random order of the ads for each sample", |_: &NoSettings, context| {
        Ok(Ranking::new(context.instance))
    })
}

impl Run<'_> {
    pub(super) fn evaluate(&mut self, plan: &Plan) -> Result<()> {
        let _span = tracing::info_span!("evaluation").entered();
        let instance = &*plan.instance;
        let simulation = Simulation::new(instance, plan.samples, plan.resolved.seed()).until(&self.stop);
        let mut played: Vec<(&String, Outcomes)> = Vec::new();
        for (index, (name, build)) in plan.policies.iter().enumerate().filter(|_| plan.samples > 0) {
            if self.note_stop().is_some() {
                break;
            }
            self.console.steps(&format!("simulating {name}"), index, plan.policies.len() + 1);
            let (clock, who) = (Instant::now(), format!("policy {name}"));
            let (dual_prices, right_star, subsets) =
                (self.dual_prices.as_ref(), self.right_star.as_deref(), self.subsets.as_deref());
            let context = PolicyContext { instance, dual_prices, right_star, subsets, stop: &self.stop };
            match guarded(&who, || build(&context).map(|policy| simulation.policy(&*policy)))? {
                Ok(outcomes) => {
                    let outcomes = outcomes.map_err(|error| failed(&who, error))?;
                    self.summary.policies.extend(outcomes.estimate().map(|estimate| (name.clone(), estimate)));
                    self.timed(name, clock);
                    played.push((name, outcomes));
                }
                Err(why) if plan.policies_are_named => self.skip(format!("{who} does not apply: {why}")),
                Err(why) => tracing::info!("{who} does not apply: {why}"),
            }
        }
        self.compare(&played);
        if plan.samples > 0 && self.note_stop().is_none() {
            self.console.steps("matching offline", plan.policies.len(), plan.policies.len() + 1);
            let clock = Instant::now();
            self.summary.offline = simulation.offline().estimate();
            self.timed("offline", clock);
        }
        if exact::fits(instance) && self.note_stop().is_none() {
            self.console.activity("solving the exact DP");
            let clock = Instant::now();
            self.summary.exact = exact::value(instance, &self.stop);
            self.timed("exact", clock);
        }
        self.note_stop();
        Ok(())
    }

    /// The gap, and how far each policy is behind the best.
    fn compare(&mut self, played: &[(&String, Outcomes)]) {
        let Some((best, estimate)) = self.summary.best_policy().map(|(name, estimate)| (name.clone(), *estimate))
        else {
            return;
        };
        for (_, leader) in played.iter().filter(|(name, _)| **name == best) {
            let others = played.iter().filter(|(name, _)| **name != best);
            self.summary.behind_best =
                others.filter_map(|(name, outcomes)| Some(((*name).clone(), leader.lead_over(outcomes)?))).collect();
        }
        (self.summary.gap, self.summary.gap_stderr) = match self.summary.upper_bound {
            Some(bound) if estimate.mean > 0.0 => {
                (Some(bound / estimate.mean - 1.0), Some(bound / estimate.mean * estimate.stderr / estimate.mean))
            }
            Some(0.0) => (Some(0.0), Some(0.0)),
            _ => (None, None),
        };
    }

    fn timed(&mut self, name: &str, clock: Instant) {
        self.summary.evaluation_seconds.insert(name.into(), clock.elapsed().as_secs_f64());
    }

    fn skip(&mut self, note: String) {
        self.console.line(&note);
        self.summary.notes.push(note);
    }
}
