//! Plays policies through a log, one arrival at a time.

use std::path::Path;

use cutloop_model::format::{Arrival, Log, ReadOptions};
use cutloop_model::{Instance, Stop};
use cutloop_policy::{Decider, Delivery, Episode, Misuse, Tracker};
use cutloop_store::files::write_atomically;
use cutloop_store::{Error, Result};
use indexmap::IndexMap;

use crate::best::Counts;
use crate::decisions::{DecisionFile, ads_of};
use crate::{Decision, Earned, Offline, Replayed};

/// Unknown types are counted one by one up to the first number, and named in a note up to the second.
const COUNTED_TYPES: usize = 100;
const NAMED_TYPES: usize = 5;

/// How to replay.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// It decides ties and other random choices, and whether edges with a chance succeed.
    pub seed: u64,
    /// The seconds that a linear or an integer program for the best in hindsight may take.
    pub time_limit: f64,
    /// Its `columns` and `ignore` apply to the log.
    pub reading: ReadOptions,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 1, time_limit: 10.0, reading: ReadOptions::default() }
    }
}

/// Where the first policy's decisions go.
#[non_exhaustive]
pub enum Decisions<'a> {
    /// Nowhere.
    Dropped,
    /// To a CSV file, which is written only if the whole log is right.
    File(&'a Path),
    /// To a list.
    List(&'a mut Vec<Decision>),
}

type Sink<'s> = Option<&'s mut dyn FnMut(Decision) -> Result<()>>;

/// Plays some policies of one run through a log, and finds the best in hindsight.
pub fn replay(
    policies: &[Decider],
    log: &Log,
    settings: &Settings,
    decisions: Decisions,
    stop: &Stop,
) -> Result<Replayed> {
    if settings.time_limit.is_nan() || settings.time_limit < 0.0 {
        return Err(Error::Input(format!("time-limit: {} is not a number of seconds", settings.time_limit)));
    }
    let mut replay = Replay::new(policies, settings.seed)?;
    let mut play = |sink: Sink| replay.play(log, &settings.reading, sink, stop);
    let notes = match decisions {
        Decisions::Dropped => play(None),
        Decisions::File(path) => with_file(path, play),
        Decisions::List(list) => play(Some(&mut |decision| {
            list.push(decision);
            Ok(())
        })),
    }?;
    replay.conclude(notes, &stop.after(settings.time_limit))
}

/// The file is left as it was if the job fails.
fn with_file<T>(path: &Path, job: impl FnOnce(Sink) -> Result<T>) -> Result<T> {
    let mut result = None;
    let written = write_atomically(path, |file| {
        let mut file = DecisionFile::new(file);
        let mut write = |decision| file.write(decision).map_err(|error| Error::writing(path, error));
        match result.insert(job(Some(&mut write))) {
            Ok(_) => file.finish(),
            Err(_) => Err(std::io::ErrorKind::Other.into()),
        }
    });
    let value = result.transpose()?;
    written.and_then(|()| value.ok_or_else(|| Error::writing(path, "it was not opened")))
}

/// A policy on its way through the log.
struct Contender<'a> {
    name: &'a str,
    episode: Episode<'a>,
    earned: Earned,
}

/// The policies, and all that is kept of the arrivals so far. The first policy is followed closely.
struct Replay<'a> {
    instance: &'a Instance,
    contenders: Vec<Contender<'a>>,
    tracker: Tracker<'a>,
    counts: Counts<'a>,
    arrivals: usize,
    stages: usize,
    late_arrivals: usize,
    unknown_arrivals: usize,
    unknown: IndexMap<String, usize>,
}

