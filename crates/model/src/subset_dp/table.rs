//! The values of a subset DP, kept to price its ads.

use super::States;
use super::spells::touched_stages;
use crate::{AdId, Instance, StageSet};

/// `W(s+1,S)` for every stage `s` and every state `S` of a subset, in single precision.
#[derive(Clone, Debug)]
pub struct ValueTable {
    ads: Vec<AdId>,
    states: States,
    /// The weight that the values are measured in, so that any scale fits an `f32`.
    unit: f64,
    /// The row of each stage. Empty if each has its own.
    rows: Vec<u32>,
    values: Vec<f32>,
}

impl ValueTable {
    /// A table of zeros, of 4 × [`entries`](Self::entries) bytes.
    pub fn new(instance: &Instance, ads: &[AdId]) -> Self {
        let (states, first_stages) = (States::new(instance, ads), first_stages(instance, ads));
        let values = vec![0.0; first_stages.len() * states.count()];
        let stages = (0..instance.stages()).take_while(|_| first_stages.len() < instance.stages());
        let rows = stages.map(|stage| (first_stages.rank(stage + 1) - 1) as u32).collect();
        Self { ads: ads.to_vec(), states, unit: instance.weight_scale(), rows, values }
    }

    /// The size of the table of these ads: their states × the stages at which their values can change.
    pub fn entries(instance: &Instance, ads: &[AdId]) -> f64 {
        States::count_of(instance, ads) * first_stages(instance, ads).len() as f64
    }

    /// Where the values after a stage start.
    #[inline]
    fn start(&self, stage: usize) -> usize {
        self.rows.get(stage).map_or(stage, |&row| row as usize) * self.states.count()
    }

    /// Stores `W(stage+1,·)`. Where nobody can ask for the ads, that is the same as for the stage before.
    pub fn record(&mut self, stage: usize, values: &[f64]) {
        let start = self.start(stage);
        if stage > 0 && start == self.start(stage - 1) {
            return;
        }
        let row = &mut self.values[start..];
        let scale = 1.0 / self.unit;
        row.iter_mut().zip(values).for_each(|(stored, value)| *stored = (value * scale) as f32);
    }

    /// The ads. Without capacities, bit `k` of a state says that `ads[k]` is free.
    #[inline]
    pub fn ads(&self) -> &[AdId] {
        &self.ads
    }

    /// `W(stage+1,·)`, in units of [`unit`](Self::unit).
    #[inline]
    pub fn row(&self, stage: usize) -> &[f32] {
        &self.values[self.start(stage)..][..self.states.count()]
    }

    /// The weight that the stored values are measured in.
    #[inline]
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// How the states are numbered.
    #[inline]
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
        let here = self.start(stage) + state;
        self.unit * f64::from(self.values[here] - self.values[here - stride])
    }
}

/// The stages that start a new row: the first, and those at which the ads can be asked for.
fn first_stages(instance: &Instance, ads: &[AdId]) -> StageSet {
    StageSet::union(touched_stages(instance, ads).runs().chain(std::iter::once(0..1)))
}
