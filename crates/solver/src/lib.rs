//! The masters of the cut loop: solvers that keep a relaxation, take cuts, and re-solve warm.
//!
//! A master never reports its own objective. It reports multipliers, and the bound that
//! [`cutloop_model::bound::certify`] derives from them.

mod ablation;
mod clp;
mod first_order;
mod fluid;
mod lp;

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::{Cut, Instance, Point, Stop, bound};

pub use ablation::pair_cuts_alone;
pub use clp::{Clp, SmallLp};
pub use first_order::{first_order, first_order_bytes};
pub use fluid::{Fluid, Plan, Resolver};
pub use lp::{Column, LinearProgram, Row};

/// A solver for one relaxation of one instance.
///
/// ```
/// use cutloop_model::generate::Class;
/// use cutloop_solver::{Goal, first_order};
///
/// let instance = Class::Small.generate(1, None)?.into();
/// let solution = first_order(instance, 1e-4).solve(&[], &Goal::default())?;
/// assert!(solution.converged && solution.gap() <= 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Master: Send {
    /// Solves the relaxation with exactly these cuts, starting from the last solve. Cuts that
    /// stay should keep their order, with new ones after them.
    fn solve(&mut self, cuts: &[Arc<Cut>], goal: &Goal) -> Result<Solution, SolverError>;

    /// The primal point of the last solve. It takes edges × stages numbers.
    fn point(&self) -> Point;

    /// Shows `visit` that point's `y`, stage by stage. A master may do so without building the point.
    fn walk(&self, visit: &mut dyn FnMut(&[f64])) {
        let point = self.point();
        (0..point.relaxation().stages(point.instance())).for_each(|stage| visit(point.y_at(stage)));
    }
}

/// When a solve ends early, and who hears of its progress.
#[derive(Clone)]
#[non_exhaustive]
pub struct Goal<'a> {
    /// Ends the solve with the best bound so far.
    pub stop: Stop,
    /// The most first-order iterations.
    pub iteration_limit: u64,
    /// A gap that is good enough this time, if the first-order master's own is tighter.
    pub tolerance: f64,
    /// Called whenever a bound has been certified.
    pub progress: &'a (dyn Fn(&Solution) + Sync),
}

impl Default for Goal<'_> {
    fn default() -> Self {
        Self { stop: Stop::default(), iteration_limit: 1_000_000, tolerance: 0.0, progress: &|_| {} }
    }
}

/// What a solve has proved about the LP's value: `feasible_value ≤ value ≤ bound`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The certified upper bound.
    pub bound: f64,
    /// The multipliers that certify it.
    pub multipliers: Arc<Multipliers>,
    /// The value of the best feasible point seen.
    pub feasible_value: f64,
    /// Simplex pivots or first-order iterations.
    pub iterations: u64,
    /// Whether the solver reached its optimum or tolerance, not a limit.
    pub converged: bool,
}

impl Solution {
    fn certified(instance: &Instance, multipliers: Multipliers) -> Self {
        let bound = bound::certify(instance, &multipliers);
        Self { bound, multipliers: Arc::new(multipliers), feasible_value: 0.0, iterations: 0, converged: false }
    }

    /// The distance between the bound and the feasible value, relative to the bound.
    pub fn gap(&self) -> f64 {
        if self.bound > self.feasible_value { 1.0 - self.feasible_value / self.bound } else { 0.0 }
    }
}

/// Why a relaxation could not be solved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The static relaxation is not defined for this instance.
    #[error("the static relaxation needs a matching instance whose data does not change over time")]
    NotStationary,
    /// The LP has more entries than CLP can index.
    #[error("the LP is too large for CLP; use the first-order master")]
    TooLarge,
    /// A cut names a variable that the relaxation does not have.
    #[error("a cut does not fit the relaxation: {0}")]
    Misfit(String),
    /// CLP ended with this status, where 1 is infeasible and 4 is numerical trouble.
    #[error("CLP ended with status {0}; an invalid or badly scaled cut can cause this")]
    Clp(i32),
    /// An earlier solve was stopped, and its model is gone.
    #[error("this master was stopped and cannot solve again")]
    Abandoned,
}

/// For each `old` cut, whether it is still in `new`. The survivors are a prefix of `new`.
fn survivors(old: &[Arc<Cut>], new: &[Arc<Cut>]) -> Vec<bool> {
    let mut rest = new.iter().peekable();
    old.iter().map(|cut| rest.next_if(|other| Arc::ptr_eq(cut, other)).is_some()).collect()
}

fn check_fit(instance: &Instance, relaxation: cutloop_model::Relaxation, cuts: &[Arc<Cut>]) -> Result<(), SolverError> {
    cuts.iter()
        .find_map(|cut| cut.lhs.misfit(instance, relaxation))
        .map_or(Ok(()), |cause| Err(SolverError::Misfit(cause)))
}

#[cfg(test)]
mod tests {
    use cutloop_model::Expression;

    use super::*;

    #[test]
    fn a_cut_survives_only_as_itself_and_in_its_order() {
        let cuts: Vec<Arc<Cut>> = (0..4).map(|_| Expression::new().at_most(1.0).into()).collect();
        let pick =
            |positions: &[usize]| positions.iter().map(|&position| Arc::clone(&cuts[position])).collect::<Vec<_>>();
        assert_eq!(survivors(&cuts[..3], &pick(&[0, 2, 3])), [true, false, true]);
        assert_eq!(survivors(&cuts[..3], &pick(&[2, 0])), [false, false, true]);
    }
}
