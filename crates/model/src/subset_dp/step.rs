//! One stage of the subset recursion, vectorised over tiles of consecutive states.

use fearless_simd::{Level, Simd, SimdBase, dispatch, f64x8};
use rayon::prelude::*;

use crate::{EdgeId, Instance, Stop};

const TILE_BITS: usize = 3;
pub(super) const TILE: usize = 1 << TILE_BITS;
/// The states that one thread takes at a time.
const CHUNK: usize = 1 << 14;
/// Stands for "this ad is taken". Finite, because a probability of 0 multiplies it.
const BARRED: f64 = -1e300;

type Tile = [f64; TILE];

/// A reward that is affine in the bits of the state.
#[derive(Clone)]
struct Affine {
    /// The constant and the part from the bits within a tile, for each lane.
    lanes: Tile,
    /// The coefficients of the higher bits; empty while all are 0.
    high: Vec<(usize, f64)>,
}

impl Affine {
    fn add_bit(&mut self, bit: usize, amount: f64) {
        if bit >= TILE_BITS {
            return self.high.extend((amount != 0.0).then_some((bit, amount)));
        }
        for (lane, value) in self.lanes.iter_mut().enumerate() {
            *value += if lane >> bit & 1 == 1 { amount } else { 0.0 };
        }
    }

    #[inline(always)]
    fn offset(&self, first_state: usize) -> f64 {
        self.high.iter().map(|&(bit, amount)| amount * (first_state >> bit & 1) as f64).sum()
    }
}

/// The rewards of one stage, as coefficients on `y` and `a`.
pub(crate) struct Rewards {
    ads: usize,
    matches: Vec<Affine>,
    holding: Affine,
}

impl Rewards {
    pub(super) fn new(edges: usize, ads: usize) -> Self {
        let zero = Affine { lanes: [0.0; TILE], high: Vec::new() };
        Self { ads, matches: vec![zero.clone(); edges], holding: zero }
    }

    pub(super) fn clear(&mut self) {
        for reward in self.matches.iter_mut().chain([&mut self.holding]) {
            reward.lanes = [0.0; TILE];
            reward.high.clear();
        }
    }

    /// Pays `amount` for assigning the edge at `position`, whether or not its type then arrives.
    pub(crate) fn add_match(&mut self, position: usize, amount: f64) {
        self.matches[position].lanes.iter_mut().for_each(|value| *value += amount);
    }

    /// Pays `amount` more for that edge while the ad at `bit` is free.
    pub(crate) fn add_match_while_free(&mut self, position: usize, bit: usize, amount: f64) {
        self.matches[position].add_bit(bit, amount);
    }

    /// Pays `amount` if the ad at `bit` is free when the stage starts.
    pub(crate) fn add_holding(&mut self, bit: usize, amount: f64) {
        self.holding.add_bit(bit, amount);
    }
}

struct Choice {
    bit: usize,
    probability: f64,
    ends_type: bool,
}

/// Writes `W(stage,·)` to `current` from `W(stage+1,·)` in `next`. A stop leaves it unfinished.
pub(super) fn step(
    instance: &Instance,
    edges: &[(EdgeId, usize)],
    stage: usize,
    rewards: &Rewards,
    stop: &Stop,
    next: &[f64],
    current: &mut [f64],
) {
    let kind_at = |position: usize| edges.get(position).map(|&(edge, _)| instance.edge(edge).kind);
    let choice = |(position, &(edge, bit)): (usize, &(EdgeId, usize))| Choice {
        bit,
        probability: instance.probability(instance.edge(edge).kind, stage),
        ends_type: kind_at(position + 1) != kind_at(position),
    };
    let choices: Vec<Choice> = edges.iter().enumerate().map(choice).collect();
    let run = |offset, states: &mut [f64]| dispatch!(Level::new(), simd => step_states(simd, &choices, rewards, next, offset, states));
    if current.len() <= CHUNK {
        return run(0, current);
    }
    current
        .par_chunks_mut(CHUNK)
        .enumerate()
        .filter(|_| !stop.requested())
        .for_each(|(index, chunk)| run(index * CHUNK, chunk));
}

#[inline(always)]
fn step_states<S: Simd>(
    simd: S,
    choices: &[Choice],
    rewards: &Rewards,
    next: &[f64],
    offset: usize,
    current: &mut [f64],
) {
    let (tiles, _) = next.as_chunks::<TILE>();
    let zero = f64x8::splat(simd, 0.0);
    // W(s+1, S∖j) − W(s+1, S) for each ad j.
    let mut change = vec![zero; rewards.ads];
    let mut barred = vec![zero; rewards.ads];
    for (bit, barred) in barred.iter_mut().enumerate().take(TILE_BITS) {
        *barred = f64x8::from_fn(simd, |lane| if lane >> bit & 1 == 1 { 0.0 } else { BARRED });
    }
    for (index, out) in current.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
        let first_state = offset + index * TILE;
        let here = &tiles[first_state / TILE];
        let stay = f64x8::load_array_ref(simd, here);
        for (bit, change) in change.iter_mut().enumerate() {
            *change = match bit {
                0 => stay.shift_elements_right::<1>(0.0),
                1 => stay.shift_elements_right::<2>(0.0),
                2 => stay.shift_elements_right::<4>(0.0),
                _ => f64x8::load_array_ref(simd, &tiles[(first_state & !(1 << bit)) / TILE]),
            } - stay;
        }
        let mut gain = f64x8::load_array_ref(simd, &rewards.holding.lanes) + rewards.holding.offset(first_state);
        let mut best = zero;
        for (choice, reward) in choices.iter().zip(&rewards.matches) {
            if choice.bit < TILE_BITS || first_state >> choice.bit & 1 == 1 {
                let paid = f64x8::load_array_ref(simd, &reward.lanes) + reward.offset(first_state);
                best = best.max(paid + change[choice.bit] * choice.probability + barred[choice.bit]);
            }
            if choice.ends_type {
                gain += best;
                best = zero;
            }
        }
        (stay + gain).store_array(out);
    }
}
