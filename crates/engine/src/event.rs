//! What leaves the engine while it runs.

use std::sync::{Mutex, PoisonError};

use cutloop_model::Instance;
use cutloop_model::certificate::Certificate;
use cutloop_policy::PriceTable;

use crate::error::Cause;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::round::{CutChanges, RoundRecord};
use crate::summary::{Bracket, PhaseRecord};

/// Something that has happened in a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The options are accepted, and work starts. This comes first.
    #[non_exhaustive]
    Began {
        /// What the problem is called.
        name: &'a str,
        /// The instance.
        instance: &'a Instance,
        /// The options, with every automatic choice made.
        options: &'a Options,
        /// The phases to come.
        phases: &'a [&'a str],
        /// What was read, chosen and left out.
        notes: &'a [String],
    },
    /// The phase of this name starts.
    PhaseBegan(&'a str),
    /// The round of this number starts.
    RoundBegan(usize),
    /// A round is over.
    #[non_exhaustive]
    RoundEnded {
        /// Its figures.
        record: &'a RoundRecord,
        /// Its cuts.
        changes: &'a CutChanges,
    },
    /// A phase is over.
    #[non_exhaustive]
    PhaseEnded {
        /// Its name.
        name: &'a str,
        /// How it went.
        record: &'a PhaseRecord,
    },
    /// Work is going on.
    #[non_exhaustive]
    Progress {
        /// What is being done.
        activity: &'a str,
        /// The steps done and the steps in all, if they are known.
        steps: Option<(usize, usize)>,
    },
    /// Something that the user should know. It is also in the summary's notes.
    Note(&'a str),
    /// The certified bounds are final.
    #[non_exhaustive]
    Bounded {
        /// The instance.
        instance: &'a Instance,
        /// Their proofs.
        certificate: &'a Certificate,
        /// The dynamic LP's prices, if it was solved.
        prices: Option<&'a PriceTable>,
    },
    /// The run is over, also if it failed. This comes last.
    Ended(&'a Outcome),
    /// A rung of the ladder is over.
    Bracketed(&'a Bracket),
}

/// Watches a run. Events arrive one at a time, in order. All but progress come on one thread.
///
/// ```
/// use cutloop_engine::{Cause, Event, Listener, Options, Problem, Registry};
/// use cutloop_model::{Stop, generate::Class};
///
/// struct Bounds(Vec<f64>);
///
/// impl Listener for Bounds {
///     fn hear(&mut self, event: Event) -> Result<(), Cause> {
///         if let Event::RoundEnded { record, .. } = event {
///             self.0.push(record.bound);
///         }
///         Ok(())
///     }
/// }
///
/// let problem = Problem::new(Class::Small.generate(1, None)?);
/// let mut bounds = Bounds(Vec::new());
/// let outcome = Registry::new().run(&problem, &Options::default(), &mut [&mut bounds], &Stop::default())?;
/// assert_eq!(bounds.0.last().copied(), outcome.summary.upper_bound);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Listener: Send {
    /// Takes an event. An error ends the run as failed, unless the event is [`Event::Progress`].
    fn hear(&mut self, event: Event) -> Result<(), Cause>;
}

/// Hands each event to every listener.
pub(crate) struct Audience<'a>(Mutex<Vec<&'a mut dyn Listener>>);

impl<'a> Audience<'a> {
    pub fn new(listeners: &'a mut [&mut dyn Listener]) -> Self {
        Self(Mutex::new(listeners.iter_mut().map(|listener| &mut **listener as _).collect()))
    }

    /// All hear the event, even if one fails. The first error is returned.
    pub fn tell(&self, event: Event) -> Result<(), Cause> {
        let mut listeners = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let answers: Vec<_> = listeners.iter_mut().map(|listener| listener.hear(event)).collect();
        answers.into_iter().collect()
    }

    /// Tells of the beginning. A listener that refuses it keeps the later ones from hearing of it.
    pub fn begin(&self, event: Event) -> Result<(), Cause> {
        let mut listeners = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        listeners.iter_mut().try_for_each(|listener| listener.hear(event))
    }
}
