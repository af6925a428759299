//! The kernel for ads of capacity 1, whose states are bit masks.
//!
//! A vector holds the eight states of the three lowest ads. Each ad has a channel: the vectors in
//! which it can be free, packed together, so that the loops over states stream.

use fearless_simd::{Simd, SimdBase, f32x8};

use super::{BARRED, POLL_STAGES, Problem, hinge};

const LANE_BITS: usize = 3;

#[inline(always)]
pub(super) fn value_and_gradient<S: Simd>(simd: S, problem: &Problem, gradient: &mut [f32]) -> f64 {
    Recursion::new(simd, problem).run(gradient)
}

/// The vectors in which one ad can be free: all of them for a low ad, half for a high one.
struct Channel<S: Simd> {
    /// The ad's bit in the index of a vector, or 0 for a low ad.
    bit: usize,
    /// `W(s+1,S∖j) − W(s+1,S)`.
    change: Vec<f32x8<S>>,
    /// The chance of each state.
    chance: Vec<f32x8<S>>,
    /// The sum over the ad's edges: of gains going backward, of flows going forward.
    total: Vec<f32x8<S>>,
}

/// The index of a channel's vector among all vectors.
#[inline(always)]
fn unpack(packed: usize, bit: usize) -> usize {
    packed + (packed & bit.wrapping_neg()) + bit
}

struct Recursion<'a, S: Simd> {
    problem: &'a Problem<'a>,
    zero: f32x8<S>,
    /// 1 in the lanes where each low ad is free.
    lane_masks: [f32x8<S>; LANE_BITS],
    vectors: usize,
    channels: Vec<Channel<S>>,
    /// The rewards of the current stage, by edge and ad.
    rewards: Vec<f32>,
    /// The current edge's reward from the high ads, for each vector of its channel.
    offsets: Vec<f32>,
    /// For the current type: the maximum so far, or the chance that no later edge was chosen.
    running: Vec<f32x8<S>>,
    /// For each edge of the current type: the hinge's slope, then the flow.
    slopes: Vec<Vec<f32x8<S>>>,
}

impl<'a, S: Simd> Recursion<'a, S> {
    #[inline(always)]
    fn new(simd: S, problem: &'a Problem<'a>) -> Self {
        let (size, zero) = (problem.part.ads.len(), f32x8::splat(simd, 0.0));
        let vectors = 1 << size.saturating_sub(LANE_BITS);
        let channel = |ad: usize| {
            let row = vec![zero; if ad < LANE_BITS { vectors } else { vectors / 2 }];
            Channel { bit: (1 << ad) >> LANE_BITS, change: row.clone(), chance: row.clone(), total: row }
        };
        Self {
            problem,
            zero,
            lane_masks: [0, 1, 2].map(|ad| f32x8::from_fn(simd, |lane| (lane >> ad & 1) as f32)),
            vectors,
            channels: (0..size).map(channel).collect(),
            rewards: vec![0.0; problem.part.edges.len() * size],
            offsets: vec![0.0; vectors],
            running: vec![zero; vectors],
            slopes: vec![vec![zero; vectors]; size],
        }
    }

    #[inline(always)]
    fn run(mut self, gradient: &mut [f32]) -> f64 {
        let (stages, vectors) = (self.problem.instance.stages(), self.vectors);
        // Row r holds the values with r stages to go.
        let mut values = Vec::with_capacity((stages + 1) * vectors);
        values.resize(vectors, self.zero);
        for (row, stage) in (0..stages).rev().enumerate() {
            if stage % POLL_STAGES == 0 && self.problem.stop.requested() {
                return 0.0;
            }
            self.enter(stage, &values[row * vectors..]);
            values.extend_from_within(row * vectors..);
            self.step_back(stage, &mut values[(row + 1) * vectors..]);
        }
        let all_free = (1 << self.channels.len()) - 1;
        let mut chance = vec![self.zero; vectors];
        chance[all_free >> LANE_BITS][all_free % 8] = 1.0;
        let mut flows = vec![0.0; self.rewards.len()];
        for stage in 0..stages {
            self.enter(stage, &values[(stages - 1 - stage) * vectors..][..vectors]);
            self.step_forward(stage, &mut chance, &mut flows);
            for (knot, share) in self.problem.knots.around(stage) {
                gradient[knot * flows.len()..]
                    .iter_mut()
                    .zip(&flows)
                    .for_each(|(sum, flow)| *sum += share as f32 * flow);
            }
        }
        f64::from(values[stages * vectors + (all_free >> LANE_BITS)][all_free % 8]) * self.problem.temperature
    }

