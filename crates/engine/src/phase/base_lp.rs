//! The phase that solves a relaxation without cuts.

use std::sync::Arc;

use cutloop_model::{Instance, Relaxation};
use cutloop_policy::PriceTable;
use cutloop_solver::{Clp, Master, SolverError, first_order};

use super::lp::Lp;
use super::{Needs, Phase, Recipe, Round};
use crate::findings::DualPrices;
use crate::run::Run;
use crate::{Cause, Ending, Failure, MasterChoice};

/// Violations below this are within CLP's own tolerances.
const CLP_THRESHOLD: f64 = 1e-8;
/// A point that breaks no cut by more than this share of the tolerance is within the tolerance of
/// one that breaks none.
const THRESHOLD_SHARE: f64 = 0.25;

pub(crate) struct BaseLp {
    relaxation: Relaxation,
    /// The gap of the first-order master, or `None` for CLP.
    tolerance: Option<f64>,
}

impl BaseLp {
    pub fn max_flow(_: Recipe) -> Result<Box<dyn Phase>, Cause> {
        Ok(Box::new(Self { relaxation: Relaxation::Static, tolerance: None }))
    }

    pub fn dynamic(Recipe { options, .. }: Recipe) -> Result<Box<dyn Phase>, Cause> {
        let tolerance = options.tolerance.filter(|_| options.master != Some(MasterChoice::Clp));
        Ok(Box::new(Self { relaxation: Relaxation::Dynamic, tolerance }))
    }

    /// The master, and the least violation that counts at its points.
    fn master(&self, instance: Arc<Instance>) -> Result<(Box<dyn Master>, f64), SolverError> {
        Ok(match self.tolerance {
            Some(tolerance) => (first_order(instance, tolerance), THRESHOLD_SHARE * tolerance),
            None => (Box::new(Clp::new(instance, self.relaxation)?), CLP_THRESHOLD),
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
        drop(run.findings.take::<Lp>());
        let instance = Arc::clone(&run.lp_instances[self.relaxation]);
        let (master, threshold) =
            self.master(Arc::clone(&instance)).map_err(|error| Failure::new(run.place(), error))?;
        let (lp, solve) = Lp::start(instance, master, threshold, run)?;
        run.end_round(lp.standing(0), Round { solve, numbering: lp.instance.numbering(), ..Round::default() })?;
        if self.relaxation == Relaxation::Dynamic {
            // With no cuts, the types' multipliers are all there is, and they suit either numbering.
            let multipliers = Arc::clone(&lp.solution.multipliers);
            run.findings
                .put(DualPrices { table: PriceTable::dual_price(run.problem.instance(), &multipliers), multipliers });
        }
        let ending = if lp.solution.converged { Ending::Solved } else { run.stopped().unwrap_or(lp.shortfall()) };
        run.findings.put(lp);
        Ok(ending)
    }
}
