//! One stage of the subset recursion, vectorised over blocks of consecutive states.
//!
//! Within a block the first few ads, the inner ones, take every count, and the others stay fixed.
//! A block's arrays fit in the fastest cache.

use fearless_simd::{Level, Simd, SimdBase, dispatch, f64x8};
use rayon::prelude::*;

use super::{Rewards, Spell, States};
use crate::{EdgeId, Stop};

const LANES: usize = 8;
/// A block has at least this many states, if there are that many.
const BLOCK: usize = 256;
/// The states that one thread takes at a time.
const CHUNK: usize = 1 << 14;
/// Stands for "this ad is used up". Finite, because a probability of 0 multiplies it.
const BARRED: f64 = -1e300;

type Tile = [f64; LANES];

/// The recursion of one set of ads, with the values of the stage that it has reached.
pub(super) struct Recursion<'a> {
    shape: Shape<'a>,
    /// `W(s+1,·)`, and room for `W(s,·)`. Each has a margin on both sides for shifted reads.
    next: Vec<f64>,
    current: Vec<f64>,
    scratch: Scratch,
}

struct Shape<'a> {
    states: &'a States,
    /// Each edge with the position of its ad.
    edges: &'a [(EdgeId, usize)],
    inner_ads: usize,
    /// The states of a block, and the tiles that hold them.
    block: usize,
    tiles: usize,
    /// For each inner ad, the tiles where it can be free, each with 0 where it is and `BARRED` elsewhere.
    open_tiles: Vec<Vec<(usize, Tile)>>,
    /// The same for any other ad that is free in the block.
    all_tiles: Vec<(usize, Tile)>,
}

struct Scratch {
    /// What is left of each ad at the start of the block.
    left: Vec<usize>,
    /// `W(s+1, S − j) − W(s+1, S)` for each ad `j`.
    changes: Vec<Vec<Tile>>,
    reward: Vec<Tile>,
    best: Vec<Tile>,
    gain: Vec<Tile>,
}

/// What a stage's blocks all read.
struct Stage<'a> {
    probabilities: &'a [f64],
    spell: &'a Spell,
    rewards: &'a Rewards,
    next: &'a [f64],
}

impl<'a> Recursion<'a> {
    /// Starts after the last stage, where every value is 0.
    pub fn new(states: &'a States, edges: &'a [(EdgeId, usize)]) -> Self {
        let inner_ads = (0..states.ads()).find(|&ad| states.stride(ad) >= BLOCK).unwrap_or(states.ads());
        let block = states.stride(inner_ads);
        let tiles = block.div_ceil(LANES);
        let bar = |ad| {
            let tile =
                |tile| std::array::from_fn(|lane| if states.left(tile * LANES + lane, ad) > 0 { 0.0 } else { BARRED });
            (0..tiles).map(|index| (index, tile(index))).filter(|(_, bar): &(usize, Tile)| bar.contains(&0.0)).collect()
        };
        let open_tiles = (0..inner_ads).map(bar).collect();
        let all_tiles = (0..tiles).map(|tile| (tile, [0.0; LANES])).collect();
        let shape = Shape { states, edges, inner_ads, block, tiles, open_tiles, all_tiles };
        let values = vec![0.0; block + states.count() + LANES];
        Self { scratch: shape.scratch(), shape, next: values.clone(), current: values }
    }

    /// The values of the stage that was last stepped to.
    pub fn values(&self) -> &[f64] {
        &self.next[self.shape.block..][..self.shape.states.count()]
    }

    /// Goes back by one stage. A stop leaves the values unfinished.
    pub fn step(&mut self, probabilities: &[f64], spell: &Spell, rewards: &Rewards, stop: &Stop) {
        let (shape, stage) = (&self.shape, Stage { probabilities, spell, rewards, next: &self.next });
        let run = |first: usize, values: &mut [f64], scratch: &mut Scratch| dispatch!(Level::new(), simd => shape.step_blocks(simd, &stage, first, values, scratch));
        let values = &mut self.current[shape.block..][..shape.states.count()];
        let chunk = CHUNK.next_multiple_of(shape.block);
        if values.len() <= chunk {
            run(0, values, &mut self.scratch);
        } else {
            let chunks = values.par_chunks_mut(chunk).enumerate().filter(|_| !stop.requested());
            chunks.for_each_init(|| shape.scratch(), |scratch, (index, values)| run(index * chunk, values, scratch));
        }
        std::mem::swap(&mut self.next, &mut self.current);
    }
}

