//! Draws the sequence of arrivals.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, TypeId};

/// Inverts each stage's distribution. One number is drawn for each stage, whatever its outcome.
pub(crate) struct Arrivals {
    stages: usize,
    /// Running sums of the probabilities: a row for each stage, or one for all.
    cumulative: Vec<Vec<f64>>,
}

impl Arrivals {
    pub fn new(instance: &Instance) -> Self {
        let running_sums = |stage| {
            let sums = instance.probabilities(stage).iter().scan(0.0, |sum, probability| {
                *sum += probability;
                Some(*sum)
            });
            sums.collect()
        };
        let rows = if instance.is_stationary() { 1 } else { instance.stages() };
        Self { stages: instance.stages(), cumulative: (0..rows).map(running_sums).collect() }
    }

    /// Replaces `sequence` by the stage and type of each arrival.
    pub fn draw(&self, random: &mut Random, sequence: &mut Vec<(usize, TypeId)>) {
        sequence.clear();
        for (stage, sums) in (0..self.stages).zip(self.cumulative.iter().cycle()) {
            let draw = random.unit();
            // Right at once for uniform arrivals.
            let guess = (draw * sums.len() as f64) as usize;
            let is_right = sums.get(guess).is_some_and(|&sum| draw < sum) && (guess == 0 || sums[guess - 1] <= draw);
            let kind = if is_right { guess } else { sums.partition_point(|&sum| sum <= draw) };
            sequence.extend((kind < sums.len()).then_some((stage, TypeId::new(kind))));
        }
    }
}
