//! A policy that was written for copies, played on counts.

use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::{Copies, EdgeId};

use crate::{Player, Policy, Turn};

/// Shows a policy an ad for each unit of capacity, and passes its choices on as those of counts.
pub struct OnCopies {
    policy: Arc<dyn Policy>,
    copies: Arc<Copies>,
}

impl OnCopies {
    /// `policy` was built for the instance of `copies`.
    pub fn new(policy: Arc<dyn Policy>, copies: Arc<Copies>) -> Self {
        Self { policy, copies }
    }
}

impl Policy for OnCopies {
    fn player(&self) -> Box<dyn Player + '_> {
        let left = self.copies.instance().capacities().to_vec();
        Box::new(Translator { player: self.policy.player(), copies: &self.copies, left })
    }
}

struct Translator<'a> {
    player: Box<dyn Player + 'a>,
    copies: &'a Copies,
    /// 1 for each copy that is free.
    left: Vec<u32>,
}

impl Player for Translator<'_> {
    fn reset(&mut self, random: &mut Random) {
        self.left.fill(1);
        self.player.reset(random);
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let instance = self.copies.instance();
        let choice =
            Turn::new(instance, turn.stage(), turn.kind(), &self.left, turn.random()).put_to(&mut *self.player);
        let edge = choice.map_err(|cause| turn.failure = Some(cause)).ok()??;
        self.left[instance.edge(edge).ad.index()] = 0;
        Some(self.copies.counted_edge(edge))
    }
}
