//! The policy of Manshadi, Oveis Gharan and Saberi.

use cutloop_model::{EdgeId, Instance};

use super::OfflineShares;
use crate::Turn;
use crate::rule::Rule;

/// Lays a type's shares along [0, 1], the largest first. It tries the ad at a uniform point, and then the one
/// half a turn away.
#[derive(Clone, Debug)]
pub struct Manshadi {
    /// For each type, its edges with the ends of their shares.
    layouts: Vec<Vec<(EdgeId, f64)>>,
}

impl Manshadi {
    /// The policy of an instance's shares.
    pub fn new(instance: &Instance, shares: &OfflineShares) -> Self {
        let layout = |kind| {
            let mut layout: Vec<_> = instance.edges_of_type(kind).map(|edge| (edge, shares.of(edge))).collect();
            layout.sort_by(|a, b| b.1.total_cmp(&a.1));
            (1..layout.len()).for_each(|position| layout[position].1 += layout[position - 1].1);
            layout
        };
        Self { layouts: instance.types().map(layout).collect() }
    }

    fn edge_at(&self, turn: &Turn, point: f64) -> Option<EdgeId> {
        let layout = &self.layouts[turn.kind().index()];
        layout.get(layout.partition_point(|share| share.1 <= point)).map(|share| share.0)
    }
}

impl Rule for Manshadi {
    type Memory<'a> = ();

    fn choose(&self, (): &mut (), turn: &mut Turn) -> Option<EdgeId> {
        let first = turn.random().unit();
        let points = [first, (first + 0.5).fract()];
        points.into_iter().filter_map(|point| self.edge_at(turn, point)).find(|&edge| turn.fits(edge))
    }
}
