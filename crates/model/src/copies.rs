//! Copies, as a view of an instance whose ads are counts.
//!
//! A policy that shuffles each ad's copies at random gives every copy an equal part of the ad's `y`
//! and `a`. So a point on counts is shown to a separator in equal parts, and a cut on copies holds
//! on counts with the mean of each ad's coefficients.

use std::borrow::Cow;
use std::sync::Arc;

use crate::{Cut, EdgeId, Expression, Instance, InstanceError, Numbering, Point};

/// An instance with an ad for each unit of capacity, and the way back to its counts.
#[derive(Debug)]
pub struct Copies {
    counts: Arc<Instance>,
    copies: Arc<Instance>,
    /// For each edge of a copy, that of its ad.
    homes: Vec<EdgeId>,
}

impl Copies {
    /// The view of an instance whose ads are counts. Its copies may be past the limits.
    pub fn of(counts: &Arc<Instance>) -> Result<Self, InstanceError> {
        if !counts.is_matching() {
            return Err(crate::error::invalid("edges", "with bundles, units or chances, ads have no copies"));
        }
        let copies = match counts.renumbered(Numbering::Copies)? {
            Cow::Borrowed(_) => Arc::clone(counts),
            Cow::Owned(copies) => copies.into(),
        };
        let repeated =
            |(edge, ends): (usize, &crate::Edge)| std::iter::repeat_n(EdgeId::new(edge), counts.capacity(ends.ad));
        let homes = counts.edges().iter().enumerate().flat_map(repeated).collect();
        Ok(Self { counts: Arc::clone(counts), copies, homes })
    }

    /// The instance with its ads as copies.
    pub fn instance(&self) -> &Arc<Instance> {
        &self.copies
    }

    /// The edge on counts that an edge of a copy stands for.
    #[inline]
    pub fn counted_edge(&self, edge: EdgeId) -> EdgeId {
        self.homes[edge.index()]
    }

    /// A point on counts, in equal parts for each ad's copies.
    pub fn spread(&self, point: &Point) -> Point {
        let part = |stage, &edge: &EdgeId| point.y(edge, stage) / self.units(edge);
        let stages = 0..point.relaxation().stages(&self.counts);
        let y = stages.flat_map(|stage| self.homes.iter().map(move |edge| part(stage, edge))).collect();
        Point::new(Arc::clone(&self.copies), point.relaxation(), y)
    }

    /// The cut on counts that follows from one on copies.
    pub fn fold(&self, cut: &Cut) -> Cut {
        let mut lhs = Expression::new();
        for &(edge, stage, coefficient) in cut.lhs.y_terms() {
            let edge = self.counted_edge(edge);
            lhs.add_y(edge, stage, coefficient / self.units(edge));
        }
        for &(copy, stage, coefficient) in cut.lhs.a_terms() {
            let ad = self.copies.counted_ad(copy);
            lhs.add_a(ad, stage, coefficient / self.counts.capacity(ad) as f64);
        }
        lhs.at_most(cut.rhs)
    }

    fn units(&self, edge: EdgeId) -> f64 {
        self.counts.capacity(self.counts.edge(edge).ad) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Random, small_general};
    use crate::subset_dp::tightest_rhs;
    use crate::{AdId, Relaxation, Stop};

    #[test]
    fn a_folded_cut_is_valid_and_as_violated_as_its_source() {
        let mut with_capacities = 0;
        for seed in 0..40 {
            let spec = small_general(seed).unwrap().spec().clone();
            let counts = Arc::new(Instance::with_numbering(spec, Numbering::Counts).unwrap());
            let (view, mut random) = (Copies::of(&counts).unwrap(), Random::new(seed, 7));
            let copies = view.instance();
            let mut lhs = Expression::new();
            for _ in 0..copies.edge_count() {
                let stage = random.below(copies.stages());
                lhs.add_y(EdgeId::new(random.below(copies.edge_count())), stage, random.unit() - 0.2);
                lhs.add_a(AdId::new(random.below(copies.ad_count())), stage, 0.2 * random.unit() - 0.1);
            }
            let rhs = tightest_rhs(copies, &lhs, &Stop::default()).unwrap();
            let cut = lhs.at_most(rhs);
            let folded = view.fold(&cut);
            assert!(tightest_rhs(&counts, &folded.lhs, &Stop::default()).unwrap() <= rhs + 1e-12, "seed {seed}");
            let y = (0..counts.variable_count()).map(|_| 0.2 * random.unit()).collect();
            let point = Point::new(Arc::clone(&counts), Relaxation::Dynamic, y);
            assert!((point.violation(&folded) - view.spread(&point).violation(&cut)).abs() < 1e-12, "seed {seed}");
            with_capacities += usize::from(counts.has_capacities());
        }
        assert!(with_capacities >= 10);
    }
}
