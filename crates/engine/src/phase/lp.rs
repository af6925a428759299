//! A relaxation with its master and its cuts, as one phase leaves it for the next.

use std::sync::Arc;

use cutloop_model::certificate::Proof;
use cutloop_model::{Instance, Point};
use cutloop_solver::{Goal, Master, Solution};

use super::pool::Pool;
use super::{Proved, Solved, Standing, timed};
use crate::run::Run;
use crate::{Ending, Failure};

/// While cuts keep coming, a first-order solve is cut short here: its point is about to be cut off.
const ROUGH_ITERATIONS: u64 = 500;
/// A cut counts as slack only beyond this many thresholds, well clear of the solver's noise.
const SLACK_THRESHOLDS: f64 = 10.0;

/// How well a solve has to be done.
#[derive(Clone, Copy, Default)]
pub(super) struct Accuracy {
    /// A looser gap than the master's own, or 0.
    pub tolerance: f64,
    pub is_rough: bool,
}

pub(crate) struct Lp {
    pub(super) instance: Arc<Instance>,
    master: Box<dyn Master>,
    /// The least violation that counts.
    pub(super) threshold: f64,
    pub(super) pool: Pool,
    pub(super) solution: Solution,
    pub(super) best: Proved,
}

impl Lp {
    /// Solves a relaxation without cuts.
    pub(super) fn start(
        instance: Arc<Instance>,
        mut master: Box<dyn Master>,
        threshold: f64,
        run: &Run,
    ) -> Result<(Self, Solved), Failure> {
        let pool = Pool::default();
        let (solution, solved) = solve(&mut *master, &pool, Accuracy::default(), run)?;
        let best = Proved {
            bound: solution.bound,
            proof: proof(&solution),
            numbering: instance.numbering(),
            is_certified: true,
        };
        Ok((Self { instance, master, threshold, pool, solution, best }, solved))
    }

    /// The LP that the phases before have left.
    pub(super) fn take(run: &mut Run) -> Result<Self, Failure> {
        run.findings.take().ok_or_else(|| Failure::new(run.place(), "no LP has been solved"))
    }

    pub(super) fn point(&self) -> Point {
        self.master.point()
    }

    /// Drops the cuts that have been slack for `patience` rounds, and returns their ids.
    pub(super) fn retire(&mut self, point: Point, patience: usize) -> Vec<usize> {
        self.pool.retire(&point, SLACK_THRESHOLDS * self.threshold, patience)
    }

    /// Solves again with the pool's cuts, and keeps the certified bound if it is the best.
    pub(super) fn solve(&mut self, accuracy: Accuracy, run: &Run) -> Result<Solved, Failure> {
        let (solution, solved) = solve(&mut *self.master, &self.pool, accuracy, run)?;
        self.best.is_certified &= !self.pool.is_tainted;
        if solution.bound < self.best.bound {
            self.best.bound = solution.bound;
            self.best.proof = proof(&solution);
        }
        self.solution = solution;
        Ok(solved)
    }

    /// Why a solve that is not rough has fallen short of its tolerance.
    pub(super) fn shortfall(&self) -> Ending {
        if self.solution.iterations >= Goal::default().iteration_limit {
            Ending::IterationLimit
        } else {
            Ending::Inaccurate
        }
    }

    /// Where a phase stands whose first cut had the id `first_id`.
    pub(super) fn standing(&self, first_id: usize) -> Standing {
        Standing {
            best: self.best.clone(),
            cuts_added: self.pool.next_id - first_id,
            cuts_binding: self.pool.binding(&self.solution.multipliers, first_id),
            lp_gap: Some(self.solution.gap()),
        }
    }
}

fn proof(solution: &Solution) -> Proof {
    Proof::Multipliers(Arc::clone(&solution.multipliers))
}

fn solve(master: &mut dyn Master, pool: &Pool, accuracy: Accuracy, run: &Run) -> Result<(Solution, Solved), Failure> {
    let progress = run.progress();
    progress.working("solving");
    let report = |now: &Solution| {
        progress.working(&format!("{} iterations, bound {:.4}, gap {:.1e}", now.iterations, now.bound, now.gap()))
    };
    let mut goal = Goal::default();
    goal.stop = run.stop.clone();
    goal.tolerance = accuracy.tolerance;
    goal.progress = &report;
    if accuracy.is_rough {
        goal.iteration_limit = ROUGH_ITERATIONS;
    }
    let (solution, seconds) = timed(|| master.solve(&pool.cuts(), &goal));
    let solution = solution.map_err(|error| Failure::new(run.place(), error))?;
    let solved = Solved { iterations: solution.iterations, seconds };
    Ok((solution, solved))
}
