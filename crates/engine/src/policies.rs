//! What policies are built from, and the built-in ones.

use std::sync::Arc;

use cutloop_model::{Instance, Numbering, Stop};
use cutloop_policy::{Greedy, Policy, PriceTable, Ranking, Regret, TablePolicy};

use crate::findings::{DualPrices, Findings, StarMultipliers, Subsets};
use crate::{Problem, Registry};

/// What a policy can be built from, once the phases are over.
pub struct Context<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) findings: &'a Findings,
    pub(crate) regret: Option<&'a Regret>,
    pub(crate) stop: &'a Stop,
}

impl<'a> Context<'a> {
    /// The instance under a numbering, or why there is none.
    pub fn instance(&self, numbering: Numbering) -> Result<&'a Instance, String> {
        self.problem.numbered(numbering).map(|instance| &**instance)
    }

    /// The dynamic LP's price for each ad and stage, if it was solved. Ads are counts.
    pub fn dual_prices(&self) -> Option<&'a PriceTable> {
        self.findings.get::<DualPrices>().map(|prices| &prices.table)
    }

    fn counts(&self) -> &'a Instance {
        self.problem.instance()
    }
}

/// A policy, and how it numbers the ads; or why it does not apply.
pub type Built = Result<(Arc<dyn Policy>, Numbering), String>;

fn on_counts(policy: impl Policy + 'static) -> Built {
    Ok((Arc::new(policy), Numbering::Counts))
}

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
    add("greedy", "the heaviest free edge", |_| on_counts(Greedy::default()));
    add("ranking", "one random order of the ads for each sample", |context| on_counts(Ranking::new(context.counts())));
}

fn optimal(context: &Context) -> Built {
    let optimum = context.problem.optimum(true, context.stop);
    Ok((optimum.and_then(|optimum| optimum.policy).ok_or("the exact DP's tables do not fit")?, Numbering::Counts))
}

fn subset_price(context: &Context) -> Built {
    context.findings.get::<Subsets>().ok_or("it needs the subset separator")?;
    let regret = context.regret.ok_or("it was stopped")?;
    on_counts(TablePolicy::sharing(context.counts(), Arc::clone(regret.tables())))
}

fn dual_price(context: &Context) -> Built {
    on_counts(context.dual_prices().ok_or("the dynamic LP was not solved")?.clone())
}

fn td_ranking(context: &Context) -> Built {
    if !context.counts().is_stationary() {
        return Err("it needs data that does not vary over time".into());
    }
    let StarMultipliers { multipliers, numbering } =
        context.findings.get().ok_or("it needs the right-star separator")?;
    Ok((Arc::new(PriceTable::td_ranking(context.instance(*numbering)?, multipliers)), *numbering))
}
