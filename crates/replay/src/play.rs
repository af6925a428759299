//! Plays policies through a log, one arrival at a time.

use std::path::Path;

use cutloop_model::format::{Arrival, Log, ReadOptions};
use cutloop_model::{Instance, Stop};
use cutloop_policy::{Decider, Delivery, Game, Tracker};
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
    /// The seconds that an integer program for the best in hindsight may take.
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

struct Seat<'a> {
    name: &'a str,
    game: Game<'a>,
    earned: Earned,
}

/// The policies, and all that is kept of the arrivals so far. The first policy is followed closely.
struct Replay<'a> {
    instance: &'a Instance,
    seats: Vec<Seat<'a>>,
    tracker: Tracker<'a>,
    counts: Counts<'a>,
    arrivals: usize,
    stages: usize,
    unknown_arrivals: usize,
    unknown: IndexMap<String, usize>,
}

impl<'a> Replay<'a> {
    fn new(policies: &'a [Decider], seed: u64) -> Result<Self> {
        let instance =
            policies.first().ok_or_else(|| Error::Input("policies: there is none to replay".into()))?.instance();
        let seat =
            |policy: &'a Decider| Seat { name: policy.name(), game: policy.start(seed), earned: Earned::default() };
        Ok(Self {
            instance,
            seats: policies.iter().map(seat).collect(),
            tracker: Tracker::new(instance),
            counts: Counts::new(instance),
            arrivals: 0,
            stages: 0,
            unknown_arrivals: 0,
            unknown: IndexMap::new(),
        })
    }

    /// Returns the reader's notes.
    fn play(&mut self, log: &Log, options: &ReadOptions, mut sink: Sink, stop: &Stop) -> Result<Vec<String>> {
        log.read(self.instance, options, |arrival| {
            if stop.requested() {
                return Err(Error::failed(format!("interrupted after {} arrivals", self.arrivals)));
            }
            self.count(arrival);
            for (position, seat) in self.seats.iter_mut().enumerate() {
                match sink.as_mut().filter(|_| position == 0) {
                    Some(sink) => sink(seat.decide_in_full(self.instance, arrival)?)?,
                    None => seat.decide(self.instance, arrival)?,
                }
            }
            Ok(())
        })
    }

    fn count(&mut self, Arrival { stage, name, kind, .. }: Arrival) {
        self.arrivals += 1;
        self.stages = stage + 1;
        self.tracker.before(stage, self.seats[0].game.left());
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
        let best = self.counts.best(stop).map_err(|error| Error::failed(format!("the best in hindsight: {error}")))?;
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
        notes.extend(match best.kind {
            Offline::Optimum => None,
            Offline::Bound => Some("the integer program in hindsight was cut short, so its figure is a bound (--time-limit gives it longer)".into()),
            Offline::Lp => Some("whether an edge succeeds is drawn by the seed, so each reward is that of one draw".into()),
        });
        let (first, rewards) = (&self.seats[0], self.seats.iter().map(|seat| seat.earned.reward));
        Ok(Replayed {
            arrivals: self.arrivals,
            offline: best.value,
            offline_kind: best.kind,
            offline_found: rewards.chain(best.found).reduce(f64::max).filter(|_| best.kind == Offline::Bound),
            policies: self.seats.iter().map(|seat| (seat.name.into(), seat.earned)).collect(),
            unknown_arrivals: self.unknown_arrivals,
            unknown: self.unknown,
            notes,
            delivery: Delivery::of(first.name, &[self.tracker.ended(self.stages, first.game.left())]),
        })
    }
}

impl Seat<'_> {
    fn decide(&mut self, instance: &Instance, Arrival { stage, kind, .. }: Arrival) -> Result<()> {
        let choice =
            kind.map(|kind| self.game.choose_at(stage, kind)).transpose().map_err(|error| self.blame(error))?;
        if let Some(edge) = choice.flatten() {
            self.earn(instance.weight(edge, stage));
        }
        Ok(())
    }

    fn decide_in_full(&mut self, instance: &Instance, Arrival { stage, name, kind, .. }: Arrival) -> Result<Decision> {
        let choice =
            kind.map(|kind| self.game.choose_with_price(stage, kind)).transpose().map_err(|error| self.blame(error))?;
        let (edge, price) = choice.flatten().unzip();
        let weight = edge.map_or(0.0, |edge| self.earn(instance.weight(edge, stage)));
        Ok(Decision {
            stage,
            kind: name.into(),
            ad: edge.map(|edge| ads_of(instance, edge)),
            weight,
            price: price.flatten(),
        })
    }

    /// Returns what the last choice has earned.
    fn earn(&mut self, weight: f64) -> f64 {
        let earned = if self.game.try_luck() { weight } else { 0.0 };
        self.earned.matches += 1;
        self.earned.reward += earned;
        earned
    }

    fn blame(&self, cause: impl std::fmt::Display) -> Error {
        Error::failed(format!("policy {}: {cause}", self.name))
    }
}
