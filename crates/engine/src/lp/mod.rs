//! A relaxation with its master and its cuts, as one phase leaves it for the next.

mod pool;

use std::sync::Arc;

use cutloop_model::certificate::Proof;
use cutloop_model::{Instance, Point};
use cutloop_policy::LpRounding;
use cutloop_solver::{Goal, Master, Solution};
use cutloop_subset::Guide;

use crate::error::Failure;
use crate::progress::Progress;
use crate::standing::{Proved, Solved, Standing, timed};
use crate::summary::Ending;
pub(crate) use pool::Candidate;
use pool::Pool;

/// While cuts keep coming, a first-order solve is cut short here: its point is about to be cut off.
const ROUGH_ITERATIONS: u64 = 500;
/// A cut counts as slack only beyond this many thresholds, well clear of the solver's noise.
const SLACK_THRESHOLDS: f64 = 10.0;

/// How well a solve has to be done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Accuracy {
    /// A looser gap than the master's own, or 0.
    pub tolerance: f64,
    pub is_rough: bool,
}

pub(crate) struct Lp {
    master: Box<dyn Master>,
    /// The least violation that counts.
    pub threshold: f64,
    pub pool: Pool,
    pub solution: Solution,
    pub best: Proved,
}

impl Lp {
    /// Solves a relaxation without cuts.
    pub fn start(mut master: Box<dyn Master>, threshold: f64, progress: &Progress) -> Result<(Self, Solved), Failure> {
        let pool = Pool::default();
        let (solution, solved) = solve(&mut *master, &pool, Accuracy::default(), progress)?;
        let best = proved(&solution, &pool);
        Ok((Self { master, threshold, pool, solution, best }, solved))
    }

    pub fn point(&self) -> Point {
        self.master.point()
    }

    /// What the dynamic LP's solution tells the subset phase.
    pub fn guide(&self, instance: &Instance) -> Guide {
        Guide::walking(instance, &self.solution.multipliers, |visit| self.master.walk(visit))
    }

    /// The policy that rounds the dynamic LP's solution, if it fits.
    pub fn rounding(&self, instance: &Instance) -> Option<LpRounding> {
        let fits = instance.live_variable_count() <= LpRounding::MOST_VARIABLES;
        fits.then(|| LpRounding::new(instance, |visit| self.master.walk(visit)))
    }

    /// Drops the cuts that have been slack for `patience` rounds, and returns their ids.
    pub fn retire(&mut self, point: Point, patience: usize) -> Vec<usize> {
        self.pool.retire(&point, SLACK_THRESHOLDS * self.threshold, patience)
    }

    /// Solves again with the pool's cuts, and keeps the certified bound if it is the best.
    pub fn solve(&mut self, accuracy: Accuracy, progress: &Progress) -> Result<Solved, Failure> {
        let (solution, solved) = solve(&mut *self.master, &self.pool, accuracy, progress)?;
        self.best.is_certified &= !self.pool.is_tainted;
        if solution.bound < self.best.bound {
            self.best = proved(&solution, &self.pool);
        }
        self.solution = solution;
        Ok(solved)
    }

    /// Why a solve that is not rough has fallen short of its tolerance.
    pub fn shortfall(&self) -> Ending {
        if self.solution.iterations >= Goal::default().iteration_limit {
            Ending::IterationLimit
        } else {
            Ending::Inaccurate
        }
    }

    /// Where a phase stands whose first cut had the id `first_id`.
    pub fn standing(&self, first_id: usize) -> Standing {
        Standing {
            best: self.best.clone(),
            cuts_added: self.pool.next_id - first_id,
            cuts_binding: self.pool.binding(&self.solution.multipliers, first_id),
            lp_gap: Some(self.solution.gap()),
        }
    }
}

fn proved(solution: &Solution, pool: &Pool) -> Proved {
    Proved {
        bound: solution.bound,
        proof: Proof::Multipliers(Arc::clone(&solution.multipliers)),
        sources: pool.sources(&solution.multipliers),
        is_certified: !pool.is_tainted,
    }
}

fn solve(
    master: &mut dyn Master,
    pool: &Pool,
    accuracy: Accuracy,
    progress: &Progress,
) -> Result<(Solution, Solved), Failure> {
    progress.working("solving");
    let report = |now: &Solution| {
        progress.working(&format!("{} iterations, bound {:.4}, gap {:.1e}", now.iterations, now.bound, now.gap()))
    };
    let mut goal = Goal::default();
    goal.stop = progress.stop.clone();
    goal.tolerance = accuracy.tolerance;
    goal.progress = &report;
    if accuracy.is_rough {
        goal.iteration_limit = ROUGH_ITERATIONS;
    }
    let (solution, seconds) = timed(|| master.solve(&pool.cuts(), &goal));
    let solution = solution.map_err(|error| Failure::new(&progress.place, error))?;
    let solved = Solved { iterations: solution.iterations, seconds };
    Ok((solution, solved))
}
