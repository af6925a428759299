//! The smoothed subset DP and its gradient: the hot path.
//!
//! Everything is in units of the temperature. A maximum is built up one edge at a time from the
//! hinge `h(x) = g·(x + ½ − g/2)`, whose slope is `g = clamp(x + ½, 0, 1)`. That is convex, needs no
//! exponential, and is exact beyond half a unit from a tie.

mod counts;
mod grid;
mod masks;

use std::ops::Range;

use cutloop_model::decomposition::Knots;
use cutloop_model::subset_dp::Spell;
use cutloop_model::{Instance, Stop};
use fearless_simd::{Level, Simd, SimdBase, SimdFloat, dispatch, f32x16};

use crate::blocks::Block;
use crate::part::Part;

/// Stands for "this ad is used up".
const BARRED: f32 = -1e30;
/// Blocks between two looks at the stop.
const POLL_BLOCKS: usize = 64;

const LANES: usize = 16;

type Vector<S> = f32x16<S>;

/// One subset with its rewards.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub instance: &'a Instance,
    pub knots: &'a Knots,
    pub count_knots: &'a [Knots],
    pub blocks: &'a [Block],
    pub part: &'a Part,
    /// Laid out as the part's transfers, in units of `unit`.
    pub rewards: &'a [f32],
    pub unit: f64,
    pub temperature: f64,
    pub stop: &'a Stop,
}

impl<'a> Problem<'a> {
    #[inline(always)]
    fn spell(&self, block: &Block) -> &'a Spell {
        &self.part.spells[block.spell]
    }

    /// The rewards that are live in a block, in runs that share their knots.
    #[inline(always)]
    fn runs(&self, block: &Block) -> impl Iterator<Item = (Range<usize>, [(usize, f32); 2])> {
        let (has_own_clocks, width) = (self.knots.has_own_clocks(), self.part.width());
        let types = self.spell(block).types.iter().take(if has_own_clocks { usize::MAX } else { 1 });
        types.map(move |(kind, positions)| {
            let slots = if has_own_clocks {
                positions.start * width..positions.end * width
            } else {
                0..self.part.first_shape()
            };
            (slots, block.knots_of(self.instance, self.knots, *kind))
        })
    }

    /// Adds a block's chances of a match to the derivatives at its knots.
    #[inline(always)]
    fn credit_knots(&self, gradient: &mut [f32], block: &Block, flows: &[f32]) {
        for (slots, knots) in self.runs(block) {
            for (knot, share) in knots {
                let sums = &mut gradient[knot * self.part.stride()..][slots.clone()];
                sums.iter_mut().zip(&flows[slots.clone()]).for_each(|(sum, flow)| *sum += share * flow);
            }
        }
    }
}

/// Returns the smoothed optimum in units of `unit`, and adds its derivative by each reward to
/// `gradient`. After a stop both are meaningless.
pub(crate) fn value_and_gradient(problem: &Problem, gradient: &mut [f32]) -> f64 {
    let (level, part) = (Level::new(), problem.part);
    match (part.states.are_masks() && problem.instance.is_matching(), part.is_joint || part.has_shapes()) {
        (true, true) => dispatch!(level, simd => masks::value_and_gradient::<_, true>(simd, problem, gradient)),
        (true, false) => dispatch!(level, simd => masks::value_and_gradient::<_, false>(simd, problem, gradient)),
        (false, true) => dispatch!(level, simd => counts::value_and_gradient::<_, true>(simd, problem, gradient)),
        (false, false) => dispatch!(level, simd => counts::value_and_gradient::<_, false>(simd, problem, gradient)),
    }
}

/// A part's rewards but its shapes, in one block after another, in units of the temperature. The hinge's ½ is in them.
struct BlockRewards<'a> {
    problem: &'a Problem<'a>,
    /// The part from the weights, laid out as the rewards.
    shares: Vec<f32>,
    /// The epoch that those are of.
    epoch: usize,
    values: Vec<f32>,
}

impl<'a> BlockRewards<'a> {
    #[inline(always)]
    fn new(problem: &'a Problem<'a>) -> Self {
        let zeros = vec![0.0; problem.part.first_shape()];
        let mut rewards = Self { problem, shares: zeros.clone(), epoch: 0, values: zeros };
        rewards.share_weights(0);
        rewards
    }

    #[inline(always)]
    fn share_weights(&mut self, stage: usize) {
        let Problem { instance, part, unit, temperature, .. } = *self.problem;
        let (weights, scale) = (instance.expected_weights(stage), 1.0 / (unit * temperature));
        for (position, (&(edge, _), share)) in part.edges.iter().zip(&part.shares).enumerate() {
            self.shares[part.plain(position)] = 0.5 + f32::max((share * weights[edge.index()] * scale) as f32, BARRED);
        }
    }

    #[inline(always)]
    fn enter(&mut self, block: &Block) {
        let epoch = self.problem.instance.period(block.stage).epoch();
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.share_weights(block.stage);
        }
        let (count, heat) = (self.problem.part.stride(), self.problem.temperature as f32);
        for (slots, knots) in self.problem.runs(block) {
            let [(first, first_share), (second, second_share)] =
                knots.map(|(knot, share)| (&self.problem.rewards[knot * count..][slots.clone()], share / heat));
            let values = self.values[slots.clone()].iter_mut().zip(&self.shares[slots]);
            for (((value, share), first), second) in values.zip(first).zip(second) {
                *value = share + first_share * first + second_share * second;
            }
        }
    }
}

/// The smoothed `max(0, x)` and its slope, given `x + ½`.
#[inline(always)]
fn hinge<S: Simd>(shifted: Vector<S>, zero: Vector<S>) -> (Vector<S>, Vector<S>) {
    let slope = shifted.max(zero).min(zero + 1.0);
    (slope * slope.mul_add(zero - 0.5, shifted), slope)
}
