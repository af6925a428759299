//! When an estimate has enough samples. No clock enters, so the seed decides.

use crate::Estimate;

/// Fewer samples than this say too little of their own error to stop at.
const FIRST_LOOK: usize = 500;
/// Where samples are dear, there are still this many. A dear sample has many arrivals, so it is near normal.
const FEWEST_SAMPLES: usize = 16;
/// The samples that choose a correction, and the share of all that they are at most.
const PILOT_SAMPLES: usize = 100;
const PILOT_DIVISOR: usize = 4;
/// In standard errors.
const CLEARLY: f64 = 8.0;
/// An estimate is precise enough once its error is this share of its distance from the bound.
const SHARE_OF_REGRET: f64 = 0.005;

/// A value to beat.
#[derive(Clone, Copy)]
pub(crate) struct Leader {
    pub mean: f64,
    /// What is enough for an estimate that is clearly behind.
    pub precision: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Stopping {
    pub most_samples: usize,
    /// The relative standard error that is enough, or 0 to take all samples.
    pub precision: f64,
    pub leader: Option<Leader>,
    /// The bound that regret is measured from.
    pub bound: Option<f64>,
}

impl Stopping {
    /// The rule that takes this many samples.
    pub fn after(most_samples: usize) -> Self {
        Self { most_samples, precision: 0.0, leader: None, bound: None }
    }

    /// The same rule, if only so many samples are affordable.
    pub fn affording(self, samples: f64) -> Self {
        Self { most_samples: self.most_samples.min((samples as usize).max(FEWEST_SAMPLES)), ..self }
    }

    pub fn pilot_samples(&self) -> usize {
        PILOT_SAMPLES.min(self.most_samples.max(FEWEST_SAMPLES) / PILOT_DIVISOR)
    }

    /// How many samples there are to be at the next look.
    pub fn next_look(&self, samples: usize) -> usize {
        let look = if self.precision > 0.0 { FIRST_LOOK.max(2 * samples) } else { usize::MAX };
        look.min(self.most_samples)
    }

    pub fn is_met(&self, value: Estimate) -> bool {
        let of_regret = self.bound.map_or(0.0, |bound| SHARE_OF_REGRET * (bound - value.mean));
        let ahead = self.leader.filter(|leader| value.mean + CLEARLY * value.stderr < leader.mean);
        let precision = ahead.map_or(self.precision, |leader| leader.precision);
        value.stderr <= of_regret.max(precision * value.mean.abs())
    }
}
