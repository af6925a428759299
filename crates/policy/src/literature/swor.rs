//! The policy of "Online Matching Meets Sampling Without Replacement".

use std::sync::Arc;

use cutloop_model::EdgeId;

use super::{ByChances, OfflineShares};
use crate::{Memoryless, Player, Policy, Turn};

/// Takes a free ad with a chance in proportion to its share, and passes if those are all 0.
#[derive(Clone, Debug)]
pub struct Swor(Arc<OfflineShares>);

impl Swor {
    /// The policy of these shares.
    pub fn new(shares: Arc<OfflineShares>) -> Self {
        Self(shares)
    }
}

impl Policy for Swor {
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

impl Memoryless for Swor {
    fn chances(&self, turn: &mut Turn, chances: &mut Vec<(EdgeId, f64)>) {
        chances.extend(turn.options().map(|(edge, _)| (edge, self.0.of(edge))).filter(|option| option.1 > 0.0));
        let total: f64 = chances.iter().map(|option| option.1).sum();
        chances.iter_mut().for_each(|option| option.1 /= total);
    }

    fn is_local(&self) -> bool {
        true
    }
}
