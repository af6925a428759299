//! The phases. Each takes the state of a run and lowers a bound.
//!
//! To add one, implement [`Phase`], leave what later steps need in the run's findings, and name it
//! in the registry.

mod base_lp;
mod cut_rounds;
mod finder;
mod hindsight;
mod keys;
mod lp;
mod pool;
mod subsets;

use std::time::Instant;

use cutloop_model::certificate::Proof;
use cutloop_model::{AdId, Instance, Numbering, Relaxation};

use crate::run::Run;
use crate::{AddedCut, Audit, Ending, Failure};
pub(crate) use base_lp::BaseLp;
pub(crate) use cut_rounds::CutRounds;
pub(crate) use finder::Finder;
pub(crate) use hindsight::HindsightBound;
pub(crate) use keys::{Keys, Recipe};
pub(crate) use subsets::SubsetRounds;

pub(crate) trait Phase: Send {
    /// The relaxation that it starts from.
    fn relaxation(&self) -> Relaxation;

    /// Whether it needs its LP to have a copy for each unit of capacity.
    fn needs_copies(&self) -> bool {
        false
    }

    /// What it takes, so that a run that does not fit is refused before it starts.
    fn needs(&self, instance: &Instance) -> Needs;

    /// Does the work. It tells the run of each round, and polls the run's stop. If it fails, the
    /// rounds so far still count.
    fn run(&mut self, run: &mut Run) -> Result<Ending, Failure>;
}

#[derive(Default)]
pub(crate) struct Needs {
    /// Whether it adds rows to its LP.
    pub rows: bool,
    /// Memory of its own.
    pub bytes: f64,
    /// The limit that the instance is past, if any.
    pub refusal: Option<String>,
}

/// A bound with its proof.
#[derive(Clone)]
pub(crate) struct Proved {
    pub bound: f64,
    pub proof: Proof,
    pub numbering: Numbering,
    /// False if the proof uses a cut that was not checked.
    pub is_certified: bool,
}

/// Where a phase stands. The last word on it goes into the summary and the certificate.
#[derive(Clone)]
pub(crate) struct Standing {
    pub best: Proved,
    pub cuts_added: usize,
    pub cuts_binding: usize,
    pub lp_gap: Option<f64>,
}

/// What a phase did in a round.
#[derive(Default)]
pub(crate) struct Round {
    pub search: Searched,
    pub solve: Solved,
    pub added: Vec<AddedCut>,
    pub retired: Vec<usize>,
    pub subsets: Vec<(Vec<AdId>, f64)>,
    pub own_bound: Option<f64>,
    /// How the cuts number ads and edges.
    pub numbering: Numbering,
}

/// The search for cuts in a round.
#[derive(Default)]
pub(crate) struct Searched {
    pub cuts_found: usize,
    pub max_violation: f64,
    pub seconds: f64,
    pub check_seconds: f64,
    pub audit: Option<Audit>,
}

/// The solve in a round.
#[derive(Default)]
pub(crate) struct Solved {
    pub iterations: u64,
    pub seconds: f64,
}

/// A job's result, and its seconds.
pub(crate) fn timed<T>(job: impl FnOnce() -> T) -> (T, f64) {
    let clock = Instant::now();
    (job(), clock.elapsed().as_secs_f64())
}
