//! The policy of Mehta, Saberi, Vazirani and Vazirani.

use cutloop_model::{EdgeId, Use};

use super::ByChances;
use crate::{Memoryless, Player, Policy, Turn};

/// Takes the edge with the largest `w·(1 − e^(f−1))`, where `f` is the share of its ad that is used. Of a
/// bundle, the most used ad counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Balance {}

impl Policy for Balance {
    fn player(&self) -> Box<dyn Player + '_> {
        ByChances::of(self)
    }

    fn portable_player(&self) -> Option<Box<dyn Player + Send + '_>> {
        Some(ByChances::of(self))
    }

    fn as_memoryless(&self) -> Option<&dyn Memoryless> {
        Some(self)
    }
}

impl Memoryless for Balance {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        let (instance, weights) = (turn.instance(), turn.instance().expected_weights(turn.stage()));
        let share_left = |taken: &Use| turn.left(taken.ad) as f64 / instance.capacity(taken.ad) as f64;
        let discount = |edge: EdgeId| {
            weights[edge.index()] * (-instance.uses(edge).iter().map(share_left).fold(1.0, f64::min)).exp()
        };
        turn.surplus_chances_by_edge(0.0, discount, chances);
    }

    fn is_local(&self) -> bool {
        true
    }
}
