//! The exact optimum of the problem restricted to a few ads, for any rewards θ:
//!
//! ```text
//! W(s,S) = W(s+1,S) + Σ_i p(i,s) · max(0, max_{j ∈ S∩N(i)} θ(i,j,s) + W(s+1,S∖j) − W(s+1,S))
//! ```
//!
//! One recursion serves as the validity oracle for cuts, the right-hand side of subset cuts, and
//! the exact optimum of a small instance.

mod step;
mod table;

use crate::{AdId, EdgeId, Expression, Instance, Stop};
pub(crate) use step::Rewards;
pub use table::ValueTable;

/// The most ads that [`tightest_rhs`] takes.
pub const ORACLE_ADS: usize = 16;

/// A set of ads with the edges that touch it. Bit `k` of a state says that `ads[k]` is free.
#[derive(Clone, Debug)]
pub struct Restriction {
    ads: Vec<AdId>,
    edges: Vec<(EdgeId, usize)>,
}

impl Restriction {
    /// The restriction of an instance to distinct `ads`.
    pub fn new(instance: &Instance, ads: &[AdId]) -> Self {
        let edges =
            ads.iter().enumerate().flat_map(|(bit, &ad)| instance.edges_of_ad(ad).iter().map(move |&edge| (edge, bit)));
        let mut edges: Vec<_> = edges.collect();
        edges.sort_unstable();
        Self { ads: ads.to_vec(), edges }
    }

    /// Each edge with the bit of its ad, in order, and so grouped by type.
    pub fn edges(&self) -> &[(EdgeId, usize)] {
        &self.edges
    }

    /// States × edges × stages, which the time of the recursion is proportional to.
    pub fn work(&self, instance: &Instance) -> f64 {
        (self.ads.len() as f64).exp2() * (self.edges.len() * instance.stages()) as f64
    }

    pub(crate) fn position(&self, edge: EdgeId) -> Option<usize> {
        self.edges.binary_search_by_key(&edge, |&(edge, _)| edge).ok()
    }

    pub(crate) fn bit(&self, ad: AdId) -> Option<usize> {
        self.ads.iter().position(|&member| member == ad)
    }

    /// `W(0, all free)` over the first `stages` stages, or `None` if stopped. `fill` writes a
    /// stage's rewards; `visit` sees each stage `s`, last first, with `W(s+1,·)`.
    pub(crate) fn solve(
        &self,
        instance: &Instance,
        stages: usize,
        stop: &Stop,
        mut fill: impl FnMut(usize, &mut Rewards),
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Option<f64> {
        let states = 1 << self.ads.len();
        let mut next = vec![0.0; usize::max(states, step::TILE)];
        let mut current = next.clone();
        let mut rewards = Rewards::new(self.edges.len(), self.ads.len());
        for stage in (0..stages).rev() {
            if stop.requested() {
                return None;
            }
            visit(stage, &next[..states]);
            rewards.clear();
            fill(stage, &mut rewards);
            step::step(instance, &self.edges, stage, &rewards, stop, &next, &mut current);
            std::mem::swap(&mut next, &mut current);
        }
        (!stop.requested()).then(|| next[states - 1])
    }

    /// The optimal online value with only these ads, or `None` if stopped. `visit` sees each
    /// stage `s`, last first, with `W(s+1,·)`.
    pub fn optimum(&self, instance: &Instance, stop: &Stop, visit: impl FnMut(usize, &[f64])) -> Option<f64> {
        let fill = |stage, rewards: &mut Rewards| {
            for (position, &(edge, _)) in self.edges.iter().enumerate() {
                rewards.add_match(
                    position,
                    instance.probability(instance.edge(edge).kind, stage) * instance.weight(edge, stage),
                );
            }
        };
        self.solve(instance, instance.stages(), stop, fill, visit)
    }
}

/// The largest value that any online policy gives a dynamic expression: the least valid
/// right-hand side. `None` if it touches more than [`ORACLE_ADS`] ads, or if stopped.
pub fn tightest_rhs(instance: &Instance, lhs: &Expression, stop: &Stop) -> Option<f64> {
    let ads = lhs.ads(instance);
    if ads.len() > ORACLE_ADS {
        return None;
    }
    let restriction = Restriction::new(instance, &ads);
    let sorted = lhs.clone().at_most(0.0).lhs;
    let (mut y_terms, mut a_terms) =
        (sorted.y_terms().iter().rev().peekable(), sorted.a_terms().iter().rev().peekable());
    let fill = |stage, rewards: &mut Rewards| {
        while let Some(&(edge, _, coefficient)) = y_terms.next_if(|term| term.1 == stage) {
            restriction.position(edge).into_iter().for_each(|position| rewards.add_match(position, coefficient));
        }
        while let Some(&(ad, _, coefficient)) = a_terms.next_if(|term| term.1 == stage) {
            restriction.bit(ad).into_iter().for_each(|bit| rewards.add_holding(bit, coefficient));
        }
    };
    restriction.solve(instance, lhs.window().end, stop, fill, |_, _| {})
}
