//! Policies that know nothing of the distribution.

use cutloop_model::generate::Random;
use cutloop_model::{EdgeId, Instance};

use crate::{Player, Policy, Turn};

/// Takes the heaviest free edge, breaking ties at random.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Greedy {}

impl Policy for Greedy {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(*self)
    }
}

impl Player for Greedy {
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        turn.best_surplus(0.0, |_| 0.0)
    }
}

/// Draws a rank `u` in [0, 1) for each ad, and takes the free edge with the largest
/// `w·(1 − e^(u−1))`. With equal weights that is the first free ad in a random order.
#[derive(Clone, Debug)]
pub struct Ranking {
    factors: Vec<f64>,
}

impl Ranking {
    /// The policy for an instance.
    pub fn new(instance: &Instance) -> Self {
        Self { factors: vec![0.0; instance.ad_count()] }
    }
}

impl Policy for Ranking {
    fn player(&self) -> Box<dyn Player + '_> {
        Box::new(self.clone())
    }
}

impl Player for Ranking {
    fn reset(&mut self, random: &mut Random) {
        self.factors.fill_with(|| 1.0 - (random.unit() - 1.0).exp());
    }

    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        let weights = turn.instance().weights(turn.stage());
        let (mut choice, mut best) = (None, 0.0);
        for (edge, ad) in turn.options() {
            let score = weights[edge.index()] * self.factors[ad.index()];
            if score > best {
                (choice, best) = (Some(edge), score);
            }
        }
        choice
    }
}