impl Shape<'_> {
    fn scratch(&self) -> Scratch {
        let row = vec![[0.0; LANES]; self.tiles];
        let ads = self.states.ads();
        Scratch {
            left: vec![0; ads],
            changes: vec![row.clone(); ads],
            reward: row.clone(),
            best: row.clone(),
            gain: row,
        }
    }

    #[inline(always)]
    fn step_blocks<S: Simd>(&self, simd: S, stage: &Stage, first: usize, values: &mut [f64], scratch: &mut Scratch) {
        for (index, values) in values.chunks_mut(self.block).enumerate() {
            let first = first + index * self.block;
            self.enter(simd, stage, first, scratch);
            self.add_gains(simd, stage, scratch);
            let stay = &stage.next[self.block + first..];
            for ((value, stay), gain) in values.iter_mut().zip(stay).zip(scratch.gain.as_flattened()) {
                *value = stay + gain;
            }
        }
    }

    /// Sets up the block that starts at the state `first`: its changes, and its pay for holding.
    #[inline(always)]
    fn enter<S: Simd>(&self, simd: S, stage: &Stage, first: usize, scratch: &mut Scratch) {
        let tiles = |start: usize| stage.next[start..][..self.tiles * LANES].as_chunks::<LANES>().0;
        let stay = tiles(self.block + first);
        (self.inner_ads..self.states.ads()).for_each(|ad| scratch.left[ad] = self.states.left(first, ad));
        for &ad in &stage.spell.ads {
            if self.is_open(ad, &scratch.left) {
                let taken = tiles(self.block + first - self.states.stride(ad));
                for ((change, taken), stay) in scratch.changes[ad].iter_mut().zip(taken).zip(stay) {
                    (load(simd, taken) - load(simd, stay)).store_array(change);
                }
            }
        }
        if stage.rewards.holding.is_empty() {
            scratch.gain.fill([0.0; LANES]);
        } else {
            self.spread(0.0, &stage.rewards.holding, usize::MAX, &scratch.left, &mut scratch.gain);
        }
    }

    /// Whether an ad is free anywhere in the block.
    #[inline(always)]
    fn is_open(&self, ad: usize, left: &[usize]) -> bool {
        ad < self.inner_ads || left[ad] > 0
    }

    /// Writes `base + Σ_j amounts[j]·min(left of j, most)` for each state of the block.
    #[inline(always)]
    fn spread(&self, base: f64, amounts: &[f64], most: usize, left: &[usize], out: &mut [Tile]) {
        let out = out.as_flattened_mut();
        let outer = amounts.iter().zip(left).skip(self.inner_ads);
        out[0] = base + outer.map(|(amount, &left)| amount * left.min(most) as f64).sum::<f64>();
        for (ad, amount) in amounts.iter().enumerate().take(self.inner_ads) {
            let stride = self.states.stride(ad);
            let (without, with) = out[..self.states.stride(ad + 1)].split_at_mut(stride);
            for (count, with) in (1..).zip(with.chunks_mut(stride)) {
                let added = amount * usize::min(count, most) as f64;
                with.iter_mut().zip(&*without).for_each(|(with, without)| *with = without + added);
            }
        }
    }

    /// Adds each type's best gain.
    #[inline(always)]
    fn add_gains<S: Simd>(&self, simd: S, stage: &Stage, scratch: &mut Scratch) {
        let Scratch { left, changes, reward, best, gain } = scratch;
        let zero = f64x8::splat(simd, 0.0);
        for (kind, positions) in &stage.spell.types {
            let is_alone = positions.len() == 1;
            for position in positions.clone() {
                let ad = self.edges[position].1;
                if !self.is_open(ad, left) {
                    continue;
                }
                let (base, joint) = (stage.rewards.matches[position], stage.rewards.while_free(position));
                if !joint.is_empty() {
                    self.spread(0.0, joint, 1, left, reward);
                }
                let probability = f64x8::splat(simd, stage.probabilities[kind.index()]);
                let out = if is_alone { &mut *gain } else { &mut *best };
                for &(tile, ref bar) in self.open_tiles.get(ad).unwrap_or(&self.all_tiles) {
                    let mut value = load(simd, &changes[ad][tile]) * probability + (load(simd, bar) + base);
                    if !joint.is_empty() {
                        value += load(simd, &reward[tile]);
                    }
                    let so_far = load(simd, &out[tile]);
                    if is_alone { so_far + value.max(zero) } else { so_far.max(value) }.store_array(&mut out[tile]);
                }
            }
            if !is_alone {
                for (gain, best) in gain.iter_mut().zip(best.iter_mut()) {
                    (load(simd, gain) + load(simd, best)).store_array(gain);
                    zero.store_array(best);
                }
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, tile: &Tile) -> f64x8<S> {
    f64x8::load_array_ref(simd, tile)
}
