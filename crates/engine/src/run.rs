//! One run: its phases in turn, then the policies.

use std::time::Instant;

use cutloop_model::certificate::{Certificate, Claim};
use cutloop_model::{Relaxation, Stop, StopCause};

use crate::evaluate::evaluate;
use crate::event::Audience;
use crate::findings::{DualPrices, Findings};
use crate::phase::{Round, Standing};
use crate::plan::{LpInstances, Plan, Step};
use crate::{CutChanges, Ending, Error, Event, Failure, Outcome, PhaseRecord, Problem, RoundRecord, Sizes};
use crate::{Status, SubsetSizes, Summary};

/// After a time limit, the policies still get this many seconds to give a rough bracket.
const GRACE: f64 = 0.6;

/// A run in progress: what it has proved so far, and who listens.
pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub lp_instances: LpInstances,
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
    round: usize,
    standing: Option<Standing>,
}

/// Tells of work in progress, from any thread.
pub(crate) struct Progress<'a> {
    audience: &'a Audience<'a>,
    prefix: String,
}

/// Carries out a plan. A failure comes back with all that went before it.
pub(crate) fn execute<'a>(
    problem: &'a Problem,
    mut plan: Plan,
    audience: &'a Audience<'a>,
    interrupt: &Stop,
) -> Result<Outcome, Error> {
    let mut run = Run::begin(problem, &plan, audience, interrupt)?;
    let bounded = std::mem::take(&mut plan.steps).into_iter().try_for_each(|step| run.phase(step));
    let certificate = Certificate::new(problem.instance(), std::mem::take(&mut run.claims));
    let told = run.close_bounds(&certificate);
    if run.stopped() == Some(Ending::TimeLimit) {
        run.stop = interrupt.after(GRACE);
    }
    let failure = bounded.and(told).and_then(|()| evaluate(&mut run, &plan)).err();
    run.end(certificate, plan, failure)
}

impl<'a> Run<'a> {
    fn begin(problem: &'a Problem, plan: &Plan, audience: &'a Audience<'a>, interrupt: &Stop) -> Result<Self, Error> {
        let notes: Vec<String> = problem.notes().iter().chain(&plan.notes).cloned().collect();
        let phases: Vec<&str> = plan.steps.iter().map(|step| &*step.name).collect();
        let (name, instance) = (problem.name(), &**problem.instance());
        let began = Event::Began { name, instance, options: &plan.options, phases: &phases, notes: &notes };
        audience.begin(began).map_err(Error::Listener)?;
        let summary = Summary {
            format: Summary::FORMAT,
            name: name.into(),
            instance: Sizes::of(instance),
            notes,
            ..Summary::default()
        };
        Ok(Self {
            problem,
            lp_instances: plan.lp_instances.clone(),
            stop: plan.options.time_limit.map_or(interrupt.clone(), |seconds| interrupt.after(seconds)),
            findings: Findings::default(),
            summary,
            audience,
            started: Instant::now(),
            rounds: Vec::new(),
            claims: Vec::new(),
            current: Current::new("", Relaxation::Dynamic),
        })
    }

    /// Runs a phase and records it. After a stop, only a run that has no bound yet goes on.
    fn phase(&mut self, Step { name, mut phase }: Step) -> Result<(), Failure> {
        if self.stopped().is_some() && !self.claims.is_empty() {
            return Ok(());
        }
        let (clock, first_round) = (Instant::now(), self.rounds.len());
        self.current = Current::new(&name, phase.relaxation());
        self.tell(Event::PhaseBegan(&name))?;
        let ending = phase.run(self);
        let Some(standing) = self.current.standing.take() else { return ending.map(drop) };
        let record = phase_record(*ending.as_ref().unwrap_or(&Ending::Failed), &standing, &self.rounds[first_round..]);
        let told = self.tell(Event::PhaseEnded { name: &name, record: &record });
        self.claims.push(Claim::new(&name, standing.best.bound, standing.best.proof).numbered(standing.best.numbering));
        self.summary.status = self.summary.status.max(record.ending.status());
        self.summary.bounds.insert(name.clone(), standing.best.bound);
        self.summary.seconds.insert(name.clone(), clock.elapsed().as_secs_f64());
        self.summary.phases.insert(name, record);
        ending.and(told)
    }

    fn close_bounds(&mut self, certificate: &Certificate) -> Result<(), Failure> {
        self.current = Current::new("", Relaxation::Dynamic);
        self.summary.upper_bound = self.summary.bounds.values().copied().reduce(f64::min);
        self.summary.certified = self.summary.phases.values().all(|phase| phase.certified);
        let prices = self.findings.get::<DualPrices>().map(|prices| &prices.table);
        self.tell(Event::Bounded { instance: self.problem.instance(), certificate, prices })
    }

    fn end(mut self, certificate: Certificate, plan: Plan, failure: Option<Failure>) -> Result<Outcome, Error> {
        if let Some(failure) = &failure {
            self.summary.status = Status::Failed;
            self.summary.error = Some(failure.to_string());
        }
        let prices = self.findings.take::<DualPrices>().map(|prices| prices.table);
        let outcome = Outcome {
            summary: self.summary,
            rounds: self.rounds,
            certificate,
            prices,
            regret: self.findings.take(),
            options: plan.options,
        };
        let told = self.audience.tell(Event::Ended(&outcome));
        match failure {
            Some(failure) => Err(Error::Failed { failure, so_far: Box::new(outcome) }),
            None => told.map(|()| outcome).map_err(Error::Listener),
        }
    }

    fn tell(&self, event: Event) -> Result<(), Failure> {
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
        let prefix = if self.current.name.is_empty() { String::new() } else { format!("{}: ", self.place()) };
        Progress { audience: self.audience, prefix }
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
        let Round { search, solve, added, retired, subsets, own_bound, numbering } = round;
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
        let changes = CutChanges { phase, round: record.round, relaxation, numbering, added, retired, subsets };
        self.stand(standing);
        let told = self.tell(Event::RoundEnded { record: &record, changes: &changes });
        self.rounds.push(record);
        told
    }
}

impl Current {
    fn new(name: &str, relaxation: Relaxation) -> Self {
        Self { name: name.into(), relaxation, round: 0, standing: None }
    }
}

impl Progress<'_> {
    /// Work of unknown length.
    pub fn working(&self, activity: &str) {
        self.tell(activity, None);
    }

    pub fn at_step(&self, activity: &str, done: usize, total: usize) {
        self.tell(activity, Some((done, total)));
    }

    /// A display that fails is no reason to lose a run.
    fn tell(&self, activity: &str, steps: Option<(usize, usize)>) {
        self.audience.tell(Event::Progress { activity: &format!("{}{activity}", self.prefix), steps }).ok();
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
