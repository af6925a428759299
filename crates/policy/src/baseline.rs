//! Policies that know nothing of the distribution.

use cutloop_model::generate::Random;
use cutloop_model::{EdgeId, Instance, Use};

use crate::{Memoryless, Player, Policy, Turn};

/// Takes the free edge with the largest expected weight, breaking ties at random.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Greedy {}

impl Policy for Greedy {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(*self)
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(*self))
    }

    fn as_memoryless(&self) -> Option<&dyn Memoryless> {
        Some(self)
    }
}

impl Memoryless for Greedy {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        turn.surplus_chances(0.0, |_| 0.0, chances);
    }

    fn is_local(&self) -> bool {
        true
    }
}

impl Player for Greedy {
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        turn.best_surplus(0.0, |_| 0.0)
    }

    fn price(&mut self, _: &mut Turn, _: &[Use]) -> Option<f64> {
        Some(0.0)
    }
}

/// Draws a rank `u` in [0, 1) for each ad, and takes the free edge with the largest
/// `w·(1 − e^(u−1))`. With equal weights that is the first free ad in a random order.
///
/// Each unit of an ad has its own rank. Only the least of those that are left matters, so they are
/// drawn in order, as they are needed.
#[derive(Clone, Debug)]
pub struct Ranking {
    capacities: Vec<u32>,
    /// For each ad, the least rank that is left, and its factor on the weights.
    ranks: Vec<f64>,
    factors: Vec<f64>,
}

impl Ranking {
    /// The policy for an instance.
    pub fn new(instance: &Instance) -> Self {
        let zeros = vec![0.0; instance.ad_count()];
        Self { capacities: instance.capacities().to_vec(), ranks: zeros.clone(), factors: zeros }
    }

    /// Moves on to the least of `units` ranks above the ad's present one.
    fn draw(&mut self, ad: usize, units: usize, random: &mut Random) {
        let above = 1.0 - random.unit();
        let share_above = if units == 1 { above } else { above.powf(1.0 / units as f64) };
        self.ranks[ad] = 1.0 - (1.0 - self.ranks[ad]) * share_above;
        self.factors[ad] = 1.0 - (self.ranks[ad] - 1.0).exp();
    }
}

impl Policy for Ranking {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(self.clone())
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(Box::new(self.clone()))
    }
}

impl Player for Ranking {
    fn reset(&mut self, random: &mut Random) {
        self.ranks.fill(0.0);
        (0..self.ranks.len()).for_each(|ad| self.draw(ad, self.capacities[ad] as usize, random));
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let weights = turn.instance().weights(turn.stage());
        let (mut choice, mut best) = (None, 0.0);
        for (edge, ad) in turn.options() {
            let score = weights[edge.index()] * self.factors[ad.index()];
            if score > best {
                (choice, best) = (Some((edge, ad)), score);
            }
        }
        let (edge, ad) = choice?;
        if turn.left(ad) > 1 {
            self.draw(ad.index(), turn.left(ad) - 1, turn.random());
        }
        Some(edge)
    }
}