    /// Sets up a stage's rewards, and each channel's change from `next = W(s+1,·)`.
    #[inline(always)]
    fn enter(&mut self, stage: usize, next: &[f32x8<S>]) {
        let Problem { instance, knots, part, rewards, unit, temperature, .. } = *self.problem;
        let count = self.rewards.len();
        let [(first, first_share), (second, second_share)] = knots.around(stage);
        let (first_share, second_share) = ((first_share / temperature) as f32, (second_share / temperature) as f32);
        for ((reward, first), second) in
            self.rewards.iter_mut().zip(&rewards[first * count..]).zip(&rewards[second * count..])
        {
            *reward = first_share * first + second_share * second;
        }
        let (weights, scale) = (instance.weights(stage), 1.0 / (unit * temperature));
        for (row, &(edge, own)) in self.rewards.chunks_exact_mut(part.ads.len()).zip(&part.edges) {
            row[own] += f32::max((part.shares[own] * weights[edge.index()] * scale) as f32, BARRED);
        }
        for (ad, channel) in self.channels.iter_mut().enumerate() {
            channel.total.fill(self.zero);
            for (packed, change) in channel.change.iter_mut().enumerate() {
                let vector = unpack(packed, channel.bit);
                let stay = next[vector];
                *change = match ad {
                    0 => stay.shift_elements_right::<1>(0.0),
                    1 => stay.shift_elements_right::<2>(0.0),
                    2 => stay.shift_elements_right::<4>(0.0),
                    _ => next[vector - channel.bit],
                } - stay;
            }
        }
    }

    /// An edge's reward in each lane. The part from the high ads goes to `offsets`.
    #[inline(always)]
    fn spread_reward(&mut self, position: usize, own: usize) -> f32x8<S> {
        let row = &self.rewards[position * self.channels.len()..][..self.channels.len()];
        let mut lanes =
            if own < LANE_BITS { (self.zero + 1.0 - self.lane_masks[own]) * BARRED } else { self.zero + row[own] };
        for (&mask, &reward) in self.lane_masks.iter().zip(row) {
            lanes += mask * reward;
        }
        let mut filled = 1;
        for (_, &reward) in row.iter().enumerate().skip(LANE_BITS).filter(|&(ad, _)| ad != own) {
            let (without, with) = self.offsets.split_at_mut(filled);
            with.iter_mut().zip(&*without).for_each(|(with, without)| *with = without + reward);
            filled *= 2;
        }
        lanes
    }

    /// Adds each type's expected gain to `values`, which come in as `W(s+1,·)`.
    #[inline(always)]
    fn step_back(&mut self, stage: usize, values: &mut [f32x8<S>]) {
        let (part, zero) = (self.problem.part, self.zero);
        for (kind, positions) in &part.types {
            let probability = self.problem.instance.probability(*kind, stage) as f32;
            if positions.len() > 1 {
                self.running.fill(zero);
            }
            for position in positions.clone() {
                let lanes = self.spread_reward(position, part.edges[position].1);
                let Channel { bit, change, total, .. } = &mut self.channels[part.edges[position].1];
                let states = total.iter_mut().zip(&*change).zip(&self.offsets);
                if positions.len() == 1 {
                    for ((total, &change), &offset) in states {
                        *total += hinge(lanes + offset + change, zero).0 * probability;
                    }
                    continue;
                }
                for (packed, ((total, &change), &offset)) in states.enumerate() {
                    let best = &mut self.running[unpack(packed, *bit)];
                    let (rise, _) = hinge(lanes + offset + change - *best, zero);
                    *best += rise;
                    *total += rise * probability;
                }
            }
        }
        // The gains are summed apart first, as each is tiny beside a value.
        self.running.fill(zero);
        for channel in &self.channels {
            for (packed, &total) in channel.total.iter().enumerate() {
                self.running[unpack(packed, channel.bit)] += total;
            }
        }
        for (value, &gain) in values.iter_mut().zip(&self.running) {
            *value += gain;
        }
    }

