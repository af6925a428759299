//! Monte Carlo simulation. Sample `k` has its own random streams, so all policies meet the same
//! arrivals, and no result depends on which thread took which sample.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, Stop, TypeId};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::arrivals::Arrivals;
use crate::{OfflineMatcher, Policy, Turn};

/// Samples that a thread takes at a time, with one set of buffers.
const BATCH: usize = 125;
/// Fewer samples than this say too little of their own error to stop at.
const FIRST_LOOK: usize = 500;
/// Keeps the simulation's streams apart from those that generate an instance from the same seed.
const FIRST_STREAM: u64 = 1 << 32;

/// A mean with its standard error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The sample mean.
    pub mean: f64,
    /// Its standard error.
    pub stderr: f64,
    /// How many samples it rests on.
    pub samples: usize,
}

impl Estimate {
    /// `None` for fewer than two values, which give no error.
    pub fn of(values: &[f64]) -> Option<Self> {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
        (values.len() > 1).then(|| Self { mean, stderr: (variance / count).sqrt(), samples: values.len() })
    }
}

/// The reward in each sample. After a stop, the samples that were not played are missing.
#[derive(Clone, Debug)]
pub struct Outcomes(Vec<Option<f64>>);

impl Outcomes {
    /// The expected reward.
    pub fn estimate(&self) -> Option<Estimate> {
        Estimate::of(&self.0.iter().flatten().copied().collect::<Vec<_>>())
    }

    /// The expected lead over another policy in the same simulation, with the paired error.
    pub fn lead_over(&self, other: &Self) -> Option<Estimate> {
        Estimate::of(
            &self.0.iter().zip(&other.0).filter_map(|(own, other)| Some((*own)? - (*other)?)).collect::<Vec<_>>(),
        )
    }
}

/// A policy chose an edge that was not among its options.
#[derive(Debug, thiserror::Error)]
#[error("at stage {stage} it chose edge {edge}, which does not join the arriving type to a free ad")]
pub struct IllegalMatch {
    stage: usize,
    edge: usize,
}

/// A fixed set of sampled arrival sequences.
pub struct Simulation<'a> {
    instance: &'a Instance,
    arrivals: Arrivals,
    samples: usize,
    seed: u64,
    /// The relative standard error at which an estimate has enough samples, or 0.
    precision: f64,
    stop: Stop,
}

impl<'a> Simulation<'a> {
    /// `samples` sequences, determined by `seed`.
    pub fn new(instance: &'a Instance, samples: usize, seed: u64) -> Self {
        Self { instance, arrivals: Arrivals::new(instance), samples, seed, precision: 0.0, stop: Stop::default() }
    }

    /// Ends each simulation early at a stop.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Ends each estimate once its standard error is at most `precision` times its mean. That is
    /// looked at after 500 samples and each doubling, so only the seed decides.
    pub fn to_precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Replaces `sequence` by the stage and type of each arrival in a sample.
    pub fn arrivals(&self, sample: usize, sequence: &mut Vec<(usize, TypeId)>) {
        self.arrivals.draw(&mut Random::new(self.seed, FIRST_STREAM + 2 * sample as u64), sequence);
    }

    /// Plays a policy through every sample.
    pub fn policy(&self, policy: &dyn Policy) -> Result<Outcomes, IllegalMatch> {
        let instance = self.instance;
        self.run(|| {
            let (mut player, mut left) = (policy.player(), instance.capacities().to_vec());
            move |sample: usize, sequence: &[(usize, TypeId)]| {
                let mut random = Random::new(self.seed, FIRST_STREAM + 2 * sample as u64 + 1);
                left.copy_from_slice(instance.capacities());
                player.reset(&mut random);
                let mut reward = 0.0;
                for &(stage, kind) in sequence {
                    let Some(edge) =
                        player.choose(&mut Turn { instance, stage, kind, left: &left, random: &mut random })
                    else {
                        continue;
                    };
                    let is_own = instance.edge_range(kind).contains(&edge.index());
                    if !is_own || left[instance.edge(edge).ad.index()] == 0 {
                        return Err(IllegalMatch { stage, edge: edge.index() });
                    }
                    left[instance.edge(edge).ad.index()] -= 1;
                    reward += instance.weight(edge, stage);
                }
                Ok(reward)
            }
        })
    }

    /// The best matching of each sample, in hindsight.
    pub fn offline(&self) -> Outcomes {
        self.offline_from(&[])
    }

    /// The same, and faster the closer `prices` are to what each ad is worth in a sample.
    pub fn offline_from(&self, prices: &[f64]) -> Outcomes {
        let matcher = OfflineMatcher::with_prices(self.instance, prices);
        let Ok(outcomes) = self.run(|| {
            let mut matcher = matcher.clone();
            move |_, sequence: &[(usize, TypeId)]| Ok::<_, std::convert::Infallible>(matcher.best_value(sequence))
        });
        outcomes
    }

    fn run<Play, Error: Send>(&self, prepare: impl Fn() -> Play + Sync) -> Result<Outcomes, Error>
    where
        Play: FnMut(usize, &[(usize, TypeId)]) -> Result<f64, Error>,
    {
        let mut outcomes = Outcomes(Vec::new());
        let is_precise = |value: Estimate| value.stderr <= self.precision * value.mean.abs();
        while outcomes.0.len() < self.samples && !self.stop.requested() && !outcomes.estimate().is_some_and(is_precise)
        {
            let first = outcomes.0.len();
            let next_look = if self.precision > 0.0 { usize::max(FIRST_LOOK, 2 * first) } else { usize::MAX };
            outcomes.0.resize(next_look.min(self.samples), None);
            let batches = outcomes.0[first..].par_chunks_mut(BATCH).enumerate().filter(|_| !self.stop.requested());
            batches.try_for_each(|(batch, rewards)| {
                let (mut play, mut sequence) = (prepare(), Vec::with_capacity(self.instance.stages()));
                for (sample, reward) in (first + batch * BATCH..).zip(rewards).take_while(|_| !self.stop.requested()) {
                    self.arrivals(sample, &mut sequence);
                    *reward = Some(play(sample, &sequence)?);
                }
                Ok(())
            })?;
        }
        Ok(outcomes)
    }
}
