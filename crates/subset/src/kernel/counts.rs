//! The kernel for ads with capacities, whose states are vectors of counts. A match moves a state
//! down by its ad's stride, so its values are the same row, read at an offset.
//!
//! Here an edge's reward does not depend on the other ads.

use fearless_simd::{Simd, SimdBase};

use super::{BARRED, BlockRewards, LANES, POLL_BLOCKS, Problem, Vector, hinge};
use crate::blocks::Block;

/// Adding this and taking it off again clears chances that would sink into slow subnormal numbers.
const FLUSH: f32 = 1e-15;

#[inline(always)]
pub(super) fn value_and_gradient<S: Simd>(simd: S, problem: &Problem, gradient: &mut [f32]) -> f64 {
    let mut recursion = Recursion::new(simd, problem);
    let Some(value) = recursion.backward() else { return 0.0 };
    recursion.forward(gradient);
    value
}

struct Recursion<'a, S: Simd> {
    simd: S,
    problem: &'a Problem<'a>,
    /// The states, rounded up to whole vectors.
    row: usize,
    /// Row `r + 1` holds the values with `r` blocks to go. Row 0 is a margin for shifted reads.
    values: Vec<f32>,
    /// For each ad: 0 where it is free, and `BARRED` elsewhere.
    bars: Vec<Vec<Vector<S>>>,
    /// For each ad: `W(s+1, S − j) − W(s+1, S)`, with its bar.
    changes: Vec<Vec<Vector<S>>>,
    rewards: BlockRewards<'a>,
    /// For each edge of the current type, the hinge's slope.
    slopes: Vec<Vector<S>>,
}

impl<'a, S: Simd> Recursion<'a, S> {
    #[inline(always)]
    fn new(simd: S, problem: &'a Problem<'a>) -> Self {
        let states = &problem.part.states;
        let row = states.count().next_multiple_of(LANES);
        let bar = |ad| {
            let lane = |state| if state < states.count() && states.left(state, ad) > 0 { 0.0 } else { BARRED };
            (0..row).step_by(LANES).map(|first| Vector::from_fn(simd, |offset| lane(first + offset))).collect()
        };
        let bars: Vec<Vec<Vector<S>>> = (0..states.ads()).map(bar).collect();
        Self {
            simd,
            problem,
            row,
            values: vec![0.0; (problem.blocks.len() + 2) * row],
            changes: bars.clone(),
            bars,
            rewards: BlockRewards::new(problem),
            slopes: vec![Vector::splat(simd, 0.0); states.ads()],
        }
    }

    /// Where the values after the block of this number start.
    #[inline(always)]
    fn after(&self, block: usize) -> usize {
        (self.problem.blocks.len() - block) * self.row
    }

    /// Sets up the rewards and changes of the block of this number.
    #[inline(always)]
    fn enter(&mut self, block: usize) {
        self.rewards.enter(&self.problem.blocks[block]);
        let (simd, part, start) = (self.simd, self.problem.part, self.after(block));
        let vectors = |start: usize| self.values[start..][..self.row].as_chunks::<LANES>().0;
        for &ad in &self.problem.spell(&self.problem.blocks[block]).ads {
            let (changes, bars) = (&mut self.changes[ad], &self.bars[ad]);
            let pairs = vectors(start - part.states.stride(ad)).iter().zip(vectors(start));
            for ((change, &bar), (taken, stay)) in changes.iter_mut().zip(bars).zip(pairs) {
                *change = Vector::load_array_ref(simd, taken) - Vector::load_array_ref(simd, stay) + bar;
            }
        }
    }

