//! Plays a policy through a sample, and checks each of its choices.

use cutloop_model::effort::{NANOSECOND, Operation};
use cutloop_model::generate::Random;
use cutloop_model::{Instance, Meter, TypeId};

use crate::sampling::{Sampler, Sequence};
use crate::surplus::Surplus;
use crate::{Player, Policy, Referee, Regret, Turn};

/// A policy chose an edge that was not among its options, or [failed](Turn::fail).
#[derive(Debug, thiserror::Error)]
#[error("at stage {stage} {cause}")]
pub struct IllegalMatch {
    pub(crate) stage: usize,
    pub(crate) cause: String,
}

/// What a policy did in one sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Played {
    /// An edge that can fail counts with its expected weight, which has the same mean and less noise.
    pub reward: f64,
    pub regret: f64,
}

/// What a sample's regret is measured against.
#[derive(Clone, Copy)]
pub(crate) enum Yardstick<'a> {
    Subsets(&'a Regret),
    /// The regret is then the arrivals' surplus less the reward.
    Fluid(&'a Surplus),
}

impl Yardstick<'_> {
    /// The mean of any policy's reward plus its regret.
    pub fn mean(self) -> f64 {
        match self {
            Self::Subsets(regret) => regret.bound(),
            Self::Fluid(surplus) => surplus.mean,
        }
    }

    /// What no policy earns more than.
    pub fn bound(self) -> f64 {
        match self {
            Self::Subsets(regret) => regret.bound(),
            Self::Fluid(surplus) => surplus.bound,
        }
    }
}

/// A player with its buffers.
pub(crate) struct Seat<'a> {
    instance: &'a Instance,
    /// What its decisions are judged by, if they are.
    yardstick: Option<Yardstick<'a>>,
    player: Box<dyn Player + 'a>,
    left: Vec<u32>,
    meter: &'a Meter,
    /// The work of a sequence that is not counted as it is played.
    fixed_work: f64,
}

impl<'a> Seat<'a> {
    pub fn new(
        instance: &'a Instance,
        policy: &'a dyn Policy,
        yardstick: Option<Yardstick<'a>>,
        meter: &'a Meter,
    ) -> Self {
        let fixed_work = Operation::Draw.times(instance.stages() as f64) + policy.work() * NANOSECOND;
        Self { instance, yardstick, player: policy.player(), left: Vec::new(), meter, fixed_work }
    }

    /// Plays the sample of a number. `observe` gets the stage, type and regret of each judged arrival.
    pub fn play(
        &mut self,
        sampler: &Sampler,
        number: usize,
        mut observe: impl FnMut(usize, TypeId, f64),
    ) -> Result<Played, IllegalMatch> {
        let mut total = Played::default();
        for (sequence, share) in sampler.parts(&sampler.sample(number)) {
            let observe = |stage, kind, regret| observe(stage, kind, share * regret);
            let played = self.play_sequence(sequence, [sampler.coins(number), sampler.luck(number)], observe)?;
            total.reward += share * played.reward;
            total.regret += share * played.regret;
        }
        Ok(total)
    }

    fn play_sequence(
        &mut self,
        sequence: Sequence,
        [mut random, mut luck]: [Random; 2],
        mut observe: impl FnMut(usize, TypeId, f64),
    ) -> Result<Played, IllegalMatch> {
        let Self { instance, player, left, .. } = self;
        let (mut referee, surplus) = match self.yardstick {
            Some(Yardstick::Subsets(regret)) => (Some(Referee::new(regret)), None),
            Some(Yardstick::Fluid(surplus)) => (None, Some(surplus)),
            None => (None, None),
        };
        let (mut played, mut arrivals, mut looks) = (Played::default(), 0, 0);
        instance.capacities().clone_into(left);
        player.reset(&mut random);
        for (stage, kind) in sequence {
            arrivals += 1;
            looks += instance.edge_range(kind).len();
            let turn = Turn::new(instance, stage, kind, left, &mut random);
            let choice = turn.put_to(&mut **player).map_err(|cause| IllegalMatch { stage, cause })?;
            // One number for each arrival gives all policies the same luck.
            let draw = if instance.has_chances() { luck.unit() } else { 0.0 };
            let taken = choice.filter(|&edge| draw < instance.chance(edge));
            let weight = choice.map_or(0.0, |edge| instance.expected_weights(stage)[edge.index()]);
            played.reward += weight;
            taken.into_iter().flat_map(|edge| instance.uses(edge)).for_each(|used| left[used.ad.index()] -= used.units);
            if let Some(surplus) = surplus {
                let luck = choice.map_or(0.0, |edge| surplus.of_luck(instance, edge, taken.is_some()));
                played.regret += surplus.of(instance, stage, kind) + luck - weight;
            }
            if let Some(referee) = &mut referee {
                let regret = match choice {
                    Some(edge) if !instance.is_matching() => referee.judge_edge(stage, edge, taken.is_some()),
                    // The instance may have copies.
                    _ => referee.judge(
                        stage,
                        kind,
                        choice.map(|edge| (instance.counted_ad(instance.edge(edge).ad), weight)),
                    ),
                };
                observe(stage, kind, regret);
                played.regret += regret;
            }
        }
        let judging = referee.map_or(0.0, |referee| referee.work());
        let playing = Operation::Decision.times(f64::from(arrivals)) + Operation::Look.times(looks as f64);
        self.meter.add(self.fixed_work + playing + player.take_work() + judging);
        Ok(played)
    }
}
