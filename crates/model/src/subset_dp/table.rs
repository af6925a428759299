//! The values of a subset DP, kept to price its ads.

use crate::{AdId, Instance};

/// `W(s+1,S)` for every stage `s` and every set `S` of free ads in a subset, in single precision.
#[derive(Clone, Debug)]
pub struct ValueTable {
    ads: Vec<AdId>,
    /// The weight that the values are measured in, so that any scale fits an `f32`.
    unit: f64,
    values: Vec<f32>,
}

impl ValueTable {
    /// A table of zeros, of 4 × stages × 2^ads bytes.
    pub fn new(instance: &Instance, ads: &[AdId]) -> Self {
        Self { ads: ads.to_vec(), unit: instance.weight_scale(), values: vec![0.0; instance.stages() << ads.len()] }
    }

    /// Stores `W(stage+1,·)`.
    pub fn record(&mut self, stage: usize, values: &[f64]) {
        let row = &mut self.values[stage << self.ads.len()..];
        row.iter_mut().zip(values).for_each(|(stored, value)| *stored = (value / self.unit) as f32);
    }

    /// The ads. Bit `k` of a state says that `ads[k]` is free.
    pub fn ads(&self) -> &[AdId] {
        &self.ads
    }

    /// What the subset loses after `stage` by giving up the ad at `bit` in `state`.
    #[inline]
    pub fn price(&self, stage: usize, state: usize, bit: usize) -> f64 {
        let row = stage << self.ads.len();
        self.unit * f64::from(self.values[row + state] - self.values[row + (state & !(1 << bit))])
    }
}