impl<'a> Replay<'a> {
    fn new(policies: &'a [Decider], seed: u64) -> Result<Self> {
        let instance =
            policies.first().ok_or_else(|| Error::Input("policies: there is none to replay".into()))?.instance();
        let contender = |policy: &'a Decider| Contender {
            name: policy.name(),
            episode: policy.start(seed),
            earned: Earned::default(),
        };
        Ok(Self {
            instance,
            contenders: policies.iter().map(contender).collect(),
            tracker: Tracker::new(instance),
            counts: Counts::new(instance),
            arrivals: 0,
            stages: 0,
            late_arrivals: 0,
            unknown_arrivals: 0,
            unknown: IndexMap::new(),
        })
    }

    /// Returns the reader's notes.
    fn play(&mut self, log: &Log, options: &ReadOptions, mut sink: Sink, stop: &Stop) -> Result<Vec<String>> {
        log.read_past_the_horizon(self.instance, options, |arrival| {
            if stop.requested() {
                return Err(Error::failed(format!("interrupted after {} arrivals", self.arrivals)));
            }
            self.count(arrival);
            for (position, contender) in self.contenders.iter_mut().enumerate() {
                let earned = contender.play(arrival).map_err(|error| contender.blame(error))?;
                if let Some(sink) = sink.as_mut().filter(|_| position == 0) {
                    sink(contender.decision(self.instance, arrival, earned))?;
                }
            }
            Ok(())
        })
    }

    fn count(&mut self, Arrival { stage, name, kind, .. }: Arrival) {
        self.arrivals += 1;
        self.late_arrivals += usize::from(stage >= self.instance.stages());
        let stage = stage.min(self.instance.stages() - 1);
        self.stages = stage + 1;
        self.tracker.before(stage, self.contenders[0].episode.left());
        match kind {
            Some(kind) => self.counts.add(stage, kind),
            None => {
                self.unknown_arrivals += 1;
                if self.unknown.len() < COUNTED_TYPES || self.unknown.contains_key(name) {
                    *self.unknown.entry(name.into()).or_default() += 1;
                }
            }
        }
    }

    fn conclude(mut self, mut notes: Vec<String>, stop: &Stop) -> Result<Replayed> {
        let earned = self.contenders.iter().map(|contender| contender.earned.reward).fold(0.0, f64::max);
        let best =
            self.counts.best(earned, stop).map_err(|error| Error::failed(format!("the best in hindsight: {error}")))?;
        self.unknown.sort_by(|_, first, _, second| second.cmp(first));
        if self.unknown_arrivals > 0 {
            let names: Vec<String> =
                self.unknown.iter().take(NAMED_TYPES).map(|(name, count)| format!("{name:?} ({count})")).collect();
            let more = if self.unknown.len() > NAMED_TYPES { " and more" } else { "" };
            notes.push(format!("passed {} of unknown types: {}{more}", self.unknown_arrivals, names.join(", ")));
        }
        if self.stages < self.instance.stages() {
            notes.push(format!(
                "the log takes only {} of the {} stages that the policies plan for",
                self.stages,
                self.instance.stages()
            ));
        }
        if self.late_arrivals > 0 {
            notes.push(format!(
                "the log has {} past the horizon of {} stages; the policies meet each as if it were the last",
                self.late_arrivals,
                self.instance.stages()
            ));
        }
        if !best.is_complete {
            notes.push(
                "the best in hindsight was cut short, so its figure is a bound (--time-limit gives it longer)".into(),
            );
        }
        if best.kind == Offline::Lp {
            notes.push("whether an edge succeeds is drawn by the seed, so each reward is that of one draw".into());
        }
        let first = &self.contenders[0];
        Ok(Replayed {
            arrivals: self.arrivals,
            offline: best.value,
            offline_kind: best.kind,
            offline_found: best.found,
            policies: self.contenders.iter().map(|contender| (contender.name.into(), contender.earned)).collect(),
            unknown_arrivals: self.unknown_arrivals,
            unknown: self.unknown,
            notes,
            delivery: Delivery::of(first.name, &[self.tracker.ended(self.stages, first.episode.left())]),
        })
    }
}

impl Contender<'_> {
    /// Returns what it has earned on the arrival.
    fn play(&mut self, Arrival { stage, kind, .. }: Arrival) -> std::result::Result<f64, Misuse> {
        let Some(kind) = kind else { return self.episode.pass_at(stage).map(|()| 0.0) };
        let Some(edge) = self.episode.choose_at(stage, kind)? else { return Ok(0.0) };
        let earned = if self.episode.try_luck() { self.episode.weight(edge, stage) } else { 0.0 };
        self.earned.matches += 1;
        self.earned.reward += earned;
        Ok(earned)
    }

    /// That on the arrival which it has just played.
    fn decision(&mut self, instance: &Instance, Arrival { stage, name, .. }: Arrival, earned: f64) -> Decision {
        let choice = self.episode.last();
        Decision {
            stage,
            kind: name.into(),
            ad: choice.map(|choice| ads_of(instance, choice.edge)),
            weight: earned,
            price: choice.and_then(|choice| choice.price),
            units: choice.map(|choice| instance.uses(choice.edge).iter().map(|taken| u64::from(taken.units)).sum()),
        }
    }

    fn blame(&self, cause: impl std::fmt::Display) -> Error {
        Error::failed(format!("policy {}: {cause}", self.name))
    }
}
