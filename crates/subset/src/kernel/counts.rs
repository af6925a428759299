//! The kernel for counts, bundles and chances. With `SHAPED`, rewards depend on the counts.
//!
//! Both passes work in place, as a move only ever leads to a lower index. The backward one leaves out the
//! states that demand is all but sure not to have reached, and the forward one those that the policy does not.

use std::cell::Cell;

use fearless_simd::{Simd, SimdBase, SimdFloat};

use super::grid::{Grid, Tile, Window};
use super::{BlockRewards, LANES, POLL_BLOCKS, Problem, Vector, hinge};
use crate::blocks::Block;

/// Demand is taken to be at most this many standard deviations above its mean.
const DEVIATIONS: f32 = 4.0;
/// A vector of states with no chance above this is passed over.
const NEGLIGIBLE: f32 = 1e-8;
/// A smaller chance of success would let a move through its bar.
const LEAST_CHANCE: f32 = 1e-12;

thread_local! {
    /// Kept from one call to the next, as fresh pages would cost as much as the recursion.
    static HISTORY: Cell<Vec<f32>> = const { Cell::new(Vec::new()) };
}

#[inline(always)]
pub(super) fn value_and_gradient<S: Simd, const SHAPED: bool>(simd: S, problem: &Problem, gradient: &mut [f32]) -> f64 {
    let (grid, mut history) = (Grid::new(problem), HISTORY.take());
    let mut recursion = Recursion::<S, SHAPED>::new(simd, problem, &grid);
    let value = recursion.backward(&mut history);
    if value.is_some() {
        recursion.forward(&history, gradient);
    }
    HISTORY.set(history);
    value.unwrap_or(0.0)
}

/// An edge that is live in the block.
#[derive(Clone, Copy)]
struct Offer {
    position: usize,
    /// The number of its move.
    number: usize,
    chance: f32,
    /// Its type's expected arrivals.
    mass: f32,
    /// All of its reward that does not vary along the row.
    reward: f32,
}

struct Recursion<'a, S: Simd, const SHAPED: bool> {
    simd: S,
    problem: &'a Problem<'a>,
    grid: &'a Grid,
    /// Room before the first state, for shifted reads.
    margin: usize,
    /// For each block.
    windows: Vec<Window>,
    rewards: BlockRewards<'a>,
    /// First those of the types with one edge, and then the others by type. `groups` has where each starts.
    offers: Vec<Offer>,
    groups: Vec<usize>,
    /// The shapes' rewards: by vector of a row and offer, and by offer and vector of rows.
    along: Vec<Vector<S>>,
    across: Vec<Tile>,
    /// For each move, `W(s+1,S−u) − W(s+1,S)` in the current vector, with its bars.
    changes: Vec<Vector<S>>,
}

/// The chances that each offer is taken in a block.
struct Flows<S: Simd> {
    /// By offer: in the current row, or without shapes in all; and its hinge's slope in the current vector.
    of_row: Vec<Vector<S>>,
    slopes: Vec<Vector<S>>,
    /// Laid out as the shapes' rewards.
    along: Vec<Vector<S>>,
    across: Vec<Tile>,
    /// For each move, its successes in the current vector.
    moved: Vec<Vector<S>>,
    /// For each edge.
    totals: Vec<f32>,
}

impl<'a, S: Simd, const SHAPED: bool> Recursion<'a, S, SHAPED> {
    #[inline(always)]
    fn new(simd: S, problem: &'a Problem<'a>, grid: &'a Grid) -> Self {
        Self {
            simd,
            problem,
            grid,
            margin: grid.shifts.iter().copied().max().unwrap_or(0).next_multiple_of(LANES),
            windows: windows(problem, grid),
            rewards: BlockRewards::new(problem),
            offers: Vec::new(),
            groups: Vec::new(),
            along: Vec::new(),
            across: Vec::new(),
            changes: vec![Vector::splat(simd, 0.0); grid.shifts.len()],
        }
    }

    /// The values that a block reads start at this index, margin included.
    #[inline(always)]
    fn first_read(&self, block: usize) -> usize {
        self.windows[block].rows.start * self.grid.width()
    }

    /// Sets up the offers of a block.
    #[inline(always)]
    fn enter(&mut self, block: &Block) {
        let Problem { instance, part, .. } = *self.problem;
        self.rewards.enter(block);
        self.offers.clear();
        self.groups.clear();
        let mass_of = block.masses(instance);
        for is_lone in [true, false] {
            for (kind, positions) in self.problem.spell(block).types.iter().filter(|own| (own.1.len() == 1) == is_lone)
            {
                let mass = mass_of(*kind);
                self.groups.extend((!is_lone).then_some(self.offers.len()));
                for position in positions.clone() {
                    let (edge, number) = part.edges[position];
                    let chance = (instance.chance(edge) as f32).max(LEAST_CHANCE);
                    self.offers.push(Offer { position, number, chance, mass, reward: self.rewards.values[position] });
                }
            }
        }
        self.groups.push(self.offers.len());
        if SHAPED {
            self.spread_shapes(block);
        }
    }

