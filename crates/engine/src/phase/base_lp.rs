//! The phase that solves a relaxation without cuts.

use std::sync::Arc;

use cutloop_model::{Instance, Relaxation, bound};
use cutloop_policy::PriceTable;
use cutloop_solver::{Clp, SolverError, first_order};

use super::{Needs, Phase, Recipe};
use crate::error::{Cause, Failure};
use crate::findings::DualPrices;
use crate::lp::Lp;
use crate::policies::LP_ROUNDING;
use crate::run::Run;
use crate::settings::Master;
use crate::standing::Round;
use crate::summary::Ending;

/// Violations below this are within CLP's own tolerances.
const CLP_THRESHOLD: f64 = 1e-8;
/// A point that breaks no cut by more than this share of the tolerance is within the tolerance of
/// one that breaks none.
const THRESHOLD_SHARE: f64 = 0.25;

pub(crate) struct BaseLp {
    relaxation: Relaxation,
    master: Master,
}

impl BaseLp {
    pub fn max_flow(_: Recipe) -> Result<Box<dyn Phase>, Cause> {
        Ok(Box::new(Self { relaxation: Relaxation::Static, master: Master::Clp }))
    }

    pub fn dynamic(recipe: Recipe) -> Result<Box<dyn Phase>, Cause> {
        Ok(Box::new(Self { relaxation: Relaxation::Dynamic, master: recipe.settings.master }))
    }

    /// The master, and the least violation that counts at its points.
    fn master(&self, instance: Arc<Instance>) -> Result<(Box<dyn cutloop_solver::Master>, f64), SolverError> {
        Ok(match self.master {
            Master::FirstOrder { tolerance } => (first_order(instance, tolerance), THRESHOLD_SHARE * tolerance),
            Master::Clp => (Box::new(Clp::new(instance, self.relaxation)?), CLP_THRESHOLD),
        })
    }
}

impl Phase for BaseLp {
    fn relaxation(&self) -> Relaxation {
        self.relaxation
    }

    fn needs(&self, _: &Instance) -> Needs {
        Needs::default()
    }

    fn run(&mut self, run: &mut Run) -> Result<Ending, Failure> {
        run.findings.lp = None;
        let instance = run.problem.instance();
        let (master, threshold) =
            self.master(Arc::clone(instance)).map_err(|error| Failure::new(run.place(), error))?;
        let (lp, solve) = Lp::start(master, threshold, &run.progress())?;
        run.end_round(lp.standing(0), Round { solve, ..Round::default() })?;
        if self.relaxation == Relaxation::Dynamic {
            let multipliers = Arc::clone(&lp.solution.multipliers);
            let table = PriceTable::dual_price(instance, &multipliers);
            run.findings.dual_prices = Some(DualPrices { table, multipliers });
            run.findings.proposals = run.wants(LP_ROUNDING).then(|| lp.rounding(instance)).flatten().map(Arc::new);
        } else {
            run.findings.fluid_prices = Some(Arc::new(bound::static_ad_prices(instance, &lp.solution.multipliers)));
        }
        let ending = if lp.solution.converged { Ending::Solved } else { run.stopped().unwrap_or(lp.shortfall()) };
        run.findings.lp = Some(lp);
        Ok(ending)
    }

    fn policies(&self, run: &Run) -> &'static [&'static str] {
        if self.relaxation == Relaxation::Static {
            super::static_policies(run)
        } else {
            &["dual-price", "greedy", "ranking"]
        }
    }
}
