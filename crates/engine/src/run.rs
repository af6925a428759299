//! A run in progress: what it has proved so far, and who listens.

use std::time::Instant;

use cutloop_model::certificate::{Certificate, Claim};
use cutloop_model::{Numbering, Relaxation, Stop, StopCause};

use crate::error::Failure;
use crate::event::{Audience, Event};
use crate::findings::Findings;
use crate::lp::Lp;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::problem::Problem;
use crate::progress::Progress;
use crate::round::{CutChanges, RoundRecord, SubsetSizes};
use crate::standing::{Round, Standing};
use crate::summary::{Ending, PhaseRecord, Sizes, Summary};

pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub stop: Stop,
    pub findings: Findings,
    pub summary: Summary,
    audience: &'a Audience<'a>,
    started: Instant,
    rounds: Vec<RoundRecord>,
    claims: Vec<Claim>,
    current: Current,
}

/// The phase that is running.
struct Current {
    name: String,
    relaxation: Relaxation,
    started: Instant,
    first_record: usize,
    round: usize,
    standing: Option<Standing>,
}

impl<'a> Run<'a> {
    pub fn new(problem: &'a Problem, notes: Vec<String>, audience: &'a Audience<'a>, stop: Stop) -> Self {
        let summary = Summary {
            format: Summary::FORMAT,
            name: problem.name().into(),
            instance: Sizes::of(problem.instance()),
            notes,
            ..Summary::default()
        };
        Self {
            problem,
            stop,
            findings: Findings::default(),
            summary,
            audience,
            started: Instant::now(),
            rounds: Vec::new(),
            claims: Vec::new(),
            current: Current::new("", Relaxation::Dynamic, 0),
        }
    }

    pub fn has_a_bound(&self) -> bool {
        !self.claims.is_empty()
    }

    pub fn begin_phase(&mut self, name: &str, relaxation: Relaxation) -> Result<(), Failure> {
        self.current = Current::new(name, relaxation, self.rounds.len());
        self.tell(Event::PhaseBegan(name))
    }

    /// Records where the phase last stood, if it has a certified bound.
    pub fn end_phase(&mut self, ending: Ending) -> Result<(), Failure> {
        let Some(standing) = self.current.standing.take() else { return Ok(()) };
        let name = self.current.name.clone();
        let record = phase_record(ending, &standing, &self.rounds[self.current.first_record..]);
        let told = self.tell(Event::PhaseEnded { name: &name, record: &record });
        let mut claim = Claim::new(&name, standing.best.bound, standing.best.proof);
        claim.sources = standing.best.sources;
        self.claims.push(claim.numbered(self.problem.instance().numbering()));
        self.summary.status = self.summary.status.max(ending.status());
        self.summary.bounds.insert(name.clone(), standing.best.bound);
        self.summary.seconds.insert(name.clone(), self.current.started.elapsed().as_secs_f64());
        self.summary.phases.insert(name, record);
        told
    }

    /// Ends the phases, and returns the proofs of their bounds.
    pub fn close_bounds(&mut self) -> Certificate {
        self.current = Current::new("", Relaxation::Dynamic, self.rounds.len());
        self.summary.upper_bound = self.summary.bounds.values().copied().reduce(f64::min);
        self.summary.certified = self.summary.phases.values().all(|phase| phase.certified);
        Certificate::new(self.problem.instance(), std::mem::take(&mut self.claims))
    }

    pub fn into_outcome(self, certificate: Certificate, options: Options) -> Outcome {
        Outcome {
            summary: self.summary,
            rounds: self.rounds,
            certificate,
            prices: self.findings.dual_prices.map(|prices| prices.table),
            regret: self.findings.profile,
            options,
        }
    }

    pub fn tell(&self, event: Event) -> Result<(), Failure> {
        self.audience.tell(event).map_err(|cause| Failure::new("recording the run", cause))
    }

    pub fn phase_name(&self) -> &str {
        &self.current.name
    }

    /// The phase and its round, for a message.
    pub fn place(&self) -> String {
        match self.current.round {
            0 => self.current.name.clone(),
            round => format!("{}, round {round}", self.current.name),
        }
    }

    pub fn progress(&self) -> Progress<'a> {
        Progress { audience: self.audience, place: self.place(), stop: self.stop.clone() }
    }

    /// Lends `job` the LP that the phases before have left.
    pub fn with_lp<T>(&mut self, job: impl FnOnce(&mut Lp, &mut Self) -> Result<T, Failure>) -> Result<T, Failure> {
        let mut lp = self.findings.lp.take().ok_or_else(|| Failure::new(self.place(), "no LP has been solved"))?;
        let result = job(&mut lp, self);
        self.findings.lp = Some(lp);
        result
    }

    /// If the stop has fired, raises the status and returns the ending.
    pub fn stopped(&mut self) -> Option<Ending> {
        let ending = if self.stop.cause()? == StopCause::TimeLimit { Ending::TimeLimit } else { Ending::Interrupted };
        self.summary.status = self.summary.status.max(ending.status());
        Some(ending)
    }

    pub fn note(&mut self, note: String) -> Result<(), Failure> {
        let told = self.tell(Event::Note(&note));
        self.summary.notes.push(note);
        told
    }

    /// Says where the phase stands, in case it ends before its next round does.
    pub fn stand(&mut self, standing: Standing) {
        self.current.standing = Some(standing);
    }

    pub fn begin_round(&mut self, number: usize) -> Result<(), Failure> {
        self.current.round = number;
        self.tell(Event::RoundBegan(number))
    }

    pub fn end_round(&mut self, standing: Standing, round: Round) -> Result<(), Failure> {
        let Round { search, solve, added, retired, subsets, own_bound } = round;
        let record = RoundRecord {
            phase: self.current.name.clone(),
            round: self.current.round,
            bound: standing.best.bound,
            certified: standing.best.is_certified,
            cuts_found: search.cuts_found,
            cuts_added: added.len() + subsets.len(),
            cuts_retired: retired.len(),
            max_violation: search.max_violation,
            lp_iterations: solve.iterations,
            lp_seconds: solve.seconds,
            separation_seconds: search.seconds,
            check_seconds: search.check_seconds,
            elapsed: self.started.elapsed().as_secs_f64(),
            audit: search.audit,
            own_bound,
            subsets: SubsetSizes::of(&subsets),
        };
        let (phase, relaxation) = (record.phase.clone(), self.current.relaxation);
        let numbering = if search.is_on_copies { Numbering::Copies } else { self.problem.instance().numbering() };
        let changes = CutChanges { phase, round: record.round, relaxation, numbering, added, retired, subsets };
        self.stand(standing);
        let told = self.tell(Event::RoundEnded { record: &record, changes: &changes });
        self.rounds.push(record);
        told
    }
}

impl Current {
    fn new(name: &str, relaxation: Relaxation, first_record: usize) -> Self {
        Self { name: name.into(), relaxation, started: Instant::now(), first_record, round: 0, standing: None }
    }
}

fn phase_record(ending: Ending, standing: &Standing, rounds: &[RoundRecord]) -> PhaseRecord {
    PhaseRecord {
        ending,
        rounds: rounds.last().map_or(0, |last| last.round),
        cuts_added: standing.cuts_added,
        cuts_binding: standing.cuts_binding,
        certified: standing.best.is_certified,
        lp_gap: standing.lp_gap,
        own_bound: rounds.iter().filter_map(|round| round.own_bound).reduce(f64::min),
        subsets: rounds.last().and_then(|last| last.subsets),
    }
}
