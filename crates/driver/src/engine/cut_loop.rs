//! The round loop: separate, select, solve, certify, record.

use std::time::Instant;

use cutloop_model::Relaxation;
use cutloop_model::certificate::Proof;
use cutloop_separation::Search;
use cutloop_solver::{Goal, Master, Solution};

use super::pool::Pool;
use super::{Best, Finder, Run, failed};
use crate::error::Result;
use crate::setup::LoopRules;
use crate::store::{CutChanges, Ending, PhaseRecord, RoundRecord};

/// A stall is judged over this many rounds.
const STALL_ROUNDS: usize = 3;
/// While cuts keep coming, a first-order solve is cut short here: its point is about to be cut off.
const ROUGH_ITERATIONS: u64 = 500;
/// The default stall of a heuristic. An exact separator runs to its closure.
const HEURISTIC_STALL: f64 = 1e-5;

/// A relaxation with its master and its cuts.
pub(super) struct Lp {
    pub master: Box<dyn Master>,
    relaxation: Relaxation,
    /// The least violation that counts.
    threshold: f64,
    pool: Pool,
    pub solution: Solution,
    pub best: Best,
}

impl Run<'_> {
    /// The phase that solves a relaxation without cuts.
    pub(super) fn solve_base(
        &mut self,
        name: &str,
        mut master: Box<dyn Master>,
        relaxation: Relaxation,
        threshold: f64,
    ) -> Result<Lp> {
        let (_span, began) = (tracing::info_span!("phase", name).entered(), Instant::now());
        let pool = Pool::default();
        let solution = self.solve(name, &mut *master, &pool, 0.0, false)?;
        let best =
            Best { bound: solution.bound, proof: Proof::Multipliers(solution.multipliers.clone()), is_certified: true };
        let (lp_iterations, lp_seconds) = (solution.iterations, began.elapsed().as_secs_f64());
        let record =
            RoundRecord { bound: best.bound, certified: true, lp_iterations, lp_seconds, ..RoundRecord::default() };
        self.record_round(record, &CutChanges::none(name, 0, relaxation))?;
        let ending =
            if solution.converged { Ending::Solved } else { self.note_stop().unwrap_or(Ending::IterationLimit) };
        let lp_gap = Some(solution.gap());
        self.record_phase(
            name,
            began,
            &best,
            PhaseRecord { ending, rounds: 0, cuts_added: 0, cuts_binding: 0, certified: true, lp_gap },
        );
        Ok(Lp { master, relaxation, threshold, pool, solution, best })
    }

    /// A separator's phase. If it fails, the rounds so far still count.
    pub(super) fn cut_phase(&mut self, lp: &mut Lp, name: &str, rules: LoopRules, mut finder: Finder) -> Result<()> {
        let (began, first_id) = (Instant::now(), lp.pool.next_id);
        let mut bounds = vec![lp.best.bound];
        let ending = self.cut_rounds(lp, name, rules, &mut finder, &mut bounds);
        let record = PhaseRecord {
            ending: *ending.as_ref().unwrap_or(&Ending::Failed),
            rounds: bounds.len() - 1,
            cuts_added: lp.pool.next_id - first_id,
            cuts_binding: lp.pool.binding(&lp.solution.multipliers, first_id),
            certified: lp.best.is_certified,
            lp_gap: Some(lp.solution.gap()),
        };
        self.record_phase(name, began, &lp.best, record);
        ending.map(drop)
    }

    fn cut_rounds(
        &mut self,
        lp: &mut Lp,
        name: &str,
        rules: LoopRules,
        finder: &mut Finder,
        bounds: &mut Vec<f64>,
    ) -> Result<Ending> {
        for round in 1..=rules.rounds {
            let _span = tracing::info_span!("round", round).entered();
            let (mut record, mut changes) = (RoundRecord::default(), CutChanges::none(name, round, lp.relaxation));

            self.console.activity(&format!("{name}, round {round}: separating"));
            let clock = Instant::now();
            let point = lp.master.point();
            let (found, search) = finder.find(name, &point, lp.threshold, &self.stop)?;
            record.separation_seconds = clock.elapsed().as_secs_f64();
            record.audit = finder.audit(&found, &point, lp.threshold, &self.stop)?;
            if let Some(ending) = self.note_stop() {
                return Ok(ending);
            }
            record.cuts_found = found.len();
            record.max_violation = found.iter().map(|found| found.violation).fold(0.0, f64::max);

            changes.added = lp.pool.admit(found, rules.cuts_per_round);
            let is_rough = !changes.added.is_empty() && round < rules.rounds && !has_stalled(bounds, HEURISTIC_STALL);
            let is_settled = changes.added.is_empty() && lp.solution.converged;
            if !is_settled {
                changes.retired = lp.pool.retire(&point, 10.0 * lp.threshold, rules.retire_after);
                drop(point);
                let (clock, label) = (Instant::now(), format!("{name}, round {round}"));
                lp.solution = self.solve(&label, &mut *lp.master, &lp.pool, rules.tolerance, is_rough)?;
                (record.lp_iterations, record.lp_seconds) = (lp.solution.iterations, clock.elapsed().as_secs_f64());
                lp.keep_best();
            }

            (record.bound, record.certified) = (lp.best.bound, lp.best.is_certified);
            (record.cuts_added, record.cuts_retired) = (changes.added.len(), changes.retired.len());
            self.record_round(record, &changes)?;
            bounds.push(lp.best.bound);
            let stall = rules.stall.unwrap_or(if search == Search::Exact { 0.0 } else { HEURISTIC_STALL });
            match self.note_stop() {
                Some(ending) => return Ok(ending),
                None if is_settled => return Ok(exhausted(search)),
                None if lp.solution.converged && has_stalled(bounds, stall) => return Ok(Ending::Stalled),
                None if !lp.solution.converged && !is_rough => return Ok(Ending::IterationLimit),
                None => {}
            }
        }
        Ok(Ending::RoundLimit)
    }

    fn solve(
        &self,
        label: &str,
        master: &mut dyn Master,
        pool: &Pool,
        tolerance: f64,
        is_rough: bool,
    ) -> Result<Solution> {
        let console = self.console;
        console.activity(&format!("{label}: solving"));
        let progress = |now: &Solution| {
            console.activity(&format!(
                "{label}: {} iterations, bound {:.4}, gap {:.1e}",
                now.iterations,
                now.bound,
                now.gap()
            ))
        };
        let mut goal = Goal::default();
        (goal.stop, goal.tolerance, goal.progress) = (self.stop.clone(), tolerance, &progress);
        if is_rough {
            goal.iteration_limit = ROUGH_ITERATIONS;
        }
        master.solve(&pool.cuts(), &goal).map_err(|error| failed(label, error))
    }
}

impl Lp {
    fn keep_best(&mut self) {
        self.best.is_certified &= !self.pool.is_tainted;
        if self.solution.bound < self.best.bound {
            (self.best.bound, self.best.proof) =
                (self.solution.bound, Proof::Multipliers(self.solution.multipliers.clone()));
        }
    }
}

/// Whether the last rounds together have lowered the bound by less than the fraction `least`.
fn has_stalled(bounds: &[f64], least: f64) -> bool {
    bounds
        .iter()
        .rev()
        .nth(STALL_ROUNDS)
        .zip(bounds.last())
        .is_some_and(|(earlier, now)| earlier - now < least * now.abs())
}

/// What it means that a separator has no new cut.
fn exhausted(search: Search) -> Ending {
    match search {
        Search::Exact => Ending::NoneExists,
        Search::Skipped => Ending::NotSearched,
        _ => Ending::NoneFound,
    }
}
