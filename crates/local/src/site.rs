//! Q restricted to a set of ads, as a window sees it.
//!
//! A coordinate is an edge's `y`, summed over the stages with the shares of one knot. If the window
//! opens after the first stage, a policy may start in any state that there was time to reach, and
//! what it has used of each ad is a coordinate too. The polytope is closed downward and holds every
//! unit vector, so each facet that matters is `normal · coordinates ≤ 1` with `normal ≥ 0`.

use std::ops::Range;

use cutloop_model::subset_dp::{Restriction, States};
use cutloop_model::{AdId, EdgeId, Expression, Instance, Point, TypeId};

use crate::window::{Window, interpolate, spread};

/// Coefficients below this share of the largest are rounding errors.
const NOISE: f64 = 1e-11;

/// A type in a state in which it has a free ad.
pub(crate) struct Choice {
    pub state: usize,
    pub kind: TypeId,
    /// Its options among the site's moves.
    pub moves: Range<usize>,
}

/// The position of an edge, and the state that its match leads to.
pub(crate) struct Move {
    pub edge: usize,
    pub next: usize,
}

pub(crate) struct Site<'a> {
    pub instance: &'a Instance,
    ads: &'a [AdId],
    pub edges: Vec<EdgeId>,
    pub window: Window,
    pub states: States,
    pub choices: Vec<Choice>,
    pub moves: Vec<Move>,
}

impl<'a> Site<'a> {
    pub fn new(instance: &'a Instance, ads: &'a [AdId], restriction: &Restriction, window: Window) -> Self {
        let states = States::new(instance, ads);
        let (mut choices, mut moves) = (Vec::new(), Vec::new());
        for (kind, positions) in restriction.by_type(instance) {
            for state in 0..states.count() {
                let first = moves.len();
                let with_ads = positions.clone().map(|edge| (edge, restriction.edges()[edge].1));
                let open = with_ads.filter(|&(_, ad)| states.is_free(state, ad));
                moves.extend(open.map(|(edge, ad)| Move { edge, next: state - states.stride(ad) }));
                if moves.len() > first {
                    choices.push(Choice { state, kind, moves: first..moves.len() });
                }
            }
        }
        let edges = restriction.edges().iter().map(|&(edge, _)| edge).collect();
        Self { instance, ads, edges, window, states, choices, moves }
    }

    /// The coordinate of the first ad's earlier use.
    pub fn first_ad(&self) -> usize {
        self.window.knots * self.edges.len()
    }

    /// How much of each ad is used in a state.
    pub fn uses(&self, state: usize) -> impl Iterator<Item = f64> {
        (0..self.ads.len())
            .map(move |ad| (self.states.left(self.states.full(), ad) - self.states.left(state, ad)) as f64)
    }

    /// Whether there is time to reach a state before a stage.
    pub fn is_reachable(&self, state: usize, stage: usize) -> bool {
        self.uses(state).sum::<f64>() <= stage as f64
    }

    pub fn coordinates(&self, point: &Point) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.first_ad()];
        for (stage, shares) in self.window.places() {
            let y: Vec<f64> = self.edges.iter().map(|&edge| point.y(edge, stage).max(0.0)).collect();
            spread(&y, shares, &mut coordinates);
        }
        let opens = self.window.stages.start;
        let used = |&ad: &AdId| (self.instance.capacity(ad) as f64 - point.a(ad, opens)).max(0.0);
        coordinates.extend(self.ads.iter().filter(|_| opens > 0).map(used));
        coordinates
    }

    /// The left-hand side that has these coefficients on the coordinates, but for a constant.
    pub fn left_side(&self, normal: &[f64]) -> Expression {
        let noise = NOISE * largest(normal);
        let mut lhs = Expression::new();
        let mut rewards = vec![0.0; self.edges.len()];
        for (stage, shares) in self.window.places() {
            interpolate(normal, shares, &mut rewards);
            for (&edge, &reward) in self.edges.iter().zip(&rewards).filter(|(_, reward)| **reward > noise) {
                lhs.add_y(edge, stage, reward);
            }
        }
        for (&ad, &price) in self.ads.iter().zip(&normal[self.first_ad()..]).filter(|(_, price)| **price > noise) {
            lhs.add_a(ad, self.window.stages.start, -price);
        }
        lhs
    }
}

/// By how much a point breaks `normal · coordinates ≤ 1`, when the largest coefficient is made 1.
pub(crate) fn violation(normal: &[f64], coordinates: &[f64]) -> f64 {
    (dot(normal, coordinates) - 1.0) / largest(normal)
}

fn largest(normal: &[f64]) -> f64 {
    normal.iter().copied().fold(0.0, f64::max)
}

pub(crate) fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| first * second).sum()
}

/// A point that is raised by one to two times `amount`, differently in each coordinate. That breaks
/// ties between facets, and lifts the coefficients where the point is 0.
pub(crate) fn nudged(coordinates: &[f64], amount: f64) -> Vec<f64> {
    let irregular = |index: usize| (index as f64 * std::f64::consts::SQRT_2).fract();
    coordinates.iter().enumerate().map(|(index, value)| value + amount * (1.0 + irregular(index))).collect()
}
