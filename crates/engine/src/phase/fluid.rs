//! The fluid LP's phase, wherever there is no static LP. Otherwise the two are the same.

use std::sync::Arc;

use cutloop_model::certificate::Proof;
use cutloop_model::{Instance, Relaxation, fluid};
use cutloop_solver::Fluid;

use super::{Needs, Phase, Recipe};
use crate::error::{Cause, Failure};
use crate::run::Run;
use crate::standing::{Proved, Round, Solved, Standing, timed};
use crate::summary::Ending;

/// CLP's arrays and ours, for each variable.
const COLUMN_BYTES: f64 = 400.0;

pub(crate) struct FluidLp;

impl FluidLp {
    pub fn build(_: Recipe) -> Result<Box<dyn Phase>, Cause> {
        Ok(Box::new(Self))
    }
}

impl Phase for FluidLp {
    fn relaxation(&self) -> Relaxation {
        Relaxation::Static
    }

    fn needs(&self, instance: &Instance) -> Needs {
        Needs { periods: true, bytes: COLUMN_BYTES * Fluid::size(instance) as f64, ..Needs::default() }
    }

    fn run(&mut self, run: &mut Run) -> Result<Ending, Failure> {
        let instance = run.problem.instance();
        run.progress().working("solving");
        let (lp, seconds) = timed(|| run.problem.fluid(&run.stop));
        let lp = lp.map_err(|error| Failure::new(run.place(), error))?;
        let prices = Arc::new(lp.as_ref().map_or(vec![0.0; instance.ad_count()], |lp| lp.plan().prices().to_vec()));
        let (bound, proof) = (fluid::certify(instance, &prices), Proof::Fluid(Arc::clone(&prices)));
        let best = Proved { bound, proof, sources: Vec::new(), is_certified: true };
        let solve = Solved { iterations: lp.as_ref().map_or(0, |lp| lp.plan().pivots()), seconds };
        run.findings.fluid_prices = Some(prices);
        run.end_round(
            Standing { best, cuts_added: 0, cuts_binding: 0, lp_gap: None },
            Round { solve, ..Round::default() },
        )?;
        Ok(run.stopped().filter(|_| lp.is_none()).unwrap_or(Ending::Solved))
    }

    fn policies(&self, run: &Run) -> &'static [&'static str] {
        super::static_policies(run)
    }
}
