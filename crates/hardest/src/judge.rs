//! The ratio of a draft.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use cutloop_engine::{Gauge, Registry};
use cutloop_model::Stop;
use cutloop_policy::Estimate;

use crate::draft::Draft;
use crate::{Error, Quest};

/// Where a figure has no exact value: its samples in the search, and in the result.
const SEARCH_SAMPLES: usize = 200;
const FINAL_SAMPLES: usize = 20_000;
/// In standard errors.
const DOUBT: f64 = 3.0;

/// A draft with its two figures.
#[derive(Clone)]
pub(crate) struct Scored {
    pub draft: Draft,
    pub figures: [Estimate; 2],
}

impl Scored {
    pub fn ratio(&self) -> f64 {
        self.figures[0].mean / self.figures[1].mean
    }

    pub fn stderr(&self) -> f64 {
        let [numerator, denominator] = self.figures;
        numerator.stderr.hypot(self.ratio() * denominator.stderr) / denominator.mean
    }

    /// What the ratio is surely below. A search for the least ratio itself would find the noisiest.
    pub fn ceiling(&self) -> f64 {
        self.ratio() + DOUBT * self.stderr()
    }
}

pub(crate) struct Judge<'a> {
    pub quest: &'a Quest,
    pub gauge: Gauge<'a>,
    pub is_sampled: bool,
    evaluations: AtomicUsize,
}

impl<'a> Judge<'a> {
    /// Finds out on a plain instance whether the figures exist, and whether they need samples.
    pub fn new(registry: &'a Registry, quest: &'a Quest, stop: &Stop) -> Result<Self, Error> {
        let gauge = registry.gauge(&quest.figures.each_ref().map(String::as_str));
        let gauge = gauge.map_err(|error| Error::Invalid(format!("ratio: {error}")))?;
        let mut judge = Self { quest, gauge, is_sampled: false, evaluations: AtomicUsize::new(0) };
        let plain = Draft::plain(quest.types, quest.ads);
        if judge.read(&plain, stop)?.is_err() {
            // The result's samples have the seed itself, and are none of these.
            judge.gauge = judge.gauge.sampling(SEARCH_SAMPLES, !quest.seed);
            judge.is_sampled = true;
            let blame = |why| if stop.requested() { Error::Stopped } else { Error::Invalid(format!("ratio: {why}")) };
            judge.read(&plain, stop)?.map_err(blame)?;
        }
        Ok(judge)
    }

    /// Takes more samples from now on, and others, as a search also finds what its own samples get wrong.
    pub fn for_the_result(self) -> Self {
        let gauge = if self.is_sampled { self.gauge.sampling(FINAL_SAMPLES, self.quest.seed) } else { self.gauge };
        Self { gauge, ..self }
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Ordering::Relaxed)
    }

    /// `None` if the draft has no ratio, or if stopped.
    pub fn score(&self, draft: Draft, stop: &Stop) -> Result<Option<Scored>, Error> {
        let figures = self.read(&draft, stop)?.ok();
        Ok(figures.map(|figures| Scored { draft, figures }).filter(|scored| scored.ceiling().is_finite()))
    }

    fn read(&self, draft: &Draft, stop: &Stop) -> Result<Result<[Estimate; 2], String>, Error> {
        let Some(instance) = draft.instance(self.quest).filter(|_| !stop.requested()) else {
            return Ok(Err("there is no instance".into()));
        };
        self.evaluations.fetch_add(1, Ordering::Relaxed);
        let blame = |error| {
            let cause = format!("{error}; the weights were {:?}, and the chances {:?}", draft.weights, draft.chances);
            Error::Failed { cause, so_far: None }
        };
        let figures = self.gauge.read(Arc::new(instance), stop).map_err(blame)?;
        Ok(figures.map(|figures| [figures[0], figures[1]]))
    }
}
