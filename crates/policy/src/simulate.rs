//! Monte Carlo simulation: the sampler's sequences are played, corrected and handed to the estimator.

use std::convert::Infallible;

use cutloop_model::{Instance, Stop, TypeId};

use crate::correction::Correction;
use crate::estimator::{Doubt, Leader, Stopping, estimate, in_batches};
use crate::profile::{Profile, ProfileSums};
use crate::sampling::{Sample, Sampler};
use crate::seat::{IllegalMatch, Played, Seat};
use crate::{OfflineMatcher, Outcomes, Policy, Regret};

/// The samples that choose a correction. They are none of those that it corrects.
const PILOT_SAMPLES: std::ops::Range<usize> = 1 << 28..(1 << 28) + 100;
/// Judging a sample is costly above this many edges in subsets.
const COSTLY_JUDGING: f64 = 1e4;

/// A fixed set of sampled arrival sequences.
pub struct Simulation<'a> {
    instance: &'a Instance,
    sampler: Sampler<'a>,
    stopping: Stopping,
    regret: Option<&'a Regret>,
    stop: Stop,
}

impl<'a> Simulation<'a> {
    /// `samples` samples, determined by `seed`. A sample is one sequence, or two where some types are
    /// both rare and heavy.
    pub fn new(instance: &'a Instance, samples: usize, seed: u64) -> Self {
        let (sampler, stopping) = (Sampler::new(instance, seed), Stopping::after(samples));
        Self { instance, sampler, stopping, regret: None, stop: Stop::default() }
    }

    /// Ends each simulation early at a stop.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Ends each estimate once its standard error is at most `precision` times its mean, or half a
    /// percent of its regret. That is looked at after 500 samples and each doubling, so only the
    /// seed decides.
    pub fn to_precision(mut self, precision: f64) -> Self {
        self.stopping.precision = precision;
        self
    }

    /// Where there is a precision, lets an estimate that is clearly below `leader` end at this one.
    pub fn trailing(mut self, leader: f64, precision: f64) -> Self {
        self.stopping.leader = Some(Leader { mean: leader, precision });
        self
    }

    /// Uses regret as a control variate for policies. It has to be of the same instance, under either numbering.
    pub fn corrected_by(self, regret: &'a Regret) -> Self {
        Self { regret: Some(regret), ..self }
    }

    /// Replaces `sequence` by the stage and type of each arrival in the plain sequence of this
    /// number. That is the sample itself, unless some types are both rare and heavy.
    pub fn arrivals(&self, sample: usize, sequence: &mut Vec<(usize, TypeId)>) {
        self.sampler.plain(sample, sequence);
    }

    /// Plays a policy through every sample.
    pub fn policy(&self, policy: &dyn Policy) -> Result<Outcomes, IllegalMatch> {
        let correction = self.correction(policy)?;
        let regret = correction.and(self.regret);
        let stopping = Stopping { bound: regret.map(Regret::bound), ..self.stopping };
        estimate(stopping, self.doubt(regret), &self.stop, || {
            let mut seat = Seat::new(self.instance, policy, regret);
            move |number| {
                let played = seat.play(&self.sampler, number, |_, _, _| {})?;
                Ok(correction.map_or(played.reward, |correction| correction.apply(played)))
            }
        })
    }

    /// Where a policy's regret arises, over all samples. `None` without a regret to correct by, or
    /// with fewer than two samples.
    pub fn profile(&self, policy: &dyn Policy) -> Result<Option<Profile>, IllegalMatch> {
        let Some(regret) = self.regret else { return Ok(None) };
        let batches = in_batches(0..self.stopping.most_samples, &self.stop, |numbers| {
            let mut seat = Seat::new(self.instance, policy, Some(regret));
            let mut sums = ProfileSums::new(self.instance);
            for number in numbers {
                seat.play(&self.sampler, number, |stage, kind, amount| sums.add(stage, kind, amount))?;
                sums.end_sample();
            }
            Ok(sums)
        })?;
        let sums = batches.into_iter().reduce(ProfileSums::merged);
        Ok(sums.and_then(|sums| sums.into_profile(self.doubt(Some(regret)))))
    }

    /// The best matching of each sample, in hindsight.
    pub fn offline(&self) -> Outcomes {
        self.offline_from(&[])
    }

    /// The same, and faster the closer `prices` are to what each ad is worth in a sample.
    pub fn offline_from(&self, prices: &[f64]) -> Outcomes {
        let matcher = OfflineMatcher::with_prices(self.instance, prices);
        let Ok(outcomes) = estimate(self.stopping, self.doubt(None), &self.stop, || {
            let (mut matcher, mut sample) = (matcher.clone(), Sample::default());
            move |number| {
                self.sampler.draw(number, &mut sample);
                Ok::<_, Infallible>(sample.parts().map(|(sequence, share)| share * matcher.best_value(sequence)).sum())
            }
        });
        outcomes
    }

    fn doubt(&self, regret: Option<&Regret>) -> Doubt {
        Doubt { rounding: regret.map_or(0.0, Regret::rounding), swing: self.sampler.swing() }
    }

    fn correction(&self, policy: &dyn Policy) -> Result<Option<Correction>, IllegalMatch> {
        let Some(regret) = self.regret else { return Ok(None) };
        let pilot: Vec<Vec<Played>> = in_batches(PILOT_SAMPLES, &self.stop, |numbers| {
            let mut seat = Seat::new(self.instance, policy, Some(regret));
            numbers.map(|number| seat.play(&self.sampler, number, |_, _, _| {})).collect()
        })?;
        let is_costly = regret.expected_work(|_| 1.0) > COSTLY_JUDGING;
        Ok(Correction::fit(&pilot.concat(), regret.bound(), is_costly))
    }
}