    /// Moves `chance` on by a stage. `flows` gets, for each edge and ad, the chance that the edge
    /// is matched while the ad is free.
    #[inline(always)]
    fn step_forward(&mut self, stage: usize, chance: &mut [f32x8<S>], flows: &mut [f32]) {
        let (part, zero) = (self.problem.part, self.zero);
        for channel in &mut self.channels {
            for (packed, copy) in channel.chance.iter_mut().enumerate() {
                *copy = chance[unpack(packed, channel.bit)];
            }
        }
        for (kind, positions) in &part.types {
            let probability = self.problem.instance.probability(*kind, stage) as f32;
            if positions.len() == 1 {
                let lanes = self.spread_reward(positions.start, part.edges[positions.start].1);
                let Channel { change, chance, total, .. } = &mut self.channels[part.edges[positions.start].1];
                let states = total.iter_mut().zip(&*change).zip(&*chance).zip(&self.offsets).zip(&mut self.slopes[0]);
                for ((((total, &change), &chance), &offset), flow) in states {
                    *flow = hinge(lanes + offset + change, zero).1 * chance * probability;
                    *total += *flow;
                }
                self.sum_flows(0, positions.start, flows);
                continue;
            }
            self.running.fill(zero);
            for (rank, position) in positions.clone().enumerate() {
                let lanes = self.spread_reward(position, part.edges[position].1);
                let Channel { bit, change, .. } = &self.channels[part.edges[position].1];
                for (packed, ((slope, &change), &offset)) in
                    self.slopes[rank].iter_mut().zip(change).zip(&self.offsets).enumerate()
                {
                    let best = &mut self.running[unpack(packed, *bit)];
                    let (rise, share) = hinge(lanes + offset + change - *best, zero);
                    (*best, *slope) = (*best + rise, share);
                }
            }
            for (unclaimed, &chance) in self.running.iter_mut().zip(&*chance) {
                *unclaimed = chance * probability;
            }
            for (rank, position) in positions.clone().enumerate().rev() {
                let Channel { bit, total, .. } = &mut self.channels[part.edges[position].1];
                for (packed, (total, flow)) in total.iter_mut().zip(&mut self.slopes[rank]).enumerate() {
                    let unclaimed = &mut self.running[unpack(packed, *bit)];
                    *flow *= *unclaimed;
                    *unclaimed -= *flow;
                    *total += *flow;
                }
                self.sum_flows(rank, position, flows);
            }
        }
        for (ad, channel) in self.channels.iter().enumerate() {
            for (packed, &flow) in channel.total.iter().enumerate() {
                let vector = unpack(packed, channel.bit);
                chance[vector] -= flow;
                chance[vector - channel.bit] += match ad {
                    0 => flow.shift_elements_left::<1>(0.0),
                    1 => flow.shift_elements_left::<2>(0.0),
                    2 => flow.shift_elements_left::<4>(0.0),
                    _ => flow,
                };
            }
        }
    }

    /// Sums an edge's flow over the states where each ad is free, by folding it in halves.
    #[inline(always)]
    fn sum_flows(&mut self, rank: usize, position: usize, flows: &mut [f32]) {
        let (size, own) = (self.channels.len(), self.problem.part.edges[position].1);
        let row = &mut flows[position * size..][..size];
        let mut states = &mut self.slopes[rank][..self.channels[own].total.len()];
        for ad in (LANE_BITS..size).rev().filter(|&ad| ad != own) {
            let (without, with) = states.split_at_mut(states.len() / 2);
            let mut sum = self.zero;
            for (without, &with) in without.iter_mut().zip(&*with) {
                *without += with;
                sum += with;
            }
            row[ad] = sum.reduce_sum();
            states = without;
        }
        for (flow, &mask) in row.iter_mut().zip(&self.lane_masks) {
            *flow = (states[0] * mask).reduce_sum();
        }
        row[own] = states[0].reduce_sum();
    }
}
