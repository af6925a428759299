//! A number with its standard error.

use cutloop_policy::Estimate;

/// A figure on the wrong side of another by more standard errors than this contradicts it.
const CONTRADICTION: f64 = 3.0;

/// A value, whose standard error is 0 if it is sure.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub value: f64,
    pub error: f64,
}

impl Figure {
    pub fn sure(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    pub fn sampled(estimate: &Estimate) -> Self {
        Self { value: estimate.mean, error: estimate.stderr }
    }

    /// By how much it is above a figure that it cannot be above, if their errors do not explain that.
    pub fn excess_over(self, ceiling: Self) -> Option<f64> {
        Some(self.value - ceiling.value).filter(|&excess| excess > CONTRADICTION * self.error.hypot(ceiling.error))
    }

    /// This over a lower figure, minus 1.
    pub fn gap_to(self, lower: Self) -> Option<Self> {
        if lower.value <= 0.0 {
            return (self.value == 0.0).then_some(Self::sure(0.0));
        }
        let ratio = self.value / lower.value;
        Some(Self { value: ratio - 1.0, error: self.error.hypot(ratio * lower.error) / lower.value })
    }
}
