//! Sampled values and their means.

use serde::{Deserialize, Serialize};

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

    /// The estimate of `limit` less this value, with `rounding` as a further error.
    #[must_use]
    pub fn taken_from(self, limit: f64, rounding: f64) -> Self {
        Self { mean: limit - self.mean, stderr: self.stderr.hypot(rounding), ..self }
    }

    /// From the sum of `samples` values and the sum of their squares.
    pub(crate) fn of_sums(sum: f64, squares: f64, samples: usize) -> Self {
        let (count, mean) = (samples as f64, sum / samples as f64);
        Self { mean, stderr: ((squares / count - mean * mean).max(0.0) / (count - 1.0)).sqrt(), samples }
    }
}

/// A value for each sample, whose mean is the expected reward. After a stop, the samples that were
/// not played are missing.
#[derive(Clone, Debug)]
pub struct Outcomes {
    pub(crate) values: Vec<Option<f64>>,
    pub(crate) doubt: Doubt,
}

/// What the spread of corrected values does not show of their error.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Doubt {
    /// An error that all values may share.
    pub rounding: f64,
    /// A good policy's regret can be so rare that no sample has any. So the error allows for one
    /// more sample with this much.
    pub unseen: f64,
}

impl Doubt {
    fn estimate(self, values: impl Iterator<Item = f64>) -> Option<Estimate> {
        let estimate = Estimate::of(&values.collect::<Vec<_>>())?;
        let stderr = estimate.stderr.hypot(self.rounding).hypot(self.unseen / estimate.samples as f64);
        Some(Estimate { stderr, ..estimate })
    }
}

impl Outcomes {
    /// The expected reward.
    pub fn estimate(&self) -> Option<Estimate> {
        self.doubt.estimate(self.values.iter().flatten().copied())
    }

    /// The expected lead over another policy in the same simulation, with the paired error.
    pub fn lead_over(&self, other: &Self) -> Option<Estimate> {
        let leads = self.values.iter().zip(&other.values).filter_map(|(own, other)| Some((*own)? - (*other)?));
        let (own, other) = (self.doubt, other.doubt);
        Doubt { rounding: own.rounding.max(other.rounding), unseen: own.unseen.max(other.unseen) }.estimate(leads)
    }
}
