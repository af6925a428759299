//! The policy of Mehta, Saberi, Vazirani and Vazirani.

use cutloop_model::{EdgeId, Use};

use crate::Turn;
use crate::rule::{Chances, Rule, draw};

/// Takes the edge with the largest `w·(1 − e^(f−1))`, where `f` is the share of its ad that is used. Of a
/// bundle, the most used ad counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Balance {}

impl Rule for Balance {
    type Memory<'a> = Chances;
    const IS_MARKOV: bool = true;

    fn choose(&self, buffer: &mut Chances, turn: &mut Turn) -> Option<EdgeId> {
        draw(turn, buffer, |turn, chances| self.chances(turn, chances))
    }

    fn chances(&self, turn: &mut Turn, chances: &mut Chances) {
        let (instance, weights) = (turn.instance(), turn.instance().expected_weights(turn.stage()));
        let share_left = |taken: &Use| turn.left(taken.ad) as f64 / instance.capacity(taken.ad) as f64;
        let discount = |edge: EdgeId| {
            weights[edge.index()] * (-instance.uses(edge).iter().map(share_left).fold(1.0, f64::min)).exp()
        };
        turn.chances_by(&mut (0.0, discount), chances);
    }
}
