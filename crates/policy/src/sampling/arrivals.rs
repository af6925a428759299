//! Draws a sequence of arrivals.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, TypeId};

/// The stage and type of each arrival, in order.
pub(crate) type Sequence = Vec<(usize, TypeId)>;

/// Inverts each stage's distribution. One number is drawn for each stage, whatever its outcome.
pub(super) struct Arrivals {
    stages: usize,
    /// Running sums of the probabilities: a row for each stage, or one for all.
    cumulative: Vec<Vec<f64>>,
}

impl Arrivals {
    /// The arrivals of an instance, after `change` has been applied to each stage's probabilities.
    pub fn new(instance: &Instance, change: impl Fn(&mut [f64])) -> Self {
        let running_sums = |stage| {
            let mut sums = instance.probabilities(stage).to_vec();
            change(&mut sums);
            (1..sums.len()).for_each(|kind| sums[kind] += sums[kind - 1]);
            sums
        };
        let rows = if instance.is_stationary() { 1 } else { instance.stages() };
        Self { stages: instance.stages(), cumulative: (0..rows).map(running_sums).collect() }
    }

    /// Replaces `sequence` by a new one.
    pub fn draw(&self, random: &mut Random, sequence: &mut Sequence) {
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
