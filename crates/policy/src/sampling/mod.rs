//! Which sequences a sample consists of. Sample `k` has its own random streams, so all policies meet
//! the same arrivals, and no result depends on which thread took which sample.

mod arrivals;
mod rare;

use cutloop_model::{Instance, Stop};

use crate::streams::Stream;
use arrivals::Arrivals;
pub(crate) use arrivals::{Arrival, Sequence};
use rare::Rare;

/// What a sample has besides the stream of its number.
pub(crate) struct Sample {
    number: usize,
    /// The rare arrivals of its second sequence, and that one's share.
    rare: Vec<Arrival>,
    second_share: f64,
}

pub(crate) struct Sampler<'a> {
    instance: &'a Instance,
    pub seed: u64,
    plain: Arrivals,
    rare: Option<Rare>,
    swing: f64,
    pub stop: Stop,
}

impl<'a> Sampler<'a> {
    pub fn new(instance: &'a Instance, seed: u64) -> Self {
        let mut stakes = rare::stakes(instance);
        let rare = Rare::split_off(instance, &mut stakes);
        let heaviest_common = stakes.first().map_or(0.0, |stake| stake.weight);
        let swing = heaviest_common + rare.as_ref().map_or(0.0, Rare::expected_weight);
        Self { instance, seed, plain: Arrivals::new(instance, |_| {}), rare, swing, stop: Stop::default() }
    }

    /// How far one arrival, or one decision, can move the value of a sample.
    pub fn swing(&self) -> f64 {
        self.swing
    }

    /// The sequence of this number in which every type comes as it does by nature.
    pub fn plain(&self, number: usize) -> Sequence<'_> {
        self.plain.draw(Stream::Arrivals.of(self.seed, number), &[], &self.stop)
    }

    pub fn sample(&self, number: usize) -> Sample {
        let draw = |rare: &Rare| rare.draw(self.instance, Stream::RareArrivals.of(self.seed, number), &self.stop);
        let (rare, second_share) = self.rare.as_ref().map(draw).unwrap_or_default();
        Sample { number, rare, second_share }
    }

    /// A sample's sequences, with shares that sum to 1. For any value of a sequence, the sum of the
    /// shares times the values has that value's mean.
    pub fn parts<'s>(&'s self, sample: &'s Sample) -> impl Iterator<Item = (Sequence<'s>, f64)> {
        let common = self.rare.as_ref().map_or(&self.plain, |rare| &rare.common);
        let parts = [(&[][..], 1.0 - sample.second_share), (&sample.rare[..], sample.second_share)];
        let sequence = move |overlay| common.draw(Stream::Arrivals.of(self.seed, sample.number), overlay, &self.stop);
        parts.into_iter().filter(|&(_, share)| share != 0.0).map(move |(overlay, share)| (sequence(overlay), share))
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
        let sampler = Sampler::new(&instance, 1);
        let events: [&[(usize, usize)]; 7] =
            [&[(1, 0)], &[(0, 1)], &[(2, 1)], &[(1, 2)], &[(0, 2), (1, 2)], &[(0, 0), (2, 1)], &[(1, 2), (2, 1)]];
        for event in events {
            let happens = |sequence: Sequence| {
                sequence.filter(|&(stage, kind)| event.contains(&(stage, kind.index()))).count() == event.len()
            };
            let share = |(sequence, share): (Sequence, f64)| if happens(sequence) { share } else { 0.0 };
            let value = |number| sampler.parts(&sampler.sample(number)).map(share).sum();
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
