//! The values of a subset DP, kept to price its ads.

use super::States;
use crate::{AdId, Instance};

/// `W(s+1,S)` for every stage `s` and every state `S` of a subset, in single precision.
#[derive(Clone, Debug)]
pub struct ValueTable {
    ads: Vec<AdId>,
    states: States,
    /// The weight that the values are measured in, so that any scale fits an `f32`.
    unit: f64,
    values: Vec<f32>,
}

impl ValueTable {
    /// A table of zeros, of 4 × stages × states bytes.
    pub fn new(instance: &Instance, ads: &[AdId]) -> Self {
        let states = States::new(instance, ads);
        let values = vec![0.0; instance.stages() * states.count()];
        Self { ads: ads.to_vec(), states, unit: instance.weight_scale(), values }
    }

    /// Stores `W(stage+1,·)`.
    pub fn record(&mut self, stage: usize, values: &[f64]) {
        let row = &mut self.values[stage * self.states.count()..];
        let scale = 1.0 / self.unit;
        row.iter_mut().zip(values).for_each(|(stored, value)| *stored = (value * scale) as f32);
    }

    /// The ads. Without capacities, bit `k` of a state says that `ads[k]` is free.
    pub fn ads(&self) -> &[AdId] {
        &self.ads
    }

    /// `W(stage+1,·)`, in units of [`unit`](Self::unit).
    #[inline]
    pub fn row(&self, stage: usize) -> &[f32] {
        &self.values[stage * self.states.count()..][..self.states.count()]
    }

    /// The weight that the stored values are measured in.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// How the states are numbered.
    pub fn states(&self) -> &States {
        &self.states
    }

    /// What the subset loses after `stage` by giving up one unit of the ad at position `bit` in `state`.
    #[inline]
    pub fn price(&self, stage: usize, state: usize, bit: usize) -> f64 {
        if self.states.is_free(state, bit) { self.loss(stage, state, self.states.stride(bit)) } else { 0.0 }
    }

    /// The price of an ad that is known to be free, given its [stride](States::stride).
    #[inline]
    pub fn loss(&self, stage: usize, state: usize, stride: usize) -> f64 {
        let here = stage * self.states.count() + state;
        self.unit * f64::from(self.values[here] - self.values[here - stride])
    }
}
