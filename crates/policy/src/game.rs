//! A policy in use: one arrival after another, with the ads running down.

use cutloop_model::generate::Random;
use cutloop_model::{EdgeId, Instance, TypeId};

use crate::{IllegalMatch, Player, Turn, sampling};

/// Why a policy gives no decision.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Misuse {
    /// The question is wrong. The message names the argument and the cause.
    #[error("{0}")]
    Invalid(String),
    /// The policy has failed.
    #[error(transparent)]
    Failed(#[from] IllegalMatch),
}

pub(crate) fn expect_turn(instance: &Instance, stage: usize, kind: Option<TypeId>) -> Result<(), Misuse> {
    if stage >= instance.stages() {
        let stages = instance.stages();
        return Err(Misuse::Invalid(format!("stage: {stage} is past the horizon, whose {stages} stages count from 0")));
    }
    match kind.filter(|kind| kind.index() >= instance.type_count()) {
        Some(kind) => Err(Misuse::Invalid(format!("type: there is no type {}", kind.index()))),
        None => Ok(()),
    }
}

/// One pass of a policy through the horizon. It sees each arrival only when it is asked to choose.
pub struct Game<'a, P: ?Sized = dyn Player + 'a> {
    instance: &'a Instance,
    player: Box<P>,
    left: Vec<u32>,
    stage: usize,
    coins: Random,
    luck: Random,
    /// The number that decides whether the last choice succeeds, where that is left to chance.
    draw: f64,
    last: Option<EdgeId>,
}

impl<'a, P: Player + ?Sized> Game<'a, P> {
    /// With the random numbers that a simulation has in one of its samples.
    pub(crate) fn new(instance: &'a Instance, mut player: Box<P>, seed: u64, sample: usize) -> Self {
        let (mut coins, luck) = (sampling::coins(seed, sample), sampling::luck(seed, sample));
        player.reset(&mut coins);
        Self { instance, player, left: instance.capacities().to_vec(), stage: 0, coins, luck, draw: 0.0, last: None }
    }

    /// The units that are left of each ad.
    pub fn left(&self) -> &[u32] {
        &self.left
    }

    /// The stage of the next arrival.
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// Decides on the next arrival, and takes what the edge uses. `None` is a pass.
    pub fn choose(&mut self, kind: TypeId) -> Result<Option<EdgeId>, Misuse> {
        self.choose_at(self.stage, kind)
    }

    /// The same after stages at which nobody came.
    pub fn choose_at(&mut self, stage: usize, kind: TypeId) -> Result<Option<EdgeId>, Misuse> {
        self.decide(stage, kind)?;
        self.take();
        Ok(self.last)
    }

    /// The same, with the price of a success if the policy has one.
    pub fn choose_with_price(&mut self, stage: usize, kind: TypeId) -> Result<Option<(EdgeId, Option<f64>)>, Misuse> {
        self.decide(stage, kind)?;
        let mut turn = Turn::new(self.instance, stage, kind, &self.left, &mut self.coins);
        let choice = self.last.map(|edge| (edge, self.player.price(&mut turn, self.instance.uses(edge))));
        self.take();
        Ok(choice)
    }

    /// Says that the last choice has failed, as when nobody clicks, and gives its units back.
    pub fn refund(&mut self) -> Result<(), Misuse> {
        let edge = self.last.take_if(|edge| self.instance.chance(*edge) < 1.0);
        let edge = edge.ok_or_else(|| Misuse::Invalid("there is no last choice that can have failed".into()))?;
        self.instance.uses(edge).iter().for_each(|taken| self.left[taken.ad.index()] += taken.units);
        Ok(())
    }

    /// Leaves the last choice to its chance, as a simulation does. Returns whether it has succeeded.
    pub fn try_luck(&mut self) -> bool {
        self.last.is_some_and(|edge| self.draw < self.instance.chance(edge) || self.refund().is_err())
    }

    pub(crate) fn take_work(&mut self) -> f64 {
        self.player.take_work()
    }

    fn decide(&mut self, stage: usize, kind: TypeId) -> Result<(), Misuse> {
        expect_turn(self.instance, stage, Some(kind))?;
        if stage < self.stage {
            return Err(Misuse::Invalid(format!("stage: {stage} is over; the next is {}", self.stage)));
        }
        let turn = Turn::new(self.instance, stage, kind, &self.left, &mut self.coins);
        self.last = turn.put_to(&mut *self.player).map_err(|cause| IllegalMatch { stage, cause })?;
        self.draw = self.luck.unit();
        self.stage = stage + 1;
        Ok(())
    }

    fn take(&mut self) {
        for taken in self.last.into_iter().flat_map(|edge| self.instance.uses(edge)) {
            self.left[taken.ad.index()] -= taken.units;
        }
    }
}
