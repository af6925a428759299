//! Plays a policy through a sample, and checks each of its choices.

use cutloop_model::generate::Random;
use cutloop_model::{Instance, TypeId};

use crate::sampling::{Sample, Sampler, Sequence};
use crate::{Player, Policy, Referee, Regret, Turn};

/// A policy chose an edge that was not among its options, or [failed](Turn::fail).
#[derive(Debug, thiserror::Error)]
#[error("at stage {stage} {cause}")]
pub struct IllegalMatch {
    stage: usize,
    cause: String,
}

/// What a policy did in one sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct Played {
    pub reward: f64,
    pub regret: f64,
}

/// A player with its buffers.
pub(crate) struct Seat<'a> {
    instance: &'a Instance,
    /// What its decisions are judged by, if they are.
    regret: Option<&'a Regret>,
    player: Box<dyn Player + 'a>,
    left: Vec<u32>,
    sample: Sample,
}

impl<'a> Seat<'a> {
    pub fn new(instance: &'a Instance, policy: &'a dyn Policy, regret: Option<&'a Regret>) -> Self {
        Self { instance, regret, player: policy.player(), left: Vec::new(), sample: Sample::default() }
    }

    /// Plays the sample of a number. `observe` gets the stage, type and regret of each judged arrival.
    pub fn play(
        &mut self,
        sampler: &Sampler,
        number: usize,
        mut observe: impl FnMut(usize, TypeId, f64),
    ) -> Result<Played, IllegalMatch> {
        let mut sample = std::mem::take(&mut self.sample);
        sampler.draw(number, &mut sample);
        let mut total = Played::default();
        for (sequence, share) in sample.parts() {
            let observe = |stage, kind, regret| observe(stage, kind, share * regret);
            let played = self.play_sequence(sequence, sampler.coins(number), observe)?;
            total.reward += share * played.reward;
            total.regret += share * played.regret;
        }
        self.sample = sample;
        Ok(total)
    }

    fn play_sequence(
        &mut self,
        sequence: &Sequence,
        mut random: Random,
        mut observe: impl FnMut(usize, TypeId, f64),
    ) -> Result<Played, IllegalMatch> {
        let Self { instance, player, left, .. } = self;
        let mut referee = self.regret.map(Referee::new);
        let mut played = Played::default();
        instance.capacities().clone_into(left);
        player.reset(&mut random);
        for &(stage, kind) in sequence {
            let turn = Turn { instance, stage, kind, left, random: &mut random, failure: None };
            let choice = turn.put_to(&mut **player).map_err(|cause| IllegalMatch { stage, cause })?;
            let decision = choice.map(|edge| (instance.edge(edge).ad, instance.weight(edge, stage)));
            if let Some((ad, weight)) = decision {
                left[ad.index()] -= 1;
                played.reward += weight;
            }
            if let Some(referee) = &mut referee {
                let regret = referee.judge(stage, kind, decision.map(|(ad, weight)| (instance.counted_ad(ad), weight)));
                observe(stage, kind, regret);
                played.regret += regret;
            }
        }
        Ok(played)
    }
}
