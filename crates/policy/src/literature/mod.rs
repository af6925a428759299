//! The baselines of the literature, each from its definition.

mod balance;
mod lp_rounding;
mod manshadi;
mod min_degree;
mod shares;
mod swor;

use cutloop_model::EdgeId;

pub use balance::Balance;
pub use lp_rounding::LpRounding;
pub use manshadi::Manshadi;
pub use min_degree::MinDegree;
pub use shares::OfflineShares;
pub use swor::Swor;

use crate::decider::draw_from;
use crate::{Memoryless, Player, Turn};

/// The player of a rule that is given by its chances.
struct ByChances<'a, Rule> {
    rule: &'a Rule,
    chances: Vec<(EdgeId, f64)>,
}

impl<'a, Rule> ByChances<'a, Rule> {
    fn of(rule: &'a Rule) -> Box<Self> {
        Box::new(Self { rule, chances: Vec::new() })
    }
}

impl<Rule: Memoryless> Player for ByChances<'_, Rule> {
    fn choose(&mut self, turn: &mut Turn) -> Option<EdgeId> {
        draw_from(self.rule, turn, &mut self.chances)
    }
}