    /// Where the shapes of a block's offer come from: two rows of the rewards, each with its weight.
    #[inline(always)]
    fn shape_rows(&self, block: &Block, offer: &Offer) -> [(usize, f32); 2] {
        let Problem { instance, knots, part, .. } = *self.problem;
        let around = block.knots_of(instance, knots, instance.edge(part.edges[offer.position].0).kind);
        around.map(|(knot, share)| (knot * part.stride() + part.first_shape(), share))
    }

    #[inline(always)]
    fn spread_shapes(&mut self, block: &Block) {
        let (simd, Problem { part, rewards, temperature, .. }) = (self.simd, *self.problem);
        let (zero, count, outer_vectors) = (Vector::splat(simd, 0.0), self.offers.len(), self.grid.outer.vectors());
        refill(&mut self.along, self.grid.inner.vectors() * count, zero);
        refill(&mut self.across, count * outer_vectors, [0.0; LANES]);
        for (index, offer) in self.offers.iter().enumerate() {
            let [early, late] =
                self.shape_rows(block, offer).map(|(first, share)| (&rewards[first..], share / temperature as f32));
            for shape in part.shapes.of_edge(offer.position) {
                let (hats, ends) =
                    (&self.grid.hats[shape.ad], early.0[shape.slots.clone()].iter().zip(&late.0[shape.slots.clone()]));
                for (vector, tiles) in hats.tiles.chunks_exact(shape.slots.len()).enumerate() {
                    let mut sum = zero;
                    for (tile, (first, second)) in tiles.iter().zip(ends.clone()) {
                        sum = load(simd, tile).mul_add(zero + (early.1 * first + late.1 * second), sum);
                    }
                    if hats.is_outer {
                        add_to(simd, &mut self.across[index * outer_vectors + vector], sum);
                    } else {
                        self.along[vector * count + index] += sum;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn enter_row(&mut self, row: usize) {
        if SHAPED {
            let rows = self.across.as_flattened().chunks_exact(self.grid.outer.vectors() * LANES);
            for (offer, by_row) in self.offers.iter_mut().zip(rows) {
                offer.reward = self.rewards.values[offer.position] + by_row[row];
            }
        }
    }

    /// Sets the changes of the vector whose values start at `here`.
    #[inline(always)]
    fn enter_vector(&mut self, moves: &[usize], row: usize, vector: usize, values: &[f32], here: usize) {
        let (simd, grid, count) = (self.simd, self.grid, self.changes.len());
        let (inner_bars, outer_bars) =
            (&grid.inner_bars[vector * count..][..count], &grid.outer_bars[row * count..][..count]);
        let stay = read(simd, values, here);
        for &number in moves {
            let bar = load(simd, &inner_bars[number]) + outer_bars[number];
            self.changes[number] = read(simd, values, here - grid.shifts[number]) - stay + bar;
        }
    }

    /// An offer's surplus in the current vector, plus the hinge's ½.
    #[inline(always)]
    fn surplus(&self, offer: &Offer, along: &[Vector<S>], index: usize) -> Vector<S> {
        let reward = Vector::splat(self.simd, offer.reward);
        let reward = if SHAPED { reward + along[index] } else { reward };
        self.changes[offer.number].mul_add(Vector::splat(self.simd, offer.chance), reward)
    }

    #[inline(always)]
    fn along(&self, vector: usize) -> &[Vector<S>] {
        if SHAPED { &self.along[vector * self.offers.len()..][..self.offers.len()] } else { &[] }
    }

    /// Returns the optimum, or `None` if stopped. It leaves what each block has read in `history`, last first.
    #[inline(always)]
    fn backward(&mut self, history: &mut Vec<f32>) -> Option<f64> {
        let (simd, grid, Problem { blocks, temperature, stop, .. }) = (self.simd, self.grid, *self.problem);
        let mut values = vec![0.0; self.margin + grid.outer.length * grid.width()];
        // A block's gain is tiny beside a value, so what rounding loses of it is carried on.
        let mut carries = vec![Vector::splat(simd, 0.0); grid.outer.length * grid.inner.vectors()];
        history.clear();
        for (number, block) in blocks.iter().enumerate().rev() {
            if number % POLL_BLOCKS == 0 && stop.requested() {
                return None;
            }
            history.extend_from_slice(&values[self.first_read(number)..]);
            self.enter(block);
            let (Window { rows, vectors }, moves) = (self.windows[number].clone(), &self.problem.spell(block).moves);
            for row in rows.rev() {
                self.enter_row(row);
                for vector in vectors.clone().rev() {
                    let index = row * grid.inner.vectors() + vector;
                    let here = self.margin + index * LANES;
                    self.enter_vector(moves, row, vector, &values, here);
                    let (next, gain) = (read(simd, &values, here), self.gain(vector) + carries[index]);
                    carries[index] = gain - (next + gain - next);
                    (next + gain).store_slice(&mut values[here..][..LANES]);
                }
            }
        }
        Some(f64::from(values[self.margin + grid.full()]) * temperature)
    }

    /// What the block's arrivals add to the current vector.
    #[inline(always)]
    fn gain(&self, vector: usize) -> Vector<S> {
        let (zero, along) = (Vector::splat(self.simd, 0.0), self.along(vector));
        let mut gain = zero;
        for (index, offer) in self.offers[..self.groups[0]].iter().enumerate() {
            gain = hinge(self.surplus(offer, along, index), zero).0.mul_add(Vector::splat(self.simd, offer.mass), gain);
        }
        for ends in self.groups.windows(2) {
            let mut best = zero;
            for (index, offer) in (ends[0]..).zip(&self.offers[ends[0]..ends[1]]) {
                best += hinge(self.surplus(offer, along, index) - best, zero).0;
            }
            gain = best.mul_add(Vector::splat(self.simd, self.offers[ends[0]].mass), gain);
        }
        gain
    }

    /// Follows the smoothed policy, and adds each edge's chance of being chosen to its knots.
    #[inline(always)]
    fn forward(&mut self, mut history: &[f32], gradient: &mut [f32]) {
        let (simd, grid, Problem { blocks, part, .. }) = (self.simd, self.grid, *self.problem);
        let mut chances = vec![0.0; self.margin + grid.outer.length * grid.width()];
        chances[self.margin + grid.full()] = 1.0;
        let zeros = |count| vec![Vector::splat(simd, 0.0); count];
        let (edges, moved) = (part.edges.len(), zeros(part.moves.len()));
        let (along, across) = Default::default();
        let mut flows =
            Flows { of_row: zeros(edges), slopes: zeros(edges), along, across, moved, totals: vec![0.0; edges] };
        for (number, block) in blocks.iter().enumerate() {
            let (first, values);
            first = self.first_read(number);
            (history, values) = history.split_at(history.len() - (chances.len() - first));
            self.enter(block);
            refill(&mut flows.along, self.along.len(), Vector::splat(simd, 0.0));
            refill(&mut flows.across, self.across.len(), [0.0; LANES]);
            flows.totals.fill(0.0);
            let (Window { rows, vectors }, moves) = (self.windows[number].clone(), &self.problem.spell(block).moves);
            for row in rows {
                let mut is_entered = false;
                for vector in vectors.clone() {
                    let here = self.margin + row * grid.width() + vector * LANES;
                    let chance = read(simd, &chances, here);
                    if chance.reduce_max() > NEGLIGIBLE {
                        if !std::mem::replace(&mut is_entered, true) {
                            self.enter_row(row);
                        }
                        self.enter_vector(moves, row, vector, values, here - first);
                        self.share_out(vector, chance, &mut flows);
                        self.make_moves(moves, &mut flows.moved, &mut chances, here);
                    }
                }
                if is_entered {
                    self.leave_row(row, &mut flows);
                }
            }
            self.problem.credit_knots(gradient, block, &flows.totals);
            if SHAPED {
                self.credit_shapes(gradient, block, &flows);
            }
        }
    }

    /// Shares out the chances of the current vector among the offers.
    #[inline(always)]
    fn share_out(&self, vector: usize, chance: Vector<S>, flows: &mut Flows<S>) {
        let (zero, along) = (Vector::splat(self.simd, 0.0), self.along(vector));
        let Flows { of_row, slopes, along: flows_along, moved, .. } = flows;
        let flows_along = &mut flows_along[vector * along.len()..][..along.len()];
        let mut take = |index: usize, offer: &Offer, flow: Vector<S>| {
            of_row[index] += flow;
            moved[offer.number] = flow.mul_add(Vector::splat(self.simd, offer.chance), moved[offer.number]);
            if SHAPED {
                flows_along[index] += flow;
            }
        };
        for (index, offer) in self.offers[..self.groups[0]].iter().enumerate() {
            take(index, offer, hinge(self.surplus(offer, along, index), zero).1 * chance * offer.mass);
        }
        for ends in self.groups.windows(2) {
            let mut best = zero;
            for (index, offer) in (ends[0]..).zip(&self.offers[ends[0]..ends[1]]) {
                let (rise, slope) = hinge(self.surplus(offer, along, index) - best, zero);
                best += rise;
                slopes[index] = slope;
            }
            let mut unclaimed = chance * self.offers[ends[0]].mass;
            for index in (ends[0]..ends[1]).rev() {
                let flow = slopes[index] * unclaimed;
                unclaimed -= flow;
                take(index, &self.offers[index], flow);
            }
        }
    }

    #[inline(always)]
    fn make_moves(&self, moves: &[usize], moved: &mut [Vector<S>], chances: &mut [f32], here: usize) {
        let mut stays = read(self.simd, chances, here);
        for &number in moves {
            stays -= moved[number];
        }
        stays.store_slice(&mut chances[here..][..LANES]);
        for &number in moves {
            let (there, flow) =
                (here - self.grid.shifts[number], std::mem::replace(&mut moved[number], Vector::splat(self.simd, 0.0)));
            (read(self.simd, chances, there) + flow).store_slice(&mut chances[there..][..LANES]);
        }
    }

    #[inline(always)]
    fn leave_row(&self, row: usize, flows: &mut Flows<S>) {
        for (index, (offer, of_row)) in self.offers.iter().zip(&mut flows.of_row).enumerate() {
            let total = std::mem::replace(of_row, Vector::splat(self.simd, 0.0)).reduce_sum();
            flows.totals[offer.position] += total;
            if SHAPED {
                flows.across.as_flattened_mut()[index * self.grid.outer.vectors() * LANES + row] = total;
            }
        }
    }

    /// The transpose of [`Self::spread_shapes`].
    #[inline(always)]
    fn credit_shapes(&self, gradient: &mut [f32], block: &Block, flows: &Flows<S>) {
        let (simd, count, outer_vectors) = (self.simd, self.offers.len(), self.grid.outer.vectors());
        for (index, offer) in self.offers.iter().enumerate().filter(|(_, offer)| flows.totals[offer.position] != 0.0) {
            let rows = self.shape_rows(block, offer);
            for shape in self.problem.part.shapes.of_edge(offer.position) {
                let hats = &self.grid.hats[shape.ad];
                for (knot, slot) in shape.slots.clone().enumerate() {
                    let mut sum = Vector::splat(simd, 0.0);
                    for (vector, tiles) in hats.tiles.chunks_exact(shape.slots.len()).enumerate() {
                        let flow = match hats.is_outer {
                            true => load(simd, &flows.across[index * outer_vectors + vector]),
                            false => flows.along[vector * count + index],
                        };
                        sum = flow.mul_add(load(simd, &tiles[knot]), sum);
                    }
                    let total = sum.reduce_sum();
                    rows.into_iter().for_each(|(first, share)| gradient[first + slot] += share * total);
                }
            }
        }
    }
}

/// For each block, the states that the demand before it may have reached.
fn windows(problem: &Problem, grid: &Grid) -> Vec<Window> {
    let Problem { instance, part, blocks, .. } = *problem;
    let mut demands = vec![0.0f32; part.ads.len()];
    let window = |block: &Block| {
        let least = |(position, demand): (usize, &f32)| {
            let units = instance.most_units(part.ads[position]) as f32;
            (part.states.levels(position) - 1)
                .saturating_sub((demand + DEVIATIONS * (units + (units * demand).sqrt())) as usize)
        };
        let window = grid.window(&demands.iter().enumerate().map(least).collect::<Vec<_>>());
        let mass_of = block.masses(instance);
        for (kind, positions) in &problem.spell(block).types {
            let mass = mass_of(*kind);
            for &(edge, number) in &part.edges[positions.clone()] {
                let successes = mass * instance.chance(edge) as f32;
                part.moves[number].takes.iter().for_each(|&(ad, units)| demands[ad] += successes * units as f32);
            }
        }
        window
    };
    blocks.iter().map(window).collect()
}

#[inline(always)]
fn refill<T: Copy>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}

#[inline(always)]
fn load<S: Simd>(simd: S, tile: &Tile) -> Vector<S> {
    Vector::load_array_ref(simd, tile)
}

#[inline(always)]
fn add_to<S: Simd>(simd: S, tile: &mut Tile, amount: Vector<S>) {
    (load(simd, tile) + amount).store_array(tile);
}

#[inline(always)]
fn read<S: Simd>(simd: S, values: &[f32], first: usize) -> Vector<S> {
    Vector::from_slice(simd, &values[first..][..LANES])
}
