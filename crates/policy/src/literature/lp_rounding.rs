//! The policy of Braverman, Derakhshan and Molina Lovett.

use cutloop_model::{EdgeId, Instance};
use serde::{Deserialize, Serialize};

use crate::Turn;
use crate::rule::{Chances, Rule, draw};

/// A first-order point is full of smaller chances, which are left out.
const LEAST_CHANCE: f64 = 1e-6;

/// Each free unit of an ad proposes with the chance `y/a` of the dynamic LP, and the heaviest proposal is taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LpRounding {
    /// For each stage, the edges that may propose, in order, with those chances.
    proposals: Vec<Vec<(EdgeId, f32)>>,
}

impl LpRounding {
    /// It keeps a number for each live variable of the LP, so there is a limit to those.
    pub const MOST_VARIABLES: usize = 30_000_000;

    /// From a solution of a matching instance's dynamic LP: `walk` shows its argument each stage's `y` in turn.
    pub fn new(instance: &Instance, walk: impl FnOnce(&mut dyn FnMut(&[f64]))) -> Self {
        let (mut proposals, mut left) = (Vec::new(), instance.initial_availability());
        walk(&mut |y| {
            let arrivals = instance.period(proposals.len()).arrivals().iter();
            let live =
                arrivals.flat_map(|&(kind, chance)| instance.edges_of_type(kind).map(move |edge| (edge, chance)));
            let proposal = |(edge, _): (EdgeId, f64)| {
                let chance = y[edge.index()] / instance.room(edge, &left).max(f64::MIN_POSITIVE);
                (chance >= LEAST_CHANCE).then_some((edge, chance.min(1.0) as f32))
            };
            proposals.push(live.clone().filter_map(proposal).collect());
            live.for_each(|(edge, chance)| instance.consume(edge, chance * y[edge.index()], &mut left));
        });
        Self { proposals }
    }
}

impl Rule for LpRounding {
    type Memory<'a> = Chances;
    const IS_MARKOV: bool = true;

    fn choose(&self, buffer: &mut Chances, turn: &mut Turn) -> Option<EdgeId> {
        draw(turn, buffer, |turn, chances| self.chances(turn, chances))
    }

    fn chances(&self, turn: &mut Turn, chances: &mut Chances) {
        let (instance, stage) = (turn.instance(), turn.stage());
        let all = self.proposals.get(stage).map_or(&[][..], Vec::as_slice);
        for (edge, ad) in turn.options() {
            let Ok(position) = all.binary_search_by_key(&edge, |proposal| proposal.0) else { continue };
            chances.push((edge, 1.0 - (1.0 - f64::from(all[position].1)).powi(turn.left(ad) as i32)));
        }
        chances.sort_by(|a, b| instance.weight(b.0, stage).total_cmp(&instance.weight(a.0, stage)));
        let mut none_yet = 1.0;
        for (_, chance) in chances {
            *chance *= none_yet;
            none_yet -= *chance;
        }
    }
}
