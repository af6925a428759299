//! When an estimate is precise enough. No clock enters, so the seed decides.

use cutloop_model::effort::{FIRST_LOOK, SHARE_OF_REGRET};

use crate::Estimate;

/// In standard errors.
const CLEARLY: f64 = 8.0;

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

    /// How many samples there are to be at the next look.
    pub fn next_look(&self, samples: usize) -> usize {
        let look = if self.precision > 0.0 { FIRST_LOOK.max(2 * samples) } else { usize::MAX };
        look.min(self.most_samples)
    }

    pub fn is_met(&self, value: Estimate) -> bool {
        let of_regret = self.bound.map_or(0.0, |bound| SHARE_OF_REGRET * (bound - value.mean));
        let ahead = self.leader.filter(|leader| value.mean + CLEARLY * value.stderr < leader.mean);
        let precision = ahead.map_or(self.precision, |leader| leader.precision);
        let is_precise = value.stderr <= of_regret.max(precision * value.mean.abs());
        self.precision > 0.0 && value.samples >= FIRST_LOOK && is_precise
    }
}
