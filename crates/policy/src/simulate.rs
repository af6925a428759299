//! Monte Carlo simulation. Sample `k` has its own random streams, so all policies meet the same
//! arrivals, and no result depends on which thread took which sample.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, Stop, TypeId};
use rayon::prelude::*;

use crate::arrivals::Arrivals;
use crate::estimate::Doubt;
use crate::profile::{Profile, ProfileSums};
use crate::{Estimate, OfflineMatcher, Outcomes, Player, Policy, Referee, Regret, Turn};

/// Samples that a thread takes at a time, with one set of buffers.
const BATCH: usize = 50;
/// Fewer samples than this say too little of their own error to stop at.
const FIRST_LOOK: usize = 500;
/// Keeps the simulation's streams apart from those that generate an instance from the same seed.
const FIRST_STREAM: u64 = 1 << 32;
/// The samples that choose a control variate's coefficient. They are none of those that it corrects.
const PILOT_SAMPLES: std::ops::Range<usize> = 1 << 28..(1 << 28) + 100;
/// Above this many edges in subsets to judge a sample, a correction has to leave less than this share of the variance.
const COSTLY_JUDGING: f64 = 1e4;
const FUTILE_SHARE: f64 = 0.5;
/// In standard errors.
const CLEARLY: f64 = 8.0;
/// An estimate is precise enough once its error is this share of its distance from the bound.
const SHARE_OF_REGRET: f64 = 0.005;

/// A policy chose an edge that was not among its options, or [failed](Turn::fail).
#[derive(Debug, thiserror::Error)]
#[error("at stage {stage} {cause}")]
pub struct IllegalMatch {
    stage: usize,
    cause: String,
}

/// A fixed set of sampled arrival sequences.
pub struct Simulation<'a> {
    instance: &'a Instance,
    arrivals: Arrivals,
    samples: usize,
    seed: u64,
    /// The relative standard error at which an estimate has enough samples, or 0.
    precision: f64,
    /// A value to beat, and the precision that is enough for an estimate that clearly does not.
    leader: Option<(f64, f64)>,
    regret: Option<&'a Regret>,
    stop: Stop,
}

/// What a policy did in one sample.
#[derive(Clone, Copy, Default)]
struct Played {
    reward: f64,
    regret: f64,
}

/// A player with its buffers.
struct Seat<'a> {
    player: Box<dyn Player + 'a>,
    left: Vec<u32>,
    sequence: Vec<(usize, TypeId)>,
}

impl<'a> Simulation<'a> {
    /// `samples` sequences, determined by `seed`.
    pub fn new(instance: &'a Instance, samples: usize, seed: u64) -> Self {
        Self {
            instance,
            arrivals: Arrivals::new(instance),
            samples,
            seed,
            precision: 0.0,
            leader: None,
            regret: None,
            stop: Stop::default(),
        }
    }

    /// Ends each simulation early at a stop.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Ends each estimate once its standard error is at most `precision` times its mean, or half a
    /// percent of its regret. That is looked at after 500 samples and each doubling, so only the
    /// seed decides.
    pub fn to_precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Where there is a precision, lets an estimate that is clearly below `leader` end at this one.
    pub fn trailing(self, leader: f64, precision: f64) -> Self {
        Self { leader: Some((leader, precision)), ..self }
    }

    /// Uses regret as a control variate for policies. It has to be of the same instance, under either numbering.
    pub fn corrected_by(self, regret: &'a Regret) -> Self {
        Self { regret: Some(regret), ..self }
    }

    /// Replaces `sequence` by the stage and type of each arrival in a sample.
    pub fn arrivals(&self, sample: usize, sequence: &mut Vec<(usize, TypeId)>) {
        self.arrivals.draw(&mut Random::new(self.seed, FIRST_STREAM + 2 * sample as u64), sequence);
    }

    /// Plays a policy through every sample.
    pub fn policy(&self, policy: &dyn Policy) -> Result<Outcomes, IllegalMatch> {
        let coefficient = self.regret.map_or(Ok(0.0), |regret| self.coefficient(policy, regret))?;
        let regret = self.regret.filter(|_| coefficient > 0.0);
        let bound = regret.map_or(0.0, Regret::bound);
        self.run(regret, || {
            let mut seat = self.seat(policy);
            move |sample| {
                let Played { reward, regret } = self.play(&mut seat, sample, regret, |_, _, _| {})?;
                // What is taken off has the mean 0.
                Ok(reward - coefficient * (reward + regret - bound))
            }
        })
    }

    /// Where a policy's regret arises, over all samples. `None` without a regret to correct by, or
    /// with fewer than two samples.
    pub fn profile(&self, policy: &dyn Policy) -> Result<Option<Profile>, IllegalMatch> {
        let Some(regret) = self.regret else { return Ok(None) };
        let batch = |first: usize| {
            let (mut seat, mut sums) = (self.seat(policy), ProfileSums::new(self.instance));
            for sample in (first..self.samples.min(first + BATCH)).take_while(|_| !self.stop.requested()) {
                self.play(&mut seat, sample, Some(regret), |stage, kind, amount| sums.add(stage, kind, amount))?;
                sums.end_sample();
            }
            Ok(sums)
        };
        let batches: Vec<ProfileSums> =
            (0..self.samples).into_par_iter().step_by(BATCH).map(batch).collect::<Result<_, _>>()?;
        Ok(batches.into_iter().reduce(ProfileSums::merged).and_then(ProfileSums::into_profile))
    }

    /// The best matching of each sample, in hindsight.
    pub fn offline(&self) -> Outcomes {
        self.offline_from(&[])
    }

