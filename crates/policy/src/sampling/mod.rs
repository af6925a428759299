//! Which sequences a sample consists of. Sample `k` has its own random streams, so all policies meet
//! the same arrivals, and no result depends on which thread took which sample.

mod arrivals;
mod rare;

use cutloop_model::Instance;
use cutloop_model::generate::Random;

use arrivals::Arrivals;
pub(crate) use arrivals::Sequence;
use rare::Rare;

/// Keeps these streams apart from those that generate an instance from the same seed.
const FIRST_STREAM: u64 = 1 << 32;

/// Sequences with shares that sum to 1. For any value of a sequence, the sum of the shares times
/// the values has that value's mean.
#[derive(Default)]
pub(crate) struct Sample {
    sequences: [Sequence; 2],
    second_share: f64,
}

impl Sample {
    pub fn parts(&self) -> impl Iterator<Item = (&Sequence, f64)> {
        let shares = [1.0 - self.second_share, self.second_share];
        self.sequences.iter().zip(shares).filter(|&(_, share)| share != 0.0)
    }
}

pub(crate) struct Sampler<'a> {
    instance: &'a Instance,
    seed: u64,
    plain: Arrivals,
    rare: Option<Rare>,
    swing: f64,
}

impl<'a> Sampler<'a> {
    pub fn new(instance: &'a Instance, seed: u64) -> Self {
        let mut stakes = rare::stakes(instance);
        let rare = Rare::split_off(instance, &mut stakes);
        let heaviest_common = stakes.first().map_or(0.0, |stake| stake.weight);
        let swing = heaviest_common + rare.as_ref().map_or(0.0, Rare::expected_weight);
        Self { instance, seed, plain: Arrivals::new(instance, |_| {}), rare, swing }
    }

    /// How far one arrival, or one decision, can move the value of a sample.
    pub fn swing(&self) -> f64 {
        self.swing
    }

    /// Replaces `sequence` by the one of this number, in which every type comes as it does by nature.
    pub fn plain(&self, number: usize, sequence: &mut Sequence) {
        self.plain.draw(&mut self.stream(2 * number), sequence);
    }

    /// Replaces `sample` by the one of this number.
    pub fn draw(&self, number: usize, sample: &mut Sample) {
        let [first, second] = &mut sample.sequences;
        match &self.rare {
            Some(rare) => sample.second_share = rare.draw(self.instance, &mut self.stream(2 * number), first, second),
            None => self.plain(number, first),
        }
    }

    /// A policy's own random numbers in the sample of this number.
    pub fn coins(&self, number: usize) -> Random {
        self.stream(2 * number + 1)
    }

    fn stream(&self, number: usize) -> Random {
        Random::new(self.seed, FIRST_STREAM + number as u64)
    }
}

#[cfg(test)]
mod tests {
    use cutloop_model::{InstanceSpec, Schedule};

    use super::*;
    use crate::Estimate;

    /// Each type has a probability for each of three stages, and a weight.
    fn instance(types: &[([f64; 3], f64)]) -> Instance {
        let mut spec = InstanceSpec::new(3);
        spec.add_ad("ad", None);
        for (name, (chances, weight)) in types.iter().enumerate() {
            spec.add_type(name.to_string(), Some(Schedule::PerStage(chances.to_vec())));
            spec.add_edge(name.to_string(), "ad", Some(Schedule::Constant(*weight)));
        }
        Instance::new(spec).unwrap()
    }

    #[test]
    fn weighted_samples_have_every_arrival_and_pair_at_its_true_rate() {
        let types = [([0.5, 0.9, 0.2], 1.0), ([1e-9, 0.0, 3e-9], 1e10), ([0.03, 0.04, 0.0], 50.0)];
        let instance = instance(&types);
        let (sampler, mut sample) = (Sampler::new(&instance, 1), Sample::default());
        let events: [&[(usize, usize)]; 7] =
            [&[(1, 0)], &[(0, 1)], &[(2, 1)], &[(1, 2)], &[(0, 2), (1, 2)], &[(0, 0), (2, 1)], &[(1, 2), (2, 1)]];
        for event in events {
            let happens = |sequence: &Sequence| {
                event.iter().all(|wanted| sequence.iter().any(|(stage, kind)| (*stage, kind.index()) == *wanted))
            };
            let value = |number| {
                sampler.draw(number, &mut sample);
                sample.parts().filter(|part| happens(part.0)).map(|part| part.1).sum()
            };
            let found = Estimate::of(&(0..40_000).map(value).collect::<Vec<f64>>()).unwrap();
            let truth: f64 = event.iter().map(|&(stage, kind)| types[kind].0[stage]).product();
            assert!((found.mean - truth).abs() < 4.0 * found.stderr, "{event:?}: {found:?} against {truth}");
            assert!(found.stderr < 0.1 * truth, "{event:?}: {found:?}");
        }
    }

    #[test]
    fn a_rare_type_of_ordinary_weight_leaves_the_samples_plain() {
        let instance = instance(&[([0.5; 3], 1.0), ([1e-4; 3], 2.0), ([0.0; 3], 1e9)]);
        let sampler = Sampler::new(&instance, 1);
        assert!(sampler.rare.is_none());
        assert_eq!(sampler.swing(), 2.0);
    }
}
