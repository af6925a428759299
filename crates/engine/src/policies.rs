//! What policies are built from, and the built-in ones.

use std::sync::Arc;

use cutloop_model::{Instance, Stop};
use cutloop_policy::{Greedy, Policy, PriceTable, Ranking, TablePolicy};

use crate::findings::{DualPrices, Findings, StarMultipliers, Subsets};
use crate::{Problem, Registry};

/// What a policy can be built from, once the phases are over.
pub struct Context<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) findings: &'a Findings,
    pub(crate) stop: &'a Stop,
}

impl<'a> Context<'a> {
    /// The instance.
    pub fn instance(&self) -> &'a Instance {
        self.problem.instance()
    }

    /// The dynamic LP's price for each ad and stage, if it was solved.
    pub fn dual_prices(&self) -> Option<&'a PriceTable> {
        self.findings.get::<DualPrices>().map(|prices| &prices.0)
    }
}

/// A policy, or why it does not apply.
pub(crate) type Built = Result<Arc<dyn Policy>, String>;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct NoSettings {}

/// The strongest come first, as a time limit may leave no room for the rest.
pub(crate) fn register(registry: &mut Registry) {
    let mut add = |name, about, build: fn(&Context) -> Built| {
        registry.add_policy(name, about, move |_: &NoSettings, context: &Context| build(context))
    };
    add("optimal", "the exact DP's own policy, where its tables fit", optimal);
    add("subset-price", "prices from the subset cuts' tables, given the free ads", subset_price);
    add("dual-price", "the paper's policy: prices from the dynamic LP", dual_price);
    add("td-ranking", "the paper's benchmark: prices from the static LP", td_ranking);
    add("greedy", "the heaviest free edge", |_| Ok(Arc::new(Greedy::default())));
    add("ranking", "one random order of the ads for each sample", |context| {
        Ok(Arc::new(Ranking::new(context.instance())))
    });
}

fn optimal(context: &Context) -> Built {
    let optimum = context.problem.optimum(true, context.stop);
    Ok(optimum.and_then(|optimum| optimum.policy).ok_or("the exact DP's tables do not fit")?)
}

fn subset_price(context: &Context) -> Built {
    let Subsets(subsets) = context.findings.get().ok_or("it needs the subset separator")?;
    let tables = subsets.value_tables(context.instance(), context.stop).ok_or("it was stopped")?;
    Ok(Arc::new(TablePolicy::new(context.instance(), tables)))
}

fn dual_price(context: &Context) -> Built {
    Ok(Arc::new(context.dual_prices().ok_or("the dynamic LP was not solved")?.clone()))
}

fn td_ranking(context: &Context) -> Built {
    if !context.instance().is_stationary() {
        return Err("it needs data that does not vary over time".into());
    }
    let StarMultipliers(multipliers) = context.findings.get().ok_or("it needs the right-star separator")?;
    Ok(Arc::new(PriceTable::td_ranking(context.instance(), multipliers)))
}
