//! One run: the static phases, the dynamic phases, then the policies.

mod cut_loop;
mod evaluate;
mod finder;
mod pool;
mod subset_phase;

use std::sync::Arc;
use std::time::Instant;

use cutloop_model::certificate::{Certificate, Claim, Multipliers, Proof};
use cutloop_model::decomposition::Decomposition;
use cutloop_model::{Instance, Relaxation, Stop, StopCause};
use cutloop_policy::PriceTable;
use cutloop_solver::{Clp, Master, first_order};

use crate::console::Console;
use crate::error::{Error, Result};
use crate::setup::{FORMAT, MasterChoice, Method, Plan, Step};
use crate::store::{CutChanges, Ending, PhaseRecord, RoundRecord, RunFolder, Sizes, Status, Summary};
use cut_loop::Lp;
pub use evaluate::PolicyContext;
pub(crate) use evaluate::builtin_policies;
pub(crate) use finder::Finder;

/// Violations below this are within CLP's own tolerances.
const CLP_THRESHOLD: f64 = 1e-8;
/// After a time limit, the policies still get this many seconds to give a rough bracket.
const GRACE: f64 = 0.6;

/// A run in progress: what it has proved so far, and who listens.
struct Run<'a> {
    instance: Arc<Instance>,
    stop: Stop,
    started: Instant,
    folder: &'a RunFolder,
    console: &'a Console,
    summary: Summary,
    claims: Vec<Claim>,
    /// What the policies are built from.
    dual_prices: Option<PriceTable>,
    right_star: Option<Arc<Multipliers>>,
    subsets: Option<Arc<Decomposition>>,
}

/// The best bound of a relaxation so far.
#[derive(Clone)]
struct Best {
    bound: f64,
    proof: Proof,
    is_certified: bool,
}

/// Carries out a plan and fills its folder. A failure is reported in the summary, with all that
/// came before it kept; an error means that the folder itself cannot be written.
pub(crate) fn execute(mut plan: Plan, folder: &RunFolder, console: &Console, interrupt: &Stop) -> Result<Summary> {
    let summary = Summary {
        format: FORMAT,
        name: plan.name.clone(),
        instance: Sizes::of(&plan.instance),
        notes: plan.notes.clone(),
        ..Summary::default()
    };
    let mut run = Run {
        instance: Arc::clone(&plan.instance),
        stop: plan.resolved.time_limit.map_or(interrupt.clone(), |seconds| interrupt.after(seconds)),
        started: Instant::now(),
        folder,
        console,
        summary,
        claims: Vec::new(),
        dual_prices: None,
        right_star: None,
        subsets: None,
    };
    let bounded = run.bound(&mut plan);
    run.summary.upper_bound = run.summary.bounds.values().copied().reduce(f64::min);
    run.summary.certified = run.summary.phases.values().all(|phase| phase.certified);
    let certificate = Certificate::new(&run.instance, std::mem::take(&mut run.claims));
    let (certified, priced) = rayon::join(
        || folder.write_certificate(&certificate),
        || run.dual_prices.as_ref().map_or(Ok(()), |prices| folder.write_prices(&run.instance, prices)),
    );
    certified.and(priced)?;
    if run.stop.cause() == Some(StopCause::TimeLimit) {
        run.note_stop();
        run.stop = interrupt.after(GRACE);
    }
    if let Err(error) = bounded.and_then(|()| run.evaluate(&plan)) {
        tracing::error!(%error);
        (run.summary.status, run.summary.error) = (Status::Failed, Some(error.to_string()));
    }
    folder.write_summary(&run.summary)?;
    Ok(run.summary)
}

impl Run<'_> {
    fn bound(&mut self, plan: &mut Plan) -> Result<()> {
        let (fixed, dynamic): (Vec<Step>, _) =
            plan.steps.drain(..).partition(|step| step.relaxation() == Relaxation::Static);
        if plan.solves_static {
            let master = Box::new(Clp::new(Arc::clone(&self.instance), Relaxation::Static)?);
            let lp = self.solve_base("max-flow", master, Relaxation::Static, CLP_THRESHOLD)?;
            self.run_steps(lp, fixed)?;
            if self.note_stop().is_some() {
                return Ok(());
            }
        }
        let instance = Arc::clone(&self.instance);
        let (master, threshold): (Box<dyn Master>, _) = match plan.master {
            MasterChoice::Clp => (Box::new(Clp::new(instance, Relaxation::Dynamic)?), CLP_THRESHOLD),
            // A point that breaks no cut by more than this is within it, relatively, of one that breaks none.
            _ => (first_order(instance, plan.tolerance), plan.tolerance / 4.0),
        };
        let lp = self.solve_base("dynamic", master, Relaxation::Dynamic, threshold)?;
        self.dual_prices = Some(PriceTable::dual_price(&self.instance, &lp.solution.multipliers));
        self.run_steps(lp, dynamic)
    }

    fn run_steps(&mut self, mut lp: Lp, steps: Vec<Step>) -> Result<()> {
        for step in steps {
            if self.note_stop().is_some() {
                break;
            }
            let _span = tracing::info_span!("phase", name = step.name).entered();
            match step.method {
                Method::Cuts(finder) => self.cut_phase(&mut lp, &step.name, step.rules, finder)?,
                Method::Subset(settings) => self.subset_phase(&lp, &step.name, step.rules, &settings)?,
            }
            if step.base == "right-star" {
                self.right_star = Some(Arc::clone(&lp.solution.multipliers));
            }
        }
        Ok(())
    }

    /// If the stop has fired, raises the status and returns the ending.
    fn note_stop(&mut self) -> Option<Ending> {
        let ending = if self.stop.cause()? == StopCause::TimeLimit { Ending::TimeLimit } else { Ending::Interrupted };
        self.summary.status = self.summary.status.max(ending.status());
        Some(ending)
    }

    fn record_round(&self, record: RoundRecord, changes: &CutChanges) -> Result<()> {
        let record = RoundRecord {
            phase: changes.phase.clone(),
            round: changes.round,
            elapsed: self.started.elapsed().as_secs_f64(),
            ..record
        };
        tracing::info!(record.bound, record.cuts_added, record.max_violation, record.lp_iterations);
        self.folder.append(&record, changes)?;
        self.console.round(&record);
        Ok(())
    }

    fn record_phase(&mut self, name: &str, began: Instant, best: &Best, record: PhaseRecord) {
        tracing::info!(best.bound, ending = record.ending.in_words());
        self.console.phase_end(name, &record);
        self.claims.push(Claim::new(name, best.bound, best.proof.clone()));
        self.summary.status = self.summary.status.max(record.ending.status());
        self.summary.bounds.insert(name.into(), best.bound);
        self.summary.seconds.insert(name.into(), began.elapsed().as_secs_f64());
        self.summary.phases.insert(name.into(), record);
    }
}

impl CutChanges {
    fn none(phase: &str, round: usize, relaxation: Relaxation) -> Self {
        Self { phase: phase.into(), round, relaxation, added: Vec::new(), retired: Vec::new(), subsets: Vec::new() }
    }
}

fn failed(who: &str, cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("{who}: {cause}"))
}
