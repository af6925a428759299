//! A policy that was written for copies, played on counts.

use std::sync::Arc;

use cutloop_model::generate::Random;
use cutloop_model::{AdId, Copies, EdgeId, Use};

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
        Box::new(Translator { player: self.policy.player(), copies: &self.copies, left: Vec::new() })
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(Translator { player: self.policy.portable_player()?, copies: &self.copies, left: Vec::new() }))
    }
}

struct Translator<'a, P: ?Sized> {
    player: Box<P>,
    copies: &'a Copies,
    /// 1 for each copy that is free. It is read off the first turn, which may be any.
    left: Vec<u32>,
}

impl<P: ?Sized> Translator<'_, P> {
    fn catch_up(&mut self, turn: &Turn) {
        let instance = self.copies.instance();
        if self.left.is_empty() {
            let is_free = |copy: AdId| instance.ad_copy(copy) < turn.left(instance.counted_ad(copy));
            self.left.extend(instance.ads().map(is_free).map(u32::from));
        }
    }
}

impl<P: Player + ?Sized> Player for Translator<'_, P> {
    fn reset(&mut self, random: &mut Random) {
        self.left.clear();
        self.player.reset(random);
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        self.catch_up(turn);
        let instance = self.copies.instance();
        let choice =
            Turn::new(instance, turn.stage(), turn.kind(), &self.left, turn.random()).put_to(&mut *self.player);
        let edge = choice.map_err(|cause| turn.failure = Some(cause)).ok()??;
        self.left[instance.edge(edge).ad.index()] = 0;
        Some(self.copies.counted_edge(edge))
    }

    /// That of the cheapest free copy.
    fn price(&mut self, turn: &mut Turn, uses: &[Use]) -> Option<f64> {
        self.catch_up(turn);
        let (instance, ad) = (self.copies.instance(), uses.first()?.ad);
        let mut own = Turn::new(instance, turn.stage(), turn.kind(), &self.left, turn.random());
        let free = instance.ads().filter(|&copy| instance.counted_ad(copy) == ad && self.left[copy.index()] > 0);
        free.filter_map(|copy| self.player.price(&mut own, &[Use::one(copy)])).reduce(f64::min)
    }
}