    /// Fills in the values, and returns the optimum. `None` if stopped.
    #[inline(always)]
    fn backward(&mut self) -> Option<f64> {
        let Problem { instance, part, temperature, stop, .. } = *self.problem;
        let zero = Vector::splat(self.simd, 0.0);
        // A block's gain is tiny beside a value, so what rounding loses of it is carried on.
        let mut gains = vec![zero; self.row / LANES];
        let mut best = gains.clone();
        for (number, block) in self.problem.blocks.iter().enumerate().rev() {
            if number % POLL_BLOCKS == 0 && stop.requested() {
                return None;
            }
            self.enter(number);
            for (kind, positions) in &self.problem.spell(block).types {
                let probability = instance.probability(*kind, block.stage) as f32 * block.length;
                for position in positions.clone() {
                    let (reward, is_first) = (self.rewards.values[position], position == positions.start);
                    for ((gain, best), &change) in
                        gains.iter_mut().zip(&mut best).zip(&self.changes[part.edges[position].1])
                    {
                        let so_far = if is_first { zero } else { *best };
                        let (rise, _) = hinge(change + reward - so_far, zero);
                        *best = so_far + rise;
                        *gain += rise * probability;
                    }
                }
            }
            let start = self.after(number);
            let (next, current) = self.values[start..][..2 * self.row].split_at_mut(self.row);
            let pairs = current.as_chunks_mut::<LANES>().0.iter_mut().zip(next.as_chunks::<LANES>().0);
            for ((current, next), gain) in pairs.zip(&mut gains) {
                let next = Vector::load_array_ref(self.simd, next);
                let sum = next + *gain;
                *gain -= sum - next;
                sum.store_array(current);
            }
        }
        Some(f64::from(self.values[self.after(0) + self.row + part.states.full()]) * temperature)
    }

    /// Follows the smoothed policy, and adds each edge's chance of a match to its knots.
    #[inline(always)]
    fn forward(&mut self, gradient: &mut [f32]) {
        let Problem { blocks, part, .. } = *self.problem;
        let (simd, zero) = (self.simd, Vector::splat(self.simd, 0.0));
        let mut chances = vec![zero; self.row / LANES];
        chances[part.states.full() / LANES][part.states.full() % LANES] = 1.0;
        // For each ad, the chance of matching it in each state, and a margin for shifted reads.
        let mut outflows = vec![vec![0.0; 2 * self.row]; part.ads.len()];
        let mut flows = vec![zero; part.edges.len()];
        let mut sums = vec![0.0; part.edges.len()];
        for (number, block) in blocks.iter().enumerate() {
            self.enter(number);
            flows.fill(zero);
            let ads = &self.problem.spell(block).ads;
            ads.iter().for_each(|&ad| outflows[ad][..self.row].fill(0.0));
            for (vector, &chance) in chances.iter().enumerate().filter(|(_, chance)| chance.reduce_max() > 0.0) {
                self.match_in(vector, chance, block, &mut flows, &mut outflows);
            }
            for &ad in ads {
                let vectors = |start: usize| outflows[ad][start..][..self.row].as_chunks::<LANES>().0;
                for ((chance, inflow), outflow) in
                    chances.iter_mut().zip(vectors(part.states.stride(ad))).zip(vectors(0))
                {
                    let change = Vector::load_array_ref(simd, inflow) - Vector::load_array_ref(simd, outflow);
                    *chance = *chance + change + FLUSH - FLUSH;
                }
            }
            sums.iter_mut().zip(&flows).for_each(|(sum, flow)| *sum = flow.reduce_sum());
            self.problem.credit_knots(gradient, block, &sums);
        }
    }

    /// Shares out the chances of one vector of states among the edges.
    #[inline(always)]
    fn match_in(
        &mut self,
        vector: usize,
        chance: Vector<S>,
        block: &Block,
        flows: &mut [Vector<S>],
        outflows: &mut [Vec<f32>],
    ) {
        let (part, zero) = (self.problem.part, Vector::splat(self.simd, 0.0));
        let probabilities = self.problem.instance.probabilities(block.stage);
        for (kind, positions) in &self.problem.spell(block).types {
            let mut best = zero;
            for (slope, position) in self.slopes.iter_mut().zip(positions.clone()) {
                let surplus = self.changes[part.edges[position].1][vector] + self.rewards.values[position];
                let (rise, share) = hinge(surplus - best, zero);
                best += rise;
                *slope = share;
            }
            let mut unclaimed = chance * (probabilities[kind.index()] as f32 * block.length);
            for (&slope, position) in self.slopes.iter().zip(positions.clone()).rev() {
                let flow = slope * unclaimed;
                unclaimed -= flow;
                flows[position] += flow;
                let outflow = &mut outflows[part.edges[position].1].as_chunks_mut::<LANES>().0[vector];
                (Vector::load_array_ref(self.simd, outflow) + flow).store_array(outflow);
            }
        }
    }
}
