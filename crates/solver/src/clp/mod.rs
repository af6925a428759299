//! The simplex master. The dynamic LP is too degenerate to solve cold, so a first-order point
//! seeds it; after that each round is a dual simplex from the kept basis.

pub(crate) mod ffi;

use std::sync::Arc;

use cutloop_model::certificate::Multipliers;
use cutloop_model::{Cut, Instance, Point, Relaxation, Stop, feasible};

use crate::{Goal, LinearProgram, Master, Solution, SolverError, check_fit, first_order, survivors};
use ffi::{Method, Simplex};

/// The gap of the first-order point that CLP starts from.
const SEED_TOLERANCE: f64 = 1e-6;
const SEED_ITERATIONS: u64 = 50_000;
/// Pivots between two looks at the stop. Each restart of CLP costs a new perturbation.
const SLICE: i32 = 50_000;
/// Past this many variables CLP's own arrays take several gigabytes.
const VARIABLE_LIMIT: usize = 20_000_000;

/// CLP on the static or the dynamic relaxation. It ends at a vertex.
pub struct Clp {
    instance: Arc<Instance>,
    relaxation: Relaxation,
    /// Absent before the first solve and after a stop.
    simplex: Option<Simplex>,
    cuts: Vec<Arc<Cut>>,
    y: Vec<f64>,
    is_seeded: bool,
    has_started: bool,
}

impl Clp {
    /// A master for a relaxation.
    pub fn new(instance: Arc<Instance>, relaxation: Relaxation) -> Result<Self, SolverError> {
        if LinearProgram::new(&instance, relaxation)?.y_count() > VARIABLE_LIMIT {
            return Err(SolverError::TooLarge);
        }
        let is_seeded = relaxation == Relaxation::Dynamic;
        Ok(Self { instance, relaxation, simplex: None, cuts: Vec::new(), y: Vec::new(), is_seeded, has_started: false })
    }

    /// Leaves out the first-order seed, to measure what it saves.
    pub fn cold(self) -> Self {
        Self { is_seeded: false, ..self }
    }

    /// Solves roughly by the first-order method, and returns its solution and every column's value.
    fn seed(&mut self, cuts: &[Arc<Cut>], goal: &Goal) -> Result<(Solution, Vec<f64>), SolverError> {
        let mut rough = first_order(Arc::clone(&self.instance), SEED_TOLERANCE);
        let solution = rough.solve(cuts, &Goal { iteration_limit: SEED_ITERATIONS, tolerance: 0.0, ..goal.clone() })?;
        let point = rough.point();
        let stages = || 0..self.instance.stages();
        self.y = stages().flat_map(|stage| point.y_at(stage)).copied().collect();
        let values = self.y.iter().chain(stages().flat_map(|stage| point.a_at(stage))).copied().collect();
        Ok((Solution { converged: false, iterations: 0, ..solution }, values))
    }

    fn feasible_value(&self) -> f64 {
        if self.relaxation == Relaxation::Static {
            return self.y.iter().zip(self.instance.weights(0)).map(|(z, weight)| z * weight).sum();
        }
        let propose = |stage: usize, _: &[f64], y: &mut [f64]| y.copy_from_slice(&self.y[stage * y.len()..][..y.len()]);
        feasible::repair(&self.instance, &self.cuts, propose, |_| {})
    }
}

impl Master for Clp {
    fn solve(&mut self, cuts: &[Arc<Cut>], goal: &Goal) -> Result<Solution, SolverError> {
        check_fit(&self.instance, self.relaxation, cuts)?;
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if !is_first && self.simplex.is_none() {
            return Err(SolverError::Abandoned);
        }
        let (seeded, start) = if is_first && self.is_seeded { Some(self.seed(cuts, goal)?) } else { None }.unzip();
        let kept = survivors(&self.cuts, cuts);
        self.cuts = cuts.to_vec();
        let job =
            Job { instance: Arc::clone(&self.instance), relaxation: self.relaxation, cuts: cuts.to_vec(), kept, start };
        let (model, stop) = (self.simplex.take(), goal.stop.clone());
        let Some(Some((simplex, iterations))) = goal.stop.wait_for(move || job.run(model, &stop)).transpose()? else {
            let nothing = || Solution::certified(&self.instance, Multipliers::zero(&self.instance, self.relaxation));
            return Ok(seeded.unwrap_or_else(nothing));
        };
        let lp = LinearProgram::new(&self.instance, self.relaxation)?;
        let prices = simplex.prices();
        let cut_prices = prices[prices.len() - cuts.len()..].iter().copied();
        let multipliers = Multipliers::new(self.relaxation, prices[..lp.type_row_count()].to_vec(), cuts, cut_prices);
        self.y = simplex.values();
        self.y.truncate(lp.y_count());
        self.simplex = Some(simplex);
        let feasible_value = self.feasible_value();
        Ok(Solution { iterations, converged: true, feasible_value, ..Solution::certified(&self.instance, multipliers) })
    }

    fn point(&self) -> Point {
        Point::new(Arc::clone(&self.instance), self.relaxation, self.y.clone())
    }
}

/// One solve, with all that it needs to run on a thread of its own.
struct Job {
    instance: Arc<Instance>,
    relaxation: Relaxation,
    cuts: Vec<Arc<Cut>>,
    /// Which cuts of the last solve stay.
    kept: Vec<bool>,
    start: Option<Vec<f64>>,
}

impl Job {
    /// Returns the solved model and the number of pivots, or `None` if stopped.
    fn run(self, model: Option<Simplex>, stop: &Stop) -> Result<Option<(Simplex, u64)>, SolverError> {
        let lp = LinearProgram::new(&self.instance, self.relaxation)?;
        let mut simplex = match model {
            Some(simplex) => simplex,
            None => {
                let mut simplex = Simplex::new(&lp.columns())?;
                simplex.add_rows(&lp.rows())?;
                simplex
            }
        };
        let base_rows = simplex.row_count() - self.kept.len();
        simplex.retain_rows(|row| row < base_rows || self.kept[row - base_rows])?;
        let fresh = &self.cuts[simplex.row_count() - base_rows..];
        simplex.add_rows(&fresh.iter().map(|cut| lp.cut_row(cut)).collect::<Vec<_>>())?;
        let method = if self.start.is_some() { Method::ValuesPass } else { Method::Dual };
        self.start.into_iter().for_each(|values| simplex.set_values(values));
        Ok(pivot_to_optimum(&mut simplex, method, stop)?.map(|pivots| (simplex, pivots)))
    }
}

/// Returns the number of pivots, or `None` if stopped.
pub(crate) fn pivot_to_optimum(simplex: &mut Simplex, method: Method, stop: &Stop) -> Result<Option<u64>, SolverError> {
    let mut total = 0;
    while !stop.requested() {
        let (status, pivots) = simplex.run(method, SLICE);
        total += pivots;
        match status {
            ffi::OPTIMAL => return Ok(Some(total)),
            ffi::ITERATION_LIMIT if pivots > 0 => {}
            _ => return Err(SolverError::Clp(status)),
        }
    }
    Ok(None)
}