    /// The same, and faster the closer `prices` are to what each ad is worth in a sample.
    pub fn offline_from(&self, prices: &[f64]) -> Outcomes {
        let matcher = OfflineMatcher::with_prices(self.instance, prices);
        let Ok(outcomes) = self.run(None, || {
            let (mut matcher, mut sequence) = (matcher.clone(), Vec::new());
            move |sample| {
                self.arrivals(sample, &mut sequence);
                Ok::<_, std::convert::Infallible>(matcher.best_value(&sequence))
            }
        });
        outcomes
    }

    fn seat<'p>(&self, policy: &'p dyn Policy) -> Seat<'p> {
        Seat { player: policy.player(), left: self.instance.capacities().to_vec(), sequence: Vec::new() }
    }

    /// Plays one sample. With a `regret`, `observe` gets the stage, type and regret of each arrival.
    fn play(
        &self,
        seat: &mut Seat,
        sample: usize,
        regret: Option<&Regret>,
        mut observe: impl FnMut(usize, TypeId, f64),
    ) -> Result<Played, IllegalMatch> {
        let (instance, Seat { player, left, sequence }) = (self.instance, seat);
        let mut random = Random::new(self.seed, FIRST_STREAM + 2 * sample as u64 + 1);
        let mut referee = regret.map(Referee::new);
        let mut played = Played::default();
        self.arrivals(sample, sequence);
        left.copy_from_slice(instance.capacities());
        player.reset(&mut random);
        for &(stage, kind) in &*sequence {
            let mut turn = Turn { instance, stage, kind, left, random: &mut random, failure: None };
            let choice = player.choose(&mut turn);
            if let Some(cause) = turn.failure {
                return Err(IllegalMatch { stage, cause: format!("it failed: {cause}") });
            }
            if let Some(edge) = choice {
                let is_own = instance.edge_range(kind).contains(&edge.index());
                if !is_own || left[instance.edge(edge).ad.index()] == 0 {
                    let cause =
                        format!("it chose edge {}, which does not join the arriving type to a free ad", edge.index());
                    return Err(IllegalMatch { stage, cause });
                }
                left[instance.edge(edge).ad.index()] -= 1;
                played.reward += instance.weight(edge, stage);
            }
            if let Some(referee) = &mut referee {
                let decision =
                    choice.map(|edge| (instance.counted_ad(instance.edge(edge).ad), instance.weight(edge, stage)));
                let regret = referee.judge(stage, kind, decision);
                observe(stage, kind, regret);
                played.regret += regret;
            }
        }
        Ok(played)
    }

    /// 1, which leaves only the regret's noise. A policy whose rewards vary less than its regret does
    /// gets the least-squares coefficient instead, and 0 is for where judging costs more than it saves.
    fn coefficient(&self, policy: &dyn Policy, regret: &Regret) -> Result<f64, IllegalMatch> {
        let samples = PILOT_SAMPLES.into_par_iter().filter(|_| !self.stop.requested());
        let play = |seat: &mut Seat, sample| self.play(seat, sample, Some(regret), |_, _, _| {});
        let pilot: Vec<Played> = samples.map_init(|| self.seat(policy), play).collect::<Result<_, _>>()?;
        let variance = |value: fn(&Played) -> f64| {
            Estimate::of(&pilot.iter().map(value).collect::<Vec<_>>()).map_or(0.0, |estimate| estimate.stderr.powi(2))
        };
        let (of_reward, of_regret) = (variance(|one| one.reward), variance(|one| one.regret));
        let of_control = variance(|one| one.reward + one.regret);
        if of_reward == 0.0 || of_control == 0.0 {
            return Ok(0.0);
        }
        let covariance = (of_control + of_reward - of_regret) / 2.0;
        let coefficient = if of_regret < of_reward { 1.0 } else { (covariance / of_control).clamp(0.0, 1.0) };
        let remaining = of_reward - coefficient * (2.0 * covariance - coefficient * of_control);
        let is_futile = remaining > FUTILE_SHARE * of_reward && regret.expected_work(|_| 1.0) > COSTLY_JUDGING;
        Ok(if is_futile { 0.0 } else { coefficient })
    }

    fn run<Play, Error: Send>(
        &self,
        regret: Option<&Regret>,
        prepare: impl Fn() -> Play + Sync,
    ) -> Result<Outcomes, Error>
    where
        Play: FnMut(usize) -> Result<f64, Error>,
    {
        let is_precise = |value: Estimate| {
            let of_regret = regret.map_or(0.0, |regret| SHARE_OF_REGRET * (regret.bound() - value.mean));
            let trailing = self.leader.filter(|&(leader, _)| value.mean + CLEARLY * value.stderr < leader);
            let precision = trailing.map_or(self.precision, |(_, precision)| precision);
            value.stderr <= of_regret.max(precision * value.mean.abs())
        };
        let doubt = |regret: &Regret| Doubt { rounding: regret.rounding(), unseen: self.instance.weight_scale() };
        let mut outcomes = Outcomes { values: Vec::new(), doubt: regret.map(doubt).unwrap_or_default() };
        while outcomes.values.len() < self.samples
            && !self.stop.requested()
            && !outcomes.estimate().is_some_and(is_precise)
        {
            let first = outcomes.values.len();
            let next_look = if self.precision > 0.0 { usize::max(FIRST_LOOK, 2 * first) } else { usize::MAX };
            outcomes.values.resize(next_look.min(self.samples), None);
            let batches = outcomes.values[first..].par_chunks_mut(BATCH).enumerate().filter(|_| !self.stop.requested());
            batches.try_for_each(|(batch, values)| {
                let mut play = prepare();
                for (sample, value) in (first + batch * BATCH..).zip(values).take_while(|_| !self.stop.requested()) {
                    *value = Some(play(sample)?);
                }
                Ok(())
            })?;
        }
        Ok(outcomes)
    }
}
