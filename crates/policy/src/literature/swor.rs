//! The policy of "Online Matching Meets Sampling Without Replacement".

use std::sync::Arc;

use cutloop_model::EdgeId;

use super::OfflineShares;
use crate::Turn;
use crate::rule::{Chances, Rule, draw};

/// Takes a free ad with a chance in proportion to its share, and passes if those are all 0.
#[derive(Clone, Debug)]
pub struct Swor(Arc<OfflineShares>);

impl Swor {
    /// The policy of these shares.
    pub fn new(shares: Arc<OfflineShares>) -> Self {
        Self(shares)
    }
}

impl Rule for Swor {
    type Memory<'a> = Chances;
    const IS_MARKOV: bool = true;

    fn choose(&self, buffer: &mut Chances, turn: &mut Turn) -> Option<EdgeId> {
        draw(turn, buffer, |turn, chances| self.chances(turn, chances))
    }

    fn chances(&self, turn: &mut Turn, chances: &mut Chances) {
        chances.extend(turn.options().map(|(edge, _)| (edge, self.0.of(edge))).filter(|option| option.1 > 0.0));
        let total: f64 = chances.iter().map(|option| option.1).sum();
        chances.iter_mut().for_each(|option| option.1 /= total);
    }
}
